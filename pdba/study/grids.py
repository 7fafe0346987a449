"""Find a grid file and its study: a built-in one, or a user's notebook.

The keys that the built-in studies accept are in parameters.py.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from pdba import checks
from pdba.batch import grid
from pdba.batch.own import own_study
from pdba.batch.study import Run, Setup, Study, Values
from pdba.imaging.arrays import random_mask
from pdba.study import parameters
from pdba.study.images import BUILT_IN, image_path, load_image, load_mask
from pdba.study.paths import GRIDS, NOTEBOOKS
from pdba.study.records import SOURCES

SETUP = Setup(SOURCES, f"{__name__}:warm_up")
# Each study's notebook, and the keys that are shown in the names of its runs.
BUILT_IN_STUDIES = {
    "inpainting": ("run.ipynb", ("memory", "gamma", "kappa")),
    "depth": ("depth_run.ipynb", ("family", "size", "method")),
}


def built_in_grids() -> list[str]:
    """The names of the grids that come with pdba."""
    return sorted(path.stem for path in GRIDS.glob("*.yml"))


def read_grid(name: str | Path) -> grid.Grid:
    """Read and check a grid file, or a built-in grid by its name."""
    path = Path(name)
    if not path.is_file() and str(name) in built_in_grids():
        path = GRIDS / f"{name}.yml"
    if not path.is_file():
        raise ValueError(
            f"no grid file {name}; the built-in grids are {', '.join(built_in_grids())}"
        )
    return grid.read_grid(path, partial(_find_study, path.parent))


def _find_study(folder: Path, header: Values) -> Study:
    if "notebook" in header:
        if "study" in header:
            raise ValueError("give study or notebook, not both")
        return own_study(folder / Path(header["notebook"]).expanduser(), SETUP)
    name = checks.choice(header.get("study", "inpainting").lower(), "study", [*BUILT_IN_STUDIES])
    notebook, label = BUILT_IN_STUDIES[name]
    prepare = _inpainting_runs(folder) if name == "inpainting" else _depth_run
    content = (NOTEBOOKS / notebook).read_bytes()
    return Study(name, content, parameters.STUDIES[name], label, prepare, SETUP)


def _depth_run(given: Values) -> Run:
    values = parameters.complete("depth", given)
    return Run(values, values, {})


def _inpainting_runs(folder: Path) -> Callable[[Values], Run]:
    """A function that prepares a run, with the files that it names in the grid's `folder`."""

    @cache
    def read_picture(name: str, stride: int) -> bytes:
        file = image_path(name, folder).resolve()
        load_image(file, stride=stride)  # so that a bad picture is refused before any run starts
        return file.read_bytes()

    @cache
    def read_mask(name: str, image: str, stride: int) -> tuple[bytes, float]:
        file = folder / Path(name).expanduser()
        missing = load_mask(file, image_path(image, folder).resolve(), stride=stride)
        return file.read_bytes(), float(missing.mean())

    def prepare(given: Values) -> Run:
        values = parameters.complete("inpainting", given)
        image = values["image"]
        files = {"picture": read_picture(image, values["stride"])}
        # Beside the notebook, the files have these fixed names.
        renamed = {} if image in BUILT_IN else {"image": "picture"}
        if values["mask"]:
            files["mask"], values["kappa"] = read_mask(values["mask"], image, values["stride"])
            values["seed"] = 0  # it has no effect, so runs that differ only in it count once
            renamed["mask"] = "mask"
        return Run(values, values | renamed, files)

    return prepare


def warm_up() -> None:
    """Make a tiny run, so that the modules, the compiled code and the fonts are loaded."""
    from pdba.imaging.inpainting import inpaint
    from pdba.study import case, depth, figures  # noqa: F401

    colour = load_image(stride=32)
    for truth in (colour, colour[..., 0]):  # grey pictures have their own compiled code
        missing = random_mask(truth.shape, 0.5)
        reference = inpaint(truth, missing).image
        result = case.run_case(truth, missing, max_iter=3, reference=reference)
    figures.one_run(truth, missing, result, "C1").encode()
