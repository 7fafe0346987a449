"""Linear maps and resolvents from any library, behind one checked interface each."""

from collections.abc import Callable
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from scipy import sparse

from pdba import checks
from pdba.checks import Array
from pdba.method.problem import Step

SAMPLES = 12
ONLY_ROUNDING = 1e-5  # of an imaginary part, in float32
SEPARABLE_IN_PYPROXIMAL = ("Box", "L1", "L2")


class LinearMap:
    """An array, a sparse matrix, or anything with `matvec`, `rmatvec` and `shape`."""

    def __init__(self, operator: Any, name: str) -> None:
        self.name = name
        self.matrix: Any = None  # if it is explicit
        self.apply: Callable[[Array], Array]
        self.adjoint: Callable[[Array], Array]
        if all(hasattr(operator, part) for part in ("matvec", "rmatvec", "shape")):
            self.rows, self.columns = map(int, operator.shape)
            self.apply = self._checked(operator.matvec, self.rows, name)
            self.adjoint = self._checked(operator.rmatvec, self.columns, f"the adjoint of {name}")
            self._dot_test(single=getattr(operator, "dtype", None) == np.float32)
            return
        if sparse.issparse(operator):
            matrix = sparse.csr_array(operator)
            checks.real_array(matrix.data, name)
        elif isinstance(operator, np.ndarray | list | tuple) or hasattr(operator, "__array__"):
            matrix = checks.real_array(operator, name)
        else:
            raise TypeError(
                f"{name} must be a matrix or have matvec, rmatvec and shape; "
                f"it is a {type(operator).__name__}"
            )
        if matrix.ndim != 2:
            raise ValueError(f"{name} must be two-dimensional, not of shape {matrix.shape}")
        self.matrix, (self.rows, self.columns) = matrix.astype(float, copy=False), matrix.shape
        matrix = self.matrix
        self.apply, self.adjoint = matrix.__matmul__, matrix.T.__matmul__

    @staticmethod
    def _checked(product: Callable[[Array], Any], size: int, name: str) -> Callable[[Array], Array]:
        return lambda vector: _output(product(vector.copy()), size, name)

    def _dot_test(self, single: bool) -> None:
        random = np.random.default_rng(0)
        for _ in range(2):
            x, y = random.standard_normal(self.columns), random.standard_normal(self.rows)
            try:
                forward, backward = self.apply(x) * y, x * self.adjoint(y)
            except NotImplementedError as error:
                raise TypeError(f"{self.name} has no adjoint: define its rmatvec") from error
            scale = np.linalg.norm(forward) + np.linalg.norm(backward)
            if abs(forward.sum() - backward.sum()) > (1e-3 if single else 1e-5) * scale:
                raise ValueError(
                    f"{self.name} fails the dot test, so its rmatvec is not the adjoint of its "
                    f"matvec: <Lx, y> = {forward.sum():.6g} but <x, L*y> = {backward.sum():.6g}"
                )

    @cached_property
    def squared(self) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The matrix of the squared entries, and its adjoint. Without entries, they are sampled."""
        if self.matrix is None:
            return partial(_sampled_squares, self.apply), partial(_sampled_squares, self.adjoint)
        squares = self.matrix * self.matrix
        return squares.__matmul__, squares.T.__matmul__

    @cached_property
    def norm(self) -> float:
        """A rough ‖L‖ by power iteration. Only speed depends on it, never convergence."""
        x, estimate = np.random.default_rng(0).standard_normal(self.columns), 0.0
        for _ in range(15):
            if not x.any():
                return 0.0
            image = self.apply(x / np.linalg.norm(x))
            x, estimate = self.adjoint(image), float(np.linalg.norm(image))
        return estimate


def _sampled_squares(product: Callable[[Array], Array], weights: Array) -> Array:
    """Σⱼ Lᵢⱼ² wⱼ is the mean square of row i on random vectors with variances w."""
    random, spread = np.random.default_rng(0), np.sqrt(weights)
    samples = (product(spread * random.standard_normal(spread.size)) ** 2 for _ in range(SAMPLES))
    return reduce(np.add, samples) / SAMPLES


class Resolvent:
    """An object with `prox(x, step)`, or a plain function `(x, step) -> array`."""

    def __init__(self, function: Any, name: str) -> None:
        self.name, self.prox = name, getattr(function, "prox", function)
        if not callable(self.prox) or isinstance(function, type):
            raise TypeError(
                f"{name} must be an object with prox(x, step) or a function (x, step) -> array, "
                f"not {function!r}"
            )
        self.separable = _is_separable(function)
        self._takes: dict[tuple[int, ...], tuple[int, ...]] = {}

    def __call__(self, shape: tuple[int, ...], x: Array, step: Step) -> Array:
        """The resolvent at flat `x`, which it may overwrite.

        Unless it is separable, an array of steps is constant. One that fails on the block's shape
        gets flat arrays, as pyproximal's are written for.
        """
        if len(shape) < 2 or shape in self._takes:
            return self._at(self._takes.get(shape, shape), x, step)
        try:
            value, self._takes[shape] = self._at(shape, x.copy(), step), shape
        except (ValueError, TypeError) as error:
            try:
                value, self._takes[shape] = self._at(x.shape, x, step), x.shape
            except (ValueError, TypeError):
                raise error from error.__cause__
        return value

    def _at(self, shape: tuple[int, ...], x: Array, step: Step) -> Array:
        if isinstance(step, np.ndarray):
            step = step.reshape(shape) if self.separable else step.item(0) if step.size else 1.0
        try:
            value = self.prox(x.reshape(shape), step)
        except (ValueError, TypeError, IndexError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"the prox of {self.name} failed on shape {shape}: {error}") from error
        return _output(value, x.size, f"the prox of {self.name}")


def _is_separable(function: Any) -> bool:
    kind = type(function)
    if kind.__module__.startswith("pyproximal."):
        return kind.__name__ in SEPARABLE_IN_PYPROXIMAL and getattr(function, "Op", None) is None
    # A subclass with a prox of its own does not inherit the promise.
    for owner in (function, *kind.__mro__):
        if getattr(owner, "__dict__", {}).keys() & {"separable", "prox"}:
            return "separable" in vars(owner) and bool(function.separable)
    return False


def _output(value: Any, size: int, source: str) -> Array:
    is_complex = isinstance(value, np.ndarray) and value.dtype.kind == "c"
    if is_complex and np.abs(value.imag).max() <= ONLY_ROUNDING * np.abs(value).max():
        value = value.real  # as after a Fourier transform
    array = checks.real_array(value, f"the output of {source}")
    if array.size != size:
        raise ValueError(f"{source} returned shape {array.shape} where {size} values were due")
    return array.flatten()  # a copy: the source may reuse its buffer
