"""Browse stored results without computing anything."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import ipywidgets as widgets
import numpy as np

from pdba.study import atlas, figures, tables
from pdba.study.loading import SETTING, Results, load_results
from pdba.study.widgets.live import Panel, note, picture
from pdba.study.widgets.pointer import Pointed

ATLAS_NOTE = (
    "C0 and C1 after 3,000 iterations on 60 x 64 pixels, for each step γ of f and μ of g. "
    "λ is the relaxation, and κ the share of pixels lost. The <i>duality gap</i> is how far the "
    "total variation may still be above the least; the <i>distance left</i> is from the picture "
    "to a certified solution, as a share of the starting one."
)


class ResultsBrowser(Panel):
    def __init__(self, folder: str | Path = "paper") -> None:
        super().__init__()
        self.results = load_results(folder)
        if self.results.study != "inpainting":
            raise ValueError(
                f"{folder} holds a {self.results.study} study; open depth_report.ipynb"
            )
        runs = self.results.runs
        varying = [key for key in SETTING if runs[key].nunique() > 1] or ["gamma"]
        self.groups = {
            ", ".join(f"{key} {value}" for key, value in zip(varying, values, strict=True)): group
            for values, group in runs.groupby(varying, sort=False)
        }
        self.setting = widgets.Dropdown(
            options=list(self.groups),
            description="setting",
            layout={"width": "46em", "max_width": "98%"},
        )
        self.table, self.picture = widgets.HTML(), picture()
        self.children = [self.setting, self.message, self.table, self.picture]
        self.follow(self.setting)
        self.draw_now()

    def frames(self) -> Iterator[None]:
        runs = self.groups[self.setting.value]
        html = tables.all_runs(runs)._repr_html_()
        curves = figures.curves(self.results, runs, ("snr", "bound", "distance")).encode()
        self.table.value = f'<div class="jp-RenderedHTMLCommon">{html}</div>'
        self.picture.value = curves
        yield


@cache
def _stored_atlas() -> Results:
    return load_results("atlas")


def atlas_browser(on_click: Callable[..., None] | None = None) -> Pointed:
    """The stored atlas. A click on a cell hands its four parameters to `on_click`."""
    runs = _stored_atlas().runs

    def choice(key: str, name: str, spec: str, value: float) -> widgets.Dropdown:
        options = {format(one, spec): one for one in runs[key].unique().tolist()}
        return widgets.Dropdown(options=options, value=value, description=name)

    def nearest(key: str, value: float) -> float:
        return float(min(runs[key].unique(), key=lambda step: abs(np.log(step / value))))

    def clicked(gamma: float, mu: float, released: bool) -> None:
        if released and on_click:
            shown = {key: panel.controls[key].value for key in ("relaxation", "kappa")}
            on_click(gamma=nearest("gamma", gamma), mu=nearest("mu", mu), **shown)

    measures = {name: (key,) for key, name in atlas.MEASURES.items()}
    panel = Pointed(
        partial(atlas.the_map, _stored_atlas()),
        measures=widgets.Dropdown(options=measures, description="measure"),
        relaxation=choice("relaxation", "λ", "g", 1.0),
        kappa=choice("kappa", "κ", ".0%", 0.6),
    )
    panel.on_point = clicked
    invitation = " <b>Click a cell to run its settings.</b>" if on_click else ""
    panel.children = [note(ATLAS_NOTE + invitation), *panel.children]
    return panel
