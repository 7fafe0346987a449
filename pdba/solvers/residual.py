"""How far a point is from being a Kuhn-Tucker point, judged from the cut there."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pdba.checks import Array
from pdba.method.cut import Cut

ROUNDING = 16 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Residual:
    """The largest of the cut's four gaps, each relative to the size of p, L*v, Lp or v.

    So a dual that runs off, as it does on an infeasible problem, cannot hide a primal gap.
    """

    norm: float  # of L
    value: float = math.nan
    peaks: Array = field(default_factory=lambda: np.zeros(4))
    caps: Array | None = None

    def after(self, cut: Cut) -> Self:
        if cut.gaps is None:  # a user's cut: the distance to it
            length = float(np.linalg.norm(cut.s))
            return replace(self, value=cut.phi / length if length else math.inf if cut.phi else 0.0)
        gaps = np.sqrt([gap @ gap for gap in cut.gaps])
        sizes = np.sqrt([point @ point for point in cut.points])
        (primal_gap, _, image_gap, _), (p_size, _, _, v_size) = gaps, sizes
        gaps[:2] *= primal_gap > ROUNDING * p_size
        gaps[1] *= gaps[1] > ROUNDING * self.norm * v_size
        gaps[2:] *= image_gap > ROUNDING * self.norm * p_size

        # A part that tends to zero is measured against the size it once had: up to 1 for the
        # primal parts, and for the dual ones up to what rounding leaves of a huge start.
        caps = self.caps
        if caps is None:
            dual_cap = max(1.0, 1e-4 * max(sizes.max(), primal_gap, image_gap))
            caps = np.array([1.0, dual_cap, 1.0, dual_cap])
        peaks = np.minimum(caps, np.maximum(self.peaks, np.maximum(sizes, gaps)))
        value = float((gaps / np.maximum(np.maximum(sizes, peaks), 1e-300)).max())
        return replace(self, value=value, peaks=peaks, caps=caps)
