"""PBM, PGM and PPM. Pillow would rescale the values, and cut 16-bit colour to 8."""

import re
from typing import IO

import numpy as np

from pdba.pictures import metadata as meta
from pdba.pictures import pillow_formats
from pdba.pictures.metadata import Item, Metadata
from pdba.pictures.picture import (
    SEVERAL_FRAMES,
    Picture,
    Refusal,
    check_size,
    from_samples,
    to_eight_bits,
)

COMMENT = rb"#([^\r\n]*+)"
HEADER = rb"P([2356])" + rb"(?:\s|#[^\r\n]*+)++(\d++)" * 3 + rb"(?:#[^\r\n]*+)?\s"


def read(file: IO[bytes]) -> Picture:
    start = file.read(1 << 16)
    if start.startswith((b"P1", b"P4")):
        return pillow_formats.decode(pillow_formats.open_as("PPM", file))
    if not (header := re.match(HEADER, start)) or not 0 < int(header[4]) < 1 << 16:
        raise ValueError("its header does not give a size and a white level")
    variant, width, height, white = map(int, header.groups())
    check_size(width, height)
    shape = (height, width, 3 if variant in (3, 6) else 1)
    stored, count = np.dtype(">u2" if white > 255 else "u1"), width * height * shape[2]
    file.seek(header.end())
    if variant > 3:
        values = np.frombuffer(file.read(count * stored.itemsize), stored)
    else:
        values = np.fromstring(re.sub(COMMENT, b"", file.read()), int, sep=" ")
    if re.match(rb"\s*P\d\s", file.read(16)):
        raise Refusal(SEVERAL_FRAMES)
    if values.size != count or values.min() < 0 or values.max() > white:
        raise ValueError(f"it does not hold {count} values from 0 to {white}")
    found: Metadata = {}
    if comments := re.findall(COMMENT, header[0]):
        found[meta.COMMENT] = b"\n".join(line.removeprefix(b" ") for line in comments)
    if white < 255:
        values = to_eight_bits(values, white)
        found[Item(f"scale of 0 to {white} (now 0 to 255)")] = True
    elif white not in (255, 65_535):
        found[meta.WHITE] = white
    return from_samples(values.astype(stored.newbyteorder("=")).reshape(shape), metadata=found)


def encode(kind: str, picture: Picture) -> bytes:
    pixels = picture.pixels
    height, width, bands = pixels.shape
    if kind == "PPM" and bands == 1:
        pixels = pixels.repeat(3, axis=2)
    header = b"P5\n" if pixels.shape[2] == 1 else b"P6\n"
    for line in picture.metadata.get(meta.COMMENT, b"").splitlines():
        header += b"# " + line + b"\n"
    header += b"%d %d\n%d\n" % (width, height, picture.white)
    return header + pixels.astype(pixels.dtype.newbyteorder(">")).tobytes()
