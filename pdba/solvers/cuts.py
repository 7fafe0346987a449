"""Cuts beside the paper's: a sequential one, any cut in another norm, and a user's own."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pdba import checks
from pdba.checks import Array
from pdba.method.cut import Cut, Gaps, proximal_cut
from pdba.method.problem import Inclusion, Step
from pdba.solvers.problem import Layout
from pdba.solvers.step_sizes import Steps

CutFunction: TypeAlias = Callable[[Array], tuple[Array, float]]
CutAt: TypeAlias = Callable[[int, Array], Cut]


def sequential_cut(problem: Inclusion, x: Array, gamma: Step, mu: Step) -> Cut:
    """As `proximal_cut`, but b is found from La, not from Lp. That also saves a product."""
    J_A, J_B, L, L_star, _ = problem
    p, v = problem.split(x)
    L_star_v = L_star(v)
    a = J_A(p - gamma * L_star_v, gamma)
    La = L(a)
    b = J_B(La + mu * v, mu)
    gaps = Gaps(p - a, (p - a) / gamma, La - b, (La - b) / mu)

    pulled_back = L_star(gaps.b_star)
    squares, coupling = gaps.a @ gaps.a_star + gaps.b @ gaps.b_star, gaps.a @ pulled_back
    if coupling < -0.9 * squares:  # unless 4μ > γ‖L‖² it may barely separate; the paper's does
        return proximal_cut(problem, x, gamma, mu)
    s = np.concatenate([gaps.a_star + pulled_back, -gaps.b])
    return Cut(s, float(squares + coupling), gaps, (p, L_star_v, La, v), (gamma, mu))


def in_metric(cut_at: CutAt, scale: Array) -> CutAt:
    """The same cuts for the point scale * (p, v), whose plain norm is the weighted one."""

    def scaled_cut_at(n: int, x: Array) -> Cut:
        cut = cut_at(n, x / scale)
        return cut._replace(s=cut.s / scale)

    return scaled_cut_at


def weighted(layout: Layout, steps: Steps, weight: Array, sequential: bool) -> tuple[CutAt, Array]:
    """A problem's cuts for the point scale * (p, v) = (p, weight * v), and that scale."""
    cut = sequential_cut if sequential else proximal_cut

    def cut_at(n: int, x: Array) -> Cut:
        gamma, mu = steps(n)
        return cut(layout.inclusion, x, gamma, mu[0] if len(mu) == 1 else layout.per_entry(mu))

    scale = np.concatenate([np.ones(layout.primal_size), layout.per_entry(weight)])
    return (cut_at if (weight == 1).all() else in_metric(cut_at, scale)), scale


def own_cut(function: CutFunction, shape: tuple[int, ...]) -> CutAt:
    """The paper's generic schemes, with a user's function x -> (normal, violation)."""

    def cut_at(n: int, x: Array) -> Cut:
        answer = function(x.reshape(shape).copy())
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise TypeError("a cut function must return (normal, violation)")
        normal = checks.real_array(answer[0], "the cut's normal").flatten()
        violation = checks.number(answer[1], "the cut's violation", "(-inf, inf)")
        if normal.size != x.size:
            raise ValueError(f"the cut's normal has size {normal.size}, but x has {x.size}")
        return Cut(normal, violation) if violation > 0 else Cut(np.zeros_like(x), 0.0)

    return cut_at
