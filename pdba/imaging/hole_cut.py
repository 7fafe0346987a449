"""The cut that `inpaint` uses, and bounds on the least total variation (TV).

The problem is min f(p) + g(Lp). Here p is the missing pixels, f keeps them in the box [0, top], L
takes the cells' differences, and g adds their norms. The cut is the *sequential* one of
docs/method.md, in which b is computed from La in place of Lp.

x is (p, weight * v), pixel by pixel with the channels together. This is the version in NumPy.
`kernels/holes.py` does the same operations, compiled, and gives the same bits.
"""

from typing import Any

import numpy as np

from pdba.checks import Array
from pdba.imaging import exact
from pdba.imaging.holes import Holes
from pdba.method.cut import Cut
from pdba.method.vectors import PlainVectors, Vectors

# The kernel works on this many pixels at a time, whose intermediate values fit in the fastest
# cache. A sum has an accumulator for each value of a block, so another size gives other bits.
BLOCK = 256
L_NORM_SQUARED = 8  # a bound on ‖L‖², for differences in two directions
WEIGHT_OVER_GAMMA = 3  # about ‖L‖


class HoleCut:
    """The cut in the precision `dtype`. A larger dual `weight` gives a larger primal step size."""

    def __init__(self, holes: Holes, dtype: Any, weight: float) -> None:
        self.holes = holes
        self.dtype = dtype
        self.weight = weight
        self.channels = len(holes.top)
        gamma = weight / WEIGHT_OVER_GAMMA
        self.mu = weight * L_NORM_SQUARED / WEIGHT_OVER_GAMMA  # μ = γ‖L‖²
        # The steps in terms of x. For example, s_v = (b - La) / weight = dual_step (v - b*).
        primal_step = gamma / weight
        self.dual_step = self.mu / weight
        inverses = 1 / np.array([gamma, self.mu, weight, self.dual_step])
        self.factors = tuple(dtype([primal_step, self.dual_step, *inverses]))
        # The last cut's a, followed by the rim: a feasible picture, in the numbering of `Holes`.
        self.values = np.pad(holes.rim.astype(dtype), ((holes.count, 0), (0, 0)))
        self.a = self.values[: holes.count]

    def start(self, p: Array, v: Array) -> Vectors:
        return self._vectors(np.concatenate([p, self.weight * v], axis=None, dtype=self.dtype))

    def _vectors(self, x: Array) -> Vectors:
        return PlainVectors(self._cut, x, None, self._dot)

    def split(self, x: Array) -> tuple[Array, Array]:
        """Views of p and of weight * v."""
        p = x[: self.a.size].reshape(self.a.shape)
        v = x[self.a.size :].reshape(-1, 2, self.channels)
        return p, v

    def violation(self, gap_times_s_p: float, s_v_squared: float) -> float:
        """φ = <p - a, s_p> + μ‖b* - v‖²."""
        dual_term = self.mu * s_v_squared / (self.dual_step * self.dual_step)
        return max(gap_times_s_p + dual_term, 0.0)

    def _dot(self, left: Array, right: Array) -> float:
        primal, dual = self.split(left * right)
        return _total(primal) + _total(dual)

    def _differences(self, values: Array) -> Array:
        """La at each cell, across and down."""
        here, right, below = values[self.holes.ends.T]
        return np.stack([right - here, below - here], axis=1)

    def _adjoint(self, v: Array) -> Array:
        """L*v at each missing pixel, from its own cell, the one to its left and the one above."""
        own, left, above = self.holes.touching.T
        return v[left, 0] - v[own, 0] + v[above, 1] - v[own, 1]

    def _cut(self, n: int, x: Array) -> Cut:
        primal_step, dual_step, per_gamma, per_mu, per_weight, per_dual_step = self.factors
        p, weighted_v = self.split(x)
        top = self.holes.top.astype(self.dtype)
        self.a[:] = np.clip(p - primal_step * self._adjoint(weighted_v), 0, top)
        gap = p - self.a

        v = weighted_v[:-1] * per_weight  # the last cell is the spare one, which stays zero
        b_star = _project(v + self._differences(self.values) * per_mu)
        s_v = np.zeros_like(weighted_v)
        s_v[:-1] = dual_step * (v - b_star)
        s_p = gap * per_gamma - per_dual_step * self._adjoint(s_v)
        phi = self.violation(_total(gap * s_p), _total(s_v * s_v))
        return Cut(np.concatenate([s_p, s_v], axis=None), phi)

    def bounds(self, x: Array) -> tuple[float, float]:
        """After a cut at x: a lower bound on the cells' least TV, and their TV at a. In float64.

        Any b* in the unit balls gives TV(h) ≥ <b*, Lh> = <b*, La> + <L*b*, h - a> for every h.
        The lower bound is the least value of that over the box.
        """
        La = self._differences(np.concatenate([self.a, self.holes.rim]))
        b_star = self.split(x)[1].astype(float)
        b_star[:-1] = _project(b_star[:-1] * (1 / self.weight) + La * (1 / self.mu))
        slope = self._adjoint(b_star)
        descent = np.minimum(slope * self.holes.top, 0.0) - slope * self.a
        lower = _total(_by_pixel(b_star[:-1] * La)) + _total(_by_pixel(descent))
        upper = _total(np.sqrt(_by_pixel(La * La)))
        return lower, upper


def _total(terms: Array) -> float:
    """The sum of all the terms, in the kernel's order. The first axis runs over pixels."""
    return exact.total(terms, BLOCK * terms[0].size)


def _by_pixel(terms: Array) -> Array:
    """The sum of each pixel's terms."""
    return exact.along(terms.reshape(len(terms), -1), axis=1)


def _project(point: Array) -> Array:
    """The projection of each cell's values onto the unit ball."""
    norms = np.sqrt(np.maximum(_by_pixel(point * point), 1))
    return 1 / norms[:, None, None] * point
