"""`HoleCut`, compiled, with the Fejér step and the inner products in the same pass.

The work is done a block at a time. Reading through an index table cannot be vectorised, so it has
loops of its own, and the arithmetic between them runs on whole vectors. All arrays are flat.
"""

import math
from typing import Self, TypeAlias

import numpy as np

from pdba.checks import Array
from pdba.imaging.hole_cut import BLOCK, HoleCut
from pdba.imaging.kernels.jit import Channels, index, inlined, kernel, total
from pdba.method.vectors import Move, Vectors

Starts: TypeAlias = tuple[int, int, int]


class CompiledHoleCut(HoleCut):
    def _vectors(self, x: Array) -> Vectors:
        return FusedVectors(self, x)

    def bounds(self, x: Array) -> tuple[float, float]:
        holes = self.holes
        return _bounds(
            x[self.a.size :],
            np.concatenate([self.a, holes.rim], axis=None),
            holes.top,
            holes.ends,
            holes.touching,
            (0,) * self.channels,
            1 / self.mu,
            1 / self.weight,
        )


class FusedVectors:
    """For the Fejér scheme without memory. It works in place, and measures neither length."""

    step = length = math.nan

    def __init__(self, cut: HoleCut, x: Array) -> None:
        self.x = x
        self.G = np.zeros((2, 2))
        self.phi = 0.0
        self._cut = cut
        self._s = np.zeros_like(x)
        self._top = np.tile(cut.holes.top.astype(x.dtype), BLOCK)

    def advance(self, n: int, move: Move) -> Self:
        cut = self._cut
        amount = move.amounts[-1] if move.amounts else 0
        gap_times_s_p, s_p_squared, s_v_squared = _advance(
            self.x,
            self._s,
            cut.dtype(amount),
            cut.values.ravel(),
            self._top,
            cut.holes.ends,
            cut.holes.touching,
            (0,) * cut.channels,
            cut.factors,
        )
        self.phi = cut.violation(gap_times_s_p, s_v_squared)
        self.G[1, 1] = s_p_squared + s_v_squared
        return self


@kernel
def _advance(
    x: Array,
    s: Array,
    amount: float,
    values: Array,
    top: Array,
    ends: Array,
    touching: Array,
    channels: Channels,
    factors: tuple[float, ...],
) -> tuple[float, float, float]:
    """Add `amount` * s to x, and cut there. Returns <p - a, s_p>, ‖s_p‖² and ‖s_v‖².

    The new a and s are written into `values` and `s`. `top` is the upper bounds of one block.
    """
    primal_step, dual_step, per_gamma, per_mu, per_weight, per_dual_step = factors
    real = x.dtype.type  # a plain number would turn float32 into float64
    per_pixel = len(channels)
    per_cell = 2 * per_pixel
    primal_size = len(touching) * per_pixel
    p = x[:primal_size]
    v = x[primal_size:]
    s_p = s[:primal_size]
    s_v = s[primal_size:]

    # a = clip(p - γL*v). Each piece of x moves just before its use, while it is in the cache.
    moved = 0
    for first in range(0, len(touching), BLOCK):
        cells = touching[first : first + BLOCK]
        block = slice(first * per_pixel, (first + len(cells)) * per_pixel)
        is_last = first + BLOCK >= len(touching)
        needed = v.size if is_last else (int(cells[-1, 0]) + 1) * per_cell
        _move(v[moved:needed], amount, s_v[moved:needed])
        moved = needed
        p_block = p[block]
        _move(p_block, amount, s_p[block])
        a = values[block]
        _gather_adjoint(v, cells, per_pixel, a)
        for j in range(a.size):
            value = p_block[j] - primal_step * a[j]
            value = value if value > 0 else real(0)
            a[j] = value if value < top[j] else top[j]

    # s_v = dual_step (v - b*), where b* projects the point v + La/μ onto the unit balls.
    point = np.empty(BLOCK * per_cell, x.dtype)
    shrink = np.empty(BLOCK, x.dtype)
    s_v_squared = np.zeros(point.size)
    for first in range(0, len(ends), BLOCK):
        pixels = ends[first : first + BLOCK]
        count = len(pixels)
        block = slice(first * per_cell, (first + count) * per_cell)
        v_block = v[block]
        out = s_v[block]
        for k in range(count):
            starts = _starts(pixels, k, per_pixel)
            for c in range(per_pixel):
                at = k * per_cell + c
                point[at], point[at + per_pixel] = _differences(values, starts, c)
        for j in range(out.size):
            point[j] = v_block[j] * per_weight + point[j] * per_mu
        for k in range(count):
            squared = real(0)
            for j in range(per_cell):
                value = point[k * per_cell + j]
                squared += value * value
            shrink[k] = squared
        for k in range(count):
            shrink[k] = real(1) / np.sqrt(shrink[k] if shrink[k] > real(1) else real(1))
        for k in range(count):  # `out` holds each value's factor, until the next loop
            factor = shrink[k]
            for j in range(per_cell):
                out[k * per_cell + j] = factor
        for j in range(out.size):
            value = dual_step * (v_block[j] * per_weight - out[j] * point[j])
            out[j] = value
            s_v_squared[j] += value * value

    # s_p = (p - a)/γ + L*(b* - v).
    gap_times_s_p = np.zeros(top.size)
    s_p_squared = np.zeros(top.size)
    for first in range(0, len(touching), BLOCK):
        block = slice(first * per_pixel, (first + BLOCK) * per_pixel)
        p_block = p[block]
        a = values[block]
        out = s_p[block]
        _gather_adjoint(s_v, touching[first : first + BLOCK], per_pixel, out)
        for j in range(out.size):
            gap = p_block[j] - a[j]
            value = gap * per_gamma - per_dual_step * out[j]
            out[j] = value
            gap_times_s_p[j] += gap * value
            s_p_squared[j] += value * value
    return total(gap_times_s_p), total(s_p_squared), total(s_v_squared)


@kernel
def _bounds(
    v: Array,
    values: Array,
    top: Array,
    ends: Array,
    touching: Array,
    channels: Channels,
    per_mu: float,
    per_weight: float,
) -> tuple[float, float]:
    """The lower and upper bounds of `HoleCut.bounds`."""
    per_pixel = len(channels)
    per_cell = 2 * per_pixel
    b_star = np.zeros(v.size)
    La = np.empty(per_cell)
    variation, products, descents = np.zeros((3, BLOCK))
    for k in range(len(ends)):
        pixels = _starts(ends, k, per_pixel)
        for c in range(per_pixel):
            La[c], La[per_pixel + c] = _differences(values, pixels, c)
        at = k * per_cell
        La_squared = point_squared = product = 0.0
        for j in range(per_cell):
            point = v[at + j] * per_weight + La[j] * per_mu
            b_star[at + j] = point
            point_squared += point * point
            La_squared += La[j] * La[j]
        shrink = 1 / np.sqrt(max(point_squared, 1.0))
        for j in range(per_cell):
            b_star[at + j] *= shrink
            product += b_star[at + j] * La[j]
        variation[k % BLOCK] += np.sqrt(La_squared)
        products[k % BLOCK] += product

    for i in range(len(touching)):
        cells = _starts(touching, i, per_cell)
        descent = 0.0
        for c in range(per_pixel):
            slope = _adjoint(b_star, cells, c, per_pixel)
            descent += min(slope * top[c], 0.0) - slope * values[i * per_pixel + c]
        descents[i % BLOCK] += descent
    return total(products) + total(descents), total(variation)


@inlined
def _starts(table: Array, i: int, size: int) -> Starts:
    """Where the three pixels or cells in row i of an index table begin, if each has this size."""
    size = index(size)
    return table[i, 0] * size, table[i, 1] * size, table[i, 2] * size


@inlined
def _adjoint(v: Array, cells: Starts, c: int, per_pixel: int) -> float:
    """L*v in channel c of the pixel that these cells touch."""
    own, left, above = cells
    across = index(c)
    down = index(per_pixel + c)
    return v[left + across] - v[own + across] + v[above + down] - v[own + down]


@inlined
def _gather_adjoint(v: Array, touching: Array, per_pixel: int, out: Array) -> None:
    """Write L*v at these pixels into `out`."""
    for i in range(len(touching)):
        cells = _starts(touching, i, 2 * per_pixel)
        for c in range(per_pixel):
            out[i * per_pixel + c] = _adjoint(v, cells, c, per_pixel)


@inlined
def _differences(values: Array, pixels: Starts, c: int) -> tuple[float, float]:
    """A cell's differences in channel c, across and down."""
    here, right, below = pixels
    channel = index(c)
    value = values[here + channel]
    return values[right + channel] - value, values[below + channel] - value


@inlined
def _move(x: Array, amount: float, s: Array) -> None:
    for j in range(x.size):
        x[j] += amount * s[j]
