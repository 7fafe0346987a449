"""The atlas: C0 and C1 over γ, μ, λ and κ, at equal work and at equal accuracy."""

import numpy as np
import pandas as pd

from pdba.study import replication, sweep_figures, tables
from pdba.study.loading import FAR, Results, starting_distance
from pdba.study.style import Figure, panels
from pdba.study.sweep import Sweep
from pdba.study.table_formats import Table

SETTING = ["gamma", "mu", "relaxation", "kappa", "seed"]
LATE = 5  # the gap and the distance oscillate, so each is a mean over the last samples
MEASURES = {
    "gap": "duality gap",
    "distance": "distance left",
    "stop": "distance left at the paper's stop",
}


def scores(results: Results) -> pd.DataFrame:
    """A row for each run. Distances are shares of the starting one; `stop` may be blank."""
    runs, start = results.runs, starting_distance(results.runs, results.curves)
    late = results.curves.groupby("run").tail(LATE).groupby("run")[["gap", "distance"]].mean()
    return runs[["run", "memory", *SETTING, "bound", "stop_n"]].assign(
        gap=runs["run"].map(late["gap"]),
        distance=runs["run"].map(late["distance"]) / start,
        stop=runs["stop_distance"] / start,
    )


def contests(results: Results) -> pd.DataFrame:
    """C1 over C0 at each setting, so that below 1 is a win for C1.

    `gap`, `distance` and `bound` are at equal work. `steps` is the iterations needed to reach the
    worse of the two final bounds, which only ever fall.
    """
    wide = scores(results).pivot(index=SETTING, columns="memory")
    curves = dict(list(results.curves.groupby("run")))
    costs = [
        replication.cost_ratio(curves[c1], curves[c0], "bound")[0]
        for c0, c1 in wide["run"].to_numpy()
    ]
    ratios = {key: wide[key, "C1"] / wide[key, "C0"] for key in ("gap", "distance")}
    ratios["bound"] = wide["bound", "C0"] / wide["bound", "C1"]  # it is negative
    return pd.DataFrame(ratios).assign(steps=costs).reset_index()


def best_steps(scored: pd.DataFrame, measure: str) -> pd.DataFrame:
    """For each λ and variant, the γ and μ with the least geometric mean over κ."""
    keys = ["relaxation", "memory", "gamma", "mu"]
    means = np.exp(np.log(scored[measure]).groupby([scored[key] for key in keys]).mean())
    best = means[means.groupby(keys[:2]).idxmin()].reset_index()
    return best.sort_values(keys[:2], ascending=[False, True])


def best_table(scored: pd.DataFrame, measure: str) -> Table:
    caption = f"The steps with the least {MEASURES[measure]}"
    return tables.formatted(caption, best_steps(scored, measure), {measure: ".1%"})


def wins_table(contested: pd.DataFrame) -> Table:
    rows = {
        "gap": "gap, at equal work", "distance": "distance, at equal work",
        "bound": "bound, at equal work", "steps": "iterations to an equal bound",
    }  # fmt: skip
    ratios = contested[list(rows)].rename(columns=rows)
    shares = {
        "C1 wins": (ratios < 1).mean(),
        "C0 wins": (ratios > 1).mean(),
        "median C1/C0": ratios.median(),
    }
    frame = pd.DataFrame(shares).rename_axis("measure").reset_index()
    formats = {"C1 wins": ".0%", "C0 wins": ".0%", "median C1/C0": ".2f"}
    return tables.formatted(f"Over {len(ratios)} settings", frame, formats)


def confirmation(full: Results) -> Table:
    """Each setting of the full-size runs: the range over masks."""

    def span(values: pd.Series, spec: str) -> str:
        if values.isna().all():
            return "no stop"
        ends = dict.fromkeys(format(end, spec) for end in (values.min(), values.max()))
        return " to ".join(ends) + f" ({values.count()} stop)" * bool(values.isna().any())

    rows, contested = [], contests(full).set_index(SETTING[:3]).sort_index()
    for setting, group in scores(full).groupby(SETTING[:3], sort=False):
        for memory, runs in group.groupby("memory"):
            spans = [span(runs[key], ".1%") for key in MEASURES]
            steps = span(contested.loc[setting, "steps"], ".2f") * (memory == "C1")
            rows.append((*setting, memory, *spans, steps))
    columns = [
        *SETTING[:3],
        "memory",
        *MEASURES.values(),
        "iterations to an equal bound, over C0's",
    ]
    return tables.formatted("At full size, over four masks", pd.DataFrame(rows, columns=columns))


def the_map(
    results: Results,
    measures: tuple[str, ...] = tuple(MEASURES),
    relaxation: float = 1.0,
    kappa: float = 0.6,
) -> Figure:
    """A row for each measure, in per cent: C0, C1 and their ratio over the plane of γ and μ."""
    sweep, scored = Sweep(results), scores(results)
    scored = scored[(scored["relaxation"] == relaxation) & (scored["kappa"] == kappa)]
    x, y = (sweep_figures.Axis(sweep, key) for key in ("gamma", "mu"))
    figure, axes = panels(len(measures), 3, size=(4.1, 3.5), sharex=True, sharey=True)
    for row, measure in enumerate(measures):
        wide = 100 * scored.pivot(index=["gamma", "mu"], columns="memory", values=measure)
        shades = sweep_figures.colour_scale(measure, wide.stack())
        shown = {"C0": wide["C0"], "C1": wide["C1"], "C1 / C0": wide["C1"] / wide["C0"]}
        for ax, (name, values) in zip(axes[3 * row :], shown.items(), strict=False):
            is_ratio = name not in wide
            premature = (values > 100 * FAR) & (measure == "stop" and not is_ratio)
            rounded = (
                values.round(2) if is_ratio else values.map(lambda v: round(v, 0 if v >= 10 else 1))
            )
            cells = pd.DataFrame({"_mean": rounded, "_premature": premature}).dropna().reset_index()
            colours = sweep_figures.colour_scale("itr", pd.Series([2.0])) if is_ratio else shades
            sweep_figures.draw_heat_map(ax, x, y, cells, "", colours, numbered=True)
            ax.set_title(name if is_ratio else f"{name}: {MEASURES[measure]} (%)", fontsize=10)
            ax.label_outer()
    notes = "; blank: no stop, †: premature" * ("stop" in measures)
    figure.suptitle(
        f"λ = {relaxation:g}, κ = {kappa:.0%}. In the ratios, blue is a win for C1{notes}",
        fontsize=11,
    )
    names = ", ".join(MEASURES[measure] for measure in measures)
    figure.alt = f"Heat maps over γ and μ, for C0, C1 and their ratio: {names}."
    return figure
