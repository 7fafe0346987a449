"""From the values that a file stores to the colours that they stand for."""

import io
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image

from pdba.checks import Array
from pdba.imaging import arrays
from pdba.pictures.metadata import PROFILE, Item
from pdba.pictures.picture import CHANNELS, Picture


def plain(picture: Picture) -> Picture:
    """Without the two conventions that TIFF alone has: premultiplied alpha, and white as zero."""
    if not picture.premultiplied and picture.model != "white-is-zero":
        return picture
    pixels, white = picture.pixels.copy(), picture.white
    colours = pixels[..., : CHANNELS[picture.model]]
    if picture.premultiplied and picture.alpha is not None:
        alpha = np.where(picture.alpha > 0, picture.alpha, white)[..., None]
        colours[...] = np.minimum(colours * float(white) / alpha, np.maximum(colours, white))
    if picture.model == "white-is-zero":
        colours[...] = ~colours if colours.dtype.kind == "i" else white - colours
    model = "grey" if picture.model == "white-is-zero" else picture.model
    return replace(picture, pixels=pixels, model=model, premultiplied=False)


def with_shallow_palette(picture: Picture) -> Picture:
    """A TIFF's palette can have 16 bits; this takes the upper 8, as viewers do."""
    if picture.palette is None or picture.pixels.dtype == np.uint8:
        return picture
    pixels, table = (
        (one >> 8).astype(np.uint8) for one in (picture.pixels, picture.palette.colours)
    )
    alpha = None if picture.alpha is None else (picture.alpha >> 8).astype(np.uint8)
    palette = picture.palette._replace(colours=table)
    metadata = picture.metadata | {Item("lower 8 bits of the palette's colours"): True}
    return replace(picture, pixels=pixels, alpha=alpha, palette=palette, metadata=metadata)


def true_colours(picture: Picture) -> Array:
    """Grey or RGB in [0, 1], (H, W, C). Real values beyond that span it; their voids are black."""
    picture = with_shallow_palette(picture)
    colours = plain(picture).colours
    if colours.dtype.kind == "u":
        values = colours / float(picture.white)
    else:
        values = _spanning(colours, picture.voids()[..., : colours.shape[2]])
    return _from_inks(values, picture.metadata.get(PROFILE)) if picture.model == "CMYK" else values


def _spanning(colours: Array, voids: Array) -> Array:
    valid = colours[~voids]
    low, high = (float(valid.min()), float(valid.max())) if valid.size else (0.0, 1.0)
    if colours.dtype.kind == "f" and low >= 0 and high <= 1:
        return np.where(voids, 0.0, colours.astype(float))
    halves = np.where(voids, low, colours.astype(float)) / 2  # the whole range might overflow
    return (halves - low / 2) / (high / 2 - low / 2 or 1.0)


def _from_inks(inks: Array, profile: bytes | None) -> Array:
    with suppress(Exception):  # a damaged profile, or a Pillow built without colour management
        if profile:
            from PIL import ImageCms

            content = arrays.from_unit(inks, np.dtype(np.uint8)).tobytes()
            image = Image.frombytes("CMYK", inks.shape[1::-1], content)
            screen = ImageCms.createProfile("sRGB")
            shown = ImageCms.profileToProfile(image, io.BytesIO(profile), screen, outputMode="RGB")
            return arrays.to_unit(np.asarray(shown))
    return (1 - inks[..., :3]) * (1 - inks[..., 3:])
