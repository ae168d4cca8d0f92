"""The stored curves, ready to read concentrations off."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from statistics import fmean
from typing import Literal

from aliquot.batch.model import Batch
from aliquot.calibration.curves import Curve, fit_curve
from aliquot.calibration.sets import StandardSets
from aliquot.processed import Tables
from aliquot.schema.calibration import CALIBRATION_POINTS, CALIBRATIONS, CurveRow, PointRow
from aliquot.schema.inputs import SAMPLES, SheetRow

RangeEnd = Literal["lowest", "highest"]
CurveKey = tuple[str, str, str]  # the analyte or its peak, the column, and the set

# Each stage needs the curves again, and a reviewer's decision changes few of them.
_fit_once = lru_cache(maxsize=2048)(fit_curve)


def key_of(row: CurveRow | PointRow) -> CurveKey:
    return row["analyte"], row["column"], row["curve_set"]


@dataclass(frozen=True)
class FittedCurve:
    """A row of `calibrations` with its curve, ready to read concentrations off."""

    row: CurveRow
    curve: Curve | None
    standard_concentration: float  # of the internal standard in this batch; 1 where there is none
    points: list[PointRow]  # those that are in the fit

    def in_vial(self, column: RangeEnd) -> float:
        """`lowest` or `highest` for this batch's vials. The range is of x, so it moves with the internal standard."""
        calibrated_with = self.row["internal_standard_concentration"]
        return self.row[column] * (self.standard_concentration / calibrated_with if calibrated_with > 0 else 1)

    @cached_property
    def whole_range(self) -> tuple[float, float]:
        """The same for the whole analyte, of which this curve may stand for a fraction. NaN where there is no curve."""
        fraction = self.row["fraction"] if self.curve else math.nan
        return self.in_vial("lowest") / fraction, self.in_vial("highest") / fraction

    def concentration(self, y: float) -> float:
        return self.curve.solve(y) * self.standard_concentration if self.curve else math.nan

    def through(self, points: list[PointRow]) -> "FittedCurve":
        """The same kind of curve through other points."""
        return replace(self, curve=fit_points(self.row, points), points=points)

    @cached_property
    def levels(self) -> list[tuple[float, float]]:
        """Each standard's concentration in this batch's vials, with its mean response, in rising order."""
        responses: dict[float, list[float]] = {}
        for point in self.points:
            if point["x"]:
                responses.setdefault(point["x"] * self.standard_concentration, []).append(point["y"])
        return [(concentration, fmean(own)) for concentration, own in sorted(responses.items())]

    def by_nearest_standards(self, y: float) -> float:
        """The concentration by straight lines from the origin through each standard, which owes nothing to the fit."""
        last = 0.0, 0.0
        for concentration, response in self.levels:
            if y <= response:
                return last[0] + (concentration - last[0]) * (y - last[1]) / (response - last[1])
            last = concentration, response
        return last[0] * y / last[1] if last[1] else math.nan


@dataclass(frozen=True)
class AdditionLine(FittedCurve):
    """A sample's standard additions. Its own response, `own_y`, reads as intercept / slope."""

    own_y: float = 0.0

    def concentration(self, y: float) -> float:
        if not (self.curve and self.curve.slope):
            return math.nan
        return (self.curve.intercept + y - self.own_y) / self.curve.slope * self.standard_concentration

    def by_nearest_standards(self, y: float) -> float:
        """By the response over the slope, which owes nothing to the intercept."""
        return y / self.curve.slope * self.standard_concentration if self.curve and self.curve.slope else math.nan


class Calibrations:
    """A batch's curves, in the order of the table `calibrations`."""

    def __init__(self, batch: Batch, tables: Tables, sets: StandardSets) -> None:
        self._method, self.sets = batch.method, sets
        used: dict[CurveKey, list[PointRow]] = {}
        for point in CALIBRATION_POINTS.shared_rows(tables["calibration_points"]):
            if point["used"]:
                used.setdefault(key_of(point), []).append(point)
        self._curves: dict[tuple[str, str], dict[str, FittedCurve]] = {}
        for row in CALIBRATIONS.shared_rows(tables["calibrations"]):
            if name := batch.method.find(row["analyte"]):  # an earlier batch may have measured more
                kind, points = (
                    AdditionLine if row["model"] == "standard_addition" else FittedCurve,
                    used.get(key_of(row), []),
                )
                curve = kind(row, fit_points(row, points), standard_concentration_of(batch, name), points)
                self._curves.setdefault((name, row["column"]), {})[row["curve_set"]] = curve

    def __iter__(self) -> Iterator[FittedCurve]:
        return (curve for own in self._curves.values() for curve in own.values())

    def of(self, name: str, column: str) -> list[FittedCurve]:
        """All that an analyte, or one of its peaks, is read off on a column."""
        return list(self._curves.get((self._method.calibrant_of(name), column), {}).values())

    def serving(self, name: str, row: SheetRow) -> FittedCurve | None:
        own = self._curves.get((self._method.calibrant_of(name), row["column"]), {})
        curve = own.get(self.sets.serving(name, row))
        if isinstance(curve, AdditionLine):
            return replace(
                curve, own_y=next((each["y"] for each in curve.points if each["injection"] == row["injection"]), 0.0)
            )
        return curve


def read_calibrations(batch: Batch, tables: Tables) -> Calibrations:
    return Calibrations(batch, tables, StandardSets(batch, SAMPLES.shared_rows(tables["samples"])))


def standard_concentration_of(batch: Batch, curve: str) -> float:
    standard = batch.method.analytes[batch.method.part_of.get(curve, curve)].internal_standard
    return (batch.method.analytes[standard].concentration if standard else None) or 1.0


def fit_points(row: CurveRow, points: list[PointRow]) -> Curve | None:
    used = [point for point in points if point["used"]]
    x, y = tuple(point["x"] for point in used), tuple(point["y"] for point in used)
    return _fit_once(x, y, row["model"], row["weight"], bool(row["through_zero"]))
