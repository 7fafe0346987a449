"""One run of the paper's experiment."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pdba import checks
from pdba.batch.origin import digest
from pdba.batch.outputs import shared
from pdba.checks import Array, Schedule
from pdba.imaging import arrays, exact
from pdba.imaging.experiment import Experiment
from pdba.imaging.inpainting import inpaint
from pdba.solvers.iteration import Iteration
from pdba.solvers.memories import Many
from pdba.solvers.options import make_scheme

PAPERS_TOL = 0.01
PUBLISHED_KNOWN_FRACTION = 0.8  # what the published residuals are divided by, at every κ


@dataclass(frozen=True, eq=False)
class Case:
    """`image` is the last iterate p; `curves` has a row for each sampled iteration."""

    image: Array = field(repr=False)
    iterations: int
    status: str
    curves: pd.DataFrame = field(repr=False)
    memory_active: float  # the fraction of steps that leant on a remembered halfspace
    sha256: str  # of the last iterate x = (p, v)
    at_the_papers_stop: dict[str, float] = field(repr=False)  # empty if it never came


class Run:
    """The paper's set-up and stopping rule, a few steps at a time."""

    def __init__(
        self, image: Any, missing: Any, *, memory: str | int, gamma: Schedule, mu: Schedule | None,
        relaxation: Schedule, tau: Schedule, tol: float, max_iter: int,
        reference: Array | None = None,
    ) -> None:  # fmt: skip
        gammas = checks.schedule(gamma, "gamma", "(0, inf)")
        mus = gammas if mu is None else checks.schedule(mu, "mu", "(0, inf)")
        self.tol, self.max_iter = (
            checks.number(tol, "tol", "[0, inf)"),
            checks.count(max_iter, "max_iter"),
        )
        self.experiment = Experiment(image, missing, lambda n: (gammas(n), mus(n)))
        self.truth, self.missing = arrays.to_unit(np.asarray(image)), np.asarray(missing) != 0
        self.reference = reference
        scheme = make_scheme(True, memory, relaxation, tau, self.experiment.x0.size)
        self.iteration = Iteration(scheme, self.experiment.start(isinstance(scheme.memory, Many)))
        self.seconds, self.steps_with_memory = 0.0, 0
        self.samples = [self._sample()]
        self.at_the_papers_stop: dict[str, float] = {}

    @property
    def status(self) -> str | None:
        """None while it runs."""
        if self.iteration.ended:
            return self.iteration.ended
        if self.iteration.steps_are_below(self.tol):
            return "small_steps"
        return "max_iter" if self.iteration.n >= self.max_iter else None

    @property
    def image(self) -> Array:
        return self.experiment.parts(self.iteration.vectors.x)[0].copy()

    def gap(self) -> float:
        parts = self.experiment.parts(self.iteration.vectors.x)
        return arrays.duality_gap(self.truth, self.missing, parts[0], parts[2:])

    def advance(self, steps: int) -> None:
        """Take up to `steps` more, and add a point to the curves."""
        end = self.iteration.n + steps
        while self.iteration.n < end and not self.status:
            began = time.perf_counter()
            self.iteration.advance()
            self.seconds += time.perf_counter() - began
            self.steps_with_memory += self.iteration.remembered > 0
            if not self.at_the_papers_stop and self.iteration.steps_are_below(PAPERS_TOL):
                self.at_the_papers_stop = self._sample()
        if self.samples[-1]["n"] != self.iteration.n:
            self.samples.append(self._sample())

    def _sample(self) -> dict[str, float]:
        """The paper's two curves are the SNR and its "bound", -‖x₀ - xₙ‖²."""
        vectors = self.iteration.vectors
        p = self.experiment.parts(vectors.x)[0]
        row = {"n": self.iteration.n, "seconds": self.seconds, "snr": arrays.snr(self.truth, p)}
        row["bound"] = 0.0 - vectors.G.item(0, 0)
        if self.reference is not None:
            row["distance"] = exact.norm(p - self.reference)
            row["gap"] = self.gap()
        return row


def run_case(
    image: Any,
    missing: Any,
    *,
    memory: str | int = "C1",
    gamma: Schedule = 0.01,
    mu: Schedule | None = None,
    relaxation: Schedule = 1.0,
    tau: Schedule = 0.5,
    tol: float = 0.01,
    max_iter: int = 20_000,
    sample: int = 100,
    reference: Array | None = None,
) -> Case:
    """The paper's set-up and stopping rule. `image` under the mask is used for the SNR alone.

    Curves are sampled every `sample` steps. With a `reference` solution they include the
    distance to it and the duality gap.
    """
    sample = checks.count(sample, "sample", least=1)
    run = Run(
        image, missing, memory=memory, gamma=gamma, mu=mu, relaxation=relaxation, tau=tau, tol=tol,
        max_iter=max_iter, reference=reference,
    )  # fmt: skip
    while not (status := run.status):
        run.advance(sample)
    n, sha256 = run.iteration.n, run.experiment.sha256(run.iteration.vectors.x)
    curves, active = pd.DataFrame(run.samples), run.steps_with_memory / max(n, 1)
    return Case(run.image, n, status, curves, active, sha256, run.at_the_papers_stop)


def reference_solution(truth: Array, missing: Array) -> Array:
    """The picture of least TV, certified to 1e-5. A grid finds it once for each mask."""

    def solve() -> Array:
        result = inpaint(truth, missing, tol=1e-5)
        if not result.converged:
            raise RuntimeError(f"the reference solution stopped at a gap of {result.gap:.1e}")
        return result.image

    return shared(digest([truth.shape, digest(truth.tobytes()), digest(missing.tobytes())]), solve)


def measures(truth: Array, missing: Array, p: Array) -> dict[str, float]:
    """The tables' columns: `tv` and `residual` as the tables have them, the others as the text."""
    misfit = exact.total(np.abs(truth - p)[~missing]) / truth.size
    return {
        "snr": arrays.snr(truth, p),
        "tv": exact.norm(arrays.gradient(p)),
        "true_tv": arrays.total_variation(p),
        "residual": misfit / PUBLISHED_KNOWN_FRACTION,
        "printed_residual": misfit / float(1 - missing.mean()),
    }


def summary(case: Case, truth: Array, missing: Array) -> dict[str, Any]:
    """A run's row in runs.csv."""
    last = case.curves.iloc[-1].drop(["n", "snr"])
    return {
        "iterations": case.iterations,
        "status": case.status,
        **measures(truth, missing, case.image),
        "memory_active": case.memory_active,
        **{str(name): float(value) for name, value in last.items()},
        **{f"stop_{name}": case.at_the_papers_stop.get(name) for name in ("n", "snr", "distance")},
        "mask_sha256": digest(np.asarray(missing, bool).tobytes()),
        "iterate_sha256": case.sha256,
    }
