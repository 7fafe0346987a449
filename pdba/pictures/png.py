"""PNG files. Pillow or imagecodecs codes the pixels, and the chunks around them are copied."""

import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from pdba.pictures import exif, pillow_formats
from pdba.pictures.metadata import (
    CENTIMETRE,
    INCH,
    NO_UNIT,
    PROFILE,
    RESOLUTION,
    XMP,
    Item,
    Metadata,
    by_code,
    lost,
    resolution,
)
from pdba.pictures.picture import Picture, from_samples, library

HEADER_END = 33  # the length of the signature and the IHDR chunk
# The two colour types whose transparency is one chosen value.
GREY = 0
RGB = 2
METRES_IN_AN_INCH = 0.0254
XMP_KEYWORD = b"XML:com.adobe.xmp\0"
# The chunks that go unchanged from one PNG to another, with their names for the user.
COPIED = {
    b"gAMA": "gamma",
    b"cHRM": "chromaticities",
    b"sRGB": "sRGB intent",
    b"cICP": "colour space",
    b"mDCV": "HDR levels",
    b"cLLI": "HDR levels",
    b"tIME": "date",
    b"oFFs": "position",
    b"sCAL": "physical scale",
    b"pCAL": "calibration",
    b"tEXt": "text",
    b"zTXt": "text",
    b"iTXt": "text",
    b"bKGD": "background colour",
    b"sBIT": "significant bits",
}
READ_BY_PILLOW = {b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"iCCP", b"eXIf"}


def read(file: BinaryIO, kind: str) -> Picture:
    image = pillow_formats.open_as(file, kind)
    image.load()  # which also finds the metadata after the pixels
    file.seek(0)
    content = file.read()
    chunks = _chunks(content)
    depth, colour_type = content[24:26]
    transparent = None
    if colour_type in (GREY, RGB):
        image.info.pop("transparency", None)  # Pillow applies it rightly at 8 bits only
        transparent = chunks.get(b"tRNS")

    if depth < 16:
        picture = pillow_formats.decode(image)
    elif colour_type == GREY:
        picture = from_samples(np.asarray(image, np.uint16))
    else:  # Pillow would drop the low byte
        bare = content[:HEADER_END] + _chunk(b"IDAT", b"".join(chunks[b"IDAT"])) + _chunk(b"IEND")
        picture = from_samples(_imagecodecs().png_decode(bare))
    if transparent:
        spread = picture.white // (2**depth - 1)  # fewer than 8 bits were spread over 0 to 255
        opaque = (picture.pixels != np.frombuffer(transparent[0], ">u2") * spread).any(axis=2)
        picture.alpha = opaque * picture.pixels.dtype.type(picture.white)

    own = _metadata(chunks, (depth, colour_type))
    _add_blocks_from_text(image.info)
    pillow_formats.add_metadata(picture, image.info, own)
    return picture


def _chunks(content: bytes) -> dict[bytes, list[bytes]]:
    """The bodies of the chunks whose checksums are right, by their codes."""
    chunks = defaultdict(list)
    start = 8  # after the signature
    while start + 12 <= len(content):  # a chunk's size, code and checksum take 4 bytes each
        size, code = struct.unpack_from(">I4s", content, start)
        if code == b"IEND":
            break
        end = start + 12 + size
        body = content[start + 8 : end - 4]
        if content[start:end] == _chunk(code, body):
            chunks[code].append(body)
        elif code == b"IDAT":
            raise ValueError("its pixels do not match their checksum")
        start = end
    return chunks


def _add_blocks_from_text(info: dict[str, Any]) -> None:
    """ImageMagick and GIMP put EXIF and XMP in text chunks, as hexadecimal after three lines."""
    for name, key in (("exif", "exif"), ("APP1", "exif"), ("xmp", "xmp")):
        if text := info.get(f"Raw profile type {name}"):
            digits = "".join(text.split("\n")[3:])
            info.setdefault(key, bytes.fromhex(digits))
    if text := info.get("XML:com.adobe.xmp"):
        info.setdefault("xmp", text.encode())


def _metadata(chunks: dict[bytes, list[bytes]], pixel_type: tuple[int, int]) -> Metadata:
    found: Metadata = {}
    for code, bodies in chunks.items():
        if code in READ_BY_PILLOW:
            continue
        for body in bodies:
            if code == b"pHYs":
                across, down, per_metre = struct.unpack_from(">IIB", body)
                if per_metre:
                    found |= resolution(across / 100, down / 100, CENTIMETRE)
                else:
                    found |= resolution(across, down, NO_UNIT)
            elif code not in COPIED:
                found |= lost(f"chunk {code.decode('latin-1')}")
            elif body.startswith((b"Raw profile type", b"exif\0", XMP_KEYWORD)):
                keyword = body.split(b"\0")[0].decode("latin-1")
                if not keyword.endswith(("exif", "APP1", "xmp")):
                    found |= lost(f"text '{keyword}'")
            else:
                # These two mean something else at another depth or colour type. With that
                # in their value, they do not read back the same there, and so are not kept.
                valid_for = pixel_type if code in (b"bKGD", b"sBIT") else None
                found.setdefault(Item(COPIED[code], "PNG", code), []).append((body, valid_for))
    return found


def encode(picture: Picture, kind: str) -> bytes:
    samples = picture.samples()
    if samples.dtype == np.uint16 and samples.ndim == 3:
        bare = bytes(_imagecodecs().png_encode(samples))
    else:
        bare = pillow_formats.save(Image.fromarray(samples), kind)
    return bare[:HEADER_END] + b"".join(_metadata_chunks(picture)) + bare[HEADER_END:]


def _metadata_chunks(picture: Picture) -> Iterator[bytes]:
    metadata = picture.metadata
    if PROFILE in metadata:
        yield _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata[PROFILE]))
    if RESOLUTION in metadata:
        across, down, unit = metadata[RESOLUTION].in_inches()
        if unit == INCH:
            across /= METRES_IN_AN_INCH
            down /= METRES_IN_AN_INCH
        yield _chunk(b"pHYs", struct.pack(">iiB", round(across), round(down), unit == INCH))
    if block := exif.encode_block(picture):
        yield _chunk(b"eXIf", block)
    if XMP in metadata:
        yield _chunk(b"iTXt", XMP_KEYWORD + bytes(4) + metadata[XMP])
    for code, bodies in by_code(metadata, "PNG").items():
        for body, _ in bodies:
            yield _chunk(code, body)


def _chunk(code: bytes, body: bytes = b"") -> bytes:
    return len(body).to_bytes(4) + code + body + zlib.crc32(code + body).to_bytes(4)


def _imagecodecs() -> Any:
    return library("imagecodecs", "16-bit colour PNG")
