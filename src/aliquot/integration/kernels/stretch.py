"""What a fit is to explain, and what is known of it beforehand.

Within a stretch, time is counted in widths from its origin, and each signal in its own noise.
"""

import math
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import records as r
from aliquot.integration.kernels.census import CANDIDATE_NOISES, clean
from aliquot.integration.kernels.compiling import any_int, kernel, unsigned
from aliquot.integration.kernels.overload import flat_top, overloaded_peak
from aliquot.integration.kernels.region import (
    LEAST_POINTS,
    Region,
    index_at,
    is_top,
    means_of,
    response_lag,
    response_of,
    response_per_noise,
    top_time_s,
)
from aliquot.integration.kernels.shape import GAUSSIAN, LEARNED, TAIL_WIDTHS, TAILING, tail_at

MARGIN_WIDTHS = 2.6  # of baseline on either side of the peaks
MARGIN_POWER = 4  # how quickly the baseline is freed to follow what stands in a margin, from its inner end out
UNKNOWN = 1e10  # the variance of a point that was not recorded, and of a step in the baseline
STEP_NOISES, STEP_RATIO = 8.0, 4.0  # a step is a change this far over the noise, and over the changes beside it
STEP_POINTS = 3.0  # in a width; with fewer, the flank of a peak looks like a step
MOST_SEEDS = 5  # foreign peaks to start with, and one more for every three parts
LOOSE_WIDTHS = 1.3  # within this of its own widths, all belongs to an overloaded peak
# A falling margin starts as a tail if it sags by this much, and as that of a peak so many of its widths before it.
TAIL_NOISES, TAIL_LEAD = 15.0, 0.4
WIDEST_TAIL = 10.0  # in widths; the baseline follows a slower one
# Under so many parts the trace shows no baseline, and a stiff one would cut through a hump that arches by so much.
HUMP_PARTS, HUMP_NOISES = 4, 5.0
HUMP_SPANS, HUMP_ARCHES = 1.6, 2.0  # its width and height at the start: wide enough to be a parabola in the stretch
SAME_PEAK_WIDTHS = 0.6  # candidates that are nearer than this are one peak

# A peak's row: its apex, the logs of its two half-widths against the shape's, its height on each signal, and its shape.
APEX, FRONT, BACK, HEIGHTS, SHAPE = 0, 1, 2, 3, -1
# What is expected of a part. Its width is a mean of FRONT and BACK, and its skew their difference.
AT, SPREAD, EARLIEST, LATEST, JITTER, WIDTH, SKEW, IS_GUEST, IS_LOOSE = range(9)


class Stretch(NamedTuple):
    """The arrays of signals have a row for each."""

    x: Floats
    y: Floats
    unknown: Floats  # a variance that is added to a point's
    steps: Floats  # the variance of a step in the baseline just before a point
    bends: Floats  # how much more the baseline may wander, for what is seen in the margins
    aims: Floats  # by part
    ratios: Floats  # by part and signal; 0 where unknown
    tables: Floats
    first_shape: int  # the first part's row in those
    misfit: float
    is_learning: bool


class Frame(NamedTuple):
    """How a stretch lies in its region."""

    origin_s: float
    width_s: float
    first: int  # its first mean
    offsets: Floats  # by signal
    scales: Floats
    tops_s: Floats  # the times of the quantifier's candidates, in the whole region
    top_heights: Floats


@kernel
def _mark_steps(signal: Floats, group: int, noise: float, first: int, steps: Floats, unknown: Floats) -> None:
    """Free the baseline where it leaps, as when a SIM window changes or a valve turns."""
    for i in range(max(first * group + 1, 3), min((first + steps.size) * group, signal.size - 2)):
        earlier, later = signal[unsigned(i - 1)], signal[unsigned(i)]
        before, after = earlier - signal[unsigned(i - 2)], signal[unsigned(i + 1)] - later
        leap = abs(later - earlier - (before + after) / 2)
        if leap > STEP_NOISES * noise:
            farther = max(abs(signal[i - 2] - signal[i - 3]), abs(signal[i + 2] - signal[i + 1]))
            if leap > STEP_RATIO * max(abs(before), abs(after), farther):
                steps[i // group - first] = UNKNOWN
                if i % group:
                    unknown[i // group - first] = UNKNOWN
                    steps[min(i // group - first + 1, steps.size - 1)] = UNKNOWN


@kernel
def _start_tail(x: Floats, y: Floats, foot: float, peaks: Floats, c: int) -> bool:
    """Make row `c` the tail of a peak before the stretch, if the trace falls like one up to the first part's foot."""
    for other in range(c):
        if peaks[other, APEX] < foot:
            return False
    middle = index_at(x, foot) // 2
    first_fall, second_fall = y[0, 0] - y[0, middle], y[0, middle] - y[0, 2 * middle]
    if not (middle > 0 and second_fall > 0 and first_fall - second_fall > TAIL_NOISES):
        return False
    kept_share = second_fall / first_fall
    width = (x[0] - x[middle]) / math.log(kept_share) / TAIL_WIDTHS
    if not 1 < width < WIDEST_TAIL:
        return False
    lead = min(TAIL_LEAD * width, MARGIN_WIDTHS)
    peaks[c, APEX], peaks[c, FRONT], peaks[c, BACK], peaks[c, SHAPE] = x[0] - lead, 0.0, math.log(width), TAILING
    for k in range(len(y)):
        peaks[c, HEIGHTS + k] = max(y[k, 0] - y[k, middle], 0.0) / (1 - kept_share) / tail_at(lead / width)
    return True


@kernel
def _start_hump(x: Floats, y: Floats, start: float, end: float, peak: Floats) -> bool:
    """Make a row a hump under the parts, if the margins' slopes say that the baseline arches between them."""
    first, last = max(index_at(x, start), 1), min(index_at(x, end) + 1, x.size - 2)
    for k in range(len(y)):
        early, late = (y[k, first] - y[k, 0]) / (x[first] - x[0]), (y[k, -1] - y[k, last]) / (x[-1] - x[last])
        arch = (early - late) * (end - start) / 8
        if k == 0 and arch < HUMP_NOISES:
            return False
        peak[HEIGHTS + k] = HUMP_ARCHES * max(arch, 0.0)
    width = math.log(HUMP_SPANS * (x[-1] - x[0]))
    peak[APEX], peak[FRONT], peak[BACK], peak[SHAPE] = (start + end) / 2, width, width, GAUSSIAN
    return True


@kernel
def lay_out(
    region: Region,
    parts: r.Records,
    ratios: Floats,
    tables: Floats,
    first_shape: int,
    noises: Floats,
    form: Floats,
    is_learning: bool,
    results: r.Records,
) -> tuple[Stretch, Frame, Floats]:
    """The stretch around some parts, and the peaks to start from. `form` is the injection's width and skew."""
    count, width_s, origin_s = len(region.signals), parts[parts.size // 2]["width_s"], parts[0]["expected_s"]
    time_s, lag = means_of(region.time_s, region.group), response_lag(region, width_s)
    means, responses = np.empty((count, time_s.size)), np.empty((count, time_s.size))
    scales, offsets, most_tops = np.empty(count), np.empty(count), (time_s.size // (lag + 1) + 1) * count
    tops_s, top_heights, top_signals = np.empty(most_tops), np.empty(most_tops), 0
    top_count, least = any_int(0), CANDIDATE_NOISES * response_per_noise(region, width_s)
    for k in range(count):
        own = clean(region, any_int(k), width_s, noises[k, r.POINT_NOISE])
        response, scale = response_of(region, own, width_s), noises[k, r.PEAK_NOISE]
        scales[k] = scale
        for i in range(time_s.size):
            means[k, i], responses[k, i] = own[i], response[i] / scale
        for i in range(time_s.size):
            if responses[k, i] > least and is_top(response, i, lag):
                tops_s[top_count], top_heights[top_count] = top_time_s(time_s, response, i), responses[k, i]
                top_count += 1
        top_signals = top_count if k == 0 else top_signals

    aims, peaks = np.zeros((parts.size, IS_LOOSE + 1)), np.zeros((parts.size + r.MAX_FOREIGN, HEIGHTS + count + 1))
    start_s, end_s, misfit = math.inf, -math.inf, 0.0
    for p in range(parts.size):
        part, aim = parts[p], aims[p]
        apex_s = part["expected_s"] if math.isnan(part["start_s"]) else part["start_s"]
        earliest_s, latest_s = part["expected_s"] - part["window_s"], part["expected_s"] + part["window_s"]
        aim[IS_GUEST] = part["is_guest"]
        for other in range(parts.size):
            if other != p and not (part["is_guest"] or parts[other]["is_guest"]):
                halfway_s = (parts[other]["expected_s"] + part["expected_s"]) / 2
                earliest_s = max(earliest_s, halfway_s) if other < p else earliest_s
                latest_s = min(latest_s, halfway_s) if other > p else latest_s
        aim[AT], aim[SPREAD] = (part["expected_s"] - origin_s) / width_s, part["spread_s"] / width_s
        aim[EARLIEST], aim[LATEST] = (earliest_s - origin_s) / width_s, (latest_s - origin_s) / width_s
        aim[JITTER], aim[WIDTH], aim[SKEW] = part["jitter_s"] / width_s, math.log(part["width_s"] / width_s), form[1]
        aim[WIDTH] += form[0]
        apex_s = min(max(apex_s, earliest_s), latest_s)
        top_s, front_s, back_s, height, is_overloaded = overloaded_peak(time_s, means, responses, scales, parts, p)
        is_saturated = height > 0 and flat_top(region, top_s, front_s + back_s, height, noises[0, r.POINT_NOISE])
        results[p]["is_overloaded"], results[p]["is_saturated"] = is_overloaded, is_saturated
        if is_overloaded or is_saturated:
            apex_s, aim[IS_LOOSE] = top_s, 1.0
            aim[AT], aim[SPREAD] = (top_s - origin_s) / width_s, 1.0
            aim[EARLIEST], aim[LATEST] = aim[AT] - front_s / width_s, aim[AT] + back_s / width_s
            aim[WIDTH], aim[SKEW] = math.log(2 * math.sqrt(front_s * back_s) / width_s), math.log(back_s / front_s)
            peaks[p, HEIGHTS] = height / scales[0]
        peaks[p, APEX], peaks[p, SHAPE] = (apex_s - origin_s) / width_s, LEARNED if is_learning else first_shape + p
        peaks[p, FRONT], peaks[p, BACK] = aim[WIDTH] - aim[SKEW] / 2, aim[WIDTH] + aim[SKEW] / 2
        start_s = min(start_s, apex_s - width_s * part["front"] * math.exp(peaks[p, FRONT]))
        end_s = max(end_s, apex_s + width_s * part["back"] * math.exp(peaks[p, BACK]))
        misfit = max(misfit, part["misfit"])

    margin_s = MARGIN_WIDTHS * width_s
    first = min(index_at(time_s, start_s - margin_s), time_s.size - LEAST_POINTS)
    size = max(index_at(time_s, end_s + margin_s) + 2 - first, LEAST_POINTS)
    x, y = np.empty(size), np.empty((count, size))
    scaled = np.zeros((parts.size, count))
    unknown, steps, bends = np.zeros((count, size)), np.zeros((count, size)), np.zeros((count, size))
    stretch = Stretch(x, y, unknown, steps, bends, aims, scaled, tables, first_shape, misfit, is_learning)
    # Up to a lag beyond their feet, a response under zero is that of the parts themselves.
    own_first, own_last = index_at(time_s, start_s) - lag, index_at(time_s, end_s) + lag
    for i in range(size):
        x[i] = (time_s[first + i] - origin_s) / width_s
        outward = max(start_s - time_s[first + i], time_s[first + i] - end_s, 0.0) / margin_s
        for k in range(count if outward > 0 else 0):
            for j in range(max(first + i - lag, 0), min(first + i + lag + 1, time_s.size)):
                if responses[k, j] > 0 or not own_first < j <= own_last:
                    bends[k, i] = max(bends[k, i], outward**MARGIN_POWER * (responses[k, j] ** 2 - least**2))
    for k in range(count):
        offsets[k] = means[k, first]
        for i in range(size):
            y[k, i] = (means[k, first + i] - offsets[k]) / scales[k]
            low, high = (first + i) * region.group, (first + i + 1) * region.group - 1
            is_astride = region.time_s[high] - region.time_s[low] > width_s
            if region.is_missing[k, low] or region.is_missing[k, high] or is_astride:
                unknown[k, i] = UNKNOWN
        if width_s >= STEP_POINTS * region.step_s:
            _mark_steps(region.signals[k], region.group, noises[k, r.POINT_NOISE], first, steps[k], unknown[k])
        for p in range(parts.size):
            scaled[p, k] = ratios[p, k] * scales[0] / scales[k] if unknown[k, size // 2] == 0 else 0.0

    # The other candidates start as foreign peaks, the highest first.
    frame = Frame(origin_s, width_s, first, offsets, scales, tops_s[:top_signals], top_heights[:top_signals].copy())
    total = parts.size
    while top_count and total < min(parts.size + MOST_SEEDS + parts.size // 3, len(peaks)):
        best = 0
        for j in range(top_count):
            best = j if top_heights[j] > top_heights[best] else best
        if top_heights[best] <= 0:
            break
        top_heights[best], at = 0.0, (tops_s[best] - origin_s) / width_s
        is_new, nearest = x[0] - 1 < at < x[-1] + 1, 0
        for c in range(total):
            reach = math.exp(peaks[c, FRONT if at < peaks[c, APEX] else BACK])
            is_loose = c < parts.size and aims[c, IS_LOOSE] > 0
            is_new &= abs(at - peaks[c, APEX]) > reach * (LOOSE_WIDTHS if is_loose else SAME_PEAK_WIDTHS)
            if c < parts.size and abs(at - peaks[c, APEX]) < abs(at - peaks[nearest, APEX]):
                nearest = c
        i = min(max(index_at(time_s, tops_s[best]) - first, 1), size - 2)
        if is_new and steps[0, i - 1] + steps[0, i] + steps[0, i + 1] == 0:
            peaks[total, APEX], peaks[total, SHAPE] = at, first_shape + nearest
            total += 1
    for c in range(total):
        i = index_at(time_s, origin_s + width_s * peaks[c, APEX])
        for k in range(count):
            peaks[c, HEIGHTS + k] = max(responses[k, i], responses[k, i + 1], peaks[c, HEIGHTS + k])
    # Learning drops no peak that does not pay, so a tail or a hump that is none would lend the shape false wings.
    if not is_learning:
        start, end = (start_s - origin_s) / width_s, (end_s - origin_s) / width_s
        total += total < len(peaks) and _start_tail(x, y, start, peaks, total)
        total += total < len(peaks) and parts.size >= HUMP_PARTS and _start_hump(x, y, start, end, peaks[total])
    return stretch, frame, peaks[:total]
