"""The sequential cut for min TV(p) with the known pixels inside f, and its certificate.

x is (p at the missing pixels, weight * v at the cells), pixel by pixel with the channels together.
This is the version in NumPy. `hole_kernel` does the same operations, and gives the same bits.
"""

from typing import Any

import numpy as np

from pdba.checks import Array
from pdba.imaging import exact
from pdba.imaging.holes import Holes
from pdba.method.cut import Cut
from pdba.method.vectors import PlainVectors, Vectors

BLOCK = 256  # pixels whose intermediate values fit in the fastest cache


class HoleCut:
    def __init__(self, holes: Holes, dtype: Any, weight: float) -> None:
        self.holes, self.dtype, self.weight = holes, dtype, weight
        self.channels = len(holes.top)
        self.primal_size = holes.count * self.channels
        self.gamma, self.mu = weight / 3, weight * 8 / 3  # so that γ‖L‖² = μ
        self.reach = self.mu / weight  # s_v = (b - La)/weight = reach (v - b*)
        factors = self.gamma / weight, 1 / self.gamma, 1 / self.mu, 1 / weight
        self.factors = tuple(map(dtype, (*factors, self.reach, 1 / self.reach)))
        # a, then the rim: the last cut's feasible picture
        self.values = np.pad(holes.rim.astype(dtype), ((holes.count, 0), (0, 0)))

    def start(self, p: Array, v: Array) -> Vectors:
        return self._vectors(np.concatenate([p, self.weight * v], axis=None, dtype=self.dtype))

    def _vectors(self, x: Array) -> Vectors:
        return PlainVectors(self._cut, x, None, self._dot)

    def split(self, x: Array) -> tuple[Array, Array]:
        """Views of p and of weight * v."""
        p, v = x[: self.primal_size], x[self.primal_size :]
        return p.reshape(-1, self.channels), v.reshape(-1, 2, self.channels)

    def filling(self) -> Array:
        return self.values[: self.holes.count].copy()

    def violation(self, gap_times_s_p: float, s_v_squared: float) -> float:
        """φ = <p - a, s_p> + μ‖b* - v‖²."""
        return max(gap_times_s_p + self.mu * s_v_squared / (self.reach * self.reach), 0.0)

    def _dot(self, left: Array, right: Array) -> float:
        (p, v), columns = self.split(left * right), BLOCK * self.channels
        return exact.total(p, columns) + exact.total(v, 2 * columns)

    def _differences(self, values: Array) -> Array:
        """La at each cell, across and down."""
        here, right, below = values[self.holes.ends.T]
        return np.stack([right - here, below - here], axis=1)

    def _adjoint(self, v: Array) -> Array:
        """L*v at each missing pixel, from its own cell, the one to its left and the one above."""
        own, left, above = self.holes.touching.T
        return v[left, 0] - v[own, 0] + v[above, 1] - v[own, 1]

    def _cut(self, n: int, x: Array) -> Cut:
        pull, per_gamma, per_mu, per_weight, reach, per_reach = self.factors
        (p, v), columns = self.split(x), BLOCK * self.channels
        a = np.clip(p - pull * self._adjoint(v), 0, self.holes.top.astype(self.dtype))
        self.values[: len(a)] = a
        # b* projects v + La/μ onto the unit balls. The spare cell's dual stays zero.
        point = v[:-1] * per_weight + self._differences(self.values) * per_mu
        s_v = np.zeros_like(v)
        s_v[:-1] = reach * (v[:-1] * per_weight - _shrink(point) * point)
        s_p = (p - a) * per_gamma - per_reach * self._adjoint(s_v)
        phi = self.violation(exact.dot(p - a, s_p, columns), exact.dot(s_v, s_v, 2 * columns))
        return Cut(np.concatenate([s_p, s_v], axis=None), phi)

    def bounds(self, x: Array) -> tuple[float, float]:
        """After a cut at x: a lower bound on the cells' least TV, and their TV at `filling()`.

        In float64. Any b* in the unit balls gives TV(p) >= <b*, Lp>; minimise that over the box.
        """
        a, v = self.filling().astype(float), self.split(x)[1].astype(float)
        La = self._differences(np.concatenate([a, self.holes.rim]))
        point = v[:-1] * (1 / self.weight) + La * (1 / self.mu)
        b_star = np.zeros_like(v)
        b_star[:-1] = _shrink(point) * point
        slope = self._adjoint(b_star)
        descent = exact.along(np.minimum(slope * self.holes.top, 0.0) - slope * a, axis=1)
        lower = exact.total(_by_cell(b_star[:-1] * La), BLOCK) + exact.total(descent, BLOCK)
        return lower, exact.total(np.sqrt(_by_cell(La * La)), BLOCK)


def _by_cell(terms: Array) -> Array:
    return exact.along(terms.reshape(len(terms), -1), axis=1)


def _shrink(point: Array) -> Array:
    """The factor that brings each cell's values into the unit ball."""
    return 1 / np.sqrt(np.maximum(_by_cell(point * point), 1))[:, None, None]
