"""A picture as a file holds it, whatever the format."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from pdba.checks import Array
from pdba.pictures.metadata import NO_DATA, WHITE, Metadata

MAX_PIXELS = 50_000_000
MAX_VALUES = 5 * MAX_PIXELS  # CMYK and alpha
CHANNELS = {"grey": 1, "white-is-zero": 1, "RGB": 3, "CMYK": 4}
TOO_LARGE = f"it has more than {MAX_PIXELS // 10**6} megapixels, the limit"
SEVERAL_FRAMES = "it has several frames; save the one you want on its own"


class Refusal(ValueError):
    """A cause in pdba's own words, where a decoder's error needs explaining."""


class Palette(NamedTuple):
    indices: Array
    colours: Array  # (N, 3)


@dataclass(frozen=True, eq=False)
class Picture:
    """`pixels` is what gets filled, (H, W, C): the channels of `model`, then any extra bands."""

    pixels: Array
    model: str
    alpha: Array | None = None
    metadata: Metadata = field(default_factory=dict)
    palette: Palette | None = None
    premultiplied: bool = False
    lossy: bool = False
    byte_order: str = "<"  # of its tags: some hold raw bytes that depend on it
    tiff_layout: dict[str, Any] = field(default_factory=dict)

    @property
    def colours(self) -> Array:
        return self.pixels[..., : CHANNELS[self.model]]

    @property
    def white(self) -> float:
        """The value that stands for white, and for opaque."""
        full = 1.0 if self.pixels.dtype.kind == "f" else np.iinfo(self.pixels.dtype).max
        return self.metadata.get(WHITE, full)

    def samples(self) -> Array:
        """The pixels with alpha last, as encoders take them: (H, W) if there is one band."""
        joined = self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])
        return np.ascontiguousarray(joined[..., 0] if joined.shape[2] == 1 else joined)

    def voids(self) -> Array:
        """Where `pixels` holds no measurement: NaN, infinity or the file's no-data value."""
        voids = ~np.isfinite(self.pixels)
        if NO_DATA in self.metadata:
            with np.errstate(over="ignore"), suppress(ValueError):  # old writers' "1.#QNAN"
                voids |= self.pixels == float(self.metadata[NO_DATA].value)
        return voids

    def rearranged(self, move: Callable[[Array], Array]) -> "Picture":
        """Cropped, thinned or turned by `move`."""
        return replace(
            self,
            pixels=move(self.pixels),
            alpha=None if self.alpha is None else move(self.alpha),
            palette=self.palette and self.palette._replace(indices=move(self.palette.indices)),
        )


def from_samples(samples: Array, **rest: Any) -> Picture:
    """From grey or RGB, with or without alpha after it."""
    samples = np.atleast_3d(samples)
    model = "grey" if samples.shape[2] < 3 else "RGB"
    alpha = samples[..., -1] if samples.shape[2] > CHANNELS[model] else None
    return Picture(samples[..., : CHANNELS[model]], model, alpha, **rest)


def to_eight_bits(values: Array, white: int) -> Array:
    """Fewer than 256 levels, spread over 0 to 255. No two of them merge."""
    return np.rint(np.arange(white + 1) * 255 / white).astype(np.uint8)[values.astype(np.uint8)]


def check_size(width: int, height: int, bands: int = 1) -> None:
    if width * height > MAX_PIXELS:
        raise Refusal(TOO_LARGE)
    if width * height * bands > MAX_VALUES:
        raise Refusal(f"its bands hold more than {MAX_VALUES // 10**6} million values, the limit")
    if width * height * bands == 0:
        raise Refusal("it has no pixels")


def library(name: str, purpose: str) -> Any:
    """Imported only when a file needs it, because a browser's Python lacks it."""
    try:
        return import_module(name)
    except ImportError:
        raise Refusal(f"{purpose} needs the package {name}, which is not installed") from None
