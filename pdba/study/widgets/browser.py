"""The two tabs that show stored results, and compute nothing: the atlas, and a grid's runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import log
from pathlib import Path

from ipywidgets import HTML, Dropdown

from pdba.study import atlas, figures, tables
from pdba.study.loading import SETTING, load_results
from pdba.study.widgets.live import Panel, note, picture_widget
from pdba.study.widgets.pointer import ClickableSliders

ATLAS_NOTE = (
    "C0 and C1 after 3,000 iterations on 60 x 64 pixels, for each step γ of f and μ of g. "
    "λ is the relaxation, and κ the share of pixels lost. The <i>duality gap</i> is how far the "
    "total variation may still be above the least; the <i>distance left</i> is from the picture "
    "to a certified solution, as a share of the starting one. "
    "<b>Click a cell to run its settings.</b>"
)


class ResultsBrowser(Panel):
    """A widget that shows the table and the curves of an inpainting study, a setting at a time.

    Parameters
    ----------
    folder : str or Path, default "paper"
        A results folder, or the name of a stored study.

    Attributes
    ----------
    results : Results
        What `pdba.study.load_results` returns for the folder.
    groups : dict
        For each setting in the menu, its rows of ``results.runs``.

    Raises
    ------
    ValueError
        If the folder holds another kind of study.

    Examples
    --------
    >>> from pdba.study.widgets.browser import ResultsBrowser
    >>> ResultsBrowser("paper")
    (Sliders appear here when the notebook runs.)
    """

    def __init__(self, folder: str | Path = "paper") -> None:
        super().__init__()
        self.results = load_results(folder)
        if self.results.study != "inpainting":
            raise ValueError(
                f"{folder} holds a {self.results.study} study; open depth_report.ipynb"
            )

        # A setting is named by the parameters that differ between the runs.
        runs = self.results.runs
        varying = [key for key in SETTING if runs[key].nunique() > 1] or ["gamma"]
        self.groups = {}
        for values, group in runs.groupby(varying, sort=False):
            parts = map("{} {}".format, varying, values)
            self.groups[", ".join(parts)] = group

        self.setting = Dropdown(
            options=list(self.groups),
            description="setting",
            layout={"width": "46em", "max_width": "98%"},
        )
        self.setting.observe(self.refresh, "value")
        self.table = HTML()
        self.picture = picture_widget()
        self.children = [self.setting, self.message, self.table, self.picture]
        self.wait()

    def frames(self) -> Iterator[None]:
        runs = self.groups[self.setting.value]
        html = tables.all_runs(runs)._repr_html_()
        curves = figures.curves(self.results, runs, ("snr", "bound", "distance"))
        self.picture.value = curves.encode()
        self.table.value = f'<div class="jp-RenderedHTMLCommon">{html}</div>'
        yield


def atlas_browser(on_click: Callable[..., None]) -> ClickableSliders:
    """The Atlas tab. A click on a cell calls `on_click(gamma=, mu=, relaxation=, kappa=)`."""
    results = load_results("atlas")
    runs = results.runs

    def nearest_stored(key: str, value: float) -> float:
        """Nearest on the atlas's logarithmic axes."""
        return min(runs[key], key=lambda stored: abs(log(stored / value)))

    def clicked(gamma: float, mu: float, released: bool) -> None:
        if released:
            on_click(
                gamma=nearest_stored("gamma", gamma),
                mu=nearest_stored("mu", mu),
                relaxation=relaxation.value,
                kappa=kappa.value,
            )

    measures = {name: (key,) for key, name in atlas.MEASURES.items()}
    relaxations = {f"{value:g}": value for value in runs["relaxation"]}
    kappas = {f"{value:.0%}": value for value in runs["kappa"]}
    relaxation = Dropdown(options=relaxations, value=1.0, description="λ")
    kappa = Dropdown(options=kappas, value=0.6, description="κ")
    panel = ClickableSliders(
        partial(atlas.the_map, results),
        measures=Dropdown(options=measures, description="measure"),
        relaxation=relaxation,
        kappa=kappa,
    )
    panel.on_point = clicked
    panel.children = [note(ATLAS_NOTE), *panel.children]
    return panel
