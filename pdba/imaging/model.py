"""The paper's inpainting problem, built from generic parts: slow, and easy to read.

    minimise  box(p) + [L₁p = y] + TV(L₂p),   from x₀ = (y, L₁y, L₂y)

y is the observed picture. L₁ sets the missing pixels to zero, and L₂ takes differences between
neighbours. Pictures are laid out in planes, (C, H, W).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pdba.checks import Array
from pdba.functions import L21, Box, Point
from pdba.imaging import arrays
from pdba.solvers.problem import Problem


def observed_planes(image: ArrayLike, missing: ArrayLike) -> tuple[Array, Array]:
    """Remove the missing pixels from a picture, and put its channels first.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        Floats in [0, 1], or unsigned integers.
    missing : array_like, shape (H, W)
        True or non-zero where a pixel is missing.

    Returns
    -------
    y : ndarray, shape (C, H, W)
        The picture in [0, 1], with zero at the missing pixels.
    known : ndarray, shape (H, W)
        1 at the known pixels, and 0 elsewhere.

    Examples
    --------
    >>> from pdba.imaging.model import observed_planes
    >>> observed_planes([[0.2, 0.5]], [[False, True]])
    (array([[[0.2, 0. ]]]), array([[1., 0.]]))
    """
    pixels, mask = arrays.checked(image, missing)
    y = arrays.degrade(pixels, mask).transpose(2, 0, 1).copy()
    return y, 1.0 - mask


def gradient_matrix(channels: int, height: int, width: int) -> sparse.csr_array:
    """Build L₂, the matrix of forward differences, which are zero at the far edges.

    Parameters
    ----------
    channels, height, width : int
        The shape of the pictures that it acts on, once they are flattened.

    Returns
    -------
    scipy.sparse.csr_array
        Its first half gives the differences across, and its second half those down.

    Examples
    --------
    >>> from pdba.imaging.model import gradient_matrix
    >>> gradient_matrix(1, 2, 2) @ [0, 1, 5, 7]
    array([1., 0., 2., 0., 5., 6., 0., 0.])
    """

    def difference(size: int) -> sparse.dia_array:
        ones = np.ones(size - 1)
        return sparse.diags_array([np.append(-ones, 0), ones], offsets=[0, 1], shape=(size, size))

    across = sparse.kron(sparse.eye_array(channels * height), difference(width))
    down_in_a_plane = sparse.kron(difference(height), sparse.eye_array(width))
    down = sparse.kron(sparse.eye_array(channels), down_in_a_plane)
    return sparse.vstack([across, down], format="csr")


def paper_problem(
    image: ArrayLike, missing: ArrayLike, *, one_root: bool = False
) -> tuple[Problem, Array, list[Array]]:
    """State the paper's problem and starting point, as arguments for `pdba.solve`.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        Floats in [0, 1], or unsigned integers.
    missing : array_like, shape (H, W)
        True or non-zero where a pixel is missing.
    one_root : bool, default False
        Whether to take TV as the paper prints it, with a single square root over the whole
        picture. By default there is one at each pixel, which agrees with the paper's tables.

    Returns
    -------
    problem : pdba.Problem
    p0 : ndarray, shape (C, H, W)
        The observed picture y.
    v0 : list of ndarray
        L₁y and L₂y.

    Examples
    --------
    >>> import pdba
    >>> from pdba.imaging.model import paper_problem
    >>> problem, p0, v0 = paper_problem([[0.5, 0.0, 0.5]], [[False, True, False]])
    >>> pdba.solve(problem, p0, v0).p.round(3)
    array([[[0.5, 0.5, 0.5]]])
    """
    y, known = observed_planes(image, missing)
    flat = y.ravel()
    L1 = sparse.diags_array(np.broadcast_to(known, y.shape).ravel())
    L2 = gradient_matrix(*y.shape)
    tv = L21(rows=2 * y.size if one_root else 2 * len(y))
    problem = Problem(Box(0, 1), [(Point(flat), L1), (tv, L2)])
    return problem, y, [L1 @ flat, L2 @ flat]
