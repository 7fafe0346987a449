"""The loop, taken a step at a time, with the ways in which it can end."""

import copy
import math
from collections.abc import Iterator
from typing import Self

from pdba.method.loop import Iterate, Projection, Scheme, iterates
from pdba.method.projection import EmptyIntersection
from pdba.method.vectors import Vectors

RUNAWAY = 1e15  # times the size of the first iterates
FLAT = 1e-7  # the least angle that a Gram matrix resolves


class Iteration:
    """Holds the latest iterate. `ended` is None, "solved", "infeasible" or "diverged"."""

    def __init__(self, scheme: Scheme, start: Vectors) -> None:
        self.scheme = scheme
        self.ended: str | None = None
        self.relative_steps = (math.inf, math.inf)  # ‖xₙ - xₙ₋₁‖ / (1 + ‖xₙ₋₁‖), the last two
        self._usual_length = 0.0
        self._loop: Iterator[Iterate] | None = None
        self._enter(iterates(scheme, start))

    @property
    def n(self) -> int:
        return self.latest.n

    @property
    def vectors(self) -> Vectors:
        return self.latest.polyhedron.vectors

    @property
    def remembered(self) -> int:
        """How many remembered halfspaces the last projection leant on."""
        return sum(nu > 0 for nu in self.latest.last.nu[1:-1])

    def steps_are_below(self, tol: float) -> bool:
        """The paper's stopping rule."""
        return max(self.relative_steps) < tol

    def advance(self) -> None:
        if self.ended:
            return
        (n, polyhedron, _), vectors, length = self.latest, self.vectors, self.vectors.length
        loop, self._loop = self._loop, None  # an exception ends a generator; the iterate stays
        try:
            if loop is None:
                loop = iterates(self.scheme, vectors, n + 1, self.scheme.project(n, polyhedron))
            self._enter(loop)
        except EmptyIntersection:
            if not self._cut_is_within_rounding():
                self.ended = "infeasible"
                return
            # Z is often flat, so this close to it rounding can close the gap between the
            # halfspaces. Stay, and forget all but H(x₀, xₙ).
            self._enter(iterates(self.scheme, vectors, n + 1, Projection(w=polyhedron.w[:1])))
        self.relative_steps = (self.relative_steps[1], self.vectors.step / (1 + length))
        self._usual_length = self._usual_length or self.vectors.length
        if self.vectors.length > RUNAWAY * max(self._usual_length, 1.0):
            self.ended = "diverged"

    def _cut_is_within_rounding(self) -> bool:
        G, w = self.vectors.G, self.latest.polyhedron.w
        depth = (w[-1] - G[0, -1]) / math.sqrt(G[-1, -1])
        return depth <= FLAT * (self.vectors.length + math.sqrt(G[0, 0]))

    def _enter(self, loop: Iterator[Iterate]) -> None:
        self.latest: Iterate = next(loop)
        self._loop, phi, s_squared = loop, self.vectors.phi, self.vectors.G.item(-1, -1)
        if not math.isfinite(s_squared + phi):
            self.ended = "diverged"
        elif phi == 0 or s_squared == 0:  # a tiny s vanishes when it is squared
            self.ended = "solved" if phi < 1e-200 else "infeasible"

    def fork(self) -> Self:
        """One that goes on from here and leaves this as it is."""
        fork = copy.copy(self)
        fork._loop = None
        return fork
