"""The results: analytes down the page, and as many samples across it as fit."""

import math
from collections.abc import Iterator

import pandas as pd

from aliquot.reports.pdf import wording
from aliquot.reports.pdf.blocks import Block, Cell, cell, facts, heading, note, paragraph, table
from aliquot.reports.pdf.scope import Row, Scope, grouped
from aliquot.schema.inputs import FIELD_TYPES
from aliquot.schema.results import DETECTED, LETTERS

_PAGE_MM = 180
_CHARACTER_MM = 1.6
_PADDING_MM = 2.6
_OVER = "▲"
_LIMITS = {
    "MDL": "The method detection limit, times the dilution.",
    "RL": "The reporting limit: the lowest standard, carried through the sample's amounts.",
    "Limit": "The limit value.",
}
_UNCERTAINTY = "± U"
_TERMS = _LIMITS | {_UNCERTAINTY: "The expanded uncertainty (k = 2)."}

Texts = dict[str, dict[str, str]]  # one sample's: by analyte and column


def field_results(scope: Scope) -> list[Row]:
    return [row for row in scope.tables["results"] if row["type"] in FIELD_TYPES]


def result_section(scope: Scope) -> list[Block]:
    if not scope.tables["results"]:
        return [heading("Results"), paragraph("There are none: no peak of a sample was calibrated and quantified.")]
    results = field_results(scope)
    blocks = [heading("Results"), *result_tables(scope, results), _legend(scope)]
    if not results:
        blocks.insert(1, paragraph("The batch holds only controls. Their results are in the next section."))
    if any(pd.notna(row["limit_value"]) for row in results):
        blocks += _conformity(results)
    return blocks


def result_tables(scope: Scope, results: list[Row]) -> Iterator[Block]:
    """A limit that is the same for all samples is printed once, beside the analyte."""
    if not results:
        return
    samples = grouped(results, "sample_id")
    analytes = {name: rows[0] for name, rows in grouped(results, "analyte").items()}
    texts = {name: {row["analyte"]: _texts(row, scope) for row in rows} for name, rows in samples.items()}
    every = [each for sample in texts.values() for each in sample.values()]
    lengths = {title: max(len(each[title]) for each in every) for title in every[0]}
    shared = [title for title in _LIMITS if lengths[title] and _is_shared(title, texts)]
    own = [title for title in lengths if title not in shared and (lengths[title] or title == "")]
    widths = {title: max(length, len(title)) * _CHARACTER_MM + _PADDING_MM for title, length in lengths.items()}

    left = [min(max(16, *map(len, analytes)) * 1.45 + 5, 52), *(widths[title] + 1 for title in shared)]
    own_mm = sum(widths[title] for title in own)
    across = max(1, int((_PAGE_MM - sum(left)) // max(own_mm, min(max(map(len, samples)) * 1.6, 36), 24)))
    across = math.ceil(len(samples) / math.ceil(len(samples) / across))  # no table with one sample left over
    stretch = min((_PAGE_MM - sum(left)) / across / own_mm, 2)
    for start in range(0, len(samples), across):
        names = list(samples)[start : start + across]
        shares = [*left, *[widths[title] * stretch for title in own] * len(names)]
        rows = [
            [
                _label(first),
                *(_shared_text(title, analyte, texts) for title in shared),
                *(each for name in names for each in _cells(texts[name].get(analyte), own)),
                "",
            ]
            for analyte, first in analytes.items()
        ]
        over = [""] * len(left) + [cell(name, span=len(own), below=_subtitle(samples[name][0])) for name in names]
        head = [_unit(results), *shared, *own * len(names), ""]
        align = "l" + "".join("l" if title == "" else "r" for title in head[1:])
        yield table(head, rows, align, [*shares, max(_PAGE_MM - sum(shares), 0.01)], [*over, ""])


def _texts(row: Row, scope: Scope) -> dict[str, str]:
    letters = row["qualifiers"].replace(" ", "")
    return {
        "Result": row["reported"],
        "": f"{letters}{_OVER}" if row["exceeds_limit"] else letters,
        _UNCERTAINTY: _uncertainty(row),
        "MDL": wording.given(row["detection_limit"]),
        "RL": wording.rounded(row["reporting_limit"], scope.method.figures),
        "Limit": wording.given(row["limit_value"]),
    }


def _uncertainty(row: Row) -> str:
    """Only beside a printed number."""
    is_number = row["status"] in DETECTED and row["status"] != "above_range"
    return wording.rounded(row["expanded_uncertainty"], 2) if is_number else ""


def _is_shared(title: str, texts: dict[str, Texts]) -> bool:
    pairs = {(analyte, each[title]) for sample in texts.values() for analyte, each in sample.items()}
    return len(pairs) == len({analyte for analyte, _ in pairs})


def _shared_text(title: str, analyte: str, texts: dict[str, Texts]) -> Cell:
    return cell(next(sample[analyte][title] for sample in texts.values() if analyte in sample), "muted")


def _cells(texts: dict[str, str] | None, titles: list[str]) -> list[Cell]:
    if texts is None:
        return [""] * len(titles)
    marks = texts[""]
    if _OVER in marks or "R" in marks:
        result = [cell(texts["Result"], "alert"), cell(marks, "alert")]
    else:
        result = [texts["Result"] if "U" in marks else cell(texts["Result"], "strong"), marks]
    return result + [cell(texts[title], "muted") if texts[title] else "" for title in titles[2:]]


def _label(row: Row) -> Cell:
    if row["kind"] == "sum":
        return cell(f"{wording.name(row['analyte'])} (sum)", "strong")
    return f"of which {wording.name(row['analyte'])}" if row["kind"] == "part" else row["analyte"]


def _subtitle(row: Row) -> str:
    depth = wording.with_unit(wording.given(row["depth_cm"]), "cm")
    return wording.listed(["" if row["type"] == "sample" else wording.type_name(row["type"]), row["site"], depth])


def _unit(results: list[Row]) -> str:
    unit, basis = results[0]["unit"], results[0]["basis"]
    return f"Analyte, in {unit} {basis}".strip() if len(basis) < 16 else f"Analyte, in {unit}"


def _legend(scope: Scope) -> Block:
    results = scope.tables["results"]
    columns = {"MDL": "detection_limit", "RL": "reporting_limit", _UNCERTAINTY: "expanded_uncertainty"}
    terms = [title for title, column in columns.items() if any(pd.notna(row[column]) for row in results)]
    pairs = [*LETTERS.items(), *((title, _TERMS[title]) for title in terms)]
    pairs.append(("<  >", "Under the MDL, or the RL where there is none; over the top of the working range."))
    if any(pd.notna(row["limit_value"]) for row in results):
        pairs += [("Limit", _TERMS["Limit"]), (_OVER, "Over the limit value.")]
    return facts(pairs, "legend")


def _conformity(results: list[Row]) -> list[Block]:
    limited = [row for row in results if pd.notna(row["limit_value"])]
    over = _by_sample([row for row in limited if row["exceeds_limit"]])
    open_cases = _by_sample([row for row in limited if row["exceeds_limit"] is None])
    pairs = [("Over the limit value", over or "None."), ("Cannot be compared", open_cases)]
    rule = "The unrounded result is compared with the limit value, with no allowance for uncertainty."
    if open_cases:
        rule += " A rejected result cannot be compared, nor can a non-detect whose RL is over the limit value."
    return [facts(pairs), note(rule)]


def _by_sample(results: list[Row]) -> str:
    return " ".join(
        f"{wording.name(sample)}: {wording.listed(row['analyte'] for row in rows)}."
        for sample, rows in grouped(results, "sample_id").items()
    )
