"""`cluster = "window"`: all the signal between two times, above a baseline from where the trace is at baseline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import grey_opening, maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from aliquot.basics.traces import Floats, Trace
from aliquot.integration.kernels.noise import baseline_noise
from aliquot.integration.kernels.region import GAP_STEPS, LEAST_POINTS
from aliquot.integration.profiles import between, lower_hull

REACH_SPANS, REACH_WIDTHS = 1.0, 12.0  # how far beyond the windows their baseline is sought; the larger counts
RESTING_NOISES = 5.0  # the smoothed trace is at baseline within this of its lower hull, which its troughs touch
RESTING_WIDTHS = 6.0  # a trace that is level for this long beside a window is at baseline, even above the hull
ANCHOR_WIDTHS = 3.0  # the baseline runs through the means of so much resting trace
PEAK_NOISES = 7.0  # raw noise spans up to about this much
SHARP_WIDTHS = 5.0  # what is narrower than this is a peak, and no hump
FOOT_WIDTHS = 1.5  # a peak goes on for so long after it has sunk into the noise
GROUND_WIDTHS = 3.0  # an error of the ground under a peak is the same over about this length
BRIDGE_SHARE = 1.0  # of the difference from a straight bridge: the true curve may sag as much again
HUMP_SHARE = 0.03  # of what lies under the chord from edge to edge: it may be a rise of the baseline


class WindowArea(NamedTuple):
    time_s: Floats
    baseline: Floats
    top: Floats
    noise: float
    error: float  # the standard uncertainty of the area
    edge_area: float  # of the peaks that are astride an edge
    peak_count: int
    ground: Floats  # the trace without its peaks. It lies over the baseline by an oil's hump, or by a wander
    ground_error: float

    @property
    def area(self) -> float:
        return float(np.trapezoid(self.top - self.baseline, self.time_s))

    @property
    def hump_area(self) -> float:
        return float(np.trapezoid(self.ground - self.baseline, self.time_s))

    def on_its_ground(self) -> "WindowArea":
        return self._replace(baseline=self.ground, error=self.ground_error)


def measure_window(
    trace: Trace | None, limits_s: Sequence[float], span_s: Sequence[float], width_s: float
) -> WindowArea | None:
    """One window, with the baseline of the whole span of windows that adjoin it. None where it was not recorded."""
    if trace is None or trace.time_s.size < LEAST_POINTS:
        return None
    step_s = float(np.median(np.diff(trace.time_s)))
    slack_s = max(width_s, GAP_STEPS * step_s)
    if not trace.time_s[0] - slack_s <= limits_s[0] < limits_s[1] <= trace.time_s[-1] + slack_s:
        return None
    reach_s = max(REACH_SPANS * (span_s[1] - span_s[0]), REACH_WIDTHS * width_s, LEAST_POINTS * step_s)
    near = slice(*np.searchsorted(trace.time_s, [span_s[0] - reach_s, span_s[1] + reach_s]))
    near_s, signal = trace.time_s[near], np.array(trace.signal[near], dtype=float)
    start_s, end_s = np.clip(limits_s, trace.time_s[0], trace.time_s[-1])
    time_s, top = between(trace, start_s, end_s)
    is_gap = (np.diff(time_s) > 2 * slack_s) & (top[1:] + top[:-1] != 0)
    if near_s.size < LEAST_POINTS or time_s.size < 3 or is_gap.any():
        return None

    points = max(round(width_s / step_s), 1)
    noise = baseline_noise(signal, max(2 * points, 12))
    smooth = uniform_filter1d(signal, points | 1, mode="nearest")
    ripple = max(baseline_noise(smooth, max(6 * points, 12)), noise / np.sqrt(points | 1))
    kept = _up_to_rest(near_s, smooth, span_s, max(round(RESTING_WIDTHS * points), LEAST_POINTS), ripple)
    anchors_s, levels, counts = _anchors(near_s[kept], smooth[kept], ripple, ANCHOR_WIDTHS * width_s)
    straight = np.interp(time_s, anchors_s, levels)
    baseline = PchipInterpolator(anchors_s, levels)(time_s) if anchors_s.size > 2 else straight

    length_s = end_s - start_s
    edges = np.interp([start_s, end_s], near_s, smooth) - baseline[[0, -1]]
    errors = (
        noise * np.sqrt(length_s * step_s),
        ripple * length_s / np.sqrt(max(np.median(counts) / points, 1)),
        BRIDGE_SHARE * np.trapezoid(baseline - straight, time_s),
        HUMP_SHARE * np.mean(np.interp(span_s, near_s, smooth) - np.interp(span_s, anchors_s, levels)) * length_s,
        edges.max() * width_s / 2,
    )
    sharp = smooth - grey_opening(smooth, max(round(SHARP_WIDTHS * points), 3), mode="nearest")
    astride = np.interp([start_s, end_s], near_s, sharp)
    edge_area = 2 * width_s * astride[astride > PEAK_NOISES * ripple].sum()
    count = find_peaks(top - baseline, prominence=PEAK_NOISES * noise, width=1.25)[0].size
    is_peak = maximum_filter1d(sharp > RESTING_NOISES * ripple, round(FOOT_WIDTHS * 2 * points) | 1)
    ground = baseline
    if not is_peak.all():
        ground = np.interp(time_s, *_block_means(near_s, smooth, ~is_peak, ANCHOR_WIDTHS * width_s)[:2])
    peaks_s = step_s * np.count_nonzero(is_peak[(start_s <= near_s) & (near_s <= end_s)]) + width_s
    ground_error = float(np.hypot(ripple * np.sqrt(GROUND_WIDTHS * peaks_s * width_s), errors[-1]))
    return WindowArea(
        time_s, baseline, top, noise, float(np.linalg.norm(errors)), edge_area, count, ground, ground_error
    )


def _up_to_rest(time_s: Floats, smooth: Floats, span_s: Sequence[float], size: int, ripple: float) -> slice:
    """The points out to where the trace is first level on each side, so that a dip further out does not count."""
    windows = np.lib.stride_tricks.sliding_window_view(smooth, min(size, smooth.size))
    spread = np.ptp(windows[:: (stride := max(size // 6, 1))], axis=1)
    starts = stride * np.flatnonzero(spread < RESTING_NOISES * ripple)
    first, end = np.searchsorted(time_s, span_s)
    before, after = starts[starts + size <= first], starts[starts >= end]
    return slice(max(before[-1] - 2 * size, 0) if before.size else 0, after[0] + 3 * size if after.size else None)


def _anchors(time_s: Floats, smooth: Floats, ripple: float, block_s: float) -> tuple[Floats, Floats, Floats]:
    above = smooth - lower_hull(time_s, smooth)
    return _block_means(time_s, smooth, above <= RESTING_NOISES * ripple + 1e-9 * np.ptp(smooth), block_s)


def _block_means(
    time_s: Floats, smooth: Floats, is_resting: np.ndarray, block_s: float
) -> tuple[Floats, Floats, Floats]:
    """The mean time and level of the resting points in each block that has any, and their number."""
    blocks = ((time_s - time_s[0]) // block_s).astype(int)[is_resting]
    counts = np.bincount(blocks)
    used = counts > 0
    anchors_s, levels = (np.bincount(blocks, values[is_resting])[used] / counts[used] for values in (time_s, smooth))
    return anchors_s, levels, counts[used].astype(float)
