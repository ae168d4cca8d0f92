"""Which results a failed check covers."""

from collections.abc import Iterable, Sequence

import pandas as pd

from aliquot.basics.frames import once_per_frame
from aliquot.batch.model import Batch
from aliquot.calibration.sets import StandardSets
from aliquot.method.checks import CALIBRATION_CHECKS, FURTHER, VERIFICATION_CHECKS, entry_of
from aliquot.schema.inputs import SheetRow
from aliquot.schema.results import CHECKS, CheckRow
from aliquot.schema.review import DecisionRow

SURROGATE_CHECKS = ("surrogate_recovery", FURTHER["surrogate_recovery"], "surrogate_lost")
_OF_THE_CURVE = {*CALIBRATION_CHECKS, *VERIFICATION_CHECKS}  # these reach what is calibrated as their analyte

_Place = tuple[str, str]  # an injection and "", or "" and a sample, or neither for the batch


@once_per_frame
def failed_rows(checks: pd.DataFrame) -> list[CheckRow]:
    """Those that count: the failures that nobody waived."""
    counts = ~checks["passed"].to_numpy(bool, na_value=True) & ~checks["waived"].to_numpy(bool, na_value=False)
    return CHECKS.rows(checks[counts]) if counts.any() else []


def is_about(decision: DecisionRow, check: str) -> bool:
    return check in (decision["value"], FURTHER.get(decision["value"]))


class Failures:
    """Rows of `checks`, by the results that they cover."""

    def __init__(self, batch: Batch, rows: Iterable[CheckRow], run: Sequence[SheetRow]) -> None:
        self._batch, self._sets = batch, StandardSets(batch, run)
        self._waivers = batch.decided.all("waive")
        self.waivers_used: set[int] = set()  # rows of decisions.csv that set a failure aside for some results only
        self._rows: dict[tuple[str, _Place], list[CheckRow]] = {}
        under: dict[tuple[str, bool, bool], list[str]] = {}
        for failure in rows:
            key = failure["analyte"], failure["check"] in SURROGATE_CHECKS, failure["check"] in _OF_THE_CURVE
            if key not in under:
                under[key] = self._analytes_under(*key)
            for analyte in under[key]:
                self._rows.setdefault((analyte, _place(failure)), []).append(failure)
        self._analytes = {analyte for analyte, _ in self._rows}

    def covering(self, analyte: str, injections: Sequence[str]) -> list[CheckRow]:
        """Those that bear on an analyte, as measured in these injections of one sample. A sum has only its own."""
        names = (analyte,) if analyte in self._batch.method.sums else ("", analyte)
        if self._analytes.isdisjoint(names):
            return []
        rows = [self._batch.injections[injection] for injection in injections]
        places = [("", ""), ("", rows[0]["sample_id"]), *((injection, "") for injection in injections)]
        found = [failure for name in names for place in places for failure in self._rows.get((name, place), ())]
        return [each for each in found if self._reaches(each, rows) and not self._is_waived(each, analyte, rows)]

    def _analytes_under(self, name: str, is_surrogate: bool, is_of_curve: bool) -> list[str]:
        method, measured = self._batch.method, self._batch.plan.curves
        if not name or name in method.sums:
            return [name]
        if is_surrogate:
            return [each for each in measured if name == each or method.analytes[each].surrogate in (None, name)]
        owner = method.part_of.get(name, name)
        return [
            each
            for each in measured
            if owner in (each, method.analytes[each].internal_standard)
            or (is_of_curve and owner == method.analytes[each].calibrate_as)
        ]

    def _reaches(self, failure: CheckRow, rows: list[SheetRow]) -> bool:
        needs_cleanup, curve_set = entry_of(failure).reach == "cleaned_up", failure.get("curve_set")
        return any(
            failure["column"] in ("", row["column"])
            and (row["cleanup"] or not needs_cleanup)
            and (not curve_set or curve_set == self._sets.serving(failure["analyte"], row))
            for row in rows
        )

    def _is_waived(self, failure: CheckRow, analyte: str, rows: list[SheetRow]) -> bool:
        for decision in self._waivers:
            if (
                is_about(decision, failure["check"])
                and decision["analyte"] in ("", analyte, failure["analyte"])
                and decision["sample_id"] in ("", rows[0]["sample_id"])
                and decision["injection"] in ("", *(row["injection"] for row in rows))
                and (not decision["injection"] or _place(failure)[0] in ("", decision["injection"]))
            ):
                self.waivers_used.add(decision["row"])
                return True
        return False


def _place(failure: CheckRow) -> _Place:
    reach = entry_of(failure).reach
    if reach in ("injection", "named") and failure["injection"]:
        return failure["injection"], ""
    return "", failure["sample_id"] if reach in ("sample", "named") else ""
