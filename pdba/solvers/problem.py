"""min Σ f_i(p_i) + Σ g_k(Σ L_ik p_i), or its monotone inclusion, as users state it."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from pdba import checks
from pdba.checks import Array
from pdba.method.problem import Inclusion, Linear, block_matrix, blockwise
from pdba.solvers.operators import LinearMap, Resolvent


class Problem:
    """Minimise f(p) + Σ g_k(L_k p), or solve 0 ∈ A p + Σ L_k* B_k L_k p.

    `terms` is a list of pairs (g_k, L_k). With a list of functions for `f` there are as many
    primal blocks, and each L_k is a list with a map, or None, for each block.
    """

    def __init__(self, f: Any, terms: Sequence[tuple[Any, Any]] = ()) -> None:
        self._blocked = isinstance(f, list | tuple)
        functions = list(f) if self._blocked else [f]
        if not functions:
            raise ValueError("f is an empty list; a problem needs a primal block")
        self._f = [Resolvent(one, self._name("f", i)) for i, one in enumerate(functions)]
        self._g: list[Resolvent] = []
        self._maps: list[dict[int, LinearMap]] = []
        for k, term in enumerate(terms):
            if not isinstance(term, tuple | list) or len(term) != 2:
                raise TypeError(f"terms must be a list of pairs (g, L), and terms[{k}] is not one")
            self._g.append(Resolvent(term[0], f"g[{k}]"))
            self._maps.append(self._couplings(k, term[1]))

    def __repr__(self) -> str:
        return f"<Problem: {len(self._f)} primal block(s), {len(self._g)} term(s)>"

    def _name(self, stem: str, block: int) -> str:
        return f"{stem}[{block}]" if self._blocked else stem

    def _couplings(self, k: int, given: Any) -> dict[int, LinearMap]:
        row = given if self._blocked else [given]
        if not isinstance(row, list | tuple) or len(row) != len(self._f):
            raise ValueError(f"L[{k}] must list a map or None for each of {len(self._f)} blocks")
        maps = {
            i: LinearMap(operator, self._name(f"L[{k}]", i))
            for i, operator in enumerate(row)
            if operator is not None
        }
        if not maps:
            raise ValueError(f"L[{k}] couples g[{k}] to no block; None means zero, not identity")
        if len({one.rows for one in maps.values()}) > 1:
            sizes = ", ".join(f"{one.name} has {one.rows}" for one in maps.values())
            raise ValueError(f"the maps of g[{k}] must have as many rows each: {sizes}")
        return maps


class Layout:
    """A `Problem` on the flat vector x = (p, v). Its start fixes the shapes of the blocks."""

    def __init__(self, problem: Problem, p0: Any, v0: Any) -> None:
        self.problem = problem
        self.f, self.g, self.maps = problem._f, problem._g, problem._maps
        self.blocked = problem._blocked
        if self.blocked and (not isinstance(p0, list | tuple) or len(p0) != len(self.f)):
            raise ValueError(f"p0 must be a list with an array for each of {len(self.f)} blocks")
        names = [problem._name("p0", i) for i in range(len(self.f))]
        self.p0 = list(map(checks.real_array, p0 if self.blocked else [p0], names))
        for i, block in enumerate(self.p0):
            if not block.size:
                raise ValueError(f"{names[i]} is empty")
            for one in (row[i] for row in self.maps if i in row):
                if one.columns != block.size:
                    raise ValueError(
                        f"{one.name} has shape {(one.rows, one.columns)}, "
                        f"but {names[i]} has size {block.size}"
                    )
        self.v0 = self._dual_start(v0)
        self.p_slices, self.v_slices = _slices(self.p0), _slices(self.v0)
        self.primal_size = self.p_slices[-1].stop
        self.x0 = np.concatenate([np.ravel(block) for block in self.p0 + self.v0])
        self.inclusion = self._inclusion()

    def _dual_start(self, v0: Any) -> list[Array]:
        sizes = [next(iter(row.values())).rows for row in self.maps]
        if v0 is None:
            return [np.zeros(size) for size in sizes]
        one_for_each = isinstance(v0, list | tuple) and len(v0) == len(sizes)
        if not one_for_each and len(sizes) != 1:
            raise ValueError(f"v0 must be a list with an array for each of {len(sizes)} terms")
        blocks = []
        for k, given in enumerate(v0 if one_for_each else [v0]):
            blocks.append(checks.real_array(given, f"v0[{k}]"))
            if blocks[k].size != sizes[k]:
                raise ValueError(
                    f"v0[{k}] has size {blocks[k].size}, but L[{k}] has {sizes[k]} rows"
                )
        return blocks

    def _inclusion(self) -> Inclusion:
        proxes_of_f = [partial(f, p.shape) for f, p in zip(self.f, self.p0, strict=True)]
        proxes_of_g = [partial(g, v.shape) for g, v in zip(self.g, self.v0, strict=True)]
        forward, backward = self._assembled(lambda one: (one.apply, one.adjoint))
        J_A = proxes_of_f[0] if len(self.f) == 1 else blockwise(proxes_of_f, self.p_slices)
        J_B = proxes_of_g[0] if len(self.g) == 1 else blockwise(proxes_of_g, self.v_slices)
        return Inclusion(J_A, J_B, forward, backward, self.primal_size)

    def _assembled(
        self, pair: Callable[[LinearMap], tuple[Linear, Linear]]
    ) -> tuple[Linear, Linear]:
        maps = {(k, i): pair(one) for k, row in enumerate(self.maps) for i, one in row.items()}
        if len(self.f) == len(self.g) == 1:
            return maps[0, 0]
        forward = {(k, i): both[0] for (k, i), both in maps.items()}
        backward = {(i, k): both[1] for (k, i), both in maps.items()}
        return block_matrix(forward, self.v_slices, self.p_slices), block_matrix(
            backward, self.p_slices, self.v_slices
        )

    def squared(self) -> tuple[Linear, Linear]:
        """L with every entry squared, and its adjoint."""
        return self._assembled(lambda one: one.squared)

    def coupled(self) -> list[slice]:
        """The blocks of x whose functions are not separable, and so take a single step."""
        dual = [
            slice(at.start + self.primal_size, at.stop + self.primal_size) for at in self.v_slices
        ]
        blocks = zip(self.f + self.g, self.p_slices + dual, strict=True)
        return [at for function, at in blocks if not function.separable and at.stop > at.start]

    def split(self, x: Array) -> tuple[Any, list[Array]]:
        """Copies of p and of v, in the user's shapes."""
        primal, dual = self.inclusion.split(x.copy())
        p = [primal[at].reshape(b.shape) for at, b in zip(self.p_slices, self.p0, strict=True)]
        v = [dual[at].reshape(b.shape) for at, b in zip(self.v_slices, self.v0, strict=True)]
        return (p if self.blocked else p[0]), v

    def per_entry(self, per_term: Array) -> Array:
        """A value for each term, repeated over the entries of its dual block."""
        return np.repeat(per_term, [block.size for block in self.v0])

    def norms(self) -> Array:
        """The rough size of each term's linear map."""
        return np.array(
            [np.linalg.norm([one.norm for one in row.values()]) or 1 for row in self.maps]
        )


class OwnLayout:
    """With a user's cut function there is no separate dual: p is the whole of x."""

    def __init__(self, p0: Any, v0: Any) -> None:
        if v0 is not None:
            raise ValueError("a cut function has no separate dual: put the whole of x₀ in p0")
        start = checks.real_array(p0, "p0")
        self.x0, self.shape = start.flatten(), start.shape

    def split(self, x: Array) -> tuple[Any, list[Array]]:
        return x.reshape(self.shape).copy(), []

    def norms(self) -> Array:
        return np.ones(0)


def _slices(blocks: list[Array]) -> list[slice]:
    ends = accumulate((block.size for block in blocks), initial=0)
    return [slice(*pair) for pair in pairwise(ends)]
