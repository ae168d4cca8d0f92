"""Learning each peak's time, shape and ion ratios from the injections that are known to hold it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean, median, median_low
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats, InjectionTraces
from aliquot.batch.target import Target
from aliquot.integration.drift import Drift
from aliquot.integration.identify import Sighting, Surveys, identify
from aliquot.integration.kernels.overload import OVERLOAD_WIDTH
from aliquot.integration.model import Models, Part, PeakModel
from aliquot.integration.shapes import Teacher, find_isomers, learn_shapes
from aliquot.integration.system_peaks import LEAST_LEVELS, largest_system_peak, mark_system_peaks

SHAPE_TEACHERS = 2
SAME_WIDTH = 0.1  # widths within half of this share of each other count as equal
STRAY_WIDTHS, STRAY_SHARE = 2.0, 0.02  # a sighting this far from the others is another peak, or a faulty run
MOVED_WIDTHS, MOVED_SHARE = 2.0, 0.01  # a peak this far from the method's time should be confirmed
GUESSED_WIDTH_SHARE = 0.008  # of the time, where no injection shows any peak

PeakSightings = dict[str, Sighting]  # by injection


class Lesson(NamedTuple):
    """An injection to learn from."""

    injection: str
    traces: InjectionTraces
    targets: Sequence[Target]  # those that it holds
    is_standard: bool
    level: str  # empty unless it is a calibration standard


def learn(targets: Sequence[Target], lessons: Sequence[Lesson]) -> Models:
    """A model for each target. One that no lesson shows keeps the method's time and takes its neighbour's shape."""
    surveys = {lesson.injection: Surveys(lesson.traces) for lesson in lessons}
    if len({lesson.level for lesson in lessons} - {""}) >= LEAST_LEVELS:
        mark_system_peaks([surveys[lesson.injection] for lesson in lessons if lesson.level], targets)
    sighted: dict[str, PeakSightings] = defaultdict(dict)
    offsets_s = {}
    for lesson in lessons:
        singles = [target for target in lesson.targets if target.cluster is None or target.start_min is None]
        found, offsets_s[lesson.injection] = identify(surveys[lesson.injection], singles, lesson.is_standard)
        for name, sighting in found.items():
            sighted[name][lesson.injection] = sighting
    drifts = _drifts([sighted[target.name] for target in targets if target.is_reference], list(surveys))
    offset_s = median(offsets_s.values()) if offsets_s else 0.0

    parts: list[Part] = []
    teachers: list[PeakSightings] = []
    for target in targets:
        if target.cluster is None:
            seen = [sighted[target.name]] if sighted[target.name] else []
        else:
            holders = {lesson.injection: surveys[lesson.injection] for lesson in lessons if target in lesson.targets}
            seen, shares = _cluster_sightings(target, holders, _span_s(target, sighted[target.name], offset_s))
        for sightings in seen:
            model, best = _first_model(target, sightings, drifts, offset_s)
            if system_peak := largest_system_peak(surveys[next(iter(best))], target.signal, model.rt_s):
                model = replace(model, system_peak=system_peak)
            if target.cluster:  # one standard taught it, and the others show the range of heights
                model = replace(model, heights=tuple(model.heights[0] * share for share in shares))
            parts.append(Part(target, model))
            teachers.append(best)

    present = defaultdict(list)
    for target, model in parts:
        for name, sighting in sighted[target.name].items() if target.cluster is None else ():
            present[name].append(Part(target, PeakModel(sighting.rt_s, model.width_s)))
    models: Models = defaultdict(tuple)
    by_name = {name: Teacher(surveys[name], present[name], drifts[name]) for name in surveys}
    for target, model in learn_shapes(parts, teachers, by_name):
        models[target.name] += (model,)
    learned = [model for group in models.values() for model in group]
    for target in targets:
        if target.cluster == "window" or (target.cluster and not models[target.name]):
            start_s, end_s = _span_s(target, sighted[target.name], offset_s)
            like = (models[target.name] or (_guess(target, start_s, learned, surveys),))[0]
            models[target.name] = (replace(like, rt_s=(start_s + end_s) / 2, half_span_s=(end_s - start_s) / 2),)
        elif not models[target.name]:
            rt_s = math.nan if target.rt_min is None else 60 * target.rt_min + offset_s
            models[target.name] = (_guess(target, rt_s, learned, surveys),)
    return {target.name: models[target.name] for target in targets}


def carry_over(earlier: Models, targets: Sequence[Target], lessons: Sequence[Lesson]) -> Models:
    """An earlier batch's models, brought to the times and shapes that this batch's own standards show."""
    known = {name: group for name, group in earlier.items() if not math.isnan(group[0].rt_s)}
    updated = {
        target: replace(target, rt_min=known[target.name][0].rt_s / 60) if target.name in known else target
        for target in targets
        if target.cluster is None or target.name not in known
    }
    today = learn(
        list(updated.values()),
        [lesson._replace(targets=[updated[t] for t in lesson.targets if t in updated]) for lesson in lessons],
    )
    seen = [name for name in today if name in known and today[name][0].heights]
    before_s, now_s = (np.array([models[name][0].rt_s for name in seen]) for models in (known, today))
    drift = Drift.through(before_s, now_s - before_s)

    def brought(name: str) -> tuple[PeakModel, ...]:
        if name in seen:
            old, new = known[name][0], today[name][0]
            heights = (min(old.heights + new.heights), new.heights[1], max(old.heights + new.heights))
            return (replace(new, heights=heights, ion_ratios=old.ion_ratios or new.ion_ratios),)
        return tuple(replace(old, rt_s=old.rt_s + drift.shift_s(old.rt_s)) for old in known[name])

    return {target.name: brought(target.name) if target.name in known else today[target.name] for target in targets}


def _drifts(references: Sequence[PeakSightings], injections: Sequence[str]) -> dict[str, Drift]:
    """The drift of each lesson from their median. It is keyed by the lesson's own times, to be taken off them."""
    usual = [(seen, median(sighting.rt_s for sighting in seen.values())) for seen in references if seen]
    drifts = {}
    for name in injections:
        pairs = [(seen[name].rt_s, seen[name].rt_s - usual_s) for seen, usual_s in usual if name in seen]
        drifts[name] = Drift.through(*np.array(pairs).T) if pairs else Drift()
    return drifts


def _first_model(
    target: Target, sightings: PeakSightings, drifts: Mapping[str, Drift], offset_s: float
) -> tuple[PeakModel, PeakSightings]:
    """A peak's time, width and heights, and the sightings that are best to learn its shape from."""
    times_s = {name: seen.rt_s - drifts[name].shift_s(seen.rt_s) for name, seen in sightings.items()}
    in_order = sorted(sightings, key=times_s.__getitem__)
    ample = median(seen.height for seen in sightings.values())
    weights = np.cumsum([min(sightings[name].height, ample) for name in in_order])
    middle = in_order[int(np.searchsorted(weights, weights[-1] / 2))]
    reach_s = max(STRAY_WIDTHS * sightings[middle].width_s, STRAY_SHARE * times_s[middle])
    kept = {name: seen for name, seen in sightings.items() if abs(times_s[name] - times_s[middle]) <= reach_s}
    best = _teachers(kept)
    rt_s, width_s = fmean(times_s[name] for name in best), median(seen.width_s for seen in best.values())
    heights = sorted(seen.height for seen in kept.values())
    unbent = max(seen.height for seen in kept.values() if seen.width_s < OVERLOAD_WIDTH * width_s)
    moved_s = 0.0 if target.rt_min is None or target.cluster else abs(rt_s - 60 * target.rt_min - offset_s)
    model = PeakModel(
        rt_s,
        width_s,
        rt_spread_s=1.48 * median(abs(times_s[name] - rt_s) for name in kept),
        heights=(heights[0], median(heights), max(median(heights), unbent)),
        is_moved=bool(moved_s > max(MOVED_WIDTHS * width_s, MOVED_SHARE * rt_s)),
    )
    return model, best


def _teachers(sightings: PeakSightings) -> PeakSightings:
    """Those that show the shape best, the best first.

    The lower half of the standards is noisy, or ragged where ions are counted, and the highest may be overloaded.
    So they are those of the upper half that have its usual width.
    """
    by_height = sorted(sightings, key=lambda name: -sightings[name].height)
    upper = by_height[: (len(by_height) + 1) // 2]
    usual_s = median_low(sightings[name].width_s for name in upper)
    upper.sort(key=lambda name: round(_unusual(sightings[name].width_s / usual_s) / SAME_WIDTH))
    return {name: sightings[name] for name in upper[:SHAPE_TEACHERS]}


def _unusual(width_ratio: float) -> float:
    """A wider peak counts double, since it may be overloaded."""
    return max(2 * math.log(width_ratio), -math.log(width_ratio))


def _span_s(target: Target, sightings: PeakSightings, offset_s: float) -> tuple[float, float]:
    """A cluster's two times. Without them it is the window around its time, or around its largest peak."""
    if target.start_min is not None and target.end_min is not None:
        return 60 * target.start_min + offset_s, 60 * target.end_min + offset_s
    if not sightings and target.rt_min is None:
        return math.nan, math.nan
    rt_s = 60 * target.rt_min + offset_s if target.rt_min else median(seen.rt_s for seen in sightings.values())
    reach_s = 60 * target.rt_window_min if target.rt_window_min else 0.05 * rt_s
    return rt_s - reach_s, rt_s + reach_s


def _cluster_sightings(
    target: Target, holders: Mapping[str, Surveys], span_s: tuple[float, float]
) -> tuple[list[PeakSightings], Floats]:
    """A cluster's isomers in the standard that shows them best. For a window, its highest one stands for all.

    Also gives the least, median and greatest of the standards' heights, as shares of that one's.
    """
    highest: PeakSightings = {}
    for name, surveys in holders.items():
        peaks = surveys[target.signal]
        inside = np.flatnonzero((span_s[0] <= peaks.rt_s) & (peaks.rt_s <= span_s[1]))
        if inside.size:
            top = inside[peaks.height[inside].argmax()]
            highest[name] = Sighting(*(float(values[top]) for values in peaks))
    if not highest:
        return [], np.empty(0)
    name, top_sighting = next(iter(_teachers(highest).items()))
    peaks = holders[name][target.signal]
    is_inside = (span_s[0] <= peaks.rt_s) & (peaks.rt_s <= span_s[1])
    is_sizeable = is_inside & (peaks.height > top_sighting.height / 5)
    # Isomers that are fused look wider than they are.
    top_sighting = top_sighting._replace(width_s=float(np.quantile(peaks.width_s[is_sizeable], 0.25)))
    isomers = [(top_sighting.rt_s, top_sighting.height)]
    if target.cluster == "isomers":
        surveyed = np.c_[peaks.rt_s, peaks.height][is_inside]
        isomers = find_isomers(target, holders[name], span_s, top_sighting.width_s, surveyed)
    shares = np.quantile([seen.height for seen in highest.values()], [0, 0.5, 1]) / top_sighting.height
    return [{name: top_sighting._replace(rt_s=rt_s, height=height)} for rt_s, height in isomers], shares


def _guess(target: Target, rt_s: float, learned: Sequence[PeakModel], surveys: Mapping[str, Surveys]) -> PeakModel:
    """The width and shape of the nearest learned peak, or else the width of whatever peaks the lessons have."""
    if learned:
        nearest = min(learned, key=lambda model: abs(model.rt_s - rt_s))
        return PeakModel(rt_s, nearest.width_s, nearest.knots)
    widths_s = [width for peaks in surveys.values() for width in peaks[target.signal].width_s.tolist()]
    return PeakModel(rt_s, median(widths_s) if widths_s else max(1.0, GUESSED_WIDTH_SHARE * rt_s))
