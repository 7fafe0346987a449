"""The Geometry tab: one iteration of the algorithm, drawn in the plane."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import islice
from typing import Any

import numpy as np
from ipywidgets import Dropdown, Play, VBox, link
from matplotlib.patches import Circle

from pdba import iterate, project
from pdba.solvers.memories import VARIANTS
from pdba.study.style import GREY, INK, RED, Figure, line, panels
from pdba.study.widgets.live import log_slider, note, row, slider
from pdba.study.widgets.plane import (
    MANY_SOLUTIONS,
    SCENES,
    Scene,
    draw_halfspace,
    draw_plane,
    draw_point,
)
from pdba.study.widgets.plane import PROBLEM as PROBLEM  # the lessons import it from here
from pdba.study.widgets.pointer import ClickableSliders

NOTE = (
    "<b>Drag x₀, or click it into place,</b> in the left picture. Each halfspace rules out its "
    "shaded side, and the next point is the projection of x₀ onto what stays white. Without "
    "memory it would be qₙ₊₁. No iterate leaves the dotted ball. γ = μ is the step of the two "
    "proxes that make the cut, and λ how much of the cut is used. The memory is the dashed line: "
    "for C1 the last cut, for C2 the last H(x₀, xₙ), for C3 a blend of two, for 5 several cuts."
)
LAST_ITERATION = 15  # of the slider
POSITIONS_PER_UNIT = 20  # of the sliders for x₀
SOLVED_RESIDUAL = 1e-9  # the default tolerance of `pdba.solve`
SAME_POINT = 1e-7  # a distance far above rounding, and far below a pixel
LEAST_HALF_HEIGHT = 0.02  # of the close-up, which would otherwise shrink to a point
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def picture(
    n: int = 3,
    memory: str | int = "C1",
    gamma: float = 2.0,
    relaxation: float = 1.0,
    scene: Scene = MANY_SOLUTIONS,
    p0: float = -2.0,
    v0: float = 2.0,
) -> Figure:
    """Draw the iteration from xₙ to xₙ₊₁ in the (p, v) plane.

    Parameters
    ----------
    n : int, default 3
        Which iteration. If the run ends sooner, at an exact solution, its last one is drawn.
    memory : str or int, default "C1"
        A variant from "C0" to "C3", or a depth of memory.
    gamma : float, default 2.0
        The step size of both proxes, γ = μ.
    relaxation : float, default 1.0
        λ, in (0, 1].
    scene : Scene, default min |p| + |p - 2|
        The problem: one of the values of `SCENES`.
    p0, v0 : float, default -2.0 and 2.0
        The start x₀.

    Returns
    -------
    Figure
        The whole plane on the left, and a close-up of the iteration on the right.

    Examples
    --------
    >>> from pdba.study.widgets import geometry
    >>> geometry.picture(n=3, memory="C0").axes[1].get_title()
    'n = 3: xₙ₊₁ is the memoryless point'
    """
    x0 = (p0, v0)
    iteration = iterate(
        scene.problem, [p0], [[v0]], memory=memory, gamma=gamma, mu=gamma, relaxation=relaxation
    )
    path = [state.x for state in islice(iteration, n + 1)]
    n = len(path) - 1
    anchor, *remembered, cut = iteration.halfspaces()  # the anchor is H(x₀, xₙ)
    is_solved = iteration.residual < SOLVED_RESIDUAL

    # xₙ₊₁/₂ projects xₙ onto the cut, and qₙ₊₁ is what xₙ₊₁ would be without memory.
    x = x_half = q = x_next = path[-1]
    if not is_solved:
        x_half = project(x, [cut.normal], [cut.offset])
        q = project(x0, [anchor.normal, cut.normal], [anchor.offset, cut.offset])
        x_next = next(iteration, iteration.state()).x
    memory_helps = math.dist(x_next, q) > SAME_POINT

    figure, (whole, close_up) = panels(1, 2, size=(4.8, 5.3))
    colour = line(memory)["color"]
    for ax in figure.axes:
        draw_plane(ax, x0, scene)
        _draw_ball(ax, x0, scene.nearest(x0))
        ax.plot(
            *np.transpose(path), ".-", color=colour, linewidth=1, alpha=0.7, label="the path so far"
        )
        draw_halfspace(ax, anchor, GREY, "H(x₀, xₙ)")
        if not is_solved:
            draw_halfspace(ax, cut, RED, "the cut, H(xₙ, xₙ₊₁/₂)")
        label = "remembered"
        for halfspace in remembered:
            draw_halfspace(ax, halfspace, colour, label, "--")
            label = ""  # once in the legend is enough
        ax.plot(*np.transpose([x, x_half]), color=RED, linewidth=0.9)

        names = _point_names(n, ax is close_up, memory_helps)
        draw_point(ax, x, names["x"], INK, (-7, 7))
        if not is_solved:
            draw_point(ax, x_half, names["half"], RED, (9, 1), size=5)
            draw_point(ax, q, names["q"], GREY, (7, -15), size=12, fill="none")
            draw_point(ax, x_next, names["next"], colour, (7, -15))

    if is_solved:
        outcome = "the solution is reached"
    elif memory_helps:
        outcome = "memory moves xₙ₊₁ beyond qₙ₊₁"
    else:
        outcome = "xₙ₊₁ is the memoryless point"
    whole.set_title("Project x₀ onto the white region", fontsize=11)
    whole.set(xlim=(-4.5, 4.5), ylim=(-4, 4))  # the sliders' range for x₀, and a margin
    close_up.set_title(f"n = {n}: {outcome}", fontsize=11)
    _zoom(close_up, np.array([x, x_half, q, x_next]))
    figure.legend(
        *whole.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


def _draw_ball(ax: Any, x0: Any, solution: Any) -> None:
    """No iterate leaves the ball whose diameter runs from x₀ to the nearest solution."""
    centre = (x0 + solution) / 2
    radius = math.dist(x0, centre)
    ball = Circle(centre, radius, fill=False, color=GREY, linestyle=":", label="attraction ball")
    ax.add_patch(ball)


def _point_names(n: int, is_close_up: bool, memory_helps: bool) -> dict[str, str]:
    """What to write beside each point. Only the close-up has room for all of it."""
    now = str(n).translate(SUBSCRIPTS)
    then = str(n + 1).translate(SUBSCRIPTS)
    names = defaultdict(str, next=f"x{then}")
    if n > 0:  # x₀ has its name already
        names["x"] = f"x{now}"
    if is_close_up:
        names["half"] = f"x{now}₊₁/₂"
        if memory_helps:
            names["q"] = f"q{then}"
        else:
            names["next"] += f" = q{then}"
    return names


def _zoom(ax: Any, points: Any) -> None:
    """Show these points with a margin, in axes of the same shape as the whole plane's, 9 by 8."""
    p, v = (points.max(axis=0) + points.min(axis=0)) / 2
    extent = np.ptp(points, axis=0).max()
    half_height = max(0.9 * extent, LEAST_HALF_HEIGHT)
    half_width = half_height * 9 / 8
    ax.set_xlim(p - half_width, p + half_width)
    ax.set_ylim(v - half_height, v + half_height)


def geometry_explorer() -> ClickableSliders:
    """Make the Geometry tab: `picture`, with a control for each of its arguments.

    Returns
    -------
    Sliders
        A widget to show in a notebook. x₀ can also be dragged in its left picture.
    """
    n = slider(3, 0, LAST_ITERATION, 1, "step n")
    p0 = slider(-2, -4, 4, 1 / POSITIONS_PER_UNIT, "p₀")
    v0 = slider(2, -3.5, 3.5, 1 / POSITIONS_PER_UNIT, "v₀")
    panel = ClickableSliders(
        picture,
        scene=Dropdown(options=SCENES, description="problem"),
        memory=Dropdown(options=[*VARIANTS, 5], value="C1", description="memory"),
        n=n,
        gamma=log_slider(2, -1, 1, "γ = μ"),
        relaxation=slider(1, 0.1, 1, 0.05, "λ"),
        p0=p0,
        v0=v0,
    )

    def move_start(p: float, v: float, _released: bool) -> None:
        p0.value = round(p * POSITIONS_PER_UNIT) / POSITIONS_PER_UNIT
        v0.value = round(v * POSITIONS_PER_UNIT) / POSITIONS_PER_UNIT

    panel.on_point = move_start
    panel.clickable_axes = slice(1)  # not the close-up, which would move under the pointer

    play = Play(n.value, max=LAST_ITERATION, interval=900)  # in milliseconds
    link((play, "value"), (n, "value"))

    controls = panel.controls.values()
    for control in controls:
        control.style.description_width = "4.8em"
    side = VBox([play, *controls, note(NOTE)], layout={"width": "315px"})
    panel.picture.layout.flex = "1 1 580px"
    panel.children = [row(side, panel.picture), panel.message]
    return panel
