"""Kinds of judge. A judge takes a student's answer and says what is wrong with it, or None."""

from collections.abc import Callable
from copy import copy, deepcopy
from typing import Any

import numpy as np

from pdba import Problem, nearest
from pdba.checks import Array
from pdba.functions import SquaredDistance, Zero

Judge = Callable[[Any], str | None]


class NotAttempted(Exception):
    pass


class Wrong(Exception):
    pass


def attempt(value: Any) -> Any:
    """The stubs give `...`; None means that something was written, and gave nothing back."""
    if value is Ellipsis:
        raise NotAttempted
    if value is None:
        raise Wrong("it gives None: is a `return` missing?")
    return value


def close(value: Any, expected: Any, tol: float = 1e-5) -> bool:
    if isinstance(expected, tuple):
        return (
            isinstance(value, tuple | list)
            and len(value) == len(expected)
            and all(map(close, value, expected))
        )
    return np.shape(value) == np.shape(expected) and np.allclose(value, expected, atol=tol)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_text, value))})"
    if np.asarray(value).dtype.kind not in "iuf":
        return getattr(value, "__name__", str(value))
    return str(np.round(value, 4).tolist())


def like(reference: Callable[..., Any], *trials: tuple[Any, ...]) -> Judge:
    """The answer is a function, which must agree with `reference` on the trials."""

    def judge(function: Any) -> str | None:
        for arguments in trials:
            found, expected = attempt(function(*deepcopy(arguments))), reference(*arguments)
            if not close(found, expected):
                return (
                    f"for {_text(arguments)} you give {_text(found)}, and {_text(expected)} is due"
                )
        return None

    return judge


def value(reference: Callable[[], Any], hint: str) -> Judge:
    """The answer is some numbers, in any nesting."""

    def judge(answer: Any) -> str | None:
        numbers = np.hstack(answer) if isinstance(answer, tuple | list) else np.ravel(answer)
        return None if close(numbers, np.ravel(reference())) else hint

    return judge


def solution_from(problem: Any, start: Any, pull: bool = False) -> Array:
    """The solution nearest to `start`. With `pull`, ½‖p - start‖² joins the objective.

    That gives the objective's prox, which tells two problems apart even if their solutions agree.
    """
    if not isinstance(problem, Problem):
        raise Wrong("the answer is to be a pdba.Problem")
    if len(problem._f) > 1:
        raise Wrong("one block of unknowns is enough")
    start, eye = np.atleast_1d(start).astype(float), np.eye(np.size(start))
    if pull:
        extra, problem = Problem(Zero(), [(SquaredDistance(start), eye)]), copy(problem)
        problem._g, problem._maps = problem._g + extra._g, problem._maps + extra._maps
    result = nearest(problem, [start] if problem._blocked else start, tol=1e-7, max_iter=5000)
    if not result.converged:
        raise Wrong(f"solving it ends with the status {result.status}")
    return np.ravel(result.p)
