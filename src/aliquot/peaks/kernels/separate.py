"""Deciding how a peak is parted from its baseline and its neighbours."""

import math
from typing import Any, NamedTuple

import numpy as np

from aliquot.peaks.kernels import fit as fitting
from aliquot.peaks.kernels import records as r
from aliquot.peaks.kernels.baseline import (
    Line,
    baseline_under,
    drop_point,
    follow_tail,
    is_over,
    is_shelf,
    level_on,
    lowest_line,
    usual_slope,
    walk_to_baseline,
)
from aliquot.peaks.kernels.candidates import APEX, HEIGHT, flat_top
from aliquot.peaks.kernels.compiling import kernel
from aliquot.peaks.kernels.fit import Fit, fit_peaks
from aliquot.peaks.kernels.region import Region
from aliquot.traces import Floats

MARGIN_WIDTHS = 2.5  # baseline taken into a fit beyond its outer peaks
MAX_NEIGHBOURS = 12  # on each side
PARENT_RATIO = 8.0  # a peak this many times as high is a slope that the target rides on
PARENT_DISTANCE_WIDTHS = 3.0  # nearer than this, it is fitted as a peak
PARENT_REACH_WIDTHS = 15.0
PARENT_FLANK_SHARE = 0.52  # the share of the way to it that a polynomial can follow
PARENT_RISE_HEIGHTS = 0.7  # nor further up its flank than this
EXACT_CHI_SQUARE = 1.8  # under this the fit explains all but the noise, and its baseline is the best there is
CURVE_VARIANCE_RATIO = 2.0  # a curved baseline must leave little but noise beside the peak
BULGE_RATIO, BULGE_SHARE = 1.3, 0.004  # and bend little more under the peak than around it
WING_SHARE = 0.05  # of the height; below it, what a fair fit leaves over is more likely a hidden neighbour's
SOUND_AREA_ERROR = 0.35  # beyond this the fit cannot tell the peak from its baseline
FAIR_MISFIT = 0.04  # of the height: good enough to share out the signal between fused peaks
FUSED_SHARE = 0.003  # a peak is clean if its neighbours add less than this to its area
LIKE_WIDTH_RATIO = 1.6  # a neighbour much wider or narrower is no peak of the standards' kind
WEAK_AREA_ERROR = 0.015  # a plain area noisier than this gives way to the fitted one
DEEP_VALLEY_SHARE = 0.2  # a drop line through a higher valley can be a tenth wrong


class Outline(NamedTuple):
    """The area given to a peak: `profile` stands on `baseline`, from the region's point `first`."""

    first: int
    baseline: Floats
    profile: Floats
    route: int
    doubts: int


@kernel
def _fit_limit(region: Region, candidates: Floats, chosen: int, side: int, request: Any) -> tuple[int, int, float]:
    """On one side: the fit's last point, the last candidate in it, and the apex of a parent peak (or NaN)."""
    width, apex = region.width, candidates[chosen, APEX]
    outward, inward = (request["back"], request["front"]) if side > 0 else (request["front"], request["back"])
    k, parent = chosen, math.nan
    reach = (outward + MARGIN_WIDTHS) * width
    while 0 <= k + side < len(candidates) and abs(k - chosen) < MAX_NEIGHBOURS:
        other = candidates[k + side, APEX]
        distance, gap = abs(other - apex), abs(other - candidates[k, APEX])
        rise = region.smooth[int(other)] - region.smooth[int(apex)]
        if rise > PARENT_RATIO * candidates[chosen, HEIGHT] and gap > PARENT_DISTANCE_WIDTHS * width:
            reach = min(reach, distance - (1 - PARENT_FLANK_SHARE) * gap)
            foot = int(candidates[k, APEX] + side * min(outward * width, gap / 2))
            for i in range(foot, int(apex + side * reach), side):
                if region.smooth[i] - region.smooth[foot] > PARENT_RISE_HEIGHTS * candidates[chosen, HEIGHT]:
                    reach = min(reach, abs(i - apex))
            parent = other if gap < PARENT_REACH_WIDTHS * width else math.nan
            break
        if gap > (outward + inward + 1) * width:
            reach = min(reach, distance - inward * width)
            break
        k += side
        reach = distance + (outward + MARGIN_WIDTHS) * width
    return min(max(int(apex + side * reach + 0.5), 0), region.signal.size - 1), k, parent


@kernel
def fit_around(region: Region, candidates: Floats, chosen: int, request: Any, shape: Floats, knots: Floats) -> Fit:
    """Fit the chosen candidate together with the chain of peaks that touch it."""
    first, first_peak, parent_before = _fit_limit(region, candidates, chosen, np.int64(-1), request)
    last, last_peak, parent_after = _fit_limit(region, candidates, chosen, np.int64(1), request)
    peaks = np.empty((last_peak - first_peak + 1, 3))
    for k in range(first_peak, last_peak + 1):
        row = 0 if k == chosen else k - first_peak + (k < chosen)
        peaks[row, fitting.HEIGHT], peaks[row, fitting.APEX] = candidates[k, HEIGHT], candidates[k, APEX]
        peaks[row, fitting.WIDTH] = region.width
    parent = parent_after if math.isnan(parent_before) else parent_before
    # A curve cannot be told from the tails of a shape still unknown, and a mostly hidden baseline shows only a bow.
    degree = 1 if knots.size else 2 if len(peaks) > 3 else 4
    return fit_peaks(region, first, last, peaks, parent, degree + (not math.isnan(parent)), shape, knots)


@kernel
def _fitted_limits(fit: Fit, request: Any) -> tuple[int, int]:
    apex, width = fit.peaks[0, fitting.APEX], fit.peaks[0, fitting.WIDTH]
    first = max(int(apex - request["front"] * width), fit.first)
    return first, min(int(apex + request["back"] * width) + 1, fit.first + fit.target.size - 1)


@kernel
def misfit(region: Region, fit: Fit) -> float:
    """The fit's systematic error under the target, as a share of its height. Noise cancels in the products."""
    products = weights = before = 0.0
    for i in range(fit.target.size):
        residual = region.signal[fit.first + i] - fit.target[i] - fit.others[i] - fit.baseline[i]
        weight = math.sqrt(max(fit.target[i], 0.0))
        products += weight * residual * before
        weights += weight
        before = residual
    return math.sqrt(max(products, 0.0) / weights) / fit.peaks[0, fitting.HEIGHT] if weights > 0 else math.inf


@kernel
def variance_beside(region: Region, fit: Fit) -> float:
    """What a fit leaves unexplained beside its peaks, as a multiple of the noise's variance."""
    noise = max(region.noise, 2e-4 * fit.peaks[0, fitting.HEIGHT])  # the shape's table is no finer
    squares = count = 1e-9
    for i in range(fit.target.size):
        peaks = fit.target[i] + fit.others[i]
        if peaks < 20 * noise:
            squares += ((region.signal[fit.first + i] - peaks - fit.baseline[i]) / noise) ** 2
            count += 1
    return squares / count


@kernel
def _overlap(fit: Fit, request: Any) -> float:
    """The neighbours' area within the target's limits, as a share of the target's."""
    first, last = _fitted_limits(fit, request)
    others = area = 1e-300
    for i in range(first - fit.first, last - fit.first + 1):
        others += fit.others[i]
        area += fit.target[i]
    return others / area


@kernel
def _sag(curve: Floats, first: int, last: int) -> float:
    """How far the middle of a curve lies above its chord."""
    return (curve[(first + last) // 2] + curve[(first + last + 1) // 2] - curve[first] - curve[last]) / 2


@kernel
def _is_curve_believable(region: Region, fit: Fit, request: Any) -> bool:
    """A bulge that lies under the peak alone may be the peak's own wings, which a chemist would count."""
    first, last = _fitted_limits(fit, request)
    size = fit.baseline.size
    wide_sag = _sag(fit.baseline, np.int64(0), size - 1) * ((last - first) / (size - 1)) ** 2
    bulge = _sag(fit.baseline, first - fit.first, last - fit.first) - BULGE_RATIO * max(wide_sag, 0.0)
    is_bulge = bulge > max(BULGE_SHARE * fit.peaks[0, fitting.HEIGHT], region.noise)
    return not is_bulge and variance_beside(region, fit) < CURVE_VARIANCE_RATIO


@kernel
def _has_unlike_neighbour(fit: Fit) -> bool:
    peaks = fit.peaks
    for k in range(1, len(peaks)):
        width, distance = peaks[k, fitting.WIDTH], abs(peaks[k, fitting.APEX] - peaks[0, fitting.APEX])
        matters = peaks[k, fitting.HEIGHT] > 0.05 * peaks[0, fitting.HEIGHT]
        is_near = distance < 1.5 * (width + peaks[0, fitting.WIDTH])
        if matters and is_near and abs(math.log(width / peaks[0, fitting.WIDTH])) > math.log(LIKE_WIDTH_RATIO):
            return True
    return False


@kernel
def _share(fit: Fit, i: int) -> float:
    """The target's share of the signal at a point of the region."""
    target, others = fit.target[i - fit.first], fit.others[i - fit.first]
    return target / (target + others) if others > 0 else 1.0


@kernel
def _on_fitted_baseline(region: Region, fit: Fit, request: Any, route: int) -> Outline:
    """The signal above the fit's baseline, or the fitted curve where that is the surer of the two."""
    first, last = _fitted_limits(fit, request)
    size = max(last - first + 1, 0)
    baseline, profile = np.empty(size), np.empty(size)
    plain = fitted = 0.0
    for i in range(size):
        baseline[i] = fit.baseline[first - fit.first + i]
        profile[i] = (region.signal[first + i] - baseline[i]) * (_share(fit, first + i) if route != r.CLEAN else 1.0)
        plain += profile[i]
        fitted += fit.target[first - fit.first + i]
    plain_error = region.noise * region.noise_colour * math.sqrt(size)
    is_weak = plain_error > WEAK_AREA_ERROR * fitted and abs(plain - fitted) < 4 * plain_error
    if is_weak or route == r.FORCED_FIT:
        for i in range(size):
            profile[i] = fit.target[first - fit.first + i]
        route = r.WEAK if route in (r.CLEAN, r.CURVED) else route
    return Outline(first, baseline, profile, route, 0)


@kernel
def above_line(region: Region, line: Line, first: int, last: int, route: int, doubts: int) -> Outline:
    baseline, profile = np.empty(max(last - first + 1, 0)), np.empty(max(last - first + 1, 0))
    for i in range(baseline.size):
        baseline[i] = level_on(line, first + i)
        profile[i] = region.signal[first + i] - baseline[i]
    return Outline(first, baseline, profile, route, doubts)


@kernel
def group_baseline(region: Region, candidates: Floats, chosen: int, request: Any) -> Line:
    """The straight baseline under the chosen peak and all that is fused with it."""
    apex, height, slope = int(candidates[chosen, APEX] + 0.5), candidates[chosen, HEIGHT], usual_slope(region)
    first = last = apex
    for side in (-1, 1):
        i = apex  # the top of a broad or saturated peak is as calm as a baseline
        while 0 < i < region.smooth.size - 1 and abs(region.smooth[apex] - region.smooth[i]) < 0.3 * height:
            i += side
        reach = (request["back"] if side > 0 else request["front"]) * region.width
        end = follow_tail(region, walk_to_baseline(region, i, side, height, slope), side, height, apex + side * reach)
        first, last = min(first, end), max(last, end)
    return baseline_under(region, candidates, first, last, apex, slope)


@kernel
def _on_straight_baseline(
    region: Region, candidates: Floats, chosen: int, fit: Fit, request: Any, shape: Floats, route: int
) -> Outline:
    """The signal above a straight baseline. `route` says how to part it from a neighbour, should it have one."""
    line = group_baseline(region, candidates, chosen, request)
    apex, height = int(candidates[chosen, APEX] + 0.5), candidates[chosen, HEIGHT]
    first, before = drop_point(region, line, candidates, chosen, np.int64(-1), shape)
    last, after = drop_point(region, line, candidates, chosen, np.int64(1), shape)
    doubts = r.DIP * line.crosses_dip

    # The baseline is raised to a valley that lies on a shelf, or on the flank of a much larger peak.
    start, end, valley, rides = line.first, line.last, 0.0, False
    for limit, neighbour in ((first, before), (last, after)):
        if neighbour < 0:
            continue
        is_parent = candidates[neighbour, HEIGHT] > PARENT_RATIO * height
        is_raised = is_shelf(region, line, limit) and (is_parent or is_over(region, shape, 1.0 * limit - apex))
        is_raised = route == r.FORCED_SKIM or (is_raised and route != r.FORCED_DROP)
        if is_raised:
            start, end = (limit, end) if limit < apex else (start, limit)
            rides = rides or is_parent
        if is_parent or not is_raised:
            valley = max(valley, region.smooth[limit] - level_on(line, limit))
    if start > line.first or end < line.last:
        line = lowest_line(region, start, end, apex, apex)
        first, last = max(first, line.first), min(last, line.last)
    is_fused = (before >= 0 and first > line.first) or (after >= 0 and last < line.last)

    if is_fused and route == r.FITTED and not rides:
        first, last = _fitted_limits(fit, request)
        outline = above_line(region, line, max(first, line.first), min(last, line.last), route, doubts)
        for i in range(outline.profile.size):
            at = outline.first - fit.first + i
            target, peaks = fit.target[at], fit.target[at] + fit.others[at]
            outline.profile[i] = target + (outline.profile[i] - peaks) * target / (peaks + WING_SHARE * height)
        return outline
    if valley > DEEP_VALLEY_SHARE * (region.smooth[apex] - level_on(line, apex)):
        doubts |= r.POORLY_SEPARATED
    if route not in (r.FORCED_DROP, r.FORCED_SKIM) or (before < 0 and after < 0):
        route = r.SKIM_TANGENT if rides else route if is_fused else r.CLEAN
    return above_line(region, line, first, last, route, doubts)


@kernel
def separate(region: Region, candidates: Floats, chosen: int, fit: Fit, request: Any, shape: Floats) -> Outline:
    """The chosen peak's area, by the first of these that applies.

    1. The method forces a way.
    2. The fit explains the trace, or follows a large peak's flank: its baseline is used.
    3. A straight baseline. Fused peaks share the signal as the fit does if that is fair, and by drop lines if not.
    """
    apex, forced = candidates[chosen, APEX], request["separation"]
    top_first, top_last = flat_top(region, int(apex + 0.5))
    is_sound = fit.peaks[0, fitting.HEIGHT] > 0 and abs(fit.peaks[0, fitting.APEX] - apex) < 0.7 * region.width
    is_sound = is_sound and top_first == top_last and fit.area_error < SOUND_AREA_ERROR
    is_unlike = _has_unlike_neighbour(fit)
    is_exact = is_sound and not is_unlike and fit.chi_square < EXACT_CHI_SQUARE
    is_exact = is_exact and (not fit.is_curved or _is_curve_believable(region, fit, request))
    is_fair = is_sound and not is_unlike and misfit(region, fit) < FAIR_MISFIT
    flank = abs(fit.baseline[0] - fit.baseline[-1]) / fit.peaks[0, fitting.HEIGHT]
    rides = fit.is_curved and flank > 1 and _has_parent(region, candidates, chosen)

    uses_fitted_baseline = False
    if forced == r.FORCE_FIT and is_sound:
        route, uses_fitted_baseline = r.FORCED_FIT, True
    elif forced in (r.FORCE_DROP, r.FORCE_SKIM):
        route = r.FORCED_DROP if forced == r.FORCE_DROP else r.FORCED_SKIM
    elif is_exact or (is_fair and rides):
        route, uses_fitted_baseline = r.CURVED if fit.is_curved else r.CLEAN, True
        route = r.FITTED if _overlap(fit, request) > FUSED_SHARE else r.SKIM_CURVE if rides else route
    else:
        route = r.FITTED if is_fair and len(fit.peaks) > 1 else r.DROP_UNLIKE if is_unlike else r.DROP_POOR_FIT
    if uses_fitted_baseline:
        return _on_fitted_baseline(region, fit, request, route)
    return _on_straight_baseline(region, candidates, chosen, fit, request, shape, route)


@kernel
def _has_parent(region: Region, candidates: Floats, chosen: int) -> bool:
    level = region.smooth[int(candidates[chosen, APEX])] + PARENT_RATIO * candidates[chosen, HEIGHT]
    for k in range(len(candidates)):
        is_near = abs(candidates[k, APEX] - candidates[chosen, APEX]) < PARENT_REACH_WIDTHS * region.width
        if is_near and region.smooth[int(candidates[k, APEX])] > level:
            return True
    return False


@kernel
def span(region: Region, candidates: Floats, start: float, end: float) -> Outline:
    """Everything between two points. Where one of them cuts a peak, the baseline is that of the peak's group."""
    first, last = max(int(start + 0.5), 0), min(int(end + 0.5), region.signal.size - 1)
    height, slope = 0.0, usual_slope(region)
    for k in range(len(candidates)):
        if start <= candidates[k, APEX] <= end:
            height = max(height, candidates[k, HEIGHT])
    before = walk_to_baseline(region, first, np.int64(-1), height, slope)
    after = walk_to_baseline(region, last, np.int64(1), height, slope)
    line = lowest_line(region, before, after, first + 1, last - 1)
    return above_line(region, line, first, last, np.int64(r.WINDOW), np.int64(0))
