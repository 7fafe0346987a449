"""The inclusion 0 ∈ Ap + L*BLp. With A = ∂f and B = ∂g, it is min f(p) + g(Lp).

The method works on x = (p, v), and seeks a point of the Kuhn-Tucker set

    Z = {(p, v) : -L*v ∈ Ap, v ∈ BLp}.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

Step: TypeAlias = float | np.ndarray  # one number, or one for each entry
Resolvent: TypeAlias = Callable[[np.ndarray, Step], np.ndarray]  # (x, γ) ↦ (Id + γA)⁻¹x
Linear: TypeAlias = Callable[[np.ndarray], np.ndarray]


class Inclusion(NamedTuple):
    """A and B are known by their resolvents alone. That of ∂f is the prox of f (Theorem 4)."""

    J_A: Resolvent
    J_B: Resolvent
    L: Linear
    L_star: Linear
    primal_size: int

    def split(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return x[: self.primal_size], x[self.primal_size :]


# Scheme 5 has blocks p₁ … p_M and v₁ … v_K. It is Scheme 4 on the blocks laid end to end, with
# the resolvents and maps below.


def blockwise(resolvents: Sequence[Resolvent], blocks: Sequence[slice]) -> Resolvent:
    """The resolvent of A₁ × … × A_M: each acts on its own block."""

    def J(x: np.ndarray, step: Step) -> np.ndarray:
        result = np.empty_like(x)
        for J_i, i in zip(resolvents, blocks, strict=True):
            result[i] = J_i(x[i], step[i] if isinstance(step, np.ndarray) else step)
        return result

    return J


def block_matrix(
    maps: Mapping[tuple[int, int], Linear], rows: Sequence[slice], columns: Sequence[slice]
) -> Linear:
    """(Lp)_k = Σᵢ L_ik pᵢ, where L_ik is maps[k, i], or zero if that is absent."""

    def L(p: np.ndarray) -> np.ndarray:
        result = np.zeros(rows[-1].stop if rows else 0)
        for (k, i), L_ik in maps.items():
            result[rows[k]] += L_ik(p[columns[i]])
        return result

    return L
