"""Run an iteration until it should stop, and say why it did."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pdba import checks
from pdba.method.loop import BestApproximation
from pdba.solvers.diagnostics import Diagnostics
from pdba.solvers.states import State, States

COLUMNS = ("residual", "step", "relative_step", "remembered")


@dataclass
class Driver:
    """The stopping rules, and the history."""

    iteration: States
    tol: float
    stop: str = "residual"
    callback: Callable[[State], object] | None = None
    diagnostics: Diagnostics | None = None
    rows: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.tol = checks.number(self.tol, "tol", "[0, inf)")
        checks.choice(self.stop, "stop", ["residual", "step"])

    def run(
        self, max_iter: int | None, time_limit: float | None = None, progress: bool = False
    ) -> str:
        """Take up to `max_iter` more steps, and return the status."""
        best = isinstance(self.iteration.scheme, BestApproximation)
        default = 10_000 if best else 100_000  # a Fejér step is the cheaper one
        steps = default if max_iter is None else checks.count(max_iter, "max_iter")
        seconds = (
            np.inf if time_limit is None else checks.number(time_limit, "time_limit", "[0, inf]")
        )
        last, deadline = self.iteration.n + steps, time.monotonic() + seconds
        with _progress_bar(steps, progress) as tick, _ctrl_c() as pressed:
            try:
                while not (status := self._verdict()):
                    if self.iteration.n >= last:
                        return "max_iter"
                    if time.monotonic() >= deadline:
                        return "time_limit"
                    if pressed.is_set():
                        return "interrupted"
                    if self._step() and self.callback and self.callback(self.iteration.state()):
                        return self._verdict() or "stopped"
                    tick()
            except KeyboardInterrupt:
                return "interrupted"
        return status

    def _step(self) -> bool:
        iteration, before = self.iteration, self.iteration.n
        if self.diagnostics:
            self.diagnostics.before(iteration)
        iteration.advance()
        if iteration.n == before:
            return False
        values = (
            iteration.residual,
            iteration.vectors.step,
            iteration.relative_steps[-1],
            iteration.remembered,
        )
        row = dict(zip(COLUMNS, values, strict=True))
        self.rows.append(row)
        if self.diagnostics:
            row.update(self.diagnostics.after(iteration))
        return True

    def _verdict(self) -> str | None:
        if self.iteration.ended:
            return self.iteration.ended
        if self.stop == "residual":
            return "converged" if self.iteration.residual < self.tol else None
        return "small_steps" if self.iteration.steps_are_below(self.tol) else None

    def fork(self, tol: float | None) -> "Driver":
        """A driver that goes on from here and leaves this one as it is."""
        tol = self.tol if tol is None else tol
        return replace(self, iteration=self.iteration.fork(), rows=list(self.rows), tol=tol)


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
