"""`nearest`: the regularisation path, a driver and a result."""

from typing import Any

from pdba import checks
from pdba.solvers.driver import PathDriver
from pdba.solvers.path import Path
from pdba.solvers.problem import Layout, Problem
from pdba.solvers.result import Result


def nearest(
    problem: Problem,
    p0: Any,
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Result:
    """Find the solution p that is nearest to p0. It needs no tuning, and units do not matter.

    `tol` is the distance to that solution, relative to its size, as far as it can be estimated.
    """
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must be a pdba.Problem, not {problem!r}; solve takes your own cut"
        )
    tol = checks.number(tol, "tol", "(0, 1)")
    driver = PathDriver(Path(Layout(problem, p0, None), tol), tol)
    return Result(driver, driver.run(max_iter, time_limit, progress))
