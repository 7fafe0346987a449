"""Fill the missing pixels of a picture, by minimising its total variation (TV).

This is the inpainter for daily use. It runs the Fejér scheme on the holes alone, from the solution
at half the size, until a duality gap shows that the TV is nearly the least.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pdba import checks
from pdba.checks import Array
from pdba.imaging import arrays
from pdba.imaging.hole_cut import HoleCut
from pdba.imaging.holes import Holes, cells_and_rim, halve, value_range
from pdba.imaging.kernels import compiled
from pdba.method.loop import Fejer, iterates
from pdba.method.memory import Memory

# These constants were chosen for speed. The gap is a true bound at any values of them, but other
# values give other bits.

# Each stage is (precision, dual weight, most iterations). Nearly every mask ends in the first.
# Wide holes need a larger primal step size, and a finer certificate than float32 can give.
STAGES = ((np.float32, 0.06, 1_500), (np.float64, 0.15, 200_000))
RELAXATION = 1.9  # λ, close to its limit of 2
COARSE_TOL = 0.1  # the solution at half the size is only a starting point

# Against the TV of a large picture, a small hole would pass unfilled. So the stopping rule
# measures the gap against at most this multiple of the TV around the holes, plus a floor for flat
# surroundings. Smaller values fill small holes more accurately, and take longer.
LOCAL_TV_FACTOR = 10
TV_FLOOR_PER_CELL = 1e-3

# The bounds cost about two iterations, so they are computed less often far from the end. Each
# pair is (gap / tol is below this, iterations until the next check).
CHECK_INTERVALS = ((2, 5), (20, 15))
LONGEST_INTERVAL = 30
CHECK_GROWTH = 30  # except that a long run may wait for n / CHECK_GROWTH iterations

OUTLIER_LIMIT = 1e15  # times the rim's range; float32 can still add such values


@dataclass(frozen=True, eq=False)
class Inpainted:
    """The result of `inpaint`.

    Attributes
    ----------
    image : ndarray
        The filled picture, with the shape and type of the input, and its known pixels bit for bit.
    gap : float
        A proven upper bound on (TV - least TV) / TV, before an integer `image` is rounded.
    iterations : int
        The number of iterations on the picture at its full size.
    converged : bool
        Whether `gap` is at most `tol`.

    Examples
    --------
    >>> import pdba
    >>> result = pdba.inpaint([[0.5, 0.0, 0.5]], [[False, True, False]])
    >>> result.image, result.gap, result.converged
    (array([[0.5, 0.5, 0.5]]), 0.0, True)
    """

    image: Array = field(repr=False)
    gap: float
    iterations: int
    converged: bool


def inpaint(
    image: ArrayLike, missing: ArrayLike, *, tol: float = 1e-4, progress: bool = False
) -> Inpainted:
    """Fill the missing pixels of a picture so that its total variation is least.

    The total variation (TV) is the sum over pixels of the Euclidean norm of the differences to the
    right and downwards, in all channels together. It suits scratches, text and scattered pixels,
    and fills a wide hole with flat patches. The result has the same bits on every machine.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        Floats or integers, in any units. Values at missing pixels are ignored, and may be NaN.
        The hidden values of a masked array are ignored too. They stay hidden in the result,
        except at missing pixels.
    missing : array_like, shape (H, W)
        True or non-zero where a pixel is missing. Hidden entries of a masked array count as false.
    tol : float, default 1e-4
        The relative duality gap to reach, from 1e-12 to 1.
    progress : bool, default False
        Whether to show a progress bar.

    Returns
    -------
    Inpainted
        It has the filled `image`, the `gap` that was reached, the number of `iterations`, and
        `converged`, which is false if the gap stayed above `tol`. The input is not changed.

    Raises
    ------
    ValueError
        If the shapes do not match, every pixel is missing, a known pixel is not finite, the mask
        holds anything but booleans or numbers other than NaN, or `tol` is out of range. Also
        if a masked `image` has a channel with no known value, or a masked `missing` marks nothing.
    TypeError
        If `image` holds neither floats nor integers, or `tol` is not a number.

    Examples
    --------
    >>> import numpy as np
    >>> import pdba
    >>> image = np.array([[10, 10, 10, 90], [10, 0, 10, 90], [10, 10, 10, 90]], dtype=np.uint8)
    >>> result = pdba.inpaint(image, missing=image == 0)
    >>> result.image[1]
    array([10, 10, 10, 90], dtype=uint8)
    >>> result.converged
    True
    """
    tol = checks.number(tol, "tol", "[1e-12, 1]")
    pixels, mask = arrays.checked_real(image, missing)
    filled: Array = np.array(image, order="C")
    if np.ma.isMaskedArray(image):  # assigning to it will uncover the filled pixels
        filled = np.ma.array(image, copy=True, order="C", hard_mask=False)
    gap = 0.0
    iterations = 0
    if mask.any():
        with _progress_bar(tol) if progress else nullcontext() as show:
            scaled, unscale = _scale_to_unit(pixels, mask)
            filling, gap, iterations = _fill(scaled, mask, tol, show)
        filled[mask] = unscale(filling).reshape(-1, *filled.shape[2:])
    return Inpainted(filled, gap, iterations, gap <= tol)


def _scale_to_unit(pixels: Array, missing: Array) -> tuple[Array, Callable[[Array], Array]]:
    """The picture with its rim in [0, 1], and the inverse map. TV ignores offset and scale."""
    if arrays.in_unit(pixels, missing):
        return pixels, lambda filling: arrays.from_unit(filling, pixels.dtype)

    # The values are halved, so that their differences cannot overflow.
    scaled = np.where(missing[..., None], 0, pixels).astype(float, copy=False) / 2
    # The rim sets the scale, so that a far outlier costs no precision.
    _, on_rim = cells_and_rim(missing)
    low, high, span = value_range(scaled[on_rim])
    with np.errstate(over="ignore"):
        scaled -= low
        scaled /= span

    def unscale(filling: Array) -> Array:
        halves = np.clip(filling * span + low, low, high)
        return arrays.rounded(2 * halves, pixels.dtype)

    # Clipping lowers the TV away from the holes, which can only widen the relative gap.
    return scaled.clip(-OUTLIER_LIMIT, OUTLIER_LIMIT, out=scaled), unscale


@contextmanager
def _progress_bar(tol: float) -> Iterator[Callable[[float], None]]:
    """A function that shows a gap. The bar is logarithmic, as the gap falls about geometrically."""
    from tqdm import tqdm  # even a disabled bar starts a thread, which a browser cannot

    with tqdm(total=1.0, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}") as bar:

        def show(gap: float) -> None:
            done = np.log(np.clip(gap, tol, 1)) / np.log(tol) if tol < 1 else 1
            bar.n = max(bar.n, done)
            bar.set_postfix_str(f"gap {gap:.1e}")

        yield show


def _coarse_start(pixels: Array, missing: Array) -> Array:
    """Values for the missing pixels, from the same problem at half the size."""
    coarse, coarse_missing = halve(pixels, missing)
    if coarse_missing.any():
        coarse[coarse_missing], _, _ = _fill(coarse, coarse_missing, COARSE_TOL, None)
    rows, columns = np.nonzero(missing)
    return coarse[rows // 2, columns // 2]


def _check_interval(n: int, gap: float, tol: float) -> int:
    """How many iterations to take before the bounds are computed again."""
    intervals = [interval for ratio, interval in CHECK_INTERVALS if gap < ratio * tol]
    return max(n // CHECK_GROWTH, min(intervals, default=LONGEST_INTERVAL))


def _fill(
    pixels: Array, missing: Array, tol: float, show: Callable[[float], None] | None
) -> tuple[Array, float, int]:
    """The missing pixels' values, the whole picture's relative gap, and the iteration count."""
    start = _coarse_start(pixels, missing)
    holes = Holes(pixels, missing)
    fixed_tv = holes.fixed_variation(pixels, missing)
    cells = len(holes.ends)
    scheme = Fejer(Memory(), lambda n: RELAXATION)
    kernels = compiled("holes")
    make_cut = kernels.CompiledHoleCut if kernels else HoleCut

    best = p = holes.stretch(start)
    v: Array = np.zeros((cells + 1, 2, pixels.shape[2]), np.float32)
    # The least TV of the cells lies between these. The filling `best` attains the upper one.
    lower = 0.0
    upper = np.inf
    iterations = 0
    for dtype, weight, max_iter in STAGES:
        cut = make_cut(holes, dtype, weight)
        next_check = 0
        for n, polyhedron, _ in iterates(scheme, cut.start(p, v)):
            vectors = polyhedron.vectors
            stalled = vectors.phi == 0 or vectors.G[-1, -1] == 0
            if n < next_check and not stalled:
                continue

            new_lower, new_upper = cut.bounds(vectors.x)
            lower = max(lower, new_lower)
            if new_upper < upper:
                upper = new_upper
                best = cut.a.copy()

            excess = max(upper - lower, 0.0)
            local_tv = LOCAL_TV_FACTOR * upper + TV_FLOOR_PER_CELL * cells
            strict_gap = excess / min(fixed_tv + upper, local_tv) if upper else 0.0
            if show:
                show(strict_gap)
            if strict_gap <= tol or stalled or n >= max_iter:
                break
            next_check = n + _check_interval(n, strict_gap, tol)

        iterations += n
        if strict_gap <= tol:
            break
        p, weighted_v = cut.split(vectors.x)
        v = weighted_v / weight

    gap = excess / (fixed_tv + upper) if upper else 0.0
    return holes.unstretch(best), gap, iterations
