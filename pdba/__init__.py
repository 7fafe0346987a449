"""The proximal primal-dual best approximation algorithm with memory."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pdba import functions
from pdba.method.projection import EmptyIntersection
from pdba.solvers.memories import Halfspace
from pdba.solvers.nearest import nearest
from pdba.solvers.options import iterate
from pdba.solvers.polyhedra import project
from pdba.solvers.problem import Problem
from pdba.solvers.result import Result
from pdba.solvers.solve import solve
from pdba.solvers.states import State

if TYPE_CHECKING:
    from pdba import study
    from pdba.imaging.inpainting import inpaint

__version__ = "0.1.0"
__all__ = [
    "EmptyIntersection", "Halfspace", "Problem", "Result", "State",
    "functions", "inpaint", "iterate", "nearest", "project", "solve", "study",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    # These two load packages that a solve never needs.
    if name == "inpaint":
        return import_module("pdba.imaging.inpainting").inpaint
    if name == "study":
        return import_module("pdba.study")
    raise AttributeError(f"module 'pdba' has no attribute {name!r}")
