"""Integrating all of one column's injections: a census of each, the drift of the whole sequence, and then the fits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from aliquot.basics.traces import Floats, InjectionTraces
from aliquot.batch.target import Target
from aliquot.integration import conventions, retention, review, series
from aliquot.integration.clusters import count_isomers, sum_isomers
from aliquot.integration.guests import learned_guests, place_guests
from aliquot.integration.kernels import records as r
from aliquot.integration.kernels.measure import Answers
from aliquot.integration.meter import Meter, Roster
from aliquot.integration.model import Models, Part
from aliquot.integration.shapes import TRUSTED_SIGNIFICANCE, leaders
from aliquot.integration.verdicts import NO_FINDING, ColumnPeaks, PeakDoubt, Route, TracedInjection, is_found
from aliquot.integration.window_sums import sum_windows

STANDARDS = ("calibration", "check")
WITHOUT_REFERENCES = ("solvent_blank", "tune")
MAY_LACK_REFERENCES = ("identification",)
SHORT_RUN_SHARE = 0.97  # of the batch's usual length
ION_NOISES = 2.0  # an ion shows the peak from this height on; its time and shape are known from the quantifier
# With these, the area or the compound's place may be anything.
UNBOUNDED = PeakDoubt.UNRECORDED | PeakDoubt.NO_TIME | PeakDoubt.SATURATED | PeakDoubt.CUT_OFF | PeakDoubt.SHORT_RUN
UNBOUNDED |= PeakDoubt.UNSURE_DRIFT | PeakDoubt.ODD_DRIFT | PeakDoubt.MOVED | PeakDoubt.MISSING


def integrate_column(
    injections: Sequence[TracedInjection],
    targets: Sequence[Target],
    models: Models,
    traces: Mapping[str, InjectionTraces],
    is_from_standards: bool,
) -> ColumnPeaks:
    """Only the injections that have traces are among the peaks. `is_from_standards` is said of the models."""
    injections = [injection for injection in injections if injection.name in traces]
    peaks = ColumnPeaks(injections, targets, models, np.tile(NO_FINDING, (len(injections), len(targets))))
    if not injections:
        return peaks
    findings, own = peaks.findings, [traces[injection.name] for injection in injections]
    has_time = np.array([not np.isnan(models[target.name][0].rt_s) for target in targets])
    is_window = np.array([bool(models[target.name][0].half_span_s) for target in targets])
    kinds = {injection[1:]: injection for injection in injections}
    odds_of = {kind: [_odds(injection, target) for target in targets] for kind, injection in kinds.items()}
    odds = np.array([odds_of[injection[1:]] for injection in injections])
    shifts_s = np.zeros(findings.shape)
    if (fitted := np.flatnonzero(has_time & ~is_window)).size:
        shifts_s = _fit(peaks, fitted, own, odds)
    series.doubt_blends(peaks, _are_standards(peaks))
    if not is_from_standards:
        conventions.prefer_valleys(peaks, own)
    for column, target in enumerate(targets):
        if has_time[column] and not target.cluster and target.separation != "auto":
            conventions.separate(peaks, column, own)
    sum_windows(peaks, np.flatnonzero(has_time & is_window).tolist(), own, shifts_s, _are_standards(peaks))

    ends_s = np.array([max((t.time_s[-1] for t in one.values() if t.time_s.size), default=0.0) for one in own])
    is_short = ends_s < SHORT_RUN_SHARE * np.quantile(ends_s, 0.6, method="higher")
    findings["doubts"] |= PeakDoubt.SHORT_RUN * is_short[:, None] | PeakDoubt.NO_TIME * ~has_time
    findings["doubts"] |= PeakDoubt.MISSING * ((odds == retention.KNOWN_ODDS) & (findings["route"] == Route.NOT_FOUND))
    is_settled = is_found(findings) & (findings["doubts"] == 0)
    findings["area_bound"][is_settled | (findings["doubts"] & UNBOUNDED > 0)] = np.nan
    return peaks


def _are_standards(peaks: ColumnPeaks) -> np.ndarray:
    return np.array([injection.type in STANDARDS for injection in peaks.injections])


def _odds(injection: TracedInjection, target: Target) -> float:
    """The odds that an injection holds a target."""
    if injection.type in WITHOUT_REFERENCES:
        return retention.UNLIKELY_ODDS
    if target.is_reference and injection.type not in MAY_LACK_REFERENCES:
        return retention.KNOWN_ODDS
    if injection.type in STANDARDS and target.levels:
        return retention.KNOWN_ODDS if injection.level in target.levels else retention.UNLIKELY_ODDS
    return retention.OPEN_ODDS


def _meter(peaks: ColumnPeaks, columns: np.ndarray) -> tuple[Meter, dict[int, list[int]]]:
    """The meter for some targets, and each one's rows in it. Targets with one peak share a row, and its ions."""
    owners = [column for column in columns.tolist() for _ in peaks.models[peaks.targets[column].name]]
    targets = [peaks.targets[column] for column in columns]
    parts = [Part(target, model) for target in targets for model in peaks.models[target.name]]
    leader = leaders(parts)
    for row, first in enumerate(leader):
        if row != first:
            target, model = parts[first]
            parts[first] = Part(replace(target, companions=target.companions + parts[row].target.ions), model)
    distinct = sorted(set(leader))
    hosts = [parts[row] for row in distinct]
    meter = Meter(hosts, learned_guests(hosts, {part.target.name: part for part in parts if not part.target.cluster}))
    places = dict(zip(distinct, meter.rows.argsort().tolist(), strict=False))
    rows: dict[int, list[int]] = defaultdict(list)
    for column, first in zip(owners, leader, strict=True):
        rows[column] += [] if places[first] in rows[column] else [places[first]]
    return meter, rows


def _fit(peaks: ColumnPeaks, columns: np.ndarray, traces: Sequence[InjectionTraces], odds: Floats) -> Floats:
    """Fill in the targets that have a peak or isomers. Gives the drift at every target's time, by injection."""
    meter, rows = _meter(peaks, columns)
    part_odds = np.zeros((len(traces), len(meter.parts)))
    for column, own in rows.items():
        part_odds[:, own] = np.maximum(part_odds[:, own], odds[:, [column]])
    searched = retention.search_parts(Roster(meter.parts, meter.template))
    censuses = [meter.census(meter.pack(one), searched, retention.MOST_CANDIDATES) for one in traces]
    is_standard, hosts = _are_standards(peaks), np.flatnonzero(meter.template["is_guest"] == 0)
    candidates = np.array([one.candidates for one in censuses]).take(hosts, axis=1)
    drift = retention.follow(meter.roster(hosts), candidates, part_odds[:, hosts], is_standard.tolist())
    drift = place_guests(drift, meter, hosts, {peaks.targets[column].name: own[0] for column, own in rows.items()})
    answers = [
        meter.measure(meter.pack(one), asked, census.noises)
        for one, asked, census in zip(traces, drift.parts, censuses, strict=True)
    ]
    joined = bytearray().join(one.results.tobytes() for one in answers)  # numpy is slow to join records
    results, ions = np.frombuffer(joined, r.RESULT).reshape(part_odds.shape), np.array([one.ions for one in answers])
    noises = np.array([one.noises[..., r.POINT_NOISE] for one in censuses])[:, meter.stretch_of]

    denied = review.denied_by_ions(ions[..., 0], meter.ratios, noises * results["unit_area_s"][..., None])
    fitted = _by_target(peaks, meter, rows, results, drift.parts, denied, part_odds == retention.KNOWN_ODDS)
    findings = review.judge(fitted)
    for doubt in (series.doubt_times, series.doubt_widths, series.doubt_splits):
        doubt(findings, fitted)
    peaks.findings[:, columns] = findings
    sharers = np.bincount([row for own in rows.values() for row in own])
    for column, own in rows.items():
        target, one = peaks.targets[column], peaks.findings[:, column]
        if (sharers[own] > 1).any():
            one["doubts"] |= PeakDoubt.SHARED * is_found(one)
        if target.cluster:
            one["isomer_count"] = count_isomers(results[:, own], drift.parts[:, own])
        elif (is_contested := drift.is_contested[:, own[0]]).any():
            one["doubts"] |= np.where(is_found(one), PeakDoubt.RIVAL, PeakDoubt.UNSURE_DRIFT) * is_contested
            one["area_bound"][is_contested] = np.nan
        _keep_ions(peaks, column, meter, own, ions, noises)
    _keep_outlines(peaks, rows, results, answers)
    conventions.prefer_plain(peaks, columns, fitted, traces)

    is_due = (odds == retention.KNOWN_ODDS) & [target.is_reference for target in peaks.targets]
    is_adrift = is_due.any(axis=1) & ~(is_due & is_found(peaks.findings)).any(axis=1)
    doubts = PeakDoubt.ODD_DRIFT * series.drifted_oddly(drift, is_standard) | PeakDoubt.UNSURE_DRIFT * is_adrift
    peaks.findings["doubts"] |= doubts[:, None]
    order = np.argsort(meter.template["expected_s"])
    times_s = [peaks.models[target.name][0].rt_s for target in peaks.targets]
    return np.array([np.interp(times_s, meter.template["expected_s"][order], one[order]) for one in drift.shifts_s])


def _by_target(
    peaks: ColumnPeaks,
    meter: Meter,
    rows: Mapping[int, list[int]],
    results: r.Records,
    asked: r.Records,
    denied: Floats,
    is_held: np.ndarray,
) -> review.Fitted:
    """From arrays with a column for each part, to those with one for each target."""
    least, usual = np.array([model.heights[:2] or (np.nan, 0.0) for _, model in meter.parts]).T
    least_areas = least * meter.template["width_s"] * (meter.template["front_area"] + meter.template["back_area"])
    leads = [own[int(usual[own].argmax())] for own in rows.values()]
    targets, summed = [peaks.targets[column] for column in rows], results.take(leads, axis=1)
    for at, own in enumerate(rows.values()):
        if targets[at].cluster:
            summed[:, at] = sum_isomers(results[:, own], asked[:, own], own.index(leads[at]))
    is_standard = _are_standards(peaks)
    # A rider's lowest standards have no top to be surveyed by.
    is_shown = is_held[:, leads] & is_standard[:, None] & (summed["significance"] > TRUSTED_SIGNIFICANCE)
    least_area = np.array([least_areas[own].sum() for own in rows.values()])
    least_area = np.minimum(least_area, summed["area"].min(axis=0, where=is_shown, initial=np.inf))
    return review.Fitted(
        summed,
        asked.take(leads, axis=1),
        np.column_stack([denied[:, own].sum(axis=1) for own in rows.values()]),
        targets,
        [meter.parts[row].model for row in leads],
        least_area,
        is_standard,
    )


def _keep_outlines(
    peaks: ColumnPeaks, rows: Mapping[int, list[int]], results: r.Records, answers: Sequence[Answers]
) -> None:
    spans = zip(answers, is_found(peaks.findings).tolist(), *(results[name].tolist() for name in r.PLACES), strict=True)
    for place, (answer, found, starts, ends, fit_starts, fit_ends) in enumerate(spans):
        drawn = answer.drawn
        for column, own in rows.items():
            if found[column]:
                cell = place, column
                peaks.outlines[cell] = [drawn[:, starts[row] : ends[row]] for row in own if ends[row] > starts[row]]
                if fit_ends[own[0]]:
                    peaks.foreign[cell] = drawn[:, fit_starts[own[0]] : fit_ends[own[0]]]


def _keep_ions(
    peaks: ColumnPeaks, column: int, meter: Meter, rows: Sequence[int], ions: Floats, noises: Floats
) -> None:
    if not (wanted := peaks.targets[column].ions):
        return
    places = [meter.columns_of(row, wanted) for row in rows]
    own = np.array([ions[:, row, at] for row, at in zip(rows, places, strict=True)])
    area, height, noise = (
        own[..., 0].sum(axis=0),
        own[..., 1].max(axis=0),
        noises[:, rows[0], places[0]],
    )
    is_absent = (height < ION_NOISES * noise) | (area <= 0)
    table = np.stack([np.where(is_absent, 0, area), np.where(is_absent, 0, height), noise], axis=2)
    found = is_found(peaks.findings[:, column])
    peaks.findings["doubts"][:, column] |= PeakDoubt.UNRECORDED * (found & np.isnan(area).any(axis=1))
    peaks.ions.update({(place, column): table[place] for place in np.flatnonzero(found).tolist()})
