"""Whether a fit has found a target, how uncertain its area is, and whether a person should look at it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.batch.target import Target
from aliquot.integration.kernels.plain import CLEAR_NOISES
from aliquot.integration.kernels.records import Records
from aliquot.integration.model import PeakModel
from aliquot.integration.retention import SIZEABLE_SHARE
from aliquot.integration.verdicts import FIGURES, NO_FINDING, PeakDoubt, Route, is_found

# Detection.
DETECTION_ERRORS, DETECTION_NOISES = 4.0, 3.0  # a peak's height, in its standard errors and in the noise of a point
# What is this much wider than the standards' peak is background. Less will do for what is smaller than the lowest.
HUMP_RATIO, SMALL_HUMP_RATIO = 2.6, 1.8
TOP_WIDTHS = 0.25  # a top of the trace that is so near to the fitted apex is the peak's own
HIDDEN_NOISES = 9.0  # a lower signal at the time of a peak that was not found gives no bound: it may be noise
SMOOTH_NOISES = 10.0  # noise that was smoothed looks like peaks, and a baseline that follows it hides half of its size

# The standard uncertainty. These cover 95 % of known additions to real backgrounds at twice its size.
FIT_ERROR_RATIO, DISAGREEMENT_RATIO = 1.4, 2.0  # real backgrounds have heavier tails than the model's
TWIST_SHARE = 0.45  # of a rise in the baseline that may have come anywhere under the peak
LEAST_UNCERTAINTY = 0.007  # of the area: where a tail ends is a convention
GUESSED_SHARE = 0.3  # how much it says that a peak departs from a shape that was only guessed
HABIT_PEAKS = 3  # so many peaks show what is usual for a compound
ION_SLACK, ION_ERRORS = 0.15, 2.0  # a qualifier may be this share low, and by so many noises, with nothing amiss
OVERLAP_SHARE = 0.03  # of what foreign peaks would add: their shapes are unknown

DOUBTFUL_SHARE = 0.06  # with an uncertainty over this, an area may well be a tenth wrong
DOUBTFUL_REFERENCE_SHARE = 0.035  # an internal standard's error adds to that of each of its targets
TRACE_SHARE = 0.2  # of the lowest standard; a result under it is marked as an estimate, and no review helps its noise
OVERLOAD_RATIO = 1.5  # of the standards' width
CUT_SHARE = 0.05  # of a peak that was not recorded
RIVAL_SHARE, RIVAL_SPREADS = 0.3, 1.5  # a rival has this much of the area, and is at most this much further away
DWARFING_RATIO = 10.0  # a peak under the lowest standard is doubted beside one this much larger in its window


class Fitted(NamedTuple):
    """By injection and target. A cluster is one result."""

    results: Records
    asked: Records
    denied_area: Floats  # see `denied_by_ions`
    targets: Sequence[Target]
    models: Sequence[PeakModel]  # a cluster's is that of its highest isomer
    least_area: Floats  # by target: of its lowest standard, or NaN
    is_standard: np.ndarray  # by injection


def judge(fitted: Fitted) -> np.ndarray:
    """The findings, by injection and target."""
    results = fitted.results
    findings = np.tile(NO_FINDING, results.shape)
    for name in set(FIGURES) & set(results.dtype.names or ()):
        findings[name] = results[name]
    findings["expected_s"] = fitted.asked["expected_s"]
    found, is_recorded = _is_detected(fitted), results["is_recorded"] > 0
    is_cluster = np.array([bool(target.cluster) for target in fitted.targets])
    findings["route"] = np.select(
        [~is_recorded, ~found, is_cluster & found, results["is_plain"] > 0, results["is_fused"] > 0],
        [Route.NOT_RECORDED, Route.NOT_FOUND, Route.ISOMERS, Route.PLAIN, Route.FUSED],
        Route.WEAK,
    )
    _weigh(findings, fitted)
    _bound_absent(findings, fitted)
    found, is_deformed = is_found(findings), _is_deformed(results)
    for doubt, applies in {
        PeakDoubt.UNRECORDED: ~is_recorded,
        PeakDoubt.SATURATED: found & (results["is_saturated"] > 0),
        PeakDoubt.OVERLOADED: found & (results["is_overloaded"] > 0) & (results["stretching"] > OVERLOAD_RATIO),
        PeakDoubt.CUT_OFF: found & (results["recorded_share"] < 1 - CUT_SHARE) & ~is_deformed,
        PeakDoubt.MOVED: np.array([model.is_moved for model in fitted.models]),
    }.items():
        findings["doubts"] |= doubt * applies
    return findings


def _is_deformed(results: Records) -> np.ndarray:
    return (results["is_overloaded"] | results["is_saturated"]) > 0


def _is_detected(fitted: Fitted) -> np.ndarray:
    results, is_learned = fitted.results, np.array([model.is_learned for model in fitted.models])
    # A peak that fits the shape badly has an uncertain height, and may still have a certain area.
    is_clear = results["area"] > DETECTION_ERRORS * results["fit_error"]
    is_clear |= results["significance"] > DETECTION_ERRORS
    # One that towers over the noise and tops the lowest standard is there, however doubtful its area.
    is_clear |= (results["area"] > fitted.least_area) & (results["height"] > CLEAR_NOISES * results["noise"])
    # The significance holds the other peaks in place. A trace that they could replace gets a bound, and no area.
    vagueness = np.hypot(FIT_ERROR_RATIO * results["fit_error"], DISAGREEMENT_RATIO * results["disagreement"])
    has_own_top = np.abs(fitted.asked["start_s"] - results["rt_s"]) < TOP_WIDTHS * fitted.asked["width_s"]
    trace_area = np.where(has_own_top, TRACE_SHARE, SIZEABLE_SHARE) * fitted.least_area
    is_clear &= ~(results["area"] < np.minimum(2 * vagueness, trace_area))
    least_height = np.maximum(DETECTION_NOISES * results["noise"], SMOOTH_NOISES * results["smooth_noise"])
    is_hump = results["stretching"] > np.where(results["area"] < fitted.least_area, SMALL_HUMP_RATIO, HUMP_RATIO)
    is_hump &= is_learned & ~_is_deformed(results)
    return is_clear & (results["height"] > least_height) & (results["area"] > 0) & ~is_hump


def doubtful_share(target: Target) -> float:
    return DOUBTFUL_REFERENCE_SHARE if target.is_reference else DOUBTFUL_SHARE


def _weigh(findings: np.ndarray, fitted: Fitted) -> None:
    """Give the peaks that were found their uncertainty, their bound, and the doubts that follow from those."""
    results, asked, least_area, found = fitted.results, fitted.asked, fitted.least_area, is_found(findings)
    area, overlap, rival = results["area"], results["overlap_area"], results["rival_area"]
    fit_error = FIT_ERROR_RATIO * results["fit_error"]
    # In a standard, whatever departs from the shape is still the compound.
    unlike = _beyond_habit(results["merged_area"], area) * ~fitted.is_standard[:, None]
    unlike *= [1.0 if model.is_learned else GUESSED_SHARE for model in fitted.models]
    coelution = np.sqrt(unlike**2 + (OVERLAP_SHARE * overlap) ** 2 + fitted.denied_area**2)
    twist, disagreement = (
        TWIST_SHARE * np.nan_to_num(results["twist_area"]),
        DISAGREEMENT_RATIO * results["disagreement"],
    )
    uncertainty = np.linalg.norm([fit_error, coelution, twist, disagreement, LEAST_UNCERTAINTY * area], axis=0)

    # An internal standard is never a mere trace: with a poor recovery it still scales all of its targets.
    is_trace = (np.maximum(area, uncertainty) < TRACE_SHARE * least_area) & [not t.is_reference for t in fitted.targets]
    is_uncertain = found & (uncertainty > area * list(map(doubtful_share, fitted.targets))) & ~is_trace
    is_coeluting = is_uncertain & ((coelution > fit_error) | (overlap > DOUBTFUL_SHARE * area))
    reach_s = np.abs(results["rt_s"] - asked["expected_s"]) + RIVAL_SPREADS * asked["spread_s"]
    has_rival = (rival > RIVAL_SHARE * area) & (np.abs(results["rival_s"] - asked["expected_s"]) < reach_s)
    has_rival |= (rival > DWARFING_RATIO * area) & (area < least_area) & (rival > SIZEABLE_SHARE * least_area)
    findings["doubts"] |= PeakDoubt.RIVAL * (found & has_rival) | PeakDoubt.COELUTING * is_coeluting
    findings["doubts"] |= PeakDoubt.NOISY * (is_uncertain & ~is_coeluting)
    findings["area_uncertainty"] = uncertainty
    others = np.maximum(has_rival * rival, is_coeluting * np.fmax(overlap, results["neighbour_area"]))
    findings["area_bound"] = area + 2 * uncertainty + others


def _bound_absent(findings: np.ndarray, fitted: Fitted) -> None:
    """Where no peak was found, say what the signal at its time would amount to, if that is more than noise."""
    results, is_absent = fitted.results, findings["route"] == Route.NOT_FOUND
    own = results["area"] + 2 * FIT_ERROR_RATIO * results["fit_error"] + results["standing_area"]
    hidden = np.fmax(own, results["rival_area"])
    # Noise alone matters too, once it could hide half of the lowest standard.
    least = np.fmin(HIDDEN_NOISES * results["noise"] * results["unit_area_s"], SIZEABLE_SHARE * fitted.least_area)
    is_more = is_absent & (hidden > least)
    findings["area_bound"][is_absent] = np.where(is_more, hidden, np.nan)[is_absent]
    # With no standard to go by, only noise is too small to matter.
    findings["doubts"] |= PeakDoubt.HIDDEN * (is_more & ~(hidden < SIZEABLE_SHARE * fitted.least_area))


def _beyond_habit(part: Floats, area: Floats) -> Floats:
    """A part of each area, less the share that most of the series has: that is the compound's own."""
    habits = np.zeros(area.shape[1])
    for column in np.flatnonzero(((part > 0) & (area > 0)).sum(axis=0) >= HABIT_PEAKS):
        has_area = area[:, column] > 0
        habits[column] = np.median(part[has_area, column] / area[has_area, column])
    return np.minimum(np.abs(part - habits * area), part)


def denied_by_ions(areas: Floats, ratios: Floats, noise_areas: Floats) -> Floats:
    """How much of the quantifier's area its weakest qualifier denies. The last axis is that of the signals."""
    with np.errstate(divide="ignore", invalid="ignore"):
        vouched = np.where(ratios > 0, (areas + ION_ERRORS * noise_areas) / ratios, np.inf)
    return np.nan_to_num(np.maximum((1 - ION_SLACK) * areas[..., 0] - np.fmin.reduce(vouched, axis=-1), 0))
