"""A restart point from Newton's method, for an explicit L that is cheap to factorise.

First-order steps crawl where L is ill-conditioned on the active constraints, and no diagonal
scaling mends that. This is the method of multipliers, with both resolvents inside the penalty and
semismooth Newton steps on it. Their derivatives come from finite differences. What it returns is
only a proposal: the loop's own cut judges it.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from pdba.checks import Array
from pdba.solvers.problem import Layout
from pdba.solvers.scaling import Units

DENSE_BLOCK = 150  # the largest block that is not separable: it costs a prox for each entry
MOST_WORK = 2e9  # operations for one factorisation
OVERHEAD = 20  # the least cost of a step here, in steps of the loop
MOST_ROUNDS, MOST_STEPS = 30, 60


class Newton:
    """Works in the `units`, on K = (Id, L) with multipliers y = (a*, v)."""

    def __init__(self, layout: Layout, units: Units) -> None:
        self.layout, self.units, self.size = layout, units, layout.primal_size
        blocks = [
            [
                sparse.csr_array(row[i].matrix if i in row else (v.size, p.size))
                for i, p in enumerate(layout.p0)
            ]
            for row, v in zip(layout.maps, layout.v0, strict=True)
        ]
        L = sparse.block_array(blocks) if blocks else sparse.csr_array((0, self.size))
        L = sparse.diags_array(units.rows) @ L @ sparse.diags_array(units.columns)
        self.K = sparse.vstack([sparse.eye_array(self.size), L], format="csr")
        self.K_star = self.K.T.tocsr()
        self.unit = np.append(units.columns, 1 / units.rows)
        self.work, self.steps = _factorisation_work(L), 0
        self.cost = OVERHEAD + self.work / self.K.nnz / 20  # of a Newton step, in steps of the loop

    @classmethod
    def of(cls, layout: Layout, units: Units) -> "Newton | None":
        explicit = all(one.matrix is not None for row in layout.maps for one in row.values())
        if not explicit or any(at.stop - at.start > DENSE_BLOCK for at in layout.coupled()):
            return None
        newton = cls(layout, units)
        return newton if newton.work <= MOST_WORK else None

    def _prox(self, z: Array, step: float) -> Array:
        problem, (gamma, mu) = self.layout.inclusion, self.units.steps(step)
        p, image = problem.split(z * self.unit)
        return np.append(problem.J_A(p, gamma), problem.J_B(image, mu)) / self.unit

    def _derivative(self, z: Array, value: Array, step: float) -> Any:
        """Of the prox: 0 on an active constraint, and 1 where the function is linear."""
        h = 1e-4 * (np.abs(z) + np.abs(value)) + 1e-8 * np.abs(value).max() + 1e-300
        sides = np.array([(self._prox(z + way, step) - value) / way for way in (h, -h)])
        # Near a kink one side straddles it, and the other gives the value at z exactly.
        diagonal = np.where(sides.max(axis=0) > 1 - 1e-11, 1.0, sides.min(axis=0))
        if not (coupled := self.layout.coupled()):
            return sparse.diags_array(diagonal, format="csr")
        matrix, places = sparse.diags_array(diagonal, format="lil"), np.arange(z.size)
        for block in coupled:
            nudge = 1e-3 * h[block].max()
            moved = [self._prox(z + nudge * (places == j), step)[block] for j in places[block]]
            matrix[block, block] = (np.array(moved) - value[block]).T / nudge
        return matrix.tocsr()

    def proposals(self, x: Array, epsilon: float, in_time: Callable[[], bool]) -> Iterator[Array]:
        """From x = (p, v), toward the solution of the problem with ε(p - p₀) added."""
        columns, rows, p0 = self.units.columns, self.units.rows, self.layout.x0[: self.size]
        q, spring = x[: self.size] / columns, _Spring(epsilon * columns**2, p0 / columns)
        y = np.append(np.zeros(self.size), x[self.size :] / rows)
        y[: self.size] = -spring.force(q) - self.K_star @ y
        for needs_a_search in (False, True):  # often the active constraints are known already
            if needs_a_search:
                q, y = self._multipliers(q, y, spring, in_time)
                yield np.append(q * columns, y[self.size :] * rows)
            near_q, near_y = q, y
            for _ in range(3):
                near_q, near_y = self._newton(near_q, near_y, 0.1 / epsilon, spring, exact=True)
                yield np.append(near_q * columns, near_y[self.size :] * rows)

    def _newton(
        self, q: Array, y: Array, step: float, spring: "_Spring", exact: bool
    ) -> tuple[Array, Array]:
        """A step on the Kuhn-Tucker equations, or else on the augmented Lagrangian at this y."""
        image, eye = self.K @ q, sparse.eye_array(y.size, format="csr")
        value = self._prox(image + step * y, step)
        derivative = self._derivative(image + step * y, value, step)
        stiff, give = (eye - derivative) @ self.K, derivative + 1e-13 * eye if exact else eye
        # The unknowns are Δq and w = step Δy. The first block row is stationarity, times the step.
        # The second is stiff Δq - give w = value - Kq.
        # Where the function is linear, that is just w = Kq - value.
        active, w = np.flatnonzero(np.diff(stiff.indptr)), image - value
        gaps, w[active] = w[active], 0.0
        corner = sparse.diags_array(step * spring.stiffness + 1e-15)
        blocks = [[corner, self.K[active].T], [stiff[active], -give[active][:, active]]]
        right = np.append(step * (spring.force(q) + self.K_star @ y) + self.K_star @ w, gaps)
        factors = splu(sparse.block_array(blocks, format="csc"), "MMD_AT_PLUS_A", 0.01)
        move, w[active] = np.split(factors.solve(-right), [self.size])
        self.steps += 1
        return q + move, y + w / step

    def _multipliers(
        self, q: Array, y: Array, spring: "_Spring", in_time: Callable[[], bool]
    ) -> tuple[Array, Array]:
        """The method of multipliers. Its penalty, 1/step, grows while progress is slow."""
        size = max(float(norm(q)), 1e-3 * self.units.length)
        step = min(1 / float(np.median(spring.stiffness)), size / (float(norm(y)) or 1e-300))
        least_step, last_gap = 1e-9 * step, np.inf
        for _ in range(MOST_ROUNDS):
            q, following, settled = self._minimise(
                q, y, step, spring, 1e-3 * min(last_gap, size), in_time
            )
            gap, y = step * float(norm(following - y)), following
            size = max(size, float(norm(q)))
            at_rounding = gap < 1e-14 * size or (gap < 1e-11 * size and gap > last_gap / 2)
            if (
                not in_time()
                or (settled and at_rounding)
                or (step < least_step and gap > last_gap / 2)
            ):
                break
            if settled and gap > 0.03 * last_gap:
                step /= 10
            last_gap = gap
        return q, y

    def _minimise(
        self,
        q: Array,
        y: Array,
        step: float,
        spring: "_Spring",
        enough: float,
        in_time: Callable[[], bool],
    ) -> tuple[Array, Array, bool]:
        """The augmented Lagrangian's minimiser, the next multipliers, and whether it was found."""

        def multipliers(q: Array) -> Array:
            z = self.K @ q + step * y
            return (z - self._prox(z, step)) / step

        def gradient(q: Array) -> Array:
            return spring.force(q) + self.K_star @ multipliers(q)

        last_distance = np.inf
        for _ in range(MOST_STEPS):
            target, following = self._newton(q, y, step, spring, exact=False)
            distance = float(norm(target - q))
            if distance < enough or last_distance / 2 < distance < 1e-7 * norm(q):
                return target, following, True
            q, last_distance = _line_search(gradient, q, target - q), distance
            if not in_time():
                break
        return q, multipliers(q), False


class _Spring(NamedTuple):
    """The term ε(p - p₀), in the units."""

    stiffness: Array
    rest: Array

    def force(self, q: Array) -> Array:
        return self.stiffness * (q - self.rest)


def _line_search(gradient: Callable[[Array], Array], q: Array, move: Array) -> Array:
    """Where the slope along the move, which only rises, crosses zero; at most the whole move."""
    ends = {0.0: gradient(q) @ move, 1.0: gradient(q + move) @ move}
    if not ends[0] < 0 < ends[1] + 1e-6 * ends[0]:
        return q + move

    def slope(length: float) -> float:
        return float(ends[length] if length in ends else gradient(q + length * move) @ move)

    return q + move * brentq(slope, 0.0, 1.0, xtol=1e-18, rtol=1e-6, disp=False)


def _factorisation_work(L: Any) -> float:
    """An upper bound, from the envelope of the reordered system, with its dense lines last."""
    graph = sparse.block_array([[None, L.T], [L, None]], format="csr") + sparse.eye_array(
        sum(L.shape)
    )
    thin = np.flatnonzero(np.diff(graph.indptr) <= 3 * np.sqrt(graph.shape[0]))
    dense, graph = graph.shape[0] - len(thin), graph[thin][:, thin]
    if not len(thin):
        return dense**3 / 3
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    graph = graph[order][:, order]
    widths = np.arange(len(thin)) - np.minimum.reduceat(graph.indices, graph.indptr[:-1])
    return float(np.sum((widths + float(dense)) ** 2) + dense**3 / 3)
