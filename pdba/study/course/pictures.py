"""The lessons' figures."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

import numpy as np

from pdba.checks import Array
from pdba.imaging.kernels import compiled
from pdba.solvers.memories import Halfspace
from pdba.study import load_image, style
from pdba.study.style import COLOURS, GREY, INK, ORANGE, RED, SKY, Figure, panels
from pdba.study.widgets import geometry


def _looks(names: Any) -> list[dict[str, Any]]:
    """Variants and depths keep their own colours; anything else takes one that is not theirs."""
    spare = cycle([(RED, "-"), (INK, "-"), (SKY, "-"), (ORANGE, "--"), (GREY, "--"), (RED, ":")])
    return [
        style.line(name)
        if name in COLOURS or isinstance(name, int)
        else dict(zip(("color", "linestyle"), next(spare), strict=True), label=name)
        for name in names
    ]


def prox(f: Callable[[Array], Array], x: float, step: float) -> Figure:
    """The trade-off that a prox settles, and the prox as a map; both by brute force."""
    y = np.linspace(-4, 4, 801)
    figure, (left, right) = panels(1, 2)
    total = step * f(y) + (y - x) ** 2 / 2
    left.plot(y, step * f(y), color=SKY, label="γ f(y)")
    left.plot(y, (y - x) ** 2 / 2, "--", color=GREY, label="½ (y − x)²")
    left.plot(y, total, color=INK, label="their sum")
    left.plot(y[total.argmin()], total.min(), "o", color=RED, label="the prox")
    left.set(xlabel="y", ylabel="value", ylim=(-0.3, 11), title=f"x = {x:g}, γ = {step:g}")
    left.legend(loc="upper right", framealpha=1)
    right.plot(y, y, "--", color=GREY, label="identity")
    right.plot(
        y, y[(step * f(y) + (y - y[:, None]) ** 2 / 2).argmin(axis=1)], color=INK, label="prox"
    )
    right.plot(x, y[total.argmin()], "o", color=RED)
    right.set(xlabel="x", ylabel="prox of γf at x")
    right.legend()
    return figure


def kuhn_tucker(f: Any, g: Any) -> Figure:
    """Both conditions in the (p, v) plane, for L = 1. Each prox traces its function's graph."""
    z = np.linspace(-9, 9, 3601)
    a, b = f.prox(z, 1.0), g.prox(z, 1.0)
    figure, (ax,) = panels(size=(5.6, 3.8))
    ax.plot(a, a - z, color=SKY, linewidth=5, label="−v ∈ ∂f(p)")
    ax.plot(b, z - b, color=RED, linewidth=1.8, label="v ∈ ∂g(p)")
    ax.set(
        xlim=(-2, 4),
        ylim=(-2.2, 2.2),
        xlabel="primal p",
        ylabel="dual v",
        title="Z is where they meet",
    )
    ax.legend(loc="upper left")
    return figure


def paths(
    named: Mapping[str, Any], halfspaces: Mapping[str, tuple[Array, float]] | None = None
) -> Figure:
    """Walks in the plane of `geometry.PROBLEM`, all from one start."""
    walks = [np.array(walk) for walk in named.values()]
    figure, (ax,) = panels(size=(7.8, 4.2))
    geometry.draw_plane(ax, walks[0][0])
    for walk, look in zip(walks, _looks(named), strict=True):
        ax.plot(*walk.T, marker=".", linewidth=1.2, zorder=5, **look)
        ax.plot(*walk[-1], "o", color=look["color"], markeredgecolor="white", zorder=6)
    for (name, (normal, offset)), colour in zip(
        (halfspaces or {}).items(), (RED, GREY), strict=False
    ):
        geometry.draw_halfspace(ax, Halfspace(normal, offset), colour, name)
    ax.set(xlim=(-3.2, 4.2), ylim=(-3.4, 2.8))
    figure.legend(loc="outside right center", frameon=False)
    return figure


def curves(
    named: Mapping[Any, Any], ylabel: str, xlabel: str = "iteration n", log: bool = True
) -> Figure:
    """Sequences, or pandas Series against their index."""
    figure, (ax,) = panels(size=(7.4, 3.3))
    for values, look in zip(named.values(), _looks(named), strict=True):
        ax.plot(values, **look)
    ax.set(xlabel=xlabel, ylabel=ylabel, yscale="log" if log else "linear")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def weakly(walk: Array, shown: int = 8) -> Figure:
    """A sequence's first coordinates, one by one, and its length."""
    figure, (ax,) = panels(size=(8.4, 3.3))
    steps = np.arange(1, len(walk) + 1)
    for k, coordinate in enumerate(walk.T[:shown]):
        ax.fill_between(steps, coordinate, color=SKY, alpha=0.45, label="coordinates" * (k == 0))
        ax.text(steps[coordinate.argmax()], coordinate.max() / 2, str(k + 1), ha="center")
    ax.plot(steps, np.linalg.norm(walk, axis=1), color=INK, label="‖xₙ‖")
    ax.set(xlabel="iteration n + 1", ylabel="value", xscale="log")
    ax.set_title("Every coordinate dies away, and the length does not", fontsize=11)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def signals(data: Array, named: Mapping[str, Array]) -> Figure:
    figure = curves(named, "value", "sample", log=False)
    figure.axes[0].plot(data, ".", color=GREY, markersize=3, zorder=1)
    return figure


def small_fruits() -> Array:
    """The paper's picture at 60 x 64 pixels, or at 30 x 32 where nothing can be compiled."""
    return load_image("fruits", stride=4 if compiled("experiment") else 8)


def images(named: Mapping[str, Array]) -> Figure:
    figure, axes = panels(1, len(named), size=(2.8, 2.9))
    for ax, (title, image) in zip(axes, named.items(), strict=True):
        style.show_image(ax, image, title)
    return figure
