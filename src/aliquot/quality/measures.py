"""Collects measured numbers with the method's limits for them, ready to be judged."""

import math
from typing import Any

import pandas as pd

from aliquot.batch.model import Batch
from aliquot.frames import Row
from aliquot.method.model import Limit
from aliquot.quality.catalogue import CATALOGUE
from aliquot.schema.results import CHECKS

NO_LIMIT = "no limit set"

Bounds = tuple[float | None, float | None]


class Measures:
    """Rows of `checks` without their verdicts. A value that is NaN fails, unless `absent` says what input it lacks."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._method = batch.method
        self._rows: list[Row] = []

    def limit(self, check: str, analyte: str = "") -> Limit | None:
        """The method's own limit: for the peak, or else for its analyte, or else for all."""
        owners = [self._method.analytes.get(name) for name in (analyte, self._method.part_of.get(analyte, ""))]
        tables = [*(owner.limits for owner in owners if owner), self._method.limits]
        return next((table[check] for table in tables if check in table), None)

    def wants(self, check: str, analyte: str = "") -> bool:
        if consequence := self._method.checks.get(check):
            return consequence != "off"
        return not CATALOGUE[check].optional or self.limit(check, analyte) is not None

    def add(
        self,
        check: str,
        value: float,
        row: Row | None = None,
        *,
        analyte: str = "",
        absent: str = "",
        limit: Limit | Bounds | None = None,
        **columns: Any,
    ) -> None:
        """`row` is the measured injection's row of the sheet. `limit` holds where the method sets none."""
        if not self.wants(check, analyte):
            return
        entry, own_limit = CATALOGUE[check], self.limit(check, analyte)
        chosen = next((each for each in (own_limit, limit, entry.default) if each is not None), None)
        low, high = _bounds(chosen, entry.sense)
        consequence = self._method.checks.get(check, "warn" if entry.advisory and own_limit is None else entry.letter)
        self._rows.append(
            {
                "check": check,
                "analyte": analyte,
                "value": value if math.isfinite(value) else math.nan,
                "low": low,
                "high": high,
                "strict": entry.strict,
                "unit": entry.unit,
                "not_judged": absent or (NO_LIMIT if low is None and high is None else ""),
                "letter": "" if consequence == "warn" else consequence,
            }
            | ({name: row[name] for name in ("injection", "sample_id", "column")} if row else {})
            | columns
        )

    def frame(self) -> pd.DataFrame:
        return CHECKS.frame(self._rows, batch=self._batch.id)


def _bounds(limit: Limit | Bounds | None, sense: str) -> Bounds:
    if limit is None:
        return None, None
    if isinstance(limit, list | tuple):
        low, high = (bound if bound is not None and math.isfinite(bound) else None for bound in limit)
        return low, high
    return _bounds({"max": (None, limit), "min": (limit, None), "within": (-limit, limit)}[sense], sense)


def absent_if(is_absent: bool, reason: str) -> str:
    return reason if is_absent else ""
