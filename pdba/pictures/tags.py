"""The numbered tags of TIFF, which the other formats embed as EXIF.

They are copied one by one with their types, so the thumbnail stays behind and text keeps its bytes.
"""

import io
import struct
import warnings
from collections import defaultdict
from contextlib import suppress
from typing import IO, Any, NamedTuple

from PIL import ExifTags
from PIL.TiffImagePlugin import IFDRational, ImageFileDirectory_v2
from PIL.TiffTags import ASCII, BYTE, LONG, RATIONAL, SHORT, UNDEFINED

from pdba.pictures import metadata as meta
from pdba.pictures.metadata import Item, Metadata

PREFIXES = {"<": b"II", ">": b"MM"}
EXIF_MARK = b"Exif\0\0"
# Each further directory: the one that points to it, and the tag that does. Parents come first.
POINTERS = {"Exif": ("Image", 34665), "Interop": ("Exif", 40965), "GPS": ("Image", 34853)}
WHOLE_BLOCKS = {700: meta.XMP, 33723: meta.IPTC, 34675: meta.PROFILE}
# How the pixels were stored, which the next encoder says anew, and tags that are read apart.
STORAGE = {
    *range(254, 267), 273, 274, 277, 278, 279, 282, 283, 284, 288, 289, 292, 293, 296, 297, 317,
    *range(320, 331), 332, 338, 339, 347, *range(512, 533), 32997, 32998, 50674, 59932,
    *(code for _, code in POINTERS.values()), *WHOLE_BLOCKS,
}  # fmt: skip
NAMES = {
    "date": (306, 36867, 36868, 36880, 36881, 36882, 37520, 37521, 37522),
    "text": (269, 270, 285, 315, 33432, 37510, *range(40091, 40096)),
    "gamma": (301, 42240),
    "chromaticities": (318, 319),
    "position": (286, 287),
    "georeference": (33550, 33920, 33922, 34264, 34735, 34736, 34737, 50844),
    "GDAL metadata": (42112,),
    "no-data value": (42113,),
    "sample range": (280, 281, 340, 341),
    "ImageJ metadata": (50838, 50839),
}
NAME_OF = {code: name for name, codes in NAMES.items() for code in codes}
TIFF_ONLY = {"georeference", "GDAL metadata", "no-data value", "sample range", "ImageJ metadata"}
OPAQUE_TYPES = {BYTE, LONG, UNDEFINED, 13, 16, 17, 18}  # may be offsets, or layers of pixels
MAKER_NOTE = 37500
DAMAGED = Item("damaged EXIF")


class Tag(NamedTuple):
    type: int
    value: Any


def read_exif(block: bytes) -> tuple[Metadata, str]:
    """The items of an EXIF block, and its byte order."""
    block = block.removeprefix(EXIF_MARK).removeprefix(EXIF_MARK)
    order = ">" if block.startswith(b"MM") else "<"
    if not block.startswith((b"II*\0", b"MM\0*")) or len(block) < 8:
        return {DAMAGED: True} if block else {}, order
    try:
        with warnings.catch_warnings(record=True, action="always") as complaints:
            found = read(io.BytesIO(block), struct.unpack_from(order + "I", block, 4)[0], order)
    except (TypeError, ValueError, struct.error):  # the pixels may be whole all the same
        return {DAMAGED: True}, order
    return found | ({DAMAGED: True} if complaints else {}), order


def read(file: IO[bytes], offset: int, order: str, *, big: bool = False) -> Metadata:
    """The items of the directory at `offset`, and of those that it points to."""

    def load(at: int, group: int | None = None) -> dict[int, Tag]:
        header = b"II+\0" + bytes(12) if big else b"II*\0" + bytes(4)
        directory = ImageFileDirectory_v2(header, PREFIXES[order], group)
        file.seek(at)
        directory.load(file)
        return {code: _tag(directory.tagtype[code], directory[code]) for code in sorted(directory)}

    main = load(offset)
    directories = {"Image": main}
    for place, (parent, code) in POINTERS.items():
        pointer = directories.get(parent, {}).get(code)
        if pointer and isinstance(pointer.value, int):
            directories[place] = load(pointer.value, code)
    found: Metadata = {
        _item(place, code, tag): tag
        for place, tags in directories.items()
        for code, tag in tags.items()
        if code not in STORAGE
    }
    for code, item in WHOLE_BLOCKS.items():
        if code in main and main[code].value:
            found[item] = _as_bytes(main[code], order)
    if 274 in main:
        found[meta.ORIENTATION] = main[274].value
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):  # absent, or no number
        unit = main[296].value if 296 in main else meta.INCH
        found |= meta.resolution(float(main[282].value), float(main[283].value), unit)
    return found


def _tag(kind: int, value: Any) -> Tag:
    if kind == UNDEFINED and isinstance(value, tuple):
        value = value[0]
    if kind == ASCII:  # Pillow reads it as Latin-1, and would write "?" for what is not ASCII
        return Tag(kind, "".join(value).encode("latin-1").rstrip(b"\0"))
    return Tag(kind, value)


def _as_bytes(tag: Tag, order: str) -> bytes:
    if isinstance(tag.value, bytes):
        return tag.value
    longs = tag.value if isinstance(tag.value, tuple) else (tag.value,)  # as Photoshop types IPTC
    return struct.pack(f"{order}{len(longs)}I", *longs)


def _item(place: str, code: int, tag: Tag) -> Item:
    if code == MAKER_NOTE:  # it holds previews, and offsets that only the maker can move
        return Item("EXIF maker note")
    if tag.type in (BYTE, UNDEFINED) and b"\xff\xd8\xff" in tag.value and code not in NAME_OF:
        return meta.PREVIEW
    if place == "Image" and tag.type in OPAQUE_TYPES and code not in NAME_OF:
        return Item(f"tag {ExifTags.TAGS.get(code, code)}")
    name = "GPS position" if place == "GPS" else NAME_OF.get(code, "EXIF")
    return Item(name, "TIFF" if name in TIFF_ONLY else place, code)


def at(place: str, metadata: Metadata) -> dict[Any, Tag]:
    return {item.code: tag for item, tag in metadata.items() if item.place == place}


def append_directories(
    start: bytes, metadata: Metadata, order: str
) -> tuple[bytes, dict[int, Tag]]:
    """A file's `start` followed by the further directories, and the main one's pointers to them."""
    pointers: dict[str, dict[int, Tag]] = defaultdict(dict)
    for place, (parent, code) in reversed(POINTERS.items()):
        if tags := at(place, metadata) | pointers[place]:
            start += bytes(len(start) % 2)
            pointers[parent][code] = Tag(LONG, len(start))
            start += _directory(tags, len(start), order, code)
    return start, pointers["Image"]


def exif_block(metadata: Metadata, order: str, *, for_resolution: bool = False) -> bytes:
    """Empty if there is nothing to say; `for_resolution` if the format has no other place."""
    body, pointers = append_directories(bytes(8), metadata, order)
    main = at("Image", metadata) | pointers
    dpi = meta.dpi(metadata)
    if dpi and (main or for_resolution):
        across, down = (Tag(RATIONAL, IFDRational(one)) for one in dpi)
        main |= {282: across, 283: down, 296: Tag(SHORT, meta.INCH)}
    if not main:
        return b""
    header = PREFIXES[order] + struct.pack(order + "HI", 42, len(body))
    return header + body[8:] + _directory(main, len(body), order)


def _directory(tags: dict[int, Tag], offset: int, order: str, group: int | None = None) -> bytes:
    directory = ImageFileDirectory_v2(prefix=PREFIXES[order], group=group)
    for code, tag in tags.items():
        directory.tagtype[code] = tag.type
        directory[code] = tag.value
    return directory.tobytes(offset)
