"""Telling which of a standard's peaks is which target, from the method's times alone."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from aliquot.basics.traces import InjectionTraces, Signal
from aliquot.batch.target import Target
from aliquot.integration.drift import agreement
from aliquot.integration.survey import PeakCensus, survey

# A method's times may be from another day: a standard's peak is sought this far from them. A sample has foreign peaks.
STANDARD_REACH = (5.0, 0.03)  # in widths, and as a share of the time; the larger counts
SAMPLE_REACH = (2.0, 0.015)
TOLERANCE_SHARE = 0.003  # of the time, or one width: how well the method's times agree among themselves
IMPURITY_SHARE = 0.1  # a peak under this share of the largest in reach is likely to be an impurity
HUMP_WIDTH_SHARE, HUMP_WIDTH_S = 0.02, 3.0  # of the time, and in seconds: wider than both is no peak's usual width
# In targets that are on a peak: a common shift must gain the first and have the second. Of equals, the smaller wins.
SHIFT_LEAD, SHIFT_SUPPORT, SHIFT_COST = 0.5, 1.5, 0.02
MISSING_QUALIFIER_COST = 4.0
UNMATCHED_COST = 1e3
SHARED_COST = 4.0  # for two targets that take one peak, rather than one of them going far afield


class Sighting(NamedTuple):
    """A target's peak in one injection."""

    rt_s: float
    height: float
    width_s: float
    signal_to_noise: float


class _Option(NamedTuple):
    """A surveyed peak that a target could be."""

    peak: int  # its place in the survey of the target's signal
    seen: Sighting
    offset_s: float
    tolerance_s: float
    share: float  # of the height of the largest in reach

    @property
    def weight(self) -> float:
        return min(self.share / IMPURITY_SHARE, 1.0)


class Surveys(dict[Signal, PeakCensus]):
    """An injection's surveys, each made when it is first asked for."""

    def __init__(self, traces: InjectionTraces) -> None:
        super().__init__()
        self.traces = traces
        self.system: dict[Signal, PeakCensus] = {}  # the system peaks of all the standards; see `system_peaks`

    def candidates(self, signal: Signal) -> PeakCensus:
        peaks, system = self[signal], self.system.get(signal)
        return peaks if system is None else peaks.only(~np.isin(peaks.rt_s, system.rt_s))

    def __missing__(self, signal: Signal) -> PeakCensus:
        self[signal] = survey(self.traces.get(signal))
        return self[signal]


def identify(surveys: Surveys, targets: Sequence[Target], is_standard: bool) -> tuple[dict[str, Sighting], float]:
    """The peak of each target that has one, and the offset from the method's times that they have in common."""
    reach = STANDARD_REACH if is_standard else SAMPLE_REACH
    by_signal: dict[Signal, list[Target]] = defaultdict(list)
    for target in targets:
        by_signal[target.signal].append(target)
    choices = {signal: _options(surveys.candidates(signal), own, reach) for signal, own in by_signal.items()}
    offset_s = _common_offset_s([own for some in choices.values() for one, own in some if one.rt_min is not None])

    sightings = {}
    for signal, rivals in choices.items():
        count = surveys[signal].rt_s.size
        # Each has a column of its own as a way out, so that an assignment always exists.
        costs = np.full((len(rivals), count + len(rivals)), np.inf)
        for row, (target, options) in enumerate(rivals):
            distances = [
                abs(one.offset_s - offset_s) / one.tolerance_s * (target.rt_min is not None) for one in options
            ]
            own_costs = [_cost(one, distance) for one, distance in zip(options, distances, strict=True)]
            for at, one in enumerate(options):
                own_costs[at] += _qualifier_cost(surveys, target, one.seen) if len(options) > 1 else 0.0
                costs[row, one.peak] = own_costs[at]
            # In a standard a small peak at the right time may be an impurity. In a sample it is the compound.
            shared = min(distances) if is_standard else distances[own_costs.index(min(own_costs))]
            costs[row, count + row] = min(own_costs) + SHARED_COST if shared < 1 else UNMATCHED_COST
        for row, peak in zip(*linear_sum_assignment(costs), strict=True):
            if peak < count or costs[row, peak] < UNMATCHED_COST:
                chosen, (target, options) = peak if peak < count else costs[row, :count].argmin(), rivals[row]
                sightings[target.name] = next(one.seen for one in options if one.peak == chosen)
    return sightings, offset_s


def _options(
    peaks: PeakCensus, targets: Sequence[Target], reach: tuple[float, float]
) -> list[tuple[Target, list[_Option]]]:
    """The targets that have any peak in reach, with those peaks. One with no time can only be the largest."""
    if not peaks.rt_s.size:
        return []
    rt_s = 60 * np.array([[target.rt_min] for target in targets], dtype=float)
    set_s = 60 * np.array([[target.rt_window_min or None] for target in targets], dtype=float)
    # A hump is wide, and would be within a few of its own widths of anything.
    widths_s = np.minimum(peaks.width_s, np.maximum(HUMP_WIDTH_SHARE * rt_s, HUMP_WIDTH_S))
    reach_s = np.where(np.isnan(set_s), np.maximum(reach[0] * widths_s, reach[1] * rt_s), set_s)
    is_near = np.abs(peaks.rt_s - rt_s) <= reach_s
    is_near[np.isnan(rt_s[:, 0]), peaks.height.argmax()] = True
    seen, near = [Sighting(*one) for one in np.transpose(peaks).tolist()], defaultdict(list)
    for row, peak in np.argwhere(is_near).tolist():
        near[row].append(peak)

    def options(row: int) -> list[_Option]:
        top, time_s = max(near[row], key=lambda peak: seen[peak].height), float(rt_s[row, 0])
        if math.isnan(time_s):
            return [_Option(top, seen[top], 0.0, 1.0, 1.0)]
        tolerance_s = max(float(widths_s[row, top]), TOLERANCE_SHARE * time_s)
        return [
            _Option(peak, seen[peak], seen[peak].rt_s - time_s, tolerance_s, seen[peak].height / seen[top].height)
            for peak in near[row]
        ]

    return [(targets[row], options(row)) for row in near]


def _common_offset_s(options: Sequence[Sequence[_Option]]) -> float:
    """The shift that puts most targets on a peak, if that is clearly more than are on one without it."""
    if len(options) < 2:
        return 0.0
    rows = [(one.offset_s, one.tolerance_s / 2, one.weight, owner) for owner, own in enumerate(options) for one in own]
    offsets_s, tolerances_s, weights, owners = np.array(rows).T
    trials_s = np.append(0.0, offsets_s[weights == 1])
    scores = agreement(trials_s, offsets_s, tolerances_s, weights, owners)
    best = (scores - SHIFT_COST * np.abs(trials_s) / np.median(tolerances_s)).argmax()
    return float(trials_s[best]) if scores[best] > max(scores[0] + SHIFT_LEAD, SHIFT_SUPPORT) else 0.0


def _cost(option: _Option, distance: float) -> float:
    """Near and large is cheap. Distance counts less than its square once it is large."""
    return (distance**2 if distance < 1 else 2 * distance - 1) - math.log(option.weight**2 * math.sqrt(option.share))


def _qualifier_cost(surveys: Surveys, target: Target, seen: Sighting) -> float:
    gaps_s = (np.abs(surveys[ion].rt_s - seen.rt_s).min(initial=np.inf) for ion in target.qualifiers)
    return MISSING_QUALIFIER_COST * sum(gap_s > seen.width_s / 2 for gap_s in gaps_s)
