"""How far the retention of a standard has moved from the others', or from an earlier batch's."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from aliquot.basics.traces import Floats


@dataclass(frozen=True)
class Drift:
    """The shifts of some anchor peaks, by their times in the standards. With no anchor, nothing moves."""

    anchors_s: Floats = field(default_factory=lambda: np.empty(0))
    shifts_s: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def through(cls, anchors_s: Floats, shifts_s: Floats) -> "Drift":
        order = np.argsort(anchors_s)
        return cls(anchors_s[order], shifts_s[order])

    def shift_s(self, rt_s: float) -> float:
        """Linear between anchors. Beyond them, halfway between a constant shift and one that grows with time."""
        if not self.anchors_s.size:
            return 0.0
        within_s = min(max(rt_s, self.anchors_s[0]), self.anchors_s[-1])
        return float(np.interp(rt_s, self.anchors_s, self.shifts_s) * (1 + rt_s / within_s) / 2)


def agreement(shifts_s: Floats, offsets_s: Floats, tolerances_s: Floats, weights: Floats, owners: NDArray) -> Floats:
    """For each trial shift, about how many targets then fall on one of their candidates.

    The other arguments have an entry for each candidate, grouped by its owner, which is a target.
    """
    closeness = weights * np.exp(-0.5 * ((offsets_s - shifts_s[:, None]) / tolerances_s) ** 2)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    return np.maximum.reduceat(closeness, starts, axis=1).sum(axis=1) if starts.size else np.zeros(shifts_s.size)
