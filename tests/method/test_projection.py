"""The projection onto halfspaces, against CVXPY and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdba
from pdba.solvers.active_set import active_set

METHODS = ["nnls", "subsets", "determinants"]
seeds = st.integers(0, 10**6)


def polyhedron(seed, count, size):
    random = np.random.default_rng(seed)
    normals = random.standard_normal((count, size))
    inside = random.standard_normal(size)
    return 4 * random.standard_normal(size), normals, normals @ inside + random.random(count)


@pytest.mark.parametrize(
    ("count", "size"), [(1, 3), (2, 2), (3, 2), (3, 8), (7, 4), (200, 10), (40, 60)]
)
def test_against_cvxpy(count, size):
    x, normals, offsets = polyhedron(count, count, size)
    h = cp.Variable(size)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(h - x)), [normals @ h <= offsets])
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    for method in METHODS if count < 10 else METHODS[:1]:
        found = pdba.project(x, normals, offsets, method=method)
        np.testing.assert_allclose(found, h.value, atol=1e-6)


@given(seeds, st.sampled_from(METHODS), st.integers(-250, 250), st.integers(-30, 30))
def test_parallel_repeated_and_zero_normals_at_any_scale(seed, method, row_scale, point_scale):
    x, normals, offsets = polyhedron(seed, 2, 3)
    expected = pdba.project(x, normals, offsets)
    extras = [(normals[0], offsets[0]), (3 * normals[1], 3 * offsets[1] + 1), (np.zeros(3), 0.0)]
    scales = 10.0 ** np.array([row_scale, -row_scale, row_scale // 2])
    size = 10.0**point_scale
    for normal, offset in extras:
        rows = np.vstack([normals, normal]) * scales[:, None]
        bounds = size * np.append(offsets, offset) * scales
        found = pdba.project(size * x, rows, bounds, method=method)
        np.testing.assert_allclose(found / size, expected, atol=1e-9)


@given(seeds, st.sampled_from(METHODS))
def test_an_equality_written_as_two_halfspaces(seed, method):
    x, (normal,), (offset,) = polyhedron(seed, 1, 4)
    found = pdba.project(x, [normal, -3 * normal], [offset, -3 * offset], method=method)
    expected = x - (normal @ x - offset) / (normal @ normal) * normal
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("angle", [1e-3, 1e-6, 1e-9])
def test_the_tip_of_a_thin_wedge(angle):
    found = pdba.project([0, 0], [[1, -angle], [-1, -angle]], [-1, -1])
    np.testing.assert_allclose(found * angle, [0, 1], atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("normals", "offsets"),
    [
        ([[1, 0], [-1, 0]], [0, -1]),
        ([[1, 0], [-1, 0]], [0, -1e-6]),
        ([[0, 0]], [-1]),
        ([[1, 1], [-1, 0], [0, -1]], [1, -1, -1]),
        ([[0.1, 0.7], [-0.3, -2.1]], [0, -1]),
    ],
)
def test_an_empty_intersection_is_reported(method, normals, offsets):
    with pytest.raises(pdba.EmptyIntersection):
        pdba.project([5.0, 5.0], normals, offsets, method=method)


@given(seeds, st.integers(1, 40), st.integers(1, 12))
def test_the_active_set_method_from_any_warm_start(seed, count, size):
    x, normals, offsets = polyhedron(seed, count, size)
    guess = np.flatnonzero(np.random.default_rng(seed).random(count) < 0.5).tolist()
    nu = active_set(normals @ normals.T, normals @ x - offsets, guess)
    np.testing.assert_allclose(x - nu @ normals, pdba.project(x, normals, offsets), atol=1e-8)


def test_a_point_inside_comes_back_as_a_copy():
    x = np.array([1.0, 2.0])
    for found in (pdba.project(x, [[1, 0]], [1]), pdba.project(x, [], [])):
        assert found.tolist() == [1, 2]
        assert not np.shares_memory(found, x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], [[1, 0, 0]], [1]), r"shape \(1, 3\)"),
        (([0, np.nan], [[1, 0]], [1]), "x contains NaN"),
        (([0, 0], [[1j, 0]], [1]), "normals is complex"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        pdba.project(*arguments)
