"""A batch's calibration: the points that its standards give, and a curve through each set of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from aliquot.batch.model import Batch
from aliquot.calibration import diagnostics
from aliquot.calibration.curves import Curve, fit_curve
from aliquot.calibration.references import reference_table
from aliquot.calibration.responses import Responses
from aliquot.frames import Row, records
from aliquot.processed import Tables
from aliquot.schema.calibration import CALIBRATION_POINTS, CALIBRATIONS


@dataclass(frozen=True)
class Calibration:
    """A row of `calibrations` with its curve, ready to read concentrations off."""

    row: Row
    curve: Curve | None
    standard_concentration: float  # of the internal standard in this batch; 1 where there is none

    def in_vial(self, column: str) -> float:
        """`lowest` or `highest` for this batch's vials. The range is of x, so it moves with the internal standard."""
        calibrated_with = self.row["internal_standard_concentration"]
        return self.row[column] * (self.standard_concentration / calibrated_with if calibrated_with > 0 else 1)

    def concentration(self, y: float) -> float:
        return self.curve.solve(y) * self.standard_concentration if self.curve else math.nan


def read_calibrations(batch: Batch, tables: Tables) -> dict[tuple[str, str], Calibration]:
    """Each curve by its name and column."""
    used: dict[tuple[str, str], list[Row]] = {}
    for point in records(tables["calibration_points"]):
        used.setdefault((point["analyte"], point["column"]), []).append(point)
    return {
        key: Calibration(row, _fit(row, used.get(key, [])), _standard_concentration(batch, row["analyte"]))
        for row in records(tables["calibrations"])
        for key in [(row["analyte"], row["column"])]
    }


def calibrate(batch: Batch, tables: Tables, earlier: Tables | None) -> dict[str, pd.DataFrame]:
    responses = Responses(batch, tables)
    borrowed = {name: _in_our_names(batch, table) for name, table in (earlier or {}).items()}
    initial = {(row["analyte"], row["column"]): row for row in _records(borrowed.get("calibrations"))}
    curves: list[Row] = []
    points: list[Row] = []
    for column in batch.plan.columns:
        standards = [row for row in batch.of_type("calibration") if row["column"] == column]
        if not standards:
            curves += [row for (_, on), row in initial.items() if on == column]
            points += [row for row in _records(borrowed.get("calibration_points")) if row["column"] == column]
            continue
        for analyte, own in batch.plan.curves.items():
            fractions = _fractions(batch, responses, standards, analyte, {c: initial.get((c, column)) for c in own})
            for name, fraction in fractions.items():
                own_points = list(_points(batch, responses, standards, analyte, name, fraction))
                if not own_points:  # this column's standards do not hold it
                    continue
                row = _curve_row(batch, responses, analyte, own_points, initial.get((name, column)))
                curves.append(row | {"analyte": name, "column": column, "fraction": fraction})
                points += own_points
    return {
        "calibrations": CALIBRATIONS.frame(curves, batch=batch.id, passed=None),
        "calibration_points": CALIBRATION_POINTS.frame(points, batch=batch.id),
        "references": reference_table(batch, responses, borrowed.get("references")),
    }


def _records(table: pd.DataFrame | None) -> list[Row]:
    return [] if table is None else records(table)


def _in_our_names(batch: Batch, table: pd.DataFrame) -> pd.DataFrame:
    """An earlier batch's rows for what this one measures, in this one's spelling."""
    for column in {"analyte", "peak", "internal_standard"}.intersection(table):
        table = table.assign(**{column: [batch.method.find(name) or name for name in table[column]]})
    return table[table["analyte" if "analyte" in table else "peak"].isin([*batch.plan.peaks, *batch.plan.curves])]


def _standard_concentration(batch: Batch, curve: str) -> float:
    standard = batch.method.analytes[batch.method.part_of.get(curve, curve)].internal_standard
    return (batch.method.analytes[standard].concentration if standard else None) or 1.0


def _fractions(
    batch: Batch, responses: Responses, standards: list[Row], analyte: str, initial: dict[str, Row | None]
) -> dict[str, float]:
    """The share of the analyte that each of its curves stands for. `initial` has the curves that are recalibrated."""
    settings = batch.method.analytes[analyte]
    if not settings.isomer_groups:
        return {analyte: 1.0}
    if settings.fractions:
        return {name: settings.fractions[settings.isomer_groups.index(name)] for name in initial}
    if all(initial.values()):
        return {name: row["fraction"] for name, row in initial.items() if row}
    injections = [row["injection"] for row in standards if batch.plan.concentration(row["level"], analyte)]
    areas = {name: pd.Series([responses.of(each, name) for each in injections], dtype=float).sum() for name in initial}
    return {name: area / (sum(areas.values()) or 1) for name, area in areas.items()}


def _model(batch: Batch, analyte: str) -> str:
    """A surrogate that is at one concentration in every standard can only have a response factor."""
    levels = {batch.plan.concentration(row["level"], analyte) for row in batch.of_type("calibration")} - {None}
    is_constant = batch.method.analytes[analyte].role == "surrogate" and len(levels) == 1
    return "average_rrf" if is_constant else batch.method.calibration.model


def _points(
    batch: Batch, responses: Responses, standards: list[Row], analyte: str, name: str, fraction: float
) -> Iterator[Row]:
    standard = batch.method.analytes[analyte].internal_standard
    reasons = batch.reasons_to_exclude(analyte, name)
    peaks = batch.plan.curves[analyte][name]
    takes_zero = _model(batch, analyte) != "average_rrf" and batch.method.calibration.weight == "none"
    for row in standards:
        injection, total = row["injection"], batch.plan.concentration(row["level"], analyte)
        response = responses.total(injection, peaks)
        if total is None or not (total or (takes_zero and response > 0)):
            continue
        # A sum that lacks one of the standard's own peaks would pull the curve down unseen.
        absent = [
            peak
            for peak in filter(None, (*peaks, standard))
            if batch.plan.peaks[peak].in_standards and not responses.of(injection, peak) > 0
        ]
        lack = f"no peak of {', '.join(absent)}" if absent else ""
        reason = reasons.get(injection) or (lack if responses.is_readable(injection) else "the file cannot be read")
        yield {
            "analyte": name,
            "column": row["column"],
            "injection": injection,
            "level": row["level"],
            "concentration": total * fraction,
            "x": total * fraction / _standard_concentration(batch, name),
            "y": response / (responses.of(injection, standard) if standard else 1),
            "used": not reason,
            "excluded": injection in reasons,
            "reason": reason,
            "source_batch": batch.id,
        }


def _fit(row: Row, points: list[Row]) -> Curve | None:
    used = [point for point in points if point["used"]]
    x, y = ([point[axis] for point in used] for axis in "xy")
    return fit_curve(x, y, row["model"], row["weight"], row["through_zero"])


def _curve_row(batch: Batch, responses: Responses, analyte: str, points: list[Row], initial: Row | None) -> Row:
    """Fits the curve, and writes onto each point what the curve makes of it."""
    settings, standard = batch.method.calibration, batch.method.analytes[analyte].internal_standard
    scale = _standard_concentration(batch, analyte)
    used = [point for point in points if point["used"]]
    concentrations = {point["concentration"] for point in used} - {0}
    times = (responses.injected_at[point["injection"]] for point in points)
    row: Row = {
        "model": _model(batch, analyte),
        "weight": settings.weight,
        "through_zero": settings.through_zero,
        "levels": len(concentrations),
        "points": len(used),
        "unit": batch.method.unit,
        "response": batch.method.quantify_by,
        "internal_standard": standard,
        "internal_standard_concentration": scale if standard else None,
        "lowest": min(concentrations, default=None),
        "highest": max(concentrations, default=None),
        "source_batch": batch.id,
        "calibrated_at": max(filter(pd.notna, times), default=None),
    }
    if initial:
        kept = Calibration(initial, None, scale)
        row |= {end: kept.in_vial(end) for end in ("lowest", "highest")}
        if initial["model"] == "quadratic":  # a line through two points would pass unseen on a bent response
            row["model"] = "quadratic"
        row["recalibrated_from"] = initial["recalibrated_from"] or initial["source_batch"]
    if (curve := _fit(row, points)) is None:
        return row
    for point in points:
        found = curve.solve(point["y"]) * scale
        point["back_calculated"] = found if math.isfinite(found) else None
        point["error_pct"] = (
            100 * (found / point["concentration"] - 1) if point["back_calculated"] and point["x"] else None
        )
    return row | _statistics(curve, row["model"], scale)


def _statistics(curve: Curve, model: str, scale: float) -> Row:
    limits = diagnostics.din_32645_limits(curve)
    return {
        "slope": curve.slope,
        "intercept": curve.intercept,
        "curvature": curve.curvature,
        "r2": curve.r2,
        "rsd_pct": diagnostics.response_factor_rsd_pct(curve),
        "residual_sd": curve.residual_sd,
        "method_sd": diagnostics.method_sd(curve) * scale,
        "method_cv_pct": 100 * diagnostics.method_sd(curve) / curve.x.mean(),
        "rse_pct": diagnostics.relative_standard_error_pct(curve),
        "mandel_pct": diagnostics.mandel_confidence_pct(curve) if model == "linear" else None,
        "unequal_variance_pct": diagnostics.unequal_variance_confidence_pct(curve),
        "decision_limit": limits.decision * scale,
        "detection_limit": limits.detection * scale,
        "quantitation_limit": limits.quantitation * scale,
    }
