"""Areas by a convention: from valley to valley, drop lines, tangent skims, and everything in a window."""

from collections.abc import Sequence

import numpy as np

from aliquot.basics.traces import Floats, InjectionTraces, Trace
from aliquot.integration.kernels.plain import CLEAR_NOISES
from aliquot.integration.kernels.records import MAX_OUTLINE_POINTS
from aliquot.integration.profiles import between, half_widths_s, lower_hull
from aliquot.integration.review import (
    DETECTION_NOISES,
    DOUBTFUL_SHARE,
    HABIT_PEAKS,
    LEAST_UNCERTAINTY,
    TRACE_SHARE,
    Fitted,
    doubtful_share,
)
from aliquot.integration.valleys import between_valleys
from aliquot.integration.verdicts import ColumnPeaks, PeakDoubt, PeakPlace, Route, is_found
from aliquot.integration.windows import WindowArea, measure_window

# A clean peak has valleys, and a rise of the baseline, under these shares of its height.
VALLEY_SHARE, LEVEL_SHARE = 0.2, 0.3
RESOLVED, RESOLVED_VALLEY_SHARE = 1.6, 0.05  # a resolved one has this resolution too, and a lower valley
# Between these shares of the area, plain and fitted differ by a matter of shape. Beyond, the baseline is truly curved.
HABIT_SHARE, LARGEST_DEPARTURE = 0.03, 0.3
CHANGE_SHARE = 0.4  # of that difference is uncertain
UNTAUGHT_CHANGE_SHARE = 0.6  # and more where no standard speaks for either: a tenth of the area is then doubted
QUIET_RATIO = 3.0  # of that difference, to what the flanks leave in doubt

ADJOINING_WIDTHS = 2.0  # windows this near to each other share a baseline
WINDOW_ERRORS = 3.0  # a window holds something if its area is this many times its uncertainty
SATURATION_NOISES = 1000.0  # three equal points at the top of a peak this high are no chance


def prefer_plain(peaks: ColumnPeaks, columns: np.ndarray, fitted: Fitted, traces: Sequence[InjectionTraces]) -> None:
    """Give strong peaks on a level baseline the plain area that a data system would, unless the fit knows better.

    It does not where the two agree within its uncertainty. Nor where it has bent the baseline to suit a shape, which
    shows in a resolved peak: chance would bend it either way, but not alike in most samples, or between quiet flanks.
    Nor where it has taken a level shelf for a peak.
    """
    results, findings = fitted.results, peaks.findings
    height, change = results["height"], results["plain_area"] - results["area"]
    with np.errstate(divide="ignore", invalid="ignore"):
        departure, ripple = change / results["area"], results["ripple_area"] / results["area"]
    is_level = is_found(findings)[:, columns] & [target.separation == "auto" for target in fitted.targets]
    is_level &= np.abs(departure) < LARGEST_DEPARTURE
    is_level &= np.abs(results["other_foot_level"] - results["foot_level"]) < LEVEL_SHARE * height
    is_resolved = is_level & ~(results["resolution"] < RESOLVED) & (results["valley"] < RESOLVED_VALLEY_SHARE * height)
    differs, is_shown = is_level & (np.abs(departure) > HABIT_SHARE), is_resolved & ~fitted.is_standard[:, None]
    shown, over, under = (
        np.sum(is_shown & one, axis=0) for one in (True, differs & (change > 0), differs & (change < 0))
    )
    is_habit = (shown >= HABIT_PEAKS) & (np.maximum(over, under) > shown / 2)
    is_bent = is_resolved & (is_habit | (differs & (np.abs(departure) > QUIET_RATIO * ripple)))
    agrees = (results["valley"] < VALLEY_SHARE * height) & (
        np.abs(change) < 2 * findings["area_uncertainty"][:, columns]
    )
    for place, at in np.argwhere(is_bent | differs & (agrees | (results["is_on_a_shelf"] > 0))).tolist():
        result = results[place, at]
        time_s, top = between(traces[place][fitted.targets[at].signal], result["foot_s"], result["other_foot_s"])
        baseline = np.interp(time_s, time_s[[0, -1]], [result["foot_level"], result["other_foot_level"]])
        _overrule(peaks, (place, int(columns[at])), Route.PLAIN, (time_s, baseline, top), CHANGE_SHARE)


def prefer_valleys(peaks: ColumnPeaks, traces: Sequence[InjectionTraces]) -> None:
    """With no standard, a shape is learned from the very peaks that it measures, and may trade its feet for baseline.

    So a strong, resolved peak gets a data system's area, and so does any other whose fit cannot tell that it is wrong.
    """
    findings, by_default = peaks.findings, [not one.cluster and one.separation == "auto" for one in peaks.targets]
    is_round = (findings["width_s"] > 0) & (findings["doubts"] & PeakDoubt.SATURATED == 0)  # a flat top is no rest
    for place, column in np.argwhere(is_found(findings) & by_default & is_round).tolist():
        finding, signal = findings[place, column], peaks.targets[column].signal
        figures = (finding[name] for name in ("rt_s", "width_s", "height", "noise"))
        if (drawn := between_valleys(traces[place][signal], *figures)) is None:
            continue
        others_s = findings["rt_s"][place, is_found(findings[place]) & [one.signal == signal for one in peaks.targets]]
        if ((drawn.time_s[0] < others_s) & (others_s < drawn.time_s[-1])).sum() != 1:  # no area may count twice
            continue
        change = abs(np.trapezoid(drawn.top - drawn.baseline, drawn.time_s) - finding["area"])
        is_resolved = drawn.drop < RESOLVED_VALLEY_SHARE * finding["height"]
        is_clean = is_resolved and finding["height"] > CLEAR_NOISES * finding["noise"]
        allowed = max(2 * finding["area_uncertainty"], is_clean * LARGEST_DEPARTURE * finding["area"])
        if HABIT_SHARE * finding["area"] < change < allowed and np.trapezoid(drawn.top - drawn.baseline) > 0:
            route = Route.PLAIN if is_resolved else Route.VALLEYS
            _overrule(peaks, (place, column), route, drawn[:3], UNTAUGHT_CHANGE_SHARE)


def _overrule(
    peaks: ColumnPeaks, cell: PeakPlace, route: Route, curves: Sequence[Floats], doubted_share: float
) -> None:
    """Put an area by convention in place of the fitted one, whose difference from it is then a doubt."""
    finding = peaks.findings[cell]
    fitted_area = finding["area"]
    _redraw(peaks, cell, *curves)
    peaks.foreign.pop(cell, None)
    finding["route"], change = route, finding["area"] - fitted_area
    finding["area_uncertainty"] = max(finding["area_uncertainty"], doubted_share * abs(change))
    finding["area_bound"] += max(change, 0)
    if doubted_share * abs(change) > doubtful_share(peaks.targets[cell[1]]) * finding["area"]:
        finding["doubts"] |= PeakDoubt.NOISY


def separate(peaks: ColumnPeaks, column: int, traces: Sequence[InjectionTraces]) -> None:
    """Redraw a target's fused peaks as its `separation` asks. The fit gives their place and the baseline."""
    target, findings = peaks.targets[column], peaks.findings[:, column]
    for place in np.flatnonzero(is_found(findings)).tolist():
        if target.separation == "fit":
            findings["route"][place] = Route.FORCED_FIT
        elif findings["route"][place] == Route.FUSED:
            time_min, under, _ = peaks.outlines[place, column][0]
            time_s, top = between(traces[place][target.signal], 60 * time_min[0], 60 * time_min[-1])
            baseline = np.interp(time_s, 60 * time_min, under)
            apex = int(np.clip(np.searchsorted(time_s, findings["rt_s"][place]), 1, time_s.size - 2))
            if target.separation == "skim":
                baseline = lower_hull(time_s, top)
            first, last = (
                apex - 1 - (top - baseline)[apex - 1 :: -1].argmin(),
                apex + 1 + (top - baseline)[apex + 1 :].argmin(),
            )
            own = slice(first, last + 1)
            if np.trapezoid((top - baseline)[own], time_s[own]) > 0:
                _redraw(peaks, (place, column), time_s[own], baseline[own], top[own])
                findings["route"][place] = Route.SKIM if target.separation == "skim" else Route.DROP
                findings["area_bound"][place] = max(findings["area_bound"][place], findings["area"][place])


def _redraw(peaks: ColumnPeaks, cell: PeakPlace, time_s: Floats, baseline: Floats, top: Floats) -> None:
    finding, profile = peaks.findings[cell], top - baseline
    area = np.trapezoid(profile, time_s)
    if cell in peaks.ions:  # the same share of each ion, so that their ratios stay
        peaks.ions[cell][:, 0] *= area / finding["area"]
    finding["area"], finding["height"] = area, profile.max()
    finding["start_s"], finding["end_s"] = time_s[0], time_s[-1]
    lift = np.trapezoid(baseline, time_s) / (time_s[-1] - time_s[0]) - (baseline[0] + baseline[-1]) / 2
    finding["baseline_start"], finding["baseline_end"] = baseline[0] + lift, baseline[-1] + lift
    # A long window keeps more points than a peak, since it holds many.
    kept = np.unique(np.r_[0 : time_s.size : -(-time_s.size // (10 * MAX_OUTLINE_POINTS)), time_s.size - 1])
    peaks.outlines[cell] = [(time_s[kept] / 60, baseline[kept], top[kept])]


def sum_windows(
    peaks: ColumnPeaks, columns: Sequence[int], traces: Sequence[InjectionTraces], shifts_s: Floats
) -> None:
    """Fill in the windows, which move with the drift. The laboratory's own standards are no part of them."""
    models = {column: peaks.models[peaks.targets[column].name][0] for column in columns}
    limits_s = {column: model.rt_s + np.array([-1, 1]) * model.half_span_s for column, model in models.items()}
    for column, model in models.items():
        target, span = peaks.targets[column], [column]
        alike = [other for other in columns if peaks.targets[other].signal == target.signal]
        for member in span:
            reach_s = models[member].half_span_s + ADJOINING_WIDTHS * model.width_s
            near = [
                one for one in alike if abs(models[one].rt_s - models[member].rt_s) <= reach_s + models[one].half_span_s
            ]
            span += [one for one in near if one not in span]
        span_s = np.array([min(limits_s[one][0] for one in span), max(limits_s[one][1] for one in span)])
        for place, own in enumerate(traces):
            shift_s = shifts_s[place, span].mean()
            asked = (limits_s[column] + shift_s, span_s + shift_s, model.width_s)
            window = measure_window(_without_standards(peaks, place, column, own.get(target.signal)), *asked)
            peaks.findings["expected_s"][place, column] = model.rt_s + shift_s
            _keep_window(peaks, (place, column), window)
            if target.ions and is_found(peaks.findings[place, column]):
                ions = [measure_window(own.get(ion), *asked) for ion in target.ions]
                peaks.ions[place, column] = np.array([_ion_figures(ion) for ion in ions])
                peaks.findings["doubts"][place, column] |= PeakDoubt.UNRECORDED * any(ion is None for ion in ions)


def _without_standards(peaks: ColumnPeaks, place: int, column: int, trace: Trace | None) -> Trace | None:
    if trace is None:
        return None
    signal = np.array(trace.signal, dtype=float)
    for other, target in enumerate(peaks.targets):
        is_added = target.is_reference or target.is_surrogate
        if is_added and target.signal == peaks.targets[column].signal and target.cluster != "window":
            for time_min, baseline, top in peaks.outlines.get((place, other), ()):
                signal -= np.interp(trace.time_s, 60 * time_min, top - baseline, left=0, right=0)
    return Trace(trace.channel, trace.time_s, signal)


def _ion_figures(ion: WindowArea | None) -> tuple[float, float, float]:
    if ion is None:
        return np.nan, np.nan, np.nan
    area = float(np.trapezoid(ion.top - ion.baseline, ion.time_s))
    return (area, (ion.top - ion.baseline).max(), ion.noise) if area > ion.error else (0.0, 0.0, ion.noise)


def _keep_window(peaks: ColumnPeaks, cell: PeakPlace, window: WindowArea | None) -> None:
    finding = peaks.findings[cell]
    if window is None:
        finding["route"] = Route.NOT_RECORDED
        finding["doubts"] |= PeakDoubt.UNRECORDED
        return
    time_s, profile, model = window.time_s, window.top - window.baseline, peaks.models[peaks.targets[cell[1]].name][0]
    area, finding["noise"] = float(np.trapezoid(profile, time_s)), window.noise
    is_clear = area > WINDOW_ERRORS * window.error or (window.peak_count > 0 and area > window.error)
    if not is_clear or profile.max() <= DETECTION_NOISES * window.noise:
        return
    _redraw(peaks, cell, time_s, window.baseline, window.top)
    finding["route"], finding["isomer_count"] = Route.WINDOW, window.peak_count
    finding["rt_s"], finding["width_s"] = time_s[profile.argmax()], sum(half_widths_s(time_s, profile, 0.5))
    uncertainty = float(np.linalg.norm([window.error, window.edge_area / 2, LEAST_UNCERTAINTY * area]))
    finding["area_uncertainty"], finding["area_bound"] = uncertainty, area + 2 * uncertainty + window.edge_area
    if uncertainty > DOUBTFUL_SHARE * area and profile.max() > TRACE_SHARE * min(model.heights, default=0.0):
        finding["doubts"] |= PeakDoubt.EDGE if window.edge_area > window.error else PeakDoubt.NOISY
    tops = np.flatnonzero(window.top == window.top.max())
    if (tops[2:] - tops[:-2] == 2).any() and profile.max() > SATURATION_NOISES * window.noise:
        finding["doubts"] |= PeakDoubt.SATURATED
