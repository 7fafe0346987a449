"""Run a solver until it has a verdict or reaches a limit."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, NamedTuple

from pdba.checks import count, number
from pdba.solvers.path import Path
from pdba.solvers.stopping import Solving
from pdba.solvers.termination import Verdict


class Run(NamedTuple):
    """A solver's state, its history so far, and why it last stopped.

    Neither kind of state ever changes: its `step` returns the next one. So a run can be resumed.
    """

    solver: Path | Solving
    tol: float
    usual_max_iter: int
    callback: Callable[[Any], object] | None = None  # gets each state, and returns true to stop
    rows: tuple[Any, ...] = ()  # of the history
    verdict: Verdict = Verdict("max_iter")

    def go_on(self, max_iter: int | None, time_limit: float | None, progress: bool) -> "Run":
        """Take up to `max_iter` more iterations."""
        solver = self.solver
        tol = number(self.tol, "tol", "[0, inf)")
        most = count(self.usual_max_iter if max_iter is None else max_iter, "max_iter")
        last = solver.n + most
        deadline = math.inf
        if time_limit is not None:
            deadline = time.monotonic() + number(time_limit, "time_limit", "[0, inf]")

        def in_time() -> bool:
            return time.monotonic() < deadline and not ctrl_c.is_set()

        rows = list(self.rows)
        verdict = None
        with (
            _progress_bar(most, progress) as bar,
            _ctrl_c() as ctrl_c,
            suppress(KeyboardInterrupt),
        ):
            while not (verdict := solver.verdict(tol)):
                if solver.n >= last:
                    verdict = Verdict("max_iter")
                    break
                if not in_time():
                    verdict = Verdict("interrupted" if ctrl_c.is_set() else "time_limit")
                    break
                solver = solver.step(tol, in_time)
                if solver.n == len(rows):  # the loop could not go on
                    continue
                rows.append(solver.row())
                if progress:
                    bar.update()
                if self.callback and self.callback(solver):
                    verdict = solver.verdict(tol) or Verdict("stopped")
                    break
        return self._replace(
            solver=solver, rows=tuple(rows), verdict=verdict or Verdict("interrupted")
        )


def _progress_bar(total: int, shown: bool) -> Any:
    if not shown:
        return nullcontext()
    from tqdm import tqdm

    return tqdm(total=total, unit="iteration")


@contextmanager
def _ctrl_c() -> Iterator[threading.Event]:
    """Let the first Ctrl-C wait for the end of the iteration."""
    pressed = threading.Event()
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed
        return

    def note(*_: object) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
