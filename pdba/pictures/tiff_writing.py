"""TIFF, through tifffile, in the layout that the picture came in."""

import io
import struct
from fractions import Fraction
from typing import Any

import numpy as np
from PIL.TiffTags import BYTE, LONG, RATIONAL, SIGNED_RATIONAL, UNDEFINED

from pdba.pictures import metadata as meta
from pdba.pictures import tags
from pdba.pictures.picture import CHANNELS, Picture, library
from pdba.pictures.tags import Tag
from pdba.pictures.tiff_reading import ALPHA, ARRAY_NOTES, DESCRIPTION, PHOTOMETRICS


def encode(picture: Picture) -> bytes:
    tifffile, metadata, layout = library("tifffile", "TIFF"), picture.metadata, picture.tiff_layout
    samples, extras = picture.pixels, layout.get("extras", [])
    if picture.alpha is not None:
        extras = extras or [ALPHA]
        band = CHANNELS[picture.model] + int(np.flatnonzero(extras)[0])
        samples = np.insert(samples, band, picture.alpha, axis=2)
    options: dict[str, Any] = {}
    if samples.shape[2] == 1:
        samples = samples[..., 0]
    elif layout.get("planar"):
        samples, options["planarconfig"] = np.moveaxis(samples, 2, 0), "separate"
    else:
        options["planarconfig"] = "contig"
    if resolution := metadata.get(meta.RESOLUTION):
        options["resolution"] = (_fraction(resolution.across), _fraction(resolution.down))
        options["resolutionunit"] = resolution.unit
    white = metadata.get(meta.WHITE)  # only plain files can be packed to that depth
    entries = tags.at("Image", metadata) | tags.at("TIFF", metadata)
    for code, item in tags.WHOLE_BLOCKS.items():
        if item in metadata:
            entries[code] = Tag(BYTE if item == meta.XMP else UNDEFINED, metadata[item])
    # tifffile writes no pointers to other directories, so the number before holds the place.
    for code in tags.append_directories(b"", metadata, picture.byte_order)[1]:
        entries[code - 1] = Tag(LONG, 0)
    tifffile.imwrite(
        encoded := io.BytesIO(),
        samples,
        byteorder=picture.byte_order,
        photometric=PHOTOMETRICS[picture.model],
        extrasamples=extras or None,
        bitspersample=white and white.bit_length(),
        compression=None if white else layout.get("compression"),
        description=entries.pop(DESCRIPTION).value if DESCRIPTION in entries else None,
        metadata=metadata.get(ARRAY_NOTES),
        software=False,
        extratags=[_entry(code, tag) for code, tag in entries.items()],
        **options,
    )
    start, pointers = tags.append_directories(encoded.getvalue(), metadata, picture.byte_order)
    content = bytearray(start)
    encoded.seek(0)
    with tifffile.TiffFile(encoded) as tiff:
        for code, (_, offset) in pointers.items():
            at = tiff.pages[0].tags[code - 1].offset
            struct.pack_into(picture.byte_order + "HHII", content, at, code, LONG, 1, offset)
    return bytes(content)


def _fraction(value: float) -> tuple[int, int]:
    """The nearest one whose two parts fit in 32 bits."""
    return Fraction(value).limit_denominator(int((2**32 - 1) / max(value, 1))).as_integer_ratio()


def _entry(code: int, tag: Tag) -> tuple[int, int, int, Any, bool]:
    values: Any = tag.value if isinstance(tag.value, tuple | bytes) else (tag.value,)
    count = len(values)
    if tag.type in (RATIONAL, SIGNED_RATIONAL):
        values = [part for value in values for part in (value.numerator, value.denominator)]
    return code, tag.type, count, values, True
