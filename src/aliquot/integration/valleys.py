"""A peak as a data system draws it: from valley to valley, above a baseline from rest to rest. No shape is needed."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from aliquot.basics.traces import Floats, Trace
from aliquot.integration.kernels.region import LEAST_POINTS
from aliquot.integration.profiles import lower_hull
from aliquot.integration.survey import SMOOTHING_WIDTHS

REACH_WIDTHS = 20.0  # as far as rest is sought: beyond a group of fused peaks, but not beyond a hump
APEX_WIDTHS = 1 / 3  # the trace's own top is this near to the fitted one
REST_SHARE = 0.003  # of the height: the trace is at rest where it changes by less over a width
RISE_SHARE = 0.002  # of the height: a smaller rise is no valley
RIPPLE_NOISES = 3.0  # and noise alone makes as much of either


class ValleyArea(NamedTuple):
    time_s: Floats
    baseline: Floats
    top: Floats
    drop: float  # the height of the higher drop line


def between_valleys(trace: Trace, rt_s: float, width_s: float, height: float, noise: float) -> ValleyArea | None:
    """None where too little of the peak was recorded."""
    near = slice(*trace.time_s.searchsorted([rt_s - REACH_WIDTHS * width_s, rt_s + REACH_WIDTHS * width_s]))
    time_s, signal = trace.time_s[near], np.array(trace.signal[near], dtype=float)
    if time_s.size < LEAST_POINTS:
        return None
    points, ripple = max(round(width_s / np.median(np.diff(time_s))), 2), RIPPLE_NOISES * noise
    smooth = uniform_filter1d(signal, int(SMOOTHING_WIDTHS * points) | 1, mode="nearest")
    middle, reach = min(int(time_s.searchsorted(rt_s)), time_s.size - 1), int(APEX_WIDTHS * points) + 1
    apex = (start := max(middle - reach, 0)) + int(smooth[start : middle + reach + 1].argmax())

    before, after = (_to_rest(smooth[apex::step], points, max(REST_SHARE * height, ripple)) for step in (-1, 1))
    if not (before and after):
        return None
    group = slice(apex - before, apex + after + 1)
    baseline = lower_hull(time_s[group], smooth[group])
    above = smooth[group] - baseline
    front, back = (_to_valley(above[before::step], max(RISE_SHARE * height, ripple)) for step in (-1, 1))
    own = slice(before - front, before + back + 1)
    if not (front and back):
        return None
    return ValleyArea(time_s[group][own], baseline[own], signal[group][own], float(above[own][[0, -1]].max()))


def _to_rest(outward: Floats, points: int, change: float) -> int:
    """How many points from the apex the trace is first level, or else ends."""
    if outward.size > 2 * points:
        is_level = np.ptp(sliding_window_view(outward[points // 2 :], points + 1), axis=1) < change
        if is_level.any():
            return int(is_level.argmax()) + 2 * (points // 2)
    return outward.size - 1


def _to_valley(outward: Floats, rise: float) -> int:
    """How many points from the apex the trace meets its baseline, or is lowest before it rises again."""
    has_ended = (outward - np.minimum.accumulate(outward) > rise) | (outward <= 1e-9 * outward[0])
    return int(outward[: has_ended.argmax() + 1 if has_ended.any() else None].argmin())
