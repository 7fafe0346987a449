"""The Inpainting tab: the paper's experiment, shown as it runs."""

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from time import monotonic

from ipywidgets import Button, Textarea

from pdba import atomic
from pdba.batch.origin import digest
from pdba.imaging.arrays import random_mask
from pdba.study.case import Run
from pdba.study.paths import NOTEBOOKS
from pdba.study.records import to_png
from pdba.study.widgets.compiler import compiling_thread
from pdba.study.widgets.controls import Controls
from pdba.study.widgets.gallery import Gallery
from pdba.study.widgets.live import BUSY, WORK_SECONDS, Panel, row

MAX_ITER = 20_000  # the default of `run_case`

# These trade the speed of a run against how soon the user sees it, and can change it.
ITERATIONS_PER_PIECE = 10  # between two looks at the sliders
FIRST_FRAME_SECONDS = 0.03  # of solving before the first picture
FRAME_SECONDS = 0.5  # of solving between later pictures, at least
SOLVING_PER_DRAWING = 3  # where the curves are slow to draw, solve for this many times as long


def _have_ended(runs: Mapping[str, Run]) -> bool:
    return all(run.status for run in runs.values())


def _solve_for(seconds: float, runs: Mapping[str, Run]) -> Iterator[None]:
    """Advance the runs in turn, for about that long or until all have ended."""
    end = monotonic() + seconds
    while not _have_ended(runs) and monotonic() < end:
        for run in runs.values():
            run.advance(ITERATIONS_PER_PIECE)
            yield


class InpaintingExplorer(Panel):
    """A widget that runs the paper's experiment, and starts again when a control changes.

    It is the first tab of `Explorer`. A new one stops the runs of any other, so running its cell
    again leaves none behind.

    Attributes
    ----------
    sliders : dict
        The sliders "gamma", "mu", "relaxation", "kappa", "tol" and "tau".
    controls : Controls
        Those, and the menus and boxes.
    gallery : Gallery
        The pictures and curves.
    """

    def __init__(self) -> None:
        super().__init__()
        for other in list(BUSY):
            if isinstance(other, InpaintingExplorer):
                other.stop()

        self.controls = Controls(self)
        self.sliders = self.controls.sliders
        self.gallery = Gallery()
        stop_button = Button(description="Stop", layout={"width": "5em"})
        stop_button.on_click(self.stop)
        self.command_button = Button(description="papermill command", layout={"width": "12em"})
        self.command_button.on_click(self._show_command)
        if sys.platform == "emscripten":  # a browser has no shell to run the command in
            self.command_button.layout.display = "none"
        self.command = Textarea(rows=4, layout={"width": "98%"})
        self.children = [
            self.controls.top_row,
            row(self.controls.side_column(), self.gallery),
            row(stop_button, self.command_button, self.message),
            self.command,
        ]

        self.refresh()
        self._advance()  # so that the original picture is there from the start

    def refresh(self, _change: object = None) -> None:
        """Start the runs again, and hide the command, which describes the old ones."""
        self.command.value = ""
        self.command.layout.display = "none"
        super().refresh()

    def frames(self) -> Iterator[None]:
        settings = self.controls.settings()
        variants = self.controls.ticked_variants()
        whole, stride = self.controls.picture_and_stride()
        truth = whole[::stride, ::stride]
        missing = random_mask(truth.shape, settings.pop("kappa"))

        compiler = compiling_thread()
        activity = "compiling" if compiler.is_alive() else "starting"
        self.gallery.start(truth, missing, variants, activity)
        if not variants:
            self.message.value = "Tick one of C0 to C3."
            return
        self.message.value = "Running…"
        yield
        while compiler.is_alive():
            compiler.join(WORK_SECONDS)
            yield

        runs = {
            memory: Run(truth, missing, memory=memory, max_iter=MAX_ITER, **settings)
            for memory in variants
        }
        yield from self._solve_and_show(runs)
        if not self.error:  # the message about a refused upload stays
            self.message.value = "Done."

    def _solve_and_show(self, runs: Mapping[str, Run]) -> Iterator[None]:
        # The first pictures come at once. The curves are slow to draw, so they come later.
        yield from _solve_for(FIRST_FRAME_SECONDS, runs)
        self.gallery.show_pictures(runs)
        seconds = FRAME_SECONDS
        while True:
            yield from _solve_for(seconds, runs)
            self.gallery.show_pictures(runs)
            yield
            began = monotonic()
            self.gallery.show_curves(runs)
            if _have_ended(runs):
                return
            seconds = max(FRAME_SECONDS, SOLVING_PER_DRAWING * (monotonic() - began))

    def _show_command(self, _button: object) -> None:
        """Show the shell commands that repeat the runs, one for each variant."""
        image = self.controls.source.value
        whole, stride = self.controls.picture_and_stride()
        if image in self.controls.uploads:  # the command needs a file
            content = to_png(whole)
            image = Path(f"upload-{digest(content)[:8]}.png").resolve()
            try:
                atomic.write(image, content)
            except OSError as error:
                return self.show_error(error)
        commands = [
            _papermill_command(
                image=image, memory=memory, **self.controls.settings(), stride=stride
            )
            for memory in self.controls.ticked_variants()
        ]
        self.command.value = "\n".join(commands)
        self.command.layout.display = "flex"


def _papermill_command(**parameters: object) -> str:
    """The command for one run, quoted for this system's shell."""
    words = ["papermill", str(NOTEBOOKS / "run.ipynb"), f"run-{parameters['memory']}.ipynb"]
    for name, value in parameters.items():
        words += ["-p", name, str(value)]
    if os.name == "nt":
        return subprocess.list2cmdline(words)
    return shlex.join(words)
