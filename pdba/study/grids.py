"""The built-in studies as the runner needs to know them, and a user's notebook beside them."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from pdba import checks
from pdba.batch import grid
from pdba.batch.grid import Grid
from pdba.batch.own import own_study
from pdba.batch.study import Run, Study
from pdba.imaging.arrays import random_mask
from pdba.study import parameters
from pdba.study.images import BUILT_IN, image_path, load_image, load_mask
from pdba.study.paths import GRIDS, NOTEBOOKS
from pdba.study.records import SOURCES

WARM_UP = f"{__name__}:warm_up"
BUILT_IN_STUDIES = {
    "inpainting": ("run.ipynb", ("memory", "gamma", "kappa")),
    "depth": ("depth_run.ipynb", ("family", "size", "method")),
}


def built_in_grids() -> list[str]:
    return sorted(path.stem for path in GRIDS.glob("*.yml"))


def read_grid(name: str | Path) -> Grid:
    """A grid file, or one of the built-in grids by name."""
    built_in = str(name) in built_in_grids() and not Path(name).is_file()
    path = GRIDS / f"{name}.yml" if built_in else Path(name)
    if not path.is_file():
        raise ValueError(
            f"no grid file {name}; the built-in grids are {', '.join(built_in_grids())}"
        )
    return grid.read_grid(path, partial(_study, path.parent))


def _study(folder: Path, header: Mapping[str, str]) -> Study:
    if "notebook" in header:
        if "study" in header:
            raise ValueError("give study or notebook, not both")
        return own_study(folder / Path(header["notebook"]).expanduser(), SOURCES, WARM_UP)
    name = checks.choice(header.get("study", "inpainting").lower(), "study", [*BUILT_IN_STUDIES])
    notebook, label = BUILT_IN_STUDIES[name]
    prepare = _inpainting_runs(folder) if name == "inpainting" else _depth_run
    content = (NOTEBOOKS / notebook).read_bytes()
    return Study(name, content, parameters.STUDIES[name], label, prepare, SOURCES, WARM_UP)


def _depth_run(given: dict[str, Any]) -> Run:
    values = parameters.complete("depth", given)
    return Run(values, values, {})


def _inpainting_runs(folder: Path) -> Callable[[dict[str, Any]], Run]:
    @cache
    def picture(name: str, stride: int) -> bytes:
        load_image(image_path(name, folder).resolve(), stride=stride)
        return image_path(name, folder).read_bytes()

    @cache
    def mask(name: str, image: str, stride: int) -> tuple[bytes, float]:
        file = folder / Path(name).expanduser()
        missing = load_mask(file, image_path(image, folder).resolve(), stride=stride)
        return file.read_bytes(), float(missing.mean())

    def prepare(given: dict[str, Any]) -> Run:
        values = parameters.complete("inpainting", given)
        image, stride = values["image"], values["stride"]
        files = {"picture": picture(image, stride)}
        injected = {} if image in BUILT_IN else {"image": "picture"}
        if values["mask"]:
            files["mask"], values["kappa"] = mask(values["mask"], image, stride)
            values["seed"], injected["mask"] = 0, "mask"
        return Run(values, values | injected, files)

    return prepare


def warm_up() -> None:
    """A tiny run, so that the modules, the kernels and the fonts are loaded."""
    from pdba.imaging.inpainting import inpaint
    from pdba.study import case, depth, figures  # noqa: F401

    for truth in (load_image(stride=32), load_image(stride=32)[..., 0]):
        missing = random_mask(truth.shape, 0.5)
        reference = inpaint(truth, missing).image
        result = case.run_case(truth, missing, max_iter=3, reference=reference)
    figures.one_run(truth, missing, result, "C1").encode()
