"""Find the pixels that inpainting has to look at: the holes and their rims.

A *cell* is a pixel whose difference across or down involves a missing pixel. Only the cells' share
of the total variation (TV) can change. The *rim* is the known pixels that the cells involve.
"""

import numpy as np

from pdba.checks import Array
from pdba.imaging import arrays, exact

BAND = 32  # rows converted to float64 at a time: fewer take less memory, and more NumPy calls


class Holes:
    """Index tables over the missing pixels, so that the work grows with them alone.

    Clipping to the rim's range never raises TV, so a solution lies in that box. Values are
    *stretched* until the box is [0, `top`], so that the same step sizes suit any contrast.

    Attributes
    ----------
    count : int
        The number of missing pixels. Pixels are numbered missing ones first, then the rim.
    rim : ndarray, shape (pixels on the rim, C)
        Their stretched values.
    ends : ndarray, shape (cells, 3)
        For each cell, the numbers of three pixels: itself, the one to its right and the one below.
    touching : ndarray, shape (count, 3)
        For each missing pixel, the numbers of three cells: its own, the one to its left and the
        one above.
    """

    def __init__(self, pixels: Array, missing: Array) -> None:
        self.is_cell, on_rim = cells_and_rim(missing)
        rim = arrays.to_unit(pixels[on_rim])
        self.low, self.high, self.span = value_range(rim)
        self.rim = self.stretch(rim)
        self.top = self.stretch(self.high)

        height, width = missing.shape
        lost = np.flatnonzero(missing)
        cells = np.flatnonzero(self.is_cell)
        self.count = len(lost)

        # Past the right or bottom edge, the neighbour is the pixel itself: the difference is zero.
        number = np.zeros(missing.size, np.uint32)
        number[lost] = np.arange(self.count)
        number[on_rim.ravel()] = self.count + np.arange(len(rim))
        right = cells + (cells % width < width - 1)
        below = np.where(cells < (height - 1) * width, cells + width, cells)
        self.ends = np.stack([number[cells], number[right], number[below]], axis=1)

        # Past the left or top edge, the neighbour is a spare cell, whose dual variable stays zero.
        number[cells] = np.arange(len(cells))
        spare = np.uint32(len(cells))
        left = np.where(lost % width > 0, number[lost - 1], spare)
        above = np.where(lost >= width, number[lost - width], spare)
        self.touching = np.stack([number[lost], left, above], axis=1)

    def stretch(self, values: Array) -> Array:
        return (values.clip(self.low, self.high) - self.low) / self.span

    def unstretch(self, values: Array) -> Array:
        return np.clip(values.astype(float) * self.span + self.low, self.low, self.high)

    def fixed_variation(self, pixels: Array, missing: Array) -> float:
        """The TV of everything but the cells, in stretched units."""
        total = 0.0
        for first in range(0, len(pixels), BAND):
            rows = slice(first, first + BAND + 1)  # with the row below, for the differences
            band = arrays.degrade(pixels[rows], missing[rows])
            norms = arrays.pixel_norms(arrays.gradient(band)[:, :BAND])
            total += exact.total(norms[~self.is_cell[rows][:BAND]])
        return total / self.span


def value_range(rim: Array) -> tuple[Array, Array, float]:
    """Each channel's least and greatest value, and the widest of those ranges (1 if all are 0)."""
    low = rim.min(axis=0)
    high = rim.max(axis=0)
    return low, high, float(max(high - low)) or 1.0


def cells_and_rim(missing: Array) -> tuple[Array, Array]:
    """Two masks: of the cells, and of the rim."""
    is_cell = missing.copy()
    is_cell[:, :-1] |= missing[:, 1:]
    is_cell[:-1] |= missing[1:]
    involved = is_cell.copy()
    involved[:, 1:] |= is_cell[:, :-1]
    involved[1:] |= is_cell[:-1]
    return is_cell, involved & ~missing


def halve(pixels: Array, missing: Array) -> tuple[Array, Array]:
    """The picture and mask at half the size: the mean of the known pixels in each 2 x 2 block."""
    total = np.zeros(pixels[::2, ::2].shape, np.float32)
    count = np.zeros(total.shape[:2], np.float32)
    for i, j in np.ndindex(2, 2):
        known = ~missing[i::2, j::2]
        height, width = known.shape  # one less than the total's, at an odd edge
        total[:height, :width] += np.where(known[..., None], pixels[i::2, j::2], 0)
        count[:height, :width] += known
    white = float(np.iinfo(pixels.dtype).max) if pixels.dtype.kind == "u" else 1.0
    total /= np.maximum(count, 1)[..., None] * white
    return total, count == 0
