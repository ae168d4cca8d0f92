"""A piece of an injection's traces: the quantifier's own points, the other ions at those times, and their means."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aliquot.basics.traces import Floats
from aliquot.integration.kernels.compiling import kernel, unsigned
from aliquot.integration.kernels.records import Indices

LEAST_POINTS = 7
MEANS_PER_WIDTH = 3.5  # at least, where there are as many points: more would add time, and no knowledge
GAP_STEPS, GAP_WIDTHS = 5.0, 2.0  # a pause longer than both is a time that was not recorded
LAG_WIDTHS = 0.6  # of the response: near the best for noise, and it still tells peaks apart at resolution 0.7


class PackedTraces(NamedTuple):
    """An injection's traces, end to end."""

    time_s: Floats
    signal: Floats
    starts: Indices


class Region(NamedTuple):
    """The arrays of signals have a row for each, the quantifier first."""

    time_s: Floats
    signals: Floats
    is_missing: NDArray[np.bool_]  # where an ion was not recorded
    step_s: float
    group: int  # how many points make one mean


@kernel
def index_at(time_s: Floats, moment_s: float) -> int:
    """The last point at or before a moment, kept so that the next point exists too."""
    low, high = 0, time_s.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        is_before = time_s[unsigned(middle)] <= moment_s
        low, high = middle if is_before else low, high if is_before else middle
    return low


@kernel
def is_recorded(traces: PackedTraces, signal: int, moment_s: float, width_s: float) -> bool:
    """Whether a trace covers a moment. An ion is not recorded between the segments that monitor it."""
    first = traces.starts[signal]
    time_s = traces.time_s[first : traces.starts[signal + 1]]
    if time_s.size < LEAST_POINTS or not time_s[0] <= moment_s <= time_s[-1]:
        return False
    i = index_at(time_s, moment_s)
    step_s = time_s[i] - time_s[i - 1] if i > 0 else time_s[2] - time_s[1]
    is_gap = time_s[i + 1] - time_s[i] > max(GAP_STEPS * step_s, GAP_WIDTHS * width_s)
    # Some files leave out runs of zeros.
    return not is_gap or (traces.signal[first + i] == 0 and traces.signal[first + i + 1] == 0)


@kernel
def _usual_step_s(time_s: Floats) -> float:
    """The mean of the steps that are no gaps."""
    later_s, span_s = time_s[1:], time_s[-1] - time_s[0]
    longest_s, gaps = GAP_STEPS * span_s / later_s.size, 0
    for i in range(later_s.size):
        gaps += later_s[i] - time_s[i] >= longest_s
    for i in range(later_s.size if gaps else 0):
        span_s -= (later_s[i] - time_s[i]) * (later_s[i] - time_s[i] >= longest_s)
    return span_s / (later_s.size - gaps)


@kernel
def cut_region(
    traces: PackedTraces, signals: Indices, lags_s: Floats, start_s: float, end_s: float, width_s: float
) -> Region:
    """The quantifier must have at least `LEAST_POINTS`, and so has the region."""
    offset = traces.starts[signals[0]]
    time_s = traces.time_s[offset : traces.starts[signals[0] + 1]]
    first = max(index_at(time_s, start_s) - LEAST_POINTS, 0)
    time_s = time_s[first : index_at(time_s, end_s) + LEAST_POINTS]
    size = time_s.size
    values, is_missing = np.empty((signals.size, size)), np.zeros((signals.size, size), np.bool_)
    quantifier, step_s = traces.signal[offset + first :], _usual_step_s(time_s)
    for i in range(size):
        values[0, i] = quantifier[i]
    for k in range(1, signals.size):
        own_s = traces.time_s[traces.starts[signals[k]] : traces.starts[signals[k] + 1]]
        own = traces.signal[traces.starts[signals[k]] : traces.starts[signals[k] + 1]]
        j = index_at(own_s, time_s[0] + lags_s[k])
        for i in range(size):
            if own.size < LEAST_POINTS:
                values[k, i], is_missing[k, i] = 0.0, True
                continue
            at_s = time_s[i] + lags_s[k]
            while j < own.size - 2 and own_s[j + 1] < at_s:
                j += 1
            share = min(max((at_s - own_s[j]) / (own_s[j + 1] - own_s[j]), 0.0), 1.0)
            values[k, i] = own[j] + share * (own[j + 1] - own[j])
            away_s = min(abs(at_s - own_s[j]), abs(at_s - own_s[j + 1]))
            is_between_zeros = 0 < share < 1 and values[k, i] == 0
            is_missing[k, i] = away_s > max(2 * step_s, width_s / 2) and not is_between_zeros
    group = max(min(int(width_s / step_s / MEANS_PER_WIDTH), size // LEAST_POINTS), 1)
    return Region(time_s, values, is_missing, step_s, group)


@kernel
def means_of(values: Floats, group: int) -> Floats:
    means, share = np.empty(values.size // group), 1 / group
    for i in range(means.size):
        total = 0.0
        for j in range(group):
            total += values[unsigned(i * group + j)]
        means[i] = total * share
    return means


@kernel
def response_lag(region: Region, width_s: float) -> int:
    return max(int(LAG_WIDTHS * width_s / (region.group * region.step_s) + 0.5), 1)


@kernel
def response_of(region: Region, means: Floats, width_s: float) -> Floats:
    """Each mean over those on either side of it: about a peak's height at its apex, and zero on any straight line."""
    lag, response = response_lag(region, width_s), np.zeros(means.size)
    scale = 1 / _response_per_height(region, width_s)
    inner, middle, later = response[lag:], means[lag:], means[2 * lag :]
    for i in range(later.size):
        inner[i] = (middle[i] - (means[i] + later[i]) / 2) * scale
    return response


@kernel
def _response_per_height(region: Region, width_s: float) -> float:
    return 1 - math.exp(
        -4 * math.log(2) * (response_lag(region, width_s) * region.group * region.step_s / width_s) ** 2
    )


@kernel
def response_per_noise(region: Region, width_s: float) -> float:
    """The standard deviation of the response, where the means have white noise of 1."""
    return math.sqrt(1.5) / _response_per_height(region, width_s)


@kernel
def is_top(response: Floats, i: int, lag: int) -> bool:
    for j in range(max(i - lag, 0), min(i + lag + 1, response.size)):
        if response[j] > response[i] or (response[j] == response[i] and j < i):
            return False
    return 0 < i < response.size - 1


@kernel
def top_time_s(time_s: Floats, response: Floats, i: int) -> float:
    """The apex of the parabola through a top and its two neighbours."""
    bend = 2 * response[i] - response[i - 1] - response[i + 1]
    step_s = min(time_s[i] - time_s[i - 1], time_s[i + 1] - time_s[i])
    return time_s[i] + step_s * (response[i + 1] - response[i - 1]) / (2 * bend)
