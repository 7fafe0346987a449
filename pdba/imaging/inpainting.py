"""Inpainting for daily use: the tuned Fejér scheme, stopped by a certified duality gap."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdba import checks
from pdba.checks import Array
from pdba.imaging import arrays
from pdba.imaging.hole_cut import HoleCut
from pdba.imaging.holes import Holes, cells_and_rim, halve
from pdba.imaging.kernels import compiled
from pdba.method.loop import Fejer, iterates
from pdba.method.memory import Memory

# (precision, dual weight, steps). Nearly every mask ends in the first stage. Wide holes need
# longer primal steps, and a certificate finer than float32 can give.
STAGES = ((np.float32, 0.06, 1_500), (np.float64, 0.15, 200_000))
SCHEME = Fejer(Memory(), relaxation=lambda n: 1.9)
COARSE_TOL = 0.1  # a coarse level is only a starting point
FAR = 1e15  # in spans of the rim; float32 can still add such values


@dataclass(frozen=True, eq=False)
class Inpainted:
    """`gap` bounds (TV - least TV) / TV, before an integer `image` is rounded."""

    image: Array = field(repr=False)
    gap: float
    iterations: int
    converged: bool


def inpaint(image: Any, missing: Any, *, tol: float = 1e-4, progress: bool = False) -> Inpainted:
    """Fill the pixels where `missing` is true so that the total variation is least.

    The result has the shape and type of `image`, and its known pixels bit for bit.
    """
    tol = checks.number(tol, "tol", "[1e-12, 1]")
    pixels, mask = arrays.checked_real(image, missing)
    result = pixels.copy()
    if not mask.any():
        return Inpainted(result.reshape(np.shape(image)), 0.0, 0, True)
    with _progress_bar(tol) if progress else nullcontext() as show:
        unit, restore = _in_unit_terms(pixels, mask)
        filling, gap, steps = _fill(unit, mask, tol, show)
    result[mask] = restore(filling)
    return Inpainted(result.reshape(np.shape(image)), gap, steps, gap <= tol)


def _in_unit_terms(pixels: Array, missing: Array) -> tuple[Array, Callable[[Array], Array]]:
    """The picture with its rim in [0, 1], and the way back. TV ignores offset and scale."""
    if arrays.in_unit(pixels, missing):
        return pixels, lambda filling: arrays.from_unit(filling, pixels.dtype)
    # The rim sets the scale, so that a far outlier costs no precision. Halves cannot overflow.
    unit = np.where(missing[..., None], 0, pixels).astype(float, copy=False) / 2
    rim = unit[cells_and_rim(missing)[1]]
    low, high = rim.min(axis=0), rim.max(axis=0)
    span = float((high - low).max()) or 1.0
    with np.errstate(over="ignore"):
        unit -= low
        unit /= span

    def restore(filling: Array) -> Array:
        return arrays.rounded(2 * np.clip(filling * span + low, low, high), pixels.dtype)

    return unit.clip(-FAR, FAR, out=unit), restore  # less TV elsewhere only widens the gap


@contextmanager
def _progress_bar(tol: float) -> Iterator[Callable[[float], None]]:
    from tqdm import tqdm  # even a disabled bar starts a thread, which a browser cannot

    with tqdm(total=1.0, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}") as bar:

        def show(gap: float) -> None:  # the gap falls about geometrically
            bar.n = max(bar.n, np.log(min(max(gap, tol), 1.0)) / np.log(tol) if tol < 1 else 1.0)
            bar.set_postfix_str(f"gap {gap:.1e}")

        yield show


def _coarse_start(pixels: Array, missing: Array) -> Array:
    """Values for the missing pixels, from the same problem at half the size."""
    coarse, coarse_missing = halve(pixels, missing)
    if coarse_missing.any():
        coarse[coarse_missing] = _fill(coarse, coarse_missing, COARSE_TOL, None)[0]
    rows, columns = np.nonzero(missing)
    return coarse[rows // 2, columns // 2]


def _fill(
    pixels: Array, missing: Array, tol: float, show: Callable[[float], None] | None
) -> tuple[Array, float, int]:
    """The missing pixels' values, the whole picture's relative gap, and the number of steps."""
    start = _coarse_start(pixels, missing)
    holes = Holes(pixels, missing)
    fixed, cells = holes.fixed_variation(pixels, missing), len(holes.ends)
    best = p = holes.stretch(start)
    v: Array = np.zeros((cells + 1, 2, pixels.shape[2]), np.float32)
    lower, upper, steps = 0.0, np.inf, 0
    kernels = compiled("holes")
    make_cut = kernels.CompiledHoleCut if kernels else HoleCut
    for dtype, weight, budget in STAGES:
        cut, next_check = make_cut(holes, dtype, weight), 0
        for n, (vectors, _, _), _ in iterates(SCHEME, cut.start(p, v)):
            stuck = vectors.phi == 0 or vectors.G[-1, -1] == 0
            if n < next_check and not stuck:
                continue
            below, above = cut.bounds(vectors.x)
            if above < upper:
                upper, best = above, cut.filling()
            lower = max(lower, below)
            # Against the whole of a large picture, a small hole would pass unfilled.
            scale = min(fixed + upper, 10 * upper + 1e-3 * cells)
            strict_gap = max(upper - lower, 0.0) / scale if scale else 0.0
            if show:
                show(strict_gap)
            if strict_gap <= tol or stuck or n >= budget:
                break
            # A certificate costs about two steps, so ask for it less often far from the end.
            wait = 5 if strict_gap < 2 * tol else 15 if strict_gap < 20 * tol else 30
            next_check = n + max(n // 30, wait)
        steps += n
        if strict_gap <= tol:
            break
        p, weighted_v = cut.split(vectors.x)
        v = weighted_v / weight
    gap = max(upper - lower, 0.0) / (fixed + upper) if upper else 0.0
    return holes.unstretch(best), gap, steps
