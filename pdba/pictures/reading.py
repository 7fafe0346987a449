"""Tell a file's format from its first bytes, and read it or say why not."""

import io
import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

from PIL import Image

from pdba.pictures import metadata, netpbm, pillow_formats, png, tiff_reading
from pdba.pictures.orientation import to_upright
from pdba.pictures.picture import TOO_LARGE, Picture, Refusal

READERS: dict[str, tuple[bytes, Callable[[IO[bytes]], Picture]]] = {
    "PNG": (rb"\x89PNG", png.read),
    "JPEG": (rb"\xff\xd8\xff", partial(pillow_formats.read, "JPEG")),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", tiff_reading.read),
    "BMP": (rb"BM.{12}.\0\0\0", partial(pillow_formats.read, "BMP")),
    "GIF": (rb"GIF8[79]a", partial(pillow_formats.read, "GIF")),
    "WebP": (rb"RIFF....WEBP", partial(pillow_formats.read, "WebP")),
    "PGM/PPM": (rb"P[1-6][\s#]", netpbm.read),
}
# Pillow can name many more.
UNSUPPORTED = {
    "AVIF": rb"....ftyp(.{4}){0,6}avi[fs]",
    "HEIC": rb"....ftyp(hei|hev|mif1|msf1)",
    "camera raw": rb"....ftypcrx|II\*\0....CR|IIR[OS]|IIU\0|FUJIFILMCCD",
    "video": rb"....ftyp|RIFF....AVI|\x1aE\xdf\xa3",
    "JPEG XL": rb"\xff\x0a|....JXL ",
    "JPEG-LS": rb"\xff\xd8\xff(\xf7|\xe8..SPIFF)",
    "JPEG XR": rb"II\xbc",
    "Apple's CgBI": rb"\x89PNG.{8}CgBI",
    "OpenEXR": rb"v/1\x01",
    "Radiance HDR": rb"#\?R",
    "PAM": rb"P7\s",
    "PFM": rb"P[Ff]\s",
    "DICOM": rb".{128}DICM",
    "GIMP's XCF": rb"gimp xcf",
    "NumPy": rb"\x93NUMPY",
    "PDF": rb"%PDF",
    "SVG": rb"(\xef\xbb\xbf)?\s*(<[?!].*)?<svg",
}
DECODER_DECLINES = r"(?i)unsupported|not supported|cannot handle|requires|unknown|too large"


def read_picture(source: str | Path | IO[bytes], name: str | None = None) -> Picture:
    """A file's picture, upright. Whatever is wrong with it becomes a one-line ValueError."""
    try:
        with (
            Path(source).open("rb")
            if isinstance(source, str | Path)
            else nullcontext(source) as file,
            quietly(),
        ):
            picture = _decode(file if file.seekable() else io.BytesIO(file.read()))
    except (OSError, Refusal) as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())
        raise ValueError(f"cannot read {name or source}: {cause}") from None
    turn = metadata.orientation(picture.metadata)
    return replace(
        picture.rearranged(partial(to_upright, orientation=turn)),
        metadata=metadata.upright(metadata.without_previews(picture.metadata)),
    )


def _decode(file: IO[bytes]) -> Picture:
    start = file.read(1024)
    file.seek(0)
    other = next((kind for kind, mark in UNSUPPORTED.items() if re.match(mark, start, re.S)), None)
    for kind, (mark, read) in READERS.items():
        if re.match(mark, start, re.S) and not other:
            try:
                return read(file)
            except (Refusal, MemoryError):
                raise
            except Image.DecompressionBombError:
                raise Refusal(TOO_LARGE) from None
            except Exception as error:  # decoders raise nearly every type
                if isinstance(error, NotImplementedError) or re.search(
                    DECODER_DECLINES, str(error)
                ):
                    raise Refusal(f"this kind of {kind} is not supported ({error})") from None
                raise Refusal(f"this {kind} is truncated or damaged ({error})") from None
    with suppress(Exception):
        other = other or Image.open(file).format
    if other:
        raise Refusal(f"the {other} format is not supported; save it as PNG or TIFF")
    *most, last = READERS
    raise Refusal(f"it is not a {', '.join(most)} or {last} picture" if start else "it is empty")


@contextmanager
def quietly() -> Iterator[None]:
    """Without the libraries' remarks on odd metadata."""
    loggers = [logging.getLogger(name) for name in ("tifffile", "imagecodecs", "PIL")]
    sink = logging.NullHandler()
    for logger in loggers:
        logger.addHandler(sink)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        for logger in loggers:
            logger.removeHandler(sink)
