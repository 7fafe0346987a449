"""`iterate`: from a user's problem and options to the parts that the loop is fed."""

from typing import Any

import numpy as np

from pdba import checks
from pdba.checks import Schedule
from pdba.method.loop import BestApproximation, Fejer, Scheme
from pdba.method.memory import C2
from pdba.method.vectors import PlainVectors
from pdba.solvers import cuts
from pdba.solvers.memories import Restarting, Rule, depth, make_memory
from pdba.solvers.problem import Layout, OwnLayout, Problem
from pdba.solvers.scaling import units_of
from pdba.solvers.states import States
from pdba.solvers.step_sizes import default_steps, scheduled
from pdba.solvers.tuning import RELAXATION, SelfTuning

DEEP_UP_TO = 400  # the default memory is deep up to this many unknowns, and C1 beyond


def iterate(
    problem: Problem | cuts.CutFunction,
    p0: Any,
    v0: Any = None,
    *,
    method: str = "best",
    memory: str | int | Rule | None = None,
    gamma: Schedule | None = None,
    mu: Schedule | None = None,
    relaxation: Schedule | None = None,
    tau: Schedule = 0.5,
    sequential: bool | None = None,
    weight: float | None = None,
    restart: int | None = None,
) -> States:
    """An iterator of `State`s from x₀ on. `solve` explains the options."""
    best = checks.choice(method, "method", ["best", "fejer"]) == "best"
    if not isinstance(problem, Problem):
        if not callable(problem):
            raise TypeError(f"problem must be a pdba.Problem or a cut function, not {problem!r}")
        if sequential or weight is not None:
            raise ValueError("sequential and weight apply to a pdba.Problem, not to your own cut")
        own = OwnLayout(p0, v0)
        scheme = make_scheme(best, memory, relaxation, tau, own.x0.size, restart)
        start = PlainVectors(cuts.own_cut(problem, own.shape), own.x0, own.x0 if best else None)
        return States(scheme, start, own, np.ones(own.x0.size))

    layout = Layout(problem, p0, v0)
    if not best and gamma is None and mu is None and weight is None:
        relaxation = RELAXATION if relaxation is None else relaxation
        scheme = make_scheme(best, memory, relaxation, tau, layout.x0.size, restart)
        units = units_of(layout, scale_columns=not callable(memory))  # a rule's normals are in p
        sequential = sequential is None or bool(sequential)
        return SelfTuning(
            scheme, layout, units, layout.inclusion, layout.x0, units.step, sequential
        )

    scheme = make_scheme(best, memory, relaxation, tau, layout.x0.size, restart)
    norms, weight = layout.norms(), 1.0 if weight is None else weight
    weights = np.full(len(norms), checks.number(weight, "weight", "(0, inf)"))
    deep = best and 2 * depth(scheme.memory) > max(layout.x0.size, 6)
    steps = scheduled(gamma, mu, default_steps(norms, weights, deep))
    cut_at, scale = cuts.weighted(layout, steps, weights, bool(sequential))
    x0 = scale * layout.x0
    return States(scheme, PlainVectors(cut_at, x0, x0 if best else None), layout, scale)


def make_scheme(
    best: bool,
    memory: str | int | Rule | None,
    relaxation: Schedule | None,
    tau: Schedule,
    unknowns: int,
    restart: int | None = None,
) -> Scheme:
    if memory is None:
        memory = "C0" if not best else 2 * unknowns + 10 if unknowns <= DEEP_UP_TO else "C1"
    allowed = "(0, 1]" if best else "(0, 2)"
    lambdas = checks.schedule(1.0 if relaxation is None else relaxation, "relaxation", allowed)
    chosen = make_memory(memory, tau, unknowns)
    if restart is not None:
        chosen = Restarting(chosen, checks.count(restart, "restart", least=1))
    if not best and isinstance(chosen, C2 | Restarting):
        raise ValueError('C2, C3 and restart need the anchor of method="best"')
    return BestApproximation(chosen, lambdas) if best else Fejer(chosen, lambdas)
