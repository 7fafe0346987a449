"""Each built-in study's parameters."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pdba.batch.parameters import Parameter, file_name, real, refuse_unknown, whole, word
from pdba.solvers.memories import VARIANTS

FAMILIES = ("equalities", "inequalities", "ball", "least-squares")
PEERS = ("fejer", "chambolle-pock")

STUDIES: dict[str, dict[str, Parameter]] = {
    "inpainting": {
        "image": Parameter("fruits", "a built-in picture or a file name", file_name),
        "memory": replace(word(VARIANTS, depth=100), default="C1"),
        "gamma": real(0.01, "(0, inf)"),
        "mu": real(None, "(0, inf)"),  # follows gamma unless given
        "relaxation": real(1.0, "(0, 1]"),
        "tau": real(0.5, "(0, 1)"),
        "kappa": real(0.2, "[0, 1)", ", like 0.2 or 20%"),
        "seed": whole(0, 0, 2**32),
        "tol": real(0.01, "[0, inf)"),
        "max_iter": whole(20_000, 1, 10**7),
        "stride": whole(1, 1, 100),
        "grain": real(0.0, "[0, 1]"),
        "sample": whole(100, 1, 10**7),
        "sharpen": real(0.0, "[0, 10]"),
        "mask": Parameter("", "a file name", file_name, instead_of="kappa"),
    },
    "depth": {
        "family": word(FAMILIES),
        "size": whole(20, 10, 5_000),
        "method": word([*VARIANTS, *PEERS, "nearest"], depth=5_000),
        "steps": word(["default", "short", "long"]),
        "seed": whole(0, 0, 2**32),
        "max_iter": whole(5_000, 1, 10**7),
    },
}


LATER_KEYS = {"sharpen", "mask"}


def complete(study: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter of the study, converted and checked, with defaults for those left out."""
    parameters = STUDIES[study]
    refuse_unknown(given, parameters)
    values = {
        name: parameter.default
        if given.get(name) in (None, "")
        else parameter.read(name, given[name])
        for name, parameter in parameters.items()
    }
    if values.get("mu", 0) is None:
        values["mu"] = values["gamma"]
    return values


def from_notebook(study: str, variables: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters in a notebook's `globals()`. papermill itself only warns of a misspelt one."""
    # A copy of an earlier notebook lacks these, and may have its own use for one of the names.
    absent = set() if variables.keys() >= LATER_KEYS else LATER_KEYS
    names = [name for name in STUDIES[study] if name not in absent]
    for cell in variables.get("In", ()):
        if cell.startswith("# Parameters\n"):
            refuse_unknown(re.findall(r"(?m)^(\S+) = ", cell), [*names, "output"])
    return complete(study, {name: variables[name] for name in names})
