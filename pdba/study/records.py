"""What a run of a built-in study hands back."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from pdba import atomic
from pdba.batch import origin, outputs
from pdba.checks import Array
from pdba.imaging import arrays
from pdba.study.images import image_path

# The files that can change a run's numbers.
SOURCES = (
    "checks.py",
    "functions.py",
    "method/*.py",
    "solvers/*.py",
    "imaging/**/*.py",
    "pictures/*.py",
    "study/case.py",
    "study/depth.py",
    "study/families.py",
    "study/images.py",
)


def to_png(image: Array) -> bytes:
    encoded, pixels = io.BytesIO(), arrays.from_unit(np.atleast_3d(image), np.dtype(np.uint8))
    Image.fromarray(pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., 0]).save(
        encoded, "PNG"
    )
    return encoded.getvalue()


def save_run(
    folder: str | None,
    parameters: dict[str, Any],
    results: dict[str, Any],
    curves: pd.DataFrame,
    picture: Array | None = None,
) -> None:
    """`record`, with a picture. By hand, write run.json, curves.csv and picture.png in `folder`."""
    if picture is not None:
        results = results | {
            "image_sha256": origin.digest(image_path(parameters["image"]).read_bytes())
        }
    files = outputs.encoded(results, curves)
    if picture is not None:
        files["picture.png"] = to_png(picture)
    outputs.hand_back(files)
    if folder is not None:
        numbers = json.loads(files.pop("numbers.json"))
        run = {"format": origin.FORMAT, "parameters": parameters, "results": numbers}
        run |= {"code": origin.digest(origin.software(SOURCES))[:16], "versions": origin.versions()}
        if picture is not None:
            run["image_sha256"] = numbers.pop("image_sha256")
        files["run.json"] = json.dumps(run, indent=1)
        atomic.write_all({Path(str(folder), name): content for name, content in files.items()})
