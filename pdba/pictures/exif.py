"""EXIF: the numbered tags of a TIFF, which the other formats embed as a block.

Tags are grouped in directories. They are copied one by one with their types, so the thumbnail
stays behind and text keeps its bytes.
"""

import io
import re
import struct
import warnings
from collections import defaultdict
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

from PIL import ExifTags
from PIL.TiffImagePlugin import IFDRational, ImageFileDirectory_v2
from PIL.TiffTags import ASCII, BYTE, LONG, RATIONAL, SHORT, UNDEFINED

from pdba.pictures.metadata import (
    INCH,
    IPTC,
    ORIENTATION,
    PREVIEW,
    PROFILE,
    XMP,
    Item,
    Metadata,
    by_code,
    dots_per_inch,
    resolution,
)
from pdba.pictures.picture import Picture


def _codes(names: str) -> list[int]:
    """The codes of the tags whose standard names match this regular expression."""
    return [tag.value for tag in ExifTags.Base if re.fullmatch(names, tag.name)]


MARK = b"Exif\0\0"  # precedes the block in some formats
BYTE_ORDER_MARKS = {"<": b"II", ">": b"MM"}
JPEG_START = b"\xff\xd8\xff"  # which gives a preview away
DAMAGED = Item("damaged EXIF")

ORIENTATION_TAG = 274
X_RESOLUTION = 282
Y_RESOLUTION = 283
RESOLUTION_UNIT = 296
MAKER_NOTE = 37500
# The main directory is "Image". Each further one has a parent, and a tag there that points to it.
# Parents come first.
POINTERS = {"Exif": ("Image", 34665), "Interop": ("Exif", 40965), "GPS": ("Image", 34853)}
WHOLE_BLOCKS = {700: XMP, 33723: IPTC, 34675: PROFILE}  # other formats hold these outside EXIF
# How the pixels were stored, which the next encoder says anew, and tags that are read apart.
NOT_COPIED = {
    *range(254, 267),  # size, depth, compression and colour model
    *range(320, 331),  # palette, tiles and sub-directories
    *range(512, 533),  # old JPEG, and YCbCr
    32997,  # a volume's depth
    32998,  # its tiles' depth
    50674,  # LERC's options
    59932,  # padding
    *WHOLE_BLOCKS,
    *_codes(
        "Strip.*|RowsPerStrip|Free.*|T[46]Options|JPEGTables|Predictor|PageNumber"
        "|SamplesPerPixel|PlanarConfiguration|InkSet|ExtraSamples|SampleFormat"
        "|Orientation|[XY]Resolution|ResolutionUnit|ExifOffset|ExifInterop.*|GPSInfo"
    ),
}
# Tags by their names for the user. Any other is called "EXIF".
NAMED = {
    "date": _codes("DateTime.*|OffsetTime.*|SubsecTime.*"),
    "text": _codes("DocumentName|ImageDescription|PageName|Artist|Copyright|UserComment|XP.*"),
    "gamma": _codes("TransferFunction|Gamma"),
    "chromaticities": _codes("WhitePoint|PrimaryChromaticities"),
    "position": [286, 287],
}
NAMED_IN_TIFF_ONLY = {
    "georeference": (33550, 33920, 33922, 34264, 34735, 34736, 34737, 50844),
    "GDAL metadata": (42112,),
    "no-data value": (42113,),
    "sample range": (280, 281, 340, 341),
    "ImageJ metadata": (50838, 50839),
}
# An unnamed tag of these types may hold offsets, or layers of pixels. The numbers are the types
# of a directory's offset and of BigTIFF's 64-bit integers.
UNSAFE_TYPES = {BYTE, LONG, UNDEFINED, 13, 16, 17, 18}


class Tag(NamedTuple):
    type: int
    value: Any


Directory = dict[int, Tag]


def read_block(block: bytes) -> tuple[Metadata, str]:
    """The items of an EXIF block, and its byte order. Damage there does not refuse the pixels."""
    block = block.removeprefix(MARK).removeprefix(MARK)  # some writers put it twice
    order = ">" if block.startswith(b"MM") else "<"
    found = {DAMAGED: True} if block else {}
    if block.startswith((b"II*\0", b"MM\0*")):
        with (
            suppress(TypeError, ValueError, struct.error),
            warnings.catch_warnings(record=True, action="always") as complaints,
        ):
            [offset] = struct.unpack_from(order + "I", block, 4)
            found = read_directories(io.BytesIO(block), offset, order)
        if complaints:
            found[DAMAGED] = True
    if JPEG_START in block:
        found[PREVIEW] = True
    return found, order


def read_directories(file: BinaryIO, offset: int, order: str, *, big: bool = False) -> Metadata:
    """The items of the directory at `offset`, and of those that it points to."""
    header = b"II+\0" + bytes(12) if big else b"II*\0" + bytes(4)  # tells Pillow of a BigTIFF

    def load(offset: int, pointer_code: int | None = None) -> Directory:
        directory = ImageFileDirectory_v2(header, BYTE_ORDER_MARKS[order], pointer_code)
        file.seek(offset)
        directory.load(file)
        return {code: _tag(directory.tagtype[code], directory[code]) for code in sorted(directory)}

    main = load(offset)
    directories = {"Image": main}
    for place, (parent, code) in POINTERS.items():
        pointer = directories.get(parent, {}).get(code)
        if pointer and isinstance(pointer.value, int):
            directories[place] = load(pointer.value, code)

    found: Metadata = {}
    for place, directory in directories.items():
        for code, tag in directory.items():
            if code not in NOT_COPIED:
                found[_item(place, code, tag)] = tag

    values = {code: tag.value for code, tag in main.items()}
    for code, item in WHOLE_BLOCKS.items():
        if values.get(code):
            found[item] = _as_bytes(values[code], order)
    if ORIENTATION_TAG in values:
        found[ORIENTATION] = values[ORIENTATION_TAG]
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):  # absent, or no number
        unit = values.get(RESOLUTION_UNIT, INCH)
        found |= resolution(values[X_RESOLUTION], values[Y_RESOLUTION], unit)
    return found


def _tag(kind: int, value: Any) -> Tag:
    if kind == UNDEFINED and isinstance(value, tuple):
        value = value[0]
    if kind == ASCII:  # Pillow reads it as Latin-1, and would write "?" for what is not ASCII
        value = "".join(value).encode("latin-1").rstrip(b"\0")
    return Tag(kind, value)


def as_sequence(value: Any) -> Any:
    """Pillow gives a tag's single number without a tuple."""
    return value if isinstance(value, tuple | bytes) else (value,)


def _as_bytes(value: Any, order: str) -> bytes:
    """Photoshop stores IPTC text as 32-bit numbers."""
    if isinstance(value, bytes):
        return value
    numbers = as_sequence(value)
    return struct.pack(f"{order}{len(numbers)}I", *numbers)


def _item(place: str, code: int, tag: Tag) -> Item:
    """The item for a tag. One without a place is never written."""
    for name, codes in (NAMED | NAMED_IN_TIFF_ONLY).items():
        if code in codes:
            return Item(name, place if name in NAMED else "TIFF", code)
    if code == MAKER_NOTE:  # it holds previews, and offsets that only the maker can move
        return Item("EXIF maker note")
    if tag.type in (BYTE, UNDEFINED) and JPEG_START in tag.value:
        return PREVIEW
    if place == "Image" and tag.type in UNSAFE_TYPES:
        return Item(f"tag {ExifTags.TAGS.get(code, code)}")
    return Item("GPS position" if place == "GPS" else "EXIF", place, code)


def encode_block(picture: Picture, *, for_resolution: bool = False) -> bytes:
    """The picture's EXIF block, or no bytes if there is nothing to say.

    The resolution alone makes a block only `for_resolution`, where the format has no other place.
    """
    order = picture.byte_order
    content, pointers = append_directories(bytes(8), picture)  # after room for the header
    main = by_code(picture.metadata, "Image") | pointers
    dpi = dots_per_inch(picture.metadata)
    if dpi and (main or for_resolution):
        main[X_RESOLUTION] = Tag(RATIONAL, IFDRational(dpi[0]))
        main[Y_RESOLUTION] = Tag(RATIONAL, IFDRational(dpi[1]))
        main[RESOLUTION_UNIT] = Tag(SHORT, INCH)
    if not main:
        return b""
    header = BYTE_ORDER_MARKS[order] + struct.pack(order + "HI", 42, len(content))  # 42 means TIFF
    return _append(header + content[8:], main, order)


def append_directories(content: bytes, picture: Picture) -> tuple[bytes, Directory]:
    """`content` followed by the further directories, and the main one's pointers to them."""
    pointers: dict[str, Directory] = defaultdict(dict)
    for place, (parent, code) in reversed(POINTERS.items()):
        if directory := by_code(picture.metadata, place) | pointers[place]:
            content += bytes(len(content) % 2)  # a directory starts at an even offset
            pointers[parent][code] = Tag(LONG, len(content))
            content = _append(content, directory, picture.byte_order, code)
    return content, pointers["Image"]


def _append(content: bytes, tags: Directory, order: str, pointer_code: int | None = None) -> bytes:
    directory = ImageFileDirectory_v2(prefix=BYTE_ORDER_MARKS[order], group=pointer_code)
    for code, tag in tags.items():
        directory.tagtype[code] = tag.type
        directory[code] = tag.value
    return content + directory.tobytes(len(content))
