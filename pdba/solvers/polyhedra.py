"""Projection of a point onto any number of halfspaces."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from pdba import checks
from pdba.checks import Array
from pdba.method.projection import EmptyIntersection, by_determinants, by_elimination, subset_search

CLOSED_FORMS = {"subsets": by_elimination, "determinants": by_determinants}
CLOSED_FORM_LIMIT = 12  # they try up to 2**12 subsets


def project(x: ArrayLike, normals: ArrayLike, offsets: ArrayLike, *, method: str = "nnls") -> Array:
    """The point of {h : normals @ h <= offsets} nearest to `x`.

    `method` is "nnls", or one of the paper's closed forms, "subsets" and "determinants".
    Raises `EmptyIntersection` when there is no such point.
    """
    checks.choice(method, "method", ["nnls", *CLOSED_FORMS])
    point = checks.real_array(x, "x")
    rows, bounds = _unit_halfspaces(point.size, normals, offsets)
    excess = rows @ point.ravel() - bounds
    if (excess <= 0).all():
        return point.copy()
    if method == "nnls":
        rounding = 1e-14 * (np.abs(rows) @ np.abs(point.ravel()) + np.abs(bounds))
        step = _shortest_step(rows, excess, rounding)
    elif len(rows) <= CLOSED_FORM_LIMIT:
        step = rows.T @ subset_search(
            (rows @ rows.T).tolist(), excess.tolist(), CLOSED_FORMS[method]
        )
    else:
        raise ValueError(f"method {method!r} takes at most {CLOSED_FORM_LIMIT} halfspaces")
    return point - step.reshape(point.shape)


def _unit_halfspaces(size: int, normals: ArrayLike, offsets: ArrayLike) -> tuple[Array, Array]:
    """The same set with unit normals, and without the halfspaces that are the whole space."""
    rows = np.atleast_2d(checks.real_array(normals, "normals"))
    bounds = checks.real_array(offsets, "offsets").ravel()
    if rows.size == bounds.size == 0:
        return np.zeros((0, size)), bounds
    if rows.shape != (len(bounds), size):
        raise ValueError(
            f"normals has shape {rows.shape}; {len(bounds)} offsets and an x of size {size} "
            f"need {(len(bounds), size)}"
        )
    largest = np.abs(rows).max(axis=1)  # divide by this first: squares may overflow or vanish
    proper = largest > 0
    if (bounds[~proper] < 0).any():
        raise EmptyIntersection
    with np.errstate(over="ignore"):
        rows, bounds = rows[proper] / largest[proper, None], bounds[proper] / largest[proper]
    lengths = np.linalg.norm(rows, axis=1)
    in_reach = bounds < np.inf
    return (rows / lengths[:, None])[in_reach], (bounds / lengths)[in_reach]


def _shortest_step(rows: Array, excess: Array, rounding: Array) -> Array:
    """The shortest d with rows @ d >= excess, by Lawson and Hanson's least-distance method.

    It works on the normals themselves, so it resolves angles that a Gram matrix loses.
    """
    scale = excess.max()
    relaxed = excess - rounding  # an equality written as two halfspaces must stay feasible
    height = np.hypot(scale, relaxed)
    columns = np.vstack([rows.T * (scale / height), relaxed / height])
    target = np.append(np.zeros(rows.shape[1]), 1.0)
    active = nnls(columns, target, maxiter=30 * len(rows))[0] > 0
    step = np.zeros(rows.shape[1])
    if active.any():
        step = np.linalg.lstsq(rows[active], excess[active] / scale, rcond=1e-13)[0] * scale
    allowed = 100 * rounding + 1e-9 * scale + 1e-14 * np.abs(step).sum()
    if (excess - rows @ step > allowed).any():
        raise EmptyIntersection
    return step
