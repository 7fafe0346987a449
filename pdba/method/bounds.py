"""What the paper proves about the distance from xₙ to x̄ = P_Z(x₀)."""

import numpy as np


def distance2(x: np.ndarray, y: np.ndarray) -> float:
    """‖x - y‖²."""
    return float((x - y) @ (x - y))


def attraction_ball(x0: np.ndarray, solution: np.ndarray) -> tuple[np.ndarray, float]:
    """Proposition 6 (i): no iterate leaves the ball with this centre and radius."""
    return (x0 + solution) / 2, float(np.sqrt(distance2(x0, solution))) / 2


def error_bound(x0: np.ndarray, x: np.ndarray, solution: np.ndarray) -> float:
    """Proposition 6 (ii) and (iii): ‖xₙ - x̄‖² ≤ bₙ, and bₙ never rises."""
    return distance2(x0, solution) - distance2(x0, x)


def gain(x: np.ndarray, q: np.ndarray) -> float:
    """Proposition 7: bₙ is lower by at least this than at qₙ, where C0 would have gone."""
    return distance2(x, q)
