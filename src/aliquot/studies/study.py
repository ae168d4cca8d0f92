"""What a study gives: tables, notes, lines for a method file, and a page."""

import io
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa
from rich import box
from rich.console import Console
from rich.table import Table
from upath import UPath

from aliquot.exports.plain import write_csv
from aliquot.exports.spreadsheet import write_spreadsheet_csv
from aliquot.paths import Location
from aliquot.quantitation.rounding import significant
from aliquot.reports.figures import Chart, Listing, Text, write_page

MOST_CHARTS = 200
MOST_ROWS_ON_A_PAGE = 2000
_TEXT_WIDTH = 110
_CAPTIONS = ("laboratory", "method", "basis", "unit")
_LOCATIONS = ("mean", "centre", "warning_low", "warning_high", "action_low", "action_high")


@dataclass(frozen=True, repr=False)
class Study:
    """`tables` are unrounded. A figure that cannot be computed is NA, and the row's `note` says why."""

    title: str
    source: str
    tables: dict[str, pd.DataFrame]
    draw: Callable[[], Iterable[Chart]]
    notes: Sequence[str] = ()
    method_lines: str = ""  # TOML, to paste into a method file
    details: Sequence[str] = ()  # the tables that are printed only when asked for by name

    def __repr__(self) -> str:
        return self.to_text()

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        return next(iter(self.tables.values()))

    def to_csv(self, table: str | None = None, *, for_spreadsheet: bool = False) -> str:
        """One table in full precision, as `aliquot export` writes `csv` or `spreadsheet-csv`."""
        frame = self.table if table is None else self.tables[table]
        content = io.BytesIO()
        write = write_spreadsheet_csv if for_spreadsheet else write_csv
        columns = {name: pa.array(frame[name], pa.string() if frame[name].dtype == "str" else None) for name in frame}
        write(iter([pa.table(columns)]), content)
        return content.getvalue().decode("utf-8")

    def to_text(self, table: str | None = None) -> str:
        """The study for a terminal: the named table or else the main ones, the notes, and the method lines."""
        names = [table] if table else [name for name in self.tables if name not in self.details]
        parts = [f"{self.title}\n{self.source}"]
        parts += [_as_text(*_for_reading(name, self.tables[name])) for name in names if len(self.tables[name])]
        parts += ["\n".join(map(_wrapped, self.notes)), self.method_lines]
        return "\n\n".join(part.rstrip() for part in parts if part) + "\n"

    def write_page(self, path: Location) -> UPath:
        """One self-contained HTML file, with every table and the plots."""
        blocks: list[Chart | Listing | Text] = self._listings(name for name in self.tables if name not in self.details)
        blocks += map(Text, self.notes)
        if self.method_lines:
            blocks.append(Text(self.method_lines, preformatted=True))
        for number, chart in enumerate(self.draw()):
            if number == MOST_CHARTS:
                blocks.append(Text(f"Only the first {MOST_CHARTS} plots are drawn. Select fewer rows to see the rest."))
                break
            blocks.append(chart)
        return write_page(path, self.title, blocks + self._listings(self.details), self.source)

    def _listings(self, names: Iterable[str]) -> list[Chart | Listing | Text]:
        blocks: list[Chart | Listing | Text] = []
        for name in names:
            if rows := len(self.tables[name]):
                title, cells, footnotes, _ = _for_reading(name, self.tables[name].head(MOST_ROWS_ON_A_PAGE))
                cut = f"The first {len(cells)} of {rows} rows. The CSV has them all." if rows > len(cells) else ""
                blocks += [Listing(title, list(cells), cells.to_numpy().tolist(), cut), *map(Text, footnotes)]
        return blocks


def _for_reading(name: str, table: pd.DataFrame) -> tuple[str, pd.DataFrame, list[str], set[str]]:
    """A title, rounded cells, numbered footnotes for the notes, and the columns that hold numbers."""
    cells = pd.DataFrame({column: [_shown(column, value) for value in table[column]] for column in table})
    cells = cells.loc[:, (cells != "").any()]
    constant = [column for column in _CAPTIONS if column in cells and cells[column].nunique() == 1]
    caption = ", ".join(cells[column].iloc[0] for column in constant)
    footnotes: dict[str, str] = {}
    if "note" in cells:
        cells["note"] = [
            " ".join(footnotes.setdefault(note, f"[{len(footnotes) + 1}]") for note in notes.split("; ") if note)
            for notes in cells["note"]
        ]
    return (
        name.capitalize() + (f" ({caption})" if caption else ""),
        cells.drop(columns=constant),
        [f"{mark} {note[0].upper()}{note[1:]}." for note, mark in footnotes.items()],
        set(table.select_dtypes("number")),
    )


def _shown(column: str, value: Any) -> str:
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if 0 < abs(value) < 1e-6 or (column == "p" and value < 1e-3):
        return f"{value:.1e}"
    return significant(value, 5 if column in _LOCATIONS else 4)


def _as_text(title: str, cells: pd.DataFrame, footnotes: list[str], numeric: set[str]) -> str:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in cells:
        table.add_column(column, justify="right" if column in numeric else "left")
    for row in cells.itertuples(index=False):
        table.add_row(*row)
    text = io.StringIO()
    # Wide enough that no number is ever cut short.
    Console(file=text, width=10_000, markup=False, emoji=False, highlight=False, color_system=None).print(table)
    return "\n".join([title, *(line.rstrip() for line in text.getvalue().splitlines()), *map(_wrapped, footnotes)])


def _wrapped(paragraph: str) -> str:
    return textwrap.fill(paragraph, _TEXT_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
