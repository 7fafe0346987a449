"""The verdicts of `solve`, checked before they are given.

Its residual is a norm, in which a large row can hide the small ones. And on a badly scaled problem
its cuts can lose their common point, or its iterates run off, although there is a solution.
"""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import Self

from numpy.linalg import norm

from pdba.method.cut import Cut, Gaps
from pdba.solvers import verdicts
from pdba.solvers.path import Path
from pdba.solvers.problem import Layout
from pdba.solvers.scaling import Units, equilibrated

ROW_MARGIN = 10  # each row holds to this many times tol
DUAL_MARGIN = 30  # more room for a column whose multipliers all vanish, as many do
MINIMUM_MARGIN = 1e3  # the distance to a minimum is larger than the slope that is left


class Referee:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._opinion: Path | None = None

    @cached_property
    def units(self) -> Units:
        return equilibrated(self.layout)

    def _noise(self, cut: Cut) -> Gaps:
        return verdicts.noise(self.layout, self.layout.inclusion, self.units, cut)

    def rows_hold(self, cut: Cut, tol: float, usual_size: float) -> bool:
        """Each row of L and of L*, on its own scale. p has been about `usual_size` long."""
        problem, (columns, rows, *_) = self.layout.inclusion, self.units
        (p, _, _, v), gaps = cut.points, verdicts.beyond(cut, self._noise(cut))
        squared, squared_adjoint = self.layout.squared()
        size = max(float(norm(p / columns)), usual_size / columns.max())
        of_f = verdicts.worst_row(gaps.a, lambda squares: squares, p, columns, size)
        of_g = verdicts.worst_row(gaps.b, squared, p, columns, size)
        if max(of_f, of_g) > ROW_MARGIN * tol:
            return False
        dual_size = DUAL_MARGIN * float(norm(v / rows))
        if verdicts.worst_row(gaps.a_star, squared_adjoint, v, rows, dual_size) <= ROW_MARGIN * tol:
            return True
        # Where v tends to zero it has no scale. Then p must minimise each term by itself, which
        # shows between steps that are far shorter and far longer than the cut's.
        gamma, mu = (step / math.sqrt(verdicts.LONG) for step in cut.steps)
        pull = verdicts.pull_of_the_objective(problem, self.units, p, problem.L(p), gamma, mu)
        return pull <= MINIMUM_MARGIN * tol * size

    def noise_level(self, cut: Cut) -> float:
        """Of an inexact prox or map, relatively; 0 if there is only rounding."""
        return verdicts.inexactness(self.units, cut, self._noise(cut))

    def opinion(self, steps: int, in_time: Callable[[], bool]) -> str | None:
        """That it is infeasible or unbounded, if `nearest` can show it in about so many steps."""
        if self._opinion is None:
            p0, _ = self.layout.split(self.layout.x0)
            self._opinion = Path(Layout(self.layout.problem, p0, None), 1e-6)
        path = self._opinion

        def goes_on() -> bool:
            return in_time() and path.n < steps and path.setting.newton_effort < 100 * steps

        path.in_time = goes_on
        while not path.ended and path.residual >= path.tol and goes_on():
            path.advance()
        return path.ended if path.ended in ("infeasible", "unbounded") else None

    def fork(self) -> Self:
        fork = copy.copy(self)
        fork._opinion = self._opinion and self._opinion.fork()
        return fork
