"""One run of the second study: how fast does a method approach P_Z(x₀)?"""

import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pdba.checks import Array
from pdba.solvers import path
from pdba.solvers.options import iterate
from pdba.solvers.problem import Layout
from pdba.solvers.scaling import Scaling
from pdba.solvers.step_sizes import default_steps
from pdba.study.families import Instance

TARGETS = {"1e-2": 1e-2, "1e-4": 1e-4, "1e-6": 1e-6}


def chambolle_pock(case: Instance) -> Iterator[Array]:
    """The usual primal-dual method, with τ = σ = 0.99/‖L‖."""
    step, p, v = 0.99 / float(np.linalg.norm(case.L, 2)), case.p0, case.v0
    while True:
        yield np.append(p, v)
        previous, p = p, case.f.prox(p - step * case.L.T @ v, step)
        ascent = v + step * (case.L @ (2 * p - previous))
        v = ascent - step * case.g.prox(ascent / step, 1 / step)  # Moreau's identity


def along_the_path(case: Instance) -> Iterator[Array]:
    """What `pdba.nearest` would answer after each step. Its tol is relative, so it is set finer."""
    state = path.begin(Scaling(Layout(case.problem, case.p0, None)), 1e-8)
    yield np.append(case.p0, case.v0)
    while not state.verdict(1e-8):
        state = state.step(1e-8, lambda: True)
        yield state.point


def iterates(case: Instance, method: str | int, steps: str = "default") -> Iterator[Array]:
    """x₀, x₁, … for a memory, "fejer", "chambolle-pock" or "nearest"."""
    if method == "nearest":
        return along_the_path(case)
    if method == "chambolle-pock":
        return chambolle_pock(case)
    options: dict[str, Any] = {"method": "fejer"} if method == "fejer" else {"memory": method}
    if steps != "default":
        norm = float(np.linalg.norm(case.L, 2))
        gamma, mu = default_steps(norm, 1.0, deep=steps == "long")
        options |= {"gamma": gamma, "mu": mu}
    states = iterate(case.problem, case.p0, [case.v0], **options)
    return (np.append(state.p, state.v[0]) for state in states)


def race(
    case: Instance, method: str | int, steps: str = "default", max_iter: int = 5_000
) -> tuple[dict[str, Any], pd.DataFrame]:
    """A row for runs.csv, and the distance to P_Z(x₀) at about 60 iterations."""
    rows, start = [], time.perf_counter()
    for n, x in enumerate(islice(iterates(case, method, steps), max_iter + 1)):
        distance = float(np.linalg.norm(x - case.nearest))
        rows.append((n, time.perf_counter() - start, distance))
        if distance < min(TARGETS.values()):
            break
    curve = pd.DataFrame(rows, columns=["n", "seconds", "distance"])
    row: dict[str, Any] = {"iterations": n, "seconds": rows[-1][1], "distance": distance}
    for name, target in TARGETS.items():
        first = next((one for one in rows if one[2] < target), (None, None))
        row[f"iterations_to_{name}"], row[f"seconds_to_{name}"] = first[:2]
    return row, curve.iloc[np.unique(np.rint(np.geomspace(1, n + 1, 60)).astype(int)) - 1]
