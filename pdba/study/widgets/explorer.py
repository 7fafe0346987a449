"""All the panels, as tabs."""

import ipywidgets as widgets

from pdba.study.widgets.browser import ResultsBrowser, atlas_browser
from pdba.study.widgets.geometry import geometry_explorer
from pdba.study.widgets.inpainting import InpaintingExplorer
from pdba.study.widgets.live import Panel

ATLAS_SIDE = 64  # of the picture that the atlas was run on


class Explorer(widgets.Tab):
    def __init__(self) -> None:
        self.inpainting = InpaintingExplorer()
        self.geometry, self.atlas = geometry_explorer(), atlas_browser(self._from_atlas)
        super().__init__(
            [self.inpainting, self.geometry, self.atlas, ResultsBrowser()],
            titles=["Inpainting", "Geometry", "Atlas", "The paper's runs"],
        )

    def _from_atlas(self, **settings: float) -> None:
        self.inpainting.load(settings, ["C0", "C1"], ATLAS_SIDE)
        self.selected_index = 0

    def wait(self) -> None:
        for panel in self.children:
            panel.wait()

    __repr__ = Panel.__repr__
