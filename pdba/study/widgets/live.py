"""Figures that follow sliders, and `Panel`, which keeps them up to date.

A panel draws in short pieces on the kernel's event loop. The sliders' messages are handled between
the pieces, so the last value always wins. That needs no thread, and a browser has none.

JupyterLite does not pass a trait of None on to the page, so no panel there may rely on one.
"""

from __future__ import annotations

import asyncio
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from html import escape

from ipywidgets import HTML, FloatLogSlider, FloatSlider, HBox, Image, IntSlider, VBox, Widget

from pdba.study.style import Figure

# A panel works and pauses in turn. Longer work draws sooner, but answers a slider later.
WORK_SECONDS = 0.05
PAUSE_SECONDS = 0.01

BUSY: set[Panel] = set()  # the panels that have work left


class Panel(VBox):
    """A widget that runs through `frames` after each change. A new change starts it afresh."""

    error: Exception | None = None  # shown in `message`
    _frames: Iterator[None] | None = None  # the work in progress
    _stale = True  # the panel is new, or a control has changed since that work began
    _scheduled = False  # the event loop is about to call `_work`
    _loop: asyncio.AbstractEventLoop | None = None  # without one, only `wait` does the work

    def __init__(self) -> None:
        super().__init__()
        self.message = HTML()
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()

    def frames(self) -> Iterator[None]:
        """Draw, and yield wherever the work may be paused or dropped."""
        raise NotImplementedError

    def refresh(self, _change: object = None) -> None:
        """Draw again, as soon as the kernel is free."""
        self._stale = True
        if self._loop:
            # ipykernel 7 hands a slider's messages to another thread.
            self._loop.call_soon_threadsafe(self._schedule)

    def wait(self) -> None:
        """Bring the picture up to date now, and raise any error that drawing it raised."""
        while self._advance():
            pass
        if self.error:
            raise self.error

    def stop(self, _button: object = None) -> None:
        """Drop the work in progress."""
        if self._stale or self._frames:
            self._stale = False
            self._frames = None
            self.message.value = "Stopped. Move a slider to start again."

    def show_error(self, error: Exception) -> None:
        """Show an error where the user is looking. ipywidgets would hide it in a log."""
        self.error = error
        self.message.value = f"<b>Error:</b> {escape(str(error))}"

    def _schedule(self) -> None:
        if self._loop and not self._scheduled:
            self._scheduled = True
            BUSY.add(self)
            self._loop.call_later(PAUSE_SECONDS, self._work)

    def _work(self) -> None:
        self._scheduled = False
        _stop_panels_on_interrupt()
        end = time.monotonic() + WORK_SECONDS
        while self._advance():
            if time.monotonic() > end:
                return self._schedule()
        BUSY.discard(self)

    def _advance(self) -> bool:
        """Do one piece of the work. Return False if there was none left."""
        if self._stale:
            self._stale = False
            self.error = None
            self.message.value = ""
            self._frames = self.frames()
        frames = self._frames  # the Stop button may clear it, from another thread
        if frames is None:
            return False
        try:
            next(frames)
        except StopIteration:
            self._frames = None
        except Exception as error:
            self._frames = None
            self.show_error(error)
        return True

    def __repr__(self) -> str:
        return "(Sliders appear here when the notebook runs.)"


def _stop_panels_on_interrupt() -> None:
    """Between cells, a kernel ignores Interrupt. Make it stop the panels instead."""

    def stop_all(*_: object) -> None:
        for panel in list(BUSY):
            asyncio.get_running_loop().call_soon_threadsafe(panel.stop)

    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        with suppress(ValueError):  # only the main thread may set a handler
            signal.signal(signal.SIGINT, stop_all)


class Sliders(Panel):
    """A figure that is drawn again whenever one of its controls moves.

    Make it the last value of a notebook's cell. If a slider moves faster than the figure can be
    drawn, the values in between are skipped. An error in the first figure is raised. A later one
    is shown in place of the figure.

    Parameters
    ----------
    figure : callable
        Takes each control's value as a keyword argument. It returns a figure from
        `pdba.study.course.pictures` or `pdba.study.style.panels`.
    **controls : ipywidgets.Widget
        A widget with a ``value`` for each argument of `figure`, such as a `slider`.

    Attributes
    ----------
    controls : dict
        The controls, by the names of their arguments.
    picture : ipywidgets.Image
        The latest figure. Its ``value`` is a PNG file's content.
    error : Exception or None
        What the latest call of `figure` raised.

    Examples
    --------
    >>> from pdba.study.course import pictures
    >>> from pdba.study.widgets.live import Sliders, slider
    >>> def powers(rate):
    ...     print("drawing", rate)
    ...     return pictures.curves({"rate ** n": [rate**n for n in range(20)]}, "error")
    >>> panel = Sliders(powers, rate=slider(0.5, 0.1, 0.9, 0.1, "rate"))
    drawing 0.5

    Code can move a slider too. Outside a notebook, `wait` does the drawing.

    >>> panel.controls["rate"].value = 0.8
    >>> panel.wait()
    drawing 0.8
    """

    def __init__(self, figure: Callable[..., Figure], **controls: Widget) -> None:
        super().__init__()
        self.figure = figure
        self.controls = controls
        self.picture = self._make_picture()
        self.children = [row(*controls.values()), self.message, self.picture]
        for control in controls.values():
            control.observe(self.refresh, "value")
        self.wait()  # so that an error in the first figure fails the notebook's cell

    def _make_picture(self) -> Widget:
        return picture_widget()

    def _show(self, figure: Figure) -> None:
        self.picture.value = figure.encode()

    def frames(self) -> Iterator[None]:
        values = {name: control.value for name, control in self.controls.items()}
        try:
            self._show(self.figure(**values))
        except Exception:
            self.picture.layout.visibility = "hidden"  # it belongs to earlier values
            raise
        self.picture.layout.visibility = "visible"
        yield


def slider(value: float, low: float, high: float, step: float, name: str) -> Widget:
    """Make a slider with a linear scale, for `Sliders`.

    Parameters
    ----------
    value : float
        Where it starts.
    low, high : float
        Its two ends.
    step : int or float
        The distance between its positions. With an int, the slider's values are ints.
    name : str
        The label beside it.

    Returns
    -------
    ipywidgets.IntSlider or ipywidgets.FloatSlider

    Examples
    --------
    >>> from pdba.study.widgets.live import slider
    >>> slider(5, 1, 60, 1, "depth").value
    5
    >>> slider(1, 0.1, 2, 0.1, "λ").value
    1.0
    """
    kind = IntSlider if isinstance(step, int) else FloatSlider
    return kind(value, min=low, max=high, step=step, description=name)


def log_slider(value: float, low: float, high: float, name: str) -> Widget:
    """Make a slider with a logarithmic scale, for `Sliders`.

    Parameters
    ----------
    value : float
        Where it starts. This is the value itself, not its exponent.
    low, high : float
        The exponents of its two ends: it runs from ``10**low`` to ``10**high``.
    name : str
        The label beside it.

    Returns
    -------
    ipywidgets.FloatLogSlider

    Examples
    --------
    >>> from pdba.study.widgets.live import log_slider
    >>> gamma = log_slider(0.01, -3, 2, "γ")
    >>> gamma.value = 1e6  # beyond its end
    >>> gamma.value
    100.0
    """
    # The page rounds the exponent to a multiple of `step`, and a value such as 0.003 must survive.
    # None turns that off, except in JupyterLite, which takes it for 0.1.
    step = 0.001 if sys.platform == "emscripten" else None
    return FloatLogSlider(value, min=low, max=high, step=step, description=name)


def picture_widget() -> Widget:
    """An empty PNG picture, which shrinks to fit the page."""
    return Image(layout={"max_width": "100%", "align_self": "flex-start", "object_fit": "contain"})


def row(*children: Widget) -> Widget:
    """Widgets side by side, which wrap on a narrow page."""
    return HBox(children, layout={"flex_flow": "row wrap"})


def note(html: str) -> Widget:
    """Text in small print."""
    return HTML(f'<div style="font-size:12px; line-height:1.35; opacity:.8">{html}</div>')
