"""Checks behind a verdict, none of which depends on the units of a row or of the objective."""

import math
from typing import cast

import numpy as np
from numpy.linalg import norm

from pdba.checks import Array
from pdba.method.cut import Cut, Gaps
from pdba.method.problem import Inclusion, Linear, Resolvent, Step
from pdba.method.projection import ROUNDING
from pdba.solvers.problem import Layout
from pdba.solvers.scaling import TINY, Units, probing

SMALL_TERMS = 1e-3  # a row whose terms all vanish is judged as if they were this much of the usual
FAR = 1e6  # times the size of p: if no feasible point is nearer than this, there is none
LONG = 1e12  # times the step: a prox then goes to its function's minimum


def worst_row(gap: Array, squared: Linear, vector: Array, unit: Array, size: float) -> float:
    """The largest gap in the rows of L `vector`, each against the size of its own terms.

    `squared` is L with its entries squared, and `size` the usual length of `vector` / `unit`.
    """
    least = SMALL_TERMS * unit * size / math.sqrt(max(vector.size, 1))
    terms = np.sqrt(squared(vector**2 + least**2))
    return float(np.max(np.abs(gap[terms > 0]) / terms[terms > 0], initial=0.0))


def arguments(cut: Cut) -> tuple[Array, Array]:
    """Where the cut evaluated its two resolvents."""
    (p, L_star_v, image, v), (gamma, mu) = cut.points, cut.steps
    return p - gamma * L_star_v, image + mu * v


def noise(layout: Layout, problem: Inclusion, units: Units, cut: Cut) -> Gaps:
    """How much of each of the cut's gaps may come from rounding, or from an inexact prox or map.

    An exact resolvent has J_γ(z) = J_tγ(tz + (1 - t) J_γ(z)), and an exact map has L(tp) = tLp.
    """
    (p, L_star_v, _, v), (gamma, mu), (y, z), t = cut.points, cut.steps, arguments(cut), 0.37
    squared, squared_adjoint = layout.squared()

    def errors(
        J: Resolvent, z: Array, step: Step, terms: Array, of_map: Array, unit: Array
    ) -> Array:
        value = J(z.copy(), step)
        rounding = ROUNDING * (np.abs(z) + np.abs(value) + terms)
        measured = np.abs(J(t * z + (1 - t) * value, t * step) - value) + np.abs(of_map)
        inexact = np.where(measured > 10 * rounding, measured, 0.0)
        usual = unit * norm(inexact / unit) / math.sqrt(max(z.size, 1))  # one sample can be lucky
        return rounding + 6 * np.maximum(inexact, usual)

    of_L, of_L_star = problem.L(t * p) / t - problem.L(p), problem.L_star(t * v) / t - L_star_v
    terms_of_y = np.abs(p) + gamma * np.sqrt(squared_adjoint(v**2))
    a = errors(problem.J_A, y, gamma, terms_of_y, gamma * of_L_star, units.columns)
    b = errors(problem.J_B, z, mu, np.sqrt(squared(p**2)), of_L, 1 / units.rows)
    return Gaps(a, a / gamma, b, b / mu)


def inexactness(units: Units, cut: Cut, noise: Gaps) -> float:
    """The relative size of the noise if it is more than float64 leaves, and otherwise 0."""
    y, z = arguments(cut)
    size = norm(y / units.columns) + norm(z * units.rows) + norm(cut.points[0] / units.columns)
    level = float((norm(noise.a / units.columns) + norm(noise.b * units.rows)) / (size or 1))
    return level if level > 1e-11 else 0.0


def beyond(cut: Cut, noise: Gaps) -> Gaps:
    """What is left of the cut's gaps."""
    pairs = zip(cast(Gaps, cut.gaps), noise, strict=True)
    return Gaps(*(np.maximum(np.abs(gap) - level, 0.0) for gap, level in pairs))


def pull_of_the_objective(
    problem: Inclusion, units: Units, y: Array, z: Array, gamma: Step, mu: Step
) -> float:
    """How far the resolvents at y and z move if the steps are far longer. Constraints do not."""
    with probing():
        of_f = problem.J_A(y.copy(), LONG * gamma) - problem.J_A(y.copy(), gamma)
        of_g = problem.J_B(z.copy(), LONG * mu) - problem.J_B(z.copy(), mu)
        return float(max(norm(of_f / units.columns), norm(of_g * units.rows)))
    return math.inf


def is_infeasible(layout: Layout, units: Units, p: Array, drift: Array) -> bool:
    """Whether `drift`, the way in which v is running off, separates L(dom f) from dom g.

    Go far that way from p, and project back onto the two domains. The two normals make a cut that
    holds for every feasible point. If they cancel, that cut is very far away: Farkas's lemma.
    """
    size, length = max(float(norm(p / units.columns)), units.length), norm(drift / units.rows)
    problem, (gamma, mu) = layout.inclusion, units.steps(TINY * units.step)
    push = size * (1e3 if layout.coupled() else LONG)  # a prox that iterates may not end so far out
    with probing():
        for _ in range(3):  # from the point just found, the normals cancel better
            Lp = problem.L(p)
            z = Lp + drift / units.rows**2 * (push / (length or math.inf))
            b = problem.J_B(z.copy(), mu)
            b_star = (z - b) * units.rows**2
            y = p - units.columns**2 * problem.L_star(b_star)
            a = problem.J_A(y.copy(), gamma)
            a_star = (y - a) / units.columns**2
            normal = units.columns * (a_star + problem.L_star(b_star))
            violation, pushed = a_star @ (p - a) + b_star @ (Lp - b), norm(b_star / units.rows)
            is_clear = pushed > 1e-3 * push and violation > 1e-9 * size * pushed
            if is_clear and violation > FAR * size * norm(normal):
                return True
            if norm((a - p) / units.columns) > 10 * size:  # dom f is unbounded that way
                break
            p = a
    return False
