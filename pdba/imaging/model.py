"""The paper's inpainting problem, built from generic parts: slow, and easy to read.

    minimise  box(p) + [L₁p = y] + TV(L₂p),   from x₀ = (y, L₁y, L₂y)

Images are laid out in planes, (C, H, W).
"""

from typing import Any

import numpy as np
from scipy import sparse

from pdba.checks import Array
from pdba.functions import L21, Box, Point
from pdba.imaging import arrays
from pdba.solvers.problem import Problem


def observed_planes(image: Any, missing: Any) -> tuple[Array, Array]:
    """y as (C, H, W), and an (H, W) array that is 1 at the known pixels."""
    pixels, mask = arrays.checked(image, missing)
    return np.ascontiguousarray(np.moveaxis(arrays.degrade(pixels, mask), 2, 0)), 1.0 - mask


def gradient_matrix(channels: int, height: int, width: int) -> Any:
    """L₂: forward differences across, then down, with zero at the far edge."""

    def difference(size: int) -> Any:
        ones = np.ones(size - 1)
        return sparse.diags_array([np.append(-ones, 0), ones], offsets=[0, 1], shape=(size, size))

    across = sparse.kron(sparse.eye_array(channels * height), difference(width))
    down = sparse.kron(difference(height), sparse.eye_array(width))
    return sparse.vstack([across, sparse.kron(sparse.eye_array(channels), down)], format="csr")


def paper_problem(
    image: Any, missing: Any, *, one_root: bool = False
) -> tuple[Problem, Array, list[Array]]:
    """(problem, p0, v0). `one_root` takes TV as printed: a single square root over the image."""
    y, known = observed_planes(image, missing)
    L1 = sparse.diags_array(np.broadcast_to(known, y.shape).ravel())
    L2 = gradient_matrix(*y.shape)
    tv = L21(rows=2 * y.size if one_root else 2 * len(y))
    problem = Problem(Box(0, 1), [(Point(y.ravel()), L1), (tv, L2)])
    return problem, y, [L1 @ y.ravel(), L2 @ y.ravel()]
