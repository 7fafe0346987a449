"""The pictures that the studies run on."""

import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from pdba.checks import Array
from pdba.imaging import arrays, exact
from pdba.pictures import Picture, read_picture
from pdba.pictures.colours import true_colours
from pdba.pictures.masks import read_mask
from pdba.study.paths import DATA

BUILT_IN = ("fruits", "astronaut", "cat", "coffee")
MAX_PIXELS = 4_000_000  # the paper's set-up holds 48 float64 planes, and takes hours at this size


def image_path(image: str, folder: Path = Path()) -> Path:
    """A built-in picture, or a file relative to `folder`."""
    path = DATA / f"{image}.png" if image in BUILT_IN else folder / Path(image).expanduser()
    if not path.is_file():
        raise ValueError(f"image must be {', '.join(BUILT_IN)} or a file, and there is no {path}")
    return path


def load_image(
    image: str | Path = "fruits", *, stride: int = 1, grain: float = 0.0, sharpen: float = 0.0
) -> Array:
    """Floats in [0, 1]: every `stride`-th pixel, sharpened, plus Gaussian grain of that deviation.

    Sharpened is u + `sharpen` (u - Gu), where G is a Gaussian blur of one pixel.
    """
    picture = read_picture(image_path(str(image))).rearranged(lambda a: a[::stride, ::stride])
    if math.prod(picture.pixels.shape[:2]) > MAX_PIXELS:
        raise ValueError(
            f"image {image} is above the study's limit of {MAX_PIXELS // 10**6} megapixels; "
            "raise stride, or use pdba inpaint"
        )
    if not np.isfinite(picture.colours).all():
        raise ValueError(f"image {image} holds NaN or infinity; fill it with pdba inpaint first")
    values = _shown(picture)
    if sharpen:
        values = np.clip(values + sharpen * (values - _blur(_blur(values, 0), 1)), 0.0, 1.0)
    if grain:
        noise = np.random.default_rng([0, 1]).standard_normal(values.shape)  # no mask has this seed
        values = np.clip(values + grain * _portable(noise), 0.0, 1.0)
    return values


def from_upload(content: bytes, name: str, side: int) -> Array:
    """A file's picture in [0, 1], in 8-bit steps, reduced to at most `side` pixels each way."""
    picture = read_picture(io.BytesIO(content), name)
    step = max(1, max(picture.pixels.shape[:2]) // (4 * side))  # to spare memory
    values = _shown(picture.rearranged(lambda plane: plane[::step, ::step]))
    if picture.pixels.itemsize > 1 and 0 < values.max() < 1 / 4:
        values /= values.max()  # such as 12 bits in 16, of which 8 would keep only four
    small = Image.fromarray(arrays.from_unit(values, np.dtype(np.uint8)))
    small.thumbnail((side, side))
    return arrays.to_unit(np.asarray(small))


def _shown(picture: Picture) -> Array:
    values = np.ascontiguousarray(true_colours(picture))
    return values[..., 0] if values.shape[2] == 1 else values


def _portable(values: Array) -> Array:
    """Without the last bits, which depend on the system's exponential and logarithm."""
    return values.astype(np.float32).astype(float)


def _blur(values: Array, axis: int) -> Array:
    """Along one axis, reflected at the edges. A library's filter would add in its own order."""
    shifts, places = np.arange(-4, 5), np.arange(values.shape[axis])
    weights, reflected = _portable(np.exp(-shifts * shifts / 2)), np.pad(places, 4, "symmetric")
    terms = [w * values.take(reflected[places + k], axis) for k, w in enumerate(weights)]
    return exact.along(np.array(terms), 0) / math.fsum(weights)


def load_mask(mask: str | Path, image: str | Path, *, stride: int = 1) -> Array:
    """Every `stride`-th pixel of a mask file that has the size of the picture."""
    missing = read_mask(mask, read_picture(image_path(str(image))))[0][::stride, ::stride]
    if missing.all():
        raise ValueError(f"the mask {Path(mask).name} leaves no pixel to inpaint from")
    return missing


def set_up(run: Mapping[str, Any]) -> tuple[Array, Array]:
    """The picture and the missing pixels of a run."""
    truth = load_image(
        run["image"], stride=run["stride"], grain=run["grain"], sharpen=run["sharpen"]
    )
    if run["mask"]:
        return truth, load_mask(run["mask"], run["image"], stride=run["stride"])
    return truth, arrays.random_mask(truth.shape, run["kappa"], run["seed"])
