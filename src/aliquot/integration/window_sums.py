"""The windows of a column's injections: which share a baseline, what is left out of them, and what is in doubt."""

from collections.abc import Sequence

import numpy as np

from aliquot.basics.traces import Floats, InjectionTraces, Trace
from aliquot.integration.profiles import half_widths_s
from aliquot.integration.retention import SIZEABLE_SHARE
from aliquot.integration.review import DETECTION_NOISES, DOUBTFUL_SHARE, HABIT_PEAKS, LEAST_UNCERTAINTY, TRACE_SHARE
from aliquot.integration.verdicts import ColumnPeaks, PeakDoubt, PeakPlace, Route, is_found
from aliquot.integration.windows import WindowArea, measure_window

ADJOINING_WIDTHS = 2.0  # windows this near to each other share a baseline
WINDOW_ERRORS = 3.0  # a window holds something if its area is this many times its uncertainty
SATURATION_NOISES = 1000.0  # three equal points at the top of a peak this high are no chance
# The standards' humps are their own if the highest has this share of its area in one, or if they grow with the peaks.
OWN_HUMP_SHARE, GROWING_CORRELATION = 0.25, 0.9
WANDER_SPREADS = 2.5  # a hump of up to this many times the standards' usual one is the baseline's wander


def sum_windows(
    peaks: ColumnPeaks,
    columns: Sequence[int],
    traces: Sequence[InjectionTraces],
    shifts_s: Floats,
    is_standard: np.ndarray,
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
        moves_s = shifts_s[:, span].mean(axis=1)
        peaks.findings["expected_s"][:, column] = model.rt_s + moves_s
        asked = [(limits_s[column] + move_s, span_s + move_s, model.width_s) for move_s in moves_s]
        windows = [
            measure_window(_without_standards(peaks, place, column, own.get(target.signal)), *asked[place])
            for place, own in enumerate(traces)
        ]
        holds_it = is_standard & [injection.level in target.levels for injection in peaks.injections]
        standards = [window for window, holds in zip(windows, holds_it, strict=True) if window and holds]
        wander_area = _wander_area(standards)
        least_area = min((one.area - one.hump_area * (wander_area > 0) for one in standards), default=np.inf)
        for place, (own, window) in enumerate(zip(traces, windows, strict=True)):
            is_wander, doubt_area = False, wander_area
            if window and wander_area:
                is_wander = is_standard[place] or window.hump_area < WANDER_SPREADS * wander_area
                if is_wander:  # in a sample it may be oil all the same, and a trough may hide more
                    doubt_area = 0.0 if is_standard[place] else np.hypot(window.hump_area, wander_area) / 2
                    window = window.on_its_ground()
            _keep_window(peaks, (place, column), window, doubt_area, least_area)
            if target.ions and is_found(peaks.findings[place, column]):
                ions = [measure_window(own.get(ion), *asked[place]) for ion in target.ions]
                figures = [_ion_figures(ion.on_its_ground() if ion and is_wander else ion) for ion in ions]
                peaks.ions[place, column] = np.array(figures)
                peaks.findings["doubts"][place, column] |= PeakDoubt.UNRECORDED * any(ion is None for ion in ions)


def _wander_area(standards: Sequence[WindowArea]) -> float:
    """The usual hump of standards that are resolved peaks, which is then the baseline's. 0 where they show none."""
    if len(standards) < HABIT_PEAKS:
        return 0.0
    areas, humps, errors = np.array([(one.area, one.hump_area, one.error) for one in standards]).T
    usual, top = float(np.sqrt(np.mean(humps**2))), areas.argmax()
    if usual <= np.median(errors) or humps[top] > OWN_HUMP_SHARE * areas[top]:
        return 0.0
    with np.errstate(invalid="ignore", divide="ignore"):
        return usual if np.corrcoef(areas - humps, humps)[0, 1] < GROWING_CORRELATION else 0.0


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
    return (ion.area, (ion.top - ion.baseline).max(), ion.noise) if ion.area > ion.error else (0.0, 0.0, ion.noise)


def _keep_window(
    peaks: ColumnPeaks, cell: PeakPlace, window: WindowArea | None, doubt_area: float, least_area: float
) -> None:
    """`doubt_area` is the standard uncertainty from the baseline's wander. `least_area` is the lowest standard's."""
    finding = peaks.findings[cell]
    if window is None:
        finding["route"] = Route.NOT_RECORDED
        finding["doubts"] |= PeakDoubt.UNRECORDED
        return
    time_s, profile, model = window.time_s, window.top - window.baseline, peaks.models[peaks.targets[cell[1]].name][0]
    area, finding["noise"] = window.area, window.noise
    is_clear = area > WINDOW_ERRORS * window.error or (window.peak_count > 0 and area > window.error)
    if not is_clear or profile.max() <= DETECTION_NOISES * window.noise:
        if doubt_area > window.error:
            finding["area_bound"] = max(area, 0) + 2 * doubt_area
            finding["doubts"] |= PeakDoubt.HIDDEN * (finding["area_bound"] > SIZEABLE_SHARE * least_area)
        return
    peaks.redraw(cell, time_s, window.baseline, window.top)
    finding["route"], finding["isomer_count"] = Route.WINDOW, window.peak_count
    finding["rt_s"], finding["width_s"] = time_s[profile.argmax()], sum(half_widths_s(time_s, profile, 0.5))
    uncertainty = float(np.linalg.norm([window.error, doubt_area, window.edge_area / 2, LEAST_UNCERTAINTY * area]))
    finding["area_uncertainty"], finding["area_bound"] = uncertainty, area + 2 * uncertainty + window.edge_area
    if uncertainty > DOUBTFUL_SHARE * area and profile.max() > TRACE_SHARE * min(model.heights, default=0.0):
        finding["doubts"] |= PeakDoubt.EDGE if window.edge_area > window.error else PeakDoubt.NOISY
    tops = np.flatnonzero(window.top == window.top.max())
    if (tops[2:] - tops[:-2] == 2).any() and profile.max() > SATURATION_NOISES * window.noise:
        finding["doubts"] |= PeakDoubt.SATURATED
