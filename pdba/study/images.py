"""The pictures that the studies run on."""

from pathlib import Path

import numpy as np

from pdba.checks import Array
from pdba.imaging import arrays
from pdba.imaging.files import read_picture
from pdba.study.paths import DATA

BUILT_IN = ("fruits", "astronaut", "cat", "coffee")
MAX_PIXELS = 4_000_000  # the paper's set-up holds 48 float64 planes, and takes hours at this size


def image_path(image: str, folder: Path = Path()) -> Path:
    """A built-in picture, or a file relative to `folder`."""
    path = DATA / f"{image}.png" if image in BUILT_IN else folder / Path(image).expanduser()
    if not path.is_file():
        raise ValueError(f"image must be {', '.join(BUILT_IN)} or a file, and there is no {path}")
    return path


def load_image(image: str | Path = "fruits", *, stride: int = 1, grain: float = 0.0) -> Array:
    """Floats in [0, 1]: every `stride`-th pixel, plus Gaussian grain of deviation `grain`."""
    pixels = read_picture(image_path(str(image))).pixels[::stride, ::stride]
    if pixels.shape[0] * pixels.shape[1] > MAX_PIXELS:
        raise ValueError(
            f"image {image} is above the study's limit of {MAX_PIXELS // 10**6} megapixels; "
            "raise stride, or use pdba inpaint"
        )
    arrays.checked(pixels, np.zeros(pixels.shape[:2], bool))
    if not grain:
        return arrays.to_unit(pixels)
    noise = np.random.default_rng([0, 1]).standard_normal(pixels.shape)  # no mask has this seed
    noise = noise.astype(np.float32).astype(float)  # its last bits depend on the system's logarithm
    return np.clip(arrays.to_unit(pixels) + grain * noise, 0.0, 1.0)
