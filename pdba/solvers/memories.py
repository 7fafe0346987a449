"""Memories beyond the paper's: deep ones, a user's rule, and a moving anchor."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, cast

import numpy as np

from pdba import checks
from pdba.checks import Array, Schedule
from pdba.method.memory import C1, C2, C3, Memory, Polyhedron
from pdba.method.vectors import PlainVectors
from pdba.solvers.active_set import active_set

VARIANTS = ("C0", "C1", "C2", "C3")
ALWAYS_FITS = 10**8  # bytes


@dataclass(eq=False)
class Halfspace:
    """{h : <normal, h> <= offset}. `active` says whether the last projection leant on it."""

    normal: Array
    offset: float
    active: bool = False


Rule: TypeAlias = Callable[[int, Array, list[Halfspace]], Iterable[Halfspace]]


def projected_point(vectors: PlainVectors) -> Array:
    return vectors.x if vectors.x0 is None else vectors.x0


def halfspaces(polyhedron: Polyhedron) -> list[Halfspace]:
    """Copies of those in force."""
    vectors = cast(PlainVectors, polyhedron.vectors)
    base = projected_point(vectors)
    return [
        Halfspace(normal.copy(), float(normal @ base - w), active)
        for normal, w, active in zip(vectors.normals, polyhedron.w, polyhedron.active, strict=True)
    ]


class Many(Memory):
    """More halfspaces than the closed forms can take. This part of the loop uses LAPACK."""

    def multipliers(self, polyhedron: Polyhedron) -> list[float]:
        guess = np.flatnonzero(polyhedron.active).tolist()
        return active_set(polyhedron.vectors.G, np.array(polyhedron.w), guess).tolist()


@dataclass
class Deep(Many):
    """Up to `depth` cuts, the new one among them. Inactive ones go first, the oldest first."""

    depth: int

    def keep(self, nu: Sequence[float]) -> list[int]:
        by_claim = sorted(range(1, len(nu)), key=lambda row: nu[row] > 0)
        return sorted(by_claim[1 - self.depth :])


@dataclass
class Ruled(Many):
    """A user's rule(n, x, held), which returns the halfspaces to keep and any of its own."""

    rule: Rule

    def keep(self, nu: Sequence[float]) -> list[int]:
        return list(range(1, len(nu)))

    def remember(self, n: int, polyhedron: Polyhedron) -> Polyhedron:
        vectors, held = cast(PlainVectors, polyhedron.vectors), halfspaces(polyhedron)[1:-1]
        answer = self.rule(n, vectors.x.copy(), list(held))
        chosen = list(answer) if isinstance(answer, Iterable) else [answer]
        if not all(isinstance(item, Halfspace) for item in chosen):
            raise TypeError("a memory rule must return a list of pdba.Halfspace objects")
        wanted, offered = set(chosen), set(held)
        own = [_checked(item, vectors.x.size) for item in chosen if item not in offered]

        # The user's own join at the end, and then the cut is put last again.
        normals = [*vectors.normals, *(one.normal for one in own)]
        G = np.pad(vectors.G, (0, len(own)))
        for new in range(len(vectors.normals), len(normals)):
            G[new] = G[:, new] = [normals[new] @ other for other in normals]
        base = projected_point(vectors)
        w = polyhedron.w + [float(one.normal @ base) - one.offset for one in own]
        active = polyhedron.active + [False] * len(own)
        kept, cut = [row for row, item in enumerate(held, 1) if item in wanted], len(held) + 1
        rows = [0, *kept, *range(cut + 1, len(normals)), cut]
        vectors = replace(vectors, normals=[normals[i] for i in rows], G=G[np.ix_(rows, rows)])
        return Polyhedron(vectors, [w[i] for i in rows], [active[i] for i in rows])


def _checked(own: Halfspace, size: int) -> Halfspace:
    normal = checks.real_array(own.normal, "the memory rule's normal").flatten()
    if normal.size != size:
        raise ValueError(
            f"the memory rule's normal has size {normal.size}, but x = (p, v) has {size}"
        )
    return Halfspace(normal, checks.number(own.offset, "the memory rule's offset", "(-inf, inf)"))


@dataclass
class Restarting(Memory):
    """Moves the anchor to xₙ every `period` steps. What is remembered still contains Z."""

    memory: Memory
    period: int

    def keep(self, nu: Sequence[float]) -> list[int]:
        return self.memory.keep(nu)

    def tau(self, n: int) -> float:
        return self.memory.tau(n)

    def multipliers(self, polyhedron: Polyhedron) -> list[float]:
        return self.memory.multipliers(polyhedron)

    def remember(self, n: int, polyhedron: Polyhedron) -> Polyhedron:
        polyhedron = self.memory.remember(n, polyhedron)
        if n % self.period:
            return polyhedron
        vectors = cast(PlainVectors, polyhedron.vectors)
        w = [0.0, *(polyhedron.w - vectors.G[0])[1:].tolist()]
        normals = [np.zeros_like(vectors.x), *vectors.normals[1:]]
        G = np.pad(vectors.G[1:, 1:], (1, 0))
        return Polyhedron(replace(vectors, x0=vectors.x, normals=normals, G=G), w, [False] * len(w))


def depth(memory: Memory) -> int:
    """That of a deep memory, and otherwise 0."""
    inner = memory.memory if isinstance(memory, Restarting) else memory
    return inner.depth if isinstance(inner, Deep) else 0


def make_memory(memory: str | int | Rule, tau: Schedule, unknowns: int) -> Memory:
    paper = [Memory(), C1(), C2(), C3(checks.schedule(tau, "tau", "(0, 1)"))]
    if callable(memory):
        return Ruled(memory)
    if isinstance(memory, str):
        if memory.upper() not in VARIANTS:
            raise ValueError(f"memory must be C0, C1, C2, C3, a depth or a rule, not {memory!r}")
        return paper[VARIANTS.index(memory.upper())]
    cuts = checks.count(memory, "a memory depth", least=1)
    if cuts <= 2:
        return paper[cuts - 1]
    gram_copies = 4  # with the dual solver's working ones
    needed = (cuts * unknowns + gram_copies * cuts * cuts) * np.dtype(float).itemsize
    if needed > ALWAYS_FITS:
        import psutil

        if needed > (available := psutil.virtual_memory().available):
            raise ValueError(
                f"memory={cuts} needs {needed / 1e9:,.1f} GB for {unknowns:,} unknowns, "
                f"and {available / 1e9:,.1f} GB is free; choose a smaller depth"
            )
    return Deep(cuts)
