"""What the standards say besides their curves: retention, ion ratios and the internal standards' responses."""

import math
from collections.abc import Iterator
from statistics import fmean

import pandas as pd

from aliquot.basics.traces import is_same_ion
from aliquot.batch.model import Batch
from aliquot.calibration.responses import Responses
from aliquot.schema.calibration import (
    REFERENCES,
    Quantity,
    ReferenceRow,
)
from aliquot.schema.inputs import SheetRow

Key = tuple[str, str, Quantity, float | None]  # column, peak, quantity, ion


class References:
    def __init__(self, table: pd.DataFrame) -> None:
        self._values: dict[tuple[str, str, str], list[tuple[float, float]]] = {}
        for row in REFERENCES.shared_rows(table):
            self._values.setdefault((row["column"], row["peak"], row["quantity"]), []).append((row["mz"], row["value"]))

    def get(self, column: str, peak: str, quantity: Quantity, mz: float | None = None) -> float:
        """NaN where the standards do not give it."""
        for ion, value in self._values.get((column, peak, quantity), ()):
            if mz is None or ion == mz or is_same_ion(ion, mz):
                return value
        return math.nan


def reference_table(batch: Batch, responses: Responses, earlier: pd.DataFrame | None) -> pd.DataFrame:
    """The means over this batch's standards, and an earlier batch's where these give none."""
    seen: dict[Key, list[float]] = {}
    for name in batch.plan.peaks:
        for row in _standards_of(batch, name):
            for quantity, mz, value in _quantities(batch, responses, row["injection"], name):
                if value > 0:
                    seen.setdefault((row["column"], name, quantity, mz), []).append(value)
        for row in filter(lambda row: _is_interferent(batch, row), batch.of_type("identification")):
            mz = batch.plan.peaks[name].interference_mz
            ion = responses.ion(row["injection"], name, mz) if mz else None
            if ion and (ratio := ion["area"] / responses.of(row["injection"], name, "area")) > 0:
                seen.setdefault((row["column"], name, "interferent_ratio", mz), []).append(ratio)

    # With an earlier calibration, the day's own checks say better what an internal standard should give.
    for row in () if batch.of_type("calibration") else batch.of_type("check"):
        for name, peak in batch.plan.peaks.items():
            if (
                peak.role == "internal_standard"
                and not row["cleanup"]
                and (own := responses.of(row["injection"], name)) > 0
            ):
                seen.setdefault((row["column"], name, "response", None), []).append(own)

    rows = [
        ReferenceRow(
            column=column,
            peak=peak,
            quantity=quantity,
            mz=mz or math.nan,
            value=min(values) if quantity == "least_ion_area" else fmean(values),
        )
        for (column, peak, quantity, mz), values in seen.items()
    ]
    table = pd.concat([earlier, REFERENCES.frame(rows)]).drop_duplicates(list(REFERENCES.key), keep="last")
    return REFERENCES.frame(table, batch=batch.id)


def _is_interferent(batch: Batch, row: SheetRow) -> bool:
    return bool(row["level"]) and row["level"].casefold() == (batch.method.interferent_level or "").casefold()


def _standards_of(batch: Batch, name: str) -> list[SheetRow]:
    peak, analyte = batch.plan.peaks[name], batch.method.part_of.get(name, name)
    if not peak.in_standards:
        return [row for row in batch.of_type("identification") if not _is_interferent(batch, row)]
    excluded = batch.reasons_to_exclude(name, analyte)
    return [
        row
        for row in batch.of_type("calibration")
        if row["injection"] not in excluded
        and (peak.role == "internal_standard" or batch.plan.concentration(row["level"], analyte))
    ]


def _quantities(
    batch: Batch, responses: Responses, injection: str, name: str
) -> Iterator[tuple[Quantity, float | None, float]]:
    peak = batch.plan.peaks[name]
    rt_min = responses.of(injection, name, "rt_min")
    yield "rt_min", None, rt_min
    if peak.internal_standard:
        yield "rrt", None, rt_min / (responses.of(injection, peak.internal_standard, "rt_min") or math.nan)
    if peak.role == "internal_standard":
        yield "response", None, responses.of(injection, name)
    if peak.second_standard:
        yield (
            "second_standard_ratio",
            None,
            responses.of(injection, name) / responses.of(injection, peak.second_standard),
        )
    if peak.recovery_standard:
        yield (
            "recovery_standard_ratio",
            None,
            responses.of(injection, name) / responses.of(injection, peak.recovery_standard),
        )
    for ion in responses.ions(injection, name):
        yield "ion_ratio", ion["mz"], ion["area"] / responses.of(injection, name, "area")
        yield "least_ion_area", ion["mz"], ion["area"]
