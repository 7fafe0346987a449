"""The paper's convergence analysis, as extra columns of the history."""

from typing import Any

import numpy as np

from pdba.checks import Array
from pdba.method import bounds
from pdba.method.projection import EmptyIntersection
from pdba.solvers.memories import projected_point
from pdba.solvers.polyhedra import project
from pdba.solvers.problem import Layout
from pdba.solvers.states import States
from pdba.solvers.tuning import SelfTuning


class Diagnostics:
    """Looks at the iteration before and after each step. `solution` is P_Z(x₀), as (p, v)."""

    def __init__(self, iteration: States, solution: Any = None) -> None:
        if isinstance(iteration, SelfTuning):
            raise ValueError("diagnostics need a fixed norm: give gamma, mu or weight")
        self.x0 = self.q = iteration.vectors.x
        self.solution = None if solution is None else _flat_solution(iteration, solution)

    def before(self, iteration: States) -> None:
        """Find qₙ₊₁: where this step would land without memory."""
        anchor, *_, cut = iteration.halfspaces()
        vectors = iteration.vectors
        try:
            normals, offsets = [anchor.normal, cut.normal], [anchor.offset, cut.offset]
            self.q = project(projected_point(vectors), normals, offsets)
        except EmptyIntersection:
            self.q = vectors.x.copy()
        if vectors.x0 is None:
            self.q = vectors.x + iteration.scheme.relaxation(iteration.n) * (self.q - vectors.x)

    def after(self, iteration: States) -> dict[str, Any]:
        x = iteration.vectors.x
        row = {"distance2": bounds.distance2(self.x0, x), "q": self.q}
        row["gain"] = bounds.gain(x, self.q)
        if self.solution is not None:
            row["error2"] = bounds.distance2(x, self.solution)
            row["bound"] = bounds.error_bound(self.x0, x, self.solution)
            centre, row["ball_radius"] = bounds.attraction_ball(self.x0, self.solution)
            row["ball_distance"] = float(np.linalg.norm(x - centre))
        return row


def _flat_solution(iteration: States, solution: Any) -> Array:
    if isinstance(iteration.layout, Layout) and not isinstance(solution, np.ndarray):
        try:
            p, v = solution
            return iteration.scale * Layout(iteration.layout.problem, p, v).x0
        except (TypeError, ValueError) as error:
            raise ValueError(f"solution must be a pair (p, v) like (p0, v0): {error}") from error
    flat = np.array(solution, dtype=float).ravel()
    if flat.size != iteration.scale.size:
        raise ValueError(f"solution has size {flat.size}, but x has {iteration.scale.size}")
    return flat
