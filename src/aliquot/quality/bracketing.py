"""Measures whether the standards before and after each injection of a sample vouch for it."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from aliquot.batch.model import Batch
from aliquot.calibration.fitted import Calibrations
from aliquot.quality.measures import Measures, absent_if
from aliquot.quality.verification import standard_sets
from aliquot.schema.inputs import FIELD_TYPES, REPORTED_TYPES, SheetRow
from aliquot.schema.results import CHECKS

VERIFYING_CHECKS = ("calibration_check", "isomers_verified")


@dataclass(frozen=True)
class _Anchor:
    """A standard that shows the calibration to hold, or not, at one place in the run."""

    position: int
    name: str
    time_h: float
    looking_back: str = ""  # what keeps it from vouching for the injections before it
    looking_on: str = ""


def measure_bracketing(
    measures: Measures, batch: Batch, whole_run: Sequence[SheetRow], calibrations: Calibrations, checks: pd.DataFrame
) -> None:
    """The nearest check before each injection, or the calibration, and the nearest after it must both hold."""
    verdicts: dict[str, dict[str, bool]] = {}
    is_verdict = checks["check"].isin([*VERIFYING_CHECKS, "standards_agree"]) & checks["passed"].notna()
    for check in CHECKS.rows(checks.loc[is_verdict, ["injection", "analyte", "passed", "waived"]]):
        if not batch.decided.on("reject", check["injection"], check["analyte"]):
            verdicts.setdefault(check["analyte"], {})[check["injection"]] = bool(check["passed"] or check["waived"])
    for column in batch.plan.columns:
        run = [row for row in whole_run if row["column"] == column]
        times_h, sets = [_hours(row["injected_at"]) for row in run], standard_sets(run)
        for analyte, curves in batch.plan.curves.items():
            calibration, calibrant = (
                next(iter(calibrations.of(next(iter(curves)), column)), None),
                batch.method.calibrant_of(analyte),
            )
            # What brackets the analyte whose curve it uses covers it too.
            if calibration is None or (calibrant != analyte and analyte not in verdicts):
                continue
            plan = calibrations.sets.plan(analyte, column)
            for row in (row for row in plan.unbracketed if row["type"] in FIELD_TYPES):
                measures.add("bracketing_sets", 0, row, analyte=analyte)
            own, is_timed = verdicts.get(analyte, {}), measures.wants("bracket_hours", analyte)
            anchors = _standards(batch, run, times_h, sets, calibrant, own)
            anchors = sorted([*anchors, *_checks(batch, run, times_h, own, anchors)], key=lambda each: each.position)
            if (source := calibration.row["source_batch"]) != batch.id:
                passed = sum(own.get(row["injection"], False) for row in run)
                if measures.wants("calibration_check", analyte):
                    measures.add("calibration_verified", passed, analyte=analyte, column=column)
                anchors.insert(0, _Anchor(-1, f"the calibration of {source}", _hours(calibration.row["calibrated_at"])))
            if not is_timed and not any(row["injection"] in own for row in run):
                continue
            positions = [each.position for each in anchors]
            for position, row in enumerate(run):
                if row["type"] in REPORTED_TYPES:
                    at = bisect(positions, position)
                    before, after = anchors[at - 1] if at else None, anchors[at] if at < len(anchors) else None
                    _measure_bracket(measures, row, analyte, before, after, is_timed)


def _hours(time: pd.Timestamp) -> float:
    return math.nan if pd.isna(time) else time.timestamp() / 3600


def _measure_bracket(
    measures: Measures, row: SheetRow, analyte: str, before: _Anchor | None, after: _Anchor | None, is_timed: bool
) -> None:
    lacks = [
        before.looking_on if before else "no check before it" * is_timed,
        after.looking_back if after else "no check after it" * is_timed,
    ]
    lacks = list(filter(None, lacks))
    measures.add("bracketing", len(lacks), row, analyte=analyte, detail="; ".join(dict.fromkeys(lacks)))
    if before and after and is_timed:
        hours = round(abs(after.time_h - before.time_h), 6)
        lack = absent_if(math.isnan(hours), "no injection times")
        measures.add("bracket_hours", hours, row, analyte=analyte, detail=f"{before.name} to {after.name}", absent=lack)


def _standards(
    batch: Batch,
    run: list[SheetRow],
    times_h: list[float],
    sets: list[list[SheetRow]],
    analyte: str,
    verdicts: dict[str, bool],
) -> list[_Anchor]:
    """A whole set is a new calibration for what follows it. Fewer standards are no more than a check."""
    positions, excluded = {row["injection"]: at for at, row in enumerate(run)}, batch.reasons_to_exclude(analyte)
    anchors = []
    for standards in sets:
        first = standards[0]["injection"]
        own = [
            row
            for row in standards
            if batch.plan.concentration(row["level"], analyte) and row["injection"] not in excluded
        ]
        fault = "" if verdicts.get(first, True) else f"the standards from {first} on disagree with those before"
        is_whole = len({row["level"] for row in own}) >= batch.decided.calibration_of(analyte).min_levels
        for at in (positions[row["injection"]] for row in own):
            anchors.append(_Anchor(at, run[at]["injection"], times_h[at], fault, "" if is_whole else fault))
    return anchors


def _checks(
    batch: Batch, run: list[SheetRow], times_h: list[float], verdicts: dict[str, bool], standards: list[_Anchor]
) -> list[_Anchor]:
    own = {
        at: verdicts[row["injection"]]
        for at, row in enumerate(run)
        if row["type"] == "check" and row["injection"] in verdicts
    }
    anchors = [_Anchor(at, run[at]["injection"], times_h[at]) for at in own]
    settings = batch.method.calibration
    if not settings.repeat_failed_check:
        return [_failing(each, _failure_in_a_row(run, own, each.position)) for each in anchors]

    judged, broken, last = [], "", None
    for anchor in anchors:
        at = anchor.position
        since = {run[each.position]["level"] for each in standards if last is not None and last < each.position < at}
        if len(since) >= settings.min_levels:
            broken, last = "", None
        if not own[at] and last is not None and not own[last]:
            broken = (
                broken or f"{run[last]['injection']} and {anchor.name} both failed, and no new calibration followed"
            )
        is_repeated = own.get(at + 1) and not times_h[at + 1] - times_h[at] > settings.repeat_within_hours
        judged.append(_failing(anchor, broken or ("" if own[at] or is_repeated else f"{anchor.name} failed")))
        last = at
    return judged


def _failing(anchor: _Anchor, fault: str) -> _Anchor:
    return replace(anchor, looking_back=fault, looking_on=fault) if fault else anchor


def _failure_in_a_row(run: list[SheetRow], verdicts: dict[int, bool], position: int) -> str:
    """Checks that follow each other, such as a low one and a high one, count as one."""
    first, last = position, position
    while first > 0 and run[first - 1]["type"] == "check":
        first -= 1
    while last + 1 < len(run) and run[last + 1]["type"] == "check":
        last += 1
    return next((f"{run[at]['injection']} failed" for at in range(first, last + 1) if verdicts.get(at) is False), "")
