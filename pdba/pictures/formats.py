"""The table of picture formats.

To add a format, add a row to `FORMATS`, and remove it from `UNSUPPORTED` if it is there. The row
names a module with two functions, where `kind` is the row's key:

    read(file, kind) -> Picture     the pixels as stored, not yet turned, and the metadata
    encode(picture, kind) -> bytes  the content of a file

`pillow_formats` serves for an 8-bit format that Pillow knows. A new module builds on picture.py,
metadata.py and exif.py, and calls `check_size` before it decodes. It need not list the metadata
that it keeps, since output.py finds that by trying. Last, add the format to the tables in
docs/inpainting.md, and to `HOLDS` in tests/pictures/test_round_trip.py.
"""

from types import ModuleType
from typing import NamedTuple

from pdba.pictures import netpbm, pillow_formats, png, tiff


class Format(NamedTuple):
    """How to recognise a format, and which pictures it can hold."""

    module: ModuleType
    signature: bytes  # a regular expression for a file's first bytes, which decide on reading
    suffixes: list[str]  # of a file's name, which decides on writing
    holds: set[str]  # the features of `output._features` that it has, beyond 8-bit grey
    longest_side: int = 2**31 - 1  # in pixels: the limit of the format, or of its library


FORMATS = {
    "PNG": Format(png, rb"\x89PNG", [".png"], {"colour", "alpha", "16 bits"}, 1_000_000),
    "TIFF": Format(
        tiff,
        rb"II[*+]\0|MM\0[*+]",
        [".tif", ".tiff"],
        {"colour", "alpha", "16 bits", "CMYK", "extra bands", "number type"},
    ),
    "JPEG": Format(pillow_formats, rb"\xff\xd8\xff", [".jpg", ".jpeg"], {"colour", "CMYK"}, 65_500),
    "WebP": Format(pillow_formats, rb"RIFF....WEBP", [".webp"], {"colour", "alpha"}, 16_383),
    "BMP": Format(pillow_formats, rb"BM.{12}.\0\0\0", [".bmp"], {"colour"}),
    "GIF": Format(pillow_formats, rb"GIF8[79]a", [".gif"], {"colour"}, 65_535),
    "PPM": Format(netpbm, rb"P[36][\s#]", [".ppm"], {"colour", "16 bits"}),
    "PGM": Format(netpbm, rb"P[1245][\s#]", [".pgm"], {"16 bits"}),  # it reads PBM too
}

# The signatures of formats that are refused by name. Pillow can name many more.
# They are tried first, since some begin as a supported format does.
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
