"""Tables and figures of the memory-depth study."""

from itertools import product

import pandas as pd

from pdba.solvers.memories import VARIANTS
from pdba.study.loading import Results
from pdba.study.parameters import PEERS
from pdba.study.style import Figure, line, panels
from pdba.study.table_formats import Table


def verdicts(runs: pd.DataFrame) -> Table:
    """For each problem, the quickest way to its nearest solution, and how near the others get."""
    rows = []
    for (family, size), group in runs.query("steps == 'default'").groupby(
        ["family", "size"], sort=False
    ):
        worst = group.groupby("method")["distance"].max()
        deep = worst[worst.index.str.isdigit()]
        arrived = deep.index[deep < 1e-6].astype(int)
        groups = (deep, worst.reindex(VARIANTS), worst.reindex(PEERS), worst.reindex(["nearest"]))
        numbers = ["" if pd.isna(one.min()) else f"{one.min():.0e}" for one in groups]
        rows.append([family, str(size), str(arrived.min()) if len(arrived) else "none", *numbers])
    columns = [
        "family",
        "size",
        "least depth to 1e-6",
        "distance: deep",
        "C0 to C3",
        "Fejer, CP",
        "nearest",
    ]
    caption = "The best final distance in each group of methods, on its worst seed"
    return Table(caption, pd.DataFrame(rows, columns=columns))


def cost_tables(
    runs: pd.DataFrame, targets: list[str], costs: list[str], prefix: str = ""
) -> dict[str, Table]:
    pairs = product(targets, costs) if len(runs) else ()
    return {
        f"{prefix}{cost}_to_{target}": _cost_table(runs, target, cost) for target, cost in pairs
    }


def _cost_table(runs: pd.DataFrame, target: str, cost: str) -> Table:
    """A row for each problem and a column for each method; over seeds, the worst case."""
    spec = ",.0f" if cost == "iterations" else ".2f"
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for (family, size, method, steps), group in runs.groupby(
        ["family", "size", "method", "steps"], sort=False
    ):
        costs = group[f"{cost}_to_{target}"]
        text = (
            f"({group['distance'].max():.0e})" if costs.isna().any() else format(costs.max(), spec)
        )
        name = line(method)["label"].replace("é", "e") + (
            "" if steps == "default" else f", {steps} steps"
        )
        rows.setdefault((family, str(size)), {})[name] = text
    cells = pd.DataFrame.from_dict(rows, orient="index").fillna("").rename_axis(["family", "size"])
    caption = f"{cost.capitalize()} to within {target}, on the worst seed"
    caption += " (in brackets: the distance left, if never)"
    return Table(caption, cells.reset_index())


def distances(results: Results) -> Figure:
    """Distance to P_Z(x₀) against iterations, for the first seed and the default steps."""
    runs = results.runs[results.runs["seed"] == results.runs["seed"].min()]
    if (runs["steps"] == "default").any():
        runs = runs[runs["steps"] == "default"]
    families, sizes = list(runs["family"].unique()), sorted(runs["size"].unique())
    figure, axes = panels(len(sizes), len(families), size=(2.8, 2.5), sharex=True, sharey=True)
    for run in runs.itertuples():
        ax = axes[sizes.index(run.size) * len(families) + families.index(run.family)]
        curve = results.curve(run.run).iloc[1:]
        ax.loglog(curve["n"], curve["distance"].clip(lower=1e-7), linewidth=1.3, **line(run.method))
        ax.set_title(f"{run.family}, size {run.size}", fontsize=10)
    figure.supxlabel("iteration n", fontsize=11)
    figure.supylabel("distance to the nearest solution", fontsize=11)
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
    return figure
