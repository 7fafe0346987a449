"""The Fejér scheme for those who choose no steps: scaled, restarted and rebalanced."""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from pdba.checks import Array
from pdba.method.cut import proximal_cut
from pdba.method.loop import Scheme, iterates
from pdba.method.problem import Inclusion
from pdba.method.vectors import PlainVectors
from pdba.solvers.cuts import in_metric, sequential_cut
from pdba.solvers.memories import Halfspace
from pdba.solvers.problem import Layout
from pdba.solvers.scaling import Units
from pdba.solvers.states import State, States

RELAXATION = 1.8
LOOK = 10  # steps between two decisions on a restart
LAST_STEP_CHANGE = 30_000  # the norm must settle for the Fejér argument to apply
STEP_RANGE = 1e6  # how far the step may move from its usual value, either way


class SelfTuning(States):
    """Runs the loop in epochs, as PDLP does. An epoch ends on progress, or when it grows long.

    Then x moves to the epoch's mean if that is less violated, which stops the slow circling of
    linear programs. The step moves toward the value at which v would have travelled as far as p.
    """

    layout: Layout

    def __init__(
        self, scheme: Scheme, layout: Layout, units: Units, problem: Inclusion, start: Array,
        step: float, sequential: bool = True,
    ) -> None:  # fmt: skip
        self.problem, self.units, self.step, self.usual_step = problem, units, step, step
        self._cut = sequential_cut if sequential else proximal_cut
        super().__init__(scheme, self._vectors_at(start), layout, self.scale)
        self._begin_epoch()

    def _vectors_at(self, point: Array) -> PlainVectors:
        cut, problem, (gamma, mu) = self._cut, self.problem, self.units.steps(self.step)
        self.scale = self.units.scale(self.step)
        cut_at = in_metric(lambda n, x: cut(problem, x, gamma, mu), self.scale)
        return PlainVectors(cut_at, self.scale * point, None)

    def _begin_epoch(self) -> None:
        self._first, self._total = self.latest, np.zeros_like(self.vectors.x)
        self._last_phi = math.inf

    def jump(self, point: Array) -> None:
        """Go on from this (p, v), in a new epoch."""
        step = self.vectors.step
        self._enter(iterates(self.scheme, self._vectors_at(point), self.n))
        self.vectors.step = step
        self._begin_epoch()

    def advance(self) -> None:
        super().advance()
        self._total = self._total + self.vectors.x
        steps, first = self.n - self._first.n, self._first.polyhedron.vectors
        if self.ended or steps % LOOK:
            return
        x, phi, mean = self.vectors.x, self.vectors.phi, self._total / steps
        if (phi_of_mean := self.vectors.cut_at(self.n, mean).phi) < phi:
            x, phi = mean, phi_of_mean
        much_better = phi <= 0.04 * first.phi  # φ is a squared residual
        better_but_slipping = self._last_phi < phi <= 0.64 * first.phi
        self._last_phi = phi
        if much_better or better_but_slipping or steps >= 0.36 * self.n:
            if self.n < LAST_STEP_CHANGE:
                self._rebalance(first.x, x)
            self.jump(x / self.scale)

    def state(self) -> State:
        """Its x has the user's p, whatever the scaling of the columns."""
        state = super().state()
        return replace(state, x=state.x * self._unscaled())

    def halfspaces(self) -> list[Halfspace]:
        return [replace(one, normal=one.normal / self._unscaled()) for one in super().halfspaces()]

    def _unscaled(self) -> Array:
        return np.append(self.units.columns, np.ones_like(self.units.rows))

    def _rebalance(self, first: Array, last: Array) -> None:
        travels = [float(norm(part)) for part in self.problem.split(last - first)]
        sizes = [float(norm(part)) for part in self.problem.split(last)]
        factor = math.sqrt(min(max(travels[0] / (travels[1] or 1e-300), 1e-2), 1e2))
        least, most = self.usual_step / STEP_RANGE, self.usual_step * STEP_RANGE
        # Once either side has stopped, the step may only return toward the usual one.
        if any(travel <= 1e-13 * size for travel, size in zip(travels, sizes, strict=True)):
            least, most = sorted((self.step, self.usual_step))
        self.step = min(max(self.step * factor, least), most)
