"""From a model to areas.

A target has its fitted curve, and of what the model leaves unexplained the share that is likelier to be its own
shape than noise. So a weak peak gets the fitted area, a strong one the plain area, and fused ones divide the trace.
"""

import math

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import records as r
from aliquot.integration.kernels.background import MISFIT, VARIANCE, pulls_of
from aliquot.integration.kernels.compiling import any_int, kernel, unsigned
from aliquot.integration.kernels.describe import area_under, describe, store_outline
from aliquot.integration.kernels.fit import Model, width_of
from aliquot.integration.kernels.foreign import is_foreign, owners_of, weigh_neighbours
from aliquot.integration.kernels.peaks import curves_of, straying_of
from aliquot.integration.kernels.plain import weigh_baseline
from aliquot.integration.kernels.precision import fill_errors, loosen, on_their_own
from aliquot.integration.kernels.region import GAP_STEPS, GAP_WIDTHS, Region, index_at
from aliquot.integration.kernels.stretch import APEX, BACK, FRONT, HEIGHTS, Frame, Stretch

CUT_SHARE = 0.0007  # of the area, that the limits leave out on each side
PLAIN_SHARE, PLAIN_ERRORS = 0.003, 0.3  # the plain area stands where it is within either of the fitted one


@kernel
def _spread_out(x: Floats, values: Floats, onto: Floats) -> Floats:
    """Values at the means' times, at those of the points."""
    spread, i = np.empty(onto.size), 0
    for j in range(x.size - 1):
        start, end, value = x[j], x[j + 1], values[j]
        slope = (values[j + 1] - value) / (end - start)
        while i < onto.size and onto[unsigned(i)] <= end:
            spread[unsigned(i)] = value + slope * max(onto[unsigned(i)] - start, 0.0)
            i += 1
    for rest in range(i, onto.size):
        spread[rest] = values[-1]
    return spread


@kernel
def _limits(time_s: Floats, profile: Floats) -> tuple[int, int]:
    """The points between which all of a profile lies, but for `CUT_SHARE` on each side. They are three or more."""
    cut, first, last, total = CUT_SHARE * area_under(time_s, profile), 0, profile.size - 1, 0.0
    while first < last - 2 and (total := total + profile[first + 1] * (time_s[first + 1] - time_s[first])) < cut:
        first += 1
    total = 0.0
    while first < last - 2 and (total := total + profile[last - 1] * (time_s[last] - time_s[last - 1])) < cut:
        last -= 1
    return first, last + 1


@kernel
def _unbroken(time_s: Floats, apex_s: float, gap_s: float, profile: Floats) -> tuple[int, int]:
    """The points about an apex, up to any gap in the recording. A line across one would add area that nobody saw."""
    first = last = index_at(time_s, apex_s)
    while first > 0 and time_s[first] - time_s[first - 1] <= gap_s:
        first -= 1
    while last < time_s.size - 1 and time_s[last + 1] - time_s[last] <= gap_s:
        last += 1
    if last - first < 2 or not area_under(time_s[first : last + 1], profile[first : last + 1]) > 0:
        return 0, time_s.size
    return first, last + 1


@kernel
def take_areas(
    region: Region,
    stretch: Stretch,
    frame: Frame,
    model: Model,
    parts: r.Records,
    results: r.Records,
    ions: Floats,
    drawn: Floats,
    at: int,
) -> int:
    """Fill in the results, each part's area and height on every signal, and the outlines. Gives the next column."""
    x, scale, mean_s = stretch.x, frame.scales[0], region.group * region.step_s
    owners = owners_of(stretch, model.peaks)
    for p in range(parts.size):
        results[p]["misfit"] = math.exp(model.levels[0, MISFIT])
    slopes, normal = loosen(stretch, model)
    peaks = on_their_own(stretch, model, normal, results)
    rest, curves = stretch.y.copy(), curves_of(stretch.tables, peaks, x, 1.0)
    for k in range(len(rest)):
        for c in range(len(peaks)):
            for i in range(x.size):
                rest[k, i] -= peaks[c, HEIGHTS + k] * curves[c, i]
    straying = straying_of(stretch, model.peaks, curves)
    fill_errors(x, frame, model, slopes, normal, owners, straying, mean_s / frame.width_s, parts, results)
    baseline, shares = np.empty(x.size), np.zeros((parts.size, x.size))
    for k in range(len(rest)):
        pulls, misfit = pulls_of(x, model.gains[k], rest[k]), math.exp(2 * model.levels[k, MISFIT])
        for c in range(len(peaks)):
            p, height = owners[c], frame.scales[k] * peaks[c, HEIGHTS + k]
            if p < 0:
                continue
            halves = parts[p]["front_area"] * math.exp(peaks[c, FRONT]) + parts[p]["back_area"] * math.exp(
                peaks[c, BACK]
            )
            ions[p, k, 0] += height * frame.width_s * halves
            ions[p, k, 1] = max(ions[p, k, 1], height)
            for i in range(x.size):
                variance = misfit * model.peaks[c, HEIGHTS + k] ** 2 * straying[c, i]
                ions[p, k, 0] += frame.scales[k] * variance * pulls[i] * mean_s
                shares[p, i] += variance / model.gains[0, i, VARIANCE] if k == 0 else 0.0
        for i in range(x.size if k == 0 else 0):
            baseline[i] = frame.offsets[0] + scale * (rest[0, i] - model.gains[0, i, VARIANCE] * pulls[i])

    points = slice(frame.first * region.group, (frame.first + x.size) * region.group)
    time_s, signal = region.time_s[points], region.signals[0][points]
    fine_x, left = np.empty(time_s.size), np.empty(time_s.size)
    for i in range(time_s.size):
        fine_x[i] = (time_s[i] - frame.origin_s) / frame.width_s
    fine, under, foreign = (
        curves_of(stretch.tables, peaks, fine_x, 1.0),
        _spread_out(x, baseline, fine_x),
        np.zeros(x.size),
    )
    for i in range(time_s.size):
        left[i] = signal[i] - under[i]
    has_foreign = False
    for c in range(len(peaks)):
        for i in range(time_s.size):
            fine[c, i] *= scale * peaks[c, HEIGHTS]
            left[i] -= fine[c, i]
        if is_foreign(stretch, owners[c]) and peaks[c, HEIGHTS] != 0:
            has_foreign = True
            for i in range(x.size):
                foreign[i] += scale * peaks[c, HEIGHTS] * curves[c, i]

    gap_s = max(GAP_STEPS * region.step_s, frame.width_s)
    for p in range(parts.size):
        part, result = parts[p], results[p]
        weigh_neighbours(stretch, frame, peaks, curves, owners, any_int(p), parts, result)
        width, unit_area = width_of(peaks, any_int(p)), part["front_area"] + part["back_area"]
        result["centre_s"] = frame.origin_s + frame.width_s * peaks[p, APEX]
        result["skew"] = peaks[p, BACK] - peaks[p, FRONT]
        result["stretching"], result["unit_area_s"] = (
            width * frame.width_s / part["width_s"],
            unit_area * part["width_s"],
        )
        result["disagreement"] = (
            abs(peaks[p, HEIGHTS] - model.peaks[p, HEIGHTS]) * width * unit_area * frame.width_s * scale
        )
        profile, share, recorded = np.zeros(time_s.size), _spread_out(x, shares[p], fine_x), 0.0
        for c in range(len(peaks)):
            for i in range(time_s.size if owners[c] == p else 0):
                profile[i] += fine[c, i]
        for i in range(time_s.size):
            if i > 0:
                recorded += fine[p, i] * min(time_s[i] - time_s[i - 1], gap_s)
            profile[i] += share[i] * left[i]
        result["area"] = result["height"] = 0.0
        if not (ions[p, 0, 1] > 0 and area_under(time_s, profile) > 0):
            continue
        halves = part["front_area"] * math.exp(peaks[p, FRONT]) + part["back_area"] * math.exp(peaks[p, BACK])
        whole = scale * peaks[p, HEIGHTS] * halves * frame.width_s  # 0 if all of it is in a peak that was merged
        result["recorded_share"] = recorded / whole if whole > 0 else 1.0
        low, high = _unbroken(time_s, result["centre_s"], max(gap_s, GAP_WIDTHS * frame.width_s), profile)
        first, end = _limits(time_s[low:high], profile[low:high])
        first, end = low + first, low + end
        area = area_under(time_s[first:end], profile[first:end])
        plain = area_under(time_s[first:end], signal[first:end]) - area_under(time_s[first:end], under[first:end])
        is_clear = share[index_at(fine_x, peaks[p, APEX])] > 0.5 and not result["is_fused"]
        result["is_plain"] = is_clear and abs(plain - area) < max(
            PLAIN_SHARE * area, PLAIN_ERRORS * result["fit_error"]
        )
        for i in range(time_s.size if result["is_plain"] else 0):
            profile[i] = signal[i] - under[i]
        own_s, own = time_s[first:end], profile[first:end]
        describe(own_s, signal[first:end], own, min(width * frame.width_s, part["width_s"]) / region.step_s, result)
        weigh_baseline(stretch, frame, baseline, width, result)
        result["outline_start"] = at
        result["outline_end"] = at = store_outline(own_s, under[first:end], own, drawn, at)
    if has_foreign:
        means_s = np.empty(x.size)
        for i in range(x.size):
            means_s[i] = frame.origin_s + frame.width_s * x[i]
        start, at = at, store_outline(means_s, baseline, foreign, drawn, at)
        for p in range(parts.size):
            results[p]["fit_start"], results[p]["fit_end"] = start, at
    return at
