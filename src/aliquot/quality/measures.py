"""Collects measured numbers with the method's limits for them, ready to be judged."""

import math
from typing import Literal, TypedDict, Unpack

import pandas as pd

from aliquot.batch.model import Batch
from aliquot.method.checks import CATALOGUE
from aliquot.method.model import Limit
from aliquot.schema.inputs import SheetRow
from aliquot.schema.results import (
    CHECKS,
    CheckRow,
    Letter,
)

NO_LIMIT = "no limit set"

Bounds = tuple[float | None, float | None]


class Subject(TypedDict, total=False):
    """What a check is of."""

    injection: str
    sample_id: str
    analyte: str
    column: str
    curve_set: str


class CheckColumns(Subject, total=False):
    """The columns of `checks` that a measurement may fill in itself."""

    detail: str
    unit: str
    low: float
    high: float
    strict: bool
    not_judged: str
    letter: Letter | Literal[""]
    opens: bool


_OF_NOTHING = CheckRow(injection="", sample_id="", analyte="", column="", curve_set="", detail="")


class Measures:
    """Rows of `checks` without their verdicts. A value that is NaN fails, unless `absent` says what input it lacks."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._method = batch.method
        self._rows: list[CheckRow] = []
        self._terms: dict[tuple[str, str], tuple[bool, Limit | None, CheckRow]] = {}

    def limit(self, check: str, analyte: str = "") -> Limit | None:
        return self._method.limit_of(check, analyte)

    def wants(self, check: str, analyte: str = "") -> bool:
        if consequence := self._method.checks.get(check):
            return consequence != "off"
        return not CATALOGUE[check].optional or self.limit(check, analyte) is not None

    def add(
        self,
        check: str,
        value: float,
        row: SheetRow | None = None,
        *,
        absent: str = "",
        limit: Limit | Bounds | None = None,
        **columns: Unpack[CheckColumns],
    ) -> None:
        """`row` is the measured injection's row of the sheet. `limit` holds where the method sets none."""
        key = check, columns.get("analyte", "")
        if key not in self._terms:
            self._terms[key] = self.wants(*key), self.limit(*key), self._consequence(*key)
        is_wanted, own_limit, terms = self._terms[key]
        if not is_wanted:
            return
        entry = CATALOGUE[check]
        low, high = _bounds(
            own_limit if own_limit is not None else entry.default if limit is None else limit, entry.sense
        )
        measured = terms.copy()
        measured["value"], measured["low"], measured["high"] = value if math.isfinite(value) else math.nan, low, high
        measured["not_judged"] = absent or (NO_LIMIT if math.isnan(low) and math.isnan(high) else "")
        if row:
            measured.update({"injection": row["injection"], "sample_id": row["sample_id"], "column": row["column"]})
        self._rows.append({**measured, **columns})

    def _consequence(self, check: str, analyte: str) -> CheckRow:
        entry, has_limit = CATALOGUE[check], self.limit(check, analyte) is not None
        opens = entry.opens and not (entry.letter and has_limit)
        usual = "open" if opens else "warn" if entry.advisory and not has_limit else entry.letter
        given = self._method.checks.get(check) or usual
        letter = "" if given == "warn" or given == "off" or given == "open" else given
        own = CheckRow(check=check, strict=entry.strict, unit=entry.unit, letter=letter, opens=given == "open")
        return _OF_NOTHING | own

    def rows_of(self, *checks: str) -> list[CheckRow]:
        return [row for row in self._rows if row["check"] in checks]

    def frame(self) -> pd.DataFrame:
        return CHECKS.frame(self._rows, batch=self._batch.id)


def _bounds(limit: Limit | Bounds | None, sense: str) -> tuple[float, float]:
    """NaN for an end that has no limit."""
    if limit is None:
        return math.nan, math.nan
    if not isinstance(limit, list | tuple):
        limit = (None, limit) if sense == "max" else (limit, None) if sense == "min" else (-limit, limit)
    low, high = limit
    return (
        low if low is not None and math.isfinite(low) else math.nan,
        high if high is not None and math.isfinite(high) else math.nan,
    )


def absent_if(is_absent: bool, reason: str) -> str:
    return reason if is_absent else ""
