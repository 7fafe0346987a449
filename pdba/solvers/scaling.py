"""Units in which a problem is well scaled, found from its maps and by probing its resolvents."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from pdba.checks import Array
from pdba.method.problem import Inclusion
from pdba.solvers.problem import Layout

TINY, HUGE = 1e-30, 1e30  # steps: at the first a prox projects onto its function's domain
UNEVEN = 30  # columns whose sizes differ by less are left as they are
OUTLIERS = 0.1  # and so are the smallest: any sparse matrix has some that are nearly empty
NO_BOUND = 1e19


class Units(NamedTuple):
    """diag(rows) L diag(columns) has even rows and columns, and a norm near 1.

    In those terms p is about `length` long, and a prox with this `step` moves it a tenth of that.
    """

    columns: Array
    rows: Array
    length: float = 1.0
    step: float = 1.0
    extent: float = 1.0  # the largest bound, or other size, in the data

    def steps(self, step: float) -> tuple[Array, Array]:
        """γ and μ, for each entry."""
        return step * self.columns**2, step / self.rows**2

    def scale(self, step: float) -> Array:
        """The metric that goes with them: ‖p‖²/γ + μ‖v‖², times the step."""
        return np.concatenate([1 / self.columns, step / self.rows])


@contextmanager
def probing() -> Iterator[None]:
    """A prox need not work at extreme steps. If it does not, the probe just learns nothing."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), suppress(Exception):
        yield


def units_of(layout: Layout, scale_columns: bool = True) -> Units:
    units = equilibrated(layout, scale_columns)
    with probing():
        length, extent = _sizes(layout, units)
        units = units._replace(length=length, extent=extent)
        units = units._replace(step=_step(layout, units))
    return units


def equilibrated(layout: Layout, scale_columns: bool = True) -> Units:
    """Ruiz's method in the Euclidean norm. It starts with the rows, so their units drop out."""
    (squared, squared_adjoint), size = layout.squared(), layout.primal_size
    coupled, L, L_star = layout.coupled(), layout.inclusion.L, layout.inclusion.L_star

    def lengths(columns: Array, rows: Array) -> list[Array]:
        squares = np.append(columns**2 * squared_adjoint(rows**2), rows**2 * squared(columns**2))
        for block in coupled:
            squares[block] = squares[block].mean()
        parts = np.split(np.sqrt(squares), [size])
        return [
            np.where(part > 0, part, np.median(part[part > 0]) if part.any() else 1)
            for part in parts
        ]

    columns, rows = np.ones(size), np.ones(layout.x0.size - size)
    rows /= lengths(columns, rows)[1]
    of_columns = lengths(columns, rows)[0]
    if scale_columns and of_columns.max() > UNEVEN * np.quantile(of_columns, OUTLIERS):
        for _ in range(10):
            of_columns, of_rows = lengths(columns, rows)
            columns, rows = columns / np.sqrt(of_columns), rows / np.sqrt(of_rows)
        columns = np.minimum(columns, np.quantile(columns, 1 - OUTLIERS)) / np.median(columns)
        rows /= lengths(columns, rows)[1]

    p, image = np.random.default_rng(0).standard_normal(size), rows
    for _ in range(15):  # power iteration
        image = rows * L(columns * p / (norm(p) or 1))
        p = columns * L_star(rows * image)
    return Units(columns, rows / (norm(image) or 1))


def _proxes(problem: Inclusion, units: Units, point: Array, step: float) -> Array:
    """The resolvents at `point`, which is a p followed by an Lp; all in the units."""
    (p, image), (gamma, mu) = problem.split(point), units.steps(step)
    a, b = problem.J_A(p * units.columns, gamma), problem.J_B(image / units.rows, mu)
    return np.append(a / units.columns, b * units.rows)


def _start(layout: Layout, units: Units) -> Array:
    p0 = layout.x0[: layout.primal_size]
    return np.append(p0 / units.columns, layout.inclusion.L(p0) * units.rows)


def _sizes(layout: Layout, units: Units) -> tuple[float, float]:
    """The length is that of p₀, or its distance to the domains, or else one from the data."""
    problem, start = layout.inclusion, _start(layout, units)
    far = np.full(start.size, HUGE)
    for block in layout.coupled():  # such a prox may iterate, and so far out never end
        far[block] = 0.0
    ends = np.abs([_proxes(problem, units, start + way, TINY) for way in (-far, far)])
    minima = np.abs(_proxes(problem, units, start, HUGE))
    data = [found[(found > 1 / NO_BOUND) & (found < NO_BOUND)] for found in (ends, minima)]
    typical = [float(norm(np.minimum(one, np.median(one)))) for one in data if one.size]
    outside, less = (norm(_proxes(problem, units, start, TINY * k) - start) for k in (1, 1e-3))
    outside *= less > outside / 2  # else it was only the objective that moved it
    length = float(max(norm(start), outside)) or min(typical, default=1.0)
    return length, max(length, *(float(one.max(initial=0.0)) for one in data))


def _step(layout: Layout, units: Units) -> float:
    """By bisection on the exponent, at a point off any kink that p₀ may lie on."""
    point = np.random.default_rng(0).standard_normal(layout.x0.size)
    point = _start(layout, units) + point * units.length / norm(point)
    in_domain = _proxes(layout.inclusion, units, point, TINY)

    def moved(exponent: float) -> float:
        return float(norm(_proxes(layout.inclusion, units, point, 10**exponent) - in_domain))

    low, high = math.log10(TINY), math.log10(HUGE)
    enough = 0.1 * min(units.length, moved(high))
    if enough <= 1e-13 * units.length:  # there are only constraints, and any step will do
        return 1.0
    while high - low > 0.1:
        middle = (low + high) / 2
        low, high = (low, middle) if moved(middle) >= enough else (middle, high)
    return 10**high
