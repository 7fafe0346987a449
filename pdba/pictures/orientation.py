"""The eight ways in which a picture can be stored, numbered as in EXIF."""

from pdba.checks import Array


def to_upright(plane: Array, orientation: int) -> Array:
    plane = plane.swapaxes(0, 1) if orientation > 4 else plane
    down, across = ((1, 1), (1, -1), (-1, -1), (-1, 1))[(orientation - 1) % 4]
    return plane[::down, ::across]


def to_stored(plane: Array, orientation: int) -> Array:
    return to_upright(plane, {6: 8, 8: 6}.get(orientation, orientation))
