"""What one run leaves behind, and where it came from."""

import io
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image

from pdba import __version__, atomic
from pdba.batch.store import FORMAT, digest
from pdba.checks import Array
from pdba.imaging import arrays
from pdba.study.images import image_path
from pdba.study.paths import PACKAGE

if TYPE_CHECKING:
    import pandas as pd

COMPUTING_CODE = (
    "*.py", "method/*.py", "solvers/*.py", "imaging/*.py",
    "study/case.py", "study/depth.py", "study/families.py", "study/images.py",
)  # fmt: skip


def code_hash() -> str:
    """Changes with any source that can change a run's numbers."""
    files = sorted(path for pattern in COMPUTING_CODE for path in PACKAGE.glob(pattern))
    sources = [path.read_text(encoding="utf-8") for path in files if path.name != "cli.py"]
    return digest("\0".join(sources).encode())[:16]


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "pandas", "papermill")}
    return {"pdba": __version__, "python": platform.python_version(), **packages}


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
    curves: "pd.DataFrame",
    picture: Array | None = None,
) -> None:
    """Write run.json, curves.csv and picture.png into `folder`, if there is one."""
    if folder is None:
        return
    out = Path(str(folder))
    record = {"format": FORMAT, "parameters": parameters, "results": results}
    record |= {"code": code_hash(), "versions": versions()}
    if picture is not None:
        record["image_sha256"] = digest(image_path(parameters["image"]).read_bytes())
        atomic.write(out / "picture.png", to_png(picture))
    atomic.write(
        out / "curves.csv", curves.to_csv(index=False, float_format="%.7g", lineterminator="\n")
    )
    atomic.write(out / "run.json", json.dumps(record, indent=1))
