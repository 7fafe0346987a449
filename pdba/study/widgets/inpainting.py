"""The paper's experiment, live."""

import io
import math
import os
import shlex
import subprocess
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from PIL import Image

from pdba import atomic
from pdba.batch.origin import digest
from pdba.checks import Array
from pdba.imaging import arrays
from pdba.imaging.files import read_picture
from pdba.solvers.memories import VARIANTS
from pdba.study import figures, records, tables
from pdba.study.case import Run
from pdba.study.images import BUILT_IN, load_image
from pdba.study.paths import NOTEBOOKS
from pdba.study.style import COLOURS, panels
from pdba.study.widgets.live import Cancelled, Panel, log_slider, picture, row, slider

SIZES = {"preview (64)": 64, "half (128)": 128, "full (256)": 256}
UPLOAD_SIDE = 256
MAX_ITER = 20_000
CHUNK = 10  # steps between two looks at the sliders
FRAME = 0.4  # seconds of solving between two pictures


def presets() -> dict[str, dict[str, Any]]:
    """Each setting in the paper's tables."""
    found = {}
    for key, cells in tables.published().groupby(["table", "gamma", "relaxation", "kappa"]):
        table, gamma, relaxation, kappa = key
        name = f"Table {table}: γ = {gamma:g}, λ = {relaxation:g}, κ = {kappa:.0%}"
        name += " (premature stop)" if cells["snr"].max() < 10 else ""
        found[name] = {"gamma": gamma, "mu": gamma, "relaxation": relaxation, "kappa": kappa}
        found[name] |= {"tau": 0.5, "tol": 0.01, "variants": list(cells["memory"])}
    return found


class InpaintingExplorer(Panel):
    def __init__(self) -> None:
        super().__init__()
        self.sliders = {
            "gamma": log_slider(0.01, -3, 2, "γ"),
            "mu": log_slider(0.01, -3, 2, "μ"),
            "tol": log_slider(0.01, -5, -1, "ε"),
            "relaxation": slider(1.0, 0.05, 1.0, 0.05, "λ"),
            "kappa": slider(0.6, 0.05, 0.95, 0.05, "κ"),
            "tau": slider(0.5, 0.05, 0.95, 0.05, "τ (C3)"),
        }
        narrow = {"indent": False, "layout": {"width": "5em"}}
        self.linked = widgets.Checkbox(True, description="μ = γ", **narrow)
        self.variants = {
            name: widgets.Checkbox(name in ("C0", "C1"), description=name, **narrow)
            for name in VARIANTS
        }
        self.size = widgets.Dropdown(options=SIZES, description="size")
        self.source = widgets.Dropdown(options=BUILT_IN, description="picture")
        self.upload = widgets.FileUpload(accept="image/*", description="Your picture")
        self.preset = widgets.Dropdown(
            options=presets(), value=None, description="preset", layout={"width": "32em"}
        )
        self.button = widgets.Button(description="papermill command", layout={"width": "12em"})
        self.command = widgets.Textarea(rows=4, layout={"width": "98%", "display": "none"})
        self.uploads: dict[str, Array] = {}

        names = ("degraded", *VARIANTS)
        self.pictures = {name: widgets.Image(format="png", width=200) for name in names}
        self.captions = {name: widgets.HTML() for name in names}
        self.cards = {
            name: widgets.VBox([self.pictures[name], self.captions[name]]) for name in names
        }
        self.gallery, self.curves = row(), picture()
        self.children = [
            row(*self.sliders.values()),
            row(self.source, self.size, self.upload),
            row(self.preset, self.linked, *self.variants.values()),
            self.message, self.gallery, self.curves, self.button, self.command,
        ]  # fmt: skip

        for name in ("gamma", "mu"):
            self.sliders[name].observe(self._link, "value")
        self.linked.observe(lambda _: self._link({"new": self.sliders["gamma"].value}), "value")
        self.preset.observe(self._apply_preset, "value")
        self.upload.observe(self._receive, "value")
        self.button.on_click(self._show_command)
        self.follow(*self.sliders.values(), *self.variants.values(), self.size, self.source)
        self.refresh()

    def _link(self, change: Any) -> None:
        if self.linked.value:
            self.sliders["gamma"].value = self.sliders["mu"].value = change["new"]

    def _apply_preset(self, change: Any) -> None:
        if preset := change["new"]:
            for name, control in self.sliders.items():
                control.value = preset[name]
            for name, box in self.variants.items():
                box.value = name in preset["variants"]
            self.source.value, self.size.value = "fruits", SIZES["full (256)"]

    def _receive(self, change: Any) -> None:
        for file in change["new"]:
            try:
                read = read_picture(io.BytesIO(file["content"]), file["name"])
                if read.mode == "CMYK":
                    raise ValueError(f"{file['name']} is CMYK; save it as RGB")
            except ValueError as error:
                self.complain(error)
                return
            coarse = max(1, max(read.pixels.shape) // (4 * UPLOAD_SIDE))
            with Image.open(
                io.BytesIO(records.to_png(arrays.to_unit(read.pixels[::coarse, ::coarse])))
            ) as small:
                small.thumbnail((UPLOAD_SIDE, UPLOAD_SIDE))
                name = f"upload {len(self.uploads) + 1}"
                self.uploads[name] = arrays.to_unit(np.asarray(small))
            self.source.options = [*BUILT_IN, *self.uploads]
            self.source.value = name

    def _whole_picture(self) -> Array:
        name = self.source.value
        return self.uploads[name] if name in self.uploads else load_image(name)

    def settings(self) -> dict[str, Any]:
        values = {name: float(f"{control.value:.3g}") for name, control in self.sliders.items()}
        return values | {"stride": math.ceil(max(self._whole_picture().shape) / self.size.value)}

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
        self.command.value, self.command.layout.display = "\n".join(lines), None

    def draw(self, cancelled: Cancelled) -> None:
        settings = self.settings()
        truth = self._whole_picture()[:: settings["stride"], :: settings["stride"]]
        missing = arrays.random_mask(truth.shape, settings["kappa"])
        options = {key: settings[key] for key in ("gamma", "mu", "relaxation", "tau", "tol")}
        runs = {
            memory: Run(truth, missing, memory=memory, max_iter=MAX_ITER, **options)
            for memory in self.chosen()
        }
        self._show(
            "degraded", arrays.degrade(truth, missing), f"{missing.mean():.0%} of the pixels lost"
        )
        self.gallery.children = [self.cards[name] for name in ("degraded", *runs)]
        budget = 0.05  # the first picture comes at once
        while not all(run.status for run in runs.values()):
            end, budget = time.monotonic() + budget, FRAME
            while time.monotonic() < end and (
                running := [r for r in runs.values() if not r.status]
            ):
                for run in running:
                    run.advance(CHUNK)
                if cancelled():
                    return
            self._show_runs(runs.items(), cancelled)

    def _show(self, name: str, image: Array, caption: str) -> None:
        zoom = math.ceil(200 / max(image.shape))  # whole pixels, where the browser would blur them
        self.pictures[name].value = records.to_png(image.repeat(zoom, 0).repeat(zoom, 1))
        self.captions[name].value = caption

    def _show_runs(self, runs: Iterable[tuple[str, Run]], cancelled: Cancelled) -> None:
        for memory, run in runs:
            state = "stopped" if run.status else "running"
            swatch = f'<span style="color:{COLOURS[memory]}">■</span>'
            text = f"{state} at {run.iteration.n:,}, {run.samples[-1]['snr']:.1f} dB"
            self._show(memory, run.image, f"{swatch} <b>{memory}</b> {text}")
        if cancelled():
            return
        figure, axes = panels(1, 2, size=(4.4, 2.7))
        for memory, run in runs:
            for ax, column in zip(axes, ("snr", "bound"), strict=True):
                figures.draw_curve(ax, pd.DataFrame(run.samples), column, memory)
        axes[0].legend()
        self.curves.value = figure.encode()
