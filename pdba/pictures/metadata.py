"""What a file says about its picture, in one form for every format."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias


class Item(NamedTuple):
    """A writer picks the items that it knows, by `place` and `code`. A note gives the `name`."""

    name: str
    place: str = ""
    code: int | bytes = 0

    def lost(self) -> "Item":
        """Where no writer looks, so that it ends in the note."""
        return Item(self.name, "lost")


class Resolution(NamedTuple):
    """Pixels to a unit, which is numbered as in TIFF. Without one, it is a pixel's shape."""

    across: float
    down: float
    unit: int

    def dpi(self) -> tuple[float, float] | None:
        scale = UNITS_IN_AN_INCH.get(self.unit)
        return (self.across * scale, self.down * scale) if scale else None

    def agrees(self, other: "Resolution") -> bool:
        """Up to the rounding of a format that counts whole pixels to the metre or the inch."""
        pairs = zip(self.dpi() or self[:2], other.dpi() or other[:2], strict=True)
        close = all(math.isclose(mine, theirs, rel_tol=5e-4) for mine, theirs in pairs)
        return close and bool(self.dpi()) == bool(other.dpi())


Metadata: TypeAlias = dict[Item, Any]

NO_UNIT, INCH, CENTIMETRE = 1, 2, 3
UNITS_IN_AN_INCH = {INCH: 1.0, CENTIMETRE: 2.54, 4: 25.4, 5: 25_400.0}
PROFILE, RESOLUTION, XMP = Item("colour profile"), Item("resolution"), Item("XMP")
COMMENT, IPTC, WHITE = Item("comment"), Item("IPTC text"), Item("white level")
PREVIEW, ORIENTATION = Item("embedded preview"), Item("orientation")
NO_DATA = Item("no-data value", "TIFF", 42113)

# Turning the picture makes these untrue.
TIED_TO_THE_GRID = {"georeference", "position", "physical scale", "OME description"}
XMP_ORIENTATION = rb"(tiff:Orientation\s*(?:=\s*[\"']|>)\s*)(\d)"
XMP_THUMBNAILS = rb"(?s)<(\w+:Thumbnails)\b[^>]*(?<!/)>.*?</\1>"
BASE64_PICTURE = rb"(?<=[>\"'])\s*(?:/9j/|iVBORw0KGgo)[\w+/=\s&#;]{64,}"
# Across and down, as XMP names them and as EXIF numbers them.
PAIRS = {
    (b"tiff:XResolution", b"tiff:YResolution"): (282, 283),
    (b"tiff:ImageWidth", b"tiff:ImageLength"): (256, 257),
    (b"exif:PixelXDimension", b"exif:PixelYDimension"): (40962, 40963),
    (b"exif:FocalPlaneXResolution", b"exif:FocalPlaneYResolution"): (41486, 41487),
}


def resolution(across: float, down: float, unit: int) -> Metadata:
    """Nothing, for the placeholders that encoders write when they were given none."""
    stated = 0 < across < math.inf and 0 < down < math.inf and (across, down, unit) != (1, 1, 1)
    return {RESOLUTION: Resolution(float(across), float(down), unit)} if stated else {}


def dpi(metadata: Metadata) -> tuple[float, float] | None:
    return metadata[RESOLUTION].dpi() if RESOLUTION in metadata else None


def lose(metadata: Metadata, which: Callable[[Item], bool]) -> Metadata:
    return {item.lost() if which(item) else item: value for item, value in metadata.items()}


def without_previews(metadata: Metadata) -> Metadata:
    """XMP can hold whole pictures, which would show what was removed."""
    xmp, count = re.subn(XMP_THUMBNAILS + b"|" + BASE64_PICTURE, b"", metadata.get(XMP, b""))
    return metadata | {XMP: xmp, PREVIEW: True} if count else metadata


def orientation(metadata: Metadata) -> int:
    """1 to 8, as in EXIF, whose word counts before XMP's."""
    in_xmp = re.search(XMP_ORIENTATION, metadata.get(XMP, b""))
    stated = metadata.get(ORIENTATION, int(in_xmp[2]) if in_xmp else 1)
    return int(stated) if stated in range(1, 9) else 1


def upright(metadata: Metadata) -> Metadata:
    """What holds once the picture has been turned as its orientation asks."""
    turn = orientation(metadata)
    result = lose(metadata, lambda item: turn > 1 and item.name in TIED_TO_THE_GRID)
    result.pop(ORIENTATION, None)
    if XMP in result:
        result[XMP] = re.sub(XMP_ORIENTATION, rb"\g<1>1", result[XMP])
    return _transposed(result) if turn > 4 else result


def _transposed(metadata: Metadata) -> Metadata:
    swap: dict[Any, Any] = {}
    for across, down in (*PAIRS, *PAIRS.values()):
        swap |= {across: down, down: across}
    result = {item._replace(code=swap.get(item.code, item.code)): v for item, v in metadata.items()}
    if old := result.get(RESOLUTION):
        result[RESOLUTION] = Resolution(old.down, old.across, old.unit)
    if XMP in result:
        result[XMP] = re.sub(rb"(?:tiff|exif):\w+", lambda m: swap.get(m[0], m[0]), result[XMP])
    return result
