"""The paper's claims, and what a set of runs says about each.

A test returns whether each case that it could look at passes, and the evidence. Where the paper
is qualitative, the threshold is ours and stands in the claim's wording.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pdba.study import replication, tables
from pdba.study.loading import Results, figure_runs, load_results
from pdba.study.replication import at_the_stop
from pdba.study.table_formats import Table

LEAST_CLOSE = 13  # of the 15 ratios, for a replication: any one stop is partly chance
Finding = tuple[Iterable[bool], str]


@dataclass
class Evidence:
    results: Results

    @cached_property
    def cells(self) -> pd.DataFrame:
        return tables.compare(self.results)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        return replication.itr_intervals(load_results("robustness").runs)

    def where(self, condition: str) -> pd.DataFrame:
        return self.cells.query(condition).drop_duplicates(tables.CELL)

    @cached_property
    def figure(self) -> dict[float, pd.DataFrame]:
        """For each γ of the figure, C0's and C1's curves side by side."""
        found = {}
        for gamma, runs in figure_runs(self.results.runs).groupby("gamma"):
            if len(runs) == 2:
                curves = {
                    run.memory: self.results.curve(run.run).set_index("n")
                    for run in runs.itertuples()
                }
                found[gamma] = pd.concat(curves, axis=1, join="inner").iloc[1:]
        return found


CLAIMS: list[tuple[str, str, Callable[[Evidence], Finding]]] = []


def claim(source: str, text: str) -> Callable[[Callable[[Evidence], Finding]], None]:
    return lambda test: CLAIMS.append((source, text, test))


def _span(values: pd.Series, spec: str = ".2f") -> str:
    return f"{values.min():{spec}} to {values.max():{spec}}"


@claim("paper", "C1 needs the fewest iterations in each cell of Tables 1-3")
def _(data: Evidence) -> Finding:
    wide = data.where("table <= 3").pivot(
        index=["gamma", "kappa"], columns="memory", values="iterations"
    )
    wide = wide.reindex(columns=["C0", "C1", "C2", "C3"]).dropna()
    ratios = wide["C1"] / wide.drop(columns="C1").min(axis=1)
    return ratios < 1, f"{_span(ratios)} of the next best"


@claim("paper", "C1 takes 40% to 75% of C0's iterations")
def _(data: Evidence) -> Finding:
    ratios = data.where("table <= 3 and memory == 'C1'")["itr"].dropna()
    return ratios.round(2).between(0.4, 0.75), f"ItR {_span(ratios)}, mean {ratios.mean():.2f}"


@claim("paper", "C2 and C3 are comparable to C0 (ItR within 0.25 of 1)")
def _(data: Evidence) -> Finding:
    ratios = data.where("table <= 3 and memory in ('C2', 'C3')")["itr"].dropna()
    return (ratios - 1).abs() <= 0.25, f"ItR {_span(ratios)}, mean {ratios.mean():.2f}"


@claim("paper", "C1 ends at C0's quality (SNR within 0.25 dB, 'TV' within 5%)")
def _(data: Evidence) -> Finding:
    snr, tv = at_the_stop(data.cells, "snr"), at_the_stop(data.cells, "tv")
    snr_change, tv_change = snr["own"] - snr["base"], tv["own"] / tv["base"] - 1
    passed = (snr_change.abs() <= 0.25) & (tv_change.abs() <= 0.05)
    return passed, f"SNR {_span(snr_change, '+.2f')} dB, 'TV' {_span(tv_change, '+.1%')}"


@claim("paper", "The steps matter: at each κ, C0's counts differ by a factor of 1.5 or more")
def _(data: Evidence) -> Finding:
    counts = data.where("table <= 3 and memory == 'C0'").groupby("kappa")["iterations"]
    factors = (counts.max() / counts.min())[counts.count() > 1]
    return factors >= 1.5, f"factors {_span(factors, '.1f')}"


@claim("paper", "γ = 0.003, γ = 100 and λ = 0.8 stop prematurely (10 dB short)")
def _(data: Evidence) -> Finding:
    usual = data.where("kappa == 0.2 and gamma == 0.005 and relaxation == 1")["snr"].mean()
    short = (usual - data.where("gamma in (0.003, 100) or relaxation == 0.8")["snr"]).dropna()
    return short >= 10, f"{_span(short, '.1f')} dB below γ = 0.005"


@claim("paper", "In the figure, C1's bound is the tighter one (at 95% of the samples)")
def _(data: Evidence) -> Finding:
    shares = pd.Series([(c["C1", "bound"] < c["C0", "bound"]).mean() for c in data.figure.values()])
    return shares >= 0.95, f"at {shares.min():.0%} of the samples or more"


@claim("paper", "C1's lead in SNR is largest early (in the first half of the figure's run)")
def _(data: Evidence) -> Finding:
    peaks = {g: (c["C1", "snr"] - c["C0", "snr"]).idxmax() for g, c in data.figure.items()}
    passed = [peak <= data.figure[gamma].index[-1] / 2 for gamma, peak in peaks.items()]
    return passed, "; ".join(f"at n = {peak} for γ = {gamma}" for gamma, peak in peaks.items())


@claim("paper", "The SNR oscillates at γ = 0.01 and not at 0.003 (dips of 1 dB or more in all)")
def _(data: Evidence) -> Finding:
    dips = {
        (gamma, memory): float(np.maximum(-curves[memory, "snr"].diff(), 0).sum())
        for gamma, curves in data.figure.items()
        for memory in ("C0", "C1")
    }
    passed = [(total >= 1) == (gamma == 0.01) for (gamma, _), total in dips.items()]
    return passed, "; ".join(
        f"{m} at {gamma}: {total:.1f} dB" for (gamma, m), total in dips.items()
    )


def _close_ratios(data: Evidence) -> Finding:
    cells = data.where("table <= 3 and memory == 'C1'").dropna(subset="itr")
    offsets = cells["itr"] - cells["itr_published"]
    return offsets.abs() <= 0.15, f"off by {_span(offsets, '+.2f')}"


@claim("tables", "C1's ItR is within 0.15 of the published one")
def _(data: Evidence) -> Finding:
    return _close_ratios(data)


@claim("tables", "C0's counts are within 25% of the published ones")
def _(data: Evidence) -> Finding:
    cells = data.where("memory == 'C0' and iterations_published > 2")
    ratios = cells["iterations"] / cells["iterations_published"]
    return ratios.between(0.75, 1.25), f"{_span(ratios)} of them"


@claim("tables", "γ = 0.003 and λ = 0.8 stop at iteration 2")
def _(data: Evidence) -> Finding:
    counts = data.where("gamma == 0.003 or relaxation == 0.8")["iterations"]
    return counts == 2, f"the latest stop is at {counts.max()}"


@claim("tables", "In Tables 1-3, the SNR is within 0.5 dB and 'TV' within 5% of the published")
def _(data: Evidence) -> Finding:
    return _agreement(data.where("table <= 3"))


def _agreement(cells: pd.DataFrame) -> Finding:
    snr, tv = replication.offsets(cells)
    passed = (snr.abs() <= 0.5) & (tv.abs() <= 0.05)
    return passed, f"SNR {_span(snr, '+.2f')} dB, 'TV' {_span(tv, '+.0%')}"


@claim("open", "At its own stop, C1 is closer to the reference solution than C0")
def _(data: Evidence) -> Finding:
    distances = at_the_stop(data.cells, "distance")
    ratios = distances["own"] / distances["base"]
    return ratios < 1, f"{_span(ratios)} of C0's distance"


@claim("open", "C1 reaches a given distance to the reference in fewer iterations than C0")
def _(data: Evidence) -> Finding:
    costs = replication.at_equal_accuracy(data.results).query(
        "memory == 'C1' and measure == 'distance'"
    )
    steps, time = costs["steps"].median(), costs["time"].median()
    return costs["steps"] < 1, f"median {steps:.2f} of the iterations, {time:.2f} of the time"


@claim("stored", "C1's gain holds on other masks and images (the 95% interval is below 1)")
def _(data: Evidence) -> Finding:
    intervals = data.intervals.query("memory == 'C1'")
    return intervals["high"] < 1, f"mean ItR {_span(intervals['itr'])}"


@claim("stored", "The published C3 ratios 0.36 and 0.59 lie within what other masks give")
def _(data: Evidence) -> Finding:
    cells = replication.odd_cells(data.intervals)
    ranges = (f"{cell.next_low:.2f} to {cell.next_high:.2f}" for cell in cells.itertuples())
    return cells["inside"], "95% prediction intervals " + " and ".join(ranges)


@claim("stored", "Grain fitted on one cell brings other cells within 0.5 dB and 5%")
def _(data: Evidence) -> Finding:
    return _agreement(replication.prediction(load_results("grain"), load_results("paper")))


@claim("stored", "Sharpening fitted on one cell brings the others within 0.5 dB and 5%")
def _(data: Evidence) -> Finding:
    return _agreement(replication.prediction(load_results("sharpen"), load_results("paper")))


def verdict(passed: list[bool]) -> str:
    word = "holds" if all(passed) else "partly" if np.mean(passed) >= 0.5 else "does not hold"
    return f"{word} ({sum(passed)} of {len(passed)})"


def claims_table(results: Results) -> Table:
    """Those that the runs can test. The stored studies are cited only beside the whole paper."""
    data, whole_paper, rows = Evidence(results), is_the_papers(results), []
    for number, (source, text, test) in enumerate(CLAIMS, start=1):
        if (len(data.cells) or data.figure) and (source != "stored" or whole_paper):
            cases, evidence = test(data)
            if passed := [bool(case) for case in cases]:
                rows.append((str(number), source, text, verdict(passed), evidence))
    columns = ["no.", "kind", "claim", "verdict", "evidence"]
    return Table("Claims and verdicts", pd.DataFrame(rows, columns=columns))


def is_the_papers(results: Results) -> bool:
    """Whether the runs are all the paper's cells and its figure, and no others."""
    if results.study != "inpainting":
        return False
    cells, figure = tables.compare(results), figure_runs(results.runs)
    whole = len(cells) == len(tables.published()) and len(figure) == 4
    return whole and cells["run"].nunique() + len(figure) == len(results.runs)


def answer(results: Results) -> str:
    """The replication in three sentences."""
    data = Evidence(results)
    cells, close = data.where("table <= 3"), sum(_close_ratios(data)[0])
    c1, offsets = cells.query("memory == 'C1'"), replication.offsets(cells)[0]
    costs = replication.at_equal_accuracy(results).query("memory == 'C1' and measure == 'distance'")
    replicates = close >= LEAST_CLOSE and (c1["itr"] < 1).all()
    return (
        f"The paper's main result {'replicates' if replicates else 'does not fully replicate'}. "
        f"With one remembered cut (C1), the algorithm stops after {c1['itr'].mean():.2f} of the "
        f"iterations on average, and {close} of the {len(c1)} published ratios come back to within "
        f"0.15. At equal accuracy it needs a median {costs['steps'].median():.2f} of them. "
        f"Our SNR differs from the published one by {_span(offsets, '+.1f')} dB."
    )
