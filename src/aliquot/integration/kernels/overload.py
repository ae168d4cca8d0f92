"""Peaks that are too large to keep the standards' shape: on an overloaded column, or at the detector's limit."""

import math

from aliquot.basics.traces import Floats
from aliquot.integration.kernels.compiling import kernel
from aliquot.integration.kernels.records import Records
from aliquot.integration.kernels.region import Region, index_at

OVERLOAD_HEIGHT = 0.8  # of the top standard, which keeps its shape; overload also flattens a peak
OVERLOAD_WIDTH = 1.2  # times the standards'
COVERING_SHARE = 0.05  # of its height: an overloaded peak still covers the compound's usual time
SHOULDER_SHARE = 0.12  # a bulge of this share of the signal at the usual time is a peak of its own
RAGGED_NOISES, RAGGED_SHARE = 3.0, 0.02  # a dip smaller than both together is no valley
SAME_SPECTRUM, SPECTRUM_NOISES = 0.2, 20.0  # along one compound's peak, an ion's share changes by less than both
SYSTEM_HEIGHT = 2.0  # times its height in the standards: up to this, a system peak is no target
RIDER_HALVES, RIDER_NOISES = 1.3, 10.0  # how many half-widths down a tail a rider is told, and from what height
GUEST_SHARE = 0.1  # of the height: a lower guest is not what makes a peak wide
FLAT_POINTS = 3
FLAT_NOISES, FLAT_SHARE = 3.0, 0.001  # points this near to the highest are level with it
LIMIT_SHARE = 0.1  # of the height: a top is not at the detector's limit if the trace goes higher by more
FLAT_DROOP = 6.0  # a top is flat if a round one would have fallen this many times as far


@kernel
def overloaded_peak(
    time_s: Floats, means: Floats, responses: Floats, scales: Floats, parts: Records, p: int
) -> tuple[float, float, float, float, bool]:
    """Climb from a part's time. Gives the apex, half-widths and height that it finds, and whether that is overload.

    The height is 0 where what it finds does not cover that time, or is another part's.
    """
    signal, part = means[0], parts[p]
    if part["is_guest"]:
        return math.nan, 0.0, 0.0, 0.0, False
    usual = index_at(time_s, part["expected_s"] if math.isnan(part["start_s"]) else part["start_s"])
    apex, base = usual, -math.inf
    for side in (-1, 1):
        lowest, i = signal[usual], usual
        while 0 <= i < signal.size:
            lowest = min(lowest, signal[i])
            i += side
        base = max(base, lowest)
    for side in (-1, 1):
        top, i = usual, usual
        while 0 <= i < signal.size:
            if signal[i] < signal[top] - RAGGED_NOISES * scales[0] - RAGGED_SHARE * (signal[top] - base):
                break
            top = i if signal[i] > signal[top] else top
            i += side
        apex = top if signal[top] > signal[apex] else apex
    height, front_s, back_s = signal[apex] - base, math.nan, math.nan
    for side in (-1, 1):
        i = low = apex
        while 0 <= i + side < signal.size and signal[i + side] > base + height / 2:
            i += side
            low = i if signal[i] < signal[low] else low
            if signal[i] > signal[low] + RAGGED_NOISES * scales[0] + RAGGED_SHARE * height:
                break
        if height > 0 and 0 <= i + side < signal.size and signal[i + side] <= base + height / 2:
            share = (signal[i] - base - height / 2) / (signal[i] - signal[i + side])
            half_s = abs(time_s[i] + share * (time_s[i + side] - time_s[i]) - time_s[apex])
            front_s, back_s = (half_s, back_s) if side < 0 else (front_s, half_s)
    is_whole = front_s + back_s > 0
    front_s, back_s = back_s if math.isnan(front_s) else front_s, front_s if math.isnan(back_s) else back_s
    apex_s, usual = time_s[apex], index_at(time_s, part["expected_s"])
    level = max(signal[usual], signal[usual + 1]) - base
    is_own = front_s + back_s > 0 and (
        level > COVERING_SHARE * height or abs(apex_s - part["start_s"]) < part["width_s"]
    )
    is_at_system_peak = (
        abs(apex_s - part["expected_s"] - part["system_s"]) < min(front_s + back_s, abs(part["system_s"])) / 2
    )
    is_own &= not (is_at_system_peak and height < SYSTEM_HEIGHT * part["system_height"])
    is_alone = True
    for other in range(parts.size):
        away_s = parts[other]["expected_s"] - apex_s
        if other != p and not parts[other]["is_guest"]:
            is_own &= abs(away_s) > abs(part["expected_s"] - apex_s)
            is_alone &= not -3 * front_s < away_s < 3 * back_s
    if not is_own:
        return apex_s, 0.0, 0.0, 0.0, False
    # The tail of an overloaded peak only sags. A bulge far down it is a rider.
    if apex_s + RIDER_HALVES * back_s < part["expected_s"] - part["width_s"] / 2:
        bulge = max(responses[0, usual], responses[0, usual + 1])
        if bulge > RIDER_NOISES and bulge * scales[0] > RAGGED_SHARE * level:
            return apex_s, 0.0, 0.0, 0.0, False

    is_overloaded = is_whole and is_alone and height > OVERLOAD_HEIGHT * part["top_height"]
    is_overloaded &= front_s + back_s > OVERLOAD_WIDTH * part["width_s"]
    for i in range(1, signal.size - 1) if is_overloaded else range(0):
        is_aside = abs(time_s[i] - apex_s) > part["width_s"] and signal[i] - base > COVERING_SHARE * height
        is_near = -2 * front_s < time_s[i] - apex_s < 2 * back_s
        share = SHOULDER_SHARE * (2 if is_near else 1 if abs(i - usual) <= 1 else math.inf)  # a front has a knee
        if is_aside and responses[0, i] * scales[0] > share * (signal[i] - base):
            is_overloaded = False
    early, late = index_at(time_s, apex_s - front_s), index_at(time_s, apex_s + back_s) + 1
    for k in range(1, len(means)):
        lowest = math.inf
        for i in range(signal.size):
            lowest = min(lowest, means[k, i])
        one, two = (
            (means[k, early] - lowest) / (signal[early] - base),
            (means[k, late] - lowest) / (signal[late] - base),
        )
        slack = SPECTRUM_NOISES * scales[k] / height + GUEST_SHARE * (k >= part["own_signals"])
        is_overloaded &= abs(one - two) < SAME_SPECTRUM * max(one, two) + slack
    least_s = part["width_s"] / 4
    return apex_s, max(front_s, least_s), max(back_s, least_s), height, is_overloaded


@kernel
def _exceeds(signal: Floats, level: float) -> bool:
    count = 0
    for i in range(signal.size):
        count += signal[i] > level
    return count > 0


@kernel
def flat_top(region: Region, apex_s: float, width_s: float, height: float, noise: float) -> bool:
    """Whether the detector clipped a peak. This reads the points as they were recorded, however they are spaced."""
    time_s, signal = region.time_s, region.signals[0]
    top = index_at(time_s, apex_s)
    for i in range(index_at(time_s, apex_s - width_s / 2), index_at(time_s, apex_s + width_s / 2) + 1):
        top = i if signal[i] > signal[top] else top
    # A hard limit gives equal points, which noise would not. A soft one leaves the noise.
    for level in (0.0, FLAT_NOISES * noise + FLAT_SHARE * height):
        first = last = top
        while first > 0 and signal[first - 1] >= signal[top] - level:
            first -= 1
        while last < signal.size - 1 and signal[last + 1] >= signal[top] - level:
            last += 1
        droop = height * (1 - math.exp(-math.log(2) * ((time_s[last] - time_s[first]) / width_s) ** 2))
        if last - first + 1 >= FLAT_POINTS and droop > FLAT_DROOP * max(level, FLAT_NOISES * noise):
            return not _exceeds(signal, signal[top] + FLAT_NOISES * noise + LIMIT_SHARE * height)
    return False
