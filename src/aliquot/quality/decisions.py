"""Applies a reviewer's decisions to checks and doubts, and says what became of each."""

import json
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from aliquot.batch.decisions import AREA_FIGURES, is_same_number
from aliquot.batch.model import Batch
from aliquot.calibration.references import References
from aliquot.calibration.responses import Responses
from aliquot.errors import Fault
from aliquot.quality.letters import Qualified
from aliquot.quality.measures import Measures, Subject
from aliquot.quantitation.coverage import Failures, is_about
from aliquot.quantitation.findings import Finding, Findings
from aliquot.quantitation.other_ion import chosen_ion
from aliquot.quantitation.reading import IDENTITY_CHECKS
from aliquot.schema.results import CHECKS, LETTERS, CheckRow
from aliquot.schema.review import DecisionRow, DoubtRow

_NO_PEAK = "no peak"


def measure_decisions(measures: Measures, batch: Batch) -> None:
    """What a reviewer rejects or qualifies is a failed check, so that its letter travels and is traced as any other."""
    for row in (*batch.decided.all("reject"), *batch.decided.all("qualify")):
        stated = row["value"].upper() if row["action"] == "qualify" else "R"
        where: Subject = {"injection": row["injection"], "sample_id": row["sample_id"], "analyte": row["analyte"]}
        if row["injection"]:
            where["sample_id"] = batch.injections[row["injection"]]["sample_id"]
        letter = next(each for each in LETTERS if each == stated)
        measures.add("reviewer", 0, letter=letter, detail=f"{row['by']}: {row['reason']}", **where)


def without_rejected(batch: Batch, findings: Findings, failures: Failures) -> Findings:
    """A control that a reviewer rejected has no value, so that it neither passes nor fails."""

    def unless_rejected(finding: Finding) -> Finding:
        own = failures.covering(finding.lead["analyte"], finding.injections)
        is_rejected = any(each["check"] == "reviewer" and each["letter"] == "R" for each in own)
        return finding._replace(lead=finding.lead | {"status": "rejected"}) if is_rejected else finding

    return {key: unless_rejected(each) for key, each in findings.items()} if batch.decided.all("reject") else findings


def _waives(batch: Batch, decision: DecisionRow, check: CheckRow) -> bool:
    return (
        is_about(decision, check["check"])
        and decision["injection"] in ("", check["injection"])
        and decision["sample_id"] in ("", check["sample_id"])
        and batch.decided.names(decision, check["analyte"])
    )


def with_waivers(batch: Batch, checks: pd.DataFrame, peaks: tuple[Responses, References] | None) -> pd.DataFrame:
    """The judged rows with `waived`. To confirm a peak is to waive the checks of its identity."""
    decided = batch.decided

    def is_waived(check: CheckRow) -> bool:
        if peaks and check["check"] in (*IDENTITY_CHECKS, "internal_standard_ion_ratio"):
            row, name = batch.injections[check["injection"]], check["analyte"]
            if decided.on("confirm", row["injection"], name) or chosen_ion(batch, *peaks, row, name):
                return True
        return any(_waives(batch, decision, check) for decision in decided.all("waive"))

    waived = pd.Series(False, index=checks.index, dtype="boolean")
    if decided.rows:
        failed = checks[checks["passed"].eq(False)]
        waived[failed.index] = [is_waived(check) for check in CHECKS.rows(failed)]
    return checks.assign(waived=waived)


class Acceptances:
    """Closes doubts for as long as the number that was accepted stands."""

    def __init__(self, batch: Batch, responses: Responses) -> None:
        self._batch, self._responses = batch, responses
        self._of_samples: dict[str, list[DecisionRow]] = {}
        self._of_injections: dict[str, list[DecisionRow]] = {}
        for row in batch.decided.all("accept"):
            sample_id = row["sample_id"] or batch.injections[row["injection"]]["sample_id"]
            self._of_samples.setdefault(sample_id, []).append(row)
            if row["injection"]:
                self._of_injections.setdefault(row["injection"], []).append(row)
        self._numbers: dict[int, dict[str, str]] = {}  # what each row met, whether or not it still stands
        self._changed: dict[int, dict[str, str]] = {}
        self._standing: set[int] = set()
        self._closing: set[int] = set()

    def closed(self, name: str, result: Qualified, reported: str) -> Qualified:
        if not self._of_samples:
            return result
        lead, whole = result.lead, None
        for row in self._of_samples.get(lead["sample_id"], []):
            # A row that names an injection is about its peak, unless the number that it states is the result's.
            is_result = not row["injection"] or (row["injection"] == lead["injection"] and not self._is_peak(row, name))
            is_named = is_result and row["analyte"] in ("", name)
            if is_named and self._stands(row, name, reported, result.value, self._batch.method.figures):
                whole = row
        doubts = tuple(self._closed(each, whole) for each in result.doubts)
        return replace(result, doubts=doubts)

    def _is_peak(self, row: DecisionRow, name: str) -> bool:
        peak = self._responses.peak(row["injection"], name)
        if not row["value"]:
            return bool(peak and peak["needs_review"])
        return peak is not None and is_same_number(row["value"], _area(peak["area"]), peak["area"], AREA_FIGURES)

    def _closed(self, doubt: DoubtRow, whole: DecisionRow | None) -> DoubtRow:
        if doubt.get("closed_by") is not None:
            return doubt
        rows = (row for row in self._of_injections.get(doubt["injection"], []) if self._covers(row, doubt))
        if (row := whole or next(rows, None)) is None:
            return doubt
        self._closing.add(row["row"])
        return doubt | {"closed_by": row["row"]}

    def _covers(self, row: DecisionRow, doubt: DoubtRow) -> bool:
        name = doubt["peak"] or row["analyte"]
        return self._batch.decided.names(row, doubt["peak"]) and self._peak_stands(row, name)

    def _peak_stands(self, row: DecisionRow, name: str) -> bool:
        peak = self._responses.peak(row["injection"], name)
        if peak is None:
            return not row["value"]
        return self._stands(row, f"area of {name}", _area(peak["area"]), peak["area"], AREA_FIGURES)

    def _stands(self, row: DecisionRow, name: str, text: str, value: float, figures: int) -> bool:
        stated = row["value"] or json.loads(row.get("accepted") or "{}").get(name, text)
        self._numbers.setdefault(row["row"], {})[name] = stated
        if stated == text or is_same_number(stated, text, value, figures):
            self._standing.add(row["row"])
            return True
        self._changed.setdefault(row["row"], {})[name] = text
        return False

    def outcome(self, row: DecisionRow) -> DecisionRow:
        if row["injection"] and row["analyte"] and row["row"] not in self._standing:
            self._peak_stands(row, row["analyte"])
        numbers, changed = self._numbers.get(row["row"], {}), self._changed.get(row["row"], {})
        own = row | {"accepted": json.dumps(numbers, ensure_ascii=False) if numbers else ""}
        if changed and (row["row"] not in self._standing or not row["value"]):
            now = "; ".join(f"{name} is now {text}" for name, text in changed.items())
            was = ", ".join(dict.fromkeys(numbers[name] for name in changed))
            return own | {"outcome": "lapsed", "why": f"It accepted {was}, and {now}."}
        if not numbers and row["row"] not in self._closing:
            return own | {"outcome": "unfit", "why": "There is no such result or peak."}
        return own | {"why": "" if row["row"] in self._closing else "Nothing there is open."}


def _area(area: float) -> str:
    return f"{area:.7g}" if area > 0 else _NO_PEAK


def outcomes(
    batch: Batch, checks: pd.DataFrame, peaks: tuple[Responses, References], accepted: Acceptances, waivers: set[int]
) -> Iterator[DecisionRow]:
    """Each decision with what became of it. `waivers` are the rows that set a failure aside for some results only."""
    waived = CHECKS.rows(checks[checks["waived"].fillna(False)]) if batch.decided.all("waive") else []
    for row in batch.decided.rows:
        action, why = row["action"] if row["outcome"] == "applied" else "", ""
        if action == "accept":
            yield accepted.outcome(row)
            continue
        if action == "waive" and row["row"] not in waivers and not any(_waives(batch, row, each) for each in waived):
            why = f"No check `{row['value']}` has failed there."
        elif action in ("confirm", "use_ion"):
            sheet, names = (
                batch.injections[row["injection"]],
                [each for each in batch.plan.peaks if batch.decided.names(row, each)],
            )
            if not any(peaks[0].of(row["injection"], name) > 0 for name in names):
                why = f"{row['injection']} has no peak{' of ' * bool(row['analyte'])}{row['analyte']}."
            elif action == "use_ion" and not any(chosen_ion(batch, *peaks, sheet, name) for name in names):
                why = f"The ion {row['value']} is not measured in both {row['injection']} and the standards."
        yield row | {"outcome": "unfit", "why": why} if why else row


def decision_warnings(rows: list[DecisionRow]) -> Iterator[str]:
    """A decision that has been made again needs no word about the old one."""
    standing = {_subject(row) for row in rows if row["outcome"] == "applied"}
    for row in rows:
        if row["outcome"] == "unfit" or (row["outcome"] == "lapsed" and _subject(row) not in standing):
            state = "has lapsed" if row["outcome"] == "lapsed" else "does not fit the batch, and does nothing"
            yield str(Fault("decisions.csv", f"`{row['action']}` by {row['by']} {state}", row["why"], row["row"]))


def _subject(row: DecisionRow) -> tuple[str, ...]:
    return row["action"], row["injection"], row["sample_id"], row["analyte"]
