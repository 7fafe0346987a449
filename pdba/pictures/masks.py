"""Which pixels a mask file marks as missing, however it was drawn and saved."""

from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter

from pdba.checks import Array
from pdba.imaging import arrays
from pdba.pictures import Picture, read_picture
from pdba.pictures.colours import plain, true_colours

FEW_LEVELS = 8
MANY_COLOURS = 32  # more than anyone paints strokes in
MANY_GREYS = 0.02  # of the mask's pixels
SAMPLE = 10_000  # pixels, to tell what kind of mask it is


def read_mask(
    path: str | Path, picture: Picture, *, invert: bool = False
) -> tuple[Array, list[str]]:
    """True where the mask marks the picture, and notes that say how it was read."""
    mask = read_picture(path)
    if mask.pixels.shape[:2] != picture.pixels.shape[:2]:
        sizes = [f"{one.pixels.shape[1]}x{one.pixels.shape[0]}" for one in (mask, picture)]
        raise ValueError(f"the mask is {sizes[0]} pixels, but the picture is {sizes[1]}")
    if not np.isfinite(mask.samples()).all():
        raise ValueError(f"cannot read {path}: a mask must not hold NaN or infinity")
    marked, notes = _by_alpha(mask, picture) or _by_brightness(mask)
    notes[0] = f"missing {'except ' * invert}where {notes[0]}"
    if 0.5 < marked.mean() < 1 and not invert:
        notes.append("that is most of the picture; --invert-mask reads the mask the other way")
    return marked ^ invert, notes


def dilate(missing: Array, radius: int) -> Array:
    """Grow the holes by `radius` pixels each way, diagonals included."""
    reach = 2 * min(radius, max(missing.shape)) + 1
    return maximum_filter(missing, size=reach, mode="constant") if radius else missing


def _by_alpha(mask: Picture, picture: Picture) -> tuple[Array, list[str]] | None:
    """Nothing, if the marks are in the colours instead."""
    if mask.alpha is None or mask.alpha.min() == mask.alpha.max():
        return None
    solid = mask.alpha == mask.alpha.max()
    if _is_a_copy(mask, picture, solid):
        # The picture's own transparency is no hole, unless the copy adds none.
        erased = _opacity(mask) < _opacity(picture) - 1 / 255 / 2
        reading = "the mask is erased, since it looks like a copy of the picture"
        return erased if erased.any() else ~solid, [reading]
    black = ~plain(mask).colours.any(axis=2)
    on_a_black_sheet = (solid & black).mean() > 0.5 and (solid & ~black).any()
    if on_a_black_sheet or mask.alpha.min() > 0.75 * mask.white:
        return None
    lowest = mask.alpha.min()
    return mask.alpha > lowest, [f"the mask's layer is painted: its alpha is above {lowest:g}"]


def _opacity(picture: Picture) -> Array:
    if picture.alpha is None:
        return np.ones(())
    return picture.alpha / np.float32(picture.white)


def _is_a_copy(mask: Picture, picture: Picture, solid: Array) -> bool:
    """By two signs of three, since strokes on a layer can show any one of them."""
    rows, columns = np.nonzero(solid)
    step = len(rows) // SAMPLE + 1
    mine, theirs = (
        true_colours(one.rearranged(lambda plane: plane[None, rows[::step], columns[::step]]))[0]
        for one in (mask, picture)
    )
    alike = np.abs(mine - theirs).max(axis=1).mean() < 0.03  # room for another JPEG decoder
    colourful = len(np.unique(mine, axis=0)) > MANY_COLOURS
    covering = len(rows) > np.mean(_opacity(picture)) * solid.size / 2
    return int(alike) + int(colourful) + int(covering) >= 2


def _by_brightness(mask: Picture) -> tuple[Array, list[str]]:
    level = _brightness(mask)
    if level.min() == level.max() or (not mask.lossy and _is_crisp(level, mask)):
        return level > 0, ["the mask's brightness is above 0"]
    # Compression and soft brushes blur the edge, which lies halfway to the mark's usual level.
    threshold = _halfway(level)
    marked, greys = level > threshold, _greys(level, threshold)
    if mask.lossy and mask.model == "RGB":
        # These formats store colour at half the resolution, but luma in full.
        luma = mask.colours @ np.array([0.299, 0.587, 0.114], np.float32)
        luma = luma if mask.alpha is None else luma * (mask.alpha > 0)
        marked = (luma > _halfway(luma)) | (level > 1.5 * threshold)
        greys = _greys(luma, _halfway(luma))
    reason = "is compressed" if mask.lossy else "has no black" if level.min() else "has soft edges"
    notes = [f"the mask's brightness is above {threshold:g}, halfway, since it {reason}"]
    if greys > MANY_GREYS:
        notes.append(f"warning: {greys:.0%} of the mask is grey, neither clearly on nor off")
    return marked, notes


def _brightness(mask: Picture) -> Array:
    """The largest channel, and zero where a mask with some transparency is clear."""
    if mask.model == "CMYK":
        inks = Picture(mask.colours, "CMYK")  # by a profile, no ink is quite black
        colours = arrays.from_unit(true_colours(inks), np.dtype(np.uint8))
    elif mask.tiff_layout.get("booleans"):
        colours = mask.pixels  # tifffile saves True as black
    else:
        colours = plain(mask).colours if mask.model == "RGB" else plain(mask).pixels
    level = np.abs(colours.astype(float) if colours.dtype.kind == "i" else colours).max(axis=2)
    return level * (mask.alpha > 0) if mask.alpha is not None and mask.alpha.any() else level


def _is_crisp(level: Array, mask: Picture) -> bool:
    """Whether its levels are labels, where each counts, rather than the fringe of soft marks."""
    values = np.unique(level)
    if values[0] > 0:
        return False
    white = np.inf if mask.pixels.dtype.kind == "f" else mask.white
    too_dark_to_paint = values[-1] < white / 4 and (values % 1 == 0).all()
    if len(values) <= FEW_LEVELS or too_dark_to_paint:
        return True
    return not _is_ringing(level) and _has_abrupt_edges(level)


def _is_ringing(level: Array) -> bool:
    """As in a mask that was once a JPEG: white is uneven, and most of the rest is faint specks."""
    top = float(level.max())
    near_white = level > 0.8 * top
    rest = (level > 0) & ~near_white
    uneven = (level != np.roll(level, 1, axis=0)) | (level != np.roll(level, 1, axis=1))
    specks = rest & uneven & (level < 0.2 * top)
    return len(np.unique(level[near_white])) > 2 and bool(specks.sum() > 0.6 * rest.sum())


def _has_abrupt_edges(level: Array) -> bool:
    """Step in from black, from each side: a label is at its level at once, a soft mark rises."""
    abrupt, rising, faint = 0, 0, level.max() / 16  # a wide blur's tail is level too
    for view in (level, level[::-1], level.T, level.T[::-1]):
        at_edge = (view[:-2] == 0) & (view[1:-1] > 0)
        first, second = view[1:-1][at_edge], view[2:][at_edge]
        rising += int((second > first).sum())
        abrupt += int(((second <= first) & (first > faint)).sum())
    return 3 * abrupt > rising


def _greys(level: Array, threshold: float) -> float:
    """The share of pixels that are nearer to the threshold than to off or on."""
    return float((np.abs(level - threshold) < (threshold - float(level.min())) / 2).mean())


def _halfway(level: Array) -> float:
    low, high = float(level.min()), float(level.max())
    return (low + float(np.median(level[level >= (low + high) / 2]))) / 2
