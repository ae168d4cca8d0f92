"""The noise of a baseline, and the removal of one-point spikes."""

import math

import numpy as np

from aliquot.peaks.kernels.compiling import entry_kernel, kernel
from aliquot.traces import Floats

QUIET_SHARE = 0.15  # at least this share of a stretch is taken to be free of peaks
QUIET_VARIANCE_RATIO = 3.2  # a block with more variance than this, against the quiet ones, holds a peak
SPARSE_ZERO_SHARE = 0.25  # with more zeros than this, the instrument has cut off the noise
SPIKE_NOISES = 5.0
SPIKE_SHOULDER = 0.3  # beside a spike the trace is flat; beside even a two-point peak it falls by 0.9 of the tip


@kernel
def quantile(values: Floats, share: float) -> float:
    """A quantile of a few values, which it sorts in place."""
    for i in range(1, values.size):
        value, j = values[i], i
        while j > 0 and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value
    return values[int(share * values.size)]


@kernel
def quiet_deviation(signal: Floats, block: int) -> float:
    """The standard deviation about a line, in the blocks that hold no peak.

    Blocks as long as a peak see smoothed noise at its full size. Differences between neighbours would not.
    """
    block = min(block, signal.size)
    variances = np.empty(signal.size // block)
    for b in range(variances.size):
        values = signal[b * block : (b + 1) * block]
        total = moment = squares = 0.0
        for i in range(block):
            value = values[i] - values[0]
            total += value
            moment += value * (i - (block - 1) / 2)
            squares += value * value
        explained = total * total / block + 12 * moment * moment / (block * (block * block - 1.0))
        variances[b] = max(squares - explained, 0.0) / (block - 2)
    quiet = quantile(variances, QUIET_SHARE)
    for _ in range(2):
        total, count = 0.0, 0.0
        for variance in variances:
            if variance <= QUIET_VARIANCE_RATIO * quiet:
                total += variance
                count += 1
        quiet = total / count
    return math.sqrt(quiet)


@kernel
def _least_noise(signal: Floats) -> float:
    """What a stepped or mostly zero signal hides: half of its step, or of the counts that pass the threshold."""
    step = smallest = math.inf
    largest = zeros = blips = blip_total = 0.0
    for i in range(1, signal.size - 1):
        size, change = abs(signal[i]), abs(signal[i] - signal[i - 1])
        largest = max(largest, size)
        if change > 0:
            step = min(step, change)
        if size == 0:
            zeros += 1
            continue
        smallest = min(smallest, size)
        if signal[i - 1] == 0 and signal[i + 1] == 0:
            blips += 1
            blip_total += size
    if step == math.inf:
        return 0.0
    if zeros > SPARSE_ZERO_SHARE * signal.size and smallest < math.inf:
        step = max(step, blip_total / blips if blips >= 3 else smallest)
    return max(step / 2, 1e-7 * largest)  # the second is the precision of a stored trace


@entry_kernel
def baseline_noise(signal: Floats, block: int) -> float:
    """The standard deviation of the baseline, from blocks of that many points. Only a constant signal has none."""
    return max(quiet_deviation(signal, block), _least_noise(signal))


@kernel
def remove_spikes(signal: Floats, noise: float) -> None:
    """Replace each point that leaps from a smooth trace, up or down, by the mean of its neighbours."""
    for i in range(2, signal.size - 2):
        near = (signal[i - 1] + signal[i + 1]) / 2
        tip = abs(signal[i] - near)
        if tip > SPIKE_NOISES * noise:
            shoulder = abs(near - (signal[i - 2] + signal[i + 2]) / 2)
            if shoulder < SPIKE_SHOULDER * tip and abs(signal[i + 1] - signal[i - 1]) < tip:
                signal[i] = near


@kernel
def roughness(signal: Floats, centre: int, reach: int) -> float:
    """The point-to-point noise around a point, from fourth differences. Ion counts are noisier on a peak."""
    total, count = 0.0, 1e-9
    for i in range(max(centre - reach, 2), min(centre + reach + 1, signal.size - 2)):
        difference = signal[i - 2] - 4 * signal[i - 1] + 6 * signal[i] - 4 * signal[i + 1] + signal[i + 2]
        total += difference * difference
        count += 1
    return math.sqrt(total / (70 * count))
