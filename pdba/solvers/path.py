"""The solution nearest p₀ is the limit of the stages' solutions p(ε), as ε tends to 0.

Each stage divides ε by 10, and two stages give the limit by linear extrapolation. It stands when
two such limits agree and it solves the user's own problem: a linear program's path can rest for a
while on a wrong vertex.
"""

import copy
import math
from collections.abc import Callable
from typing import Any, Self, cast

import numpy as np
from numpy.linalg import norm

from pdba.checks import Array
from pdba.method.cut import Gaps
from pdba.solvers import verdicts
from pdba.solvers.cuts import sequential_cut
from pdba.solvers.problem import Layout
from pdba.solvers.stage import Setting, Stage
from pdba.solvers.tuning import LOOK

MARGIN = 20  # a stage is solved this much finer than tol, since its residual is not yet a distance
LEAST_DEPTH = 1e3  # the objective must outweigh the spring by this much before a limit can stand
UNBOUNDED = 1e13  # times the largest size in the data
MOST_STAGES = 45
NEWTON_STEPS = 100  # about what a stage takes; a large problem first waits as long as those would
SMALL = 600  # up to this many unknowns, Newton's method costs less than waiting does


class Path:
    """`residual` estimates the relative distance from `answer` to the nearest solution."""

    default_steps = 100_000

    def __init__(self, layout: Layout, tol: float) -> None:
        self.setting, self.layout, self.tol = Setting(layout), layout, tol
        self.in_time: Callable[[], bool] = lambda: True
        self.n, self.residual, self.answer = 0, math.inf, layout.x0
        self.ended: str | None = None
        self._depth, self._target, self._newton_helped, self._setbacks = 0, 1e-2, False, 0
        self._last: tuple[Array, Array] | None = None  # the last stage's solution, and its limit
        self._best, self._is_polished = math.inf, False
        self._begin_stage(layout.x0, 1.0)

    def _begin_stage(self, start: Array, share: float) -> None:
        self.stage = Stage(self.setting, start, self.setting.units.step * 10.0**self._depth, share)
        self._earlier, self._next_trouble = start, 2 * LOOK
        self._error = self.stage.error(self.stage.cut)

    def _try_newton(self) -> None:
        self._newton_helped = self.stage.try_newton(1e-3 * self.tol, self.in_time)
        self._error = self.stage.error(self.stage.cut)
        self._is_polished = self._newton_helped and self._error <= self._target

    def advance(self) -> None:
        stage = self.stage
        self.n += 1
        if stage.n == 0 and self._newton_helped and not self._is_polished:
            self._try_newton()
        if not self._is_polished:  # else a step could only add rounding
            stage.advance()
            if stage.n % LOOK and not stage.ended:
                return
        self._is_polished = False
        if stage.n % (10 * LOOK) == 0 or self.setting.is_inexact:
            stage.measure_noise()
        self._error = stage.error(stage.cut)
        if self._last is None:
            self.answer = stage.x
        if stage.ended not in (None, "solved"):
            self.ended = "infeasible" if stage.ended == "infeasible" else "stalled"
        elif self._error <= self._target or stage.ended:
            self._end_stage()
        elif stage.n >= self._next_trouble:
            self._next_trouble *= 2
            self._look_for_trouble()

    def _look_for_trouble(self) -> None:
        stage, small = self.stage, self.layout.x0.size <= SMALL
        stage.measure_noise()
        if stage.shows_infeasibility(self._earlier, stage.x):
            self.ended = "infeasible"
        elif small or self.setting.newton_costs_less_than(stage.n / NEWTON_STEPS):
            self._try_newton()
        self._earlier = stage.x

    def _end_stage(self) -> None:
        stage = self.stage
        stage.measure_noise()
        if not stage.objective_is_idle(self.tol):
            self._extrapolate()
            return
        p, v = stage.problem.split(stage.x)
        self.answer = np.append(p - cast(Gaps, stage.cut.gaps).a, np.zeros_like(v))
        floor, error = self.setting.residual(stage.cut, stage.noise), MARGIN * self._error
        self.residual, self._target = max(error, floor), max(self.tol, floor) / MARGIN / 1.01
        if self.residual >= self.tol and (error <= floor or stage.ended):
            self.ended = "stalled"

    def _judge(self, x: Array, step: float) -> tuple[Array, float, float]:
        """For the user's own problem at x: the cut's a, the residual beyond noise, the noise."""
        problem, units = self.layout.inclusion, self.setting.units
        cut = sequential_cut(problem, x, *units.steps(step))
        noise = verdicts.noise(self.layout, problem, units, cut)
        residual, floor = (
            self.setting.residual(cut, gaps) for gaps in (verdicts.beyond(cut, noise), noise)
        )
        return cut.points[0] - cast(Gaps, cut.gaps).a, residual, floor

    def _extrapolate(self) -> None:
        x, setting, split = self.stage.x, self.setting, self.stage.problem.split
        units = setting.units
        last_x, last_limit = self._last or (x, None)
        limit = x + (x - last_x) / 9
        (p, v), self._last = split(limit), (x, limit)
        moved = 1.0
        if last_limit is not None:
            moved = float(norm(p - split(last_limit)[0])) / setting.size(p)

        # A long step magnifies any gain left in the objective; a short one gives the answer.
        reach = float(norm((p - setting.p0) / units.columns)) / units.length
        depth, least_depth = 10.0**self._depth, LEAST_DEPTH * max(reach, 1.0)
        a, infeasible, floor = self._judge(limit, units.step / LEAST_DEPTH)
        unsolved = self._judge(limit, units.step * min(depth, least_depth))[1]
        progress = max(moved, infeasible, unsolved, MARGIN / 2 * self._error)
        residual = max(progress, floor, self.tol * (depth < least_depth))

        # Once rounding blurs the stages, a further one can only make the answer worse.
        blurred = residual >= self._best and self.stage.blur() > max(residual / 100, self.tol)
        self._setbacks = self._setbacks + 1 if blurred else 0
        if not blurred:
            self.answer, self.residual, self._best = np.append(a, v), residual, residual
        at_the_noise = progress <= floor and depth >= least_depth and residual >= self.tol
        if norm(p / units.columns) > UNBOUNDED * units.extent:
            self.ended = "unbounded"
        elif at_the_noise or self._setbacks > 2 or self._depth > MOST_STAGES:
            self.ended = "stalled"
        else:
            self._next_stage(x, last_x)

    def _next_stage(self, x: Array, last_x: Array) -> None:
        self._target = max(self.tol / MARGIN, min(1e-2, 3e-3 * self.residual))
        self._depth += 1
        (p, v), (last_p, last_v) = map(self.stage.problem.split, (x, last_x))
        runs_away = norm(p) > 5 * norm(last_p)  # like 1/ε, where otherwise it moves like ε
        ahead = p + (p - last_p) * (10 if runs_away else 0.1)
        share = min(self.stage.step / self.stage.usual_step, 1.0)
        self._begin_stage(np.append(ahead, v + (v - last_v) / 10), share)

    def row(self) -> dict[str, Any]:
        stage = self.stage
        return {
            "residual": self.residual,
            "step": stage.vectors.step,
            "epsilon": stage.epsilon,
            "stage_error": self._error,
        }

    def point(self) -> tuple[Any, list[Array]]:
        return self.layout.split(self.answer)

    def fork(self) -> Self:
        fork = copy.copy(self)
        fork.stage = self.stage.fork()
        return fork
