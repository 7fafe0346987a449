"""A results folder as its readers see it."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pdba.batch.store import FORMAT
from pdba.study.parameters import STUDIES
from pdba.study.paths import STORED

TEXT_COLUMNS = dict.fromkeys(
    ("run", "image", "memory", "method", "code", "image_sha256", "mask_sha256", "iterate_sha256"),
    str,
)
# Runs that agree on these differ only in memory, so their iteration counts can be compared.
SETTING = [name for name in STUDIES["inpainting"] if name not in ("memory", "tau", "sample")]


@dataclass(frozen=True, eq=False)
class Results:
    """`runs` has a row for each run; `curves` has its sampled iterations, under the same `run`."""

    folder: Path = field(repr=False)
    study: str
    title: str
    note: str
    failed: dict[str, str]
    runs: pd.DataFrame = field(repr=False)
    curves: pd.DataFrame = field(repr=False)

    def curve(self, run: str) -> pd.DataFrame:
        return self.curves[self.curves["run"] == run]


def load_results(folder: str | Path = "paper") -> Results:
    """A results folder, or by name one of the studies that come with pdba."""
    path = Path(folder)
    if not (path / "study.json").is_file() and len(path.parts) == 1:
        path = STORED / path
    if not (path / "study.json").is_file() or not (path / "runs.csv").is_file():
        stored = ", ".join(sorted(one.name for one in STORED.iterdir() if one.is_dir()))
        raise ValueError(f"{folder} holds no finished runs, and is none of the stored {stored}")
    manifest = json.loads((path / "study.json").read_bytes())
    if manifest.get("format") != FORMAT:
        raise ValueError(f"{folder} is not in results format {FORMAT}; is pdba up to date?")
    options = {"dtype": TEXT_COLUMNS, "keep_default_na": False, "na_values": [""]}
    options["float_precision"] = "round_trip"  # pandas otherwise loses the last bit
    runs, curves = (pd.read_csv(path / name, **options) for name in ("runs.csv", "curves.csv"))
    if manifest["study"] == "inpainting":
        runs = _with_itr(runs)
    title, note, failed = manifest["title"], manifest["note"], manifest["failed"]
    return Results(path, manifest["study"], title, note, failed, runs, curves)


def _with_itr(runs: pd.DataFrame) -> pd.DataFrame:
    """ItR is a run's iterations over C0's. A run that hit its cap has no count to compare."""
    stopped = runs["iterations"].where(runs["status"] != "max_iter")
    baseline = stopped.where(runs["memory"] == "C0").groupby([runs[key] for key in SETTING])
    return runs.assign(itr=stopped / baseline.transform("first"))


def figure_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs behind the paper's figure: C0 and C1 on fruits, with the stopping rule off."""
    chosen = runs.query(
        "image == 'fruits' and tol == 0 and kappa == 0.8 and relaxation == 1 and grain == 0 "
        "and mu == gamma and gamma in (0.01, 0.003) and memory in ('C0', 'C1')"
    )
    for key in ("stride", "seed", "max_iter"):
        chosen = chosen[chosen[key] == chosen[key].min()]
    return chosen.drop_duplicates(["gamma", "memory"])


def summary_files(folder: Path) -> dict[str, bytes]:
    """The compact form of a results folder: all that a report or `load_results` needs."""
    results = load_results(folder.resolve())
    names = ["study.json", "runs.csv", "curves.csv"]
    if results.study == "inpainting":
        shown = figure_runs(results.runs).query("memory == 'C1' and gamma == 0.01")
        names += [f"pictures/{run}.png" for run in shown["run"]]
    return {name: (folder / name).read_bytes() for name in names}
