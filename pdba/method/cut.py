"""Scheme 4: a halfspace Hₙ = {h : <h, s> ≤ η} that contains Z and leaves xₙ out.

Any (a, a*) in the graph of A and (b, b*) in that of B give one, by monotonicity:

    s = (a* + L*b*, b - La),    η = <a, a*> + <b, b*>.

In place of η we keep φ = <xₙ, s> - η, by which xₙ violates the cut. That difference cancels near
the solution, but it equals a sum of squares, which does not.
"""

from typing import NamedTuple

import numpy as np

from pdba.method.problem import Inclusion, Step


class Gaps(NamedTuple):
    """How far (p, -L*v) is from (a, a*), and (Lp, v) from (b, b*). They vanish exactly on Z."""

    a: np.ndarray  # p - a
    a_star: np.ndarray  # a* + L*v
    b: np.ndarray  # Lp - b
    b_star: np.ndarray  # b* - v


class Cut(NamedTuple):
    s: np.ndarray
    phi: float
    # For a stopping rule: the gaps, the p, L*v, Lp and v that they are measured from, γ and μ.
    gaps: Gaps | None = None
    points: tuple[np.ndarray, ...] = ()
    steps: tuple[Step, ...] = ()


def proximal_cut(problem: Inclusion, x: np.ndarray, gamma: Step, mu: Step) -> Cut:
    J_A, J_B, L, L_star, _ = problem
    p, v = problem.split(x)
    Lp = L(p)
    L_star_v = L_star(v)

    a = J_A(p - gamma * L_star_v, gamma)  # and a* = (p - a)/γ - L*v
    b = J_B(Lp + mu * v, mu)  # and b* = (Lp - b)/μ + v
    gaps = Gaps(p - a, (p - a) / gamma, Lp - b, (Lp - b) / mu)

    s = np.concatenate([gaps.a_star + L_star(gaps.b_star), b - L(a)])
    phi = gaps.a @ gaps.a_star + gaps.b @ gaps.b_star
    return Cut(s, float(phi), gaps, (p, L_star_v, Lp, v), (gamma, mu))
