"""The multipliers for many halfspaces at once, where the closed forms would take too long."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack, qr_delete

from pdba.checks import Array
from pdba.method.projection import DEPENDENT, NEGLIGIBLE, ROUNDING, EmptyIntersection


def active_set(gram: Array, excess: Array, guess: Iterable[int] = ()) -> Array:
    """Goldfarb and Idnani's dual method, warm-started from a guess at the active halfspaces."""
    lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
    gram, excess = gram / lengths / lengths[:, None], excess / lengths
    face = _Face(gram, list(guess))
    nu = np.zeros(len(excess))
    while ((start := face.solve(excess[face.rows])) <= 0).any():
        face.drop(int(start.argmin()))
    nu[face.rows] = start

    for _ in range(10 * len(excess)):  # finite in theory; the cap stops rounding from cycling
        left = excess - gram @ nu
        left[face.rows] = 0.0
        row = int(left.argmax())
        if left[row] <= ROUNDING * nu.sum():
            break
        before = nu.copy()
        if not _enforce(face, nu, row, left[row]):
            if left[row] > NEGLIGIBLE * before.sum():
                raise EmptyIntersection
            return before / lengths
    return nu / lengths


def _enforce(face: "_Face", nu: Array, row: int, left: float) -> bool:
    """Raise nu[row] until its halfspace holds, releasing those whose multiplier reaches zero."""
    while True:
        column, height = face.split(row)
        exchange = face.back_substitute(column)
        independent = height > DEPENDENT * (1 + exchange @ exchange)
        full_step = left / height if independent else np.inf
        limits = np.full(len(exchange) + 1, full_step)
        np.divide(nu[face.rows], exchange, out=limits[1:], where=exchange > NEGLIGIBLE)
        blocking = int(limits.argmin())
        step = limits[blocking]
        if step == np.inf:
            return False
        nu[face.rows] = np.maximum(nu[face.rows] - step * exchange, 0.0)
        nu[row] += step
        if blocking == 0:
            face.add(row, column, height)
            return True
        left -= step * height
        nu[face.rows[blocking - 1]] = 0.0
        face.drop(blocking - 1)


class _Face:
    """Independent active rows, with the upper Cholesky factor of their Gram matrix."""

    def __init__(self, gram: Array, rows: list[int]) -> None:
        self.gram, self.rows = gram, rows
        self.factor: Array = np.zeros((0, 0))
        if rows:  # pivoting leaves out the rows that depend on the others
            factor, order, rank, _ = lapack.dpstrf(gram[rows][:, rows], tol=DEPENDENT)
            self.rows = [rows[place - 1] for place in order[:rank]]
            self.factor = np.asfortranarray(np.triu(factor[:rank, :rank]))

    def back_substitute(self, vector: Array, transposed: bool = False) -> Array:
        return lapack.dtrtrs(self.factor, vector, trans=transposed)[0] if self.rows else vector

    def solve(self, vector: Array) -> Array:
        return self.back_substitute(self.back_substitute(vector, transposed=True))

    def split(self, row: int) -> tuple[Array, float]:
        """A normal's coordinates in the face's span, and its squared height above it."""
        column = self.back_substitute(self.gram[row, self.rows], transposed=True)
        return column, float(self.gram[row, row] - column @ column)

    def add(self, row: int, column: Array, height: float) -> None:
        factor = np.zeros((len(column) + 1,) * 2, order="F")
        factor[:-1, :-1], factor[:-1, -1], factor[-1, -1] = self.factor, column, np.sqrt(height)
        self.factor = factor
        self.rows.append(row)

    def drop(self, place: int) -> None:
        identity = np.eye(len(self.rows), order="F")
        _, factor = qr_delete(identity, self.factor, place, 1, "col", True, False)
        self.factor = np.asfortranarray(factor[:-1])
        del self.rows[place]
