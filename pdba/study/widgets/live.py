"""Redraw between the kernel's messages, so that the last slider value always wins.

The work runs on the event loop in short pieces. That needs no thread, and a browser has none.
JupyterLite does not pass a trait of None on to the page, so no panel there may rely on one.
"""

import asyncio
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from html import escape
from typing import Any

import ipywidgets as widgets

from pdba.study.style import Figure

WORK, PAUSE = 0.05, 0.01  # seconds of drawing, and then of listening to the sliders
BUSY: set["Panel"] = set()


class Panel(widgets.VBox):
    """Runs through `frames` after each change. A change on the way starts it afresh."""

    def __init__(self) -> None:
        super().__init__()
        self.message = widgets.HTML()
        self.error: Exception | None = None
        self._stale, self._scheduled = False, False
        self._frames: Iterator[None] | None = None
        self._loop: asyncio.AbstractEventLoop | None = None  # without one, `wait` does the work
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()

    def frames(self) -> Iterator[None]:
        """Draw, and yield wherever the work may be set aside or dropped."""
        raise NotImplementedError

    def follow(self, *controls: Any) -> None:
        for control in controls:
            control.observe(self.refresh, "value")

    def refresh(self, _change: object = None) -> None:
        self._stale = True
        if self._loop:  # ipykernel 7 hands a slider's messages to another thread
            self._loop.call_soon_threadsafe(self._schedule)

    def stop(self, _button: object = None) -> None:
        if self._stale or self._frames:
            self._stale, self._frames = False, None
            self.message.value = "Stopped. Move a slider to start again."

    def _schedule(self) -> None:
        if self._loop and not self._scheduled:
            self._scheduled = True
            BUSY.add(self)
            self._loop.call_later(PAUSE, self._work)

    def _work(self) -> None:
        self._scheduled, end = False, time.monotonic() + WORK
        _heed_interrupts()
        while self._advance():
            if time.monotonic() > end:
                return self._schedule()
        BUSY.discard(self)

    def _advance(self) -> bool:
        """One piece of the work. False when there is none left."""
        if self._stale:
            self._stale, self.error, self.message.value = False, None, ""
            self._frames = self.frames()
        if (frames := self._frames) is None:
            return False
        try:
            next(frames)
        except StopIteration:
            self._frames = None
        except Exception as error:
            self._frames = None
            self.complain(error)
        return True

    def complain(self, error: Exception) -> None:
        """Show an error where the user is looking: ipywidgets would hide it in a log."""
        self.error, self.message.value = error, f"<b>Error:</b> {escape(str(error))}"

    def wait(self) -> None:
        """Bring the picture up to date now, and raise what drawing it raised."""
        while self._advance():
            pass
        if self.error:
            raise self.error

    def draw_now(self) -> None:
        """For the first picture, so that a broken one fails its cell."""
        self._stale = True
        self.wait()

    def __repr__(self) -> str:
        return "(Sliders appear here when the notebook runs.)"


def _heed_interrupts() -> None:
    """Between cells, a kernel ignores Interrupt. Let it stop the panels."""

    def stop_all(*_: object) -> None:
        for panel in list(BUSY):
            asyncio.get_running_loop().call_soon_threadsafe(panel.stop)

    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        with suppress(ValueError):  # only the main thread may
            signal.signal(signal.SIGINT, stop_all)


def picture() -> Any:
    layout = {"max_width": "100%", "align_self": "flex-start", "object_fit": "contain"}
    return widgets.Image(format="png", layout=layout)


def row(*children: Any) -> Any:
    return widgets.HBox(children, layout={"flex_flow": "row wrap"})


def note(html: str) -> Any:
    """Small print."""
    return widgets.HTML(f'<div style="font-size:12px; line-height:1.35; opacity:.8">{html}</div>')


def log_slider(value: float, low: float, high: float, name: str) -> Any:
    """From 10**low to 10**high. The page snaps a value to its notches, and 0.003 must survive."""
    step = 0.001 if sys.platform == "emscripten" else None  # JupyterLite turns None into 0.1
    return widgets.FloatLogSlider(value, min=low, max=high, step=step, description=name)


def slider(value: float, low: float, high: float, step: float, name: str) -> Any:
    kind = widgets.IntSlider if isinstance(step, int) else widgets.FloatSlider
    return kind(value, min=low, max=high, step=step, description=name)


class Sliders(Panel):
    """A figure that follows some controls: `figure` gets each control's value by its name."""

    def __init__(self, figure: Callable[..., Figure], **controls: Any) -> None:
        super().__init__()
        self.figure, self.controls, self.picture = figure, controls, self.make_picture()
        self.children = [row(*controls.values()), self.message, self.picture]
        self.follow(*controls.values())
        self.draw_now()

    def make_picture(self) -> Any:
        return picture()

    def show(self, figure: Figure) -> None:
        self.picture.value = figure.encode()

    def frames(self) -> Iterator[None]:
        values = {name: control.value for name, control in self.controls.items()}
        try:
            self.show(self.figure(**values))
        except Exception:
            self.picture.layout.visibility = "hidden"  # it shows other settings
            raise
        self.picture.layout.visibility = "visible"
        yield
