"""Reads an injection's peaks off an analyte's curves, and writes down each step and each doubt."""

import math
from dataclasses import dataclass, field

from aliquot.batch.model import Batch
from aliquot.calibration.fitted import AdditionLine, CurveKey, FittedCurve, key_of
from aliquot.calibration.references import References
from aliquot.calibration.responses import Responses
from aliquot.processed import Tables
from aliquot.quantitation.coverage import Failures, failed_rows
from aliquot.quantitation.curve_doubts import CurveDoubts
from aliquot.quantitation.interference import interference_of
from aliquot.quantitation.other_ion import chosen_ion, curve_on_ion
from aliquot.quantitation.suspects import Suspects, origin_of
from aliquot.schema.inputs import SheetRow
from aliquot.schema.results import CheckRow
from aliquot.schema.review import DoubtOrigin

IDENTITY_CHECKS = ("ion_ratio", "rrt")


@dataclass(slots=True)
class Reading:
    """What one analyte's curves give for one injection, in the standards' unit."""

    concentration: float = 0.0
    by_standards: float = 0.0  # what the nearest standards alone make of the same responses
    uncorrected: float = 0.0
    half_width: float = 0.0
    pattern_rsd_pct: float = math.nan
    responses: dict[str, float] = field(default_factory=dict)  # of the identified peaks
    interferent_errors_pct: list[float] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    doubts: list[DoubtOrigin] = field(default_factory=list)


@dataclass(slots=True)
class _Peaks:
    """The peaks of one curve in one injection. `scale` is the internal standard's response."""

    calibration: FittedCurve
    scale: float
    measured: float = 0.0
    corrected: float = 0.0
    ranges: list[tuple[DoubtOrigin, float, float]] = field(default_factory=list)  # how much less, and more, each can be

    def at(self, response: float) -> float:
        return max(self.calibration.concentration(response / self.scale), 0) if response > 0 else 0.0

    def at_most(self, response: float) -> float:
        """No intercept may hide a signal, and no turning point may make it boundless."""
        if not math.isfinite(response):
            return math.inf
        on_curve, nearest = self.at(response), self.calibration.by_nearest_standards(response / self.scale)
        is_low = response / self.scale < self.calibration.levels[0][1] or not on_curve
        return nearest if math.isinf(on_curve) else max(on_curve, nearest) if is_low else on_curve


class CurveReader:
    def __init__(self, batch: Batch, tables: Tables) -> None:
        failed = failed_rows(tables["checks"])
        self.batch = batch
        self.responses = Responses(batch, tables)
        self.references = References(tables["references"])
        self.failures = Failures(batch, failed, self.responses.run)
        self._suspects = Suspects(batch, self.responses, failed)
        self._curve_doubts: dict[tuple[CurveKey, str], CurveDoubts] = {}

    def read(self, row: SheetRow, analyte: str, curves: dict[str, FittedCurve]) -> Reading:
        """`curves` are by the names in the plan. Their concentrations are added."""
        reading = Reading()
        failures = self.failures.covering(analyte, [row["injection"]])
        scale = self._internal_standard_response(row, analyte, reading)
        settings = self.batch.method.analytes[analyte]
        for name, calibration in curves.items():
            peaks = _Peaks(calibration, scale * settings.relative_response)
            own = self.batch.plan.curves[analyte][name]
            for peak in own:
                self._add_peak(row, peak, len(own) == 1, failures, peaks, reading)
            if calibration.curve is None or not calibration.levels or math.isnan(scale):
                reading.steps.append(f"{name}: there is no {'internal standard' if calibration.curve else 'curve'}")
                reading.concentration = reading.uncorrected = math.nan
                continue
            if peaks.measured and settings.calibrate_as:
                how = f"its response divided by the relative response {settings.relative_response:g}"
                reading.steps.append(f"{name}: read off the curve of {settings.calibrate_as}, with {how}")
            if peaks.measured:
                _read_curve(reading, name, peaks)
            self._add_doubts(row, calibration, failures, peaks, reading)
        if len(curves) > 1:
            reading.steps.append(f"concentration = the sum of the isomer groups = {reading.concentration:.7g}")
        for failure in failures:
            if failure["check"] == "rrr" and failure["value"] > failure["high"]:
                reading.concentration *= failure["value"]
                reading.by_standards *= failure["value"]
                reading.half_width *= failure["value"]
                reading.steps.append(f"concentration × rrr {failure['value']:.7g} = {reading.concentration:.7g}")
        if row["type"] != "solvent_blank" and (suspect := self._suspects.internal_standard(row["injection"], analyte)):
            found = reading.concentration if math.isfinite(reading.concentration) else 0.0
            above = found * (suspect.most - 1) if math.isfinite(suspect.most) else math.inf
            reading.doubts.append(suspect.origin | {"below": found * (1 - suspect.least), "above": above})
        return reading

    def _add_peak(
        self, row: SheetRow, name: str, is_alone: bool, failures: list[CheckRow], peaks: _Peaks, reading: Reading
    ) -> None:
        injection, quantity = row["injection"], self.batch.method.quantify_by
        response, origin = self.responses.of(injection, name), self._suspects.peak(injection, name)
        failed = [each for each in failures if each["analyte"] == name and each["check"] in IDENTITY_CHECKS]
        unconfirmed = next((each for each in failed if each["letter"] == "U"), None) if failed else None
        if not response > 0:
            reading.steps.append(f"{name}: no peak")
            peak = self.responses.peak(injection, name)
            if origin or (peak and peak["area_bound"] > 0):
                cause = f"Something stands at the time of {name} in {injection}, and may hide it"
                origin = origin or DoubtOrigin(kind="peak", cause=cause, injection=injection, peak=name)
                peaks.ranges.append((origin, 0, self.responses.area_range(injection, name)[1]))
            return
        least, most = self.responses.area_range(injection, name) if origin else (response, response)
        if unconfirmed:
            reading.steps.append(f"{name}: not identified, since `{unconfirmed['check']}` failed")
            cause = f"A peak stands at its time, but its identity is not confirmed. {origin_of(unconfirmed)['cause']}"
            peaks.ranges.append(
                (origin_of(unconfirmed) | {"cause": cause}, 0, most if math.isfinite(most) else response)
            )
            return
        if ion := chosen_ion(self.batch, self.responses, self.references, row, name):
            own_curve = curve_on_ion(self.batch, self.responses, peaks.calibration, ion) if is_alone else None
            ratio = 1 if own_curve else self.references.get(row["column"], name, "ion_ratio", ion["mz"])
            peaks.calibration, response = own_curve or peaks.calibration, ion[quantity] / ratio
            how = "with the standards' curve on that ion" if own_curve else f"over the standards' ion ratio {ratio:.7g}"
            reading.steps.append(f"{name}: {quantity} on m/z {ion['mz']:g} = {ion[quantity]:.10g}, {how}")
        else:
            reading.steps.append(f"{name}: {quantity} = {response:.10g}")
        reading.responses[name] = response * (1 if ion else self._interference_factor(row, name, reading))
        peaks.measured, peaks.corrected = peaks.measured + response, peaks.corrected + reading.responses[name]
        if origin:
            peaks.ranges.append((origin, response - least, most - response))
        for each in failures:
            if each["check"] == "interference_error" and each["analyte"] == name and each["letter"] == "J":
                peaks.ranges.append((origin_of(each), 0, response - reading.responses[name]))

    def _add_doubts(
        self, row: SheetRow, calibration: FittedCurve, failures: list[CheckRow], peaks: _Peaks, reading: Reading
    ) -> None:
        name, response = calibration.row["analyte"], peaks.corrected
        if math.isnan(response):
            return
        found = peaks.at(response) if peaks.ranges else math.nan
        for origin, less, more in peaks.ranges:
            size = min(found, peaks.at_most(response)) if math.isinf(found) else found
            below, above = max(size - peaks.at(response - less), 0), max(peaks.at_most(response + more) - size, 0)
            reading.doubts.append(origin | {"below": below, "above": above})
        key = key_of(calibration.row), row["injection"] if isinstance(calibration, AdditionLine) else ""
        if key not in self._curve_doubts:
            self._curve_doubts[key] = CurveDoubts(self.batch, calibration, self._suspects)
        if not (failures or self._curve_doubts[key].has_doubtful_standard):
            return
        misfits = (each for each in failures if each["check"] == "back_calculated_error" and each["analyte"] == name)
        misfit, found = next((each for each in misfits if each["opens"]), None), peaks.at(response)
        y = response / peaks.scale
        if peaks.calibration is not calibration and 0 < found < math.inf and calibration.curve:
            y = calibration.curve.response_at(found / calibration.standard_concentration)
        reading.doubts += self._curve_doubts[key].at(y, found, misfit)

    def _internal_standard_response(self, row: SheetRow, analyte: str, reading: Reading) -> float:
        standard, quantity = self.batch.method.analytes[analyte].internal_standard, self.batch.method.quantify_by
        if not standard:
            return 1.0
        response, source = self.responses.of(row["injection"], standard), ""
        if row["type"] == "solvent_blank":
            response = self.references.get(row["column"], standard, "response")
            source = " (the standards' mean, since a solvent blank holds none)"
        elif ion := chosen_ion(self.batch, self.responses, self.references, row, standard):
            response = ion[quantity] / self.references.get(row["column"], standard, "ion_ratio", ion["mz"])
            source = f" (that on m/z {ion['mz']:g}, over the standards' ion ratio)"
        if response > 0:
            reading.steps.append(f"{standard}: {quantity} = {response:.10g}{source}")
        return response

    def _interference_factor(self, row: SheetRow, peak: str, reading: Reading) -> float:
        model = interference_of(self.batch, self.responses, self.references, row, peak)
        if model is None or (model.is_clean and model.has_answer):
            return 1.0
        outcome = f"{model.corrected_area:.10g}" if model.has_answer else "no answer"
        reading.steps.append(
            f"{peak}: corrected area = (X′·A − A′) / (X′ − X) = ({model.interferent_ratio:.7g} × {model.area:.10g}"
            f" − {model.second_area:.10g}) / ({model.interferent_ratio:.7g} − {model.analyte_ratio:.7g}) = {outcome}"
        )
        reading.interferent_errors_pct += [model.reverse_error_pct] * model.has_answer
        return model.corrected_area / model.area


def _read_curve(reading: Reading, name: str, peaks: _Peaks) -> None:
    """Adds one curve's concentration to the reading. An amount under 0 counts as 0."""
    calibration, corrected, measured, scale = peaks.calibration, peaks.corrected, peaks.measured, peaks.scale
    curve, row, y = calibration.curve, calibration.row, corrected / scale
    assert curve is not None
    is_addition = isinstance(calibration, AdditionLine)
    x = calibration.concentration(y) / calibration.standard_concentration if is_addition else curve.solve(y)
    concentration = max(x, 0) * calibration.standard_concentration
    reading.concentration += concentration
    reading.by_standards += calibration.by_nearest_standards(y)
    reading.uncorrected += max(calibration.concentration(measured / scale), 0)
    if x > 0:  # the isomer groups' errors come from the same injections, so they add
        # An addition's result is where the line crosses zero, and has no further response's scatter.
        half_width = curve.confidence_half_width(-x, weight=math.inf) if is_addition else curve.confidence_half_width(x)
        reading.half_width += half_width * calibration.standard_concentration

    equation = {
        "average_rrf": f"y / RRF = {y:.7g} / {curve.slope:.7g}",
        "linear": f"(y − intercept) / slope = ({y:.7g} − {curve.intercept:.7g}) / {curve.slope:.7g}",
        "standard_addition": f"intercept / slope of its additions = {curve.intercept:.7g} / {curve.slope:.7g}",
        "quadratic": f"the root of {y:.7g} = {curve.intercept:.7g} + {curve.slope:.7g}·x + {curve.curvature:.7g}·x²",
    }[row["model"]]
    ratio = f"{corrected:.10g} / {scale:.10g} = " if row["internal_standard"] or scale != 1 else ""
    times = f" × {calibration.standard_concentration:g}" if row["internal_standard"] else ""
    reading.steps += [
        f"{name}: y = {ratio}{y:.7g}",
        f"{name}: x = {equation} = {x:.7g}",
        f"{name}: concentration = x{times} = {concentration:.7g} {row['unit']}",
    ]
