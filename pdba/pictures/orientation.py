"""Turn a picture upright, and keep its metadata true.

A picture can be stored in eight ways, which EXIF numbers from 1 (upright) to 8. From 5 on, rows
and columns are exchanged.
"""

import re
from typing import Any

import numpy as np

from pdba.pictures.metadata import ORIENTATION, RESOLUTION, XMP, Metadata, Resolution, lose
from pdba.pictures.picture import Picture

XMP_ORIENTATION = rb"(tiff:Orientation\s*(?:=\s*[\"']|>)\s*)(\d)"
XMP_NAME = rb"(?:tiff|exif):\w+"
UNTRUE_ONCE_TURNED = {"georeference", "position", "physical scale", "OME description"}
# What a quarter turn exchanges: names in XMP, and the last two pairs again as EXIF's tags.
EXCHANGED: dict[Any, Any] = {
    b"tiff:XResolution": b"tiff:YResolution",
    b"tiff:ImageWidth": b"tiff:ImageLength",
    b"exif:PixelXDimension": b"exif:PixelYDimension",
    b"exif:FocalPlaneXResolution": b"exif:FocalPlaneYResolution",
    40962: 40963,
    41486: 41487,
}
EXCHANGED |= {down: across for across, down in EXCHANGED.items()}


def upright(picture: Picture) -> Picture:
    """The picture turned as its metadata asks, which this updates in place."""
    metadata = picture.metadata
    orientation = _orientation(metadata)
    metadata.pop(ORIENTATION, None)
    if XMP in metadata:
        metadata[XMP] = re.sub(XMP_ORIENTATION, rb"\g<1>1", metadata[XMP])
    if orientation > 1:
        lose(metadata, UNTRUE_ONCE_TURNED)
    if orientation > 4:
        picture.metadata = _transposed(metadata)
    return _turned(picture, orientation)


def as_stored(picture: Picture) -> Picture:
    """Undo the turn of a decoder that has already followed the metadata."""
    orientation = _orientation(picture.metadata)
    inverse = {6: 8, 8: 6}.get(orientation, orientation)  # each other one is its own inverse
    return _turned(picture, inverse)


def _orientation(metadata: Metadata) -> int:
    """From EXIF, or else from XMP."""
    in_xmp = re.search(XMP_ORIENTATION, metadata.get(XMP, b""))
    stated = metadata.get(ORIENTATION, int(in_xmp[2]) if in_xmp else 1)
    return int(stated) if stated in range(1, 9) else 1


def _turned(picture: Picture, orientation: int) -> Picture:
    if orientation > 4:
        picture = picture.rearranged(lambda plane: plane.swapaxes(0, 1))
    if orientation in (3, 4, 7, 8):
        picture = picture.rearranged(np.flipud)
    if orientation in (2, 3, 6, 7):
        picture = picture.rearranged(np.fliplr)
    return picture


def _transposed(metadata: Metadata) -> Metadata:
    """With across and down exchanged."""
    result = {}
    for item, value in metadata.items():
        if item == RESOLUTION:
            value = Resolution(value.down, value.across, value.unit)
        if item == XMP:
            value = re.sub(XMP_NAME, lambda name: EXCHANGED.get(name[0], name[0]), value)
        result[item._replace(code=EXCHANGED.get(item.code, item.code))] = value
    return result
