"""The tables from amounts to results."""

from aliquot.schema.columns import BATCH, INJECTION, Column, Table
from aliquot.schema.inputs import AMOUNTS as SHEET_AMOUNTS
from aliquot.schema.inputs import COLUMN, DEPTH, PARENT, SAMPLE_ID, SITE, TIMES, TYPE

DETECTED = ("quantified", "trace", "above_range")
STATUSES = (*DETECTED, "not_detected", "rejected", "no_data")
LETTERS = {
    "B": "The batch's blank failed, and the result is under ten times the blank.",
    "E": "Over the top standard: the value is extrapolated.",
    "H": "A holding time was exceeded.",
    "J": "An estimate: under the reporting limit, or disturbed by an interferent.",
    "Q": "A recovery or precision check that covers the result failed.",
    "R": "Rejected: the result must not be used.",
    "U": "Not detected.",
}

ANALYTE = Column("analyte", "text", "The analyte, in the laboratory's spelling.", required=True)
STATUS = Column("status", "text", "What kind of result it is.", required=True, choices=STATUSES)
UNIT = Column("unit", "text", "The unit of the value and its limits.")
RANGE = (
    Column("reporting_limit", "number", "The lowest standard, carried through the sample's amounts."),
    Column("detection_limit", "number", "The method's `mdl` times the dilution."),
    Column("range_top", "number", "The top standard, carried through the sample's amounts."),
)
UNCORRECTED = Column("uncorrected_value", "number", "The value before any correction for an interference.")
CONFIDENCE = Column("confidence_half_width", "number", "Half the 95 % interval that the calibration alone gives.")

AMOUNTS = Table(
    "amounts",
    "injection of a sample, and analyte or surrogate",
    ("injection", "analyte"),
    (
        BATCH,
        INJECTION,
        SAMPLE_ID,
        ANALYTE,
        COLUMN,
        Column("section", "text", "The section of a sorbent tube."),
        Column("dilution", "number", "The injection's dilution.", required=True),
        Column("concentration", "number", "What the curve gives for the injected solution.", "standards' unit"),
        Column("value", "number", "The concentration, carried through the sample's amounts. Kept under the `mdl`."),
        UNIT,
        STATUS,
        *RANGE,
        UNCORRECTED,
        CONFIDENCE,
        Column("interferent_error_pct", "number", "The largest error that the analyte causes in its interferent.", "%"),
        Column("used", "flag", "Whether the sample's result rests on this injection.", required=True),
        Column("steps", "text", "Each equation from the peak to the value, with its numbers, one to a line."),
    ),
)

CHECKS = Table(
    "checks",
    "judged number",
    ("check_id",),
    (
        BATCH,
        Column("check", "text", "The check's name.", required=True),
        Column("injection", "text", "The injection that was measured, if it is one."),
        Column("sample_id", "text", "The sample that was measured, if it is one."),
        Column("analyte", "text", "The analyte, peak or internal standard, if it is one."),
        Column("value", "number", "The measured number."),
        Column("low", "number", "The least that passes."),
        Column("high", "number", "The most that passes."),
        Column("passed", "flag", "The verdict. Empty where the check was not judged."),
        Column("strict", "flag", "Whether a value on the limit itself fails.", required=True),
        Column("unit", "text", "The unit of the value and its limits."),
        COLUMN,
        Column("detail", "text", "What was measured, where the other columns do not say."),
        Column("not_judged", "text", "Why there is no verdict: `no limit set`, or the input that is absent."),
        Column("letter", "text", "The letter that a failure sets. Empty for a warning.", choices=tuple(LETTERS)),
        Column("check_id", "count", "The row's number within the batch's version.", required=True),
    ),
)

RESULTS = Table(
    "results",
    "sample and analyte",
    ("sample_id", "analyte"),
    (
        BATCH,
        SAMPLE_ID,
        SITE,
        TYPE,
        ANALYTE,
        Column("value", "number", "The unrounded result. Empty for a non-detect. Kept when rejected: see `status`."),
        UNIT,
        Column("reported", "text", "The result as it is printed.", required=True),
        STATUS,
        Column("qualifiers", "text", "The letters, in alphabetical order, with commas between."),
        Column("limit_value", "number", "The limit value that applies at the site."),
        Column("exceeds_limit", "flag", "Whether the value is over it. Empty where that cannot be said."),
        Column("basis", "text", "What the unit refers to, such as dry matter."),
        *RANGE,
        UNCORRECTED,
        CONFIDENCE,
        Column("expanded_uncertainty", "number", "The method's expanded uncertainty (k = 2) at this value."),
        Column(
            "kind",
            "text",
            "A `part` is counted in its analyte, and a `sum` adds analytes: do not add them again.",
            required=True,
            choices=("analyte", "part", "sum"),
        ),
        Column("cas", "text", "The CAS number, where it is known."),
        Column("method", "text", "The method's name."),
        Column("laboratory", "text", "The laboratory's name."),
        Column("injection", "text", "The injection that set the status."),
        Column("dilution", "number", "That injection's dilution."),
        Column("needs_review", "flag", "Whether a peak behind the result is doubtful."),
        PARENT,
        Column("sampling", "text", "How the sample was taken."),
        *TIMES,
        *SHEET_AMOUNTS,
        DEPTH,
    ),
    carries_extras=True,
)

CAUSES = Table(
    "causes",
    "letter on a result, and one cause of it",
    ("sample_id", "analyte", "letter", "check_id", "cause"),
    (
        BATCH,
        SAMPLE_ID,
        ANALYTE,
        Column("letter", "text", "The letter.", required=True, choices=tuple(LETTERS)),
        Column("check_id", "count", "The row of `checks` that failed. Empty where the letter only shows the status."),
        Column("cause", "text", "The cause, in words.", required=True),
    ),
)

NOTES = Table(
    "notes",
    "message about the batch",
    ("kind", "message"),
    (
        BATCH,
        Column(
            "kind",
            "text",
            "An `error` is a file that could not be read.",
            required=True,
            choices=("error", "warning", "not_measured"),
        ),
        Column("message", "text", "The message. For `not_measured`, the compound's name.", required=True),
    ),
)
