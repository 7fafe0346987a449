"""Random problems with many solutions, built backwards from the nearest one.

Pick p̄ in the solution set and an outward normal there; then p̄ is the solution nearest to
p₀ = p̄ + normal. The active constraints are independent, so the dual solution is unique.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pdba import checks
from pdba.checks import Array
from pdba.functions import Ball, Box, Point, SquaredDistance, Zero
from pdba.solvers.problem import Problem
from pdba.study.parameters import FAMILIES


@dataclass(frozen=True, eq=False)
class Instance:
    """min f(p) + g(Lp), a start (p0, v0), and P_Z(x₀) as `nearest`, flat."""

    f: Any
    g: Any
    L: Array
    p0: Array
    v0: Array
    nearest: Array

    @property
    def problem(self) -> Problem:
        return Problem(self.f, [(self.g, self.L)])


def instance(family: str, size: int, seed: int = 0) -> Instance:
    """`size` primal unknowns and 0.6 `size` dual ones."""
    checks.choice(family, "family", FAMILIES)
    random, rows = np.random.default_rng(seed), 3 * size // 5
    L = random.standard_normal((rows, size))
    p, v = random.uniform(0.2, 0.8, size), np.zeros(rows)
    push = random.standard_normal(rows) / size**0.5
    f: Any
    g: Any
    if family == "least-squares":  # rank-deficient and inconsistent
        L = random.standard_normal((rows, rows // 2)) @ L[: rows // 2] / (rows // 2) ** 0.5
        data = random.standard_normal(rows)
        p += np.linalg.lstsq(L, data - L @ p, rcond=1e-10)[0]
        f, g, v, outward = Zero(), SquaredDistance(data), L @ p - data, np.zeros(size)
    elif family == "ball":
        f, g, outward = Ball(float(np.linalg.norm(p))), Point(L @ p), p / 2
    else:  # a quarter of the unknowns sit on the box
        on_box, outward = size // 4, np.zeros(size)
        p[:on_box] = random.integers(0, 2, on_box)
        outward[:on_box] = (2 * p[:on_box] - 1) * random.uniform(0.1, 1, on_box)
        f, g = Box(0, 1), Point(L @ p)
        if family == "inequalities":  # half of them active
            slack = np.arange(rows) % 2 * random.uniform(0.1, 1, rows)
            g, push = Box(upper=L @ p + slack), np.abs(push) * (slack == 0)
    return Instance(
        f, g, L, p + outward + L.T @ push, random.standard_normal(rows), np.append(p, v)
    )
