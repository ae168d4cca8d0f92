"""Gives each reading its status and its bounds, and carries it back to the sample."""

import math
from functools import cache
from typing import NamedTuple

from aliquot.batch.model import Batch
from aliquot.calibration.fitted import FittedCurve, read_calibrations
from aliquot.method.conversion import Conversion, conversion, multiplying_dilution, usual_factor
from aliquot.processed import Tables
from aliquot.quantitation.blank_subtraction import BlankLevel, blank_level, subtract_blank
from aliquot.quantitation.curve_doubts import MATERIAL_SHARE, between
from aliquot.quantitation.pattern import pattern_reading
from aliquot.quantitation.reading import CurveReader, Reading
from aliquot.schema.inputs import REPORTED_TYPES, SheetRow
from aliquot.schema.results import DETECTED, UNUSABLE, AmountRow, Status
from aliquot.schema.review import AmountDoubtRow, DoubtOrigin

_ON_THE_LIMIT = 1e-9  # relative: a value this near a limit is on it, whatever the last bits say
_WELL_UNDER = 0.5  # of the lowest standard's response: more than the scatter of any usable standard
_SPECK = 0.1  # of a trace: a response that gives less of it than this, the rest being intercept, shows nothing
_INTERCEPT_EFFECT = 1.5  # under the lowest standard, the curve may be as wrong as a standard may read back: 50 %


class _Range(NamedTuple):
    """In the vial. `mdl` is NaN where the method gives none."""

    mdl: float
    lowest: float
    highest: float

    def status(self, concentration: float, is_seen: bool = False) -> Status:
        if math.isnan(concentration):
            return "rejected"
        if concentration <= 0 or (concentration < self.mdl * (1 - _ON_THE_LIMIT) and not is_seen):
            return "not_detected"
        if concentration < self.lowest * (1 - _ON_THE_LIMIT):
            return "trace"
        return "above_range" if concentration > self.highest * (1 + _ON_THE_LIMIT) else "quantified"


class Quantifier:
    def __init__(self, batch: Batch, tables: Tables) -> None:
        self.batch = batch
        self._reader = CurveReader(batch, tables)
        self._calibrations = read_calibrations(batch, tables)
        # Analytes that are prepared alike share these, and most of a method's are.
        self._alike = {
            name: (each.internal_standard, each.desorption_efficiency_pct)
            for name, each in batch.method.analytes.items()
        }
        self._first = {self._alike[name]: name for name in reversed(batch.plan.curves)}
        self._conversion = cache(lambda injection, name: conversion(batch.method, name, batch.injections[injection]))
        self._usual_factor = cache(lambda name: usual_factor(batch.method, name, batch.of_type(*REPORTED_TYPES)))
        self._blank = cache(self._blank_level)

    def amounts(self, row: SheetRow, analyte: str) -> tuple[list[AmountRow], list[AmountDoubtRow]]:
        """The analyte's row, then one for each peak that it sums, and its doubts. None where it has no curve."""
        named = {
            name: own for name in self.batch.plan.curves[analyte] if (own := self._calibrations.serving(name, row))
        }
        curves, settings = list(named.values()), self.batch.method.analytes[analyte]
        if not curves:
            return [], []
        to_sample = self._conversion(row["injection"], self._first[self._alike[analyte]])
        factor = to_sample.factor
        if settings.pattern_peaks:
            reading = pattern_reading([self._reader.read(row, analyte, {name: own}) for name, own in named.items()])
        else:
            reading = self._reader.read(row, analyte, named)
        # The ratio to an internal standard undoes a dilution of both, but the peak has that much less to show.
        thinned = row["dilution"] / multiplying_dilution(self.batch.method, analyte, row)
        mdl = self._detection_limit(row, analyte, to_sample, thinned)
        limits = _Range(mdl / factor, *(curves[0].whole_range if len(curves) == 1 else _common_range(curves)))
        status = _status(reading, limits, row, analyte)
        if self._is_less_blank(row, analyte, to_sample) and reading.concentration > 0:
            blank = self._blank(analyte, row["column"], row["section"] == "backup")
            taken = subtract_blank(reading, blank, factor * to_sample.sample_size, limits.lowest, analyte)
            # `>x` must hold for what is left, and the rest is judged as any concentration is.
            if status == "above_range" and taken < limits.highest:
                limits = limits._replace(highest=limits.highest - taken)
            elif status == "above_range":
                reading.steps.append("the sample and the blank are both over the range")
                status = "rejected"
            elif taken:
                status = limits.status(reading.concentration)
        if not self._reader.responses.is_readable(row["injection"]):
            status, reading.steps = "no_data", []
        elif reading.concentration > 0:
            reading.steps.append(f"factor = {to_sample.equation} = {factor:.7g}")
            reading.steps.append(
                f"value = concentration × factor = {reading.concentration * factor:.7g} {to_sample.unit}"
            )

        usually_under = limits.mdl if mdl > 0 else limits.lowest * thinned
        less_than, doubts = math.nan, reading.doubts
        if status in ("quantified", "above_range"):  # J says it, which it cannot for a trace or a non-detect
            doubts = [each for each in doubts if each["kind"] != "interference_error"]
        if status in UNUSABLE:
            doubts = []
        elif status == "not_detected" and row["section"] != "backup":
            less_than, doubts = _bound(reading, usually_under, limits.highest)
        elif len(self.batch.plan.peaks_of(analyte)) > 1 and _size(doubts) <= MATERIAL_SHARE * reading.concentration:
            doubts = []

        whole = _scaled(reading, limits, factor, 1) | {
            "injection": row["injection"],
            "sample_id": row["sample_id"],
            "column": row["column"],
            "section": row["section"],
            "dilution": row["dilution"],
            "analyte": analyte,
            "unit": to_sample.unit,
            "status": status,
            "detection_limit": mdl,
            "less_than": less_than * factor,
            "factor": factor,
            "in_extract": reading.concentration * factor * to_sample.sample_size,
            "interferent_error_pct": max(reading.interferent_errors_pct or [math.nan]),
            "steps": "\n".join(reading.steps),
            "curve_set": curves[0].row["curve_set"],
            "pattern_rsd_pct": reading.pattern_rsd_pct,
        }
        parts = [_part(whole, peak, reading, limits) for peak in settings.sum_of_peaks]
        return [whole, *parts], [_in_sample(each, whole) for each in doubts]

    def _is_less_blank(self, row: SheetRow, analyte: str, to_sample: Conversion) -> bool:
        method = self.batch.method
        is_sample = row["type"] not in ("blank", "solvent_blank") and to_sample.is_result
        return method.subtract_blank and is_sample and method.analytes[analyte].role == "target"

    def _blank_level(self, analyte: str, column: str, is_backup: bool) -> BlankLevel | None:
        sound = []
        for row in self._reader.responses.run:
            if (row["type"], row["column"], row["section"] == "backup") == ("blank", column, is_backup):
                amounts, doubts = self.amounts(row, analyte)
                is_rejected = any(
                    each["letter"] == "R" for each in self._reader.failures.covering(analyte, [row["injection"]])
                )
                if (
                    amounts
                    and amounts[0]["status"] not in UNUSABLE
                    and amounts[0]["in_extract"] >= 0
                    and not is_rejected
                ):
                    sound.append((amounts[0], doubts, conversion(self.batch.method, analyte, row).sample_size))
        return blank_level(sound)

    def _detection_limit(self, row: SheetRow, analyte: str, to_sample: Conversion, thinned: float) -> float:
        mdl = self.batch.method.analytes[analyte].mdl
        if not (mdl and to_sample.is_result):
            return math.nan
        usual, is_stated = self._usual_factor(self._first[self._alike[analyte]])
        growth = float(f"{to_sample.factor * thinned / usual:.13g}")
        # Where the usual amounts are only what this batch suggests, they cannot earn a lower limit.
        return mdl * (growth if is_stated or growth > row["dilution"] else row["dilution"])


def _common_range(curves: list[FittedCurve]) -> tuple[float, float]:
    ranges = [each.whole_range for each in curves if each.curve]
    return (max(low for low, _ in ranges), min(high for _, high in ranges)) if ranges else (math.nan, math.nan)


def _status(reading: Reading, limits: _Range, row: SheetRow, analyte: str) -> Status:
    """Where the curve's intercept and the lowest standard's own response disagree on it, the response decides."""
    on_curve, by_response = reading.concentration, reading.by_standards
    is_seen = by_response >= limits.lowest * (1 - _ON_THE_LIMIT)
    status = limits.status(on_curve)
    if is_seen and status == "not_detected" and on_curve >= _WELL_UNDER * limits.lowest:
        return limits.status(on_curve, is_seen)  # an `mdl` that is over the lowest standard
    if status == "trace" and by_response < _SPECK * on_curve and not by_response >= limits.mdl:
        reading.steps.append(
            f"that is nearly all intercept: the response amounts to {by_response:.7g}, and is no detect"
        )
        reading.concentration = reading.uncorrected = 0.0
        return "not_detected"
    is_hidden = is_seen and status == "not_detected"
    is_invented = by_response < _WELL_UNDER * limits.lowest and status in ("quantified", "above_range")
    if is_hidden or is_invented:
        reading.concentration = reading.uncorrected = by_response
        reading.half_width = math.nan
        reading.steps.append(f"the intercept misleads here, so by the nearest standards' response = {by_response:.7g}")
        status = limits.status(by_response, is_seen)
    is_far = max(on_curve, by_response) > _INTERCEPT_EFFECT * min(on_curve, by_response)
    if is_hidden or is_invented or (is_far and not is_seen and status in ("trace", "not_detected")):
        cause = (
            f"The curve's intercept decides the number: {on_curve:.3g} in the vial, and {by_response:.3g} without it"
        )
        origin = DoubtOrigin(kind="intercept", cause=cause, injection=row["injection"], peak=analyte)
        reading.doubts.append(origin | between(reading.concentration, on_curve if is_hidden else by_response))
    return status


def _size(doubts: list[DoubtOrigin]) -> float:
    return max(sum(each["below"] for each in doubts), sum(each["above"] for each in doubts))


def _bound(reading: Reading, usually_under: float, highest: float) -> tuple[float, list[DoubtOrigin]]:
    """What a non-detect is under, and the doubts that raise it or leave it without a bound."""
    hidden = [each["above"] for each in reading.doubts if math.isfinite(each["above"])]
    of_curve = [each["above"] for each in reading.doubts if each["kind"] in ("intercept", "back_calculated_error")]
    most = reading.concentration + sum(hidden) - sum(of_curve) + max(of_curve, default=0)
    is_raised = most > usually_under * (1 + _ON_THE_LIMIT)
    # The curve alone may put a response a little under the limit that the lowest standard puts a little over it.
    is_open = most > usually_under * (_INTERCEPT_EFFECT if len(of_curve) == len(reading.doubts) else 1 + _ON_THE_LIMIT)
    beyond = math.inf if most > highest else 0.0  # over the range, the signal sets no bound
    doubts = [
        each | {"below": 0.0, "above": math.inf if math.isinf(each["above"]) else beyond}
        for each in reading.doubts
        if math.isinf(each["above"]) or (is_open and each["above"] > 0)
    ]
    return most if is_raised else usually_under, doubts


def _in_sample(doubt: DoubtOrigin, amount: AmountRow) -> AmountDoubtRow:
    factor = amount["factor"]
    size: DoubtOrigin = {"below": doubt["below"] * factor, "above": _finite(doubt["above"] * factor)}
    return {**doubt, **size, "measured_in": amount["injection"], "analyte": amount["analyte"]}


def _scaled(reading: Reading, limits: _Range, factor: float, share: float) -> AmountRow:
    factor *= share
    return {
        "concentration": _finite(reading.concentration * share),
        "value": _finite(reading.concentration * factor),
        "uncorrected_value": _finite(reading.uncorrected * factor),
        "confidence_half_width": _finite(reading.half_width * factor) if reading.concentration > 0 else math.nan,
        "reporting_limit": limits.lowest * factor,
        "range_top": limits.highest * factor,
    }


def _part(whole: AmountRow, peak: str, reading: Reading, limits: _Range) -> AmountRow:
    value, is_detect = reading.concentration * whole["factor"], whole["status"] in DETECTED
    if share := reading.responses.get(peak, 0) / (sum(reading.responses.values()) or 1):
        step = f"{peak} = {whole['analyte']} × its share of the summed response, {share:.7g} = {value * share:.7g}"
        own: AmountRow = {"analyte": peak, "steps": f"{whole['steps']}\n{step}", "in_extract": math.nan}
        # The `mdl` is the sum's, and says nothing of a peak that is found within it.
        own["detection_limit"] = math.nan if is_detect else whole["detection_limit"]
        return whole | _scaled(reading, limits, whole["factor"], share) | own
    nothing = AmountRow(concentration=0 * value, value=0 * value, uncorrected_value=0 * value, in_extract=math.nan)
    hidden = sum(each["above"] for each in reading.doubts if each["peak"] == peak and math.isfinite(each["above"]))
    under = whole["detection_limit"] if whole["detection_limit"] > 0 else whole["reporting_limit"]
    unseen: AmountRow = {
        "status": "not_detected" if is_detect else whole["status"],
        "confidence_half_width": math.nan,
        "less_than": max(under, hidden * whole["factor"]),
    }
    return whole | nothing | unseen | {"analyte": peak, "steps": f"{peak}: no identified peak"}


def _finite(number: float) -> float:
    return number if math.isfinite(number) else math.nan
