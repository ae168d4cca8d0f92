"""A sample's one value for an analyte, from its tube sections and its columns."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from aliquot.schema.results import (
    DETECTED,
    UNUSABLE,
    AmountRow,
    Status,
)

AmountNumber = Literal["value", "concentration", "uncorrected_value", "confidence_half_width", "in_extract"]

# Between two columns, what says least is what is reported.
_PRECEDENCE: dict[Status, int] = {"no_data": 0, "rejected": 1, "not_detected": 2}


class Finding(NamedTuple):
    """A result before the checks have had their say."""

    lead: AmountRow  # the amount that sets the status: the front section, on the column that gives less
    backup: AmountRow | None
    amounts: tuple[AmountRow, ...]  # every one that was used

    @property
    def status(self) -> Status:
        if self.backup and self.backup["status"] in UNUSABLE and self.lead["status"] != "no_data":
            return self.backup["status"]
        return self.lead["status"]

    @property
    def is_detect(self) -> bool:
        return self.status in DETECTED

    @property
    def injections(self) -> list[str]:
        return [amount["injection"] for amount in self.amounts]

    def total(self, column: AmountNumber = "value") -> float:
        """A number of the front section plus the backup's."""
        return float(self.lead[column] + (self.backup[column] if self.backup and self.backup["value"] != 0 else 0))

    @property
    def found(self) -> float:
        """The value for a recovery or a blank: 0 for a non-detect, and NaN where none could be computed."""
        return self.total() if self.is_detect else 0.0 if self.status == "not_detected" else math.nan


Findings = dict[tuple[str, str], Finding]  # by sample_id and analyte


def combine(amounts: Iterable[AmountRow]) -> Findings:
    used: dict[tuple[str, str], list[AmountRow]] = {}
    for amount in amounts:
        if amount["used"]:
            used.setdefault((amount["sample_id"], amount["analyte"]), []).append(amount)
    return {key: _combine(tuple(rows)) for key, rows in used.items()}


def _combine(amounts: tuple[AmountRow, ...]) -> Finding:
    if len(amounts) == 1:
        return Finding(amounts[0], None, amounts)
    backups = {each["column"]: each for each in amounts if each["section"] == "backup"}
    columns = [Finding(each, backups.get(each["column"]), amounts) for each in amounts if each["section"] != "backup"]
    return min(columns, key=_says_least)


def _says_least(finding: Finding) -> tuple[bool, int, bool, float]:
    number = finding.lead["less_than"] if finding.status == "not_detected" else finding.total()
    return not finding.lead["preferred"], _PRECEDENCE.get(finding.status, 3), math.isnan(number), number
