"""What a file says about its picture, in one form for every format.

Metadata is a dictionary from `Item` to value. An encoder writes the items that it knows, and the
user is told the names of the others.
"""

import math
from collections.abc import Container
from typing import Any, NamedTuple


class Item(NamedTuple):
    """One piece of metadata."""

    name: str  # for the user; several items can share one
    place: str = ""  # a directory of EXIF, or the one format that can hold it
    code: int | bytes = 0  # its tag or chunk in that place


Metadata = dict[Item, Any]

PROFILE = Item("colour profile")
RESOLUTION = Item("resolution")
XMP = Item("XMP")
COMMENT = Item("comment")
IPTC = Item("IPTC text")
WHITE = Item("white level")
ORIENTATION = Item("orientation")
PREVIEW = Item("embedded preview")  # never written, since it would show what was removed
NO_DATA = Item("no-data value", "TIFF", 42113)  # GDAL's tag
VALIDITY_MASK = Item("transparency mask")  # says that the picture has one, in `Picture.valid`

# The units of a resolution, numbered as in TIFF. 4 and 5 are the millimetre and the micrometre.
NO_UNIT = 1
INCH = 2
CENTIMETRE = 3
UNITS_IN_AN_INCH = {INCH: 1.0, CENTIMETRE: 2.54, 4: 25.4, 5: 25_400.0}
# Some formats count whole pixels to the metre, which at 72 dpi rounds by up to 2e-4.
RESOLUTION_TOLERANCE = 5e-4


class Resolution(NamedTuple):
    """Pixels to a unit. Without a unit, it gives only a pixel's shape."""

    across: float
    down: float
    unit: int

    def in_inches(self) -> "Resolution":
        """The same in dots per inch, if it has a unit."""
        if scale := UNITS_IN_AN_INCH.get(self.unit):
            return Resolution(self.across * scale, self.down * scale, INCH)
        return self._replace(unit=NO_UNIT)

    def agrees(self, other: "Resolution") -> bool:
        """Whether the two are equal, up to a format's rounding."""
        pairs = zip(self.in_inches(), other.in_inches(), strict=True)
        return all(math.isclose(*pair, rel_tol=RESOLUTION_TOLERANCE) for pair in pairs)


def resolution(across: float, down: float, unit: int) -> Metadata:
    """The item, or nothing for the placeholders that encoders write when they were given none."""
    stated = Resolution(float(across), float(down), unit)
    if 0 < stated.across < math.inf and 0 < stated.down < math.inf and stated != (1, 1, NO_UNIT):
        return {RESOLUTION: stated}
    return {}


def dots_per_inch(metadata: Metadata) -> tuple[float, ...]:
    """Across and down, or empty if the picture has no resolution with a unit."""
    stated = metadata.get(RESOLUTION)
    return stated.in_inches()[:2] if stated and stated.unit in UNITS_IN_AN_INCH else ()


def lost(name: str) -> Metadata:
    """An item that no encoder knows, so that the user is told of it."""
    return {Item(name, "lost"): True}


def lose(metadata: Metadata, names: Container[str]) -> None:
    """Mark the items with these names as lost, because they have become untrue."""
    for item in list(metadata):
        if item.name in names:
            del metadata[item]
            metadata |= lost(item.name)


def by_code(metadata: Metadata, place: str) -> dict[Any, Any]:
    """The values of the items that belong in one place, by their codes."""
    return {item.code: value for item, value in metadata.items() if item.place == place}
