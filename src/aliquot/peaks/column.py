"""Integrating all of one column's injections."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aliquot.errors import InputError
from aliquot.peaks import manual, review
from aliquot.peaks.clusters import sum_ions, sum_isomers
from aliquot.peaks.injection import Found, Search
from aliquot.peaks.kernels import records as r
from aliquot.peaks.learning import Lesson, carry_over, learn
from aliquot.peaks.meter import Records, ions_of, is_found
from aliquot.peaks.model import Models, Part
from aliquot.peaks.target import Target
from aliquot.traces import Floats, InjectionTraces

WITHOUT_REFERENCES = ("solvent_blank", "tune")
MAY_LACK_REFERENCES = ("identification",)
NEVER_TAUGHT_FROM = ("solvent_blank", "tune", "blank", "field_blank")
MAX_LESSONS = 16  # of one kind; they are all in memory at once

Cell = tuple[int, int]  # an injection's place and a target's


class Injection(NamedTuple):
    name: str
    type: str
    level: str


@dataclass
class ColumnPeaks:
    """`results` has a row for each injection and a column for each target. The rest is by cell, where there is any."""

    injections: Sequence[Injection]
    targets: Sequence[Target]
    models: Models
    results: Records
    outlines: dict[Cell, list[Floats]] = field(default_factory=dict)
    ions: dict[Cell, Records] = field(default_factory=dict)
    decisions: dict[Cell, dict[str, Any]] = field(default_factory=dict)  # the peaks table's entries for a manual one


def learn_column(
    injections: Sequence[Injection],
    targets: Sequence[Target],
    traces: Mapping[str, InjectionTraces],
    earlier: Models | None,
) -> Models:
    """Learn from the standards, from the identification mixture what they lack, or else from the samples."""
    readable = [injection for injection in injections if injection.name in traces]
    kinds = ("calibration",) if earlier is None else ("calibration", "check")
    standards = _spread([injection for injection in readable if injection.type in kinds])
    levels = {injection.level for injection in standards}
    held = {one: [t for t in targets if t.is_reference or one.level in t.levels] for one in standards}
    untaught = [t for t in targets if not (t.levels & levels or (t.is_reference and standards))]
    untaught = [t for t in untaught if earlier is None or t.name not in earlier]
    if untaught:
        wanted = [t for t in targets if t.is_reference or t in untaught]
        mixtures = [injection for injection in readable if injection.type == "identification"]
        if not mixtures and not standards:
            mixtures = [injection for injection in readable if injection.type not in NEVER_TAUGHT_FROM] or readable
        held |= dict.fromkeys(_spread(mixtures), wanted)
    lessons = [Lesson(one.name, traces[one.name], some, one.type != "sample") for one, some in held.items()]
    return learn(targets, lessons) if earlier is None else carry_over(earlier, targets, lessons)


def _spread(injections: list[Injection]) -> list[Injection]:
    """At most `MAX_LESSONS` of them, evenly spaced, and beyond that one for each level that those miss."""
    chosen = injections[:: -(-len(injections) // MAX_LESSONS) or 1]
    by_level = {injection.level: injection for injection in [*injections, *chosen]}
    return [injection for injection in injections if injection in chosen or by_level[injection.level] == injection]


def integrate_column(
    injections: Sequence[Injection],
    targets: Sequence[Target],
    models: Models,
    traces: Mapping[str, InjectionTraces],
) -> ColumnPeaks:
    parts = [Part(target, model) for target in targets for model in models[target.name]]
    search = Search(parts)
    found: dict[int, Found] = {}
    run_ends_s = []
    for place, injection in enumerate(injections):
        if injection.name in traces:
            own = traces[injection.name]
            found[place] = search.run(own, holds_references=injection.type not in WITHOUT_REFERENCES)
            run_ends_s.append(max((trace.time_s[-1] for trace in own.values() if trace.time_s.size), default=0.0))
            if injection.type in MAY_LACK_REFERENCES:
                found[place].results["doubts"] &= ~(r.MISSING | r.UNSURE_DRIFT)

    peaks = ColumnPeaks(injections, targets, models, np.tile(r.NO_RESULT, (len(injections), len(targets))))
    if found:
        by_part = np.concatenate([one.results for one in found.values()], dtype=r.RESULT).reshape(len(found), -1)
        review.doubt_parts(by_part, parts)
        by_target = _gather(peaks, found, by_part)
        standards = [one.level if one.type in ("calibration", "check") else None for one in injections]
        is_held = np.array([[standards[place] in target.levels for target in targets] for place in found])
        review.doubt_targets(by_target, is_held, np.array(run_ends_s))
        peaks.results[list(found)] = by_target
    return peaks


def _gather(peaks: ColumnPeaks, found: Mapping[int, Found], by_part: Records) -> Records:
    """Turn the parts into targets: fill in their outlines and ions, and give their results."""
    ends = np.cumsum([len(peaks.models[target.name]) for target in peaks.targets]).tolist()
    by_target = by_part[:, [0, *ends[:-1]]]
    for column, (target, start, end) in enumerate(zip(peaks.targets, [0, *ends], ends, strict=False)):
        if target.cluster == "isomers":
            for row, isomers in enumerate(by_part[:, start:end]):
                by_target[row, column] = sum_isomers(isomers, peaks.models[target.name])[0]
        has_ions = bool(ions_of(target))
        for row, (place, one), has_peak in zip(
            range(len(found)), found.items(), is_found(by_target[:, column]).tolist(), strict=True
        ):
            if has_peak:
                peaks.outlines[place, column] = [outline for outline in one.outlines[start:end] if outline.size]
            if has_peak and has_ions:
                peaks.ions[place, column] = ions = sum_ions(one.ions[start:end])
                by_target["doubts"][row, column] |= r.UNRECORDED * np.isnan(ions["area"]).any()
    return by_target


def apply_decisions(peaks: ColumnPeaks, decisions: pd.DataFrame, traces: Mapping[str, InjectionTraces]) -> None:
    """Lay the manual integrations over the automatic ones. Nothing else is learned or measured again."""
    places = {injection.name: place for place, injection in enumerate(peaks.injections)}
    columns = {target.name: column for column, target in enumerate(peaks.targets)}
    faults = defaultdict(list)
    for decision in decisions.to_dict("records"):
        name = decision["injection"]
        if name in places and decision["peak"] in columns and name in traces:
            try:
                _apply(peaks, (places[name], columns[decision["peak"]]), decision, traces[name])
            except InputError as error:
                faults[decision["row"]] += error.faults
    if faults:
        raise InputError(*(fault for row in sorted(faults) for fault in faults[row]))


def _apply(peaks: ColumnPeaks, cell: Cell, decision: Mapping[Any, Any], traces: InjectionTraces) -> None:
    target, automatic = peaks.targets[cell[1]], peaks.results[cell[0], cell[1] : cell[1] + 1]
    peaks.decisions[cell] = {
        "automatic_area": automatic["area"][0] if is_found(automatic)[0] else np.nan,
        "integrated_by": decision["by"],
        "integration_reason": decision["reason"],
    }
    peaks.outlines.pop(cell, None)
    automatic_ions = peaks.ions.pop(cell, r.NO_RESULT.repeat(len(ions_of(target))))
    if pd.isna(decision["start_min"]):
        automatic[:] = manual.no_peak(automatic)
        return
    limits_s = 60 * decision["start_min"], 60 * decision["end_min"]
    for signal in (target.signal, *ions_of(target)):
        manual.check_limits(traces.get(signal), *limits_s, decision["injection"], int(decision["row"]))
    automatic[:], outline = manual.integrate_between(traces[target.signal], *limits_s, automatic)
    peaks.outlines[cell] = [outline]
    if automatic_ions.size:
        for at, signal in enumerate(ions_of(target)):
            automatic_ions[at] = manual.integrate_between(traces[signal], *limits_s, automatic_ions[at : at + 1])[0][0]
        automatic_ions["area"] = np.maximum(automatic_ions["area"], 0.0)
        peaks.ions[cell] = automatic_ions
