"""Browse a results folder without computing anything."""

from functools import partial
from pathlib import Path

import ipywidgets as widgets

from pdba.study import atlas, figures, tables
from pdba.study.results import SETTING, load_results
from pdba.study.widgets.live import Cancelled, Panel, Sliders, picture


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
        self.draw(lambda: False)
        self.follow(self.setting)

    def draw(self, cancelled: Cancelled) -> None:
        runs = self.groups[self.setting.value]
        html = tables.all_runs(runs)._repr_html_()
        self.table.value = f'<div class="jp-RenderedHTMLCommon">{html}</div>'
        self.picture.value = figures.curves(
            self.results, runs, ("snr", "bound", "distance")
        ).encode()


def atlas_browser() -> Sliders:
    """The stored atlas, a measure, a λ and a κ at a time."""
    results = load_results("atlas")

    def choice(key: str, name: str, spec: str, value: float) -> widgets.Dropdown:
        options = {format(one, spec): one for one in results.runs[key].unique().tolist()}
        return widgets.Dropdown(options=options, value=value, description=name)

    measures = {name: (key,) for key, name in atlas.MEASURES.items()}
    return Sliders(
        partial(atlas.the_map, results),
        measures=widgets.Dropdown(options=measures, description="measure"),
        relaxation=choice("relaxation", "λ", "g", 1.0),
        kappa=choice("kappa", "κ", ".0%", 0.6),
    )
