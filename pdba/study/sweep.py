"""Any grid's results: what was fixed, what varied, and which settings did best."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from pdba.batch.origin import ORIGIN_COLUMNS
from pdba.study import tables
from pdba.study.loading import Results
from pdba.study.table_formats import Table, symbols

# For the built-in studies: each measure, and whether its highest value is the best.
GOALS = {
    "inpainting": {"snr": True, "gap": False, "distance": False, "iterations": False, "itr": False},
    "depth": {"distance": False, "iterations_to_1e-6": False},
}
# Parameters that change the problem, not the method. Runs compete only where these agree.
PROBLEM = {
    "inpainting": ("image", "mask", "kappa", "stride", "grain", "sharpen"),
    "depth": ("family", "size"),
}
NAMES = {"snr": "SNR (dB)", "gap": "duality gap", "itr": "ItR"}
MOST_MEASURES, MOST_PROBLEMS, MOST_LISTED = 6, 5, 8


def text(key: str, value: Any) -> str:
    """A value as the tables and figures show it."""
    if pd.isna(value) or value == "":
        return "none"
    if isinstance(value, float):
        if key in ("kappa", "gap") and 0.001 <= value <= 1:
            return f"{100 * value:.3g}%"
        return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


@dataclass(frozen=True, eq=False)
class Sweep:
    results: Results

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A parameter that is not a number in every run is text in all of them."""
        runs = self.results.runs.copy()
        for key in self.results.parameters:
            if runs[key].dtype.kind not in "iuf" or runs[key].isna().any():
                runs[key] = [text(key, value) for value in runs[key]]
        return runs

    def values(self, key: str) -> list[Any]:
        """Numbers in rising order, and texts in the grid's."""
        found = self.runs[key].unique().tolist()
        return found if isinstance(found[0], str) else sorted(found)

    @cached_property
    def varied(self) -> list[str]:
        return [key for key in self.results.parameters if self.runs[key].nunique() > 1]

    @cached_property
    def twins(self) -> dict[str, list[str]]:
        """Each parameter that varied, with the later ones that always equal it: often γ and μ."""
        found: dict[str, list[str]] = {}
        for key in self.varied:
            leader = next((one for one in found if self.runs[one].equals(self.runs[key])), key)
            found.setdefault(leader, []).append(key)
        return found

    @cached_property
    def axes(self) -> list[str]:
        """What a figure can have along its sides. Seeds are averaged, and a mask sets its κ."""
        masked = self.results.study == "inpainting" and (self.runs["mask"] != "none").all()
        return [key for key in self.twins if key != "seed" and not (masked and key == "kappa")]

    def name(self, key: str) -> str:
        if key in self.results.parameters:
            return " = ".join(map(symbols, self.twins.get(key, [key])))
        return NAMES.get(key, key) if self.results.study in GOALS else key

    def describe(self, setting: Any, keys: list[str]) -> str:
        return ", ".join(f"{self.name(key)} = {text(key, setting[key])}" for key in keys)

    @cached_property
    def recorded(self) -> list[str]:
        inputs = {"run", *self.results.parameters, *ORIGIN_COLUMNS}
        return [key for key in self.runs if key not in inputs]

    @cached_property
    def measures(self) -> list[str]:
        keys = GOALS.get(self.results.study) or self.recorded
        numeric = (key for key in keys if self.runs[key].dtype.kind in "biuf")
        return [key for key in numeric if np.isfinite(self.scores(key)).any()][:MOST_MEASURES]

    def scores(self, measure: str) -> pd.Series:
        values = self.runs[measure].astype(float)
        if measure == "itr" and self.results.study == "inpainting":
            values = values.where(self.runs["memory"] != "C0")  # it is 1 by definition
        return values.where(np.isfinite(values))

    def means(self, measure: str, keys: list[str]) -> pd.DataFrame:
        """For each setting of `keys`: the mean over seeds, and half of Student's 95% interval."""
        premature = self.runs.get("premature", False) if self.results.study in GOALS else False
        frame = self.runs[keys].assign(_score=self.scores(measure), _premature=premature)
        groups = frame.groupby(keys or (lambda _: 0), sort=False)
        found = groups.agg(_mean=("_score", "mean"), _premature=("_premature", "any"))
        count = groups["_score"].count()
        found["_reach"] = stats.t.ppf(0.975, count - 1) * groups["_score"].std() / np.sqrt(count)
        return found.reset_index(drop=not keys)

    def grid_table(self) -> Table:
        rows = []
        for key in self.twins:
            shown = [text(key, value) for value in self.values(key)]
            if len(shown) > MOST_LISTED:
                shown = [*shown[:3], "...", f"{shown[-1]} ({len(shown):,} values)"]
            rows.append(("varied", self.name(key), ", ".join(shown)))
        if fixed := [key for key in self.results.parameters if key not in self.varied]:
            rows.append(("fixed", "", self.describe(self.runs.iloc[0], fixed)))
        return Table("The grid", pd.DataFrame(rows, columns=["kind", "parameter", "values"]))

    @cached_property
    def problem(self) -> list[str]:
        """The axes that set the problem, unless nothing else varied."""
        keys = [key for key in self.axes if key in PROBLEM.get(self.results.study, ())]
        return keys if keys != self.axes else []

    def _best_rows(self, measure: str, means: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
        """For a notebook of one's own, both ends, since pdba cannot know which is the better."""
        goals, method = (
            GOALS.get(self.results.study),
            [key for key in self.axes if key not in self.problem],
        )
        if goals and measure in ("iterations", "itr"):
            means = means[~means["_premature"]]
        ranked = means.dropna(subset="_mean").sort_values("_mean", kind="stable")
        if ranked.empty or (len(ranked) > 1 and ranked["_mean"].nunique() == 1):
            return
        for highest in [goals[measure]] if goals else [False, True][: len(ranked)]:
            best = ranked.to_dict("records")[-1 if highest else 0]
            end = ("highest " if highest else "lowest ") if self.axes else ""
            value = _with_interval(measure, best["_mean"], best["_reach"])
            yield end + self.name(measure), value, self.describe(best, method)

    def best_table(self) -> Table:
        problems = self.runs.drop_duplicates(self.problem) if self.problem else self.runs[:1]
        means, rows = {key: self.means(key, self.axes) for key in self.measures}, []
        for _, problem in problems[:MOST_PROBLEMS].iterrows():
            name = self.describe(problem, self.problem)
            for measure, table in means.items():
                same = table[(table[self.problem] == problem[self.problem]).all(axis=1)]
                for row in self._best_rows(measure, same):
                    rows.append((name, *row))
                    name = ""
        cells = pd.DataFrame(rows, columns=["problem", "measure", "value", "setting"])
        caption = "The best settings" if self.axes else "The result"
        if len(problems) > MOST_PROBLEMS:
            caption += f" for the first {MOST_PROBLEMS} of {len(problems)} problems"
        if "seed" in self.varied:
            caption += ": means over seeds, with 95% intervals"
        return Table(caption, cells.loc[:, (cells != "").any()])

    def runs_table(self) -> Table:
        if self.results.study == "inpainting":
            return tables.all_runs(self.results.runs)
        keys = [*self.twins, *self.recorded]
        cells = {key: [text(key, value) for value in self.runs[key]] for key in keys or ["run"]}
        return Table("Runs", pd.DataFrame(cells))

    def extremes(self) -> pd.DataFrame:
        """The runs with the best and the worst first measure; the lowest is first by default."""
        if not self.measures:
            return self.results.runs[:1]
        measure = self.measures[0]
        highest = GOALS.get(self.results.study, {}).get(measure, False)
        ranked = self.scores(measure).dropna().sort_values(ascending=not highest, kind="stable")
        return self.results.runs.loc[ranked.index[[0, -1]].unique()]


def _with_interval(key: str, mean: float, reach: float) -> str:
    if not math.isfinite(reach):
        return text(key, mean)
    in_percent = text(key, mean).endswith("%")
    margin = f"{100 * reach:.2g}%" if in_percent else text("", float(f"{reach:.2g}"))
    return f"{text(key, mean)} ± {margin}"
