"""The verdicts of `solve`, checked before they are given.

Its residual is a norm, in which a large row can hide the small ones. And on a badly scaled problem
its cuts can lose their common point, or its iterates run off, although there is a solution.
"""

import copy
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
        (p, _, _, v), gaps, (squared, squared_adjoint) = (
            cut.points,
            verdicts.beyond(cut, self._noise(cut)),
            self.layout.squared(),
        )
        size = max(float(norm(p / columns)), usual_size / columns.max())
        of_f = verdicts.worst_row(gaps.a, lambda squares: squares, p, columns, size)
        of_g = verdicts.worst_row(gaps.b, squared, p, columns, size)
        if max(of_f, of_g) > ROW_MARGIN * tol:
            return False
        dual_size = float(norm(v / rows)) / verdicts.SMALL_TERMS**0.5
        if verdicts.worst_row(gaps.a_star, squared_adjoint, v, rows, dual_size) <= ROW_MARGIN * tol:
            return True
        # Where v tends to zero it has no scale. Then p must minimise each term by itself.
        gamma, mu = (step / verdicts.LONG**0.5 for step in cut.steps)
        pull = verdicts.pull_of_the_objective(problem, self.units, p, problem.L(p), gamma, mu)
        return pull <= verdicts.LONG**0.25 * tol * size

    def noise_level(self, cut: Cut) -> float:
        """Of an inexact prox or map, relatively; 0 if there is only rounding."""
        return verdicts.inexactness(self.units, cut, self._noise(cut))

    def opinion(self, steps: int, in_time: Callable[[], bool]) -> str | None:
        """That it is infeasible or unbounded, if `nearest` can show it in about so many steps."""
        layout = Layout(self.layout.problem, self.layout.split(self.layout.x0)[0], None)
        path = self._opinion = self._opinion or Path(layout, 1e-6)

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
