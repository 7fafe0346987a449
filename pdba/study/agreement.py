"""Whether fresh runs equal, bit for bit, the ones that are stored with pdba."""

from pathlib import Path

import pandas as pd

from pdba.solvers.memories import VARIANTS
from pdba.study.loading import load_results
from pdba.study.parameters import STUDIES
from pdba.study.paths import STORED

# What decides the iterates. A picture counts by its content, whatever it is called.
INPUTS = [key for key in STUDIES["inpainting"] if key not in ("image", "mask", "sample")]
INPUTS += ["image_sha256"]


def agreement(folder: Path) -> list[str]:
    """Lines to print: the runs that differ, then the count. None if no run has a stored twin."""
    fresh = load_results(folder)
    if fresh.study != "inpainting":
        return []
    studies = [load_results(path) for path in sorted(STORED.iterdir()) if path.is_dir()]
    stored = pd.concat([one.runs for one in studies if one.study == fresh.study])
    exact = stored[stored["memory"].isin(VARIANTS)].drop_duplicates(INPUTS)
    pairs = fresh.runs.query("mask == ''").merge(exact, on=INPUTS, suffixes=("", "_stored"))
    if pairs.empty:
        return []
    different = pairs.query("iterate_sha256 != iterate_sha256_stored")
    lines = [
        f"DIFFERS {run.run}: {run.iterations} iterations, against {run.iterations_stored} stored"
        + "; so does its mask" * (run.mask_sha256 != run.mask_sha256_stored)
        for run in different.itertuples()
    ]
    others = len(fresh.runs) - len(pairs)
    count = f"{len(pairs) - len(different)} of {len(pairs)} runs equal the stored ones, bit for bit"
    return [*lines, count + f"; {others} more have none to compare with" * bool(others)]
