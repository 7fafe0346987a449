"""The Fejér scheme for those who choose no steps: it restarts and reweighs itself."""

import numpy as np

from pdba.checks import Array
from pdba.method.loop import Scheme, iterates
from pdba.method.vectors import PlainVectors
from pdba.solvers.cuts import CutAt, weighted
from pdba.solvers.problem import Layout
from pdba.solvers.states import States
from pdba.solvers.steps import default_steps

LAST_WEIGHT_CHANGE = 30_000  # the norm must settle for the Fejér argument to apply


class SelfTuning(States):
    """Runs the loop in epochs that grow by 30% each.

    After each epoch x moves to the epoch's mean if that is less violated, which stops the slow
    circling of linear programs. Each term's weight then moves toward the value at which its
    dual would have travelled as far as p did.
    """

    layout: Layout

    def __init__(self, scheme: Scheme, layout: Layout, sequential: bool) -> None:
        self.layout, self.sequential, self.norms = layout, sequential, layout.norms()
        self.weight = self.norms / self.norms.max(initial=0.0)
        cut_at, scale = self._cuts()
        start = PlainVectors(cut_at, scale * layout.x0, None)
        super().__init__(scheme, start, layout, scale)
        self._begin_epoch()

    def _cuts(self) -> tuple[CutAt, Array]:
        steps = default_steps(self.norms, self.weight, deep=False)
        return weighted(self.layout, lambda n: steps, self.weight, self.sequential)

    def _begin_epoch(self) -> None:
        self.epoch = range(self.n, int(1.3 * self.n) + 10)
        self.first, self.total = self.vectors.x, np.zeros_like(self.vectors.x)

    def advance(self) -> None:
        super().advance()
        self.total = self.total + self.vectors.x
        if self.ended or self.n in self.epoch:
            return
        x, mean = self.vectors.x, self.total / len(self.epoch)
        if self.vectors.cut_at(self.n, mean).phi < self.vectors.phi:
            x = mean
        if self.n < LAST_WEIGHT_CHANGE and len(self.weight):
            self.weight = self._balanced(x - self.first)
        (cut_at, scale), step = self._cuts(), self.vectors.step
        self._enter(
            iterates(self.scheme, PlainVectors(cut_at, x / self.scale * scale, None), self.n)
        )
        self.scale, self.vectors.step = scale, step
        self._begin_epoch()

    def _balanced(self, travel: Array) -> Array:
        primal, dual = self.layout.inclusion.split(travel)
        dual_travel = np.array([np.linalg.norm(dual[at]) for at in self.layout.v_slices])
        ratio = (np.linalg.norm(primal) + 1e-300) / (dual_travel + 1e-290)
        wanted = self.weight * np.sqrt(np.clip(ratio, 1e-2, 1e2))
        # A term whose dual has come to rest must not lose its hold on p.
        return np.minimum(wanted, 10 * self.norms / (self.norms / wanted).max())
