"""No false verdict, from `solve` or from `nearest`, and the inputs that both accept."""

from functools import partial

import numpy as np
import pandas as pd
import pylops
import pyproximal
import pytest
from problems import CostOnBox, badly_scaled, known
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pdba
from pdba.functions import L1, Ball, Box, Linear, Point, Simplex, SquaredDistance, Zero
from pdba.solvers.operators import Resolvent

SOLVERS = {
    "nearest": pdba.nearest,
    "best": pdba.solve,
    "C1": partial(pdba.solve, memory="C1"),
    "fejer": partial(pdba.solve, method="fejer"),
}
each_solver = pytest.mark.parametrize("solver", SOLVERS)
SUM = np.ones((1, 2))


@pytest.mark.parametrize("seed", range(15))
def test_badly_scaled_problems_that_have_a_solution(seed):
    problem, p0, judge = badly_scaled(seed)
    for name, solver in SOLVERS.items():
        result = solver(problem, p0, max_iter=1000 if name == "fejer" else 300)
        assert result.status not in ("infeasible", "diverged", "unbounded"), name
        assert result.converged or name != "nearest"
        assert not result.converged or max(judge(result.p)) < 1e-5, name


@each_solver
def test_a_large_row_does_not_hide_a_small_one(solver):
    A = np.array([[1.0, 1, 0, 0], [3e11, 1e11, 2e11, 5e11]])
    b = A @ [1, 2, 3, 4]
    result = SOLVERS[solver](pdba.Problem(Box(0), [(Point(b), A)]), np.full(4, 2.0), max_iter=500)
    assert result.converged or (solver in ("best", "C1") and "pdba.nearest" in repr(result))
    assert not result.converged or np.allclose(A @ result.p, b, rtol=1e-6, atol=0)


def test_the_self_tuning_fejer_scheme_on_a_bounded_lp_in_uneven_units():
    A = np.vstack([[1, 1, 1], [500, 4000, 900], np.eye(3)])
    rows = Box([1, 1675, 0, 0, 0], [1, None, 1, 1, 1])
    result = pdba.solve(
        pdba.Problem(Linear([-2e4, 5e4, -3e4]), [(rows, A)]), np.zeros(3), method="fejer"
    )
    assert result.converged
    np.testing.assert_allclose(result.p, [0, 0.25, 0.75], atol=1e-7)


@each_solver
@pytest.mark.parametrize("unit", [1.0, 1e-5])
@pytest.mark.parametrize(
    ("f", "g", "statuses"),
    [
        (Box(0, 1), lambda unit: Point(2.001 * unit), {"infeasible"}),
        (Ball(1.0), lambda unit: Box(5 * unit, None), {"infeasible"}),
        (CostOnBox(np.array([1.0, -2]), 0, 1), lambda unit: Box(None, -unit), {"infeasible"}),
        (Linear([1, 2]), lambda unit: Box(0, unit), {"unbounded", "diverged"}),
    ],
)
def test_no_solution_is_said_soon(solver, unit, f, g, statuses):
    result = SOLVERS[solver](pdba.Problem(f, [(g(unit), unit * SUM)]), [0.3, 0.1], max_iter=5000)
    assert result.status in statuses
    assert "convex" in repr(result)


def test_a_large_matrix_free_problem_with_contradictory_rows():
    _, p0, _, data = known("equalities", 1500)
    rows = [*range(500), 7]
    b = data["lower"][rows] + 0.1 * (np.arange(501) == 500)
    problem = pdba.Problem(Zero(), [(Point(b), aslinearoperator(data["A"][rows]))])
    assert pdba.nearest(problem, p0, max_iter=6000).status == "infeasible"


def inexact(kind):
    """A problem, and its exact twin."""
    random = np.random.default_rng(1)
    A = random.standard_normal((6, 20)).astype("f4")
    g = Point(A @ random.dirichlet(np.ones(20)))
    single = LinearOperator(
        A.shape, lambda x: A @ x.astype("f4"), lambda y: A.T @ y.astype("f4"), dtype="f4"
    )
    f, L = (pyproximal.Simplex(20, 1.0), A) if kind == "bisection" else (Simplex(), single)
    return (
        pdba.Problem(f, [(g, L)]),
        pdba.Problem(Simplex(), [(g, A)]),
        random.standard_normal(20) / 5,
    )


@pytest.mark.parametrize("solver", ["nearest", "best", "fejer"])
@pytest.mark.parametrize("kind", ["bisection", "float32"])
def test_an_inexact_part_ends_promptly_and_is_named(kind, solver):
    problem, twin, p0 = inexact(kind)
    result = SOLVERS[solver](problem, p0, tol=1e-12)
    assert (result.status, result.converged) == ("stalled", False)
    assert result.iterations <= 2048 and "inexact" in repr(result)
    # The best approximation scheme keeps its cuts, so an error in one counts by its root.
    start = result.p if solver == "fejer" else p0
    np.testing.assert_allclose(
        result.p, pdba.nearest(twin, start).p, atol=1e-2 if solver == "best" else 1e-5
    )


def test_an_inexact_part_within_tol_is_no_obstacle():
    problem, twin, p0 = inexact("float32")
    result = pdba.nearest(problem, p0, tol=1e-4)
    assert result.converged
    np.testing.assert_allclose(result.p, pdba.nearest(twin, p0).p, atol=1e-4)


@pytest.mark.parametrize(
    "function",
    [
        pyproximal.Box(-0.3, np.linspace(0, 1, 6)), pyproximal.L1(0.7, g=np.arange(6.0)),
        pyproximal.L2(b=np.arange(6.0), q=np.ones(6), sigma=2.0), Zero(), Linear(2.0), L1(0.4, 1.0),
        SquaredDistance(1.0, 3.0), pdba.functions.Hinge(2.0), Box(0, 1), Point(2.0),
    ],
    ids=lambda function: f"{type(function).__module__}.{type(function).__name__}",
)  # fmt: skip
def test_a_separable_function_takes_a_step_for_each_entry(function):
    x, steps = np.linspace(-2, 3, 6), np.geomspace(0.01, 10, 6)
    resolvent = Resolvent(function, "f")
    assert resolvent.separable
    one_by_one = [function.prox(x, step)[k] for k, step in enumerate(steps)]
    np.testing.assert_allclose(resolvent((6,), x, steps), one_by_one)


def test_no_other_function_is_taken_for_separable():
    class Own(L1):
        def prox(self, x, step):
            return x / (1 + float(step))

    others = [
        Own(),
        Ball(),
        pyproximal.L2(pylops.Identity(3), np.ones(3)),
        pyproximal.Euclidean(),
        max,
    ]
    assert not any(Resolvent(one, "f").separable for one in others)


def test_a_table_of_mixed_columns_is_a_matrix():
    table = pd.DataFrame({"ill": [True, False, True], "age": [20, 30, 70], "score": [0.5, 1, 2]})
    result = pdba.nearest(pdba.Problem(Zero(), [(Point([4, 290, 8.5]), table.T)]), np.zeros(3))
    np.testing.assert_allclose(result.p, [1, 2, 3], rtol=1e-6)
    with pytest.raises(TypeError, match="real numbers"):
        pdba.Problem(Zero(), [(Zero(), table.assign(name=list("123")))])


def test_none_is_no_bound():
    assert Box([None, 0], None).prox(np.array([-5.0, -5]), 1.0).tolist() == [-5, 0]


def test_a_function_that_wants_flat_arrays_gets_them():
    target = np.arange(6.0)
    result = pdba.nearest(
        pdba.Problem(pyproximal.L2(b=target), [(Box(None, 4), np.eye(6))]), np.ones((2, 3))
    )
    np.testing.assert_allclose(result.p, target.clip(max=4).reshape(2, 3), atol=1e-5)


def test_a_prox_that_is_complex_only_by_rounding():
    kernel, sharp = np.array([0.6, 0.3, 0.1]), np.random.default_rng(0).random(8)
    blurred = np.fft.ifft(np.fft.fft(kernel, 8) * np.fft.fft(sharp)).real
    result = pdba.nearest(pdba.Problem(pyproximal.L2Convolve(kernel, blurred, nfft=8)), np.zeros(8))
    np.testing.assert_allclose(result.p, sharp, atol=1e-5)
    with pytest.raises(ValueError, match="complex"):
        pdba.nearest(pdba.Problem(lambda x, step: x + 1j), [1.0])


@each_solver
def test_a_prox_that_cannot_take_extreme_arguments(solver):
    def onto_disc(x, step):
        assert 1e-15 < step < 1e15
        if np.abs(x).max() > 1e6:
            pytest.fail("a bisection to a fixed tolerance would never end out here")
        return Ball(1.0).prox(x, step)

    result = SOLVERS[solver](pdba.Problem(onto_disc, [(Point(1.0), SUM)]), [3.0, 0], max_iter=600)
    assert result.p.sum() == pytest.approx(1, abs=0.05)
