"""JPEG, WebP, GIF and BMP, and what PNG shares with them: the formats that Pillow reads."""

import io
import struct
from dataclasses import replace
from typing import IO, Any

import numpy as np
from PIL import Image

from pdba.pictures import metadata as meta
from pdba.pictures import tags
from pdba.pictures.metadata import Item, Metadata
from pdba.pictures.picture import (
    SEVERAL_FRAMES,
    Palette,
    Picture,
    Refusal,
    check_size,
    from_samples,
)

IPTC_RESOURCE, PHOTOSHOP = 0x0404, b"Photoshop 3.0\0"
KNOWN_SEGMENTS = (
    b"JFIF", b"Exif", b"ICC_PROFILE", b"Adobe", b"MPF", b"http://ns.adobe.com/xap/", PHOTOSHOP,
)  # fmt: skip


def open_as(kind: str, file: IO[bytes]) -> Any:
    """By the format's own reader, since `Image.open` hides why it fails."""
    Image.init()
    file.seek(0)
    image: Any = Image.OPEN[kind.upper()][0](file, "")
    check_size(*image.size)
    if getattr(image, "is_animated", False) and kind in ("PNG", "GIF", "WebP"):
        raise Refusal(SEVERAL_FRAMES)
    return image


def decode(image: Any) -> Picture:
    """The pixels alone."""
    if image.mode == "CMYK":
        return Picture(np.asarray(image), "CMYK")
    if image.mode not in ("1", "L", "LA", "P", "RGB", "RGBA", "RGBX", "YCbCr"):
        raise Refusal(f"its pixel type, {image.mode}, is not supported")
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    palette = None
    # Pillow calls a GIF's palette of greys "L".
    if image.mode == "P" or (image.format == "GIF" and image.has_transparency_data):
        table = image.getpalette() if image.mode == "P" else np.arange(256).repeat(3)
        indices, colours = np.asarray(image), np.array(table, np.uint8).reshape(-1, 3)
        unlisted = max(int(indices.max()) + 1 - len(colours), 0)  # Pillow shows these as black
        palette = Palette(indices, np.pad(colours, ((0, unlisted), (0, 0))))
    samples = np.asarray(image.convert(mode + "A" * image.has_transparency_data))
    return from_samples(samples, palette=palette)


def described(picture: Picture, info: dict[str, Any], own: Metadata) -> Picture:
    """With the metadata that Pillow found, and the format's `own`, which counts before EXIF."""
    found, order = tags.read_exif(info.get("exif") or b"")
    for item, key in ((meta.PROFILE, "icc_profile"), (meta.XMP, "xmp"), (meta.COMMENT, "comment")):
        if isinstance(info.get(key), bytes) and info[key]:
            found[item] = info[key]
    first, second = own.get(meta.RESOLUTION), found.get(meta.RESOLUTION)
    if first and second and not first.agrees(second):
        found[Item("EXIF's differing resolution")] = True
    if b"\xff\xd8\xff" in (info.get("exif") or b""):
        found[meta.PREVIEW] = True
    return replace(picture, metadata=found | own, byte_order=order)


def read(kind: str, file: IO[bytes]) -> Picture:
    image = open_as(kind, file)
    picture = decode(image)
    file.seek(0)
    content = file.read()
    own_items = {"JPEG": _jpeg_items, "BMP": _bmp_items, "GIF": _gif_items}.get(kind)
    own = own_items(image, content) if own_items else {}
    lossy = kind == "JPEG" or (kind == "WebP" and not _is_lossless_webp(content))
    return replace(described(picture, image.info, own), lossy=lossy)


def _is_lossless_webp(content: bytes) -> bool:
    start = 12
    while start < len(content) and not content.startswith(b"VP8L", start):
        size = int.from_bytes(content[start + 4 : start + 8], "little")
        start += 8 + size + size % 2
    return start < len(content)


def _bmp_items(image: Any, content: bytes) -> Metadata:
    across, down = image.info.get("dpi", (0, 0))
    found = meta.resolution(across, down, meta.INCH)
    if content[14] == 124 and content[70:74] in (b"DEBM", b"KNIL"):  # embedded, or linked
        found[meta.PROFILE.lost()] = True
    return found


def _gif_items(image: Any, content: bytes) -> Metadata:
    """Pillow reads none of these."""
    marks = {b"\x0bICCRGBG1": meta.PROFILE, b"\x0bXMP Data": meta.XMP}
    found: Metadata = {item.lost(): True for mark, item in marks.items() if mark in content}
    if content[12] not in (0, 49):  # a pixel's shape, unless unstated or square
        found |= meta.resolution(64, content[12] + 15, meta.NO_UNIT)
    return found


def _jpeg_items(image: Any, content: bytes) -> Metadata:
    found: Metadata = {}
    # Not Pillow's "dpi", which is 72 wherever EXIF states none.
    (across, down), unit = image.info.get("jfif_density", (0, 0)), image.info.get("jfif_unit")
    if unit or across != down:
        found |= meta.resolution(across, down, unit + 1)
    for code, resource in image.info.get("photoshop", {}).items():
        if resource:
            found[meta.IPTC if code == IPTC_RESOURCE else Item("Photoshop resources")] = resource
    for marker, body in image.applist:
        if marker != "COM" and not body.startswith(KNOWN_SEGMENTS):
            found[Item("extended XMP" if b"/xmp/" in body[:40] else f"segment {marker}")] = True
    if comments := [body for marker, body in image.applist if marker == "COM"]:
        found[meta.COMMENT] = b"\n".join(comments)
    if "mp" in image.info:
        found[Item("further pictures (previews, or a gain or depth map)")] = True
    return found


def encode(kind: str, picture: Picture) -> bytes:
    metadata, samples = picture.metadata, picture.samples()
    dpi = meta.dpi(metadata)
    # JPEG's own field takes a small whole number; EXIF takes any other.
    fits = dpi and all(abs(d - round(d)) < 4e-4 * d and d < 65_535 for d in dpi)
    exif = tags.exif_block(metadata, picture.byte_order, for_resolution=kind == "WebP" or not fits)
    options = {
        "exif": exif and tags.EXIF_MARK + exif,
        "icc_profile": metadata.get(meta.PROFILE, b""),
        "xmp": metadata.get(meta.XMP, b""),
        "comment": metadata.get(meta.COMMENT, b""),
        "dpi": dpi if dpi and (fits or kind == "BMP") else (0, 0),  # or BMP would claim 96
    }
    if picture.model == "CMYK":
        image = Image.frombytes("CMYK", samples.shape[1::-1], samples.tobytes())
    elif kind == "GIF" and picture.palette:
        image, options["optimize"] = _indexed(picture.palette, picture.alpha), False
    else:
        image = Image.fromarray(samples)
    if kind == "JPEG":
        options |= {"quality": 95, "subsampling": 0, "extra": _iptc_segment(metadata)}
    if kind == "WebP":
        options |= {"lossless": True, "exact": True}
    encoded = io.BytesIO()
    image.save(encoded, kind, **options)
    return encoded.getvalue()


def _indexed(palette: Palette, alpha: Any) -> Image.Image:
    """A GIF has one transparent entry, so every clear pixel takes the first one's."""
    clear = np.zeros(palette.indices.shape, bool) if alpha is None else alpha == 0
    entry = palette.indices.flat[clear.argmax()]
    image = Image.fromarray(np.where(clear, entry, palette.indices).astype(np.uint8))
    image.putpalette(palette.colours.tobytes())
    image.info = {"transparency": int(entry)} if clear.any() else {}
    return image


def _iptc_segment(metadata: Metadata) -> bytes:
    if not (text := metadata.get(meta.IPTC)):
        return b""
    body = PHOTOSHOP + b"8BIM" + struct.pack(">HHI", IPTC_RESOURCE, 0, len(text))
    body += text + bytes(len(text) % 2)
    return b"\xff\xed" + struct.pack(">H", len(body) + 2) + body
