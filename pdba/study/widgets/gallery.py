"""The pictures and curves of the runs in progress."""

import math
from collections.abc import Iterable, Mapping

import ipywidgets as widgets
import numpy as np
import pandas as pd

from pdba.checks import Array
from pdba.imaging import arrays
from pdba.solvers.memories import VARIANTS
from pdba.study import figures, records
from pdba.study.case import Run
from pdba.study.style import COLOURS, panels
from pdba.study.widgets.live import picture

NAMES = ("original", "degraded", *VARIANTS)
CARD = 200  # pixels, at most
ENDINGS = {None: "at", "max_iter": "capped at"}


class Gallery(widgets.VBox):
    def __init__(self) -> None:
        square = {"width": "100%", "max_height": f"{CARD}px", "object_fit": "contain"}
        self.pictures = {name: widgets.Image(format="png", layout=square) for name in NAMES}
        self.captions = {name: widgets.HTML(layout={"min_height": "3.2em"}) for name in NAMES}
        self.cards = {
            name: widgets.VBox([self.pictures[name], self.captions[name]]) for name in NAMES
        }
        columns = {"grid_template_columns": "repeat(auto-fit, minmax(95px, 1fr))"}
        self.row, self.curves = widgets.GridBox(layout=columns | {"grid_gap": "6px"}), picture()
        self.curves.layout.display = "none"
        super().__init__([self.row, self.curves], layout={"flex": "1 1 580px", "min_width": "0"})

    def start(self, truth: Array, missing: Array, variants: Iterable[str], waiting: str) -> None:
        """Nothing of the last runs stays on show."""
        self._show("original", truth, "the original")
        lost = f"{missing.mean():.0%} of the pixels lost"
        self._show("degraded", arrays.degrade(truth, missing), lost)
        for memory in variants:
            self._show(memory, np.full(missing.shape, 0.9), f"{_label(memory)} {waiting}…")
        self.row.children = [self.cards[name] for name in ("original", "degraded", *variants)]
        self.curves.layout.display = "none"

    def show_pictures(self, runs: Mapping[str, Run]) -> None:
        for memory, run in runs.items():
            state = f"{ENDINGS.get(run.status, 'stopped at')} {run.iteration.n:,}"
            quality = f"{run.samples[-1]['snr']:.1f} dB, gap {run.gap():.1%}"
            self._show(memory, run.image, f"{_label(memory)} {state}<br>{quality}")

    def show_curves(self, runs: Mapping[str, Run]) -> None:
        figure, axes = panels(1, 2, size=(4.6, 2.9))
        figure.set_layout_engine("none")  # a fitted one doubles the time that a slider must wait
        for ax, left in zip(axes, (0.08, 0.6), strict=True):
            ax.set_position((left, 0.17, 0.38, 0.73))
        for memory, run in runs.items():
            samples = pd.DataFrame(run.samples)
            for ax, column in zip(axes, ("snr", "bound"), strict=True):
                figures.draw_curve(ax, samples, column, memory)
        axes[0].set_title("Likeness to the original: higher is better", fontsize=10)
        axes[1].set_title("The paper's bound on the error: lower is better", fontsize=10)
        axes[0].legend()
        self.curves.value, self.curves.layout.display = figure.encode(), "block"

    def _show(self, name: str, image: Array, caption: str) -> None:
        zoom = math.ceil(CARD / max(image.shape))  # whole pixels, which a browser would blur
        self.pictures[name].value = records.to_png(image.repeat(zoom, 0).repeat(zoom, 1))
        self.captions[
            name
        ].value = f'<div style="line-height:1.3; text-align:center">{caption}</div>'


def _label(memory: str) -> str:
    return f'<span style="color:{COLOURS[memory]}">■</span> <b>{memory}</b>'
