"""The built-in studies, as the runner needs to know them."""

from functools import partial
from pathlib import Path

from pdba.batch import grid, workers
from pdba.batch.grid import Grid
from pdba.batch.store import Store
from pdba.batch.study import Run, Study
from pdba.study import parameters, records
from pdba.study.images import BUILT_IN, image_path, load_image
from pdba.study.paths import GRIDS, NOTEBOOKS
from pdba.study.results import summary_files

NOTEBOOK_NAMES = {"inpainting": ("run", "report"), "depth": ("depth_run", "depth_report")}
REPORT_DEADLINE = 1800


def _own_pictures(runs: list[Run], folder: Path) -> dict[str, bytes]:
    pictures = {}
    for name, stride in {(run["image"], run["stride"]) for run in runs if "image" in run}:
        if name not in BUILT_IN:
            file = image_path(name, folder)
            load_image(file.resolve(), stride=stride)
            pictures[name] = file.read_bytes()
    return pictures


STUDIES = {
    name: Study(
        name, NOTEBOOKS / f"{notebook}.ipynb", parameters.STUDIES[name],
        partial(parameters.complete, name), _own_pictures, records.code_hash, records.versions,
    )
    for name, (notebook, _) in NOTEBOOK_NAMES.items()
}  # fmt: skip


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
    return grid.read_grid(path, STUDIES)


def write_report(grid: Grid, store: Store) -> str | None:
    from pdba.study import pages

    notebook = (NOTEBOOKS / f"{NOTEBOOK_NAMES[grid.study.name][1]}.ipynb").read_bytes()
    inputs = {f"results/{name}": content for name, content in summary_files(store.folder).items()}
    parameters = {"folder": "results", "output": "out"}
    outcome = workers.run_job(workers.Job("report", notebook, parameters, inputs, REPORT_DEADLINE))
    files = {"notebooks/report.ipynb": outcome.notebook}
    if not outcome.error:
        page = pages.page(outcome.notebook.decode("utf-8"), grid.title, show_code=False)
        files |= outcome.files | {"report.html": page.encode("utf-8")}
    store.save_report(files)
    return outcome.error
