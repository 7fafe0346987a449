"""What the paper leaves open: other masks and images, the offset in SNR, and equal accuracy."""

import numpy as np
import pandas as pd
from scipy import stats

from pdba.study import tables
from pdba.study.loading import SETTING, Results
from pdba.study.style import GREY, INK, RED, Figure, line, panels
from pdba.study.table_formats import Table

ODD_C3_CELLS = ((0.005, 0.6), (0.01, 0.9))  # (gamma, kappa) in Tables 1 and 2
FITTED_CELL = "table == 3 and kappa == 0.2 and memory == 'C0'"
ACCURACIES = {"distance": 1, "snr": -1, "gap": 1, "bound": 1}  # the sign that makes less better


def itr_intervals(runs: pd.DataFrame) -> pd.DataFrame:
    """ItR over masks: its geometric mean, and Student's 95% intervals on the logarithm.

    `low` to `high` is for the mean; `next_low` to `next_high` is where one more mask would fall.
    """
    ratios = runs.query("memory != 'C0'").dropna(subset="itr")
    logs = np.log(ratios["itr"]).groupby(
        [ratios[key] for key in ("image", "gamma", "kappa", "memory")]
    )
    masks, centre = logs.count(), logs.mean()
    spread = stats.t.ppf(0.975, masks - 1) * logs.std()
    of_mean, of_next = spread / masks**0.5, spread * (1 + 1 / masks) ** 0.5
    ends = {"itr": centre, "low": centre - of_mean, "high": centre + of_mean}
    ends |= {"next_low": centre - of_next, "next_high": centre + of_next}
    return np.exp(pd.DataFrame(ends)).assign(masks=masks).reset_index()


def odd_cells(intervals: pd.DataFrame) -> pd.DataFrame:
    """The two published C3 ratios that look like slips, against our prediction intervals."""
    odd = pd.DataFrame(ODD_C3_CELLS, columns=["gamma", "kappa"]).assign(memory="C3", image="fruits")
    cells = odd.merge(tables.published()).merge(intervals, on=[*odd], suffixes=("_published", ""))
    inside = cells["itr_published"].between(cells["next_low"], cells["next_high"])
    return cells[["gamma", "kappa", "itr_published", "itr", "next_low", "next_high"]].assign(
        inside=inside
    )


def intervals_figure(runs: pd.DataFrame) -> Figure:
    intervals, published = itr_intervals(runs), tables.published()
    figure, (ax,) = panels(size=(8.4, 3.8))
    settings = list(intervals.groupby(["image", "gamma", "kappa"]))
    for place, ((image, gamma, kappa), group) in enumerate(settings):
        for cell in group.itertuples():
            look, at = line(cell.memory), place + 0.2 * (int(cell.memory[1]) - 2)
            reach = [[cell.itr - cell.low], [cell.high - cell.itr]]
            ax.errorbar(
                at, cell.itr, reach, fmt="o", capsize=4, color=look["color"], label=look["label"]
            )
            key = {"gamma": gamma, "kappa": kappa, "memory": cell.memory}
            paper = published.merge(pd.DataFrame([key]))
            if image == "fruits" and len(paper):
                ax.plot(at, paper["itr"].iloc[0], "x", color=INK, label="published")
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.set_xticks(range(len(settings)), [f"{i}\nγ = {g}\nκ = {k:.0%}" for (i, g, k), _ in settings])
    ax.set(ylabel="ItR: mean and 95% interval", ylim=(0, None))
    handles, labels = ax.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    figure.legend(unique.values(), unique, loc="outside right center", frameon=False)
    figure.alt = "Each variant's mean ItR over masks, with its 95% interval, at several settings."
    return figure


def _first_reaching(curve: pd.DataFrame, values: pd.Series, level: float) -> list[float]:
    """Iterations and seconds until `values` first falls to `level`, between samples linearly."""
    after = int(np.argmax(values.to_numpy() <= level))
    pair = [after, max(after - 1, 0)]
    return [
        float(np.interp(level, values.iloc[pair], curve[key].iloc[pair]))
        for key in ("n", "seconds")
    ]


def cost_ratio(own: pd.DataFrame, base: pd.DataFrame, measure: str) -> tuple[float, float]:
    """One curve's iterations and seconds over another's, to reach the worse of their last values.

    They are NaN if that is no better than the start.
    """
    sign = ACCURACIES[measure]
    level = max(sign * curve[measure].iloc[-1] for curve in (own, base))
    costs, base_costs = (_first_reaching(one, sign * one[measure], level) for one in (own, base))
    if base_costs[0] <= 0:
        return np.nan, np.nan
    return costs[0] / base_costs[0], costs[1] / base_costs[1]


def at_equal_accuracy(results: Results) -> pd.DataFrame:
    """For each cell of Tables 1-3, a variant's cost over C0's to reach one accuracy."""
    rows = []
    for _, group in tables.compare(results).query("table <= 3").groupby(SETTING):
        curves = {run.memory: results.curve(run.run) for run in group.itertuples()}
        for memory in sorted(curves.keys() - {"C0"}) if "C0" in curves else ():
            for measure in ACCURACIES:
                rows.append((memory, measure, *cost_ratio(curves[memory], curves["C0"], measure)))
    return pd.DataFrame(rows, columns=["memory", "measure", "steps", "time"]).dropna()


def equal_accuracy_table(results: Results) -> Table:
    summary = at_equal_accuracy(results).groupby(["memory", "measure"]).agg(
        cells=("steps", "count"), median=("steps", "median"), least=("steps", "min"),
        most=("steps", "max"), time=("time", "median"),
    )  # fmt: skip
    frame = summary.rename(columns={"time": "median of wall time"})
    formats = dict.fromkeys(frame.columns[1:], ".2f")
    return tables.formatted("Iterations to equal accuracy, over C0's", frame.reset_index(), formats)


def at_the_stop(compared: pd.DataFrame, column: str) -> pd.DataFrame:
    """C1's `own` value and C0's `base` value, for each setting of Tables 1-3."""
    wide = compared.query("table <= 3").pivot(
        index=["gamma", "kappa"], columns="memory", values=column
    )
    return wide.reindex(columns=["C1", "C0"]).set_axis(["own", "base"], axis=1).dropna()


def activity_table(compared: pd.DataFrame) -> Table:
    shares = compared.query("table <= 3 and memory != 'C0'").pivot_table(
        "memory_active", "gamma", "memory"
    )
    caption = "Steps with an active third halfspace, mean over kappa"
    return tables.formatted(caption, shares.reset_index(), dict.fromkeys(shares, ".2%"))


def calibration(altered: Results, key: str) -> float:
    """The value of `key` at which "TV" matches the published one, in the cell run at several."""
    cell = tables.beside_published(altered.runs).query(FITTED_CELL).sort_values(key)
    return float(np.interp(cell["tv_published"].iloc[0], cell["tv"], cell[key]))


def prediction(altered: Results, plain: Results) -> pd.DataFrame:
    """The cells that played no part in the calibration, on the altered and the plain picture."""
    cells = tables.beside_published(altered.runs).query(f"table <= 3 and not ({FITTED_CELL})")
    without = tables.compare(plain).drop_duplicates(tables.CELL)[[*tables.CELL, "snr", "tv"]]
    return cells.merge(without, on=tables.CELL, suffixes=("", "_plain"))


def offsets(cells: pd.DataFrame, suffix: str = "") -> tuple[pd.Series, pd.Series]:
    """Ours against the published: the SNR's difference in dB, and the relative one of "TV"."""
    snr, tv = cells["snr" + suffix], cells["tv" + suffix]
    return snr - cells["snr_published"], tv / cells["tv_published"] - 1


def grain_calibration(grainy: Results) -> float:
    return calibration(grainy, "grain")


def grain_test(grainy: Results, plain: Results) -> pd.DataFrame:
    return prediction(grainy, plain)


def grain_figure(cells: pd.DataFrame) -> Figure:
    return offsets_figure(cells, "with grain")


def offsets_figure(cells: pd.DataFrame, altered: str) -> Figure:
    figure, (left, right) = panels(1, 2)
    for suffix, colour, marker, label in (("_plain", GREY, "s", "plain"), ("", RED, "o", altered)):
        snr, tv = offsets(cells, suffix)
        look = {"color": colour, "marker": marker, "linestyle": "", "label": label}
        left.plot(cells["snr_published"], snr, **look)
        right.plot(cells["tv_published"], 100 * tv, **look)
    left.set(xlabel="published SNR (dB)", ylabel="ours − published (dB)")
    right.set(xlabel='published "TV"', ylabel="ours − published (%)")
    for ax in (left, right):
        ax.axhline(0, color=INK, linewidth=0.8)
    left.legend()
    return figure
