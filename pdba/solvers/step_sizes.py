"""The steps γ and μ: the user's schedules, with defaults for what is left out."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pdba import checks
from pdba.checks import Array, Schedule

Steps: TypeAlias = Callable[[int], tuple[float, Array]]  # n -> γ, and a μ for each term


def default_steps(norms: Array, weight: Array, deep: bool) -> tuple[float, Array]:
    """γ = 1/‖L‖ and μ = ‖L‖, for the problem rescaled by the weights.

    Then γ Σ ‖L_k‖²/μ_k = 1, a quarter of what the sequential cut allows. Deep memory takes longer
    steps: they cost a little on polyhedral problems, and cut far closer to Z on smooth ones.
    """
    gamma = 1 / float(np.linalg.norm(norms / weight) or 1.0)
    mu = weight**2 / gamma
    return (100 * gamma, 10 * mu) if deep else (gamma, mu)


def scheduled(gamma: Schedule | None, mu: Schedule | None, default: tuple[float, Array]) -> Steps:
    """With one step given, the other keeps the default ratio μ/γ."""
    gamma_at = None if gamma is None else checks.schedule(gamma, "gamma", "(0, inf)")
    mu_at = None if mu is None else checks.schedule(mu, "mu", "(0, inf)")
    usual_gamma, usual_mu = default

    def steps(n: int) -> tuple[float, Array]:
        if mu_at is None:
            gamma_n = gamma_at(n) if gamma_at else usual_gamma
            return gamma_n, usual_mu * (gamma_n / usual_gamma)
        mu_n = mu_at(n)
        stretch = mu_n / usual_mu.min() if usual_mu.size else 1.0
        return gamma_at(n) if gamma_at else usual_gamma * stretch, np.full(usual_mu.size, mu_n)

    return steps
