"""The part of a picture that inpainting has to look at: the holes and their rims."""

import numpy as np

from pdba.checks import Array
from pdba.imaging import arrays, exact

BAND = 32


class Holes:
    """Index tables over the missing pixels, so that the work grows with them alone.

    A *cell* is a pixel whose differences across or down involve a missing pixel, and the *rim*
    is the known pixels that cells involve. Pixels are numbered missing ones first, then the rim.
    """

    def __init__(self, pixels: Array, missing: Array) -> None:
        height, width = missing.shape
        is_cell, on_rim = cells_and_rim(missing)
        self.lost, cells = np.flatnonzero(missing), np.flatnonzero(is_cell)
        self.is_cell = is_cell
        # Clipping to the rim's range never raises TV, so that box keeps an optimum. Values are
        # stretched to fill it: one set of steps then suits any contrast.
        rim = arrays.to_unit(pixels[on_rim])
        self.low, self.high = rim.min(axis=0), rim.max(axis=0)
        self.span = float((self.high - self.low).max()) or 1.0
        self.rim, self.top = self.stretch(rim), self.stretch(self.high)

        place = np.zeros(missing.size, np.uint32)
        place[self.lost] = np.arange(len(self.lost))
        place[on_rim.ravel()] = len(self.lost) + np.arange(len(self.rim))
        # For each cell: itself, right, below. At a far edge the neighbour is the cell itself.
        right = cells + (cells % width < width - 1)
        below = np.where(cells < (height - 1) * width, cells + width, cells)
        self.ends = np.stack([place[cells], place[right], place[below]], axis=1)

        place[cells] = np.arange(len(cells))
        # For each missing pixel: its own cell, the one to its left, the one above. Past a near
        # edge it is a spare cell, whose dual stays zero.
        spare, lost = np.uint32(len(cells)), self.lost
        left = np.where(lost % width > 0, place[lost - 1], spare)
        above = np.where(lost >= width, place[np.maximum(lost - width, 0)], spare)
        self.touching = np.stack([place[lost], left, above], axis=1)

    def stretch(self, values: Array) -> Array:
        return (np.clip(values, self.low, self.high) - self.low) / self.span

    def unstretch(self, values: Array) -> Array:
        return np.clip(values.astype(float) * self.span + self.low, self.low, self.high)

    def fixed_variation(self, pixels: Array, missing: Array) -> float:
        """The TV of everything but the cells, stretched; in bands, to spare memory."""
        total = 0.0
        for top in range(0, len(pixels), BAND):
            band = arrays.degrade(pixels[top : top + BAND + 1], missing[top : top + BAND + 1])
            norms = arrays.pixel_norms(arrays.gradient(band)[:, :BAND])
            total += exact.total(norms[~self.is_cell[top : top + BAND]])
        return total / self.span


def cells_and_rim(missing: Array) -> tuple[Array, Array]:
    is_cell = missing.copy()
    is_cell[:, :-1] |= missing[:, 1:]
    is_cell[:-1] |= missing[1:]
    involved = is_cell.copy()
    involved[:, 1:] |= is_cell[:, :-1]
    involved[1:] |= is_cell[:-1]
    return is_cell, involved & ~missing


def halve(pixels: Array, missing: Array) -> tuple[Array, Array]:
    """The picture at half the size: the mean of the known pixels in each 2 x 2 block."""
    shape = ((missing.shape[0] + 1) // 2, (missing.shape[1] + 1) // 2)
    total, count = np.zeros((*shape, pixels.shape[2]), np.float32), np.zeros(shape, np.float32)
    for i, j in np.ndindex(2, 2):
        known = ~missing[i::2, j::2]
        at = np.s_[: known.shape[0], : known.shape[1]]
        total[at] += np.where(known[..., None], pixels[i::2, j::2], 0)
        count[at] += known
    peak = float(np.iinfo(pixels.dtype).max) if pixels.dtype.kind == "u" else 1.0
    total /= np.maximum(count, 1)[..., None] * peak
    return total, count == 0
