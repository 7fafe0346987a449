"""Test problems, each with its CVXPY twin."""

import warnings
from itertools import pairwise

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import isotonic_regression

import pdba
from pdba.functions import L1, Ball, Box, Hinge, Point, SquaredDistance, Zero


def optimum(objective, constraints=()):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    with warnings.catch_warnings(action="ignore"):  # it may stop just short of these tolerances
        return problem.solve(
            solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-11, tol_feas=1e-11
        )


def standard(kind, spread, scale):
    """Columns differ in size by up to 10**(2 spread), and all the data is times `scale`."""
    random = np.random.default_rng(7)
    rows, size = (300, 150) if kind == "hinge" else (120, 240)
    A = scale * random.standard_normal((rows, size)) * 10 ** random.uniform(-spread, spread, size)
    truth = random.standard_normal(size) * (random.random(size) < 0.06)
    D, x, constraints = np.diff(np.eye(size), axis=0), cp.Variable(size), []
    b = A @ truth + 0.1 * scale * random.standard_normal(rows)
    weight = 0.02 * np.abs(A.T @ b).max()
    fit = cp.sum_squares(A @ x - b) / 2 + weight * cp.norm1(x)
    if kind == "lasso":
        problem, objective = pdba.Problem(L1(weight), [(SquaredDistance(b), A)]), fit
    elif kind == "fused lasso":
        problem = pdba.Problem(L1(weight), [(SquaredDistance(b), A), (L1(2 * weight), D)])
        objective = fit + 2 * weight * cp.norm1(D @ x)
    elif kind == "basis pursuit":
        problem = pdba.Problem(L1(), [(Point(A @ truth), A)])
        objective, constraints = cp.norm1(x), [A @ x == A @ truth]
    elif kind == "tv":
        y = scale * (np.repeat(random.standard_normal(6), 40) + 0.3 * random.standard_normal(size))
        problem = pdba.Problem(SquaredDistance(y), [(L1(2 * scale), D)])
        objective = cp.sum_squares(x - y) / 2 + 2 * scale * cp.norm1(D @ x)
    else:
        signed = np.sign(b + b.std() * random.standard_normal(rows))[:, None] * A
        problem = pdba.Problem(SquaredDistance(), [(Hinge(), signed)])
        objective = cp.sum_squares(x) / 2 + cp.sum(cp.pos(1 - signed @ x))
    return problem, x, objective, constraints


KNOWN = ("equalities", "inequalities", "ball", "least squares", "lp", "lasso", "tv")


class CostOnBox:
    """<cost, x> on a box."""

    separable = True

    def __init__(self, cost, lower, upper):
        self.cost, self.lower, self.upper = cost, lower, upper

    def prox(self, x, step):
        return np.clip(x - step * self.cost, self.lower, self.upper)


def known(kind, size, seed=0, rows=1.0, objective=1.0, whole=1.0):
    """A sparse problem with many solutions, built backwards: (problem, p0, the nearest, its data).

    `rows`, `objective` and `whole` change the units of the constraints, the objective and p.
    """
    random, count = np.random.default_rng(seed), size // 3
    columns = random.integers(size, size=(count, 8))
    entries = random.standard_normal(columns.size), (np.arange(count).repeat(8), columns.ravel())
    A = sparse.csr_array(entries, shape=(count, size))
    p, push = random.uniform(0.2, 0.8, size), random.standard_normal(count) / 3
    side = random.choice([-1, 0, 0, 1], size)  # which unknowns sit on which face of the box
    on_box, outward = np.where(side == 0, p, side > 0), side * random.uniform(0.1, 1, size)
    data = {"A": A}
    if kind in ("equalities", "inequalities", "lp"):
        side[random.random(size) < 0.5] = 0
        p, outward = np.where(side == 0, p, on_box), outward * (side != 0)
        slack = random.uniform(0.1, 1, count) * (np.arange(count) % 2) * (kind == "inequalities")
        lower, upper, cost = A @ p, A @ p + slack, np.zeros(size)
        if kind == "inequalities":
            lower, push = np.full(count, -np.inf), np.abs(push) * (slack == 0)
        if kind == "lp":  # the cost holds half of those on the box, and the rest are free to leave
            held = random.random(size) < 0.5
            cost = A.T @ random.standard_normal(count) - outward * held
            outward = np.where(held, random.standard_normal(size) * (side != 0), outward)
        data |= {"lower": lower, "upper": upper, "cost": cost}
        f = CostOnBox(cost * objective, 0, whole) if kind == "lp" else Box(0, whole)
        g = Box(lower * rows * whole, upper * rows * whole)
    elif kind == "ball":
        outward, data["radius"], data["b"] = p / 2, np.linalg.norm(p), A @ p
        f, g = Ball(data["radius"] * whole), Point(A @ p * rows * whole)
    elif kind == "least squares":  # each row twice, with data that disagree
        noise, outward = random.standard_normal(count), 0 * p
        data["b"] = np.append(A @ p + noise, A @ p - noise)
        data["A"] = A = sparse.vstack([A, A], format="csr")
        push, rows = np.append(push, 0 * push), np.resize(rows, 2 * count)
        f, g = Zero(), SquaredDistance(data["b"] * rows * whole, objective / rows**2)
    elif kind == "lasso":  # each column twice
        half = size // 2
        B = sparse.vstack([A[:, :half], sparse.eye_array(half)], format="csr")
        signs = random.choice([-1, 0, 0, 1], half)
        slopes = np.where(signs, signs, random.uniform(-0.8, 0.8, half))
        v = np.append(push, -slopes - A[:, :half].T @ push)  # so that -B*v is a subgradient
        p, outward, push = np.tile(signs, 2) * p, np.tile(random.standard_normal(half), 2), 0 * v
        data["A"] = A = sparse.hstack([B, B], format="csr")
        data["b"], rows = A @ p - v, np.resize(rows, len(v))
        f, g = L1(objective * whole), SquaredDistance(data["b"] * rows * whole, objective / rows**2)
    else:  # every tenth sample is known, and any monotone way between two of them has the least TV
        pinned = np.arange(size) % 10 == 0
        pinned[-1], p0 = True, p + outward
        ends = np.flatnonzero(pinned)
        for i, j in pairwise(ends):
            fitted = (
                isotonic_regression(p0[i + 1 : j], increasing=p[j] > p[i]).x if j > i + 1 else []
            )
            p[i + 1 : j] = np.clip(fitted, *sorted([p[i], p[j]]))
        data["A"] = A = sparse.eye_array(size - 1, size, k=1) - sparse.eye_array(size - 1, size)
        data["pinned"], data["b"], outward, push = pinned, p[pinned], p0 - p, np.zeros(size - 1)
        rows = np.resize(rows, size - 1)
        f = Box(np.where(pinned, p * whole, -np.inf), np.where(pinned, p * whole, np.inf))
        g = L1(objective / rows)
    scaled = sparse.diags_array(np.resize(rows, A.shape[0])) @ A
    return pdba.Problem(f, [(g, scaled)]), (p + outward + A.T @ push) * whole, p * whole, data


def raw_features(kind, seed=0):
    """(problem, p0, the solution by CVXPY), on correlated features from 0.001 to 10,000 in size."""
    random, w = np.random.default_rng(seed), cp.Variable(12)
    sizes = np.geomspace(1e-3, 1e4, 12)
    even = (
        3
        + random.standard_normal((300, 4)) @ random.standard_normal((4, 12))
        + random.standard_normal((300, 12)) / 3
    )
    y = even @ random.standard_normal(12) + random.standard_normal(300)
    if kind == "raw lasso":
        problem = pdba.Problem(L1(0.5), [(SquaredDistance(y), even * sizes)])
        optimum(cp.sum_squares(even @ w - y) / 2 + 0.5 * cp.norm1(w / sizes))
    else:
        signed = np.sign(y - np.median(y))[:, None] * even
        problem = pdba.Problem(SquaredDistance(), [(Hinge(), signed * sizes)])
        optimum(cp.sum_squares(w / sizes) / 2 + cp.sum(cp.pos(1 - signed @ w)))
    return problem, np.zeros(12), w.value / sizes


def correlation(size=30):
    """(problem, a symmetric matrix, the correlation matrix nearest to it), built backwards."""
    random = np.random.default_rng(0)
    factor = random.standard_normal((size, size // 2))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    null = null_space(factor.T) * random.uniform(0.3, 1, size - size // 2)

    def onto_semidefinite(x, step):
        values, axes = np.linalg.eigh((x + x.T) / 2)
        return (axes * values.clip(0)) @ axes.T

    diagonal = sparse.eye_array(size * size, format="csr")[:: size + 1]
    start = factor @ factor.T - null @ null.T + np.diag(random.standard_normal(size))
    return pdba.Problem(onto_semidefinite, [(Point(1.0), diagonal)]), start, factor @ factor.T


def badly_scaled(seed):
    """A small problem that has a solution: (problem, p0, a judge of any p).

    Its rows, columns and objective are all in uneven units. CVXPY solves it in even ones. The judge
    gives the worst violation of a row on its own scale, and the excess of the objective.
    """
    random = np.random.default_rng(seed)
    size, kind = random.integers(3, 12), ("constraints", "lp", "qp")[seed % 3]
    A = random.standard_normal((size - 1, size)) * (random.random((size - 1, size)) < 0.7)
    A[:, 0] += ~A.any(axis=1)
    middle, width = A @ random.uniform(0.2, 0.8, size), random.choice([0, 0.3], size - 1)
    cost, y = random.standard_normal(size) * (kind != "constraints"), cp.Variable(size)
    rows, columns = 10 ** random.uniform(-6, 6, size - 1), 10 ** random.uniform(-2, 2, size)
    weight, unit = 10 ** random.uniform(-6, 6), columns * 10 ** random.uniform(-4, 4)

    terms = [(Box(rows * (middle - width), rows * (middle + width)), rows[:, None] * A / unit)]
    objective = cost @ y
    if kind == "qp":
        terms.append((SquaredDistance(cost, weight), np.diag(1 / unit)))
        objective = cp.sum_squares(y - cost) / 2
    f = CostOnBox(weight * cost / unit, 0, unit) if kind == "lp" else Box(0, unit)
    least = optimum(objective, [y >= 0, y <= 1, cp.abs(A @ y - middle) <= width])

    def judge(p):
        y.value = p / unit
        outside = np.append(np.abs(A @ y.value - middle) - width, np.abs(y.value - 0.5) - 0.5)
        return outside.max(), objective.value - least

    return pdba.Problem(f, terms), unit * random.uniform(-1, 2, size), judge
