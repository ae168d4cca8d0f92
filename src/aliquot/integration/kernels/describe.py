"""A peak's figures, from its profile."""

import math
from typing import Any

from aliquot.basics.traces import Floats
from aliquot.integration.kernels.compiling import kernel
from aliquot.integration.kernels.records import MAX_OUTLINE_POINTS

TOP_REACH_WIDTHS = 0.2  # a parabola is within 0.1 % of a Gaussian this near to its apex


@kernel
def area_under(time_s: Floats, values: Floats) -> float:
    total = 0.0
    for i in range(time_s.size - 1):
        total += (values[i + 1] + values[i]) * (time_s[i + 1] - time_s[i])
    return total / 2


@kernel
def _top(profile: Floats, width: float) -> tuple[float, float]:
    """The apex and height, from a parabola through the highest points. The highest point alone includes its noise."""
    reach = min(max(int(TOP_REACH_WIDTHS * width), 1), (profile.size - 1) // 2)
    centre, best, total = reach, -math.inf, 0.0
    for i in range(profile.size):
        total += profile[i] - (profile[i - 2 * reach - 1] if i > 2 * reach else 0.0)
        if i >= 2 * reach and total > best:
            centre, best = i - reach, total
    if reach == 1 and 1 < centre < profile.size - 2:
        centre += int(profile[centre + 1] > profile[centre]) - int(profile[centre - 1] > profile[centre])
    mean_square = reach * (reach + 1) / 3
    mean = slope = bend = bend_norm = 0.0
    for k in range(-reach, reach + 1):
        mean += profile[centre + k] / (2 * reach + 1)
        slope += profile[centre + k] * k / (mean_square * (2 * reach + 1))
        bend += profile[centre + k] * (k * k - mean_square)
        bend_norm += (k * k - mean_square) ** 2
    bend /= bend_norm
    offset = min(max(-slope / (2 * bend), -1.0 * reach), 1.0 * reach) if bend < 0 else 0.0
    return centre + offset, mean + slope * offset + bend * (offset * offset - mean_square)


@kernel
def _crossing_s(time_s: Floats, profile: Floats, apex: int, side: int, level: float) -> float:
    """When the profile falls to a level, on one side of its apex. NaN where it ends higher."""
    i = apex
    while 0 <= i + side < profile.size and profile[i + side] > level:
        i += side
    if not (0 <= i + side < profile.size and profile[i] > level):
        return math.nan
    return time_s[i] + (time_s[i + side] - time_s[i]) * (profile[i] - level) / (profile[i] - profile[i + side])


@kernel
def describe(time_s: Floats, signal: Floats, profile: Floats, width_points: float, result: Any) -> None:
    """The profile has three points or more."""
    apex, height = _top(profile, width_points)
    i = min(int(apex), profile.size - 2)
    rt_s, top = time_s[i] + (apex - i) * (time_s[i + 1] - time_s[i]), int(apex + 0.5)
    half_s = tenth_s = math.nan
    for side in (-1, 1):
        at_half_s = _crossing_s(time_s, profile, top, side, height / 2)
        at_tenth_s = _crossing_s(time_s, profile, top, side, height / 10)
        result["width_s"] = at_half_s - half_s
        if side > 0 and result["is_saturated"] and result["width_s"] > 0:
            rt_s = (at_half_s + half_s) / 2
        result["asymmetry"] = (at_tenth_s - rt_s) / (rt_s - tenth_s)
        half_s, tenth_s = at_half_s, at_tenth_s
    result["rt_s"], result["height"], result["area"] = rt_s, height, area_under(time_s, profile)
    result["start_s"], result["end_s"] = time_s[0], time_s[-1]
    # The chord of what lies under the peak, lifted so that the trace above it has the same area.
    start, end, span_s = signal[0] - profile[0], signal[-1] - profile[-1], time_s[-1] - time_s[0]
    lift = (area_under(time_s, signal) - result["area"]) / span_s - (start + end) / 2
    result["baseline_start"], result["baseline_end"] = start + lift, end + lift


@kernel
def store_outline(time_s: Floats, baseline: Floats, profile: Floats, drawn: Floats, at: int) -> int:
    """Write time in minutes, baseline and top into the rows of `drawn`, from a column on. Gives the next column."""
    count = min(profile.size, MAX_OUTLINE_POINTS)
    for k in range(count):
        i = k if count == profile.size else k * (profile.size - 1) // (count - 1)
        drawn[0, at + k], drawn[1, at + k], drawn[2, at + k] = time_s[i] / 60, baseline[i], baseline[i] + profile[i]
    return at + count
