"""The Mann-Kendall test and Sen's slope, for results with non-detects at any number of limits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from aliquot.statistics.censored import censored_median, observations, require_detects
from aliquot.statistics.sample import Flags, Floats, NotComputable, finite

LEAST_TIMES = 4
MOST_RESULTS = 5000  # every pair is held in memory
ALPHA = 0.05


@dataclass(frozen=True)
class Trend:
    """Slopes are in the values' unit per unit of time. `note` says why one is None."""

    n: int
    s: int
    tau: float  # tau-a
    z: float
    p: float  # two-sided
    slope: float | None = None
    slope_low: float | None = None  # the 95 % confidence interval
    slope_high: float | None = None
    intercept: float | None = None  # the line at time 0
    note: str = ""

    @property
    def direction(self) -> Literal["rising", "falling", "none"]:
        """What the test shows at the 5 % level."""
        if self.p >= ALPHA:
            return "none"
        return "rising" if self.s > 0 else "falling"


def mann_kendall(times: ArrayLike, values: ArrayLike, censored: ArrayLike | None = None) -> Trend:
    """Test for a monotonic trend. `times` are numbers, in any order. `values` holds the limit where `censored`.

    S = Σ sign(t_j − t_i)·sign(y_j − y_i), in which a pair whose order the limits leave open (<5 and 3, or <5 and <2)
    counts 0. So limits that fall over the years make no trend. z = (S ∓ 1)/√Var(S).

    The slope is the one that brings S of the residuals to 0 (Akritas, Murphy and LaValley 1995). Without non-detects
    that is Sen's median of the pairs' slopes, with Gilbert's (1987) interval. scipy has neither for censored values.
    """
    y, flags = observations(values, censored, LEAST_TIMES)
    t = finite(times, 0, "times")
    if t.shape != y.shape:
        raise ValueError("times and values differ in length")
    finite(np.unique(t), LEAST_TIMES, "sampling times")
    if (n := len(y)) > MOST_RESULTS:
        raise NotComputable(f"there are over {MOST_RESULTS} results, so a shorter period must be chosen")
    if flags.all():
        raise NotComputable("all results are non-detects")

    later = t[:, None] > t
    greater = ~flags[:, None] & ((y[:, None] > y) | ((y[:, None] == y) & flags))
    if not greater.any():
        raise NotComputable("no result is known to differ from another, so they have no variance")
    s = int((later & greater).sum() - (later & greater.T).sum())
    sd = _variance_of_s(later, greater) ** 0.5
    z = float((s - np.sign(s)) / sd)
    test = (n, s, s / (n * (n - 1) / 2), z, float(2 * special.ndtr(-abs(z))))
    try:
        require_detects(flags)
        slope, low, high = _slopes(t, y, flags, later, sd)
    except NotComputable as reason:
        return Trend(*test, note=f"no slope: {reason}")
    note = "too few results to close the slope's interval" if None in (low, high) else ""
    return Trend(*test, slope, low, high, _intercept(t, y, flags, slope), note)


def _variance_of_s(later: Flags, greater: Flags) -> float:
    """Over all permutations (Daniels 1944). Without non-detects this is Kendall's formula, with ties in both."""
    n = len(later)
    pairs = [2.0 * order.sum() for order in (later, greater)]
    squares = [np.sum((order.sum(axis=1) - order.sum(axis=0)) ** 2.0) for order in (later, greater)]
    triples = (squares[0] - pairs[0]) * (squares[1] - pairs[1]) / (n - 2)
    return float((triples + pairs[0] * pairs[1] / 2) / (n * (n - 1)))


def _slopes(t: Floats, y: Floats, censored: Flags, later: Flags, sd: float) -> tuple[float, float | None, float | None]:
    """The slopes at which S of the residuals passes 0 and its two critical values.

    As a trial slope passes a pair's own, S falls by 2 for two detects, and by 1 for a detect and a non-detect.
    """
    j, i = np.nonzero(later & ~(censored[:, None] & censored))
    steps = np.sort(np.repeat((y[j] - y[i]) / (t[j] - t[i]), 2 - censored[i] - censored[j]))
    minus_s = np.arange(1, len(steps)) - np.count_nonzero(~censored[j])  # between each step and the next
    critical = special.ndtri(1 - ALPHA / 2) * sd + 1
    found = np.interp([0, -critical, critical], minus_s, (steps[:-1] + steps[1:]) / 2, left=np.nan, right=np.nan)
    slope, low, high = (None if np.isnan(value) else float(value) for value in found)
    if slope is None:
        raise NotComputable("the non-detects leave it open")
    return slope, low, high


def _intercept(t: Floats, y: Floats, censored: Flags, slope: float) -> float | None:
    if censored.any():
        return censored_median(y - slope * t, censored)
    return float(np.median(y) - slope * np.median(t))
