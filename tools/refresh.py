"""For maintainers: bring the committed results, figures and notebook outputs up to date.

python tools/refresh.py results [STUDY ...]
python tools/refresh.py notebooks [FILE ...]
"""

import gzip
import json
import shutil
import sys
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from pdba import atomic
from pdba.batch.runner import reproduce
from pdba.batch.store import TABLES
from pdba.study import atlas, load_results, peers
from pdba.study.grids import read_grid
from pdba.study.notebook_html import strip_widgets
from pdba.study.paths import ROOT, STORED, all_notebooks
from pdba.study.report_job import shown_pictures, write_report

# The paper's report cites the other studies, so it comes after them.
STUDIES = ("comparison", "depth", "robustness", "grain", "sharpen", "atlas", "atlas-full", "paper")
STORED_FIGURES = {"paper": ("paper", "itr"), "depth": ("depth",)}
COMPRESSED = ("atlas",)
WITH_PICTURES = ("paper",)


def refresh_results(name: str) -> None:
    """`name` is a built-in grid, or a grid file whose stem names the stored study."""
    if name == "comparison":
        peers.store()
        return
    folder = ROOT / "results" / Path(name).stem
    if failed := reproduce(read_grid(name), folder, write_report):
        sys.exit(f"{name}: {failed}")
    store_results(folder)
    if name == "atlas":
        atomic.write(ROOT / "figures/atlas.png", atlas.the_map(load_results(name)).encode())
    for figure in STORED_FIGURES.get(name, ()):
        shutil.copy(folder / "figures" / f"{figure}.png", ROOT / "figures")


def store_results(folder: Path) -> None:
    pictures = shown_pictures(load_results(folder)) if folder.name in WITH_PICTURES else []
    files = {name: (folder / name).read_bytes() for name in (*TABLES, *pictures)}
    manifest = json.loads(files["study.json"]) | {"report": []}
    files["study.json"] = json.dumps(manifest, indent=1).encode() + b"\n"
    for name in TABLES[1:] if folder.name in COMPRESSED else ():
        files[f"{name}.gz"] = gzip.compress(files.pop(name), mtime=0)
    shutil.rmtree(STORED / folder.name, ignore_errors=True)
    atomic.write_all({STORED / folder.name / name: content for name, content in files.items()})


class OwnInterpreter(AsyncKernelManager):
    """Ignores installed kernelspecs: a `python3` among them may belong to another environment."""

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=launch, language="python")


def refresh_notebook(path: Path) -> None:
    """Execute in place. Widget state is left out: GitHub cannot show it, and can choke on it."""
    notebook: Any = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook, kernel_manager_class=OwnInterpreter, record_timing=False,
        store_widget_state=False, coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    ).execute()  # fmt: skip
    strip_widgets(notebook)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    atomic.write(path, nbformat.writes(notebook) + "\n")


if __name__ == "__main__":
    task, *names = sys.argv[1:] or [""]
    if task == "results":
        for grid in names or STUDIES:
            refresh_results(grid)
    elif task == "notebooks":
        for file in map(Path, names) if names else all_notebooks():
            refresh_notebook(file)
    else:
        sys.exit(__doc__)
