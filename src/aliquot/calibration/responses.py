"""A batch's peaks, arranged for looking up by injection."""

import math
from collections.abc import Iterable
from functools import cached_property
from statistics import median
from typing import Literal, get_args

import pandas as pd

from aliquot.basics.frames import once_per_frame
from aliquot.basics.traces import is_same_ion
from aliquot.batch.model import Batch
from aliquot.processed import Tables
from aliquot.schema.inputs import FILES, SAMPLES
from aliquot.schema.peaks import IONS, PEAKS, IonRow, PeakRow

_COVERAGE = 2  # standard uncertainties, for about 95 %

PeakNumber = Literal["area", "height", "rt_min", "width_s", "resolution"]
# The stages after integration read no other columns of `peaks`, and each of them makes rows of these.
_READ = [
    *("injection", "peak", *get_args(PeakNumber), "integration", "saturated", "isomer_count"),
    *("needs_review", "review_reason", "area_uncertainty", "area_bound"),
]


@once_per_frame
def _by_place(peaks: pd.DataFrame) -> dict[tuple[str, str], PeakRow]:
    return {(row["injection"], row["peak"]): row for row in PEAKS.rows(peaks[_READ])}


@once_per_frame
def _ions_by_place(ions: pd.DataFrame) -> dict[tuple[str, str], list[IonRow]]:
    places: dict[tuple[str, str], list[IonRow]] = {}
    for row in IONS.rows(ions.drop(columns="batch")):
        places.setdefault((row["injection"], row["peak"]), []).append(row)
    return places


class Responses:
    """A response is a peak's area, or its height where the method says so. It is NaN where there is no peak."""

    def __init__(self, batch: Batch, tables: Tables) -> None:
        self._quantity = batch.method.quantify_by
        self._peaks, self._ions = _by_place(tables["peaks"]), _ions_by_place(tables["ions"])
        self.run = SAMPLES.shared_rows(tables["samples"])  # in the order of their times
        self.injected_at = {row["injection"]: row["injected_at"] for row in self.run}
        self.doubtful = {key: row for key, row in self._peaks.items() if row["needs_review"]}
        self.files = {row["injection"]: row for row in FILES.shared_rows(tables["files"])}

    def is_readable(self, injection: str) -> bool:
        return not self.files[injection]["problem"]

    def peak(self, injection: str, name: str) -> PeakRow | None:
        return self._peaks.get((injection, name))

    def of(self, injection: str, name: str, column: PeakNumber | None = None) -> float:
        """The response, or another of the columns of `peaks`."""
        peak = self._peaks.get((injection, name))
        return peak[column or self._quantity] if peak and peak[self._quantity] > 0 else math.nan

    def total(self, injection: str, names: Iterable[str]) -> float:
        return sum(response for name in names if (response := self.of(injection, name)) > 0) or math.nan

    def ions(self, injection: str, name: str) -> list[IonRow]:
        return self._ions.get((injection, name), [])

    def ion(self, injection: str, name: str, mz: float) -> IonRow | None:
        return next((ion for ion in self.ions(injection, name) if is_same_ion(ion["mz"], mz)), None)

    def area_range(self, injection: str, name: str) -> tuple[float, float]:
        """The least and the most that a peak in doubt can be, as a response."""
        peak = self._peaks[injection, name]
        area, spread = peak["area"] if peak["area"] > 0 else 0.0, _COVERAGE * peak["area_uncertainty"]
        most = max(peak["area_bound"], area + spread if spread >= 0 else area) if peak["area_bound"] >= 0 else math.inf
        scale = 1.0 if self._quantity == "area" else peak["height"] / area if area else self._height_per_area[name]
        return (max(area - spread, 0) if spread >= 0 else 0.0) * scale, most * scale

    @cached_property
    def _height_per_area(self) -> dict[str, float]:
        ratios: dict[str, list[float]] = {}
        for (_, name), peak in self._peaks.items():
            ratios.setdefault(name, []).extend([peak["height"] / peak["area"]] if peak["area"] > 0 else [])
        return {name: median(own) if own else 0.0 for name, own in ratios.items()}
