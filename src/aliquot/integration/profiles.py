"""Pieces of a trace, and their figures."""

import numpy as np
from scipy.optimize import isotonic_regression

from aliquot.basics.traces import Floats, Trace


def between(trace: Trace, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """The times and signal from one limit to the other, with a point on each limit."""
    first, end = trace.time_s.searchsorted(start_s, "right"), trace.time_s.searchsorted(end_s)
    time_s: Floats = np.concatenate([[start_s], trace.time_s[first:end], [end_s]])
    near = slice(max(min(first, end) - 1, 0), max(first, end) + 1)  # numpy copies all that it is given, if read-only
    return time_s, np.interp(time_s, trace.time_s[near], trace.signal[near])


def half_widths_s(time_s: Floats, profile: Floats, share: float) -> tuple[float, float]:
    """From the apex to where the profile first falls to a share of its height. NaN where it ends higher."""
    apex = int(profile.argmax())
    level, distances_s = share * profile[apex], []
    for step in (-1, 1):
        low = apex + step * int((profile[apex::step] <= level).argmax())
        pair = [low, low - step]
        distances_s.append(np.nan if low == apex else abs(np.interp(level, profile[pair], time_s[pair]) - time_s[apex]))
    return float(distances_s[0]), float(distances_s[1])


def lower_hull(time_s: Floats, signal: Floats) -> Floats:
    """The highest convex curve that is nowhere above the signal."""
    steps_s = np.diff(time_s)
    slopes = isotonic_regression(np.diff(signal) / steps_s, weights=steps_s).x
    return signal[0] + np.r_[0, np.cumsum(slopes * steps_s)]
