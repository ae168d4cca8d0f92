"""The ASCII export of Waters Empower (`.arw`): chosen fields, then minutes and values."""

from pathlib import Path

from aliquot.formats import text
from aliquot.formats.dates import written_time
from aliquot.formats.errors import cut_off
from aliquot.formats.run import RawRun, make_trace

_FIELDS = {"samplename", "sample set name", "date acquired", "channel description", "instrument method name"}
_SEPARATORS = "\t;,"


def recognises(path: Path, head: bytes) -> bool:
    """The user chooses which fields are exported, so any quoted ones will do under Empower's extension."""
    lines = text.split_lines(head)
    if not (table := _find_table(lines)):
        return False
    separator, first = table
    names = {cell.casefold() for line in lines[:first] for cell in text.cells(line, separator)}
    return not names.isdisjoint(_FIELDS) or (path.suffix.casefold() == ".arw" and lines[0].startswith('"'))


def _find_table(lines: list[str]) -> tuple[str, int] | None:
    """The separator, and the first of several lines that hold only numbers."""
    for separator in _SEPARATORS:
        rows = [(at, text.cells(line, separator)) for at, line in enumerate(lines[:120]) if not text.is_blank(line)]
        numeric = [sum(map(bool, row)) > 1 and all(map(text.is_number, filter(None, row))) for _, row in rows]
        for place in range(len(rows) - 2):
            if all(numeric[place : place + 3]):
                return separator, rows[place][0]
    return None


def read(path: Path) -> RawRun:
    lines = text.read_lines(path)
    if not (table := _find_table(lines)):
        raise cut_off("it has no table of times and values")
    separator, first = table
    header = [text.cells(line, separator) for line in lines[:first] if not text.is_blank(line)]
    # A diode array's export names its columns in a row of wavelengths, over a row that says Time.
    wavelengths = next((row[1:] for row in header if row[0] == "Wavelength" and header[-1][0] == "Time"), [])
    metadata = _fields(header[:-2] if wavelengths else header)
    fields = {name.casefold(): value for name, value in metadata.items()}
    channels = [f"{nm} nm" for nm in wavelengths if nm] or [fields.get("channel") or "signal"]
    warnings = text.check_last_line(lines, separator, first)
    width = len(channels) + 1
    numbers = text.read_numbers(lines, range(first, len(lines)), separator, range(width), width)
    time_s, unit = 60 * text.unrounded(numbers[:, 0]), fields.get("det. units", "")
    return RawRun(
        "Empower .arw",
        tuple(make_trace(name, time_s, numbers[:, column], unit) for column, name in enumerate(channels, 1)),
        injected_at=written_time(fields.get("date acquired", "")),
        sample_name=fields.get("samplename", ""),
        metadata=metadata,
        warnings=warnings,
    )


def _fields(header: list[list[str]]) -> dict[str, str]:
    """Either a row of names over a row of values, or a name and its value on each row."""
    if len(header) > 1 and any(cell.casefold() in _FIELDS | {"channel"} for cell in header[-2][1:]):
        return dict(zip(header[-2], header[-1], strict=False))
    if len(header) == 2 and (len(header[0]) != 2 or header[1][0].casefold() not in _FIELDS | {"channel"}):
        return dict(zip(*header, strict=False))
    return {row[0]: row[1] for row in header if len(row) > 1}
