"""Some exports write zeros for an ion outside its SIM window. Those points were not recorded, and are no baseline."""

from dataclasses import replace

import numpy as np

from aliquot.basics.traces import Trace
from aliquot.integration.kernels.noise import baseline_noise
from aliquot.integration.kernels.region import LEAST_POINTS
from aliquot.integration.survey import NOISE_BLOCK_POINTS

# A threshold makes zeros too. But a trace flickers about its threshold, and that is only a few noises over zero.
CLEAR_OF_ZERO_NOISES, LEVEL_POINTS = 10.0, NOISE_BLOCK_POINTS


def without_dropouts(trace: Trace) -> Trace:
    """The trace without its runs of zeros, if they are long and all the rest has a baseline far above them."""
    if not (is_zero := trace.signal == 0).any():
        return trace
    lengths = np.diff(np.flatnonzero(np.diff(is_zero, prepend=~is_zero[0], append=~is_zero[-1])))
    if lengths.min() < LEAST_POINTS or (signal := np.array(trace.signal[~is_zero], dtype=float)).size < LEVEL_POINTS:
        return trace
    least, noise = signal.min(), baseline_noise(signal, NOISE_BLOCK_POINTS)
    has_baseline = np.count_nonzero(signal < 2 * least) >= LEVEL_POINTS  # which the feet of a peak alone do not give
    if not (has_baseline and least > CLEAR_OF_ZERO_NOISES * noise):
        return trace
    return replace(trace, time_s=trace.time_s[~is_zero], signal=signal)
