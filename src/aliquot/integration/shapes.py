"""Fitting the standards, with the shape left free, to learn each peak's shape, exact time and ion ratios."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats, InjectionTraces, Signal
from aliquot.batch.target import Target
from aliquot.integration.details import common_details, seen_shape
from aliquot.integration.drift import Drift
from aliquot.integration.guests import beside_guests, possible_guests, shown_guests, unnamed_guests
from aliquot.integration.identify import Sighting, Surveys
from aliquot.integration.kernels import records as r
from aliquot.integration.kernels.fit import LEAST_MISFIT
from aliquot.integration.kernels.measure import Answers
from aliquot.integration.lags import ion_lags_s
from aliquot.integration.meter import Meter
from aliquot.integration.model import Guests, Part, PeakModel, shape_tables, with_unit_width

FIRST_REACH = (2.0, 5.0)  # in widths before and after the apex: room for a tail that is still unknown
TIME_SPREAD_WIDTHS = 0.2  # of a sighting's time
TRUSTED_MISFIT = 0.1  # a fit that is worse has met something other than one peak
TRUSTED_SIGNIFICANCE = 8.0
SMOOTH_MISFIT = 0.005  # a shape that fits this well, with no foreign peak beside it, has no details
SAME_TIME_WIDTHS = 0.4  # two targets this near on one signal have one peak
ISOMER_SHARE = 0.02  # of a cluster's highest peak; anything smaller in the standard is an impurity
ISOMER_GAP_WIDTHS, MENDING_SHARE = 0.7, 0.5  # a nearer peak under this share of another's height only mends its shape
MOST_ISOMERS, ISOMER_ROUNDS = 64, 3
SHOULDER_WIDTHS = 0.7  # isomers are sought as if they were this narrow, which shows those that are only shoulders


class _Shown(NamedTuple):
    """What one standard shows of a part."""

    weight: float
    model: PeakModel
    shape: Floats | None  # see `seen_shape`


def leaders(parts: Sequence[Part]) -> list[int]:
    """For each part, the row of the first that has the same peak: mostly its own."""
    rows = list(range(len(parts)))
    last: dict[Signal, int] = {}
    for row in sorted(rows, key=lambda row: parts[row].model.rt_s):
        target, model = parts[row]
        before = last.setdefault(target.signal, row)
        if model.rt_s - parts[before].model.rt_s < SAME_TIME_WIDTHS * min(model.width_s, parts[before].model.width_s):
            rows[row] = before
        else:
            last[target.signal] = row
    return rows


def fit_in_place(
    parts: Sequence[Part], traces: InjectionTraces, is_learning: bool = True, guests: Sequence[Part] = ()
) -> tuple[Meter, Answers]:
    """Fit parts whose models have their times in this very injection."""
    meter = Meter(parts, guests)
    asked, packed = meter.template.copy(), meter.pack(traces)
    asked["spread_s"] = asked["jitter_s"] = TIME_SPREAD_WIDTHS * asked["width_s"]
    asked["window_s"], asked["top_height"] = asked["width_s"], np.inf
    if is_learning:
        asked["front"], asked["back"] = np.maximum(FIRST_REACH, np.c_[asked["front"], asked["back"]]).T
    return meter, meter.measure(packed, asked, meter.census(packed, asked, 1).noises, is_learning)


class Teacher(NamedTuple):
    """An injection that shapes are learned from."""

    surveys: Surveys
    present: Sequence[Part]  # the single targets that were sighted in it, at their times there
    drift: Drift


def _fit_with_guests(hosts: Sequence[Part], teacher: Teacher) -> tuple[Meter, Answers, dict[int, Guests]]:
    """Also gives each host's `guests`, by its row in the meter."""
    targets, named = {target.name: target for target, _ in teacher.present}, possible_guests(hosts, teacher.present)

    def fit_with(guests: list[Part]) -> tuple[Meter, Answers]:
        own = [beside_guests(host, guests) for host in hosts]
        return fit_in_place(own, teacher.surveys.traces, guests=guests + unnamed_guests(own, guests, teacher.surveys))

    alone = fit_with([])
    lone_misfits = alone[1].results["misfit"][alone[0].rows.argsort()]
    while named:
        meter, answers = fit_with(named)
        rows = enumerate(meter.rows.argsort()[: len(hosts)].tolist())
        shown = {row: shown_guests(meter, answers, row, targets, lone_misfits[at]) for at, row in rows}
        wanted = {(name, meter.parts[row].target.signal) for row, own in shown.items() for name in own}
        if len(wanted) == len(named):
            return meter, answers, shown
        # One that does not show would only lend the host its shape.
        named = [guest for guest in named if (guest.target.name, guest.target.signal) in wanted]
    return *alone, {}


def learn_shapes(
    parts: Sequence[Part], sighted: Sequence[Mapping[str, Sighting]], teachers: Mapping[str, Teacher]
) -> list[Part]:
    """Each part with the mean of what its teachers show, weighted by their precision. A part that none shows stays."""
    taught = defaultdict(list)
    for row, sightings in enumerate(sighted):
        for name in sightings:
            taught[name].append(row)
    lessons: list[list[_Shown]] = [[] for _ in parts]
    for name, rows in taught.items():
        placed = [_as_sighted(parts[row], sighted[row][name], teachers[name].surveys.traces) for row in rows]
        leader = leaders(placed)
        distinct = sorted(set(leader))
        meter, answers, guests = _fit_with_guests([placed[at] for at in distinct], teachers[name])
        fitted = dict(zip(distinct, meter.rows.argsort().tolist(), strict=False))
        for at, row in enumerate(rows):
            place = fitted[leader[at]]
            if shown := _lesson(meter, answers, place, teachers[name], guests.get(place, {})):
                lessons[row].append(shown)
    return [Part(target, _taught(model, own)) for (target, model), own in zip(parts, lessons, strict=True)]


def _as_sighted(part: Part, seen: Sighting, traces: InjectionTraces) -> Part:
    lags_s = ion_lags_s(part.target, traces, seen.rt_s, part.model.width_s)
    return Part(part.target, replace(part.model, rt_s=seen.rt_s, heights=(seen.height,), ion_lags_s=lags_s))


def _lesson(meter: Meter, answers: Answers, row: int, teacher: Teacher, guests: Guests) -> _Shown | None:
    (target, model), result = meter.parts[row], answers.results[row]
    is_sound = result["significance"] > TRUSTED_SIGNIFICANCE and result["area"] > 0 and not result["is_saturated"]
    if not (is_sound and np.isfinite(answers.knots[row]).all()):
        return None
    areas = answers.ions[row, :, 0]
    ratios = zip(target.qualifiers, areas[meter.columns_of(row, target.qualifiers)] / areas[0], strict=True)
    knots, scale = with_unit_width(answers.knots[row], result["skew"])
    seen = PeakModel(
        float(result["centre_s"] - teacher.drift.shift_s(result["centre_s"])),
        float(model.width_s * result["stretching"] * scale),
        tuple(knots.tolist()),
        ion_ratios={str(ion.mz): float(ratio) for ion, ratio in ratios if ratio > 0},
        ion_lags_s=model.ion_lags_s,
        misfit=float(result["misfit"]),
        guests=guests,
    )
    shape, stretch = None, meter.stretches[meter.stretch_of[row]]
    if stretch["end"] - stretch["first"] == 1 and (result["fit_end"] or seen.misfit > SMOOTH_MISFIT):
        shape = seen_shape(
            teacher.surveys.traces[target.signal], answers, row, seen.width_s, shape_tables(knots[None])[0]
        )
    return _Shown(1 / (result["misfit"] ** 2 + result["significance"] ** -2), seen, shape)


def _taught(model: PeakModel, lessons: Sequence[_Shown]) -> PeakModel:
    """A lesson that no smooth shape fits is trusted only if another shows the same details."""
    trusted = [each for each in lessons if each.model.misfit < TRUSTED_MISFIT]
    if len(trusted) < len(lessons) and (of_all := _mean(model, lessons)).details:
        return of_all
    return _mean(model, trusted)


def _mean(model: PeakModel, lessons: Sequence[_Shown]) -> PeakModel:
    if not lessons:
        return model
    weights, seen = np.array([each.weight for each in lessons]), [each.model for each in lessons]
    figures = np.array([(one.rt_s, one.width_s, one.misfit, *one.knots) for one in seen])
    rt_s, width_s, misfit, *knots = (weights @ figures / weights.sum()).round(6).tolist()
    details, left_share = common_details([each.shape for each in lessons], knots)
    best_last = [seen[at] for at in weights.argsort(kind="stable")]
    return replace(
        model,
        rt_s=rt_s,
        width_s=width_s,
        knots=tuple(knots),
        is_learned=True,
        misfit=max(left_share * misfit, LEAST_MISFIT),
        details=details,
        ion_ratios={mz: ratio for one in best_last for mz, ratio in one.ion_ratios.items()},
        ion_lags_s={mz: lag_s for one in best_last for mz, lag_s in one.ion_lags_s.items()},
        guests={name: shares for one in best_last for name, shares in one.guests.items()},
    )


def find_isomers(
    target: Target, surveys: Surveys, span_s: tuple[float, float], width_s: float, surveyed: Floats
) -> list[tuple[float, float]]:
    """The times and heights of a cluster's isomers in a standard: its peaks, and what else their shape leaves over.

    `surveyed` has those of its prominent peaks. They serve where the cluster is so dense that it passes for noise.
    """
    meter, traces = Meter([Part(target, PeakModel(sum(span_s) / 2, SHOULDER_WIDTHS * width_s))]), surveys.traces
    asked = meter.template.copy()
    asked["window_s"] = (span_s[1] - span_s[0]) / 2
    found = meter.census(meter.pack(traces), asked, MOST_ISOMERS).candidates[0][:, [r.TIME, r.HEIGHT]]
    found = max((some[some[:, 1] > ISOMER_SHARE * some[:, 1].max()] for some in (found, surveyed)), key=len)
    isomers = first_isomers = sorted(map(tuple, found.tolist()))
    for _ in range(ISOMER_ROUNDS):
        parts = [Part(target, PeakModel(rt_s, width_s)) for rt_s, _ in isomers]
        parts = learn_shapes(
            parts,
            [{"": Sighting(rt_s, height, width_s, 0.0)} for rt_s, height in isomers],
            {"": Teacher(surveys, (), Drift())},
        )
        # One that is wider than the others may be two.
        width_s = float(np.quantile([model.width_s for _, model in parts], 0.3))
        parts = [Part(target, replace(model, width_s=width_s, misfit=LEAST_MISFIT)) for _, model in parts]
        _, answers = fit_in_place(parts, traces, is_learning=False)
        least = ISOMER_SHARE * np.nanmax(answers.results["height"], initial=0.0)
        isomers = [(float(one["centre_s"]), float(one["height"])) for one in answers.results if one["height"] > least]
        known = len(isomers)
        for rt_s, height in sorted(answers.foreign.reshape(-1, 2).tolist(), key=lambda peak: -peak[1]):
            is_apart = all(
                abs(rt_s - other_s)
                > width_s * (ISOMER_GAP_WIDTHS if height < MENDING_SHARE * other else SAME_TIME_WIDTHS)
                for other_s, other in isomers
            )
            if height > 2 * least and span_s[0] <= rt_s <= span_s[1] and is_apart:
                isomers.append((rt_s, height))
        isomers.sort()
        if len(isomers) in (known, 0):
            break
    return isomers or first_isomers
