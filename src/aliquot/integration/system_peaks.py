"""Peaks that are alike in the standards of every level, as the solvent's is. A target grows with its level."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from aliquot.basics.traces import Floats, Signal, Trace
from aliquot.batch.target import Target
from aliquot.integration.identify import STANDARD_REACH, Surveys
from aliquot.integration.kernels.overload import SYSTEM_HEIGHT
from aliquot.integration.survey import PeakCensus

LEAST_LEVELS = 3
SHOWN_SHARE = 0.5  # of the standards: in the higher ones, a target may have swallowed it
GROWN_SIGNAL_TO_NOISE = 30.0  # a peak that is lower in every standard is not what they were made for
FOOT_WIDTHS = 3.0  # a height is taken from the lower side so far away, since a neighbour lessens the prominence


def mark_system_peaks(standards: Sequence[Surveys], targets: Sequence[Target]) -> None:
    """Fill in each standard's `system` peaks, where a peak that grows is nearer to the target beside them.

    A method may hold a compound at one level throughout, so being alike is not enough.
    """
    by_signal: dict[Signal, list[Target]] = defaultdict(list)
    for target in targets:
        if target.rt_min is not None and not target.cluster:
            by_signal[target.signal].append(target)
    for signal, own in by_signal.items():
        surveyed = [_standing(one[signal], one.traces[signal]) for one in standards if one[signal].rt_s.size]
        if not surveyed:
            continue
        peaks = PeakCensus(*map(np.concatenate, zip(*surveyed, strict=True)))
        away_s = np.abs(peaks.rt_s - 60 * np.array([[target.rt_min] for target in own], dtype=float))
        is_near = away_s.min(axis=0) < np.maximum(STANDARD_REACH[0] * peaks.width_s, STANDARD_REACH[1] * peaks.rt_s)
        peaks, away_s = peaks.only(is_near), away_s[:, is_near]
        if not (is_alike := _are_alike(peaks, len(standards))).any():
            continue
        grown_s = np.where(~is_alike & (peaks.signal_to_noise > GROWN_SIGNAL_TO_NOISE), away_s, np.inf).min(axis=1)
        grown_s[[target.is_reference or target.is_surrogate for target in own]] = np.inf
        system = peaks.only(is_alike & (grown_s[away_s.argmin(axis=0)] < away_s.min(axis=0)))
        for one in standards if system.rt_s.size else ():
            one.system[signal] = system


def _standing(peaks: PeakCensus, trace: Trace) -> PeakCensus:
    times_s: Floats = peaks.rt_s + np.outer([0, -FOOT_WIDTHS, FOOT_WIDTHS], peaks.width_s)
    top, *feet = trace.signal[np.minimum(trace.time_s.searchsorted(times_s), trace.time_s.size - 1)]
    return peaks._replace(height=np.maximum(peaks.height, top - np.minimum(*feet)))


def _are_alike(peaks: PeakCensus, standards: int) -> np.ndarray:
    """Injections differ by less than `SYSTEM_HEIGHT`, and three levels by more."""
    is_same = np.abs(peaks.rt_s - peaks.rt_s[:, None]) < peaks.width_s[:, None] / 2
    is_unlike = is_same & (np.abs(np.log(peaks.height / peaks.height[:, None])) > np.log(SYSTEM_HEIGHT))
    return ~is_unlike.any(axis=1) & (is_same.sum(axis=1) > max(SHOWN_SHARE * standards, LEAST_LEVELS - 1))


def largest_system_peak(surveys: Surveys, signal: Signal, rt_s: float) -> tuple[float, ...]:
    """Of those within reach of a time: how much later it is, and its greatest height. Empty if there is none."""
    if (system := surveys.system.get(signal)) is None:
        return ()
    near = system.only(np.abs(system.rt_s - rt_s) < STANDARD_REACH[0] * system.width_s)
    return (float(near.rt_s[near.height.argmax()] - rt_s), float(near.height.max())) if near.rt_s.size else ()
