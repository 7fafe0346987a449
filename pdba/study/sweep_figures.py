"""Figures of whatever varied: lines for one parameter, heat maps for two, and panels for more."""

import math
import re
import textwrap
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize

from pdba.study import style
from pdba.study.images import load_image
from pdba.study.style import COLOURS, GREY, INK, RED, Figure, panels
from pdba.study.sweep import Sweep, text

STEPS = ("gamma", "mu")  # always on a logarithmic axis
METHODS = ("memory", "method")  # a line for each, where there are lines
MOST_LINES, MOST_PANELS, MOST_TICKS, MOST_MARKERS = 8, 24, 9, 40
PALETTE = (style.BLUE, RED, style.GREEN, style.PINK, style.ORANGE, style.SKY, INK, GREY)
PREMATURE = {"marker": "x", "linestyle": "", "markersize": 8, "markeredgewidth": 1.8}


def literal(words: str, width: int = 40) -> str:
    """A user's text, which matplotlib would read as a formula between dollar signs."""
    unbroken = words.replace(" = ", "\xa0=\xa0")
    return textwrap.fill(unbroken, width, max_lines=3).replace("$", r"\$")


def _spans_decades(values: Any) -> bool:
    return bool(np.nanmin(values) > 0 and np.nanmax(values) >= 30 * np.nanmin(values))


def _scale(values: pd.Series) -> str:
    """For a measure. One that is mostly positive may touch zero, as an error does."""
    positive = values[values > 0]
    fits = values.min() >= 0 and len(positive) > len(values) / 2 and _spans_decades(positive)
    return "log" if fits else "linear"


class Axis:
    """Where a parameter's values lie along one side of a plot."""

    def __init__(self, sweep: Sweep, key: str) -> None:
        self.key, self.name, self.values = key, literal(sweep.name(key)), sweep.values(key)
        self.is_text = isinstance(self.values[0], str)
        self.places = (
            np.arange(len(self.values), dtype=float)
            if self.is_text
            else np.array(self.values, float)
        )
        is_step = key in STEPS and self.places[0] > 0
        self.is_log = not self.is_text and (
            is_step or (key != "seed" and _spans_decades(self.places))
        )

    def place(self, values: pd.Series) -> Any:
        return values.map(dict(zip(self.values, self.places, strict=True))).to_numpy(float)

    def edges(self) -> Any:
        """Of the cells of a heat map, halfway between the values."""
        at = np.log(self.places) if self.is_log else self.places
        middles = (at[1:] + at[:-1]) / 2
        edges = np.array([2 * at[0] - middles[0], *middles, 2 * at[-1] - middles[-1]])
        return np.exp(edges) if self.is_log else edges

    def label(self, ax: Any, side: str) -> None:
        ax.set(**{f"{side}label": self.name, f"{side}scale": "log" if self.is_log else "linear"})
        axis = getattr(ax, f"{side}axis")
        at = np.log(self.places) if self.is_log else self.places
        shown = [0]
        for k in range(1, len(at)):  # the values themselves, as many as there is room for
            if at[k] - at[shown[-1]] >= np.ptp(at) / (MOST_TICKS + 2):
                shown.append(k)
        labels = [literal(text(self.key, self.values[k]), 16) for k in shown]
        crowded = side == "x" and sum(map(len, labels)) > 20
        axis.set_ticks(self.places[shown], labels, fontsize=9, rotation=90 * crowded)
        axis.set_ticks([], minor=True)


def _looks(names: list[Any]) -> list[dict[str, Any]]:
    """The variants keep their own colours, and the others take those that are left."""
    taken = [COLOURS.get(name) for name in names]
    spare = cycle([colour for colour in PALETTE if colour not in taken])
    return [
        {"color": colour or next(spare), "linestyle": style.DASHES.get(name, "-")}
        for name, colour in zip(names, taken, strict=True)
    ]


def measure_figures(sweep: Sweep) -> dict[str, Figure | None]:
    """One for each measure that changed. ItR has a section of its own."""
    figures = {}
    for place, key in enumerate(sweep.measures, 1):
        if sweep.scores(key).nunique() > 1 and (key, sweep.results.study) != ("itr", "inpainting"):
            figures[f"sweep{place}_{re.sub('[^A-Za-z0-9]', '', key)[:20]}"] = against_the_grid(
                sweep, key
            )
    return figures


def itr_figure(sweep: Sweep) -> Figure | None:
    if sweep.results.study != "inpainting" or "itr" not in sweep.measures:
        return None
    return against_the_grid(sweep, "itr")


def against_the_grid(sweep: Sweep, measure: str) -> Figure | None:
    # Steps first, then other numbers, then texts; within each kind, those with more values.
    def rank(key: str) -> tuple[int, ...]:
        return (
            key in METHODS,
            isinstance(sweep.values(key)[0], str),
            key not in STEPS,
            -len(sweep.values(key)),
        )

    keys = sorted(sweep.axes, key=rank) or [key for key in sweep.varied if key == "seed"]
    if not keys:
        return None
    means = sweep.means(measure, keys).dropna(subset="_mean")
    is_series = (
        len(keys) == 2
        and isinstance(sweep.values(keys[1])[0], str)
        and len(sweep.values(keys[1])) <= MOST_LINES
    )
    figure = (_lines if len(keys) == 1 or is_series else _heat_maps)(sweep, measure, means, keys)
    figure.alt = f"{sweep.name(measure)} against {', '.join(map(sweep.name, keys))}"
    figure.alt += (
        f", from {text(measure, means['_mean'].min())} to {text(measure, means['_mean'].max())}."
    )
    return figure


def _lines(sweep: Sweep, measure: str, means: pd.DataFrame, keys: list[str]) -> Figure:
    figure, (ax,) = panels(size=(7.4, 3.1))
    x, names = Axis(sweep, keys[0]), sweep.values(keys[1]) if keys[1:] else [""]
    for name, look in zip(names, _looks(names), strict=True):
        line = means[means[keys[1]] == name] if keys[1:] else means
        if line.empty:
            continue
        line = line.assign(_at=x.place(line[x.key])).sort_values("_at")
        if x.is_text or x.key == "seed":
            look["linestyle"] = ""
        few = len(line) <= MOST_MARKERS
        marker = "o" if few else "." if look["linestyle"] == "" else ""
        label = literal(f"{sweep.name(keys[1])} = {name}", 24) if keys[1:] else None
        ax.errorbar(
            line["_at"],
            line["_mean"],
            line["_reach"],
            marker=marker,
            capsize=3 * few,
            label=label,
            **look,
        )
    if len(early := means[means["_premature"]]):
        ax.plot(
            x.place(early[x.key]),
            early["_mean"],
            color=INK,
            zorder=5,
            label="premature stop",
            **PREMATURE,
        )
    if measure == "itr":
        ax.axhline(1, color=GREY, linewidth=0.8)
    else:
        ax.set_yscale(_scale(means["_mean"]))
    ax.set_ylabel(literal(sweep.name(measure), 30))
    x.label(ax, "x")
    if ax.get_legend_handles_labels()[0]:
        figure.legend(loc="outside right center", frameon=False)
    return figure


def _heat_maps(sweep: Sweep, measure: str, means: pd.DataFrame, keys: list[str]) -> Figure:
    x, y, splits = Axis(sweep, keys[0]), Axis(sweep, keys[1]), keys[2:]
    title, merged = sweep.name(measure), []
    while splits and len(means[splits].drop_duplicates()) > MOST_PANELS:
        merged.append(splits.pop(0))
    if merged:
        title += f", the median over {', '.join(map(sweep.name, merged))}"
        summary = {"_mean": "median", "_premature": "any"}
        means = means.groupby([x.key, y.key, *splits], sort=False).agg(summary).reset_index()
    groups = [group for _, group in means.groupby(splits or (lambda _: 0))]
    last = means[splits[-1]].nunique() if splits else 1
    columns = min(
        len(groups), last * (6 // last if len(groups) > 8 else 4 // last) if 1 < last <= 4 else 4
    )
    size = (5.6, 4.2) if len(groups) == 1 else (min(4.2, 11 / columns), min(3.4, 1 + 7.5 / columns))
    figure, axes = panels(math.ceil(len(groups) / columns), columns, size, sharex=True, sharey=True)

    colours = colour_scale(measure, means["_mean"])
    for ax, group in zip(axes, groups, strict=False):
        mesh = draw_heat_map(ax, x, y, group, measure, colours, numbered=columns <= 2)
        ax.set_title(literal(sweep.describe(group.iloc[0], splits), 130 // columns), fontsize=9)
    for place, ax in enumerate(axes):
        ax.set_visible(place < len(groups))
        lowest = place + columns >= len(groups)
        ax.tick_params(labelbottom=lowest)
        ax.set(xlabel=x.name * lowest, ylabel=y.name * (place % columns == 0))
    colour_bar(mesh, axes, measure, shrink=min(1, 2.5 * columns / len(axes)))
    figure.suptitle(
        literal(title + "; † marks a premature stop" * bool(means["_premature"].any()), 70),
        fontsize=11,
    )
    return figure


def colour_scale(measure: str, values: pd.Series) -> dict[str, Any]:
    """A ratio diverges from 1: blue is below, and red above."""
    if measure == "itr":
        reach = max(values.max(), 1 / values.min(), 1.1)
        return {"cmap": "RdBu_r", "norm": LogNorm(1 / reach, reach)}
    scale = LogNorm if _spans_decades(values) else Normalize
    return {"cmap": "viridis", "norm": scale(values.min(), values.max())}


def colour_bar(mesh: Any, axes: Any, measure: str, shrink: float = 1.0) -> None:
    ticks = [float(f"{mesh.norm.inverse(at):.3g}") for at in (0.001, 0.25, 0.5, 0.75, 0.999)]
    bar = axes[0].figure.colorbar(mesh, ax=axes, aspect=30, shrink=shrink)
    ticks = np.clip(ticks, mesh.norm.vmin, mesh.norm.vmax).tolist()
    bar.set_ticks(ticks, labels=[text(measure, float(f"{tick:.3g}")) for tick in ticks], fontsize=9)
    bar.minorticks_off()


def draw_heat_map(
    ax: Any,
    x: Axis,
    y: Axis,
    cells: pd.DataFrame,
    measure: str,
    colours: dict[str, Any],
    numbered: bool,
) -> Any:
    """`cells` has the two parameters, `_mean` and `_premature`. What was not run stays blank."""
    table = cells.pivot(index=y.key, columns=x.key, values="_mean")
    table = table.reindex(index=y.values, columns=x.values)
    mesh = ax.pcolormesh(x.edges(), y.edges(), table.to_numpy(float), rasterized=True, **colours)
    ax.grid(False)
    x.label(ax, "x")
    y.label(ax, "y")
    numbered = numbered and max(table.shape) <= 8
    marked = cells if numbered else cells[cells["_premature"]][:400]
    for at_x, at_y, value, premature in zip(
        x.place(marked[x.key]),
        y.place(marked[y.key]),
        marked["_mean"],
        marked["_premature"],
        strict=True,
    ):
        words = text(measure, float(f"{value:.3g}")) * numbered + "†" * premature
        dark = np.dot(mesh.to_rgba(value)[:3], [0.3, 0.59, 0.11]) < 0.5
        ax.text(
            at_x,
            at_y,
            words,
            ha="center",
            va="center",
            fontsize=8,
            color="white" if dark else INK,
            in_layout=False,
        )
    return mesh


def curves(sweep: Sweep) -> Figure | None:
    """Of the first of `Sweep.extremes`, and of the runs that differ from it in one parameter."""
    results, runs = sweep.results, sweep.runs
    key = next((key for key in sweep.axes if key in METHODS), next(iter(sweep.twins), ""))
    others = [other for other in sweep.twins if other != key]
    first = runs.loc[sweep.extremes().index[0]]
    chosen = runs[(runs[others] == first[others]).all(axis=1)]
    chosen = chosen.iloc[np.unique(np.linspace(0, len(chosen) - 1, MOST_LINES).round().astype(int))]
    points = results.curves[results.curves["run"].isin(chosen["run"])]
    along, *columns = points.columns.drop("run")
    columns = ["snr", "distance", "gap"] if results.study == "inpainting" else columns[:6]
    if points.empty or not columns:
        return None
    across = min(len(columns), 3)
    figure, axes = panels(
        math.ceil(len(columns) / across), across, size=(min(7.4, 11 / across), 3.1)
    )
    names = list(chosen[key]) if key else [""]
    for ax, column in zip(axes, columns, strict=False):
        for run, name, look in zip(chosen["run"], names, _looks(names), strict=True):
            curve = points[points["run"] == run]
            label = (
                literal(f"{sweep.name(key)} = {text(key, name)}", 24)
                if key and ax is axes[0]
                else None
            )
            ax.plot(
                curve[along], curve[column], marker="." * (len(curve) < 10), label=label, **look
            )
        scale = "linear" if column == "snr" else _scale(points[column].astype(float))
        ax.set(xlabel=literal(along), ylabel=literal(sweep.name(column), 30), yscale=scale)
    for ax in axes[len(columns) :]:
        ax.set_visible(False)
    if key:
        figure.legend(loc="outside right center", frameon=False)
    if others:
        figure.suptitle(literal(sweep.describe(first, others), 100), fontsize=10)
    return figure


def pictures(sweep: Sweep) -> Figure | None:
    """The restored pictures with the best and the worst SNR, where the folder has them."""
    runs = sweep.extremes()
    files = [sweep.results.folder / "pictures" / f"{run}.png" for run in runs["run"]]
    if not all(file.is_file() for file in files):
        return None
    figure, axes = panels(1, len(runs), size=(4.2, 4.4))
    words = ["The best", "The worst"] if len(runs) > 1 else ["The result"]
    for ax, file, word, (place, run) in zip(axes, files, words, runs.iterrows(), strict=True):
        setting = literal(sweep.describe(sweep.runs.loc[place], list(sweep.twins)), 45)
        early = ", a premature stop" * bool(run["premature"])
        style.show_image(
            ax, load_image(file), f"{word}: {run['snr']:.1f} dB{early}\n{setting}".strip()
        )
    return figure
