"""`solve`: an iteration, a driver and a result."""

from collections.abc import Callable
from typing import Any

from pdba import checks
from pdba.checks import Schedule
from pdba.solvers.cuts import CutFunction
from pdba.solvers.diagnostics import Diagnostics
from pdba.solvers.driver import LoopDriver
from pdba.solvers.memories import Rule
from pdba.solvers.options import iterate
from pdba.solvers.problem import Layout, Problem
from pdba.solvers.referee import Referee
from pdba.solvers.result import Result
from pdba.solvers.states import State

# Best approximation stops sooner: on a curved Z, steps at the level of rounding only push it along.
DEFAULT_TOL = {"best": 1e-9, "fejer": 1e-10}


def solve(
    problem: Problem | CutFunction,
    p0: Any,
    v0: Any = None,
    *,
    method: str = "best",
    memory: str | int | Rule | None = None,
    gamma: Schedule | None = None,
    mu: Schedule | None = None,
    relaxation: Schedule | None = None,
    tau: Schedule = 0.5,
    sequential: bool | None = None,
    weight: float | None = None,
    restart: int | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    stop: str = "residual",
    time_limit: float | None = None,
    callback: Callable[[State], object] | None = None,
    progress: bool = False,
    diagnostics: bool = False,
    solution: Any = None,
) -> Result:
    """Find the Kuhn-Tucker point nearest to (p0, v0) or, with method="fejer", any of them.

    memory      "C0" to "C3", a depth, or a rule(n, x, held). Default: deep for small problems.
    gamma, mu, relaxation, tau
                Numbers, sequences or functions of n. The defaults need no tuning.
    sequential  Compute b from La, not Lp. Keeps the limit.
    weight      Measure by ‖p‖² + weight² ‖v‖². For a minimisation, the nearest p stays.
    restart     Move the anchor to xₙ every so many steps. Gives up "nearest".
    tol, stop   Stop on the Kuhn-Tucker "residual", or on the paper's "step" rule; 0 turns it off.
    callback    Gets the `State` after each step, and stops the solve by returning True.
    diagnostics, solution
                Add the paper's convergence analysis to the history; `solution` is P_Z(x₀).
    """
    iteration = iterate(
        problem, p0, v0, method=method, memory=memory, gamma=gamma, mu=mu, relaxation=relaxation,
        tau=tau, sequential=sequential, weight=weight, restart=restart,
    )  # fmt: skip
    checks.choice(stop, "stop", ["residual", "step"])
    driver = LoopDriver(
        iteration, DEFAULT_TOL[method] if tol is None else tol, stop=stop, callback=callback
    )
    if isinstance(iteration.layout, Layout):
        driver.referee = Referee(iteration.layout)
    if diagnostics or solution is not None:
        driver.diagnostics = Diagnostics(iteration, solution)
    return Result(driver, driver.run(max_iter, time_limit, progress))
