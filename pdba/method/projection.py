"""The projection of x onto the halfspaces {h : <h, uᵢ> ≤ ηᵢ}, in closed form.

It is x - Σ νᵢuᵢ. The multipliers ν ≥ 0 depend only on the Gram matrix G of the normals, and on
the violations wᵢ = <x, uᵢ> - ηᵢ. They solve G_II ν = w_I on the subset I of active halfspaces.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np

# The relative error of a short sum of products: a few roundings.
ROUNDING = 4 * float(np.finfo(float).eps)
# Normals count as dependent below this pivot. A pivot is sin² of an angle between unit normals, and
# this is some 50 roundings, so a Gram matrix resolves angles to about 1e-7.
DEPENDENT = 1e-14
# An inconsistency this small, relative to the step length, is taken for rounding in earlier cuts.
# It is about half the digits of a float64. A larger one would hide more empty intersections.
NEGLIGIBLE = 1e-8

Matrix: TypeAlias = list[list[float]]  # at this size, lists are quicker than NumPy
Subset: TypeAlias = tuple[int, ...]
SubsetSolver: TypeAlias = Callable[[Matrix, list[float], Subset], dict[int, float]]


class EmptyIntersection(ValueError):
    """The halfspaces have no point in common. `pdba.project` raises it.

    Parameters
    ----------
    message : str, default "the halfspaces have an empty intersection"
        The text of the error.

    Examples
    --------
    >>> import pdba
    >>> try:
    ...     pdba.project([0], [[1], [-1]], [-1, -1])  # h ≤ -1 and h ≥ 1
    ... except pdba.EmptyIntersection as error:
    ...     print(error)
    the halfspaces have an empty intersection
    """

    def __init__(self, message: str = "the halfspaces have an empty intersection") -> None:
        super().__init__(message)


@cache
def subsets(size: int) -> list[Subset]:
    """First those that hold the last halfspace, which in the loop is the new cut.

    Proposition 5: in best approximation the cut is always active, so of seven, four are enough.
    """
    every = [subset for k in range(size, 0, -1) for subset in combinations(range(size), k)]
    return sorted(every, key=lambda subset: size - 1 not in subset)


def by_elimination(G: Matrix, w: list[float], subset: Subset) -> dict[int, float]:
    """Solve G_II ν = w_I. The answer is empty if those normals are dependent."""
    rows = {i: [*G[i], w[i]] for i in subset}
    for i in subset:
        pivot = rows[i]
        if pivot[i] <= DEPENDENT:
            return {}
        for k, row in rows.items():
            if k != i:
                factor = row[i] / pivot[i]
                rows[k] = [a - factor * b for a, b in zip(row, pivot, strict=True)]
    return {i: row[-1] / row[i] for i, row in rows.items()}


def by_determinants(G: Matrix, w: list[float], subset: Subset) -> dict[int, float]:
    """Theorem 3: the same ν, as sums of minors over det G_II. The loop does not use it."""
    G_II = np.array(G)[np.ix_(subset, subset)]

    def cofactor(j: int, i: int) -> float:
        minor = np.linalg.det(np.delete(np.delete(G_II, j, 0), i, 1))
        return -minor if (i + j) % 2 else minor

    determinant = np.linalg.det(G_II)
    if determinant <= DEPENDENT:
        return {}
    return {
        row: math.fsum(w[other] * cofactor(j, i) for j, other in enumerate(subset)) / determinant
        for i, row in enumerate(subset)
    }


def subset_search(
    G: Matrix, w: list[float], solve: SubsetSolver = by_elimination, among: Iterable[Subset] = ()
) -> list[float]:
    """Scheme 3: the first subset whose ν is positive and lands in every halfspace.

    If rounding leaves none, the subset with the least violation is taken. The normals are scaled to
    length 1 first, so that the tolerances hold at any scale.
    """
    every = range(len(w))
    lengths = [math.sqrt(G[i][i]) if G[i][i] > 0 else 1.0 for i in every]
    G = [[G[i][j] / lengths[i] / lengths[j] for j in every] for i in every]
    w = [w[i] / lengths[i] for i in every]
    if max(w) <= 0:
        return [0.0] * len(w)

    best = None
    best_miss = NEGLIGIBLE * max(w)
    for subset in among or subsets(len(w)):
        nu = solve(G, w, subset)
        if nu and min(nu.values()) > 0:
            miss = max(w[i] - math.fsum([G[i][j] * nu[j] for j in subset]) for i in every)
            if miss <= ROUNDING * math.fsum(nu.values()):
                best = nu
                break
            if miss < best_miss:
                best = nu
                best_miss = miss
    if best is None:
        raise EmptyIntersection
    return [best.get(i, 0.0) / lengths[i] for i in every]
