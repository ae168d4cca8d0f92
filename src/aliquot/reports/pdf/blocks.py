"""What a report is made of. The template knows these shapes, and nothing of chemistry."""

from collections.abc import Sequence
from typing import Any, Literal

Block = dict[str, Any]
Cell = str | dict[str, Any]
Style = Literal["plain", "strong", "muted", "alert", "band"]


def heading(text: str) -> Block:
    return {"kind": "heading", "text": text}


def subheading(text: str) -> Block:
    return {"kind": "subheading", "text": text}


def paragraph(text: str) -> Block:
    return {"kind": "paragraph", "text": text}


def note(text: str) -> Block:
    return {"kind": "note", "text": text}


def facts(pairs: Sequence[tuple[str, str]], kind: Literal["facts", "legend", "figures"] = "facts") -> Block:
    """Labels and their texts. A pair with no text is left out."""
    return {"kind": kind, "pairs": [pair for pair in pairs if pair[1]]}


def cell(text: str, style: Style = "plain", span: int = 1, below: str = "") -> Cell:
    """`below` is a smaller line under the text. A `band` runs across the table and heads the rows under it."""
    return {"text": text, "style": style, "span": span, "below": below}


def table(
    head: Sequence[Cell],
    rows: Sequence[Sequence[Cell]],
    align: str,
    widths: Sequence[float] = (),
    over: Sequence[Cell] = (),
) -> Block:
    """`align` has `l` or `r` for each column, and `over` is a row of cells that span groups of columns.

    The widths are shares of the page's. Without them, each column takes what its texts need.
    """
    widths = widths or _fitting_widths(head, rows)
    return {"kind": "table", "over": over, "head": head, "rows": rows, "align": align, "widths": widths}


def listing(columns: dict[str, Sequence[Cell]], numbers: Sequence[str] = ()) -> Block:
    """A table by its columns, without those that are empty. The columns in `numbers` are set to the right."""
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    align = "".join("r" if name in numbers else "l" for name in filled)
    return table(list(filled), list(zip(*filled.values(), strict=True)), align)


def _fitting_widths(head: Sequence[Cell], rows: Sequence[Sequence[Cell]]) -> list[float]:
    """Long texts wrap, so beyond a date's length they get only a part of the room that they ask for."""
    full_rows = [row for row in rows if len(row) == len(head)]
    widths = []
    for title, *cells in zip(head, *full_rows, strict=True):
        longest = max(len(text) for text in [*_text(title).split(), *map(_text, cells), ""])
        widths.append(3 + min(longest, 18) + 0.45 * min(max(longest - 18, 0), 70))
    return widths


def _text(content: Cell) -> str:
    return content if isinstance(content, str) else max(content["text"], content["below"], key=len)
