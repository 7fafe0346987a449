"""The multipliers of a projection onto many halfspaces, where the closed forms would be too slow.

This is the dual active-set method of Goldfarb and Idnani. Like `pdba.method.projection`, it needs
only the Gram matrix G of the normals and the violations w, and it has the same tolerances.
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack, qr_delete

from pdba.checks import Array
from pdba.method.projection import DEPENDENT, NEGLIGIBLE, ROUNDING, EmptyIntersection

# For each halfspace. The method is finite in theory: this only stops rounding from making it cycle.
MAX_ADDITIONS = 10


def active_set(G: Array, w: Array, guess: Iterable[int] = ()) -> Array:
    """The multipliers ν, found from a guess at which halfspaces are active."""
    lengths = np.sqrt(G.diagonal())
    lengths[lengths == 0] = 1
    G = G / lengths / lengths[:, None]
    w = w / lengths

    # Start from a part of the guess whose multipliers are all positive.
    active = _ActiveSet(G, list(guess))
    while True:
        start = active.solve(active.solve(w[active.rows], transposed=True))
        if not (start <= 0).any():
            break
        active.drop(int(start.argmin()))
    nu = np.zeros(len(w))
    nu[active.rows] = start

    # Add the most violated halfspace, until none is violated.
    for _ in range(MAX_ADDITIONS * len(w)):
        violations = w - G @ nu
        violations[active.rows] = 0
        row = int(violations.argmax())
        if violations[row] <= ROUNDING * nu.sum():
            break
        previous = nu.copy()
        if not _enforce(active, nu, row, violations[row]):
            if violations[row] > NEGLIGIBLE * previous.sum():
                raise EmptyIntersection
            return previous / lengths
    return nu / lengths


class _ActiveSet:
    """Rows with independent normals, and the upper Cholesky factor R of their Gram matrix."""

    def __init__(self, G: Array, rows: list[int]) -> None:
        self.G = G
        self.rows = rows
        self.R = np.zeros((0, 0))
        if rows:  # pivoting leaves out the rows that depend on the others
            R, pivots, rank, _ = lapack.dpstrf(G[rows][:, rows], tol=DEPENDENT)
            self.rows = [rows[pivot - 1] for pivot in pivots[:rank]]
            self.R = np.asfortranarray(np.triu(R[:rank, :rank]))

    def solve(self, vector: Array, transposed: bool = False) -> Array:
        """Solve a system with R, or with its transpose."""
        return lapack.dtrtrs(self.R, vector, trans=transposed)[0] if self.rows else vector

    def add(self, row: int, column: Array, diagonal: float) -> None:
        """Add a row, given the new last column of R."""
        self.rows.append(row)
        size = len(self.rows)
        R = np.zeros((size, size), order="F")
        R[:-1, :-1] = self.R
        R[:-1, -1] = column
        R[-1, -1] = diagonal
        self.R = R

    def drop(self, position: int) -> None:
        Q = np.eye(len(self.rows), order="F")
        _, R = qr_delete(Q, self.R, position, which="col", overwrite_qr=True, check_finite=False)
        self.R = np.asfortranarray(R[:-1])
        del self.rows[position]


def _enforce(active: _ActiveSet, nu: Array, row: int, violation: float) -> bool:
    """Raise ν[row] until its halfspace holds, and say whether that was possible.

    The active halfspaces stay tight, except that one is dropped when its multiplier reaches zero.
    """
    while True:
        # The new normal is Σ coefficients × active normals, plus a part orthogonal to them.
        column = active.solve(active.G[row, active.rows], transposed=True)
        coefficients = active.solve(column)
        orthogonal2 = active.G[row, row] - column @ column  # that part's squared length

        # ν[row] rises until its halfspace holds (limit 0), or an active multiplier reaches zero.
        limits = np.full(len(column) + 1, np.inf)
        if orthogonal2 > DEPENDENT * (1 + coefficients @ coefficients):
            limits[0] = violation / orthogonal2
        np.divide(nu[active.rows], coefficients, out=limits[1:], where=coefficients > NEGLIGIBLE)
        first = int(limits.argmin())
        rise = limits[first]
        if rise == np.inf:
            return False

        nu[active.rows] = np.maximum(nu[active.rows] - rise * coefficients, 0)
        nu[row] += rise
        if first == 0:
            active.add(row, column, np.sqrt(orthogonal2))
            return True
        violation -= rise * orthogonal2
        nu[active.rows[first - 1]] = 0
        active.drop(first - 1)
