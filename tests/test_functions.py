"""Each prox against CVXPY, with weights and shifts that are not 1 and 0, and the sums."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pyproximal
import pytest
from problems import optimum

import pdba
from pdba import functions as F
from pdba.checks import is_separable

SHIFT = np.array([0.5, -1.0, 2.0, 0.1, 0.0, -0.3])
SLOPE = np.array([1.0, -0.5, 0.25, 2.0, -1.5, 0.75])
X = np.array([3.0, -2.0, 0.4, 1.5, 0.9, -0.1])


def column_lengths(y):
    return cp.norm(cp.reshape(y, (2, 3), order="C"), axis=0)


# Each function, and its value and constraints in CVXPY.
CASES = [
    (F.Zero(), lambda y: (0, [])),
    (F.Linear(SHIFT), lambda y: (SHIFT @ y, [])),
    (F.SquaredDistance(SHIFT, 2.5), lambda y: (1.25 * cp.sum_squares(y - SHIFT), [])),
    (F.L1(1.7, SHIFT), lambda y: (1.7 * cp.norm1(y - SHIFT), [])),
    (F.L21(2, 3.1), lambda y: (3.1 * cp.sum(column_lengths(y)), [])),
    (F.Hinge(1.9), lambda y: (1.9 * cp.sum(cp.pos(1 - y)), [])),
    (F.Box(SHIFT - 1, 2.5), lambda y: (0, [y >= SHIFT - 1, y <= 2.5])),
    (F.Point(SHIFT), lambda y: (0, [y == SHIFT])),
    (F.Ball(1.3, SHIFT), lambda y: (0, [cp.norm(y - SHIFT) <= 1.3])),
    (F.Simplex(2.2), lambda y: (0, [y >= 0, cp.sum(y) == 2.2])),
]
NAMES = [type(function).__name__ for function, _ in CASES]
each_function = pytest.mark.parametrize(("function", "model"), CASES, ids=NAMES)


def test_every_function_has_a_case():
    assert sorted(NAMES) == sorted(F.__all__)


@each_function
def test_prox(function, model):
    y = cp.Variable(6)
    value, constraints = model(y)
    optimum(0.7 * value + cp.sum_squares(y - X) / 2, constraints)
    x = X.copy()
    np.testing.assert_allclose(function.prox(x, 0.7), y.value, atol=1e-5)
    np.testing.assert_array_equal(x, X)


@pytest.mark.parametrize("kind", [F.Linear, F.SquaredDistance, F.L1, F.Hinge, F.Box, F.Point])
def test_lists_work_as_arrays_do(kind):
    x = np.array([0.5, 4.0])
    np.testing.assert_array_equal(kind([3, 1]).prox(x, 2), kind(np.array([3.0, 1.0])).prox(x, 2))


def test_moreau_identity():
    x = np.linspace(-4, 4, 9)
    np.testing.assert_allclose(F.L1(1.7).prox(x, 0.6) + 0.6 * F.Box(-1.7, 1.7).prox(x / 0.6, 1), x)


@pytest.mark.parametrize("make", [lambda: F.L1(-1), lambda: F.Box(1, 0), lambda: F.Ball(-1)])
def test_nonsense_is_refused(make):
    with pytest.raises(ValueError, match="must"):
        make()


@each_function
def test_a_linear_term_added_to_each_function(function, model):
    y = cp.Variable(6)
    value, constraints = model(y)
    optimum(value + SLOPE @ y + cp.sum_squares(y - X) / 1.4, constraints)
    for total in (function + F.Linear(SLOPE), F.Linear(SLOPE) + function):
        np.testing.assert_allclose(total.prox(X, 0.7), y.value, atol=1e-5)
        assert is_separable(total) == is_separable(function)

    # The same minimisation, through the solver's scaling and with its step sizes.
    result = pdba.nearest(pdba.Problem(total, [F.SquaredDistance(X, 1 / 0.7)]), np.zeros(6))
    assert result.converged
    np.testing.assert_allclose(result.p, y.value, atol=2e-5)


def test_several_linear_terms_become_one_slope():
    box = F.Box(0, 1)
    first = F.Linear([1, 2])
    second = F.Linear(10)
    for total in (first + box + second, second + (box + first), sum([first, second, box])):
        assert total.function is box
        assert total.slope.tolist() == [11, 12]
    assert first.slope.tolist() == [1, 2]
    assert sum([box]) is box


def test_a_sum_does_not_trust_a_subclass_with_its_own_prox():
    class Ridge(F.Linear):
        def prox(self, x, step):
            return x / (1 + float(step))

    total = Ridge(0) + F.Linear(1)
    assert not total.separable
    np.testing.assert_allclose(total.prox(X, 1.0), (X - 1) / 2)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (F.L1(), F.Box(0, 1)),
        (F.L1() + F.Linear(1), F.Box(0, 1)),
        (F.L1() + F.Linear(1), F.Box(0, 1) + F.Linear(1)),
        (F.Linear(1), pyproximal.L1()),
        (lambda x, step: x, F.Linear(1)),
        (np.zeros(2), F.Box(0, 1)),
        (F.Linear(1), 3),
    ],
)
def test_any_other_sum_is_refused(left, right):
    with pytest.raises(TypeError, match="Use a term"):
        left + right


@pytest.mark.parametrize(
    "total",
    [F.Linear([1, 2, 3]) + F.Box(), F.Linear(1) + F.Box([1, 2, 3]), F.Linear([[1], [2]]) + F.Box()],
)
def test_a_sum_of_the_wrong_shape_is_refused(total):
    with pytest.raises(ValueError, match=r"prox of f .* shape"):
        pdba.nearest(pdba.Problem(total), np.zeros(2))


def test_tab_offers_the_public_names_without_loading_them():
    script = "import sys, pdba; print(*dir(pdba), *sys.modules)"
    words = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert {"inpaint", "study", "nearest", "functions"} <= words
    assert not {"pdba.study", "pdba.imaging"} & words


@pytest.mark.parametrize(
    ("function", "answer"),
    [
        (F.Linear(0.5) + F.L1(1, 0.1), 0.1),
        (F.Linear(0.5) + F.Hinge(), 1),
        (F.Linear(1) + F.Ball(0.25), -0.25),
    ],
)
def test_a_very_long_step_lands_exactly_on_the_minimiser(function, answer):
    assert function.prox(np.array([3.0]), 1e25) == pytest.approx(answer, rel=1e-15)
