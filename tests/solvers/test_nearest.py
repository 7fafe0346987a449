"""`nearest`, on problems built backwards from their answers, and against CVXPY."""

import tracemalloc

import cvxpy as cp
import numpy as np
import pyproximal
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import KNOWN, CostOnBox, correlation, known, optimum, raw_features
from scipy import sparse
from scipy.optimize import isotonic_regression, linear_sum_assignment, linprog
from scipy.sparse.linalg import aslinearoperator

import pdba
from pdba.functions import L1, L21, Ball, Box, Linear, Point, Simplex, SquaredDistance, Zero


def check(result, answer, tol=1e-6):
    assert result.converged, result
    assert np.linalg.norm(np.ravel(result.p) - np.ravel(answer)) <= tol * np.linalg.norm(answer)


@pytest.mark.parametrize("size", [60, 3000])
@pytest.mark.parametrize("kind", KNOWN)
def test_each_kind_of_problem(kind, size):
    problem, p0, answer, _ = known(kind, size)
    check(pdba.nearest(problem, p0), answer)


def test_the_built_answers_are_the_nearest_by_cvxpy():
    _, p0, answer, data = known("lp", 60)
    p = cp.Variable(60)
    feasible = [p >= 0, p <= 1, data["A"] @ p == data["lower"]]
    least = optimum(data["cost"] @ p, feasible)
    optimum(cp.sum_squares(p - p0), [*feasible, data["cost"] @ p <= least + 1e-9])
    np.testing.assert_allclose(p.value, answer, atol=1e-5)


@settings(max_examples=12)
@given(
    st.sampled_from(KNOWN),
    st.sampled_from([45, 750]),
    st.integers(0, 99),
    st.sampled_from(["rows", "objective", "whole"]),
    st.sampled_from([1e-6, 1e6]),
)
def test_units_do_not_matter(kind, size, seed, what, factor):
    if what == "rows":
        factor = factor ** np.random.default_rng(seed).choice([-1.0, 0.0, 1.0], size // 3)
    problem, p0, answer, _ = known(kind, size, seed, **{what: factor})
    result, plain = pdba.nearest(problem, p0), pdba.nearest(*known(kind, size, seed)[:2])
    check(result, answer)
    assert result.iterations <= 2 * plain.iterations + 50


@pytest.mark.parametrize("kind", ["raw lasso", "raw hinge"])
def test_raw_features(kind):
    problem, p0, answer = raw_features(kind)
    check(pdba.nearest(problem, p0), answer)


def test_the_nearest_correlation_matrix():
    problem, p0, answer = correlation()
    result = pdba.nearest(problem, p0)
    check(result, answer)
    assert result.p.shape == p0.shape and np.linalg.eigvalsh(result.p).min() > -1e-12


@pytest.mark.parametrize("seed", range(3))
def test_an_ill_conditioned_lp_against_highs(seed):
    random = np.random.default_rng(seed)
    A = random.standard_normal((25, 40)) * (random.random((25, 40)) < 0.25)
    A[1::2] = A[:-1:2] + 1e-3 * A[1::2]  # pairs of rows that are nearly parallel
    A *= 10 ** random.uniform(-2, 2, 40)
    b, cost = A @ random.random(40), 10 ** random.uniform(-2, 2, 40)
    answer = linprog(cost, A_eq=A, b_eq=b).x  # a random cost has one optimum
    check(
        pdba.nearest(pdba.Problem(CostOnBox(cost, 0, np.inf), [(Point(b), A)]), np.zeros(40)),
        answer,
    )


def test_a_path_that_rests_on_a_wrong_vertex():
    """(1, 0) is nearer, and costs only a millionth more than (0, 1)."""
    problem = pdba.Problem(
        CostOnBox(np.array([1 + 1e-6, 1]), 0, np.inf), [(Point(1.0), np.ones((1, 2)))]
    )
    check(pdba.nearest(problem, [3.0, 0.0]), [0, 1])


def test_a_start_far_from_a_small_set():
    counts, answer = np.random.default_rng(3).uniform(0, 1e5, (5, 5)), np.zeros((5, 5))
    answer[linear_sum_assignment(counts, maximize=True)] = 1
    terms = [
        (Point(1.0), np.kron(*pair)) for pair in ([np.eye(5), np.ones(5)], [np.ones(5), np.eye(5)])
    ]
    check(pdba.nearest(pdba.Problem(Box(0), terms), counts), answer)


@pytest.mark.parametrize("wrap", [sparse.csr_array, aslinearoperator])
def test_isotonic_regression_with_pyproximal_parts(wrap):
    y = np.sin(np.arange(400) / 40) + np.arange(400) / 60
    differences = wrap(np.diff(np.eye(400), axis=0))
    problem = pdba.Problem(pyproximal.Box(), [(pyproximal.Box(0, np.inf), differences)])
    check(pdba.nearest(problem, y), isotonic_regression(y).x)


def test_blocks_and_functions_that_are_not_separable():
    random, x, y = np.random.default_rng(0), cp.Variable(6), cp.Variable(4)
    A, B, b = (
        random.standard_normal((3, 6)),
        random.standard_normal((3, 4)),
        random.standard_normal(3),
    )
    problem = pdba.Problem([L21(2), Ball(0.5)], [(SquaredDistance(4 * b), [A, B])])
    groups = cp.sum(cp.norm(cp.reshape(x, (2, 3), order="C"), axis=0))
    optimum(groups + cp.sum_squares(A @ x + B @ y - 4 * b) / 2, [cp.norm(y) <= 0.5])
    result = pdba.nearest(problem, [np.zeros((2, 3)), np.ones(4)])
    assert result.converged and result.p[0].shape == (2, 3)
    np.testing.assert_allclose(np.append(*result.p), np.append(x.value, y.value), atol=2e-5)
    np.testing.assert_allclose(result.v[0], A @ x.value + B @ y.value - 4 * b, atol=2e-5)


def test_a_game_gets_the_nearest_p_where_solve_does_not():
    """The first player's two strategies are the same, so any mix of them is an equilibrium."""
    payoff = np.array([[1.0, -1], [1, -1], [-2, 1]])
    skew, eye = np.block([[np.zeros((3, 3)), payoff], [-payoff.T, np.zeros((2, 2))]]), np.eye(5)
    term = (lambda x, step: np.linalg.solve(eye + step * skew, x), [eye[:, :3], eye[:, 3:]])
    result = pdba.nearest(pdba.Problem([Simplex(), Simplex()], [term]), [[0.2, 0, 0], [1, 0]])
    assert result.converged
    np.testing.assert_allclose(np.append(*result.p), [0.4, 0.2, 0.4, 0.4, 0.6], atol=1e-6)


@pytest.mark.parametrize(
    ("f", "terms", "p0", "answer"),
    [
        (L1(), [], [3.0, -1], [0, 0]),
        (Zero(), [], [3.0, -1], [3, -1]),
        (Box(0, 1), [(Point(1.0), np.ones((1, 2)))], [0.25, 0.75], [0.25, 0.75]),
        (L1(9.0), [(SquaredDistance([1, 2]), np.eye(2))], [0.0, 0], [0, 0]),
        (Box(0), [(Point(0.0), np.ones((1, 2)))], [1.0, 2], [0, 0]),
        (Box(0, 1), [(Box(-1, 1), np.zeros((2, 2)))], [2.0, 0.5], [1, 0.5]),
        (Linear([-1, 0]), [(Box(0, 1e9), np.eye(2))], [1.0, 1e9], [1e9, 1e9]),
    ],
)
def test_corner_cases(f, terms, p0, answer):
    result = pdba.nearest(pdba.Problem(f, terms), p0)
    assert result.converged
    np.testing.assert_allclose(result.p, answer, rtol=1e-6, atol=1e-8)


def test_limits_history_and_resuming():
    problem, p0, answer, _ = known("lasso", 900)
    assert pdba.nearest(problem, p0, time_limit=0).status == "time_limit"
    early = pdba.nearest(problem, p0, max_iter=75)
    assert (early.status, early.converged, len(early.history)) == ("max_iter", False, 75)
    assert len(early.plot().get_lines()) == 2
    np.testing.assert_array_equal(early.resume().p, pdba.nearest(problem, p0).p)
    loose = pdba.nearest(problem, p0, tol=1e-2)
    check(loose, answer, 1e-2)
    check(loose.resume(tol=1e-7), answer, 1e-7)


def test_memory_is_a_fixed_number_of_vectors():
    problem, p0, *_ = known("lp", 30_000)
    peaks = []
    for steps in (60, 300):
        tracemalloc.start()
        pdba.nearest(problem, p0, max_iter=steps)
        peaks.append(tracemalloc.get_traced_memory()[1] / (40_000 * 8))
        tracemalloc.stop()
    assert max(peaks) < 80 and peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((lambda x: (x, 1), [1.0]), {}, "must be a pdba.Problem"),
        ((pdba.Problem(L1()), [1.0]), {"tol": 0}, "tol must be"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pdba.nearest(*arguments, **options)
