"""Gives each finding its status, its letters and its bounds, and says what caused each."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from aliquot.method.model import Sum
from aliquot.quantitation.findings import AmountNumber, Finding
from aliquot.quantitation.reading import IDENTITY_CHECKS
from aliquot.quantitation.rounding import significant
from aliquot.quantitation.wording import describe
from aliquot.schema.results import DETECTED, UNUSABLE, AmountRow, CheckRow, Letter, Status
from aliquot.schema.review import DoubtRow

_STATUS_LETTERS: dict[Status, Letter] = {
    "trace": "J",
    "above_range": "E",
    "not_detected": "U",
    "rejected": "R",
    "no_data": "R",
}
_SUM_PRECEDENCE: tuple[Status, ...] = ("above_range", "quantified", "trace", "rejected")
_NON_DETECT_SHARES = {"zero": 0.0, "half": 0.5, "limit": 1.0}
_SHOWS_IN_A_SUM = 0.01  # of its value: a member's doubt that is smaller cannot reach the printed figures


class Cause(NamedTuple):
    letter: Letter
    cause: str
    check_id: int | None = None


@dataclass(slots=True)  # not frozen, which would make one four times as slow to build
class Qualified:
    """A result's numbers, in its unit. `value` is NaN where there is none, and `most` infinite without a bound."""

    status: Status
    causes: tuple[Cause, ...]
    value: float
    uncorrected_value: float
    confidence_half_width: float
    reporting_limit: float
    detection_limit: float
    range_top: float
    less_than: float  # what a non-detect is under
    least: float  # with `most`: what the statement and its letters support, before any doubt
    most: float
    lead: AmountRow  # the amount that names the injection, the dilution and the unit
    doubts: tuple[DoubtRow, ...] = ()

    @property
    def is_detect(self) -> bool:
        return self.status in DETECTED

    @property
    def is_rejected(self) -> bool:
        return self.status in UNUSABLE

    @property
    def open_doubts(self) -> list[DoubtRow]:
        return [each for each in self.doubts if each.get("closed_by") is None]

    def bounds(self, doubts: Iterable[DoubtRow]) -> tuple[float, float]:
        least, most = self.least, self.most
        for each in doubts:
            least, most = least - each["below"], math.inf if math.isnan(each["above"]) else most + each["above"]
        return max(least, 0), most


def qualify_finding(finding: Finding, failures: list[CheckRow], blank_share: Callable[[CheckRow], float]) -> Qualified:
    """`failures` cover the finding. `blank_share` is how much of it a failed blank could be, or 0 if that is little."""
    status, lead = finding.status, finding.lead
    bearing = [each for each in failures if _bears_on(each, finding, blank_share)]
    causes = [Cause(each["letter"], describe(each), each["check_id"]) for each in bearing if each["letter"]]
    if any(cause.letter == "R" for cause in causes) and status != "no_data":
        status = "rejected"
    letter = _STATUS_LETTERS.get(status)
    if letter == "R":
        causes = [cause for cause in causes if cause.letter == "R"]
    if letter and (letter in "JE" or letter not in [cause.letter for cause in causes]):
        causes.append(Cause(letter, _status_in_words(finding, status)))

    def number(column: AmountNumber) -> float:
        return finding.total(column) if finding.is_detect else math.nan

    # Where the two-ion model has no answer, the uncorrected value is all that there is.
    uncorrected = finding.total("uncorrected_value") if finding.status == "rejected" else number("uncorrected_value")
    least, most = (0.0, math.inf) if letter == "R" else _bounds(finding, bearing, blank_share)
    return Qualified(
        status,
        tuple(causes),
        value=number("value"),
        uncorrected_value=uncorrected,
        confidence_half_width=number("confidence_half_width"),
        reporting_limit=lead["reporting_limit"],
        detection_limit=lead["detection_limit"],
        range_top=lead["range_top"],
        less_than=lead["less_than"],
        least=least,
        most=most,
        lead=lead,
    )


def _bounds(finding: Finding, bearing: list[CheckRow], blank_share: Callable[[CheckRow], float]) -> tuple[float, float]:
    """The statement's own, widened by the known effect of each failed check."""
    if finding.status == "above_range":
        least, most = finding.lead["range_top"], math.inf
    else:
        least, most = (finding.total(), finding.total()) if finding.is_detect else (0.0, finding.lead["less_than"])
    lower, higher = 1.0, 1.0
    for each in bearing:
        if each["letter"] == "B" and each["check"] != "reviewer":
            lower = min(lower, max(1 - blank_share(each), 0))
        elif each["letter"] == "Q" and "recovery" in each["check"]:
            truly = 100 / each["value"] if each["value"] > 0 else math.inf if each["value"] <= 0 else 0
            lower, higher = min(lower, truly), max(higher, truly)
        elif each["check"] == "saturation":
            higher = math.inf
        elif each["check"] == "interference_error" and each["value"] > 0 and finding.status != "trace":
            higher = max(higher, 1 + each["value"] / 100)
    return least * lower, most * higher


def qualify_part(part: Finding, whole: Qualified, analyte: str, peaks: list[str]) -> Qualified:
    """A peak of a summed analyte shares its letters and doubts, but not those about the other `peaks`."""
    own = qualify_finding(part, [], lambda _: 0)
    name, share = part.lead["analyte"], own.value / whole.value if own.value > 0 and whole.value > 0 else 1
    doubts = tuple(
        each | {"below": each["below"] * share, "above": each["above"] * share} if each["peak"] != name else each
        for each in whole.doubts
        if each["peak"] == name or each["peak"] not in peaks
    )
    if whole.is_rejected or own.is_detect == whole.is_detect:
        least, most = (whole.least * share, whole.most * share) if own.is_detect or whole.is_rejected else (0, own.most)
        return replace(own, status=whole.status, causes=whole.causes, least=least, most=most, doubts=doubts)
    kept = [cause for cause in whole.causes if cause.letter in "HQ"]
    doubts = tuple(each for each in doubts if each["peak"] == name or math.isnan(each["above"]))
    return replace(own, causes=(*kept, Cause("U", f"no identified peak within {analyte}")), doubts=doubts)


def qualify_sum(settings: Sum, members: dict[str, Qualified], is_whole: bool, limit_value: float | None) -> Qualified:
    """Adds the detected members that are not rejected. `is_whole` is whether the batch measures all of its members."""
    if settings.factors:
        members = {name: _weighted(each, settings.factors[name]) for name, each in members.items()}
    sound = {name: each for name, each in members.items() if not each.is_rejected}
    detects = [each for each in sound.values() if each.is_detect]
    statuses = {each.status for each in (detects or members.values())}
    status = next(
        (each for each in _SUM_PRECEDENCE if each in statuses), min(statuses) if len(statuses) == 1 else "rejected"
    )

    causes = []
    for name, member in members.items():
        for cause in member.causes:
            letter: Letter = "J" if member.is_rejected and detects else cause.letter
            why = f"{name} is rejected, and left out" if letter != cause.letter else name
            if (letter != "U" or not detects) and (letter == "R" or status not in UNUSABLE):
                causes.append(Cause(letter, f"{why}: {cause.cause}", cause.check_id))

    def added(numbers: list[float]) -> float:
        return sum(numbers) if numbers else math.nan

    counted = list(sound.values())
    stated = [each.value if each.status != "above_range" else each.range_top for each in detects]
    # What stands in for the non-detects is a convention, and so moves the value but neither bound.
    share = _NON_DETECT_SHARES[settings.non_detects]
    stand_in = share * sum(each.less_than for each in counted if not each.is_detect) if share else 0
    total = Qualified(
        status,
        tuple(causes),
        value=added([each.value for each in detects]) + stand_in,
        uncorrected_value=added([each.uncorrected_value for each in detects]) + stand_in,
        confidence_half_width=added([each.confidence_half_width for each in detects]),
        reporting_limit=added([each.reporting_limit for each in counted]),
        detection_limit=added([each.detection_limit for each in counted]),
        range_top=added(stated if status == "above_range" else [each.range_top for each in detects or counted]),
        less_than=math.nan if detects else added([each.less_than for each in counted]),
        least=sum(each.least for each in counted),
        most=sum(each.most for each in members.values()) if is_whole else math.inf,
        lead=(detects or counted or list(members.values()))[0].lead,
    )
    return total if total.is_rejected else _with_members_doubts(total, sound, limit_value)


def _weighted(member: Qualified, factor: float) -> Qualified:
    numbers = {each.name: getattr(member, each.name) * factor for each in fields(member) if each.type is float}
    doubts = tuple(each | {"below": each["below"] * factor, "above": each["above"] * factor} for each in member.doubts)
    return replace(member, **numbers, doubts=doubts)


def _with_members_doubts(total: Qualified, members: dict[str, Qualified], limit_value: float | None) -> Qualified:
    """A doubt that several members share is one doubt of the sum. The slight ones only widen its bounds."""
    merged: dict[tuple[str, ...], DoubtRow] = {}
    for member in members.values():
        for each in member.open_doubts:
            key = each["kind"], each["injection"], each["peak"], each["cause"]
            seen = merged.get(key, DoubtRow(below=0, above=0))
            merged[key] = each | {"below": seen["below"] + each["below"], "above": seen["above"] + each["above"]}
    least, most = total.bounds(merged.values())
    size = max(sum(each["below"] for each in merged.values()), sum(each["above"] for each in merged.values()))
    is_slight = (
        total.is_detect
        and size <= _SHOWS_IN_A_SUM * total.least
        and not any(math.isnan(each["above"]) for each in merged.values())
    )
    if is_slight and not (limit_value is not None and least <= limit_value < most):
        return replace(total, least=least, most=most)
    return replace(total, doubts=tuple(merged.values()))


def marked(result: Qualified, failures: list[CheckRow]) -> Qualified:
    """A sum, with the letters of the checks that were made on the sum itself."""
    causes = [Cause(each["letter"], describe(each), each["check_id"]) for each in failures if each["letter"]]
    if any(cause.letter == "R" for cause in causes) and not result.is_rejected:
        rejecting = tuple(cause for cause in causes if cause.letter == "R")
        return replace(result, status="rejected", causes=rejecting, doubts=())
    return replace(result, causes=(*result.causes, *causes)) if causes and not result.is_rejected else result


def _bears_on(failure: CheckRow, finding: Finding, blank_share: Callable[[CheckRow], float]) -> bool:
    letter = failure["letter"]
    if failure["check"] in ("blank", "other_blank") and letter == "B":
        return finding.is_detect and blank_share(failure) > 0
    # A failed identity explains a non-detect, but not a sum of peaks that others still make up.
    if failure["check"] in IDENTITY_CHECKS and letter == "U":
        return finding.status == "not_detected"
    return bool(letter) and (letter != "J" or finding.is_detect or failure["check"] == "reviewer")


def _status_in_words(finding: Finding, status: Status) -> str:
    if status == "not_detected" and finding.lead["value"] > 0:
        return f"{significant(finding.lead['value'], 3)} is under the detection limit"
    if status == "not_detected" and any(amount["status"] in DETECTED for amount in finding.amounts):
        return "found on one column only"
    return {
        "trace": "under the reporting limit",
        "above_range": "over the top standard",
        "not_detected": "no peak, or one that the curve gives no amount for",
    }.get(status, "no value could be computed")
