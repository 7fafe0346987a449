"""The convex functions that the notebooks use. pyproximal has many more, and they all fit.

Each has `prox(x, step)`: the minimiser of step * f(y) + ½‖y - x‖². Those that are
`separable` act on each entry alone, so they also take an array of steps, one for each entry.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pdba import checks
from pdba.checks import Array

__all__ = [
    "L1", "L21", "Ball", "Box", "Hinge", "Linear", "Point", "Simplex", "SquaredDistance", "Zero",
]  # fmt: skip


class _Checked:
    """Makes arrays of a function's data, so that lists work and bad numbers are refused early."""

    def __post_init__(self) -> None:
        data = vars(self)
        for name in data.keys() & {"weight", "centre", "slope", "value"}:
            data[name] = checks.real_array(data[name], name)
        if np.any(data.get("weight", 0) < 0):
            raise ValueError("weight must not be negative, or the function is not convex")


def _bound(given: Any, absent: float) -> Any:
    bound = np.asarray(given)
    if bound.dtype == object:
        bound = np.where(bound == None, absent, bound).astype(float)  # noqa: E711 - by entry
    return bound if bound.ndim else bound.item()


def _shrink(x: Array, length: Array, amount: Any) -> Array:
    """Shorten vectors of the given length by `amount`, stopping at zero."""
    return x * (np.maximum(length - amount, 0.0) / np.where(length > 0, length, 1.0))


class Zero:
    """f = 0."""

    separable = True

    def prox(self, x: Array, step: float) -> Array:
        return np.array(x, dtype=float)


@dataclass(eq=False)
class Linear(_Checked):
    """<slope, x>."""

    separable = True
    slope: Any

    def prox(self, x: Array, step: float) -> Array:
        return x - step * self.slope


@dataclass(eq=False)
class SquaredDistance(_Checked):
    """½ Σ weight (x - centre)²."""

    separable = True
    centre: Any = 0.0
    weight: Any = 1.0

    def prox(self, x: Array, step: float) -> Array:
        return (x + step * self.weight * self.centre) / (1 + step * self.weight)


@dataclass(eq=False)
class L1(_Checked):
    """Σ weight |x - centre|."""

    separable = True
    weight: Any = 1.0
    centre: Any = 0.0

    def prox(self, x: Array, step: float) -> Array:
        return x - np.clip(x - self.centre, -step * self.weight, step * self.weight)


@dataclass(eq=False)
class L21(_Checked):
    """weight Σ ‖column‖, over the columns of x laid out in `rows` rows."""

    rows: int
    weight: float = 1.0

    def prox(self, x: Array, step: float) -> Array:
        columns = x.reshape(self.rows, -1)
        lengths = np.linalg.norm(columns, axis=0)
        return _shrink(columns, lengths, step * self.weight).reshape(x.shape)


@dataclass(eq=False)
class Hinge(_Checked):
    """Σ weight max(0, 1 - x)."""

    separable = True
    weight: Any = 1.0

    def prox(self, x: Array, step: float) -> Array:
        return x + np.clip(1 - x, 0.0, step * self.weight)


@dataclass(eq=False)
class Box:
    """The constraint lower <= x <= upper. None is no bound."""

    separable = True
    lower: Any = -np.inf
    upper: Any = np.inf

    def __post_init__(self) -> None:
        self.lower, self.upper = _bound(self.lower, -np.inf), _bound(self.upper, np.inf)
        if not np.all(np.less_equal(self.lower, self.upper)):
            raise ValueError("the box is empty: lower must not exceed upper")

    def prox(self, x: Array, step: float) -> Array:
        return np.clip(x, self.lower, self.upper)


@dataclass(eq=False)
class Point(_Checked):
    """The constraint x = value."""

    separable = True
    value: Any

    def prox(self, x: Array, step: float) -> Array:
        return np.broadcast_to(self.value, x.shape) + 0.0


@dataclass(eq=False)
class Ball(_Checked):
    """The constraint ‖x - centre‖ <= radius."""

    radius: float = 1.0
    centre: Any = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number(self.radius, "radius", "[0, inf)")

    def prox(self, x: Array, step: float) -> Array:
        offset = x - self.centre
        return x - _shrink(offset, np.asarray(np.linalg.norm(offset)), self.radius)


@dataclass(eq=False)
class Simplex:
    """The constraint x >= 0 and Σ x = total."""

    total: float = 1.0

    def __post_init__(self) -> None:
        checks.number(self.total, "total", "(0, inf)")

    def prox(self, x: Array, step: float) -> Array:
        below = x - x.max()  # the same projection, without cancellation when x is huge
        sums = np.cumsum(np.sort(below, axis=None)[::-1])
        level = ((sums - self.total) / np.arange(1, x.size + 1)).max()
        return np.maximum(below - level, 0.0)
