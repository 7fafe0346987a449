"""One stage of the path: 0 ∈ Ap + L*BLp + ε(p - p₀), by the self-tuning Fejér scheme."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np
from numpy.linalg import norm

from pdba.checks import Array
from pdba.method.cut import Cut, Gaps
from pdba.method.loop import Fejer, Iterate
from pdba.method.memory import Memory
from pdba.method.problem import Inclusion, Step
from pdba.solvers import verdicts
from pdba.solvers.iteration import Iteration
from pdba.solvers.newton import OVERHEAD, Newton
from pdba.solvers.problem import Layout
from pdba.solvers.scaling import units_of
from pdba.solvers.tuning import RELAXATION, SelfTuning

GAMMA_EPSILON = 0.1  # with γε held near this, every stage is equally well conditioned
LINGER = 150  # steps
NEAR_ZERO = 1e-5  # a solution shorter than this share of p₀ is measured against that much


class Setting:
    """What the stages of a problem share, and the measures of accuracy, all relative to p."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.units, self.squared = layout, units_of(layout), layout.squared()[0]
        self.is_inexact = False  # whether a prox or a map has been seen to be
        self.p0 = layout.x0[: layout.primal_size]

    @cached_property
    def newton(self) -> Newton | None:
        return Newton.of(self.layout, self.units)

    def newton_costs_less_than(self, steps: float) -> bool:
        """For one of its steps. Even asking costs a copy of L, so a small budget does not ask."""
        return steps > OVERHEAD and self.newton is not None and steps > self.newton.cost

    @property
    def newton_effort(self) -> float:
        """So far, in steps of the loop."""
        newton = vars(self).get("newton")
        return newton.steps * newton.cost if newton else 0.0

    def size(self, p: Array) -> float:
        return max(float(norm(p)), NEAR_ZERO * (float(norm(self.p0)) or self.units.length))

    def infeasibility(self, cut: Cut, gap: Array) -> float:
        """Of the rows together, and of the worst on its own scale."""
        a, columns = cut.points[0] - cast(Gaps, cut.gaps).a, self.units.columns
        size = max(float(norm(a / columns)), NEAR_ZERO * self.units.length)
        worst = verdicts.worst_row(gap, self.squared, a, columns, size)
        return max(float(norm(gap * self.units.rows)) / size, worst)

    def residual(self, cut: Cut, gaps: Gaps) -> float:
        return max(float(norm(gaps.a)) / self.size(cut.points[0]), self.infeasibility(cut, gaps.b))


class Stage(SelfTuning):
    """It starts with a `share` of the usual step: that which served the last stage."""

    def __init__(self, setting: Setting, start: Array, usual_step: float, share: float) -> None:
        self.setting, self.epsilon = setting, GAMMA_EPSILON / usual_step
        problem = setting.layout.inclusion._replace(J_A=_with_spring(setting, self.epsilon))
        scheme = Fejer(Memory(), lambda n: RELAXATION)
        super().__init__(scheme, setting.layout, setting.units, problem, start, share * usual_step)
        self.usual_step = usual_step
        self.measure_noise()

    def _enter(self, loop: Iterator[Iterate]) -> None:
        Iteration._enter(self, loop)  # without the residual of `solve`, a tenth of each step

    @property
    def x(self) -> Array:
        return self.vectors.x / self.scale

    def measure_noise(self) -> None:
        self.noise = verdicts.noise(self.layout, self.problem, self.units, self.cut)
        self.setting.is_inexact |= verdicts.inexactness(self.units, self.cut, self.noise) > 0

    def error(self, cut: Cut) -> float:
        """Beyond the noise. Strong monotonicity turns stationarity, over ε, into a distance."""

        def measure(gaps: Gaps) -> float:
            distance = np.maximum(np.abs(gaps.a), np.abs(gaps.a_star) / self.epsilon)
            return self.setting.residual(cut, gaps._replace(a=distance))

        if not self.setting.is_inexact:
            return measure(verdicts.beyond(cut, self.noise))
        # That noise is only an estimate, and lingering in it still gains some digits.
        error = measure(cast(Gaps, cut.gaps))
        return 0.0 if self.n >= LINGER and error < 2 * measure(self.noise) else error

    def blur(self) -> float:
        """How far rounding can move p along the solutions, where only the spring holds it."""
        return float(norm(self.noise.a_star)) / self.epsilon / self.setting.size(self.cut.points[0])

    def objective_is_idle(self, tol: float) -> bool:
        """Then only constraints act here, and p(ε) is the same for every ε."""
        (y, z), (gamma, mu) = verdicts.arguments(self.cut), self.cut.steps
        y, gamma = _folded(y, gamma, self.epsilon, self.setting.p0)
        pull = verdicts.pull_of_the_objective(self.layout.inclusion, self.units, y, z, gamma, mu)
        return pull <= 1e-3 * tol * self.setting.size(self.cut.points[0] / self.units.columns)

    def shows_infeasibility(self, earlier: Array, later: Array) -> bool:
        (p, v), (_, earlier_v) = self.problem.split(later), self.problem.split(earlier)
        return verdicts.is_infeasible(self.layout, self.units, p, v - earlier_v)

    def try_newton(self, enough: float, in_time: Callable[[], bool]) -> bool:
        """Restart from the best of its proposals, if that is better than x."""
        if self.setting.is_inexact or (newton := self.setting.newton) is None:
            return False
        least, best, earlier = self.error(self.cut), None, self.x
        with np.errstate(all="ignore"), suppress(RuntimeError, ValueError):  # a singular system
            for proposal in newton.proposals(earlier, self.epsilon, in_time):
                if (error := self.error(self.vectors.cut_at(0, proposal * self.scale))) < least:
                    least, best = error, proposal
                if self.shows_infeasibility(earlier, proposal):
                    self.ended = "infeasible"
                if least < enough or self.ended:
                    break
                earlier = proposal
        if best is not None and not self.ended:
            self.jump(best)
        return best is not None


def _folded(x: Array, gamma: Step, epsilon: float, p0: Array) -> tuple[Array, Step]:
    """The resolvent of A + ε(Id - p₀) at x is that of A, at this point and with this step."""
    shrink = 1 / (1 + gamma * epsilon)
    return p0 + shrink * (x - p0), shrink * gamma


def _with_spring(setting: Setting, epsilon: float) -> Callable[[Array, Step], Array]:
    problem: Inclusion = setting.layout.inclusion
    return lambda x, gamma: problem.J_A(*_folded(x, gamma, epsilon, setting.p0))
