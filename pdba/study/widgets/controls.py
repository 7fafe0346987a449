"""The controls of the Inpainting tab, and the settings that they stand for."""

import math
from functools import cache
from typing import Any

from ipywidgets import Checkbox, Dropdown, FileUpload, VBox, Widget

from pdba.checks import Array
from pdba.solvers.memories import VARIANTS
from pdba.study.images import BUILT_IN, from_upload, load_image
from pdba.study.tables import published
from pdba.study.widgets.compiler import PAPER_SIDE, preview_side
from pdba.study.widgets.live import Panel, log_slider, note, row, slider

SIZES = {"tiny (32)": 32, "preview (64)": 64, "half (128)": 128, "full (256)": 256}
NO_PRESET = "none"
PREMATURE_SNR = 10  # in dB; a published run below it stopped before it restored the picture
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


@cache
def presets() -> dict[str, Any]:
    """Each setting in the paper's tables, as the arguments of `Controls.load`."""
    found = {}
    for key, cells in published().groupby(["table", "gamma", "relaxation", "kappa"]):
        table, gamma, relaxation, kappa = map(float, key)  # pandas 2 gives NumPy's floats
        name = f"Table {table:g}: γ = {gamma:g}, λ = {relaxation:g}, κ = {kappa:.0%}"
        if cells["snr"].max() < PREMATURE_SNR:
            name += " (premature stop)"
        settings = {
            "gamma": gamma,
            "mu": gamma,
            "relaxation": relaxation,
            "kappa": kappa,
            "tau": 0.5,
            "tol": 0.01,
        }
        found[name] = (settings, list(cells["memory"]), PAPER_SIDE)
    return found


def _checkbox(name: str, ticked: bool) -> Widget:
    return Checkbox(ticked, description=name, indent=False, layout={"width": "auto"})


def _menu(name: str, options: Any, width: str) -> Widget:
    return Dropdown(
        options=options,
        description=name,
        layout={"width": width},
        style={"description_width": "3.5em"},
    )


class Controls:
    """The menus and sliders that choose the runs. Each change refreshes `panel`."""

    _is_loading_preset = False

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self.sliders = {
            "gamma": log_slider(0.01, -3, 2, "γ"),
            "mu": log_slider(0.01, -3, 2, "μ"),
            "relaxation": slider(1, 0.05, 1, 0.05, "λ"),
            "kappa": slider(0.6, 0.05, 0.95, 0.05, "κ"),
            "tol": log_slider(0.01, -5, -1, "ε"),
            "tau": slider(0.5, 0.05, 0.95, 0.05, "τ"),
        }
        self.linked = _checkbox("μ = γ", True)
        self.variants = {name: _checkbox(name, name in ("C0", "C1")) for name in VARIANTS}
        self.preset = _menu("preset", [NO_PRESET, *presets()], "28em")
        self.source = _menu("picture", BUILT_IN, "13em")
        self.size = _menu("size", SIZES, "13em")
        self.size.value = preview_side()
        self.upload = FileUpload(description="Your picture")
        self.uploads: dict[str, Array] = {}
        self.top_row = row(self.preset, self.source, self.size, self.upload)

        for control in (self.sliders["gamma"], self.sliders["mu"], self.linked):
            control.observe(self._link_step_sizes, "value")
        for control in (*self.sliders.values(), *self.variants.values(), self.source, self.size):
            control.observe(self._changed, "value")
        self.preset.observe(self._load_preset, "value")
        self.upload.observe(self._receive, "value")

    def side_column(self) -> Widget:
        boxes = row(*self.variants.values(), self.linked)
        boxes.layout.justify_content = "space-between"
        children = [boxes, note(MEMORIES)]
        for name, control in self.sliders.items():
            control.style.description_width = "1em"
            children += [control, note(MEANINGS[name])]
        children.append(note(MEASURES))
        return VBox(children, layout={"width": "315px", "margin": "0 12px 0 0"})

    def settings(self) -> dict[str, Any]:
        """The sliders' values, to the three digits that the page shows."""
        return {name: float(f"{control.value:.3g}") for name, control in self.sliders.items()}

    def ticked_variants(self) -> list[str]:
        return [name for name, box in self.variants.items() if box.value]

    def picture_and_stride(self) -> tuple[Array, int]:
        """The chosen picture, whole, and the stride that reduces it to the chosen size."""
        name = self.source.value
        whole = self.uploads[name] if name in self.uploads else load_image(name)
        return whole, math.ceil(max(whole.shape) / self.size.value)

    def load(self, settings: dict[str, float], variants: list[str], side: int) -> None:
        """Move the controls to a run on the paper's picture."""
        self.linked.value = settings["gamma"] == settings["mu"]
        for name, value in settings.items():
            self.sliders[name].value = value
        for name, box in self.variants.items():
            box.value = name in variants
        self.source.value = "fruits"
        self.size.value = side
        self._changed()  # start again, even if no control has moved

    def _changed(self, _change: object = None) -> None:
        """Refresh the panel. A preset's name stays only while it describes the controls."""
        shown = (self.settings(), self.ticked_variants(), self.size.value)
        is_preset = shown == presets().get(self.preset.value) and self.source.value == "fruits"
        if not is_preset and not self._is_loading_preset:
            self.preset.value = NO_PRESET
        self.panel.refresh()

    def _link_step_sizes(self, change: Any) -> None:
        """While the box is ticked, γ and μ follow whichever moved. Ticking it copies γ to μ."""
        if self.linked.value:
            if change.owner is self.sliders["mu"]:
                self.sliders["gamma"].value = change.new
            self.sliders["mu"].value = self.sliders["gamma"].value

    def _load_preset(self, change: Any) -> None:
        if change.new != NO_PRESET:
            self._is_loading_preset = True
            self.load(*presets()[change.new])
            self._is_loading_preset = False

    def _receive(self, change: Any) -> None:
        """Add an uploaded picture to the menu, and choose it."""
        for file in change.new:
            name = f"upload {len(self.uploads) + 1}"
            try:
                self.uploads[name] = from_upload(bytes(file["content"]), file["name"], PAPER_SIDE)
            except ValueError as error:
                return self.panel.show_error(error)
            self.source.options = [*BUILT_IN, *self.uploads]
            self.source.value = name
