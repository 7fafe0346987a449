"""The algorithm in the plane: problems with one primal and one dual unknown."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
from matplotlib import patheffects
from matplotlib.patches import Circle, Polygon
from matplotlib.transforms import ScaledTranslation

from pdba.checks import Array
from pdba.functions import L1, Box, Point, SquaredDistance
from pdba.solvers.memories import VARIANTS, Halfspace
from pdba.solvers.options import iterate
from pdba.solvers.polyhedra import project
from pdba.solvers.problem import Problem
from pdba.study.style import GREY, INK, RED, Figure, line, panels
from pdba.study.widgets.live import log_slider, note, row, slider
from pdba.study.widgets.pointer import Pointed


class Scene(NamedTuple):
    """min f(p) + g(p). Its Kuhn-Tucker set is a segment, between the two `ends`."""

    f: Any
    g: Any
    ends: tuple[tuple[float, float], tuple[float, float]]

    @property
    def problem(self) -> Problem:
        return Problem(self.f, [(self.g, np.eye(1))])

    def nearest(self, x0: Sequence[float]) -> Array:
        """P_Z(x₀). The segment is parallel to an axis."""
        return np.clip(x0, *self.ends)


FAR = 100.0  # as good as infinite
SCENES = {
    "|p| + |p − 2|: many solutions": Scene(L1(), L1(centre=2.0), ((0, -1), (2, -1))),
    "½(p − 2)² + |p|: one solution": Scene(SquaredDistance(2.0), L1(), ((1, 1), (1, 1))),
    "|p| + |p|: many duals": Scene(L1(), L1(), ((0, -1), (0, 1))),
    "p ≤ 1 and p = 1: a ray of duals": Scene(Box(upper=1), Point(1.0), ((1, -FAR), (1, 0))),
}
TUG_OF_WAR = next(iter(SCENES.values()))
PROBLEM = TUG_OF_WAR.problem
START = (-2.0, 2.0)
P_RANGE, V_RANGE = (-4.0, 4.0), (-3.5, 3.5)  # of x₀
NOTE = (
    "<b>Drag x₀, or click it into place,</b> in the left picture. Each halfspace rules out its "
    "shaded side, and the next point is the projection of x₀ onto what stays white. Without "
    "memory it would be qₙ₊₁. No iterate leaves the dotted ball. γ = μ is the step of the two "
    "proxes that make the cut, and λ how much of the cut is used. The memory is the dashed line: "
    "for C1 the last cut, for C2 the last H(x₀, xₙ), for C3 a blend of two, for 5 several cuts."
)
STEPS = 15
RULED_OUT = "#F1F2F4"
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def draw_plane(ax: Any, x0: Sequence[float], scene: Scene = TUG_OF_WAR) -> None:
    ax.plot(*np.transpose(scene.ends), color=INK, linewidth=5, solid_capstyle="round",
            label="Z, the solutions", zorder=3)  # fmt: skip
    ax.plot(*scene.nearest(x0), "*", color="gold", markeredgecolor=INK, markersize=15, zorder=4,
            label="nearest solution")  # fmt: skip
    mark(ax, x0, "x₀", INK)
    ax.set(xlabel="primal p", ylabel="dual v", aspect="equal")
    ax.grid(False)


def mark(
    ax: Any, point: Any, text: str, colour: str, offset: tuple[int, int] = (7, 7), **style: Any
) -> None:
    ax.plot(*point, **{"marker": "o", "color": colour, "markersize": 7, "zorder": 6} | style)
    halo = [patheffects.withStroke(linewidth=3, foreground="white")]
    side = "left" if offset[0] > 0 else "right"
    label = ax.annotate(text, point, offset, textcoords="offset points", color=colour, fontsize=13,
                        ha=side, path_effects=halo, zorder=7)  # fmt: skip
    label.set_in_layout(False)


def draw_halfspace(
    ax: Any, halfspace: Halfspace, colour: str, label: str, dashes: str = "-"
) -> None:
    """The boundary, shaded on the side that is ruled out."""
    length = np.linalg.norm(halfspace.normal)
    if length:
        out = halfspace.normal / length
        foot, along = out * halfspace.offset / length, 50 * np.array([-out[1], out[0]])
        corners = np.array(
            [foot - along, foot + along, foot + along + 50 * out, foot - along + 50 * out]
        )
        ax.add_artist(Polygon(corners, color=RULED_OUT, linewidth=0, zorder=0))
        edge = {"color": colour, "scalex": False, "scaley": False}
        right, up = out * 4 / 72  # half the band's width, in inches
        beside = ax.transData + ScaledTranslation(right, up, ax.figure.dpi_scale_trans)
        ax.plot(*corners[:2].T, linewidth=8, alpha=0.18, transform=beside, zorder=1, **edge)
        ax.plot(*corners[:2].T, dashes, linewidth=1.5, label=label, **edge)


def picture(
    n: int = 3, memory: str | int = "C1", gamma: float = 2.0, relaxation: float = 1.0,
    scene: Scene = TUG_OF_WAR, p0: float = START[0], v0: float = START[1],
) -> Figure:  # fmt: skip
    """The step from xₙ to xₙ₊₁: the whole scene, and a close-up."""
    x0 = (p0, v0)
    iteration = iterate(scene.problem, [p0], [[v0]], memory=memory, gamma=gamma, mu=gamma,
                        relaxation=relaxation)  # fmt: skip
    path = np.array([state.x for state in islice(iteration, n + 1)])
    n, x, solution, colour = len(path) - 1, path[-1], scene.nearest(x0), line(memory)["color"]
    anchor, *remembered, cut = iteration.halfspaces()
    solved = iteration.residual < 1e-9
    half = q = following = x
    if not solved:
        half = project(x, [cut.normal], [cut.offset])
        q = project(x0, [anchor.normal, cut.normal], [anchor.offset, cut.offset])
        following = next(iteration, iteration.state()).x
    helped = np.linalg.norm(following - q) > 1e-7
    now, then = (str(k).translate(SUBSCRIPTS) for k in (n, n + 1))

    figure, (whole, close) = panels(1, 2, size=(4.8, 5.3))
    centre, radius = (x0 + solution) / 2, float(np.linalg.norm(x0 - solution)) / 2
    for ax in (whole, close):
        draw_plane(ax, x0, scene)
        ax.add_patch(
            Circle(
                tuple(centre),
                radius,
                fill=False,
                color=GREY,
                linestyle=":",
                label="attraction ball",
            )
        )
        ax.plot(*path.T, ".-", color=colour, linewidth=1, alpha=0.7, label="the path so far")
        draw_halfspace(ax, anchor, GREY, "H(x₀, xₙ)")
        if not solved:
            draw_halfspace(ax, cut, RED, "the cut, H(xₙ, xₙ₊₁/₂)")
        for k, one in enumerate(remembered):
            draw_halfspace(ax, one, colour, "" if k else "remembered", "--")
        ax.plot(*np.array([x, half]).T, color=RED, linewidth=0.9)
        named = ax is close
        mark(ax, x, f"x{now}" * bool(n), INK, (-7, 7))
        if not solved:
            mark(ax, half, f"x{now}₊₁/₂" * named, RED, (9, 1), markersize=5)
            mark(
                ax,
                q,
                f"q{then}" * bool(named and helped),
                GREY,
                (7, -15),
                fillstyle="none",
                markersize=12,
            )
            mark(
                ax, following, f"x{then}" + f" = q{then}" * (named and not helped), colour, (7, -15)
            )

    whole.set(xlim=np.add(P_RANGE, (-0.5, 0.5)), ylim=np.add(V_RANGE, (-0.5, 0.5)))
    whole.set_title("Project x₀ onto the white region", fontsize=11)
    local = np.array([x, half, q, following])
    middle, reach = (local.max(0) + local.min(0)) / 2, max(0.9 * np.ptp(local, axis=0).max(), 0.02)
    close.set(
        xlim=middle[0] + np.array([-reach, reach]) * 9 / 8,
        ylim=middle[1] + np.array([-reach, reach]),
    )
    verdict = "memory moves xₙ₊₁ beyond qₙ₊₁" if helped else "xₙ₊₁ is the memoryless point"
    close.set_title(f"n = {n}: " + ("the solution is reached" if solved else verdict), fontsize=11)
    figure.legend(
        *whole.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


class _Plane(Pointed):
    live_axes = slice(1)  # the close-up moves under the pointer


def geometry_explorer() -> Pointed:
    controls = {
        "scene": widgets.Dropdown(options=SCENES, description="problem"),
        "memory": widgets.Dropdown(options=[*VARIANTS, 5], value="C1", description="memory"),
        "n": slider(3, 0, STEPS, 1, "step n"),
        "gamma": log_slider(2.0, -1, 1, "γ = μ"),
        "relaxation": slider(1.0, 0.1, 1.0, 0.05, "λ"),
        "p0": slider(START[0], *P_RANGE, 0.05, "p₀"),
        "v0": slider(START[1], *V_RANGE, 0.05, "v₀"),
    }
    for control in controls.values():
        control.style.description_width = "4.8em"
    play = widgets.Play(controls["n"].value, min=0, max=STEPS, interval=900)
    widgets.link((play, "value"), (controls["n"], "value"))

    def move_start(p: float, v: float, _released: bool) -> None:
        controls["p0"].value, controls["v0"].value = round(20 * p) / 20, round(20 * v) / 20

    panel = _Plane(picture, **controls)
    panel.on_point, panel.picture.layout.flex = move_start, "1 1 580px"
    side = widgets.VBox([play, *controls.values(), note(NOTE)], layout={"width": "315px"})
    panel.children = [row(side, panel.picture), panel.message]
    return panel
