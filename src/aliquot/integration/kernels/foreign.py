"""What the foreign peaks of a model mean for its targets."""

import math
from typing import Any

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import stretch as s
from aliquot.integration.kernels.compiling import kernel
from aliquot.integration.kernels.fit import width_of
from aliquot.integration.kernels.peaks import curve_at
from aliquot.integration.kernels.records import Indices, Records
from aliquot.integration.kernels.stretch import APEX, BACK, FRONT, HEIGHTS, LOOSE_WIDTHS, Frame, Stretch

HUMP_WIDTHS = 2.5  # a peak this many times as wide as a target is a part of its baseline
UNRESOLVED_WIDTHS = 0.9  # nearer than this, one signal cannot tell a neighbour from a change of shape
MENDING_WIDTHS = 0.55  # and nearer than this, two peaks look like one
COINCIDENT_WIDTHS = 0.2  # and nearer than this, not even other ions can: the ion ratio check must judge it
OTHER_RATIO, OTHER_NOISES = 0.3, 3.0  # an ion ratio that is off by both is another compound's
FOOT_SHARE = 0.05  # of the height: tails vary from run to run, but a front by no more than this
SHOULDER_WIDTHS = 0.35  # the reach over which a shoulder bulges
STANDING_WIDTHS = 2.0  # a signal stands at a time as far as it is higher there than this far to either side
NEIGHBOUR_WIDTHS = 3.0  # as far as the parts of a split peak lie apart
RIVAL_WIDTHS, LEAST_RIVAL_WIDTHS = 0.5, 1.5  # a rival lies this far beyond the window, or from the expected time
RESOLVED_SHARE = 0.02  # a smaller peak does not count for resolution
FUSED_SHARE = 0.002  # of a peak, that its neighbours would add


@kernel
def _is_other_compound(stretch: Stretch, peaks: Floats, c: int, p: int) -> bool:
    for k in range(1, len(stretch.y)):
        ratio, height = stretch.ratios[p, k], peaks[c, HEIGHTS + k]
        due = ratio * peaks[c, HEIGHTS]
        if ratio > 0 and abs(height - due) > OTHER_RATIO * max(height, due) + OTHER_NOISES * (1 + ratio):
            return True
    return False


@kernel
def _bulge(tables: Floats, peaks: Floats, c: int, x: float, reach: float) -> float:
    sides = curve_at(tables, peaks, c, x - reach) + curve_at(tables, peaks, c, x + reach)
    return peaks[c, HEIGHTS] * (curve_at(tables, peaks, c, x) - sides / 2)


@kernel
def only_mends(stretch: Stretch, peaks: Floats) -> bool:
    """Whether a foreign peak is so near to a target that all it can do is mend its shape, or its ion ratios."""
    for c in range(len(stretch.aims), len(peaks)):
        for p in range(len(stretch.aims)):
            gap = abs(peaks[c, APEX] - peaks[p, APEX]) / width_of(peaks, p)
            least = COINCIDENT_WIDTHS if _is_other_compound(stretch, peaks, c, p) else MENDING_WIDTHS
            if gap < least and peaks[p, HEIGHTS] > 0 and width_of(peaks, c) < HUMP_WIDTHS * width_of(peaks, p):
                return True
    return False


@kernel
def owners_of(stretch: Stretch, peaks: Floats) -> Indices:
    """The part that each peak counts with, or −1.

    A foreign peak is taken off a target only where an analyst could point to it: by its ions, or as a shoulder.
    Otherwise it may just mend the target's shape.
    """
    owners = np.empty(len(peaks), np.int64)
    for c in range(len(peaks)):
        p, gap = 0, math.inf
        for part in range(len(stretch.aims)):
            distance = peaks[c, APEX] - peaks[part, APEX]
            own = abs(distance) * math.exp(-peaks[part, FRONT if distance < 0 else BACK])
            is_stranger = stretch.aims[part, s.IS_GUEST] > 0 and _is_other_compound(stretch, peaks, c, part)
            if own < gap and ((peaks[part, HEIGHTS] > 0 and not is_stranger) or part == c):
                p, gap = part, own
        if c < len(stretch.aims):
            p, is_merged = c, True
        elif gap < LOOSE_WIDTHS and stretch.aims[p, s.IS_LOOSE]:
            is_merged = True
        elif gap == math.inf or width_of(peaks, c) > HUMP_WIDTHS * width_of(peaks, p):
            is_merged = False
        elif _is_other_compound(stretch, peaks, c, p):
            is_merged = gap < COINCIDENT_WIDTHS
        elif peaks[c, HEIGHTS] < -peaks[p, HEIGHTS] / 2:
            is_merged = False
        elif peaks[c, HEIGHTS] > peaks[p, HEIGHTS]:
            is_merged = (
                gap < UNRESOLVED_WIDTHS and stretch.aims[p, s.EARLIEST] < peaks[c, APEX] < stretch.aims[p, s.LATEST]
            )
        else:
            reach = SHOULDER_WIDTHS * width_of(peaks, c)
            is_hidden = abs(_bulge(stretch.tables, peaks, c, peaks[c, APEX], reach)) < abs(
                _bulge(stretch.tables, peaks, p, peaks[c, APEX], reach)
            )
            is_tail = peaks[c, APEX] > peaks[p, APEX] or peaks[c, HEIGHTS] < FOOT_SHARE * peaks[p, HEIGHTS]
            is_merged = gap < UNRESOLVED_WIDTHS or (is_hidden and is_tail)
        owners[c] = p if is_merged else -1
    return owners


@kernel
def is_foreign(stretch: Stretch, owner: int) -> bool:
    """To a target, a guest is a foreign peak like any other."""
    return owner < 0 or stretch.aims[owner, s.IS_GUEST] > 0


@kernel
def weigh_neighbours(
    stretch: Stretch, frame: Frame, peaks: Floats, curves: Floats, owners: Indices, p: int, parts: Records, result: Any
) -> None:
    """Fill in a result's resolution, and the areas of what stands near it."""
    part, aim, apex, width = parts[p], stretch.aims[p], peaks[p, APEX], width_of(peaks, p)
    unit = frame.scales[0] * frame.width_s * (part["front_area"] + part["back_area"])
    window = max(part["window_s"] / frame.width_s + RIVAL_WIDTHS, LEAST_RIVAL_WIDTHS)
    merged = overlap = shared = standing = rival = neighbour = 0.0
    resolution = math.inf
    for c in range(len(peaks)):
        height, area = peaks[c, HEIGHTS], unit * peaks[c, HEIGHTS] * width_of(peaks, c)
        if owners[c] == p:
            merged += abs(area) * (c != p)
            continue
        product, square = 0.0, 1e-300
        for i in range(stretch.x.size):
            product += curves[c, i] * curves[p, i]
            square += curves[p, i] ** 2
        shared += abs(height) * product / square
        is_isomer = owners[c] >= 0 and parts[owners[c]]["owner"] == part["owner"]
        is_ground = owners[c] < 0 and width_of(peaks, c) > HUMP_WIDTHS * width and height < peaks[p, HEIGHTS]
        if height > RESOLVED_SHARE * peaks[p, HEIGHTS] and not (is_isomer or is_ground):
            resolution = min(resolution, 1.18 * abs(peaks[c, APEX] - apex) / (width + width_of(peaks, c)))
        is_peak = width_of(peaks, c) < HUMP_WIDTHS * math.exp(aim[s.WIDTH])
        if is_foreign(stretch, owners[c]):
            overlap += unit * width * abs(height) * product / square * min(width / width_of(peaks, c), 1.0) ** 2
        if is_foreign(stretch, owners[c]) and height > 0:
            bulge = _bulge(stretch.tables, peaks, c, aim[s.AT], STANDING_WIDTHS)
            standing += unit * math.exp(aim[s.WIDTH]) * max(bulge, 0.0)
            at_s = frame.origin_s + frame.width_s * peaks[c, APEX]
            is_alike = not _is_other_compound(stretch, peaks, c, p)
            if is_peak and is_alike and abs(peaks[c, APEX] - aim[s.AT]) < window and area > rival:
                rival, result["rival_s"] = area, at_s
            if is_peak and is_alike and abs(peaks[c, APEX] - apex) < NEIGHBOUR_WIDTHS * width and area > neighbour:
                neighbour, result["neighbour_s"] = area, at_s
    for j in range(frame.tops_s.size):
        at = (frame.tops_s[j] - frame.origin_s) / frame.width_s
        if not stretch.x[0] <= at <= stretch.x[-1]:  # beyond the fit
            if frame.top_heights[j] > RESOLVED_SHARE * peaks[p, HEIGHTS]:
                resolution = min(resolution, 0.59 * abs(at - apex) / width)
            if abs(at - aim[s.AT]) < window and unit * frame.top_heights[j] > rival:
                rival, result["rival_s"] = unit * frame.top_heights[j], frame.tops_s[j]
    result["merged_area"], result["overlap_area"], result["standing_area"] = merged, overlap, standing
    result["rival_area"], result["neighbour_area"] = rival, neighbour
    result["resolution"] = resolution if resolution < math.inf else math.nan
    result["is_fused"] = shared > FUSED_SHARE * peaks[p, HEIGHTS]
