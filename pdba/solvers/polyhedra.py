"""Projection of a point onto any number of halfspaces."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from pdba.checks import Array, choice, real_array
from pdba.method.projection import EmptyIntersection, by_determinants, by_elimination, subset_search

CLOSED_FORMS = {"subsets": by_elimination, "determinants": by_determinants}
CLOSED_FORM_LIMIT = 12  # they try up to 2**12 subsets
NNLS_ITERATIONS = 30  # for each halfspace: ten times SciPy's default

# These were chosen. Smaller ones may call a flat polyhedron empty, and larger ones the reverse.
ROUNDING = 1e-14  # the relative error of a dot product: some 50 units in the last place
RANK_CUTOFF = 1e-13  # active normals are dependent if a singular value is relatively smaller
ALLOWED_ROUNDINGS = 100  # the answer may miss a halfspace by this many rounding errors,
ALLOWED_FRACTION = 1e-9  # and by this fraction of the largest violation


def project(x: ArrayLike, normals: ArrayLike, offsets: ArrayLike, *, method: str = "nnls") -> Array:
    """Project a point onto the polyhedron {h : normals @ h ≤ offsets}.

    Parameters
    ----------
    x : array_like
        The point, of any shape. The normals act on its n flattened entries.
    normals : array_like, shape (m, n)
        A row for each halfspace, of any length. A single one may be a vector.
    offsets : array_like, shape (m,)
        The right-hand sides.
    method : {"nnls", "subsets", "determinants"}, default "nnls"
        "nnls" uses non-negative least squares, and takes any number of halfspaces. The other two
        are the paper's closed forms, Scheme 3 and Theorem 3, for up to 12 halfspaces.

    Returns
    -------
    ndarray
        The point of the polyhedron that is nearest to `x`, in the shape of `x`.

    Raises
    ------
    EmptyIntersection
        If the halfspaces have no point in common. It is a `ValueError`.
    ValueError
        If the shapes do not fit, a number is complex or not finite, or `method` is unknown or
        cannot take so many halfspaces.

    Examples
    --------
    >>> import pdba
    >>> pdba.project([2, 2], normals=[[1, 0], [0, 1]], offsets=[1, 3])
    array([1., 2.])
    """
    choice(method, "method", ["nnls", *CLOSED_FORMS])
    x = real_array(x, "x")
    normals, offsets = _unit_halfspaces(x.size, normals, offsets)
    violations = normals @ x.ravel() - offsets
    if np.all(violations <= 0):
        return x.copy()
    if method == "nnls":
        rounding = ROUNDING * (abs(normals) @ abs(x.ravel()) + abs(offsets))
        move = _shortest_move(normals, violations, rounding)
    elif len(normals) <= CLOSED_FORM_LIMIT:
        gram = normals @ normals.T
        move = normals.T @ subset_search(gram.tolist(), violations.tolist(), CLOSED_FORMS[method])
    else:
        raise ValueError(f"method {method!r} takes at most {CLOSED_FORM_LIMIT} halfspaces")
    return x - move.reshape(x.shape)


def _unit_halfspaces(size: int, normals: ArrayLike, offsets: ArrayLike) -> tuple[Array, Array]:
    """The same polyhedron with unit normals, less the halfspaces that are the whole space."""
    normals = np.atleast_2d(real_array(normals, "normals"))
    offsets = real_array(offsets, "offsets").ravel()
    if normals.size == offsets.size == 0:
        return np.zeros((0, size)), offsets
    if normals.shape != (offsets.size, size):
        raise ValueError(
            f"normals has shape {normals.shape}; {offsets.size} offsets and an x of size {size} "
            f"need {offsets.size, size}"
        )
    # Divide by the largest entry first, since squares may overflow or vanish. Where a normal is
    # zero or negligible, the offset becomes -inf (no point), or +inf or NaN (the whole space).
    largest = abs(normals).max(axis=1)
    with np.errstate(all="ignore"):
        offsets = offsets / largest
    if -np.inf in offsets:
        raise EmptyIntersection
    proper = np.isfinite(offsets)
    normals = normals[proper] / largest[proper, None]
    lengths = np.linalg.norm(normals, axis=1)
    return normals / lengths[:, None], offsets[proper] / lengths


def _shortest_move(normals: Array, violations: Array, rounding: Array) -> Array:
    """The shortest d with normals @ d ≥ violations, by Lawson and Hanson's least-distance method.

    It works on the normals themselves, so it resolves angles that a Gram matrix loses.
    """
    scale = violations.max()
    relaxed = violations - rounding  # an equality written as two halfspaces must stay feasible
    lengths = np.hypot(scale, relaxed)
    columns = np.vstack([normals.T * (scale / lengths), relaxed / lengths])
    target = np.zeros(len(columns))
    target[-1] = 1
    multipliers, _ = nnls(columns, target, maxiter=NNLS_ITERATIONS * len(normals))

    # The active halfspaces hold as equations, and those are solved without the relaxation.
    active = multipliers > 0
    move = scale * np.linalg.lstsq(normals[active], violations[active] / scale, RANK_CUTOFF)[0]
    allowed = ALLOWED_ROUNDINGS * rounding + ALLOWED_FRACTION * scale + ROUNDING * abs(move).sum()
    if np.any(violations - normals @ move > allowed):
        raise EmptyIntersection
    return move
