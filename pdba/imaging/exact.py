"""Sums that give the same bits on every machine.

BLAS and `np.sum` add in an order that suits the processor. Here each column is added from the top
down, and then the columns from left to right. A kernel can do just that with vector instructions.
"""

import math
from functools import reduce

import numpy as np

from pdba.checks import Array

COLUMNS = 256  # any number would do, but another gives other bits


def total(values: Array, columns: int = COLUMNS) -> float:
    """The sum of `values` in float64, laid out in rows of this many columns."""
    flat = values.ravel()
    by_column = np.zeros(columns)
    in_full_rows = flat.size - flat.size % columns
    for row in flat[:in_full_rows].reshape(-1, columns):
        by_column += row
    rest = flat[in_full_rows:]
    by_column[: rest.size] += rest
    return float(np.add.accumulate(by_column)[-1])


def along(values: Array, axis: int) -> Array:
    """The sums along a short axis, first to last."""
    return reduce(np.add, np.moveaxis(values, axis, 0))


def dot(left: Array, right: Array, columns: int = COLUMNS) -> float:
    return total(left * right, columns)


def norm(values: Array) -> float:
    return math.sqrt(dot(values, values))
