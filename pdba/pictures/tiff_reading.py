"""TIFF, through tifffile: any depth, sign, byte order, planes and bands."""

import json
import math
from dataclasses import replace
from itertools import islice
from typing import IO, Any

import numpy as np
from PIL.TiffTags import ASCII

from pdba.checks import Array
from pdba.imaging import arrays
from pdba.pictures import metadata as meta
from pdba.pictures import orientation, pillow_formats, tags
from pdba.pictures.metadata import Item, Metadata
from pdba.pictures.picture import (
    CHANNELS,
    SEVERAL_FRAMES,
    Palette,
    Picture,
    Refusal,
    check_size,
    library,
    to_eight_bits,
)

PHOTOMETRICS = {"white-is-zero": 0, "grey": 1, "RGB": 2, "CMYK": 5}
PALETTE, YCBCR = 3, 6
EXTRA_BAND, PREMULTIPLIED_ALPHA, ALPHA = 0, 1, 2
FAX_AND_OLD_CODECS, JPEG = (2, 3, 4, 6, 32771, 32809), 7
ARRAY_NOTES = Item("text", "tifffile")  # its JSON description, less the shape
DESCRIPTION = 270


def read(file: IO[bytes]) -> Picture:
    with library("tifffile", "TIFF").TiffFile(file) as tiff:
        page, found = _main_page(tiff)
        check_size(page.imagewidth, page.imagelength, page.samplesperpixel)
        _check_layout(page, tiff.filehandle.size)
        found |= _items(page, file)
        by_libtiff = page.photometric == YCBCR or page.compression in (*FAX_AND_OLD_CODECS, JPEG)
        if by_libtiff and page.bitspersample <= 8 and EXTRA_BAND not in page.extrasamples:
            picture = _from_libtiff(page, file, found)
        else:
            picture = _from_tifffile(page, found)
        layout = picture.tiff_layout | {"compression": "zlib" if page.compression != 1 else None}
        lossy = page.compression in (6, JPEG)
        return replace(picture, byte_order=tiff.byteorder, tiff_layout=layout, lossy=lossy)


def _main_page(tiff: Any) -> tuple[Any, Metadata]:
    """The one page that is no preview or mask, and what is left behind with the others."""
    pages = list({page.offset: page for page in islice(tiff.pages, 64)}.values())  # it may loop
    if not pages:
        raise ValueError("its directory is missing")
    children = list(islice(pages[0].pages or (), 64))  # previews, unless their parent is one
    main = _full_size(pages) or _full_size(children) or pages
    stacked = tiff.is_imagej or tiff.is_stk or tiff.is_shaped  # these may have one directory only
    if len(main) > 1 or main[0].imagedepth > 1 or (stacked and tiff.series[0].size > main[0].size):
        raise Refusal(SEVERAL_FRAMES)
    others = [page for page in pages + children if page is not main[0]]
    return main[0], {Item("transparency mask") if p.is_mask else meta.PREVIEW: True for p in others}


def _full_size(pages: list[Any]) -> list[Any]:
    return [page for page in pages if not page.is_reduced and not page.is_mask]


def _check_layout(page: Any, file_size: int) -> None:
    if page.photometric not in (*PHOTOMETRICS.values(), PALETTE, YCBCR):
        name = getattr(page.photometric, "name", page.photometric)
        raise Refusal(f"its colour model, {name}, is not supported")
    four_inks = page.tags.valueof("InkSet", 1) == 1 and page.samplesperpixel >= 4
    if page.photometric == PHOTOMETRICS["CMYK"] and not four_inks:
        raise Refusal("its inks are not CMYK, and others are not supported")
    if page.dtype is None or page.dtype.kind == "c" or isinstance(page.bitspersample, tuple):
        kind = "complex" if page.sampleformat in (5, 6) else f"{page.bitspersample}-bit"
        raise Refusal(f"its {kind} samples are not supported")
    # tifffile would put zeros in their place, as only a map's sparse tiles ask for.
    sizes, sparse = page.databytecounts, page.is_geotiff or meta.NO_DATA.code in page.tags
    ends = [at + size for at, size in zip(page.dataoffsets, sizes, strict=False) if size or sparse]
    if not page.is_contiguous and (len(ends) < math.prod(page.chunked) or max(ends) > file_size):
        raise ValueError("some of its pixels are missing")


def _items(page: Any, file: IO[bytes]) -> Metadata:
    found = tags.read(file, page.offset, page.parent.byteorder, big=page.parent.is_bigtiff)
    if page.is_shaped:  # one of two descriptions, and untrue of any other layout
        found.pop(Item("text", "Image", DESCRIPTION), None)
        shaped = page.shaped_description
        notes = json.loads(shaped) if shaped.startswith("{") else {}
        if notes := {key: value for key, value in notes.items() if key != "shape"}:
            found[ARRAY_NOTES] = notes
        if text := page.description1 if page.description == shaped else page.description:
            found[Item("text", "Image", DESCRIPTION)] = tags.Tag(ASCII, text.encode())
    if page.is_ome:
        text = found.pop(Item("text", "Image", DESCRIPTION))
        found[Item("OME description", "TIFF", DESCRIPTION)] = text
    return found


def _from_libtiff(page: Any, file: IO[bytes], found: Metadata) -> Picture:
    """Pillow's libtiff has the fax codecs, and every form of YCbCr. It turns what it reads."""
    if isinstance(page.index, tuple):
        raise Refusal("its compression is not supported in a sub-directory")
    image = pillow_formats.open_as("TIFF", file)
    image.seek(page.index)
    picture = pillow_formats.decode(image)
    turn = meta.orientation(found)
    return replace(picture.rearranged(lambda a: orientation.to_stored(a, turn)), metadata=found)


def _from_tifffile(page: Any, found: Metadata) -> Picture:
    if page.photometric == YCBCR:
        raise Refusal(f"YCbCr in {page.samplesperpixel} bands of this depth is not supported")
    planes = page.asarray(squeeze=False)[:, 0]
    samples = np.moveaxis(planes, 0, 2).reshape(page.imagelength, page.imagewidth, -1)
    bits, palette = page.bitspersample, None
    if page.photometric == PALETTE or bits < 8:  # their values change, so lose what names one
        found = meta.lose(found, lambda item: item.name in (meta.NO_DATA.name, "sample range"))
    if page.photometric == PALETTE:
        palette = Palette(samples[..., 0].astype(np.uint16), _colour_table(page.colormap.T))
        rest = arrays.from_unit(samples[..., 1:] / (2**bits - 1), palette.colours.dtype)
        samples = np.dstack([palette.colours[palette.indices], rest])
    elif bits < 8:
        samples = to_eight_bits(samples, 2**bits - 1)
    elif samples.dtype.kind == "u" and bits < 8 * samples.itemsize:
        found[meta.WHITE] = 2**bits - 1

    models = {code: name for name, code in PHOTOMETRICS.items()} | {PALETTE: "RGB"}
    model = models[page.photometric] if "PhotometricInterpretation" in page.tags else "grey"
    spare = samples.shape[2] - CHANNELS[model]
    if spare < 0:
        raise ValueError(f"it has too few bands for {model}")
    unstated = [ALPHA] if (model, spare) == ("RGB", 1) else []
    extras = [*(page.extrasamples or unstated), *[EXTRA_BAND] * spare][:spare]
    alpha, kind = None, next((kind for kind in extras if kind != EXTRA_BAND), None)
    if kind:
        band = CHANNELS[model] + extras.index(kind)
        samples, alpha = np.delete(samples, band, axis=2), samples[..., band]
    booleans = page.is_shaped and bits == 1
    layout = {"extras": extras, "planar": len(planes) > 1, "booleans": booleans}
    premultiplied = kind == PREMULTIPLIED_ALPHA
    return Picture(samples, model, alpha, found, palette, premultiplied, tiff_layout=layout)


def _colour_table(table: Array) -> Array:
    """It has 16 bits, which writers fill from 8 in three ways."""
    for factor in (257, 256, 1):
        if not (table % factor).any() and table.max() // factor < 256:
            return (table // factor).astype(np.uint8)
    return table
