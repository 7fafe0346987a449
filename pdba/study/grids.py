"""Find a grid file and its study: a built-in one, or a user's notebook.

The keys that the built-in studies accept are in parameters.py.
"""

from functools import cache, partial
from pathlib import Path

from pdba import checks
from pdba.batch import grid
from pdba.batch.own import OwnStudy
from pdba.batch.parameters import Values
from pdba.batch.study import Run, Study
from pdba.batch.workers import Setup
from pdba.imaging.arrays import random_mask
from pdba.study import parameters
from pdba.study.images import BUILT_IN, image_path, load_image, load_mask
from pdba.study.paths import GRIDS, NOTEBOOKS
from pdba.study.records import SOURCES

SETUP = Setup(SOURCES, f"{__name__}:warm_up")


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
        return OwnStudy(folder / Path(header["notebook"]).expanduser(), SETUP)
    name = checks.choice(header.get("study", "inpainting").lower(), "study", [*parameters.STUDIES])
    return _Inpainting(folder) if name == "inpainting" else _Depth()


class _Depth(Study):
    name = "depth"
    notebook = (NOTEBOOKS / "depth_run.ipynb").read_bytes()
    parameters = parameters.STUDIES[name]
    label = ("family", "size", "method")
    setup = SETUP

    def prepare(self, given: Values) -> Run:
        values = parameters.complete(self.name, given)
        return Run(values, values, {}, [])


class _Inpainting(Study):
    name = "inpainting"
    notebook = (NOTEBOOKS / "run.ipynb").read_bytes()
    parameters = parameters.STUDIES[name]
    label = ("memory", "gamma", "kappa")
    setup = SETUP

    def __init__(self, folder: Path) -> None:
        self._folder = folder  # of the grid file
        self._picture = cache(_read_picture)
        self._mask = cache(_read_mask)

    def prepare(self, given: Values) -> Run:
        values = parameters.complete(self.name, given)
        picture = image_path(values["image"], self._folder).resolve()
        files = {"picture": self._picture(picture, values["stride"])}
        # Beside the notebook, the files have these fixed names.
        renamed = {} if values["image"] in BUILT_IN else {"image": "picture"}
        if values["mask"]:
            mask = self._folder / Path(values["mask"]).expanduser()
            files["mask"], values["kappa"] = self._mask(mask, picture, values["stride"])
            values["seed"] = 0  # it has no effect, so runs that differ only in it count once
            renamed["mask"] = "mask"
        return Run(values, values | renamed, files, [*files])


def _read_picture(path: Path, stride: int) -> bytes:
    load_image(path, stride=stride)  # so that a bad picture is refused before any run starts
    return path.read_bytes()


def _read_mask(path: Path, picture: Path, stride: int) -> tuple[bytes, float]:
    """The file, and the share of the pixels that it marks."""
    missing = load_mask(path, picture, stride=stride)
    return path.read_bytes(), float(missing.mean())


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
