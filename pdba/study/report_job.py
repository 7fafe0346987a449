"""From a grid's new tables to its report: which notebook, with which files, as which page."""

import io
import json
from pathlib import Path
from typing import Any

import nbformat

from pdba.batch.grid import Grid
from pdba.batch.workers import Job, Outcome, Pool
from pdba.study import claims, notebook_html
from pdba.study.loading import Results, figure_runs, results_from
from pdba.study.paths import NOTEBOOKS
from pdba.study.sweep import Sweep

DEADLINE = 1800


def shown_pictures(results: Results) -> list[str]:
    """The files of the pictures that the report has."""
    if results.study != "inpainting":
        return []
    runs = list(figure_runs(results.runs).query("memory == 'C1' and gamma == 0.01")["run"])
    if not claims.is_the_papers(results):
        runs += list(Sweep(results).extremes()["run"])
    return [f"pictures/{run}.png" for run in runs]


def write_report(grid: Grid, folder: Path, tables: dict[str, bytes], pool: Pool) -> Outcome:
    runs, curves = (io.BytesIO(tables[name]) for name in ("runs.csv", "curves.csv"))
    results = results_from(folder, json.loads(tables["study.json"]), runs, curves)
    files = tables | {name: (folder / name).read_bytes() for name in shown_pictures(results)}
    name = "depth_report" if results.study == "depth" else "sweep_report"
    name = "report" if claims.is_the_papers(results) else name
    source = (NOTEBOOKS / f"{name}.ipynb").read_bytes()
    inputs = {f"results/{name}": content for name, content in files.items()}
    outcome = pool.run(
        Job("report", source, {"folder": "results", "output": "../out"}, inputs, DEADLINE)
    )
    if not outcome.error:
        notebook: Any = nbformat.reads(outcome.notebook.decode("utf-8"), as_version=4)
        notebook_html.drop_empty_sections(notebook)
        outcome.notebook = nbformat.writes(notebook).encode()
        outcome.files["report.html"] = notebook_html.page(
            notebook, grid.title, show_code=False
        ).encode()
    return outcome
