"""The paper's experiment, live."""

import math
import os
import shlex
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np

from pdba import atomic
from pdba.batch.origin import digest
from pdba.checks import Array
from pdba.imaging import arrays
from pdba.imaging.kernels import compiled
from pdba.solvers.memories import VARIANTS
from pdba.study import records, tables
from pdba.study.case import Run, run_case
from pdba.study.images import BUILT_IN, from_upload, load_image
from pdba.study.paths import NOTEBOOKS
from pdba.study.widgets.gallery import Gallery
from pdba.study.widgets.live import BUSY, Panel, log_slider, note, row, slider

SIZES = {"tiny (32)": 32, "preview (64)": 64, "half (128)": 128, "full (256)": 256}
FULL = max(SIZES.values())
MAX_ITER = 20_000
CHUNK = 10  # steps between two looks at the sliders
FRAME = 0.5  # seconds of solving between two pictures, and more where drawing is slow
NO_PRESET = "none"
MEANINGS = {
    "gamma": "The step of f, which keeps pixels in [0, 1].",
    "mu": "The step of g: known pixels, and total variation.",
    "relaxation": "The relaxation: how much of each cut is used.",
    "kappa": "The share of the pixels that is lost.",
    "tol": "Stop after two relative steps smaller than this.",
    "tau": "For C3: the weight of xₙ against xₙ₋₁.",
}
MEMORIES = "C0 remembers nothing, C1 the last cut, C2 the last summary of cuts, C3 a blend of two."
MEASURES = (
    "<br>Under each picture: its steps n, its signal-to-noise ratio in dB, and the <i>gap</i>, "
    "the share by which its total variation may still exceed the least."
)


def presets() -> dict[str, dict[str, Any]]:
    """Each setting in the paper's tables."""
    found = {}
    for key, cells in tables.published().groupby(["table", "gamma", "relaxation", "kappa"]):
        table, gamma, relaxation, kappa = map(float, key)  # pandas 2 gives NumPy's
        name = f"Table {table:g}: γ = {gamma:g}, λ = {relaxation:g}, κ = {kappa:.0%}"
        name += " (premature stop)" if cells["snr"].max() < 10 else ""
        settings = {"gamma": gamma, "mu": gamma, "relaxation": relaxation, "kappa": kappa}
        settings |= {"tau": 0.5, "tol": 0.01}
        found[name] = {"settings": settings, "variants": list(cells["memory"]), "side": FULL}
    return found


@cache
def _compiler() -> threading.Thread:
    """Compiling cannot be cut into pieces. Where there is numba, there are threads."""

    def compile_kernels() -> None:
        for memory in VARIANTS:
            run_case(np.eye(8), np.eye(8)[::-1], memory=memory, max_iter=3)

    thread = threading.Thread(target=compile_kernels, daemon=True)
    thread.start()
    return thread


def _solving(runs: Mapping[str, Run], seconds: float) -> Generator[None, None, bool]:
    """Advance the runs in turn for about that long. Returns whether all have ended."""
    end = time.monotonic() + seconds
    while not (finished := all(run.status for run in runs.values())) and time.monotonic() < end:
        for run in runs.values():
            run.advance(CHUNK)
            yield
    return finished


class InpaintingExplorer(Panel):
    """A new one stops any other's solver, so running its cell again leaves none behind."""

    def __init__(self) -> None:
        super().__init__()
        for other in list(BUSY):
            if isinstance(other, InpaintingExplorer):
                other.stop()
        self.has_numba = compiled("experiment") is not None
        self.sliders = {
            "gamma": log_slider(0.01, -3, 2, "γ"),
            "mu": log_slider(0.01, -3, 2, "μ"),
            "relaxation": slider(1.0, 0.05, 1.0, 0.05, "λ"),
            "kappa": slider(0.6, 0.05, 0.95, 0.05, "κ"),
            "tol": log_slider(0.01, -5, -1, "ε"),
            "tau": slider(0.5, 0.05, 0.95, 0.05, "τ"),
        }
        narrow = {"indent": False, "layout": {"width": "auto"}}
        self.linked = widgets.Checkbox(True, description="μ = γ", **narrow)
        self.variants = {
            name: widgets.Checkbox(name in ("C0", "C1"), description=name, **narrow)
            for name in VARIANTS
        }
        side = 64 if self.has_numba else 32
        self.size = widgets.Dropdown(options=SIZES, value=side, description="size")
        self.source = widgets.Dropdown(options=BUILT_IN, description="picture")
        self.presets = presets()
        self.preset = widgets.Dropdown(options=[NO_PRESET, *self.presets], description="preset")
        self.upload = widgets.FileUpload(description="Your picture")
        self.stopper = widgets.Button(description="Stop", layout={"width": "5em"})
        self.button = widgets.Button(description="papermill command", layout={"width": "12em"})
        self.command = widgets.Textarea(rows=4, layout={"width": "98%", "display": "none"})
        self.uploads: dict[str, Array] = {}
        self.gallery = Gallery()
        self._lay_out()

        for name in ("gamma", "mu"):
            self.sliders[name].observe(self._link, "value")
        self.linked.observe(lambda _: self._link({"new": self.sliders["gamma"].value}), "value")
        self.preset.observe(self._apply_preset, "value")
        self.upload.observe(self._receive, "value")
        self.stopper.on_click(self.stop)
        self.button.on_click(self._show_command)
        self._loading = False
        self.follow(*self.sliders.values(), *self.variants.values(), self.size, self.source)
        self.refresh()
        self._advance()  # the original is there from the start

    def _lay_out(self) -> None:
        explained = []
        for name, control in self.sliders.items():
            control.style.description_width = "1em"
            explained += [control, note(MEANINGS[name])]
        for control in (self.source, self.size, self.preset):
            control.style.description_width = "3.5em"
        self.source.layout.width, self.size.layout.width = "13em", "13em"
        self.preset.layout.width = "28em"
        boxes = row(*self.variants.values(), self.linked)
        boxes.layout.justify_content = "space-between"
        side = widgets.VBox(
            [boxes, note(MEMORIES), *explained, note(MEASURES)], layout={"width": "315px"}
        )
        side.layout.margin = "0 12px 0 0"
        if sys.platform == "emscripten":  # a browser has no shell to run it in
            self.button.layout.display = "none"
        self.children = [
            row(self.preset, self.source, self.size, self.upload),
            row(side, self.gallery),
            row(self.stopper, self.button, self.message),
            self.command,
        ]

    def refresh(self, _change: object = None) -> None:
        """The command and the preset's name describe the settings that were."""
        self.command.value, self.command.layout.display = "", "none"
        now = {"settings": self._rounded(), "variants": self.chosen(), "side": self.size.value}
        as_preset = now == self.presets.get(self.preset.value) and self.source.value == "fruits"
        if not as_preset and not self._loading:
            self.preset.value = NO_PRESET
        super().refresh()

    def load(self, settings: Mapping[str, float], variants: Sequence[str], side: int) -> None:
        """Move the controls to a run on the paper's picture."""
        self.linked.value = settings["gamma"] == settings["mu"]
        for name, value in settings.items():
            self.sliders[name].value = value
        for name, box in self.variants.items():
            box.value = name in variants
        self.source.value, self.size.value = "fruits", side
        self.refresh()

    def _link(self, change: Any) -> None:
        if self.linked.value:
            self.sliders["gamma"].value = self.sliders["mu"].value = change["new"]

    def _apply_preset(self, _change: object) -> None:
        if preset := self.presets.get(self.preset.value):
            self._loading = True
            self.load(**preset)
            self._loading = False

    def _receive(self, change: Any) -> None:
        for file in change["new"]:
            name = f"upload {len(self.uploads) + 1}"
            try:
                self.uploads[name] = from_upload(bytes(file["content"]), file["name"], FULL)
            except ValueError as error:
                self.complain(error)
                return
            self.source.options = [*BUILT_IN, *self.uploads]
            self.source.value = name

    def _whole_picture(self) -> Array:
        name = self.source.value
        return self.uploads[name] if name in self.uploads else load_image(name)

    def _rounded(self) -> dict[str, Any]:
        return {name: float(f"{control.value:.3g}") for name, control in self.sliders.items()}

    def _stride(self, whole: Array) -> int:
        return math.ceil(max(whole.shape) / self.size.value)

    def settings(self) -> dict[str, Any]:
        return self._rounded() | {"stride": self._stride(self._whole_picture())}

    def chosen(self) -> list[str]:
        return [name for name, box in self.variants.items() if box.value]

    def _show_command(self, _button: object) -> None:
        image = self.source.value
        if image in self.uploads:  # the command needs a file
            content = records.to_png(self.uploads[image])
            image = str(Path(f"upload-{digest(content)[:8]}.png").resolve())
            try:
                atomic.write(Path(image), content)
            except OSError as error:
                self.complain(error)
                return
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        lines = []
        for memory in self.chosen():
            words = ["papermill", str(NOTEBOOKS / "run.ipynb"), f"run-{memory}.ipynb"]
            for name, value in {"image": image, "memory": memory, **self.settings()}.items():
                words += ["-p", name, str(value)]
            lines.append(join(words))
        self.command.value, self.command.layout.display = "\n".join(lines), "flex"

    def frames(self) -> Iterator[None]:
        settings, chosen, whole = self._rounded(), self.chosen(), self._whole_picture()
        stride, kappa = self._stride(whole), settings.pop("kappa")
        truth = whole[::stride, ::stride]
        missing = arrays.random_mask(truth.shape, kappa)
        compiling = self.has_numba and _compiler().is_alive()
        self.gallery.start(truth, missing, chosen, "compiling" if compiling else "starting")
        self.message.value = "Running…" if chosen else "Tick one of C0 to C3."
        yield
        while compiling and _compiler().is_alive():
            _compiler().join(0.05)
            yield
        runs = {
            memory: Run(truth, missing, memory=memory, max_iter=MAX_ITER, **settings)
            for memory in chosen
        }
        yield from _solving(runs, 0.03)  # a first picture comes at once, and the curves later
        self.gallery.show_pictures(runs)
        budget, finished = FRAME, not runs
        while not finished:
            finished = yield from _solving(runs, budget)
            self.gallery.show_pictures(runs)
            yield
            began = time.monotonic()
            self.gallery.show_curves(runs)
            budget = max(FRAME, 3 * (time.monotonic() - began))
        if runs and not self.error:  # a refused upload's message stays
            self.message.value = "Done."
