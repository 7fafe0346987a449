"""Figures of the inpainting study."""

from typing import Any

import numpy as np
import pandas as pd

from pdba.checks import Array
from pdba.imaging import arrays
from pdba.study.case import Case
from pdba.study.images import load_image, set_up
from pdba.study.loading import SETTING, Results, figure_runs
from pdba.study.style import GREY, Figure, line, panels, show_image, tidy

AXIS_LABELS = {
    "snr": "SNR (dB)",
    "bound": "bound  −‖x₀ − xₙ‖²",
    "distance": "distance to the reference",
}


def draw_curve(ax: Any, curve: pd.DataFrame, column: str, memory: str | int) -> None:
    ax.plot(curve["n"], curve[column], **line(memory))
    ax.set(xlabel="iteration n", ylabel=AXIS_LABELS[column])
    if column == "distance":
        ax.set_yscale("log")


def one_run(truth: Array, missing: Array, case: Case, memory: str | int) -> Figure:
    figure, axes = panels(1, 4, size=(2.9, 2.7))
    figure.set_layout_engine("none")  # every run draws this, and a fitted layout doubles the cost
    for ax, left in zip(axes, (0.01, 0.22, 0.49, 0.79), strict=True):
        ax.set_position((left, 0.18, 0.2, 0.72))
        ax.locator_params(nbins=4)
    show_image(axes[0], arrays.degrade(truth, missing), "degraded")
    show_image(axes[1], case.image, f"{line(memory)['label']} after {case.iterations:,} iterations")
    draw_curve(axes[2], case.curves, "snr", memory)
    draw_curve(axes[3], case.curves, "bound", memory)
    return figure


def curves(
    results: Results, runs: pd.DataFrame, columns: tuple[str, ...] = ("snr", "bound")
) -> Figure:
    """Some of the runs, a panel for each measure."""
    figure, axes = panels(1, len(columns), size=(9.6 / len(columns), 3.2))
    for ax, column in zip(axes, columns, strict=True):
        for run in runs.itertuples():
            draw_curve(ax, results.curve(run.run), column, run.memory)
    axes[0].legend()
    return figure


def first_setting(results: Results) -> Figure:
    _, runs = next(iter(results.runs.groupby(SETTING, sort=False)))
    return curves(results, runs)


def paper_figure(results: Results) -> Figure | None:
    """The paper's seven panels, if the grid has its runs."""
    runs = figure_runs(results.runs)
    if len(runs) < 4:
        return None
    shown = runs.query("memory == 'C1' and gamma == 0.01").iloc[0]
    truth, missing = set_up(shown)
    restored = load_image(results.folder / "pictures" / f"{shown['run']}.png")

    figure = Figure(figsize=(9.6, 9.2), layout="constrained")
    layout = figure.add_gridspec(2, height_ratios=[1.1, 2])
    top, bottom = figure.add_subfigure(layout[0]), figure.add_subfigure(layout[1])
    axes: dict[str, Any] = top.subplot_mosaic("abc") | bottom.subplot_mosaic("de;fg")
    show_image(axes["a"], truth, "(a) original")
    show_image(axes["b"], arrays.degrade(truth, missing), "(b) 80% of the pixels lost")
    show_image(axes["c"], restored, f"(c) C1, γ = 0.01, {shown['iterations']:,} iterations")
    for letters, gamma in (("de", 0.01), ("fg", 0.003)):
        for letter, column in zip(letters, ("snr", "bound"), strict=True):
            for run in runs[runs["gamma"] == gamma].itertuples():
                draw_curve(axes[letter], results.curve(run.run), column, run.memory)
            tidy(axes[letter]).set_title(f"({letter}) γ = μ = {gamma}", fontsize=11)
            axes[letter].legend()
    figure.alt = (
        "The original picture, the same with 80% of its pixels lost, and C1's restoration; then "
        "the SNR and the bound of C0 and C1 over 3,000 iterations, at γ = 0.01 and 0.003."
    )
    return figure


def itr_against_published(compared: pd.DataFrame) -> Figure | None:
    """Each cell of Tables 1 to 3, ours against the published ratio."""
    cells = compared.query("table <= 3 and memory != 'C0'").dropna(subset="itr")
    if cells.empty:
        return None
    figure, (ax,) = panels(size=(6.4, 4.8))
    ends = np.array([0.25, max(1.6, cells["itr"].max() + 0.1)])
    ax.fill_between(
        ends, ends - 0.15, ends + 0.15, color=GREY, alpha=0.15, lw=0, label="within 0.15"
    )
    ax.plot(ends, ends, color=GREY, linewidth=0.8)
    for (memory, group), marker in zip(cells.groupby("memory"), "os^", strict=False):
        style = line(memory) | {"linestyle": "", "marker": marker, "markeredgecolor": "white"}
        ax.plot(group["itr_published"], group["itr"], markersize=8, **style)
    ax.set(xlabel="published ItR", ylabel="our ItR", title="Iterations relative to C0 (ItR)")
    ax.legend()
    figure.alt = "Our ItR against the published ItR, with a point for each cell of C1, C2 and C3."
    return figure
