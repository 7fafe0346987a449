"""The Kuhn-Tucker residual that `solve` reports: a cheap measure, from the cut at each iterate."""

import math
from typing import Any, NamedTuple

import numpy as np

from pdba.method.cut import Cut

ROUNDING = 16 * math.ulp(1)  # a gap is the result of several rounded operations
SHARE_OF_START = 1e-4  # so that the default tol asks no more than rounding leaves of a huge start


class Residual(NamedTuple):
    """The largest of the cut's four gaps, each relative to the size of p, L*v, Lp or v.

    So a dual that grows without bound, as on an infeasible problem, cannot hide a primal gap.
    A part that tends to zero is measured against its largest size so far, up to a cap near 1.
    """

    norm_of_L: float
    value: float = math.nan
    peaks: Any = 0.0
    caps: Any = None

    def after(self, cut: Cut) -> "Residual":
        if cut.gaps is None:  # a user's cut: the distance to it
            length = math.sqrt(cut.s @ cut.s)
            return self._replace(value=cut.phi / length if length else cut.phi and math.inf)

        gaps = np.sqrt([gap @ gap for gap in cut.gaps])
        sizes = np.sqrt([point @ point for point in cut.points])
        primal_gap, dual_gap, image_gap, _ = gaps
        size_of_p, _, _, size_of_v = sizes
        if primal_gap <= ROUNDING * size_of_p:
            gaps[:2] = 0
        if dual_gap <= ROUNDING * self.norm_of_L * size_of_v:
            gaps[1] = 0
        if image_gap <= ROUNDING * self.norm_of_L * size_of_p:
            gaps[2:] = 0

        caps = self.caps
        if caps is None:
            dual_cap = max(1, SHARE_OF_START * max(*sizes, primal_gap, image_gap))
            caps = np.array([1, dual_cap, 1, dual_cap])
        peaks = np.minimum(caps, np.maximum(self.peaks, np.maximum(sizes, gaps)))
        scales = np.maximum(sizes, peaks)
        value = (gaps / np.where(scales, scales, 1)).max()
        return Residual(self.norm_of_L, float(value), peaks, caps)
