"""Spectral skew. A quadrupole reads its ions in turn, and most files give all of a scan's one time.

So a peak seems to come a little earlier on some ions than on others, which a joint fit would take for two compounds.
"""

import numpy as np

from aliquot.basics.traces import InjectionTraces, Trace
from aliquot.batch.target import Target
from aliquot.integration.profiles import between

REACH_WIDTHS, STEP_WIDTHS = 1.5, 0.25  # of the peak that is compared, and of the differences that give its slope
LEAST_LAG_WIDTHS, MOST_LAG_WIDTHS = 0.01, 0.25  # less does no harm, and more is beyond a scan's time
LEFT_SHARE = 0.3  # of what the lag alone explains
ROUNDS = 2
# A Gaussian's variance is 0.18 widths². An ion that adds more than this to it holds a second compound.
BROADENING = 0.008
TERMS = 5  # the quantifier, its slope, its bend, and a straight baseline


def ion_lags_s(target: Target, traces: InjectionTraces, rt_s: float, width_s: float) -> dict[str, float]:
    """How much later a standard's peak is on each ion than on its quantifier, where that is all that differs."""
    found = {ion: _lag_s(traces[target.signal], traces[ion], rt_s, width_s) for ion in target.ions if ion in traces}
    return {str(ion.mz): lag_s for ion, lag_s in found.items() if lag_s}


def _lag_s(quantifier: Trace, ion: Trace, rt_s: float, width_s: float) -> float:
    reach_s, step_s = REACH_WIDTHS * width_s, STEP_WIDTHS * width_s
    wide_s, own = between(quantifier, rt_s - reach_s - step_s, rt_s + reach_s + step_s)
    time_s = wide_s[np.abs(wide_s - rt_s) <= reach_s]
    if time_s.size < TERMS + 3 or not ion.time_s.size:
        return 0.0
    # Whole points apart, since a line between two would flatten the peak.
    step_s = max(round(step_s / (point_s := float(time_s[-1] - time_s[0]) / (time_s.size - 1))), 1) * point_s
    before, middle, after = np.interp(time_s + np.array([[-step_s], [0], [step_s]]), wide_s, own - own.min())
    terms = np.c_[middle, (before - after) / 2, (before + after) / 2 - middle, time_s - rt_s, np.ones(time_s.size)]
    near, solver = between(ion, time_s[0] - reach_s, time_s[-1] + reach_s), np.linalg.pinv(terms)
    other = np.interp(time_s, *near)
    size, slope, bend, *_ = weights = solver @ other
    scatter = np.linalg.norm(other - terms @ weights) / np.sqrt(time_s.size - TERMS)
    # A neighbour's flank looks like a lag in part, and leaves much over.
    if not (size > 0 and scatter < LEFT_SHARE * abs(slope) / np.linalg.norm(solver[1]) / np.sqrt(time_s.size)):
        return 0.0
    lag_s = slope / size * step_s
    is_shift = abs(bend / size * step_s**2 - lag_s**2) < BROADENING * width_s**2
    for _ in range(ROUNDS):  # the differences make a slope too small, and so the lag too large
        size, slope = solver[:2] @ np.interp(time_s + lag_s, *near)
        lag_s += slope / size * step_s
    return round(float(lag_s), 6) if is_shift and LEAST_LAG_WIDTHS < abs(lag_s) / width_s < MOST_LAG_WIDTHS else 0.0
