"""The ways in which a problem may be written, and those that are refused."""

from functools import partial
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from problems import optimum
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import pdba
from pdba.functions import L1, Box, Linear, Point, SquaredDistance, Zero

TARGET = np.array([[2.0, -1.0, 0.5], [0.25, 3.0, -2.0]])
ROW = np.array([1.0, 2.0, -2.0])


def unit_rows(x, step):
    """Project each row onto the unit ball. On a flat array this would be another function."""
    return x / np.maximum(1, np.linalg.norm(x, axis=-1, keepdims=True))


@pytest.mark.parametrize("solver", [pdba.nearest, partial(pdba.solve, method="fejer")])
def test_terms_with_and_without_a_map(solver):
    terms = [L1(0.3), (Point(1.0), np.ones(6)), Box(upper=np.ones((2, 3)))]
    result = solver(pdba.Problem(SquaredDistance(TARGET), terms), np.zeros((2, 3)))
    p = cp.Variable((2, 3))
    optimum(cp.sum_squares(p - TARGET) / 2 + 0.3 * cp.sum(cp.abs(p)), [cp.sum(p) == 1, p <= 1])
    assert result.converged
    np.testing.assert_allclose(result.p, p.value, atol=1e-5)
    assert [block.shape for block in result.v] == [(2, 3), (1,), (2, 3)]


@pytest.mark.parametrize("v0", [None, np.ones(6), [np.ones((3, 2))], np.ones((2, 3)).tolist()])
def test_a_term_without_a_map_sees_the_shape_of_p_whatever_v0_is(v0):
    problem = pdba.Problem(SquaredDistance(TARGET), [unit_rows])
    result = pdba.solve(problem, np.zeros((2, 3)), v0, method="fejer")
    expected = TARGET / np.linalg.norm(TARGET, axis=1, keepdims=True)
    np.testing.assert_allclose(result.p, expected, atol=1e-7)
    np.testing.assert_allclose(result.v[0], TARGET - expected, atol=1e-7)


def test_a_problem_without_maps_takes_a_start_of_any_shape():
    problem = pdba.Problem(Box(lower=1), [Box(upper=2)])
    for p0 in (5.0, [0.0, 1.5], TARGET):
        np.testing.assert_allclose(pdba.solve(problem, p0).p, np.clip(p0, 1, 2), atol=1e-5)


def test_a_list_of_one_block_needs_no_map():
    result = pdba.nearest(pdba.Problem([Zero()], [Box(0, 1)]), [TARGET])
    np.testing.assert_allclose(result.p, [TARGET.clip(0, 1)], atol=1e-5)


@pytest.mark.parametrize(
    "wrap", [np.array, list, tuple, pd.Series, sparse.coo_array, sparse.csr_array]
)
def test_a_vector_is_one_row(wrap):
    p0 = np.array([1.0, 0.0, 4.0])
    result = pdba.nearest(pdba.Problem(Zero(), [(Point(2.0), wrap(ROW))]), p0)
    np.testing.assert_allclose(result.p, p0 + ROW * (2 - ROW @ p0) / (ROW @ ROW), atol=1e-5)


def test_vectors_as_rows_of_several_blocks():
    terms = [(Point(20.0), [ROW, [1.0]]), (Box(upper=5), [None, [1.0]])]
    problem = pdba.Problem([SquaredDistance(), SquaredDistance()], terms)
    result = pdba.solve(problem, [np.zeros(3), 0.0], [1.0, 1.0], method="fejer")
    np.testing.assert_allclose(np.append(*result.p), 2 * np.append(ROW, 1), atol=1e-7)


@pytest.mark.parametrize(
    ("f", "terms", "p0", "message"),
    [
        (Zero(), [(L1(), ROW)], [0.0], r"one row\) has shape \(1, 3\), but p0 has size 1"),
        ([Zero(), Zero()], [(L1(), [np.eye(3), ROW])], [ROW, 0.0], "as many rows.*one row"),
        ([Zero(), Zero()], [L1()], [ROW, ROW], r"several blocks, terms\[0\] must be a pair"),
        ([Zero(), Zero()], [(L1(), ROW)], [ROW, ROW], r"L\[0\] must be a list"),
        ([Zero(), Zero()], [(L1(), [None, None])], [ROW, ROW], "None means zero"),
        ([Zero(), Zero()], [], ROW, "p0 must be a list"),
        (Zero(), [(L1(), None)], ROW, "give g alone"),
        (Zero(), [(L1(), 2.0)], ROW, "a matrix or a vector"),
        (Zero(), [(L1(), L1())], ROW, "a map is a matrix or has matvec"),
        (Zero(), [(L1(), ROW, ROW)], ROW, r"g\[0\] must be an object with prox"),
        (Zero(), (L1(), np.eye(3)), ROW, r"g\[1\] must be an object with prox"),
        (Zero(), (L1(), aslinearoperator(np.eye(3))), ROW, r"g\[1\] must be an object with prox"),
    ],
)
def test_a_mistake_or_an_ambiguity_is_refused(f, terms, p0, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pdba.nearest(pdba.Problem(f, terms), p0)


@pytest.mark.parametrize("v0", [[ROW], [ROW, ROW], ROW])
def test_a_dual_start_of_the_wrong_sizes_is_refused(v0):
    with pytest.raises(ValueError, match=r"v0 must be .* of sizes \[3, 1\]"):
        pdba.solve(pdba.Problem(Zero(), [L1(), (L1(), ROW)]), ROW, v0)


class OnDevice:
    """An array of another library, which would let NumPy copy it."""

    def __init__(self, array, device):
        self.array = array
        self.device = device

    def __array__(self, dtype=None, copy=None):
        return self.array


def operator(wrap):
    """The identity in three dimensions, with its products wrapped."""
    return SimpleNamespace(matvec=wrap, rmatvec=wrap, shape=(3, 3))


# Each place at which an array enters, with that array wrapped.
ENTRANCES = {
    "p0": lambda wrap: pdba.solve(pdba.Problem(Zero()), wrap(ROW)),
    "v0": lambda wrap: pdba.solve(pdba.Problem(Zero(), [Zero()]), ROW, [wrap(ROW)]),
    "slope": lambda wrap: Linear(wrap(ROW)),
    "upper": lambda wrap: Box(upper=wrap(ROW)),
    r"L\[0\]": lambda wrap: pdba.Problem(Zero(), [(Zero(), wrap(np.eye(3)))]),
    "output of L": lambda wrap: pdba.Problem(Zero(), [(Zero(), operator(wrap))]),
    "prox of f": lambda wrap: pdba.solve(pdba.Problem(lambda x, step: wrap(x)), ROW),
    "normals": lambda wrap: pdba.project(ROW, wrap(ROW), [0]),
}


@pytest.mark.parametrize("name", ENTRANCES)
@pytest.mark.parametrize(
    ("wrap", "cause"),
    [
        (lambda array: array * (1 + 1j), "complex"),
        (lambda array: OnDevice(array, "mps:0"), "on a GPU"),
        (lambda array: SimpleNamespace(__cuda_array_interface__={}), "on a GPU"),
    ],
    ids=["complex", "device", "cuda"],
)
def test_complex_and_gpu_arrays_are_refused(name, wrap, cause):
    with pytest.raises(ValueError, match=f"{name}.* is {cause}"):
        ENTRANCES[name](wrap)


def test_a_complex_sparse_matrix_is_refused():
    with pytest.raises(ValueError, match=r"L\[0\] is complex"):
        pdba.Problem(Zero(), [(Zero(), 1j * sparse.eye_array(3))])


def test_arrays_on_the_cpu_are_accepted_whatever_their_columns_are_called():
    table = pd.DataFrame({"device": [2.0, 0.0], "age": [0.0, 4.0]})
    problem = pdba.Problem(Zero(), [(Point(OnDevice(np.ones(2), "TFRT_CPU_0")), table)])
    np.testing.assert_allclose(pdba.solve(problem, [0, 0]).p, [0.5, 0.25])
