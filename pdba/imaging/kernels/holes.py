"""`HoleCut`, compiled, with the Fejér step and the inner products fused in.

The tuple `channels` stands for their number: the compiler knows its length, and unrolls over it.
"""

import math
from typing import Self

import numpy as np

from pdba.checks import Array
from pdba.imaging.hole_cut import BLOCK, HoleCut
from pdba.imaging.kernels.jit import index, inlined, kernel
from pdba.method.vectors import Move, Vectors


class CompiledHoleCut(HoleCut):
    def _vectors(self, x: Array) -> Vectors:
        return FusedVectors(self, x)

    def bounds(self, x: Array) -> tuple[float, float]:
        holes, values = self.holes, np.concatenate([self.filling(), self.holes.rim], axis=None)
        return _bounds(
            x[self.primal_size :], values, holes.top, holes.ends, holes.touching,
            (0,) * self.channels, 1 / self.mu, 1 / self.weight,
        )  # fmt: skip


class FusedVectors:
    """For the Fejér scheme without memory, in place. It measures neither the step nor x."""

    step = length = math.nan

    def __init__(self, cut: HoleCut, x: Array) -> None:
        self.x, self.G, self.phi = x, np.zeros((2, 2)), 0.0
        self._cut, self._s = cut, np.zeros_like(x)
        self._top = np.tile(cut.holes.top.astype(x.dtype), BLOCK)

    def advance(self, n: int, move: Move) -> Self:
        cut, amount = self._cut, self.x.dtype.type(move.amounts[-1] if move.amounts else 0)
        gap_times_s_p, s_p_squared, s_v_squared = _advance(
            self.x, self._s, amount, cut.values.ravel(), self._top, cut.holes.ends,
            cut.holes.touching, (0,) * cut.channels, cut.factors,
        )  # fmt: skip
        self.phi, self.G[1, 1] = (
            cut.violation(gap_times_s_p, s_v_squared),
            s_p_squared + s_v_squared,
        )
        return self


@inlined
def _starts(table: Array, i: int, stride: int) -> tuple[int, int, int]:
    """Where the three entries that row i of an index table points to begin."""
    return table[i, 0] * index(stride), table[i, 1] * index(stride), table[i, 2] * index(stride)


@inlined
def _adjoint(v: Array, cells: tuple[int, int, int], c: int, count: int) -> float:
    (own, left, above), across, down = cells, index(c), index(count + c)
    return v[left + across] - v[own + across] + v[above + down] - v[own + down]


@inlined
def _gather_adjoint(v: Array, touching: Array, count: int, out: Array) -> None:
    for i in range(len(touching)):
        cells = _starts(touching, i, 2 * count)
        for c in range(count):
            out[i * count + c] = _adjoint(v, cells, c, count)


@inlined
def _differences(values: Array, pixels: tuple[int, int, int], c: int) -> tuple[float, float]:
    (here, right, below), channel = pixels, index(c)
    value = values[here + channel]
    return values[right + channel] - value, values[below + channel] - value


@inlined
def _move(x: Array, amount: float, s: Array) -> None:
    for j in range(x.size):
        x[j] += amount * s[j]


@inlined
def _in_order(by_column: Array) -> float:
    total = 0.0
    for value in by_column:
        total += value
    return total


@kernel
def _advance(
    x: Array, s: Array, amount: float, a: Array, top: Array, ends: Array, touching: Array,
    channels: tuple[int, ...], factors: tuple[float, ...],
) -> tuple[float, float, float]:  # fmt: skip
    """Gathers go through the index tables; the arithmetic between them runs on whole vectors.

    `top` repeats each channel's upper bound over a block.
    """
    pull, per_gamma, per_mu, per_weight, reach, per_reach = factors
    count, real = len(channels), x.dtype.type
    one, size, primal = real(1), 2 * count, len(touching) * count
    p, v, s_p, s_v = x[:primal], x[primal:], s[:primal], s[primal:]
    moved = 0  # x moves just ahead of its use, while it is in the cache
    for first in range(0, len(touching), BLOCK):
        lost = touching[first : first + BLOCK]
        old, new = p[first * count :], a[first * count : (first + len(lost)) * count]
        needed = (int(lost[-1, 0]) + 1) * size if first + BLOCK < len(touching) else v.size
        _move(v[moved:needed], amount, s_v[moved:needed])
        _move(old[: new.size], amount, s_p[first * count :])
        moved = needed
        _gather_adjoint(v, lost, count, new)
        for j in range(new.size):
            value = old[j] - pull * new[j]
            value = value if value > 0 else real(0)
            new[j] = value if value < top[j] else top[j]

    shrink, point = np.empty(BLOCK, x.dtype), np.empty(BLOCK * size, x.dtype)
    s_v_squared = np.zeros(BLOCK * size)
    for first in range(0, len(ends), BLOCK):
        cells = ends[first : first + BLOCK]
        old, new = v[first * size :], s_v[first * size : (first + len(cells)) * size]
        for k in range(len(cells)):
            pixels = _starts(cells, k, count)
            for c in range(count):
                point[k * size + c], point[k * size + count + c] = _differences(a, pixels, c)
        for j in range(new.size):
            point[j] = old[j] * per_weight + point[j] * per_mu
        for k in range(len(cells)):
            squared = real(0)
            for c in range(size):
                squared += point[k * size + c] * point[k * size + c]
            shrink[k] = squared
        for k in range(len(cells)):
            shrink[k] = one / np.sqrt(shrink[k] if shrink[k] > one else one)
        for k in range(len(cells)):
            factor = shrink[k]
            for c in range(size):
                new[k * size + c] = factor
        for j in range(new.size):
            value = reach * (old[j] * per_weight - new[j] * point[j])
            new[j] = value
            s_v_squared[j] += value * value

    gap_times_s_p, s_p_squared = np.zeros(BLOCK * count), np.zeros(BLOCK * count)
    for first in range(0, len(touching), BLOCK):
        lost = touching[first : first + BLOCK]
        here, feasible = p[first * count :], a[first * count :]
        new = s_p[first * count : (first + len(lost)) * count]
        _gather_adjoint(s_v, lost, count, new)
        for j in range(new.size):
            gap = here[j] - feasible[j]
            value = gap * per_gamma - per_reach * new[j]
            new[j] = value
            gap_times_s_p[j] += gap * value
            s_p_squared[j] += value * value
    return _in_order(gap_times_s_p), _in_order(s_p_squared), _in_order(s_v_squared)


@kernel
def _bounds(
    v: Array, values: Array, top: Array, ends: Array, touching: Array,
    channels: tuple[int, ...], per_mu: float, per_weight: float,
) -> tuple[float, float]:  # fmt: skip
    count = len(channels)
    size, b_star, La = 2 * count, np.zeros(v.size), np.empty(2 * count)
    variation, products, descent = np.zeros(BLOCK), np.zeros(BLOCK), np.zeros(BLOCK)
    for k in range(len(ends)):
        pixels = _starts(ends, k, count)
        for c in range(count):
            La[c], La[count + c] = _differences(values, pixels, c)
        at, length, squared, product = size * k, 0.0, 0.0, 0.0
        for c in range(size):
            point = v[at + c] * per_weight + La[c] * per_mu
            b_star[at + c] = point
            squared += point * point
            length += La[c] * La[c]
        shrink = 1 / np.sqrt(max(squared, 1.0))
        for c in range(size):
            b_star[at + c] *= shrink
            product += b_star[at + c] * La[c]
        variation[k % BLOCK] += np.sqrt(length)
        products[k % BLOCK] += product
    for i in range(len(touching)):
        cells, lowered = _starts(touching, i, size), 0.0
        for c in range(count):
            slope = _adjoint(b_star, cells, c, count)
            lowered += min(slope * top[c], 0.0) - slope * values[i * count + c]
        descent[i % BLOCK] += lowered
    return _in_order(products) + _in_order(descent), _in_order(variation)
