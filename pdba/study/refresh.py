"""For maintainers: bring the committed results, figures and notebook outputs up to date.

python -m pdba.study.refresh results [STUDY ...]
python -m pdba.study.refresh notebooks [FILE ...]
"""

import json
import shutil
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

from pdba import atomic
from pdba.batch.kernel import OwnInterpreter
from pdba.batch.runner import reproduce
from pdba.study import peers
from pdba.study.pages import strip_widgets
from pdba.study.paths import ROOT, STORED, all_notebooks
from pdba.study.results import summary_files
from pdba.study.studies import read_grid, write_report

# The paper's report cites the robustness and grain studies, so it comes after them.
STUDIES = ("comparison", "depth", "robustness", "grain", "paper")
STORED_FIGURES = {"paper": ("paper", "itr"), "depth": ("depth",)}


def refresh_results(name: str) -> None:
    if name == "comparison":
        peers.store()
        return
    folder = ROOT / "results" / name
    if failed := reproduce(read_grid(name), folder, write_report):
        sys.exit(f"{name}: {failed}")
    store_results(name, folder)
    for figure in STORED_FIGURES.get(name, ()):
        shutil.copy(folder / "figures" / f"{figure}.png", ROOT / "figures")


def store_results(name: str, folder: Path) -> None:
    files = summary_files(folder)
    manifest = json.loads(files["study.json"]) | {"report": []}
    files["study.json"] = json.dumps(manifest, indent=1).encode() + b"\n"
    shutil.rmtree(STORED / name, ignore_errors=True)
    for file, content in files.items():
        atomic.write(STORED / name / file, content)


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
