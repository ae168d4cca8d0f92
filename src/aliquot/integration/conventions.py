"""Areas by a convention: from valley to valley, between drop lines, or above a tangent."""

from collections.abc import Sequence

import numpy as np

from aliquot.basics.traces import Floats, InjectionTraces
from aliquot.integration.kernels.plain import CLEAR_NOISES
from aliquot.integration.profiles import between, lower_hull
from aliquot.integration.review import (
    HABIT_PEAKS,
    Fitted,
    doubtful_share,
)
from aliquot.integration.valleys import between_valleys
from aliquot.integration.verdicts import ColumnPeaks, PeakDoubt, PeakPlace, Route, is_found

LEVEL_SHARE = 0.3  # of a clean peak's height: its baseline rises by less
RESOLVED, RESOLVED_VALLEY_SHARE = 1.6, 0.05  # a resolved one has this resolution, and valleys under this share
# Between these shares of the area, plain and fitted differ by a matter of shape. Beyond, the baseline is truly curved.
HABIT_SHARE, LARGEST_DEPARTURE = 0.03, 0.3
CHANGE_SHARE = 0.4  # of that difference is uncertain
UNTAUGHT_CHANGE_SHARE = 0.6  # and more where no standard speaks for either: a tenth of the area is then doubted
OUTVOTED_CHANGE_SHARE = 0.25  # and less where that fit is sure of itself, since drop lines err in fused peaks
QUIET_RATIO = 3.0  # of that difference, to what the flanks leave in doubt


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
    agrees = (results["valley"] < RESOLVED_VALLEY_SHARE * height) & (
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
        elif change >= allowed:
            _doubt(peaks, (place, column), OUTVOTED_CHANGE_SHARE * change)


def _overrule(
    peaks: ColumnPeaks, cell: PeakPlace, route: Route, curves: Sequence[Floats], doubted_share: float
) -> None:
    """Put an area by convention in place of the fitted one, whose difference from it is then a doubt."""
    finding = peaks.findings[cell]
    fitted_area = finding["area"]
    peaks.redraw(cell, *curves)
    peaks.foreign.pop(cell, None)
    finding["route"], change = route, finding["area"] - fitted_area
    finding["area_bound"] += max(change, 0)
    _doubt(peaks, cell, doubted_share * abs(change))


def _doubt(peaks: ColumnPeaks, cell: PeakPlace, uncertainty: float) -> None:
    finding = peaks.findings[cell]
    finding["area_bound"] += 2 * max(uncertainty - finding["area_uncertainty"], 0)
    finding["area_uncertainty"] = max(finding["area_uncertainty"], uncertainty)
    if uncertainty > doubtful_share(peaks.targets[cell[1]]) * finding["area"]:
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
                peaks.redraw((place, column), time_s[own], baseline[own], top[own])
                findings["route"][place] = Route.SKIM if target.separation == "skim" else Route.DROP
                findings["area_bound"][place] = max(findings["area_bound"][place], findings["area"][place])
