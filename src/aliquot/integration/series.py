"""Doubts that only show against the rest of the injection, or of the sequence."""

from collections import defaultdict

import numpy as np

from aliquot.integration.retention import Retention
from aliquot.integration.review import DOUBTFUL_SHARE, TRACE_SHARE, Fitted
from aliquot.integration.verdicts import ColumnPeaks, PeakDoubt, Route, is_found

OFF_TIME_WIDTHS, OFF_TIME_SPREADS = 0.5, 3.0  # a peak is off its time beyond both
FAR_WIDTHS, FAR_SHARE = 1.0, 0.005  # and beyond both of these, however little is known of the drift
SEEN_SPREADS = 2.0  # unless the standards themselves spread so widely that it is within this many of their spreads
RECURRING_SAMPLES, RECURRING_WIDTHS = 4, 0.15  # so many samples with a peak this near to one wrong time
SPLIT_SHARE, SPLIT_WIDTHS, SPLIT_RATIO = 0.1, 0.3, 1.5  # companions this large, and this alike in distance and share
WIDE_RATIO, NARROW_RATIO = 1.4, 0.6  # against the width that the injection's other peaks lead one to expect
ODD_DRIFT_SPREADS, ODD_DRIFT_WIDTHS = 4.0, 1.5  # from the batch's median drift; it must exceed both
SURE_PEAKS = 3  # so many peaks that agree on a drift, or on a width, leave no doubt of it
SPREAD_PER_MEDIAN = 1.48  # a standard deviation, from the median of absolute deviations
# Two targets that share a quantifier are a blend if they are this near. Their mixture may change by this share.
BLENDED_WIDTHS, BLEND_SHARE = 0.5, 0.15


def doubt_times(findings: np.ndarray, fitted: Fitted) -> None:
    """Doubt the peaks that are off their time, or drop them: if they are mere traces, or in many samples alike."""
    asked, width_s = fitted.asked, fitted.asked["width_s"][0]
    offsets_s = np.where(is_found(findings), findings["rt_s"] - findings["expected_s"], np.nan)
    far_s, unsure_s = (
        np.maximum(FAR_WIDTHS * width_s, FAR_SHARE * asked["expected_s"]),
        OFF_TIME_SPREADS * asked["spread_s"],
    )
    seen_s = np.maximum(far_s, [SEEN_SPREADS * model.rt_spread_s for model in fitted.models])
    allowed_s = np.maximum(np.minimum(unsure_s, far_s), np.minimum(OFF_TIME_SPREADS * asked["jitter_s"], seen_s))
    # An internal standard is what shows the drift, so only the other peaks can deny it.
    is_reference = np.array([target.is_reference for target in fitted.targets])
    allowed_s = np.where(is_reference, np.maximum(unsure_s, far_s), np.maximum(allowed_s, OFF_TIME_WIDTHS * width_s))
    is_off = np.abs(offsets_s) > allowed_s
    is_speck = is_off & (findings["area_bound"] < TRACE_SHARE * fitted.least_area) & ~is_reference
    findings["route"][is_speck], findings["doubts"][is_speck] = Route.NOT_FOUND, 0
    is_off &= ~is_speck
    findings["doubts"] |= PeakDoubt.OFF_TIME * is_off
    is_sure = OFF_TIME_SPREADS**2 * (asked["spread_s"] ** 2 - asked["jitter_s"] ** 2) < far_s**2

    # A peak that is higher than the standards' may have moved by its size.
    is_suspect = is_off & is_sure & (findings["height"] < asked["top_height"]) & ~fitted.is_standard[:, None]
    is_suspect &= (findings["route"] != Route.ISOMERS) & ~is_reference & (findings["doubts"] & PeakDoubt.SATURATED == 0)
    for column in np.flatnonzero(is_suspect.sum(axis=0) >= RECURRING_SAMPLES):
        suspects = np.flatnonzero(is_suspect[:, column])
        gaps_s = np.abs(offsets_s[suspects, column, None] - offsets_s[suspects, column])
        foreign = suspects[(gaps_s < RECURRING_WIDTHS * width_s[column]).sum(axis=1) >= RECURRING_SAMPLES]
        findings["route"][foreign, column], findings["doubts"][foreign, column] = Route.NOT_FOUND, PeakDoubt.RECURRING


def doubt_widths(findings: np.ndarray, fitted: Fitted) -> None:
    """Doubt the peaks that are wider or narrower than both the standards' and the injection's others."""
    results, is_learned = fitted.results, np.array([model.is_learned for model in fitted.models])
    is_regular = is_found(findings) & is_learned & (results["is_overloaded"] | results["is_saturated"] == 0)
    stretching = np.where(is_regular, results["stretching"], np.nan)
    for row in np.flatnonzero(((stretching > WIDE_RATIO) | (stretching < NARROW_RATIO)).any(axis=1)):
        is_telling = is_regular[row] & (findings["area_uncertainty"][row] < DOUBTFUL_SHARE * findings["area"][row])
        usual = np.median(stretching[row, is_telling]) if is_telling.sum() >= SURE_PEAKS else 1.0
        is_odd = (stretching[row] > WIDE_RATIO * max(usual, 1)) | (stretching[row] < NARROW_RATIO * min(usual, 1))
        findings["doubts"][row] |= PeakDoubt.ODD_WIDTH * is_odd


def doubt_splits(findings: np.ndarray, fitted: Fitted) -> None:
    """Doubt an injection in which most peaks have the same companion, as after a bad injection."""
    results, found = fitted.results, is_found(findings)
    is_paired = found & (results["neighbour_area"] > SPLIT_SHARE * findings["area"])
    most = np.maximum(found.sum(axis=1) / 2, 1)
    for row in np.flatnonzero(is_paired.sum(axis=1) > most):
        own = results[row, is_paired[row]]
        gaps = (own["neighbour_s"] - own["centre_s"]) / np.median(fitted.asked["width_s"][row, is_paired[row]])
        shares = np.log(own["neighbour_area"] / own["area"])
        is_alike = (np.abs(gaps - np.median(gaps)) < SPLIT_WIDTHS) & (
            np.abs(shares - np.median(shares)) < np.log(SPLIT_RATIO)
        )
        if is_alike.sum() > most[row]:
            findings["doubts"][row] |= PeakDoubt.SPLIT * found[row]
            findings["area_bound"][row] += np.nan_to_num(results["neighbour_area"][row])


def drifted_oddly(retention: Retention, is_standard: np.ndarray) -> np.ndarray:
    """Whether each injection's drift rests on few peaks, and is unlike the batch's and every standard's."""
    shifts_s, least_s = (
        np.median(retention.shifts_s, axis=1),
        ODD_DRIFT_WIDTHS * np.median(retention.parts["width_s"][0]),
    )
    offsets_s = np.abs(shifts_s - np.median(shifts_s))
    odd_s = max(ODD_DRIFT_SPREADS * SPREAD_PER_MEDIAN * float(np.median(offsets_s)), least_s)
    unlike_s = np.abs(shifts_s[:, None] - shifts_s[is_standard]).min(axis=1, initial=np.inf)
    return (offsets_s > odd_s) & (unlike_s > least_s) & (retention.support < SURE_PEAKS)


def doubt_blends(peaks: ColumnPeaks, is_standard: np.ndarray) -> None:
    """Doubt a target whose quantifier the method gives to another too, at a time so near that neither is a guest.

    Its calibration then holds the other's share, and is right only where the two are mixed as in the standards.
    """
    models = [peaks.models[target.name][0] for target in peaks.targets]
    areas = np.where(is_found(peaks.findings), peaks.findings["area"], 0.0)
    holders = defaultdict(list)
    for column, target in enumerate(peaks.targets):
        for ion in target.qualifiers if not (target.cluster or target.is_reference) else ():
            holders[ion].append(column)
    for column, (host, model) in enumerate(zip(peaks.targets, models, strict=True)):
        for other in holders[host.signal] if not host.cluster else ():
            is_blend = abs(models[other].rt_s - model.rt_s) < BLENDED_WIDTHS * model.width_s
            is_both = is_standard & (areas[:, column] > 0) & (areas[:, other] > 0)
            if is_blend and is_both.any() and peaks.targets[other].name not in model.guests:
                due = areas[:, column] * np.median(areas[is_both, other] / areas[is_both, column])
                is_unlike = (due > 0) & (np.abs(areas[:, other] - due) > BLEND_SHARE * due)
                peaks.findings["doubts"][is_unlike, column] |= PeakDoubt.BLENDED
                peaks.findings["area_bound"][is_unlike, column] = np.nan
