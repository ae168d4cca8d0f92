"""The stage of quality: checks are measured and judged, and become results.

Checks come in rounds, since some count the verdicts of others.
"""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from aliquot.batch.model import Batch
from aliquot.batch.order import in_run_order
from aliquot.calibration.fitted import Calibrations, key_of, read_calibrations
from aliquot.calibration.references import References
from aliquot.calibration.responses import Responses
from aliquot.errors import Fault
from aliquot.method.checks import CALIBRATION_CHECKS, FURTHER
from aliquot.processed import Tables
from aliquot.quality import verification
from aliquot.quality.bracketing import measure_bracketing
from aliquot.quality.calibration import measure_curves, measure_separation, measure_summed_peaks
from aliquot.quality.choice import choose_injections, measure_agreement, measure_carry_over
from aliquot.quality.controls import measure_controls, measure_surrogates
from aliquot.quality.decisions import decision_warnings, measure_decisions, outcomes, with_waivers, without_rejected
from aliquot.quality.files import measure_files
from aliquot.quality.injections import NO_QUALIFIERS, measure_injections
from aliquot.quality.measures import Measures
from aliquot.quality.required import RECOVERY_CHECKS, measure_absent_controls, measure_failed_controls
from aliquot.quality.results import Results
from aliquot.quality.samples import measure_make_up, measure_patterns, measure_samples
from aliquot.quality.sheet import measure_sheet
from aliquot.quality.tune import measure_tune, measure_tune_criteria
from aliquot.quantitation.coverage import Failures, failed_rows
from aliquot.quantitation.findings import Findings, combine
from aliquot.quantitation.wording import describe
from aliquot.schema.calibration import CALIBRATIONS
from aliquot.schema.inputs import FILES, SAMPLES, SheetRow
from aliquot.schema.results import AMOUNTS, CHECKS, NOTES, NoteKind, NoteRow
from aliquot.schema.review import DECISIONS

Judge = Callable[[pd.DataFrame], pd.DataFrame]  # fills in `passed`


class _Rounds:
    """The table `checks` as it grows. `measures` collects the next round."""

    def __init__(self, batch: Batch, judge: Judge, checks: pd.DataFrame | None = None) -> None:
        self._batch, self._judge = batch, judge
        self.checks, self.measures = CHECKS.frame() if checks is None else checks, Measures(batch)

    def judge(self, peaks: tuple[Responses, References] | None = None) -> pd.DataFrame:
        measured, self.measures = self.measures.frame(), Measures(self._batch)
        if len(measured):
            first = len(self.checks) + 1
            judged = with_waivers(self._batch, self._judge(measured), peaks)
            judged["check_id"] = pd.array(np.arange(first, first + len(judged)), dtype="Int64")
            self.checks = pd.concat([self.checks, judged], ignore_index=True) if first > 1 else judged
        return self.checks


def _measure_inputs(
    measures: Measures, batch: Batch, run: Sequence[SheetRow], files: pd.DataFrame, earlier_files: pd.DataFrame | None
) -> None:
    """All that needs no peak."""
    own = FILES.shared_rows(files)
    source, theirs = batch, own
    if batch.earlier and earlier_files is not None:
        source, theirs = batch.earlier, FILES.shared_rows(earlier_files)
    kinds = ("calibration",) if source.of_type("calibration") else ("check",)
    rows = ((source.injections[file["injection"]], file) for file in theirs)
    measure_files(measures, batch, own, [(row["column"], file) for row, file in rows if row["type"] in kinds])
    measure_sheet(measures, batch, run)
    measure_decisions(measures, batch)
    if batch.plan.curves and batch.sample_injections:
        rejected = {row["injection"] for row in batch.decided.all("reject") if not row["analyte"]}
        measure_absent_controls(
            measures, batch, run, {file["injection"] for file in own if not file["problem"]} - rejected
        )
        measure_make_up(measures, batch)
        measure_summed_peaks(measures, batch)


def foresee(batch: Batch, files: pd.DataFrame, judge: Judge) -> list[Fault]:
    """What will open, qualify or reject results, as far as the sheet and the raw files' own statements show it."""
    rounds = _Rounds(batch, judge)
    run = SAMPLES.rows(in_run_order(batch.samples, files, batch.time_zone))
    _measure_inputs(rounds.measures, batch, run, files, None)
    measure_tune_criteria(rounds.measures, batch, run, None)
    if batch.earlier and not batch.of_type("calibration", "check") and rounds.measures.wants("calibration_check"):
        rounds.measures.add("calibration_verified", 0)
    found = []
    for check in failed_rows(rounds.judge()):
        effect = "It opens" if check["opens"] else f"It sets {check['letter']} on" if check["letter"] else ""
        if check["check"] == "tune_criterion":
            found.append(Fault("tune.csv", describe(check)))
        elif effect and check["check"] not in ("raw_file", "reviewer"):
            row = batch.injections[check["injection"]]["row"] if check["injection"] else None
            found.append(Fault(batch.sheet_name, describe(check), f"{effect} the results that it covers.", row))
    unfit = [row for row in batch.decided.rows if row["outcome"] == "unfit"]
    return [
        *found,
        *(Fault("decisions.csv", f"`{row['action']}` does nothing", row["why"], row["row"]) for row in unfit),
    ]


def check_injections(batch: Batch, tables: Tables, earlier: Tables | None, judge: Judge) -> dict[str, pd.DataFrame]:
    """All that can be judged before anything is quantified: `checks`, and `calibrations` with `passed`."""
    responses, references = Responses(batch, tables), References(tables["references"])
    calibrations, run = read_calibrations(batch, tables), responses.run
    rounds = _Rounds(batch, judge)

    measure_curves(rounds.measures, batch, tables, earlier)
    measure_separation(rounds.measures, batch, responses)
    measure_tune_criteria(rounds.measures, batch, run, tables["tune_spectra"])
    _measure_inputs(rounds.measures, batch, run, tables["files"], earlier["files"] if earlier else None)
    measure_injections(rounds.measures, batch, responses, references)
    verification.measure_check_standards(rounds.measures, batch, responses, references, calibrations)
    verification.measure_stray_standards(rounds.measures, batch, calibrations)
    verification.measure_later_standards(rounds.measures, batch, run, calibrations)
    if earlier and batch.of_type("calibration"):
        initial = Calibrations(batch, earlier, calibrations.sets)
        verification.measure_daily_standards(rounds.measures, batch, calibrations, initial)
    checks = rounds.judge((responses, references))

    measure_tune(rounds.measures, batch, checks)
    verification.measure_isomers_verified(rounds.measures, batch, checks)
    checks = rounds.judge()

    measure_bracketing(rounds.measures, batch, run, calibrations, checks)
    checks = rounds.judge()

    fatal = (each for each in failed_rows(checks) if each["check"] in CALIBRATION_CHECKS and each["letter"] == "R")
    failed = {(each["analyte"], each["column"], each["curve_set"]) for each in fatal}
    keys = map(key_of, CALIBRATIONS.shared_rows(tables["calibrations"]))
    passed = pd.array([not failed & {key, (*key[:2], "")} for key in keys], dtype="boolean")
    return {"checks": checks, "calibrations": tables["calibrations"].assign(passed=passed)}


def check_samples(batch: Batch, tables: Tables, judge: Judge) -> dict[str, pd.DataFrame]:
    """`checks`, with those that need amounts added, and `amounts`, with `used` on the injections that are reported."""
    amounts, run = AMOUNTS.rows(tables["amounts"]), SAMPLES.shared_rows(tables["samples"])
    doubted = set(zip(tables["amount_doubts"]["measured_in"], tables["amount_doubts"]["analyte"], strict=True))
    rounds = _Rounds(batch, judge, tables["checks"])

    measure_surrogates(rounds.measures, batch, amounts)
    measure_patterns(rounds.measures, batch, amounts)
    measure_carry_over(rounds.measures, batch, amounts, run)
    recoveries = rounds.measures.rows_of(*RECOVERY_CHECKS)
    failures = Failures(batch, failed_rows(rounds.judge()), run)

    rivals = choose_injections(batch, amounts, run, failures, doubted)
    findings = combine(amounts)
    measure_agreement(rounds.measures, batch, rivals)
    measure_controls(rounds.measures, batch, without_rejected(batch, findings, failures))
    measure_samples(rounds.measures, batch, findings)
    recoveries += rounds.measures.rows_of(*RECOVERY_CHECKS)
    measure_failed_controls(rounds.measures, batch, findings, failures, recoveries)
    chosen = {
        "used": pd.array([each["used"] for each in amounts], dtype="boolean"),
        "preferred": pd.array([bool(each["preferred"]) for each in amounts], dtype="boolean"),
    }
    return {
        "checks": _with_further_names(batch, rounds.judge(), findings),
        "amounts": tables["amounts"].assign(**chosen),
    }


def _with_further_names(batch: Batch, checks: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A sample's own row of a check is that of the injection that most of its results come from."""
    leads: dict[str, Counter[str]] = {}
    for (sample_id, analyte), finding in findings.items():
        if len(batch.sample_injections[sample_id]) > 1:
            is_target = batch.method.analytes[analyte].role == "target"
            leads.setdefault(sample_id, Counter())[finding.lead["injection"]] += is_target
    main = {sample_id: counts.most_common(1)[0][0] for sample_id, counts in leads.items()}
    others = [
        row["injection"]
        for each, own in main.items()
        for row in batch.sample_injections[each]
        if row["injection"] != own
    ]
    if not others:
        return checks
    is_further = checks["check"].isin(FURTHER) & checks["injection"].isin(others)
    return checks.assign(check=checks["check"].mask(is_further, checks["check"].map(FURTHER)))


def qualify(batch: Batch, tables: Tables) -> dict[str, pd.DataFrame]:
    """`results`, their `causes` and `doubts`, what became of the `decisions`, and the batch's `notes`."""
    files, checks = tables["files"], tables["checks"]
    peaks = Responses(batch, tables), References(tables["references"])
    results = Results(batch, tables, peaks[0])
    given = results.tables()
    decisions = list(outcomes(batch, checks, peaks, results.acceptances, results.failures.waivers_used))
    warnings = [*batch.warnings, *(line for lines in files["warnings"] for line in lines.splitlines())]
    if unconfirmed := checks.loc[checks["not_judged"] == NO_QUALIFIERS, "analyte"].tolist():
        warnings.append(f"Identity was not judged, for want of the method's qualifier ions: {'; '.join(unconfirmed)}.")
    messages: dict[NoteKind, Sequence[str]] = {
        "error": [problem for problem in files["problem"] if problem],
        "warning": [*warnings, *decision_warnings(decisions)],
        "not_measured": batch.plan.not_measured,
    }
    notes = [NoteRow(kind=kind, message=each) for kind, own in messages.items() for each in dict.fromkeys(own)]
    return given | {
        "decisions": DECISIONS.frame(decisions, batch=batch.id),
        "notes": NOTES.frame(notes, batch=batch.id),
    }
