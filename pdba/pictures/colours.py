"""From the values that a file stores to the colours that they stand for."""

import io
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image

from pdba.checks import Array
from pdba.imaging import arrays
from pdba.pictures.metadata import PROFILE, lost
from pdba.pictures.picture import CHANNELS, Palette, Picture


def plain(picture: Picture) -> Picture:
    """Without the two conventions that TIFF alone has: premultiplied alpha, and white as zero."""
    if not picture.premultiplied and picture.model != "white-is-zero":
        return picture
    result = replace(picture, pixels=picture.pixels.copy(), premultiplied=False)
    colours = result.colours
    white = picture.white
    if picture.premultiplied:
        alpha = np.where(picture.opacity > 0, picture.opacity, white)
        straight = colours * float(white) / alpha[..., None]
        colours[...] = np.minimum(straight, np.maximum(colours, white))  # floats may exceed white
    if picture.model == "white-is-zero":
        colours[...] = ~colours if colours.dtype.kind == "i" else white - colours
        result.model = "grey"
    return result


def with_8_bit_palette(picture: Picture) -> Picture:
    """A TIFF's palette can have 16 bits. This takes the upper 8, as viewers do."""
    if not picture.palette or picture.pixels.dtype == np.uint8:
        return picture
    result = replace(picture, pixels=_upper_byte(picture.pixels))
    if picture.alpha is not None:
        result.alpha = _upper_byte(picture.alpha)
    result.palette = Palette(picture.palette.indices, _upper_byte(picture.palette.colours))
    result.metadata = picture.metadata | lost("lower 8 bits of the palette's colours")
    return result


def _upper_byte(values: Array) -> Array:
    return (values >> 8).astype(np.uint8)


def true_colours(picture: Picture) -> Array:
    """Grey or RGB in [0, 1], of shape (H, W, C). What is absent is black."""
    absent = picture.absent()[..., : CHANNELS[picture.model]]
    picture = with_8_bit_palette(picture)
    colours = plain(picture).colours
    if colours.dtype.kind == "u":
        values = colours / float(picture.white)
    else:
        values = _rescaled(colours, ~absent)
    if picture.model == "CMYK":
        values[absent] = 1.0  # full ink
        return _cmyk_to_rgb(values, picture.metadata.get(PROFILE))
    values[absent] = 0.0
    return values


def _rescaled(colours: Array, valid: Array) -> Array:
    """Signed integers, and floats beyond [0, 1], scaled so that the valid ones span [0, 1]."""
    values = np.where(valid, colours, 0).astype(float)
    halves = values[valid] / 2  # the whole range might overflow
    if halves.size and (colours.dtype.kind == "i" or values.min() < 0 or values.max() > 1):
        values[valid] = (halves - halves.min()) / (np.ptp(halves) or 1.0)
    return values


def _cmyk_to_rgb(inks: Array, profile: bytes | None) -> Array:
    """By the colour profile, if there is a usable one. All values are in [0, 1]."""
    if profile:
        with suppress(Exception):  # a damaged profile, or a Pillow without colour management
            from PIL import ImageCms

            image = Image.fromarray(arrays.from_unit(inks), "CMYK")
            screen = ImageCms.createProfile("sRGB")
            shown = ImageCms.profileToProfile(image, io.BytesIO(profile), screen, outputMode="RGB")
            return np.asarray(shown) / 255
    return (1 - inks[..., :3]) * (1 - inks[..., 3:])
