"""The four places where the paper's text and its tables disagree, each run both ways."""

import numpy as np
import pandas as pd

from pdba.checks import Array
from pdba.imaging import arrays, exact
from pdba.imaging.model import paper_problem
from pdba.solvers.solve import solve
from pdba.study.case import Run, measures
from pdba.study.images import load_image

EPSILON = 0.01
LIMIT = 800


def _setup() -> tuple[Array, Array]:
    truth = load_image()
    return truth, arrays.random_mask(truth.shape, 0.2)


def regulariser(compared: pd.DataFrame) -> pd.DataFrame:
    """The cells that stop at iteration 2, where there is no rounding to blame."""
    truth, missing = _setup()
    rows = []
    for cell in compared.query("memory == 'C0' and iterations_published == 2").itertuples():
        row = {"gamma": cell.gamma, "relaxation": cell.relaxation, "published": cell.snr_published}
        for name, one_root in (("as printed", True), ("inferred", False)):
            p = solve(
                *paper_problem(truth, missing, one_root=one_root), memory="C0", gamma=cell.gamma,
                mu=cell.gamma, relaxation=cell.relaxation, max_iter=2,
            ).p  # fmt: skip
            row[name] = measures(truth, missing, np.moveaxis(p, 0, 2))["snr"]
        rows.append(row)
    return pd.DataFrame(rows)


def tv_column(compared: pd.DataFrame) -> pd.DataFrame:
    cells = compared.query("table == 4 and memory == 'C0'")
    names = {"tv_published": "published", "true_tv": "as printed", "tv": "inferred"}
    return cells[["gamma", *names]].rename(columns=names)


def stop_on_p(gamma: float, relaxation: float, limit: int = LIMIT) -> float:
    """Where C0 stops when the rule looks at p alone, as printed; infinite if not within `limit`."""
    run = Run(
        *_setup(), memory="C0", gamma=gamma, mu=gamma, relaxation=relaxation, tau=0.5, tol=0,
        max_iter=limit,
    )  # fmt: skip
    previous, small = run.image, 0
    while not run.status:
        run.iteration.advance()
        p = run.image
        step = exact.norm(p - previous) / (1 + exact.norm(previous))
        previous, small = p, small + 1 if step < EPSILON else 0
        if small == 2:
            return run.iteration.n
    return np.inf


def stopping_rule(compared: pd.DataFrame) -> pd.DataFrame:
    cells = compared.query("table == 4 and memory == 'C0' and gamma in (0.003, 1.5, 100)")
    printed = [stop_on_p(cell.gamma, cell.relaxation) for cell in cells.itertuples()]
    columns = {
        "published": cells["iterations_published"],
        "as printed": printed,
        "inferred": cells["iterations"],
    }
    return cells[["gamma", "relaxation"]].assign(**columns)


def band(count: float) -> str:
    """A count, by its order of size."""
    return (
        f"{count:.0f}" if count <= 10 else f"10 to {LIMIT}" if count <= LIMIT else f"over {LIMIT}"
    )


def residual_column(compared: pd.DataFrame) -> pd.DataFrame:
    """How many cells of Tables 1-3 round to within 0.001 of the published residual."""
    cells = compared.query("table <= 3")
    near = {
        name: (cells[column].round(3) - cells["residual_published"]).abs() < 0.0011
        for name, column in (("as printed", "printed_residual"), ("inferred", "residual"))
    }
    return pd.DataFrame({"cells": 1, **near}).groupby(cells["kappa"]).sum().reset_index()
