"""An iteration in the user's terms: p and v in their own shapes, and a residual."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self, cast

import numpy as np

from pdba.checks import Array
from pdba.method.cut import Cut
from pdba.method.loop import Iterate, Scheme
from pdba.method.vectors import PlainVectors
from pdba.solvers import memories
from pdba.solvers.iteration import Iteration
from pdba.solvers.problem import Layout, OwnLayout
from pdba.solvers.residual import Residual


@dataclass(frozen=True, eq=False)
class State:
    """A copy of the n-th iterate x = (p, weight * v), with the step that led to it."""

    n: int
    p: Any
    v: list[Array]
    x: Array = field(repr=False)
    residual: float
    step: float


class States(Iteration):
    """An iterator of `State`s from x₀ on. It ends only at an exact solution, or with none.

    The loop works on x = scale * (p, v).
    """

    def __init__(
        self, scheme: Scheme, start: PlainVectors, layout: Layout | OwnLayout, scale: Array
    ) -> None:
        self.layout, self.scale, self._yielded = layout, scale, -1
        self._residual = Residual(float(np.linalg.norm(layout.norms())))
        super().__init__(scheme, start)

    @property
    def vectors(self) -> PlainVectors:
        return cast(PlainVectors, super().vectors)

    @property
    def residual(self) -> float:
        return self._residual.value

    @property
    def cut(self) -> Cut:
        return cast(Cut, self.vectors.cut)

    @property
    def usual_size(self) -> float:
        return float(self._residual.peaks[0])

    @property
    def default_steps(self) -> int:
        return 100_000 if self.vectors.x0 is None else 10_000  # a Fejér step is the cheaper one

    def row(self) -> dict[str, Any]:
        """For the history."""
        return {
            "residual": self.residual, "step": self.vectors.step,
            "relative_step": self.relative_steps[-1], "remembered": self.remembered,
        }  # fmt: skip

    def _enter(self, loop: Iterator[Iterate]) -> None:
        super()._enter(loop)
        self._residual = self._residual.after(self.cut)

    def point(self) -> tuple[Any, list[Array]]:
        return self.layout.split(self.vectors.x / self.scale)

    def state(self) -> State:
        p, v = self.point()
        return State(self.n, p, v, self.vectors.x.copy(), self.residual, self.vectors.step)

    def halfspaces(self) -> list[memories.Halfspace]:
        """What the next step projects onto: H(x₀, xₙ), those remembered, and last the new cut."""
        return memories.halfspaces(self.latest.polyhedron)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> State:
        if self._yielded == self.n:
            self.advance()
        if self._yielded == self.n:
            raise StopIteration
        self._yielded = self.n
        return self.state()
