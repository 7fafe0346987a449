"""Tables of the inpainting study, ours beside the published ones."""

from collections.abc import Mapping

import pandas as pd

from pdba.study.loading import SETTING, Results, on_the_papers_picture
from pdba.study.paths import DATA
from pdba.study.table_formats import Table

CELL = ["memory", "gamma", "mu", "relaxation", "kappa"]
ROW_KEYS = {1: "kappa", 2: "kappa", 3: "kappa", 4: "gamma", 5: "relaxation"}
CAPTIONS = {
    1: "γ = μ = 0.005, λ = 1",
    2: "γ = μ = 0.01, λ = 1",
    3: "γ = μ = 1.5, λ = 1",
    4: "γ = μ varies; κ = 20%, λ = 1",
    5: "λ varies; κ = 20%, γ = μ = 0.005",
}
# column: (heading, format). Headings are spelt out, as a CSV file has them; see `symbols`.
COLUMNS = {
    "gamma": ("gamma", "g"),
    "mu": ("mu", "g"),
    "relaxation": ("lambda", "g"),
    "kappa": ("kappa", ".0%"),
    "iterations": ("iterations", ".0f"),
    "itr": ("ItR", ".2f"),
    "snr": ("SNR", ".2f"),
    "tv": ("'TV'", ".2f"),
    "residual": ("residual", ".3f"),
    "true_tv": ("true TV", ".0f"),
    "printed_residual": ("residual as printed", ".3f"),
}
ACCURACY = {"gap": ".2%", "distance": ".3g", "seconds": ".3g"}
MEASURES = ["iterations", "itr", "snr", "tv", "residual"]


def formatted(caption: str, frame: pd.DataFrame, formats: Mapping[str, str] | None = None) -> Table:
    """A table with the study's usual headings; `formats` is for the other columns."""
    cells = {}
    for name in frame.columns:
        stem = name.removesuffix("_published")
        heading, spec = COLUMNS.get(stem, (name, (formats or {}).get(name, "")))
        if name == "kappa" and (100 * frame[name]).round(6).mod(1).any():
            spec = ".2%"
        column = ["" if pd.isna(value) else format(value, spec) for value in frame[name]]
        cells[heading + " (paper)" * (stem != name)] = column
    return Table(caption, pd.DataFrame(cells, dtype=object))


def published() -> pd.DataFrame:
    return pd.read_csv(DATA / "published.csv", dtype=dict.fromkeys(CELL[1:], float))


def beside_published(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each run and published cell of the same setting, whatever the picture."""
    same = runs.query("tol == 0.01 and (memory != 'C3' or tau == 0.5)")
    return published().merge(same, on=CELL, suffixes=("_published", ""))


def compare(results: Results) -> pd.DataFrame:
    """One run for each published cell that was run as in the paper, with the first mask."""
    cells = beside_published(on_the_papers_picture(results.runs).query("status != 'max_iter'"))
    cells = cells[cells["seed"] == cells["seed"].min()]
    return cells.drop_duplicates(["table", *CELL])


def paper_tables(compared: pd.DataFrame) -> dict[str, Table]:
    """Those of Tables 1 to 5 that the runs touch."""
    pairs = [name + suffix for name in MEASURES for suffix in ("", "_published")]
    return {
        f"table{number}": formatted(
            f"Table {number}: {CAPTIONS[number]}",
            cells[[ROW_KEYS[number], "memory", *pairs, "true_tv", "printed_residual"]],
        )
        for number, cells in compared.groupby("table")
    }


def all_runs(runs: pd.DataFrame) -> Table:
    always = ("image", "gamma", "kappa")
    shown = [key for key in (*SETTING, "tau") if key in always or runs[key].nunique() > 1]
    columns = [*shown, "memory", "status", "iterations", "itr", "snr", "tv", *ACCURACY]
    status = runs["status"].mask(runs["premature"], "premature")
    return formatted("Runs", runs.assign(status=status)[columns], ACCURACY)
