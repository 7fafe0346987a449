"""What a solve returns."""

from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from pdba.solvers.driver import Driver

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MEANINGS = {
    "converged": "the residual is below tol, and every row holds on its own scale",
    "solved": "s = 0, so the point is an exact solution",
    "small_steps": "the paper's rule held: two small steps, which does not prove a solution",
    "max_iter": "the iteration cap was reached",
    "time_limit": "the time limit was reached",
    "stopped": "the callback asked to stop",
    "interrupted": "Ctrl-C was pressed",
    "infeasible": "no point meets all the constraints, or else a function is not convex",
    "unbounded": "the objective falls without end, or else a function is not convex",
    "diverged": "the iterates run off: the problem is unbounded, or a function is not convex",
    "stalled": (
        "no more accuracy is to be had: the cause may be an inexact prox or operator, rounding, "
        "a function that is not convex, or the lack of a Kuhn-Tucker point"
    ),
}


class Result:
    """The last iterate (`p`, `v`), why the solve stopped, and its history."""

    def __init__(self, driver: Driver[Any], status: str) -> None:
        iteration = driver.iteration
        self._driver, self.status, self.iterations = driver, status, iteration.n
        self.p, self.v = iteration.point()
        self.residual: float = iteration.residual
        self.converged = status in ("converged", "solved")

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row for each step, indexed by n from 1."""
        import pandas as pd

        rows = self._driver.rows
        columns = list(rows[0] if rows else self._driver.iteration.row())
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="n"), columns)

    def resume(
        self,
        *,
        max_iter: int | None = None,
        tol: float | None = None,
        time_limit: float | None = None,
        progress: bool = False,
    ) -> "Result":
        """Go on for up to `max_iter` more steps, with the same anchor, memory and options."""
        driver = self._driver.fork(tol)
        return Result(driver, driver.run(max_iter, time_limit, progress))

    def plot(self, *columns: str, ax: Any = None) -> "Axes":
        """Draw columns of the history, by default the residual and the step, on a log scale."""
        if not self.iterations:
            raise ValueError("the history is empty: the solve took no step")
        chosen = self.history[list(columns or ("residual", "step"))]
        return chosen.plot(ax=ax, logy=True, xlabel="iteration n", ylabel="value")

    def _summary(self) -> dict[str, str]:
        summary = {
            "status": f"{self.status}: {MEANINGS[self.status]}",
            "converged": str(self.converged),
            "iterations": f"{self.iterations:,}",
            "residual": f"{self.residual:.1e}",
        }
        if not self.converged and getattr(self._driver, "referee", None):
            summary["next"] = "pdba.nearest(problem, p0) scales the problem, and needs no tuning"
        return summary

    def __repr__(self) -> str:
        return "\n".join(f"{name:>10}  {value}" for name, value in self._summary().items())

    def _repr_html_(self) -> str:
        cells = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{escape(value)}</td></tr>'
            for name, value in self._summary().items()
        )
        return f"<table>{cells}</table>"
