"""The problem of `model.paper_problem`, with a cut that gives the same bits on every machine.

With d = p - a, e₁ = L₁p - y and e₂ = L₂p - b₂, the paper's formulas reduce to

    s = (d/γ + (e₁ + L₂*e₂)/μ,  L₁d - e₁,  L₂d - e₂),    φ = ‖d‖²/γ + (‖e₁‖² + ‖e₂‖²)/μ.

x is laid out as (H, C, 4, W): for each row and channel, a line each of p, v₁ and the two halves of
v₂. So a sum over x has one accumulator for each column of the picture.
"""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pdba.checks import Array
from pdba.imaging import arrays, exact
from pdba.imaging.kernels import compiled
from pdba.method.cut import Cut
from pdba.method.vectors import PlainVectors, Vectors

P, DATA, ACROSS, DOWN = range(4)


def _gradient(p: Array) -> tuple[Array, Array]:
    """L₂p, across and down, for p laid out as (H, C, W)."""
    return np.diff(p, axis=2, append=p[..., -1:]), np.diff(p, axis=0, append=p[-1:])


def _gradient_adjoint(across: Array, down: Array) -> Array:
    """L₂*, for a field that is zero at the far edges."""
    return -(np.diff(across, axis=2, prepend=0.0) + np.diff(down, axis=0, prepend=0.0))


class Experiment:
    """`steps` gives γₙ and μₙ."""

    def __init__(
        self, image: Any, missing: Any, steps: Callable[[int], tuple[float, float]]
    ) -> None:
        pixels, mask = arrays.checked(image, missing)
        self.shape, self.steps = np.shape(image), steps
        self.y = np.ascontiguousarray(arrays.degrade(pixels, mask).transpose(0, 2, 1))
        self.known = 1.0 - mask[:, None]
        self.x0 = np.stack([self.y, self.y, *_gradient(self.y)], axis=2)

    def start(self, deep: bool) -> Vectors:
        """x₀, for the loop. The fused vectors hold one remembered normal, so are not for `deep`."""
        x0, kernels = self.x0.ravel(), compiled("experiment")
        if kernels is None:
            return PlainVectors(self.cut, x0, x0, partial(exact.dot, columns=self.shape[1]))
        fused = kernels.FusedVectors(self)
        return PlainVectors(fused.cut, x0, x0) if deep else fused

    def cut(self, n: int, x: Array) -> Cut:
        (gamma, mu), y, known = self.steps(n), self.y, self.known
        p, v_data, v_across, v_down = np.moveaxis(x.reshape(self.x0.shape), 2, 0)
        pull = known * v_data + _gradient_adjoint(v_across, v_down)
        d = p - np.clip(p - gamma * pull, 0.0, 1.0)
        e_data = known * p - y

        # b₂ is what is left of z = L₂p + μv₂ beyond its projection onto the balls of radius μ.
        p_across, p_down = _gradient(p)
        z_across, z_down = p_across + mu * v_across, p_down + mu * v_down
        z_squared = exact.along(z_across * z_across + z_down * z_down, axis=1)[:, None]
        shrink = mu / np.sqrt(np.maximum(z_squared, mu * mu))
        e_across, e_down = shrink * z_across - mu * v_across, shrink * z_down - mu * v_down

        d_across, d_down = _gradient(d)
        s_p = d * (1 / gamma) + (e_data + _gradient_adjoint(e_across, e_down)) * (1 / mu)
        s = np.stack([s_p, known * d - e_data, d_across - e_across, d_down - e_down], axis=2)
        e_squared, width = e_data * e_data + e_across * e_across + e_down * e_down, self.shape[1]
        return Cut(s.ravel(), exact.dot(d, d, width) / gamma + exact.total(e_squared, width) / mu)

    def sha256(self, x: Array) -> str:
        """Of `parts(x)` as little-endian float64. Adding zero makes -0.0 and 0.0 alike."""
        return hashlib.sha256((self.parts(x) + 0.0).astype("<f8").tobytes()).hexdigest()

    def parts(self, x: Array) -> Array:
        """A view of p, v₁, v₂ across and v₂ down, each shaped like the image that came in."""
        return x.reshape(self.x0.shape).transpose(2, 0, 3, 1).reshape(4, *self.shape)
