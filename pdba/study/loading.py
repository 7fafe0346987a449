"""A results folder as its readers see it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pdba.batch.origin import FORMAT
from pdba.study.parameters import LATER_KEYS, STUDIES
from pdba.study.paths import STORED

HASHES = ("code", "image_sha256", "mask_sha256", "iterate_sha256")
TEXT_COLUMNS = ("image", "mask", "memory", "method")  # of the built-in studies
# Runs that agree on these differ only in memory, so their iteration counts can be compared.
SETTING = [name for name in STUDIES["inpainting"] if name not in ("memory", "tau", "sample")]
FAR = 0.25  # of the starting distance to the reference: a stop beyond this is premature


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
    parameters: tuple[str, ...] = field(default=(), repr=False)  # the columns that were inputs

    def curve(self, run: str) -> pd.DataFrame:
        return self.curves[self.curves["run"] == run]


def load_results(folder: str | Path = "paper") -> Results:
    """A results folder, or by name one of the studies that come with pdba."""
    path = Path(folder)
    if not (path / "study.json").is_file() and len(path.parts) == 1:
        path = STORED / path
    if not (path / "study.json").is_file() or not _table_file(path, "runs").is_file():
        stored = ", ".join(sorted(one.name for one in STORED.iterdir() if one.is_dir()))
        raise ValueError(f"{folder} holds no finished runs, and is none of the stored {stored}")
    manifest = json.loads((path / "study.json").read_bytes())
    if manifest.get("format") != FORMAT:
        raise ValueError(f"{folder} is not in results format {FORMAT}; is pdba up to date?")
    return results_from(path, manifest, _table_file(path, "runs"), _table_file(path, "curves"))


def _table_file(folder: Path, name: str) -> Path:
    plain = folder / f"{name}.csv"
    return plain if plain.is_file() else folder / f"{name}.csv.gz"


def results_from(
    folder: Path, manifest: dict[str, Any], runs_file: Any, curves_file: Any
) -> Results:
    study = manifest["study"]
    texts = dict.fromkeys(["run", *HASHES, *(TEXT_COLUMNS if study in STUDIES else ())], str)
    options = {"keep_default_na": False, "na_values": [""], "low_memory": False}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
        options["float_precision"] = "round_trip"  # it would lose the last bit
    runs = pd.read_csv(runs_file, dtype=texts, **options)
    curves = pd.read_csv(curves_file, dtype={"run": str}, **options)
    if study == "inpainting":
        for key in sorted(LATER_KEYS):
            default = STUDIES[study][key].default
            runs[key] = runs[key].fillna(default) if key in runs else default
        runs = _with_comparisons(runs, curves)
    parameters = tuple(STUDIES.get(study) or manifest["parameters"])
    title, note, failed = manifest["title"], manifest["note"], manifest["failed"]
    return Results(folder, study, title, note, failed, runs, curves, parameters)


def _with_comparisons(runs: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """ItR is a run's iterations over C0's. A run that hit its cap has no count to compare."""
    stopped = runs["iterations"].where(runs["status"] != "max_iter")
    baseline = stopped.where(runs["memory"] == "C0").groupby([runs[key] for key in SETTING])
    far = runs["distance"] > FAR * starting_distance(runs, curves)
    premature = far & (runs["status"] == "small_steps")
    return runs.assign(itr=stopped / baseline.transform("first"), premature=premature)


def starting_distance(runs: pd.DataFrame, curves: pd.DataFrame) -> pd.Series:
    return runs["run"].map(curves.groupby("run")["distance"].first())


def on_the_papers_picture(runs: pd.DataFrame) -> pd.DataFrame:
    """At its size, untouched, and with pixels lost at random."""
    return runs.query(
        "image == 'fruits' and stride == 1 and grain == 0 and sharpen == 0 and mask == ''"
    )


def figure_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs behind the paper's figure: C0 and C1 on fruits, with the stopping rule off."""
    chosen = on_the_papers_picture(runs).query(
        "tol == 0 and max_iter == 3000 and kappa == 0.8 and relaxation == 1 "
        "and mu == gamma and gamma in (0.01, 0.003) and memory in ('C0', 'C1')"
    )
    return chosen[chosen["seed"] == chosen["seed"].min()].drop_duplicates(["gamma", "memory"])
