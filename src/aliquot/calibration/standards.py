"""A batch's calibration: the points that its standards give, and a curve through each set of them."""

import math
from collections.abc import Iterator
from functools import lru_cache

import pandas as pd

from aliquot.batch.decisions import AREA_FIGURES, is_same_number
from aliquot.batch.model import Batch
from aliquot.calibration import diagnostics
from aliquot.calibration.curves import Curve
from aliquot.calibration.fitted import FittedCurve, fit_points, standard_concentration_of
from aliquot.calibration.responses import Responses
from aliquot.method.checks import CATALOGUE
from aliquot.schema.calibration import (
    CurveModel,
    CurveRow,
    PointRow,
)
from aliquot.schema.inputs import SheetRow


def curve_fractions(
    batch: Batch, responses: Responses, standards: list[SheetRow], analyte: str, initial: dict[str, CurveRow | None]
) -> dict[str, float]:
    """The share of the analyte that each of its curves stands for. `initial` has the curves that are recalibrated."""
    settings = batch.method.analytes[analyte]
    if not settings.isomer_groups:
        return dict.fromkeys(initial, 1.0)
    if settings.fractions:
        return {name: settings.fractions[settings.isomer_groups.index(name)] for name in initial}
    if all(initial.values()):
        return {name: row["fraction"] for name, row in initial.items() if row}
    injections = [row["injection"] for row in standards if batch.plan.concentration(row["level"], analyte)]
    areas = {name: pd.Series([responses.of(each, name) for each in injections], dtype=float).sum() for name in initial}
    return {name: area / (sum(areas.values()) or 1) for name, area in areas.items()}


def _model(batch: Batch, analyte: str, is_addition: bool = False) -> CurveModel:
    """A surrogate that is at one concentration in every standard can only have a response factor."""
    levels = {batch.plan.concentration(row["level"], analyte) for row in batch.of_type("calibration")} - {None}
    is_constant = batch.method.analytes[analyte].role == "surrogate" and len(levels) == 1
    model = batch.decided.calibration_of(analyte).model
    return "average_rrf" if is_constant else "linear" if model == "standard_addition" and not is_addition else model


def curve_points(
    batch: Batch, responses: Responses, standards: list[SheetRow], analyte: str, name: str, fraction: float
) -> Iterator[PointRow]:
    standard = batch.method.analytes[analyte].internal_standard
    reasons = batch.reasons_to_exclude(analyte, name)
    peaks = batch.plan.curves[analyte][name]
    takes_zero = _model(batch, analyte) != "average_rrf" and batch.decided.calibration_of(analyte).weight == "none"
    for row in standards:
        injection, total = row["injection"], batch.plan.concentration(row["level"], analyte)
        response = responses.total(injection, peaks)
        is_sample = row["type"] != "calibration"  # the point of its own additions at which nothing is added
        if is_sample:
            total, response = 0.0, response if response > 0 else 0.0
        if total is None or not (total or is_sample or (takes_zero and response > 0)):
            continue
        # A sum that lacks one of the standard's own peaks would pull the curve down unseen.
        absent = [
            peak
            for peak in filter(None, (standard,) if is_sample else (*peaks, standard))
            if batch.plan.peaks[peak].in_standards and not responses.of(injection, peak) > 0
        ]
        lack = f"no peak of {', '.join(absent)}" if absent else ""
        reason = reasons.get(injection) or (lack if responses.is_readable(injection) else "the file cannot be read")
        yield {
            "analyte": name,
            "column": row["column"],
            "injection": injection,
            "level": "0" if is_sample else row["level"],
            "concentration": total * fraction,
            "x": total * fraction / standard_concentration_of(batch, name),
            "y": response / (responses.of(injection, standard) if standard else 1),
            "used": not reason,
            "excluded": injection in reasons,
            "reason": reason,
            "doubt": "; ".join(
                filter(None, (_doubt(batch, responses, injection, peak) for peak in (*peaks, standard)))
            ),
            "doubt_pct": _doubt_pct(responses, injection, peaks) + _doubt_pct(responses, injection, (standard or "",)),
            "source_batch": batch.id,
        }


def _doubt_pct(responses: Responses, injection: str, peaks: tuple[str, ...]) -> float:
    moves = []
    for name in (name for name in peaks if (injection, name) in responses.doubtful):
        response, (least, most) = responses.of(injection, name), responses.area_range(injection, name)
        moves.append(max(response - least, most - response) if math.isfinite(most) else math.nan)
    return 100 * sum(moves) / responses.total(injection, peaks) if moves else 0.0


def _doubt(batch: Batch, responses: Responses, injection: str, name: str | None) -> str:
    peak = responses.doubtful.get((injection, name or ""))
    if peak is None:
        return ""
    decision = batch.decided.on("accept", injection, peak["peak"])
    if decision and (not decision["value"] or is_same_number(decision["value"], "", peak["area"], AREA_FIGURES)):
        return ""
    return peak["review_reason"] or "it needs review"


def curve_row(
    batch: Batch, responses: Responses, analyte: str, points: list[PointRow], initial: CurveRow | None
) -> CurveRow:
    """Fits the curve, and writes onto each point what the curve makes of it."""
    settings, standard = batch.decided.calibration_of(analyte), batch.method.analytes[analyte].internal_standard
    scale = standard_concentration_of(batch, analyte)
    used = [point for point in points if point["used"]]
    concentrations = {point["concentration"] for point in used} - {0}
    is_addition = any(batch.injections[point["injection"]]["parent"] for point in points)
    times = (responses.injected_at[point["injection"]] for point in points)
    row: CurveRow = {
        "model": _model(batch, analyte, is_addition and batch.method.is_by_addition(analyte)),
        "weight": settings.weight,
        "through_zero": settings.through_zero,
        "levels": len(concentrations),
        "points": len(used),
        "unit": batch.method.unit,
        "response": batch.method.quantify_by,
        "internal_standard": standard or "",
        "internal_standard_concentration": scale if standard else math.nan,
        "lowest": min(concentrations, default=math.nan),
        "highest": max(concentrations, default=math.nan),
        "source_batch": batch.id,
        "calibrated_at": max(filter(pd.notna, times), default=None),
    }
    if row["model"] == "standard_addition":
        row["levels"] = len({point["concentration"] for point in used})
    if settings.range and used:
        share = used[-1]["concentration"] / (batch.plan.concentration(used[-1]["level"], analyte) or math.nan)
        share = share if share > 0 else 1  # an isomer group has its fraction of the range
        row |= {"lowest": settings.range[0] * share, "highest": settings.range[1] * share}
    if initial:
        kept = FittedCurve(initial, None, scale, [])
        row |= {"lowest": kept.in_vial("lowest"), "highest": kept.in_vial("highest")}
        if initial["model"] == "quadratic":  # a line through two points would pass unseen on a bent response
            row["model"] = "quadratic"
        row["recalibrated_from"] = initial["recalibrated_from"] or initial["source_batch"]
    if settings.weight == "auto":
        row["weight"] = _best_weight(row, points, _least_r2(batch, analyte))
    if (curve := fit_points(row, points)) is None:
        return row
    for point in points:
        found = curve.solve(point["y"]) * scale
        point["back_calculated"] = found if math.isfinite(found) else math.nan
        is_read = math.isfinite(found) and found and point["x"]
        point["error_pct"] = 100 * (found / point["concentration"] - 1) if is_read else math.nan
    return row | _statistics(curve, row["model"], scale)


def _least_r2(batch: Batch, analyte: str) -> float:
    if batch.method.checks.get("r2") in ("warn", "off"):
        return -math.inf
    limit = batch.method.limit_of("r2", analyte) or CATALOGUE["r2"].default or -math.inf
    return limit[0] if isinstance(limit, list | tuple) else limit


def _best_weight(row: CurveRow, points: list[PointRow], least_r2: float) -> str:
    """The least relative standard error, and of equals the plainest. A curve that r² would reject comes last."""

    def rank(weight: str) -> tuple[bool, float]:
        curve = fit_points(row | {"weight": weight}, points)
        error = diagnostics.relative_standard_error_pct(curve) if curve else math.nan
        return not (curve and curve.r2 >= least_r2), math.inf if math.isnan(error) else round(error, 9)

    return min(("none", "1/x", "1/x2"), key=rank)


@lru_cache(maxsize=2048)
def _statistics(curve: Curve, model: CurveModel, scale: float) -> CurveRow:
    limits = diagnostics.din_32645_limits(curve)
    return {
        "slope": curve.slope,
        "intercept": curve.intercept,
        "curvature": curve.curvature,
        "r2": curve.r2,
        "rsd_pct": math.nan if model == "standard_addition" else diagnostics.response_factor_rsd_pct(curve),
        "residual_sd": curve.residual_sd,
        "method_sd": diagnostics.method_sd(curve) * scale,
        "method_cv_pct": 100 * diagnostics.method_sd(curve) / curve.x.mean(),
        "rse_pct": diagnostics.relative_standard_error_pct(curve),
        "mandel_pct": diagnostics.mandel_confidence_pct(curve) if model == "linear" else math.nan,
        "unequal_variance_pct": diagnostics.unequal_variance_confidence_pct(curve),
        "decision_limit": limits.decision * scale,
        "detection_limit": limits.detection * scale,
        "quantitation_limit": limits.quantitation * scale,
    }
