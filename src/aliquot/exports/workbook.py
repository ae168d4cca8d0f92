"""The chemist's workbook: samples by analytes, with what is open, the limits and the quality control beside them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import IO, Any

import pandas as pd
import xlsxwriter

from aliquot.basics.frames import Row, records
from aliquot.errors import Fault, InputError
from aliquot.exports.selection import ExportSelection, local_clock
from aliquot.exports.spreadsheet import OPEN_STYLE, ROWS_IN_SHEET, write_text
from aliquot.method.checks import CATALOGUE
from aliquot.schema.inputs import FIELD_TYPES
from aliquot.schema.results import LETTERS, UNUSABLE

_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "head": {"bold": True, "bottom": 1, "bg_color": "#EEF3F7", "text_wrap": True, "valign": "bottom"},
    "absent": {"font_color": "#5A6572"},
    "open": OPEN_STYLE,
    "bad": {"font_color": "#A3200F", "bg_color": "#FCECE8"},
    "over": {"font_color": "#8A2F94", "bg_color": "#F6E9F8", "bold": True},
}
_WIDEST_CHARACTERS = 70
_BUTTON_INDENT = 2  # keeps a heading on the right clear of its filter's button
_SHEET_NAME_CHARACTERS = 31
_SIGNS = [
    (
        "?",
        "Open: the evidence is in doubt, and nobody has decided yet. The cell is text, so no formula counts it.",
        "open",
    ),
    ("▲", "Over the limit value.", "over"),
    ("<", "Not detected: the content is under this number.", "absent"),
    (">", "Over the working range: the content is over this number.", ""),
]


@dataclass(frozen=True)
class _Cell:
    value: str | float | datetime | None
    style: str = ""
    number_format: str = ""
    is_result: bool = False  # set to the right, whether it is a number or text


_Columns = list[tuple[str, Sequence[Any]]]  # headings may repeat. A cell is a _Cell or a plain value


def write_workbook(selection: ExportSelection, stream: IO[bytes]) -> None:
    results, checks = (_rows(selection, table) for table in ("results", "checks"))
    drafts = {
        batch: selection.store.approval(batch, manifest.version) is None
        for batch, manifest in selection.manifests.items()
    }
    with xlsxwriter.Workbook(stream, {"constant_memory": True, "nan_inf_to_errors": True, "use_zip64": True}) as book:
        sheets = _Book(book)
        field = [row for row in results if row["type"] in FIELD_TYPES]
        controls = [row for row in results if row["type"] not in FIELD_TYPES]
        for name, rows in _by_method("Results", field):
            sheets.add(name, _samples(rows, drafts) + _analytes(rows, _reported), fixed=2)
        sheets.add("Open results", _open([row for row in results if row["needs_review"]]))
        for name, rows in _by_method("Reporting limits", field):
            sheets.add(name, _samples(rows, drafts)[:2] + _analytes(rows, _limit), fixed=2)
        for name, rows in _by_method("Blanks and spikes", controls):
            sheets.add(name, _samples(rows, drafts) + _analytes(rows, _reported), fixed=2)
        sheets.add("Quality control", _checks(checks))
        signs = [*((letter, meaning, "") for letter, meaning in LETTERS.items()), *_SIGNS]
        sheets.add(
            "Key", [("Sign", [_Cell(sign, style) for sign, _, style in signs]), ("Meaning", [s[1] for s in signs])]
        )


def _rows(selection: ExportSelection, table: str) -> list[Row]:
    frame = selection.frame(table)
    for column in {"collected_at", "injected_at"} & set(frame):
        frame = frame.assign(**{column: local_clock(frame[column], frame["batch"].map(selection.time_zones))})
    return records(frame)


def _grouped(rows: Iterable[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def _by_method(title: str, results: list[Row]) -> list[tuple[str, list[Row]]]:
    """Methods share no analytes, so each has its own sheet."""
    groups = _grouped(results, "method")
    if len(groups) == 1:
        return [(title, results)]
    return [(f"{title} {number} {method}", rows) for number, ((method,), rows) in enumerate(groups.items(), start=1)]


def _samples(results: list[Row], drafts: Mapping[str, bool]) -> _Columns:
    firsts = [rows[0] for rows in _grouped(results, "batch", "sample_id").values()]
    has_kinds = any(row["type"] != "sample" for row in firsts)
    return [
        ("Sample", [row["sample_id"] for row in firsts]),
        ("Batch", [row["batch"] for row in firsts]),
        ("Approved", ["no" if drafts[row["batch"]] else "yes" for row in firsts]),
        ("Type", [row["type"].replace("_", " ") for row in firsts if has_kinds]),
        ("Site", [row["site"] for row in firsts]),
        ("Depth, cm", [row["depth_cm"] for row in firsts]),
        ("Collected", [row["collected_at"] for row in firsts]),
        ("Analysed", [row["injected_at"] for row in firsts]),
    ]


def _analytes(results: list[Row], cells: Callable[[Row], tuple[_Cell, _Cell]]) -> _Columns:
    """For each analyte and unit, a column of results and one of their qualifiers."""
    samples = list(_grouped(results, "batch", "sample_id"))
    columns: _Columns = []
    for (analyte, unit, basis, kind), rows in _grouped(results, "analyte", "unit", "basis", "kind").items():
        own = {(row["batch"], row["sample_id"]): cells(row) for row in rows}
        values, marks = zip(*(own.get(sample, (None, None)) for sample in samples), strict=True)
        name = {"sum": f"{analyte} (sum)", "part": f"of which {analyte}"}.get(kind, analyte)
        columns += [(f"{name}\n{', '.join(filter(None, (unit, basis)))}", values), ("Qual.", marks)]
    return columns


def _reported(result: Row) -> tuple[_Cell, _Cell]:
    """Only a plain number that is not open is a number to the spreadsheet. It shows the reported figures."""
    text, is_open = result["reported"], bool(result["needs_review"])
    tones = {
        "bad": result["status"] in UNUSABLE,
        "open": is_open,
        "over": result["exceeds_limit"],
        "absent": result["status"] == "not_detected",
    }
    style = next((name for name, applies in tones.items() if applies), "")
    letters = [letter for letter in result["qualifiers"].split(",") if letter not in ("", "U")]  # `<` says U
    marks = _Cell(" ".join([*letters, *["▲"] * bool(result["exceeds_limit"])]), style)
    if is_open or result["status"] not in ("quantified", "trace") or text.startswith(("<", ">")):
        return _Cell(f"{text} ?" if is_open else text, style, is_result=True), marks
    decimals = len(text.partition(".")[2])
    return _Cell(float(text), style, f"0.{'0' * decimals}" if decimals else "0", is_result=True), marks


def _limit(result: Row) -> tuple[_Cell, _Cell]:
    return _Cell(_figures(result["reporting_limit"], 3), is_result=True), _Cell(None)


def _figures(value: float, figures: int = 4) -> float:
    return float(f"{value:.{figures}g}")


def _open(results: list[Row]) -> _Columns:
    return [
        ("Sample", [row["sample_id"] for row in results]),
        ("Batch", [row["batch"] for row in results]),
        ("Analyte", [row["analyte"] for row in results]),
        ("Result", [_reported(row)[0] for row in results]),
        ("At least", [_figures(row["lower_bound"]) for row in results]),
        ("At most", [_figures(row["upper_bound"]) for row in results]),
        ("Limit value", [row["limit_value"] for row in results]),
        ("Unit", [row["unit"] for row in results]),
        ("Why it is open", [row["review_reason"] for row in results]),
    ]


def _checks(checks: list[Row]) -> _Columns:
    """The failed ones first. One that is only yes or no, such as a file that was read, is listed only if it failed."""
    yes_or_no = {name for name, check in CATALOGUE.items() if check.failed_as}
    rows = [row for row in checks if not (row["passed"] and row["check"] in yes_or_no)]
    rows.sort(key=lambda row: [False, None, True].index(row["passed"]))

    def verdict(row: Row) -> _Cell:
        if row["passed"] is None:
            return _Cell(f"not judged: {row['not_judged']}", "absent")
        return _Cell("passed") if row["passed"] else _Cell("failed", "bad")

    def column(name: str) -> list[Any]:
        return [row[name] for row in rows]

    return [
        ("Check", [CATALOGUE[name].title if name in CATALOGUE else name for name in column("check")]),
        ("Verdict", list(map(verdict, rows))),
        ("Batch", column("batch")),
        ("Sample", column("sample_id")),
        ("Injection", column("injection")),
        ("Analyte", column("analyte")),
        ("Column", column("column")),
        ("Found", [_figures(value, 6) for value in column("value")]),
        ("Low limit", [_figures(value, 6) for value in column("low")]),
        ("High limit", [_figures(value, 6) for value in column("high")]),
        ("Unit", column("unit")),
        ("Qualifier set", [row["letter"] if row["passed"] is False else "" for row in rows]),
        ("Detail", column("detail")),
    ]


def _as_cell(content: Any) -> _Cell | None:
    cell = content if isinstance(content, _Cell) else _Cell(content)
    return None if pd.isna(cell.value) or cell.value == "" else cell


class _Book:
    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book = book
        self._formats: dict[tuple[str, str, bool], Any] = {}

    def add(self, name: str, columns: _Columns, fixed: int = 1) -> None:
        """A sheet without its empty columns, or none if all of them are."""
        typed = [(heading, list(map(_as_cell, cells))) for heading, cells in columns]
        if not (filled := [(heading, cells) for heading, cells in typed if any(cells)]):
            return
        if (length := len(filled[0][1])) > ROWS_IN_SHEET:
            raise InputError(Fault(name, "The rows do not fit on a sheet", "Choose some with --from, --to or --batch."))
        safe = "".join(" " if character in "[]:*?/\\'" else character for character in name)
        sheet = self._book.add_worksheet(safe[:_SHEET_NAME_CHARACTERS].strip())
        sheet.freeze_panes(1, fixed)
        sheet.autofilter(0, 0, length, len(filled) - 1)
        sheet.set_landscape()
        sheet.repeat_rows(0)
        sheet.repeat_columns(0)
        sheet.set_row(0, 15 * max(heading.count("\n") + 1 for heading, _ in filled) + 3)
        for place, (heading, cells) in enumerate(filled):
            sheet.set_column(place, place, _width(heading, cells))
            first = next(filter(None, cells))
            is_right = first.is_result or not isinstance(first.value, str)  # as its cells are
            write_text(sheet, 0, place, heading, self._format(_Cell(heading, "head", is_result=is_right)))
        for number, row in enumerate(zip(*(cells for _, cells in filled), strict=True), start=1):
            for place, cell in enumerate(row):
                if cell is not None:
                    self._write(sheet, number, place, cell)

    def _write(self, sheet: Any, row: int, column: int, cell: _Cell) -> None:
        if isinstance(cell.value, str):
            write_text(sheet, row, column, cell.value, self._format(cell))
        elif isinstance(cell.value, datetime):
            has_clock = cell.value.hour or cell.value.minute
            shown = _Cell(None, number_format="yyyy-mm-dd hh:mm" if has_clock else "yyyy-mm-dd")
            sheet.write_datetime(row, column, cell.value, self._format(shown))
        else:
            sheet.write_number(row, column, cell.value, self._format(cell))

    def _format(self, cell: _Cell) -> Any:
        key = cell.style, cell.number_format, cell.is_result
        if key not in self._formats:
            own: dict[str, Any] = {"num_format": cell.number_format or "General"}
            if cell.is_result:
                own |= {"align": "right", "indent": _BUTTON_INDENT * (cell.style == "head")}
            self._formats[key] = self._book.add_format(_STYLES[cell.style] | own)
        return self._formats[key]


def _width(heading: str, cells: Sequence[_Cell | None]) -> float:
    """The heading leaves room for its filter's button."""
    lengths = (16 if isinstance(cell.value, datetime) else len(str(cell.value)) for cell in cells[:500] if cell)
    longest = max([*lengths, *(len(line) + 3 for line in heading.splitlines())])
    return min(math.ceil(1.05 * longest) + 1, _WIDEST_CHARACTERS)
