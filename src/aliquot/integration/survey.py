"""The prominent peaks of a trace, with nothing known beforehand."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, peak_widths

from aliquot.basics.traces import Floats, Trace
from aliquot.integration.kernels.noise import baseline_noise
from aliquot.integration.kernels.region import LEAST_POINTS

PROMINENCE_NOISES = 7.0  # raw noise spans up to about this much
LEAST_WIDTH_POINTS = 1.25  # a one-point spike is 1 wide
RAGGED_POINTS = 4.5  # a top that is narrower may be a jag on a wider peak
NOISE_BLOCK_POINTS = 24
SMOOTHING_WIDTHS = 0.2  # widens a peak by 1 %
# A Gaussian is this much wider at half height than 30 % down from its top. A tenth is added for tailing.
HALF_PER_UPPER_WIDTH = 1.39 * 1.1


class PeakCensus(NamedTuple):
    """Arrays with an entry for each peak, in time order."""

    rt_s: Floats
    height: Floats  # the prominence
    width_s: Floats
    signal_to_noise: Floats

    def only(self, chosen: np.ndarray) -> "PeakCensus":
        return PeakCensus(*(values[chosen] for values in self))


def survey(trace: Trace | None) -> PeakCensus:
    if trace is None or trace.signal.size < LEAST_POINTS:
        return PeakCensus(*np.empty((4, 0)))
    signal = np.array(trace.signal, dtype=np.float64)
    apex, height, width, noise = _prominent(signal, baseline_noise(signal, NOISE_BLOCK_POINTS))
    if apex.size:  # now that the peaks' scale is known, look again at that scale
        usual = float(np.median(width[np.argsort(height)[-5:]]))
        noise = baseline_noise(signal, max(NOISE_BLOCK_POINTS, int(usual)))
        if (box := int(SMOOTHING_WIDTHS * usual) | 1) > 1:
            apex, height, width, noise = _prominent(uniform_filter1d(signal, box, mode="nearest"), noise)
    points = np.arange(signal.size)
    earlier_s, rt_s, later_s = np.interp([apex - width / 2, apex, apex + width / 2], points, trace.time_s)
    return PeakCensus(rt_s, height, later_s - earlier_s, height / (noise or 1.0))


def _prominent(signal: Floats, noise: float) -> tuple[Floats, Floats, Floats, float]:
    """Apexes, prominences and widths at half height, in points."""
    tops, found = find_peaks(signal, prominence=PROMINENCE_NOISES * noise)
    height = found["prominences"]
    bases = (height, found["left_bases"], found["right_bases"])
    half, upper = (peak_widths(signal, tops, depth, bases)[0] for depth in (0.5, 0.3))
    before, top, after = signal[tops - 1], signal[tops], signal[tops + 1]
    apex = tops + (after - before) / np.maximum(4 * top - 2 * (before + after), 1e-300)
    # Fused peaks share their half height, but each has its own top.
    own = HALF_PER_UPPER_WIDTH * upper
    width = np.where(own < RAGGED_POINTS, half, np.minimum(half, own))
    is_peak = half > LEAST_WIDTH_POINTS
    return apex[is_peak], height[is_peak], width[is_peak], noise
