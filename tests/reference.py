"""The paper's Scheme 5 for inpainting, transcribed in plain NumPy. It shares no code with pdba."""

from itertools import combinations

import numpy as np


def grad(p):
    g = np.zeros((2, *p.shape))
    g[0, :, :-1] = p[:, 1:] - p[:, :-1]
    g[1, :-1] = p[1:] - p[:-1]
    return g


def grad_adjoint(g):
    p = np.zeros(g.shape[1:])
    p[:, 1:] += g[0, :, :-1]
    p[:, :-1] -= g[0, :, :-1]
    p[1:] += g[1, :-1]
    p[:-1] -= g[1, :-1]
    return p


def H(x, y):
    """The halfspace H(x, y), as (normal, offset)."""
    normal = x - y
    return normal, y @ normal


def project(x, halfspaces):
    """Scheme 3: search all the subsets."""
    u = np.array([normal for normal, _ in halfspaces])
    G = u @ u.T
    w = u @ x - [offset for _, offset in halfspaces]
    lengths = np.sqrt(np.diag(G))
    for size in range(1, len(u) + 1):
        for subset in map(list, combinations(range(len(u)), size)):
            block = G[np.ix_(subset, subset)]
            if np.linalg.det(block) <= 1e-13 * np.prod(np.diag(block)):
                continue
            nu = np.linalg.solve(block, w[subset])
            if (nu > 0).all() and (w - G[:, subset] @ nu <= 1e-11 * lengths).all():
                return x - nu @ u[subset]
    raise AssertionError("no subset gives the projection")


def iterates(image, missing, memory, gamma, mu, relaxation=1.0, tau=0.5):
    """Yields (p, x) for n = 1, 2, …"""
    known = ~missing[..., None]
    y = np.atleast_3d(image) * known
    x = x0 = np.concatenate([y, y, grad(y)], axis=None)
    before = None
    while True:
        (p,), (v1,), v2 = np.split(x.reshape(4, *y.shape), [1, 2])
        L_star_v = known * v1 + grad_adjoint(v2)
        a = np.clip(p - gamma * L_star_v, 0, 1)
        a_star = (p - a) / gamma - L_star_v
        b1 = y
        b1_star = (known * p - b1) / mu + v1
        z = grad(p) + mu * v2
        b2 = z * (1 - mu / np.maximum(np.sqrt((z**2).sum(axis=(0, 3), keepdims=True)), mu))
        b2_star = (grad(p) - b2) / mu + v2
        s_p = a_star + known * b1_star + grad_adjoint(b2_star)
        s = np.concatenate([s_p, b1 - known * a, b2 - grad(a)], axis=None)
        eta = (a * a_star).sum() + (b1 * b1_star).sum() + (b2 * b2_star).sum()
        half = x - relaxation * (x @ s - eta) / (s @ s) * s

        halfspaces = [H(x0, x), H(x, half)]
        if before and memory == "C1":
            halfspaces.append(H(*before))
        if before and memory == "C2":
            halfspaces.append(H(x0, before[0]))
        if before and memory == "C3":
            halfspaces.append(H(x0, tau * x + (1 - tau) * before[0]))
        before = x, half
        x = project(x0, halfspaces)
        yield x[: y.size].reshape(image.shape), x
