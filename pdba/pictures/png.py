"""PNG: Pillow or imagecodecs for the pixels, and the chunks around them copied as they are."""

import io
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np
from PIL import Image

from pdba.pictures import metadata as meta
from pdba.pictures import pillow_formats, tags
from pdba.pictures.metadata import Item, Metadata
from pdba.pictures.picture import Picture, from_samples, library

HEADER_END = 33
GREY, RGB = 0, 2  # the colour types whose transparency is one chosen value
XMP_KEYWORD = b"XML:com.adobe.xmp\0"
COPIED = {
    b"gAMA": "gamma", b"cHRM": "chromaticities", b"sRGB": "sRGB intent", b"cICP": "colour space",
    b"mDCV": "HDR levels", b"cLLI": "HDR levels", b"tIME": "date", b"oFFs": "position",
    b"sCAL": "physical scale", b"pCAL": "calibration", b"tEXt": "text", b"zTXt": "text",
    b"iTXt": "text", b"bKGD": "background colour", b"sBIT": "significant bits",
}  # fmt: skip
READ_APART = {b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"iCCP", b"eXIf", b"pHYs"}


def read(file: IO[bytes]) -> Picture:
    image = pillow_formats.open_as("PNG", file)
    image.load()  # which also finds the metadata after the pixels
    file.seek(0)
    content = file.read()
    chunks = defaultdict(list)
    for code, body in _chunks(content):
        chunks[code].append(body)
    depth, colour_type = content[24:26]
    if colour_type in (GREY, RGB):
        image.info.pop("transparency", None)  # Pillow applies it rightly at 8 bits only
    if depth < 16:
        picture = pillow_formats.decode(image)
    elif colour_type == GREY:
        picture = from_samples(np.asarray(image).astype(np.uint16))
    else:  # Pillow would drop the low byte
        bare = b"".join(_chunk(code, b"".join(chunks[code])) for code in (b"IDAT", b"IEND"))
        picture = from_samples(_codec().png_decode(content[:HEADER_END] + bare))
    if colour_type in (GREY, RGB) and b"tRNS" in chunks:
        opaque = picture.white
        clear = np.frombuffer(chunks[b"tRNS"][0], ">u2") * (opaque // (2**depth - 1))
        alpha = (picture.pixels != clear).any(axis=2) * picture.pixels.dtype.type(opaque)
        picture = replace(picture, alpha=alpha)
    return pillow_formats.described(
        picture, _info(image.info), _items(chunks, (depth, colour_type))
    )


def _chunks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = 8
    while start + 12 <= len(content):
        size, code = struct.unpack_from(">I4s", content, start)
        body, end = content[start + 8 : start + 8 + size], start + 12 + size
        if code == b"IEND":
            return
        if content[start:end] == _chunk(code, body):
            yield code, body
        elif code == b"IDAT":
            raise ValueError("its pixels do not match their checksum")
        start = end


def _info(info: dict[str, Any]) -> dict[str, Any]:
    """ImageMagick and GIMP put EXIF and XMP in text chunks, as hexadecimal after three lines."""
    for name, key in (("exif", "exif"), ("APP1", "exif"), ("xmp", "xmp")):
        if text := info.get(f"Raw profile type {name}"):
            info.setdefault(key, bytes.fromhex("".join(text.split("\n")[3:])))
    if "XML:com.adobe.xmp" in info:
        info.setdefault("xmp", info["XML:com.adobe.xmp"].encode())
    return {key: value for key, value in info.items() if isinstance(value, bytes)}


def _items(chunks: dict[bytes, list[bytes]], layout: tuple[int, int]) -> Metadata:
    found: Metadata = {}
    for code in [code for code in chunks if code not in READ_APART and code != b"IEND"]:
        for body in chunks[code]:
            if code not in COPIED:
                found[Item(f"chunk {code.decode('latin-1')}")] = True
            elif body.startswith((b"Raw profile type", b"exif\0", XMP_KEYWORD)):
                keyword = body.split(b"\0")[0].decode("latin-1")
                if not keyword.endswith(("exif", "APP1", "xmp")):
                    found[Item(f"text '{keyword}'")] = True
            else:
                # These two mean something else at another depth or colour type.
                valid_for = layout if code in (b"bKGD", b"sBIT") else None
                found.setdefault(Item(COPIED[code], "PNG", code), []).append((body, valid_for))
    for body in chunks.get(b"pHYs", []):
        across, down, metric = struct.unpack_from(">IIB", body)
        if metric:
            found |= meta.resolution(across / 100, down / 100, meta.CENTIMETRE)
        else:
            found |= meta.resolution(across, down, meta.NO_UNIT)
    return found


def encode(picture: Picture) -> bytes:
    samples = picture.samples()
    if samples.dtype == np.uint16 and samples.ndim == 3:
        bare = bytes(_codec().png_encode(samples))
    else:
        Image.fromarray(samples).save(encoded := io.BytesIO(), "PNG")
        bare = encoded.getvalue()
    described = b"".join(_chunk(code, body) for code, body in _metadata_chunks(picture))
    return bare[:HEADER_END] + described + bare[HEADER_END:]


def _metadata_chunks(picture: Picture) -> Iterator[tuple[Any, bytes]]:
    metadata = picture.metadata
    if meta.PROFILE in metadata:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata[meta.PROFILE])
    if resolution := metadata.get(meta.RESOLUTION):
        dpi = resolution.dpi()
        counts = [d / 0.0254 for d in dpi] if dpi else resolution[:2]
        yield b"pHYs", struct.pack(">iiB", *map(round, counts), bool(dpi))
    if exif := tags.exif_block(metadata, picture.byte_order):
        yield b"eXIf", exif
    if meta.XMP in metadata:
        yield b"iTXt", XMP_KEYWORD + bytes(4) + metadata[meta.XMP]
    for item, bodies in metadata.items():
        if item.place == "PNG":
            yield from ((item.code, body) for body, _ in bodies)


def _chunk(code: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + code + body + struct.pack(">I", zlib.crc32(code + body))


def _codec() -> Any:
    return library("imagecodecs", "16-bit colour PNG")
