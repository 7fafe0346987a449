"""The right side of the Inpainting tab: the pictures and curves of the runs in progress."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from ipywidgets import HTML, GridBox, Image, VBox

from pdba.checks import Array
from pdba.imaging.arrays import degrade
from pdba.solvers.memories import VARIANTS
from pdba.study.case import Run
from pdba.study.figures import draw_curve
from pdba.study.records import to_png
from pdba.study.style import COLOURS, panels
from pdba.study.widgets.live import picture_widget

PICTURE_HEIGHT = 200  # at most, in pixels, so that the tab fits a laptop's screen
PLACEHOLDER_GREY = 0.9
STATUS_WORDS = {None: "at", "max_iter": "capped at"}  # a run in progress has the status None


class Gallery(VBox):
    """A row of cards, each a picture over its caption, and below them the curves."""

    def __init__(self) -> None:
        self.captions = {}
        self.cards = {}
        layout = {"width": "100%", "max_height": f"{PICTURE_HEIGHT}px", "object_fit": "contain"}
        for name in ("original", "degraded", *VARIANTS):
            self.captions[name] = HTML(layout={"min_height": "3.2em"})
            self.cards[name] = VBox([Image(layout=layout), self.captions[name]])
        columns = "repeat(auto-fit, minmax(95px, 1fr))"
        self.row = GridBox(layout={"grid_template_columns": columns, "grid_gap": "6px"})
        self.curves = picture_widget()
        super().__init__([self.row, self.curves], layout={"flex": "1 1 580px", "min_width": "0"})

    def start(self, truth: Array, missing: Array, variants: list[str], activity: str) -> None:
        """Replace all that is shown by a new problem, with a placeholder for each variant."""
        self._show("original", truth, "the original")
        self._show("degraded", degrade(truth, missing), f"{missing.mean():.0%} of the pixels lost")
        placeholder = np.full(missing.shape, PLACEHOLDER_GREY)
        for memory in variants:
            self._show(memory, placeholder, f"{_label(memory)} {activity}…")
        self.row.children = [self.cards[name] for name in ("original", "degraded", *variants)]
        self.curves.layout.display = "none"

    def show_pictures(self, runs: Mapping[str, Run]) -> None:
        for memory, run in runs.items():
            status = STATUS_WORDS.get(run.status, "stopped at")
            progress = f"{_label(memory)} {status} {run.iteration.n:,}"
            quality = f"{run.samples[-1]['snr']:.1f} dB, gap {run.gap():.1%}"
            self._show(memory, run.image, f"{progress}<br>{quality}")

    def show_curves(self, runs: Mapping[str, Run]) -> None:
        figure, (left, right) = panels(1, 2, size=(4.6, 2.9))
        # An automatic layout would double the time that a slider must wait.
        figure.set_layout_engine("none")
        left.set_position((0.08, 0.17, 0.38, 0.73))
        right.set_position((0.6, 0.17, 0.38, 0.73))
        for memory, run in runs.items():
            samples = pd.DataFrame(run.samples)
            draw_curve(left, samples, "snr", memory)
            draw_curve(right, samples, "bound", memory)
        left.set_title("Likeness to the original: higher is better", fontsize=10)
        right.set_title("The paper's bound on the error: lower is better", fontsize=10)
        left.legend()
        self.curves.value = figure.encode()
        self.curves.layout.display = "block"

    def _show(self, name: str, image: Array, caption: str) -> None:
        # A browser would blur the pixels if it enlarged them itself.
        zoom = math.ceil(PICTURE_HEIGHT / max(image.shape))
        enlarged = image.repeat(zoom, 0).repeat(zoom, 1)
        picture, words = self.cards[name].children
        picture.value = to_png(enlarged)
        words.value = f'<div style="line-height:1.3; text-align:center">{caption}</div>'


def _label(memory: str) -> str:
    """A variant's name, after a square in the colour of its curves."""
    return f'<span style="color:{COLOURS[memory]}">■</span> <b>{memory}</b>'
