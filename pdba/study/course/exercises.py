"""Check a student's answers against pdba, or against the property that defines them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pdba import Halfspace, Problem, project, solve
from pdba.checks import Array, choice
from pdba.functions import L1, L21, Ball, Box, Point, SquaredDistance
from pdba.imaging import arrays, model
from pdba.method.cut import proximal_cut
from pdba.solvers.problem import Layout
from pdba.study.course.judges import (
    Judge,
    NotAttempted,
    Wrong,
    attempt,
    close,
    like,
    solution_from,
    value,
)
from pdba.study.families import instance
from pdba.study.widgets import geometry

A, B, C = np.array([3.0, -0.4, -2.0]), np.array([1.0, 2.0, -0.5]), np.array([0.5, -1.0, 1.0])
E1, E2, E3 = np.eye(3)
WIDE = np.array([B, C])


def _solution(problem: Problem, p0: Any, v0: Any = None) -> Array:
    result = solve(problem, p0, v0, method="fejer" if v0 is None else "best")
    return np.append(result.p, result.v)


def _cut(x: Array, f: Any, g: Any, L: Array, gamma: float, mu: float) -> tuple[Array, float]:
    inclusion = Layout(Problem(f, [(g, L)]), x[: L.shape[1]], None).inclusion
    return proximal_cut(inclusion, x, gamma, mu)[:2]


def _stable_cut(function: Any) -> str | None:
    x = np.append(A, [0.3, -0.7])
    trials = [(x, L1(), SquaredDistance(1.0), WIDE, 0.5, 2.0), (-x, Box(0), L1(), WIDE, 3.0, 0.2)]
    near_z = (np.array([1 + 1e-10, -1 - 2e-10]), *geometry.TUG_OF_WAR[:2], np.eye(1), 1.0, 1.0)
    fault = like(_cut, *trials)(function)
    if not fault and not close(function(*near_z)[1] / _cut(*near_z)[1], 1, tol=0.01):
        return "near Z your φ drowns in rounding: compute it as a sum of squares"
    return fault


def _haugazeau(x0: Array, x: Array, y: Array) -> Array:
    return project(x0, [x0 - x, x - y], [x @ (x0 - x), y @ (x - y)])


def _keeps_the_active(rule: Any) -> str | None:
    for active in ([0, 3], [1, 2, 4], []):
        held = [Halfspace(A, float(k), active=k in active) for k in range(5)]
        if sorted(one.offset for one in attempt(rule(5, B, held))) != active:
            return "keep those that are .active, and no others"
    return None


def _deep_enough(depth: int) -> str | None:
    if depth > 60:
        return "that may work, but 60 or fewer will do"
    case = instance("equalities", 20)
    result = solve(case.problem, case.p0, [case.v0], memory=depth, max_iter=300)
    distance = np.linalg.norm(np.append(result.p, result.v) - case.nearest)
    return None if distance < 1e-6 else f"after 300 steps it is still {distance:.0e} away"


def _c1(function: Any) -> str | None:
    case = instance("equalities", 10)

    def cut(x: Array) -> tuple[Array, float]:
        return _cut(x, case.f, case.g, case.L, 1.0, 1.0)

    def after(steps: int, memory: str | int) -> Array:
        return solve(cut, np.append(case.p0, case.v0), memory=memory, max_iter=steps, tol=0).p

    hints: dict[str | int, str] = {"C0": "it remembers nothing", 99: "it remembers every cut"}
    for steps in (1, 2, 3, 12):
        found = attempt(function(cut, project, np.append(case.p0, case.v0), steps))
        if not close(found, after(steps, "C1")):
            causes = (hint for memory, hint in hints.items() if close(found, after(steps, memory)))
            return f"after {steps} step(s) {next(causes, 'it is not where C1 is')}"
    return None


def _stop(steps: list[float], epsilon: float) -> int:
    return int(np.argmax(np.maximum(steps[:-1], steps[1:]) < epsilon)) + 2


def _safe_tol(tol: float) -> str | None:
    from pdba.study import load_image, run_case

    truth = load_image(stride=4)
    case = run_case(truth, arrays.random_mask(truth.shape, 0.2), gamma=0.003, tol=tol, max_iter=300)
    if case.status != "max_iter":
        return f"the run still stops at iteration {case.iterations}"
    return None if tol >= 1e-3 else "that works, but 0.001 or more will do"


def _inpaints(function: Any) -> str | None:
    from pdba.study import load_image, run_case

    truth = load_image("cat", stride=16)
    missing = arrays.random_mask(truth.shape, 0.5)
    for steps in (1, 12):
        found = attempt(function(*model.observed_planes(truth, missing), steps))
        expected = np.moveaxis(run_case(truth, missing, tol=0, max_iter=steps).image, 2, 0)
        if np.shape(found) != expected.shape:
            return f"return p in the shape of y, {expected.shape}, and not {np.shape(found)}"
        if not close(found, expected):
            return f"after {steps} step(s) a pixel is {np.abs(found - expected).max():.0e} off"
    return None


def _median(problem: Any) -> str | None:
    """By Proposition 2, the prox of w Σ|p - yᵢ| takes p plus its slope there back to p."""
    data = np.array([1, 2, 4, 7, 100])
    w = (1e4 - solution_from(problem, 1e4, pull=True)[0]) / len(data)
    for p in (*(data - 0.2), *(data + 0.2)):
        found = solution_from(problem, p + w * np.sign(p - data).sum(), pull=True)
        if w < 1e-3 or not close(found, [p], tol=1e-3):
            return "the objective is not Σ|p - yᵢ|; use L1(centre=data) and a column of ones"
    return None


def _isotonic(problem: Any) -> str | None:
    """A pull toward c moves the fit to that of a blend of c and the data, or of c alone if the
    problem only says which sequences are allowed and leaves the data to `nearest`."""
    from scipy.optimize import isotonic_regression

    data = np.array([1.0, 3, 2, 5, 4])
    for c in (data, np.array([40.0, -10, 30, 0, 90]), np.array([-50.0, -20, -70, 10, -10])):
        found = solution_from(problem, c, pull=c is not data)
        share = 1 if c is data else (found - data).sum() / (c - data).sum()
        if share < 1e-3 or not close(found, isotonic_regression(data + share * (c - data)).x, 1e-3):
            return "the differences of p must lie in Box(lower=0), and the fit be by least squares"
    return None


def _regularised(prox: Callable[..., Array], x: Array, step: float, p0: Array, eps: float) -> Array:
    pulls = [(SquaredDistance(x, 1 / step), np.eye(3)), (SquaredDistance(p0, eps), np.eye(3))]
    return solve(Problem(prox, pulls), x, method="fejer").p


def _dykstra(function: Any) -> str | None:
    normals, offsets = np.array([[1.0, 2, 0], [2, 1, 1], [0, 1, -1]]), np.array([1.0, 0, 0.5])
    projections = [
        lambda x, k=k: project(x, normals[k : k + 1], offsets[k : k + 1]) for k in range(3)
    ]
    for start in (np.array([3.0, 4, -2]), np.array([0.0, 5, 1])):
        if not close(
            attempt(function(projections, start.copy(), 300)), project(start, normals, offsets)
        ):
            return "after 300 sweeps over three halfspaces it is not at the nearest point"
    return None


JUDGES: dict[str, Judge] = {
    "1.1": like(
        lambda x, step, c, w: SquaredDistance(c, w).prox(x, step),
        (A, 0.5, B, 3.0),
        (B, 2.0, C, 0.1),
    ),
    "1.2": like(lambda x, step, w: Box(-w, w).prox(x, step), (A, 0.5, 1.5), (B, 3.0, 0.7)),
    "1.3": value(
        lambda: _solution(Problem(SquaredDistance(3.0), [(L1(), np.array([[2.0]]))]), [0.0]),
        "try p > 0 first: what is ∂g(2p) there?",
    ),
    "1.4": like(
        lambda V, step: L21(len(V)).prox(V, step),
        (WIDE, 1.5),
        (np.array([[3.0, 0], [4, 0]]), 2.0),
        (WIDE.T, 0.5),
    ),
    "2.1": like(
        lambda x, s, eta: project(x, [s], [eta]),
        *((A, B, eta) for eta in (1.0, 5.0)),
        *((A, C, eta) for eta in (5.0, -2.0)),
    ),
    "2.2": like(lambda lam: 1 - (1 - lam) ** 2, (0.5,), (1.0,), (1.9,), (2.5,)),
    "2.3": like(
        lambda x: x - (x @ x - 1) / (2 * x @ x) * x if x @ x > 1 else x, (A,), (B,), (C / 4,)
    ),
    "2.4": _stable_cut,
    "3.1": value(
        lambda: _solution(geometry.PROBLEM, [3.5], [[0.5]]),
        "Z is a segment: which point of it is nearest?",
    ),
    "3.2": like(_haugazeau, (np.zeros(2), np.array([1.0, 0]), np.array([1.1, 1])), (A, B, C)),
    "3.3": value(
        lambda: solve(Problem(Box(0), [(Point(1.0), np.ones((1, 3)))]), [0.9, 0.5, -0.4]).p,
        "f should keep p ≥ 0, a term should make its sum 1, and p0 is the old portfolio",
    ),
    "3.4": like(
        project,
        (A, np.array([E1, E2]), np.array([5.0, 0])),  # none is active
        (A, np.array([E1, E1 + E2 / 4]), np.array([0.0, 2])),  # both are violated, one is active
        (A, np.array([E1, E2 - E1]), np.array([0.0, -2])),  # one is violated, both are active
        (A, np.array([B, C + E1, -E3]), np.array([-1.0, -2, 0])),
        (A, np.array([0 * B, B]), np.array([0.0, 1])),  # like H(x₀, x₀)
        (A, np.array([B, 2 * B, E1]), np.array([1.0, -3, 0])),  # two are parallel
    ),
    "4.1": like(lambda x0, x, d: np.sqrt(d**2 - ((x - x0) ** 2).sum()), (A, B, 4.0), (B, C, 3.5)),
    "4.2": _keeps_the_active,
    "4.3": _deep_enough,
    "4.4": _c1,
    "5.1": like(
        arrays.total_variation, (np.array([[0.0, 0.3], [0.4, 1.0]]),), (np.eye(3),), (WIDE,)
    ),
    "5.2": like(
        _stop,
        ([0.5, 0.001, 0.3, 0.002, 0.003, 0.001], 0.01),
        ([0.1, 0.1, 0.5], 0.2),
        ([0.001, 0.015, 0.001, 0.5, 0.009, 0.008], 0.01),
        ([0.2, 0.2, 0.1, 0.15], 0.2),
    ),
    "5.3": _safe_tol,
    "5.4": _inpaints,
    "6.1": like(
        lambda x, step: np.linalg.solve([[1, -step], [step, 1]], x), (A[:2], 0.5), (B[:2], 3.0)
    ),
    "6.2": _median,
    "6.3": _isotonic,
    "6.4": like(_regularised, (L1().prox, A, 0.5, B, 3.0), (Ball(2.0).prox, B, 2.0, A, 0.1)),
    "7.1": like(lambda L: 1 / np.linalg.svd(L)[1][0], (WIDE,), (np.array([A, B, C, E1]),)),
    "7.2": _dykstra,
}


def check(exercise: str, answer: Any) -> None:
    """Print whether `answer` solves the exercise. A wrong answer never stops the notebook."""
    judge = JUDGES[choice(exercise, "exercise", list(JUDGES))]
    try:
        fault = judge(attempt(answer))
    except NotAttempted:
        print(f"Exercise {exercise}: not attempted yet.")
        return
    except Wrong as error:
        fault = str(error)
    except Exception as error:
        fault = f"it raised {type(error).__name__}: {error}"
    verdict = "correct." if fault is None else f"not yet; {fault}" + "." * (fault[-1] != "?")
    print(f"Exercise {exercise}: {verdict}")
