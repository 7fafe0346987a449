"""Run an iteration until it should stop, and say why it did."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from pdba import checks
from pdba.solvers.diagnostics import Diagnostics
from pdba.solvers.path import Path
from pdba.solvers.referee import Referee
from pdba.solvers.states import State, States

Driven = TypeVar("Driven", States, Path)
FIRST_DOUBT = 256  # from here, at each doubling of n, no progress asks for a second opinion
LAST_WORD = 5_000  # steps for that opinion, once the loop itself has given up


@dataclass
class Driver(Generic[Driven]):
    """The limits, the stopping rule and the history."""

    iteration: Driven
    tol: float
    rows: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.tol = checks.number(self.tol, "tol", "[0, inf)")

    def run(
        self, max_iter: int | None, time_limit: float | None = None, progress: bool = False
    ) -> str:
        """Take up to `max_iter` more steps, and return the status."""
        steps = (
            self.iteration.default_steps if max_iter is None else checks.count(max_iter, "max_iter")
        )
        seconds = (
            np.inf if time_limit is None else checks.number(time_limit, "time_limit", "[0, inf]")
        )
        last, deadline = self.iteration.n + steps, time.monotonic() + seconds
        with _progress_bar(steps, progress) as tick, _ctrl_c() as pressed:
            self.in_time = lambda: time.monotonic() < deadline and not pressed.is_set()
            try:
                while not (status := self._verdict()):
                    if self.iteration.n >= last:
                        return "max_iter"
                    if not self.in_time():
                        return "interrupted" if pressed.is_set() else "time_limit"
                    if self._step():
                        return self._verdict() or "stopped"
                    tick()
            except KeyboardInterrupt:
                return "interrupted"
        return status

    def _step(self) -> object:
        """Returns true to stop."""
        raise NotImplementedError

    def _verdict(self) -> str | None:
        raise NotImplementedError

    def fork(self, tol: float | None) -> Self:
        """A driver that goes on from here and leaves this one as it is."""
        tol = self.tol if tol is None else tol
        return replace(self, iteration=self.iteration.fork(), rows=list(self.rows), tol=tol)


class PathDriver(Driver[Path]):
    def _step(self) -> None:
        self.iteration.in_time, self.iteration.tol = self.in_time, self.tol
        self.iteration.advance()
        self.rows.append(self.iteration.row())

    def _verdict(self) -> str | None:
        return "converged" if self.iteration.residual < self.tol else self.iteration.ended


@dataclass
class LoopDriver(Driver[States]):
    """A user's own cut has no `referee`."""

    stop: str = "residual"
    callback: Callable[[State], object] | None = None
    diagnostics: Diagnostics | None = None
    referee: Referee | None = None

    def _step(self) -> object:
        iteration, before = self.iteration, self.iteration.n
        if self.diagnostics:
            self.diagnostics.before(iteration)
        iteration.advance()
        if iteration.n == before:
            return False
        self.rows.append(
            iteration.row() | (self.diagnostics.after(iteration) if self.diagnostics else {})
        )
        return self.callback and self.callback(iteration.state())

    def _verdict(self) -> str | None:
        iteration, referee = self.iteration, self.referee
        if iteration.ended:
            if referee and iteration.ended != "solved":
                return self._second_opinion(referee, max(iteration.n, LAST_WORD)) or "stalled"
            return iteration.ended
        if self.stop == "step":
            return "small_steps" if iteration.steps_are_below(self.tol) else None
        if not referee or not self.tol:
            return "converged" if iteration.residual < self.tol else None
        if iteration.residual < self.tol and referee.rows_hold(
            iteration.cut, self.tol, iteration.usual_size
        ):
            return "converged"
        n = iteration.n
        if n < FIRST_DOUBT or n.bit_count() > 1:
            return None
        residuals = [row["residual"] for row in self.rows]
        earlier, lately = np.median(residuals[n // 4 : n // 2]), np.median(residuals[n // 2 :])
        # A cut that is off by some amount can move the solution by the root of that.
        if lately > 0.8 * earlier and lately < 10 * referee.noise_level(iteration.cut) ** 0.5:
            return "stalled"
        return self._second_opinion(referee, n) if lately > 0.6 * earlier else None

    def _second_opinion(self, referee: Referee, steps: int) -> str | None:
        opinion = referee.opinion(steps, self.in_time)
        return "diverged" if opinion == "unbounded" else opinion

    def fork(self, tol: float | None) -> Self:
        return replace(super().fork(tol), referee=self.referee and self.referee.fork())


@contextmanager
def _progress_bar(total: int, shown: bool) -> Iterator[Callable[[], object]]:
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="step") as bar:
        yield bar.update


@contextmanager
def _ctrl_c() -> Iterator[threading.Event]:
    """Let the first Ctrl-C wait for the end of the step, so that the state stays whole."""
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
