"""The noise of a baseline, and the removal of one-point spikes."""

import math

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels.compiling import entry_kernel, kernel

QUIET_SHARE = 0.15  # at least this share of a stretch is taken to be free of peaks
QUIET_VARIANCE_RATIO = 3.2  # a block with more variance than this, against the quiet ones, holds a peak
LIVE_SHARE = 0.6  # where this many blocks vary, the constant ones were not recorded
MAX_BLOCKS = 200
SHORT_BLOCK_POINTS = 10
STEADY_VARIANCE_RATIO = 20.0  # even smoothed noise varies less than this between blocks; a crowd of peaks varies more
# Long blocks show smoothed noise larger than short ones do. Beyond these ratios they show peaks.
STEADY_NOISE_RATIO, CROWDED_NOISE_RATIO = 8.0, 2.5
SPARSE_ZERO_SHARE = 0.25  # with more zeros than this, the instrument has cut off the noise
STORED_PRECISION = 1e-7  # traces are kept as 32-bit numbers
SPIKE_NOISES = 5.0
SPIKE_SHOULDER = 0.3  # beside a spike the trace is flat; beside even a two-point peak it falls by 0.9 of the tip


@kernel
def _quantiles(values: Floats) -> tuple[float, float, float]:
    """Of a few values: a quiet one, the median and a loud one. Counting has no branch to mispredict, as sorting has."""
    ranks = int(QUIET_SHARE * values.size), values.size // 2, int((1 - 2 * QUIET_SHARE) * values.size)
    quiet = middle = loud = -math.inf
    for k in range(values.size):
        value, smaller = values[k], 0
        for i in range(values.size):
            smaller += values[i] < value
        quiet = max(quiet, value if smaller <= ranks[0] else -math.inf)
        middle = max(middle, value if smaller <= ranks[1] else -math.inf)
        loud = max(loud, value if smaller <= ranks[2] else -math.inf)
    return quiet, middle, loud


@kernel
def quiet_deviation(signal: Floats, block: int, stride: int) -> tuple[float, bool]:
    """The standard deviation about a line in the blocks that hold no peak, and whether those are most of them.

    A block starts every `stride` points. Blocks as long as a peak see smoothed noise at its full size, which
    differences between neighbours would not.
    """
    block = min(block, signal.size)
    stride = max(stride, signal.size // MAX_BLOCKS)
    variances = np.empty((signal.size - block) // stride + 1)
    for b in range(variances.size):
        values = signal[b * stride : b * stride + block]
        total = moment = squares = 0.0
        first, centre = values[0], (block - 1) / 2
        for i in range(values.size):
            value = values[i] - first
            total += value
            moment += value * (np.int32(i) - centre)
            squares += value * value
        explained = total * total / block + 12 * moment * moment / (block * (block * block - 1.0))
        variances[b] = max(squares - explained, 0.0) / (block - 2)
    live = 0
    for variance in variances:
        live += int(variance > 0)
    if live > LIVE_SHARE * variances.size:
        live = 0
        for variance in variances:
            variances[live] = variance
            live += int(variance > 0)
        variances = variances[:live]
    quiet, middle, loud = _quantiles(variances)
    is_steady = loud < STEADY_VARIANCE_RATIO * quiet
    quiet = middle if is_steady else quiet
    for _ in range(2):
        total, count = 0.0, 0.0
        for variance in variances:
            if variance <= QUIET_VARIANCE_RATIO * quiet:
                total += variance
                count += 1
        quiet = total / count
    return math.sqrt(quiet), is_steady


@kernel
def _step_noise(signal: Floats, noise: float) -> float:
    """The noise, or half of the signal's step if that is more: a coarse converter hides what is smaller."""
    step, largest = math.inf, 0.0
    for i in range(1, signal.size):
        change = abs(signal[i] - signal[i - 1])
        if 0 < change <= 2 * noise and noise > STORED_PRECISION * abs(signal[i]):
            return noise
        step, largest = min(step, change) if change > 0 else step, max(largest, abs(signal[i]))
    return max(noise, step / 2, STORED_PRECISION * largest) if step < math.inf else 0.0


@kernel
def _threshold_noise(signal: Floats) -> float:
    """For a signal that is mostly zeros: half of the counts that stray over the instrument's threshold."""
    zeros = 0
    for i in range(signal.size):
        zeros += signal[i] == 0
    if not SPARSE_ZERO_SHARE * signal.size < zeros < signal.size:
        return 0.0
    smallest, largest, blips, blip_total = math.inf, 0.0, 0, 0.0
    for i in range(signal.size):
        if signal[i] != 0:
            smallest, largest = min(smallest, abs(signal[i])), max(largest, abs(signal[i]))
            if 0 < i < signal.size - 1 and signal[i - 1] == 0 and signal[i + 1] == 0:
                blips += 1
                blip_total += abs(signal[i])
    return max(blip_total / blips if blips >= 3 else smallest, STORED_PRECISION * largest) / 2


@entry_kernel
def baseline_noise(signal: Floats, block: int) -> float:
    """The standard deviation of the baseline, from blocks of that many points. Only a constant signal has none."""
    noise, is_steady = quiet_deviation(signal, block, block)
    short_noise, _ = quiet_deviation(signal, max(block // 4, SHORT_BLOCK_POINTS), block)
    noise = min(noise, short_noise * (STEADY_NOISE_RATIO if is_steady else CROWDED_NOISE_RATIO))
    return max(_step_noise(signal, noise), _threshold_noise(signal))


@kernel
def _is_spike(first: float, before: float, middle: float, after: float, last: float, noise: float) -> bool:
    near = (before + after) / 2
    tip, shoulder = abs(middle - near), abs(near - (first + last) / 2)
    return (tip > SPIKE_NOISES * noise) & (shoulder < SPIKE_SHOULDER * tip) & (abs(after - before) < tip)


@kernel
def remove_spikes(signal: Floats, noise: float) -> None:
    """Replace each point that leaps from a smooth trace, up or down, by the mean of its neighbours."""
    before, middle, after, last, count = signal[1:], signal[2:], signal[3:], signal[4:], 0
    for i in range(last.size):  # mostly there is none, and counting is quick
        count += _is_spike(signal[i], before[i], middle[i], after[i], last[i], noise)
    for i in range(last.size if count else 0):
        if _is_spike(signal[i], before[i], middle[i], after[i], last[i], noise):
            middle[i] = (before[i] + after[i]) / 2
