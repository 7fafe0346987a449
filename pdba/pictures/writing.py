"""Settle everything about the output before the solve, and write it after."""

import io
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pdba import atomic
from pdba.checks import Array
from pdba.pictures import colours, netpbm, pillow_formats, png, tiff_writing
from pdba.pictures.metadata import PROFILE, RESOLUTION, Metadata
from pdba.pictures.picture import CHANNELS, Picture
from pdba.pictures.reading import quietly, read_picture


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    encode: Callable[[Picture], bytes]
    holds: set[str]  # beyond 8-bit grey
    longest_side: int = 2**31 - 1


ANYTHING = {"colour", "alpha", "16 bits", "CMYK", "extra bands", "number type"}
FORMATS = {
    "PNG": Format((".png",), png.encode, {"colour", "alpha", "16 bits"}, 1_000_000),
    "TIFF": Format((".tif", ".tiff"), tiff_writing.encode, ANYTHING),
    "JPEG": Format(
        (".jpg", ".jpeg"), partial(pillow_formats.encode, "JPEG"), {"colour", "CMYK"}, 65_500
    ),
    "WebP": Format((".webp",), partial(pillow_formats.encode, "WebP"), {"colour", "alpha"}, 16_383),
    "BMP": Format((".bmp",), partial(pillow_formats.encode, "BMP"), {"colour"}),
    "GIF": Format((".gif",), partial(pillow_formats.encode, "GIF"), {"colour"}, 65_535),
    "PPM": Format((".ppm",), partial(netpbm.encode, "PPM"), {"colour", "16 bits"}),
    "PGM": Format((".pgm",), partial(netpbm.encode, "PGM"), {"16 bits"}),
}


class Output:
    """`picture` is the one to fill, as `path` will hold it. `notes` name what it will not."""

    def __init__(self, path: Path, picture: Picture) -> None:
        self.path, self.notes = path, []
        try:
            self.kind = _kind(path)
            picture = _fitted(picture, self.kind)
            self._corner = picture.rearranged(lambda plane: plane[:1, :1])
            self._trial({})
        except ValueError as error:
            raise ValueError(f"cannot write {path}: {error}") from None
        kept = self._keepable(picture.metadata)
        self.picture = replace(picture, metadata=kept)
        if self.kind == "JPEG" or (self.kind, picture.model, picture.palette) == (
            "GIF",
            "RGB",
            None,
        ):
            self.notes.append(
                f"{self.kind} is lossy, so known pixels change slightly; PNG keeps them"
            )
        if lost := sorted({item.name for item in picture.metadata if item not in kept}):
            self.notes.append(f"not kept in the {self.kind}: {', '.join(lost)}")

    def check_folder(self) -> None:
        """Make the folder, and see that a file can be put there."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path.parent).close()
            if self.path.exists() and not self.path.is_file():
                raise OSError("it is a folder or a device")
            if shutil.disk_usage(self.path.parent).free < self.picture.pixels.nbytes:
                raise OSError("the disk has too little room")
        except FileExistsError as error:
            raise ValueError(f"cannot write {self.path}: {error.filename} is a file") from None
        except OSError as error:
            raise ValueError(f"cannot write {self.path}: {error.strerror or error}") from None

    def write(self, pixels: Array, missing: Array) -> None:
        picture = replace(self.picture, pixels=pixels)
        if picture.premultiplied and picture.alpha is not None and pixels.dtype.kind == "u":
            ceiling = np.where(missing, picture.alpha, picture.white)[..., None]
            np.minimum(picture.colours, ceiling, out=picture.colours)
        with quietly():
            content = FORMATS[self.kind].encode(_on_palette(picture, missing))
        atomic.write(self.path, content)

    def _keepable(self, metadata: Metadata) -> Metadata:
        """Found by trying: the limits differ with the format, and with each library's version."""
        kept = {item: value for item, value in metadata.items() if self._survives({item: value})}
        while kept and not self._survives(kept):  # too much for one block
            del kept[max(kept, key=lambda item: len(repr(kept[item])))]
        return kept

    def _survives(self, metadata: Metadata) -> bool:
        try:
            back = self._trial(metadata)
        except Exception:  # encoders raise nearly every type
            return False
        if PROFILE in metadata and back.model != self._corner.model:
            return False
        return metadata.keys() <= back.metadata.keys() and all(
            value.agrees(back.metadata[item])
            if item == RESOLUTION
            else repr(value) == repr(back.metadata[item])  # so that NaN equals itself
            for item, value in metadata.items()
        )

    def _trial(self, metadata: Metadata) -> Picture:
        """One pixel, written and read again."""
        with quietly():
            content = FORMATS[self.kind].encode(replace(self._corner, metadata=metadata))
        return read_picture(io.BytesIO(content), "a trial of it")


def _kind(path: Path) -> str:
    kinds = {suffix: kind for kind, one in FORMATS.items() for suffix in one.suffixes}
    if path.suffix.lower() not in kinds:
        raise ValueError(f"its name must end in one of {', '.join(kinds)}")
    return kinds[path.suffix.lower()]


def _fitted(picture: Picture, kind: str) -> Picture:
    """The same picture in the terms of a format, which must be able to hold its pixels."""
    holds, longest = FORMATS[kind].holds, FORMATS[kind].longest_side
    if max(picture.pixels.shape[:2]) > longest:
        raise ValueError(f"{kind} takes at most {longest:,} pixels each way; use TIFF")
    picture = picture if kind == "TIFF" else colours.plain(picture)
    picture = picture if "16 bits" in holds else colours.with_shallow_palette(picture)
    dtype, alpha = picture.pixels.dtype, picture.alpha
    if alpha is not None and "alpha" not in holds and (alpha == picture.white).all():
        picture, alpha = replace(picture, alpha=None), None
    if kind != "GIF" or (picture.palette and len(picture.palette.colours) > 256):
        picture = replace(picture, palette=None)
    if (
        picture.palette
        and alpha is not None
        and _one_entry_can_clear(picture.palette.indices, alpha)
    ):
        holds = holds | {"alpha"}
    has = {
        "extra bands": picture.pixels.shape[2] > CHANNELS[picture.model],
        "number type": dtype not in (np.uint8, np.uint16),
        "CMYK": picture.model == "CMYK",
        "16 bits": dtype == np.uint16,
        "alpha": alpha is not None,
        "colour": CHANNELS[picture.model] > 1,
    }
    needs = [feature for feature, present in has.items() if present]
    if lost := [feature for feature in needs if feature not in holds]:
        suited = " or ".join(other for other, one in FORMATS.items() if one.holds >= set(needs))
        feature = f"{dtype} values" if lost[0] == "number type" else lost[0]
        raise ValueError(f"{kind} would lose its {feature}; use {suited}")
    return picture


def _one_entry_can_clear(indices: Array, alpha: Array) -> bool:
    """Whether each pixel is opaque or clear, and no palette entry is both."""
    binary = ((alpha == 0) | (alpha == 255)).all()
    return bool(binary) and not np.isin(indices[alpha == 0], indices[alpha > 0]).any()


def _on_palette(picture: Picture, missing: Array) -> Picture:
    """With each filled opaque pixel set to the nearest colour that the known ones use."""
    from scipy.spatial import KDTree

    opaque = np.full(missing.shape, True) if picture.alpha is None else picture.alpha > 0
    filled, known = opaque & missing, opaque & ~missing
    if picture.palette is None or not filled.any():
        return picture
    indices, table = picture.palette.indices.copy(), picture.palette.colours
    used = np.unique(indices[known if known.any() else opaque])
    wanted = np.broadcast_to(picture.pixels[filled], (filled.sum(), 3))
    indices[filled] = used[KDTree(table[used]).query(wanted)[1]]
    return replace(picture, palette=picture.palette._replace(indices=indices))
