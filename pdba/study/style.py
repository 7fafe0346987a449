"""One look for every figure. They sit on opaque white, so they read the same in a dark theme."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from pdba import atomic
from pdba.checks import Array

# Okabe and Ito's colour-blind-safe palette. C0 is green and C1 blue, as in the paper's figure.
GREEN, BLUE, ORANGE, PINK = "#009E73", "#0072B2", "#E69F00", "#CC79A7"
RED, SKY, INK, GREY = "#D55E00", "#56B4E9", "#222222", "#8A8A8A"
COLOURS = {
    "C0": GREEN,
    "C1": BLUE,
    "C2": ORANGE,
    "C3": PINK,
    "fejer": SKY,
    "chambolle-pock": GREY,
    "nearest": INK,
}
DASHES = {"C2": (0, (4, 2)), "C3": (0, (1, 1.5)), "chambolle-pock": (0, (4, 2))}
NAMES = {"fejer": "Fejér", "chambolle-pock": "Chambolle-Pock"}


class Figure(matplotlib.figure.Figure):
    """Unknown to pyplot, so it is shown once and freed like any other object."""

    alt = ""  # what it shows, for those who cannot see it; by default, its titles and axes

    def encode(self, kind: str = "png", dpi: float = 100) -> bytes:
        encoded = io.BytesIO()
        metadata = {"Software": None} if kind == "png" else {"CreationDate": None}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a user's text in a script with no font
            self.savefig(encoded, format=kind, dpi=dpi, metadata=metadata, facecolor="white")
        return encoded.getvalue()

    def _repr_png_(self) -> tuple[str, dict[str, str]]:
        # As text, since JupyterLite's `display` passes bytes on unencoded.
        return base64.b64encode(self.encode()).decode(), {"alt": self.described()}

    def described(self) -> str:
        parts = []
        for ax in self.axes:
            labelled = ax.get_xlabel() and ax.get_ylabel()
            parts += [
                ax.get_title(),
                f"{ax.get_ylabel()} against {ax.get_xlabel()}" if labelled else "",
            ]
        return self.alt or "; ".join(dict.fromkeys(filter(None, parts))) or "A figure"

    def save(self, folder: str | Path | None, name: str) -> "Figure":
        """Write PNG and PDF under `folder`/figures, if there is a folder."""
        if folder is not None:
            for kind in ("png", "pdf"):
                atomic.write(Path(folder) / "figures" / f"{name}.{kind}", self.encode(kind, 130))
        return self


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (4.6, 3.3), **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure and its axes in reading order; `size` is that of one panel, in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [tidy(ax) for ax in figure.subplots(rows, columns, squeeze=False, **shared).flat]


def tidy(ax: Any) -> Any:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E8E8E8", linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def line(method: str | int) -> dict[str, Any]:
    """Colour, dashes and label for a variant, a depth or a peer. Deeper memory is darker."""
    name = str(method)
    if name.isdigit():
        shade = colormaps["Reds"](min(0.1 + 0.3 * np.log10(int(name) + 5), 1.0))
        return {"color": to_hex(shade), "linestyle": "-", "label": f"m = {name}"}
    return {
        "color": COLOURS[name],
        "linestyle": DASHES.get(name, "-"),
        "label": NAMES.get(name, name),
    }


def show_image(ax: Any, image: Array, title: str) -> None:
    ax.imshow(
        np.clip(image, 0, 1)[..., :3] if image.ndim == 3 else image, cmap="gray", vmin=0, vmax=1
    )
    ax.set_title(title, fontsize=11)
    ax.set_axis_off()
