"""A second opinion on a peak's baseline: the plain one that a data system would draw, from valley to valley."""

import math
from typing import Any

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels.compiling import kernel
from aliquot.integration.kernels.fit import factorise, solve
from aliquot.integration.kernels.region import GAP_WIDTHS, index_at
from aliquot.integration.kernels.stretch import Frame, Stretch

FOOT_WIDTHS = 0.4  # how far beyond the fitted limits the feet may lie
VALLEY_SHARE = 0.1  # of the height; a dip that is higher up is noise on the peak
FLANK_WIDTHS = 2.0  # of trace beside each foot, which show how quiet and straight the baseline is
SLOPE_WIDTHS = 1.5  # of the baseline beside them, which show its slope
CLEAR_NOISES = 100.0  # under this height, noise pulls the valleys too low
SHELF_WIDTHS, SHELF_SHARE = 1.5, 0.1  # a shelf is level for so long beside a peak, at this share of its height or more
SHELF_RIPPLE_SHARE = 0.05  # of the height, and it ripples by less
CUBIC = 4  # terms


@kernel
def _feet(x: Floats, y: Floats, first: int, top: int, last: int) -> tuple[int, int]:
    """Where the tangent from below touches, on either side of the top."""
    # A valley ends the search.
    for i in range(top - 1, first, -1):
        if y[i - 1] > y[i] and y[i] - y[first] < VALLEY_SHARE * (y[top] - y[first]):
            first = i
            break
    for i in range(top + 1, last):
        if y[i + 1] > y[i] and y[i] - y[last] < VALLEY_SHARE * (y[top] - y[last]):
            last = i
            break
    left, right = first, last
    for _ in range(3):
        for i in range(first, top):
            if (y[right] - y[i]) * (x[right] - x[left]) > (y[right] - y[left]) * (x[right] - x[i]):
                left = i
        for i in range(top + 1, last + 1):
            if (y[i] - y[left]) * (x[right] - x[left]) < (y[right] - y[left]) * (x[i] - x[left]):
                right = i
    return left, right


@kernel
def _ripple(x: Floats, y: Floats, foot: int, side: int, reach: float) -> float:
    """The range of the trace beside a foot."""
    low = high = y[i := foot]
    while 0 <= i + side < x.size and abs(x[i + side] - x[foot]) <= reach:
        i += side
        low, high = min(low, y[i]), max(high, y[i])
    return high - low if i != foot else math.inf


@kernel
def weigh_baseline(stretch: Stretch, frame: Frame, baseline: Floats, width: float, result: Any) -> None:
    """Fill in how uneven the fitted baseline is under a peak, and what the plain area would be."""
    x, y, unit = stretch.x, stretch.y[0], frame.scales[0] * frame.width_s
    start, end = (
        (result["start_s"] - frame.origin_s) / frame.width_s,
        (result["end_s"] - frame.origin_s) / frame.width_s,
    )
    first, last = index_at(x, start - FOOT_WIDTHS * width), index_at(x, end + FOOT_WIDTHS * width) + 1
    before, after = index_at(x, x[first] - SLOPE_WIDTHS * width), index_at(x, x[last] + SLOPE_WIDTHS * width) + 1
    top = index_at(x, (result["rt_s"] - frame.origin_s) / frame.width_s)
    for i in range(before, after + 1):
        if stretch.steps[0, i] > 0:  # a sharp step is known, and is no doubt
            return
    if before < first and last < after:
        early = (baseline[first] - baseline[before]) / (x[first] - x[before])
        late = (baseline[after] - baseline[last]) / (x[after] - x[last])
        span, rise = x[last] - x[first], baseline[last] - baseline[first]
        # A level baseline needs no explaining, whatever it does under the neighbours.
        twist = max(rise - span * max(early, late, 0.0), span * min(early, late, 0.0) - rise, 0.0)
        result["twist_area"] = twist * width * frame.width_s

    for i in range(first, last):
        if x[i + 1] - x[i] > GAP_WIDTHS:  # there is no valley to be seen
            return
    if not first < top < last or result["height"] < CLEAR_NOISES * result["noise"]:
        return
    left, right = _feet(x, y, first, top, last)
    # A cubic through the flanks, in a time that runs from −1 to 1 between the feet.
    middle, half, area, count = (x[left] + x[right]) / 2, (x[right] - x[left]) / 2, 0.0, 0
    normal, terms = np.zeros((CUBIC + 1, CUBIC + 1)), np.ones(CUBIC + 1)
    for i in range(x.size):
        terms[CUBIC] = y[i] - y[left] - (y[right] - y[left]) * (x[i] - x[left]) / (2 * half)
        if left < i < right:
            area += terms[CUBIC] * (x[i + 1] - x[i - 1]) / 2
        elif abs(x[i] - middle) <= half + FLANK_WIDTHS * width:
            for a in range(1, CUBIC):
                terms[a] = terms[a - 1] * (x[i] - middle) / half
            count += 1
            for a in range(CUBIC + 1):
                for b in range(CUBIC + 1):
                    normal[a, b] += terms[a] * terms[b]
    cubic, explained = solve(normal, factorise(normal, np.zeros(CUBIC), 0.0))
    ripple = math.sqrt(max(normal[CUBIC, CUBIC] - explained, 0.0) / (count - CUBIC)) if count > CUBIC + 1 else math.inf
    result["plain_area"] = unit * area
    result["ripple_area"] = unit * 2 * half * math.hypot(ripple, cubic[2] * 2 / 3)
    result["foot_s"], result["other_foot_s"] = (
        frame.origin_s + frame.width_s * x[left],
        frame.origin_s + frame.width_s * x[right],
    )
    result["foot_level"], result["other_foot_level"] = (
        frame.offsets[0] + frame.scales[0] * y[left],
        frame.offsets[0] + frame.scales[0] * y[right],
    )
    result["valley"] = max(result["foot_level"] - baseline[left], result["other_foot_level"] - baseline[right])
    # On a shelf, the higher foot is well above the fitted baseline, and has level trace beside it, and no peak.
    foot, side = (left, -1) if result["foot_level"] - baseline[left] == result["valley"] else (right, 1)
    ripple = frame.scales[0] * _ripple(x, y, foot, side, SHELF_WIDTHS * result["width_s"] / frame.width_s)
    result["is_on_a_shelf"] = result["valley"] / SHELF_SHARE > result["height"] > ripple / SHELF_RIPPLE_SHARE
