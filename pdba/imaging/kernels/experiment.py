"""`Vectors.advance` for the paper's experiment, in one trip through memory.

It moves row i + 1 of x, cuts at row i, and writes the new normal over the one just used up. Each
operation is that of `Experiment.cut` and `PlainVectors.advance`, in the same order, so the bits
are theirs. Every line is padded with zeros, which stay zero.
"""

import math
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from pdba.checks import Array
from pdba.imaging.experiment import DOWN, Experiment, P
from pdba.imaging.kernels.jit import inlined, kernel
from pdba.imaging.kernels.lanes import (
    LANES,
    Lanes,
    larger,
    load,
    prefetch,
    shift_left,
    shift_right,
    smaller,
    sqrt,
    store,
)
from pdba.method.cut import Cut
from pdba.method.vectors import Move

AHEAD = 32 * LANES  # how far in advance to ask for memory
Pair: TypeAlias = tuple[Array, Array]
# The sums. u is x₀ - x, r the remembered normal, d is p - a, and e is Lp - b.
STEP2, X2, UU, UR, US, RR, RS, SS, DD, EE = SUMS = range(10)


def _padded(array: Array) -> Array:
    """A copy whose lines end in LANES zeros or more, and each start a cache line."""
    *others, width = array.shape
    shape = (*others, math.ceil(width / LANES + 1) * LANES)
    raw = np.zeros(math.prod(shape) + LANES)
    padded = raw[-raw.ctypes.data // raw.itemsize % LANES :][: math.prod(shape)].reshape(shape)
    padded[..., :width] = array
    return padded


class Lines(NamedTuple):
    """What a pass works on, beside x and the normals."""

    y: Array
    known: Array
    inner: Array  # 1 where there is a pixel to the right
    sums: Array  # an accumulator for each sum and column
    shrink: Array  # what brings L₂p + μv₂ into the ball of radius μ
    d: Array  # for even rows, and for odd ones
    e_down: Array  # the same
    e_across: Array  # in its second line; the first gives it a zero on its left

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        _, channels, width = experiment.y.shape
        shapes = [(len(SUMS),), (), (2, channels), (2, channels), (2,)]
        given = [experiment.y, experiment.known, np.arange(width) < width - 1]
        return cls(*map(_padded, given + [np.zeros((*shape, width)) for shape in shapes]))


def _interleaved(x: Array) -> Array:
    """Padded, with the four parts taking turns every LANES columns: one stream, not four."""
    padded = _padded(x)
    height, channels, parts, _ = padded.shape
    by_part = padded.reshape(height, channels, parts, -1, LANES)
    padded[:] = by_part.swapaxes(2, 3).reshape(padded.shape)
    return padded


def _plain(interleaved: Array, width: int) -> Array:
    height, channels, parts, _ = interleaved.shape
    by_part = interleaved.reshape(height, channels, -1, parts, LANES).swapaxes(2, 3)
    return by_part.reshape(interleaved.shape)[..., :width]


class FusedVectors:
    """For C0 to C3. It works in place."""

    def __init__(self, experiment: Experiment) -> None:
        self._steps, self._shape, self._lines = (
            lambda n: (experiment.gamma(n), experiment.mu(n)),
            experiment.x0.shape,
            Lines.of(experiment),
        )
        self._x = _interleaved(experiment.x0)
        self._r, self._s = (_padded(np.zeros(self._shape)) for _ in range(2))
        self.G, self.phi, self.step, self.length = np.zeros((0, 0)), 0.0, 0.0, 0.0

    @property
    def x(self) -> Array:
        return _plain(self._x, self._shape[3])

    def advance(self, n: int, move: Move) -> Self:
        gamma, mu = self._steps(n)
        of_u, *of_r, of_s = move.amounts or (0.0, 0.0)
        keeps_u = 0 in move.keep
        # Where there is no r, s stands in for it, which costs no memory traffic.
        before = self._r if of_r or keeps_u else self._s, self._s
        if move.keep and not keeps_u:  # C1: s stays where it is, as the next r
            self._r, self._s = self._s, self._r
        after = self._r if move.keep else self._s, self._s
        step2, x2, uu, ur, us, rr, rs, ss, dd, ee = _advance(
            self._x, before, after, self._lines, (0,) * self._shape[1],
            (of_u, of_r[0] if of_r else 0.0, of_s), keeps_u, move.tau, gamma, mu,
        ).tolist()  # fmt: skip
        if move.keep:
            rr = rr if keeps_u else self.G.item(-1, -1)
            self.G = np.array([[uu, ur, us], [ur, rr, rs], [us, rs, ss]])
        else:
            self.G = np.array([[uu, us], [us, ss]])
        self.phi, self.step, self.length = dd / gamma + ee / mu, math.sqrt(step2), math.sqrt(x2)
        return self

    def cut(self, n: int, x: Array) -> Cut:
        """`Experiment.cut`, for a caller that keeps x and the normals itself."""
        self._x = _interleaved(x.reshape(self._shape))
        self.advance(n, Move())
        return Cut(_plain(self._s, self._shape[3]).flatten(), self.phi)


@kernel
def _advance(
    x: Array, before: Pair, after: Pair, lines: Lines, channels: tuple[int, ...],
    amounts: tuple[float, float, float], keeps_u: bool, tau: float, gamma: float, mu: float,
) -> Array:  # fmt: skip
    """`before` and `after` are (r, s). The compiler knows the length of `channels`, and unrolls."""
    height, count = len(x), len(channels)
    lines.sums[:], lines.e_down[:] = 0.0, 0.0
    for i in range(-1, height):
        if i + 1 < height:
            for c in range(count):
                _move(x, before, lines, i + 1, c, amounts, keeps_u, tau)
                _primal_gap(x, lines, i + 1, c, gamma)
        if i >= 0:
            _shrink(x, lines, i, count, mu)
            for c in range(count):
                _dual_gap(x, lines, i, c, mu)
                _normal(x, after, lines, i, c, 1 / gamma, 1 / mu)
    totals = np.zeros(len(lines.sums))
    for j in range(x.shape[3]):
        for name in range(len(totals)):
            totals[name] += lines.sums[name, j]
    return totals


@inlined
def _place(x: Array, i: int, c: int) -> tuple[int, int, int]:
    """A line's length, where y's line (i, c) starts, and how far on the one below it does.

    In x, both are four times as far. Below the last row is that row itself.
    """
    height, channels, _, line = x.shape
    return line, (i * channels + c) * line, channels * line if i + 1 < height else 0


@inlined
def _in_two_rows(x: Array, i: int, c: int) -> int:
    """Where line (i, c) starts in `d` and `e_down`."""
    return (i % 2 * x.shape[1] + c) * x.shape[3]


@inlined
def _differences(p: Array, at: int, below: int, inner: Lanes) -> tuple[Lanes, Lanes]:
    here = load(p, at)
    return inner * (load(p, at + 1) - here), load(p, at + below) - here


@inlined
def _anchor(y: Array, at: int, below: int, inner: Lanes) -> tuple[Lanes, ...]:
    """x₀ = (y, y, L₂y) is rebuilt from y, which is a quarter of the memory to read."""
    across, down = _differences(y, at, below, inner)
    return load(y, at), load(y, at), across, down


@inlined
def _add(sums: Array, at: int, terms: tuple[Lanes, ...]) -> None:
    total = load(sums, at)
    for term in terms:
        total += term
    store(sums, at, total)


@inlined
def _add_products(sums: Array, at: int, left: tuple[Lanes, ...], right: tuple[Lanes, ...]) -> None:
    _add(sums, at, (left[0] * right[0], left[1] * right[1], left[2] * right[2], left[3] * right[3]))


@inlined
def _load_parts(x: Array, at: int) -> tuple[Lanes, ...]:
    return load(x, at), load(x, at + LANES), load(x, at + 2 * LANES), load(x, at + 3 * LANES)


@inlined
def _store_parts(x: Array, at: int, parts: tuple[Lanes, ...]) -> None:
    for part in range(4):
        store(x, at + part * LANES, parts[part])


@inlined
def _plus(a: tuple[Lanes, ...], amount: float, b: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    return a[0] + amount * b[0], a[1] + amount * b[1], a[2] + amount * b[2], a[3] + amount * b[3]


@inlined
def _move(
    x: Array, normals: Pair, lines: Lines, i: int, c: int,
    amounts: tuple[float, float, float], keeps_u: bool, tau: float,
) -> None:  # fmt: skip
    (r, s), (of_u, of_r, of_s), sums = normals, amounts, lines.sums
    line, start, below = _place(x, i, c)
    for j in range(0, line - LANES, LANES):
        at = 4 * (start + j)
        prefetch(lines.y, start + j + below + AHEAD // 4)
        for ahead in range(at + AHEAD, at + AHEAD + 4 * LANES, LANES):
            prefetch(x, ahead)
            prefetch(r, ahead)
            prefetch(s, ahead)
        old = _load_parts(x, at)
        u = _plus(_anchor(lines.y, start + j, below, load(lines.inner, j)), -1.0, old)
        change = of_u * u[0], of_u * u[1], of_u * u[2], of_u * u[3]
        change = _plus(_plus(change, of_r, _load_parts(r, at)), of_s, _load_parts(s, at))
        new = _plus(old, 1.0, change)
        _store_parts(x, at, new)
        _add_products(sums, STEP2 * line + j, change, change)
        _add_products(sums, X2 * line + j, new, new)
        if keeps_u:
            kept = _plus(u, -tau, change)
            _store_parts(r, at, kept)
            _add_products(sums, RR * line + j, kept, kept)


@inlined
def _primal_gap(x: Array, lines: Lines, i: int, c: int, gamma: float) -> None:
    line, start, _ = _place(x, i, c)
    above, has_above = _place(x, max(i - 1, 0), c)[1], 1.0 if i else 0.0
    v_before = load(lines.inner, line - LANES)  # zeros
    for j in range(0, line - LANES, LANES):
        p, v_data, v_across, v_down = _load_parts(x, 4 * (start + j))
        v_left, v_before = shift_right(v_before, v_across), v_across
        v_above = has_above * load(x, 4 * (above + j) + DOWN * LANES)
        pull = load(lines.known, i * line + j) * v_data + ((v_left - v_across) + (v_above - v_down))
        a = smaller(larger(p - gamma * pull, 0.0), 1.0)
        store(lines.d, _in_two_rows(x, i, c) + j, p - a)


@inlined
def _dual_point(x: Array, lines: Lines, i: int, c: int, j: int, mu: float) -> tuple[Lanes, ...]:
    """z = L₂p + μv₂, across and down, and then μv₂."""
    _, start, below = _place(x, i, c)
    at = 4 * (start + j)
    p, _, v_across, v_down = _load_parts(x, at)
    across = load(lines.inner, j) * (shift_left(p, load(x, at + 4 * LANES)) - p)
    down, v_across, v_down = load(x, at + 4 * below) - p, mu * v_across, mu * v_down
    return across + v_across, down + v_down, v_across, v_down


@inlined
def _shrink(x: Array, lines: Lines, i: int, channels: int, mu: float) -> None:
    for j in range(0, x.shape[3] - LANES, LANES):
        z = _dual_point(x, lines, i, 0, j, mu)
        squared = z[0] * z[0] + z[1] * z[1]
        for c in range(1, channels):
            z = _dual_point(x, lines, i, c, j, mu)
            squared += z[0] * z[0] + z[1] * z[1]
        store(lines.shrink, j, mu / sqrt(larger(squared, mu * mu)))


@inlined
def _dual_gap(x: Array, lines: Lines, i: int, c: int, mu: float) -> None:
    line = x.shape[3]
    for j in range(0, line - LANES, LANES):
        z_across, z_down, v_across, v_down = _dual_point(x, lines, i, c, j, mu)
        shrink = load(lines.shrink, j)
        store(lines.e_across, line + j, shrink * z_across - v_across)
        store(lines.e_down, _in_two_rows(x, i, c) + j, shrink * z_down - v_down)


@inlined
def _normal(
    x: Array, normals: Pair, lines: Lines, i: int, c: int, per_gamma: float, per_mu: float
) -> None:
    (r, s), sums = normals, lines.sums
    line, start, below = _place(x, i, c)
    now, other = _in_two_rows(x, i, c), _in_two_rows(x, i + 1, c)
    for j in range(0, line - LANES, LANES):
        at, inner, known = 4 * (start + j), load(lines.inner, j), load(lines.known, i * line + j)
        here, x0 = _load_parts(x, at), _anchor(lines.y, start + j, below, inner)
        d = load(lines.d, now + j)
        d_across, d_down = _differences(lines.d, now + j, other - now if below else 0, inner)
        e_data = known * here[P] - x0[P]
        e_across, e_left = load(lines.e_across, line + j), load(lines.e_across, line + j - 1)
        e_down, e_above = load(lines.e_down, now + j), load(lines.e_down, other + j)
        s_p = d * per_gamma + (e_data + ((e_left - e_across) + (e_above - e_down))) * per_mu
        normal = s_p, known * d - e_data, d_across - e_across, d_down - e_down

        u, kept = _plus(x0, -1.0, here), _load_parts(r, at)
        _store_parts(s, at, normal)
        _add(sums, DD * line + j, (d * d,))
        _add(sums, EE * line + j, (e_data * e_data + e_across * e_across + e_down * e_down,))
        _add_products(sums, UU * line + j, u, u)
        _add_products(sums, UR * line + j, u, kept)
        _add_products(sums, US * line + j, u, normal)
        _add_products(sums, RS * line + j, kept, normal)
        _add_products(sums, SS * line + j, normal, normal)
