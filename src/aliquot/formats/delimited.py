"""Plain columns of time and signal (`.csv`, `.xy`, `.txt`), with or without a header."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aliquot.formats import limits, text
from aliquot.formats.errors import FormatError, damaged
from aliquot.formats.run import RawRun, make_trace
from aliquot.formats.time_units import seconds_per
from aliquot.traces import Floats, Trace

_SEPARATORS = ("\t", ";", ",", "|", text.SPACES)
_TIME_NAME = re.compile(r"(?<![a-z])(rt|ret|retention|time|zeit|tijd|temps|tiempo)|(time|zeit|tijd)(?![a-z])")
_SHORT_TIME_NAME = re.compile(r"(t|tr|x|min|minutes|s|sec|seconds)(?![a-z])")
_COUNTER = re.compile(r"|index|point|no|nr|row|scan|scan number|step.*|unnamed: \d+")
# Sample sheets, standards and peak tables have times and numbers too.
_OF_OTHER_TABLES = re.compile(
    r"(?<![a-z])(area|peak|height|analyte|compound|concentration|conc|level|type|file|dilution)(?![a-z])|^m/?z$"
)
_WITH_UNIT = re.compile(r"(.*?) *[(\[]([^()\[\]]*)[)\]]")
_ION = re.compile(r"(?<![a-z])m/?z[ _=]?(\d+(?:\.\d+)?)$", re.IGNORECASE)
_NAME_THE_UNIT = "Name the time column time_min or time_s, in a first row."
_LINES_SEARCHED, _FEWEST_ROWS, _FEWEST_ROWS_WITHOUT_HEADER = 150, 2, 5


@dataclass(frozen=True)
class _Layout:
    separator: str
    first: int  # the index of the first line of numbers
    names: list[str]
    signals: dict[int, int]  # each signal's column, and the column of its times


def recognises(path: Path, head: bytes) -> bool:
    return _find_layout(text.split_lines(head)) is not None


def read(path: Path) -> RawRun:
    lines = text.read_lines(path)
    if (layout := _find_layout(lines)) is None:
        raise damaged("it has no columns of time and signal")
    limits.CHANNELS.check(len(layout.signals))
    end = _end_of_table(lines, layout)
    if end == len(lines):
        warnings = list(text.check_last_line(lines, layout.separator, layout.first))
    else:
        warnings = [f"the text from row {end + 1} on is not part of the table"]
    columns = sorted({*layout.signals, *layout.signals.values()})
    numbers = text.read_numbers(lines, range(layout.first, end), layout.separator, columns, len(layout.names))
    by_column = dict(zip(columns, numbers.T, strict=True))
    traces = [
        _trace(layout.names[signal], layout.names[time], by_column[time], by_column[signal], warnings)
        for signal, time in layout.signals.items()
        if len(layout.signals) == 1 or not np.isnan(by_column[signal]).all()
    ]
    return RawRun("time and signal text", tuple(traces), warnings=tuple(dict.fromkeys(warnings)))


def _find_layout(lines: list[str]) -> _Layout | None:
    filled = [(at, line) for at, line in enumerate(lines[:_LINES_SEARCHED]) if not text.is_blank(line)]
    for separator in _SEPARATORS:
        rows = [(at, text.cells(line, separator)) for at, line in filled]
        if layout := _under_header(rows, separator) or _without_header(rows, separator):
            return layout
    return None


def _under_header(rows: list[tuple[int, list[str]]], separator: str) -> _Layout | None:
    for place, (_, names) in enumerate(rows[:-_FEWEST_ROWS]):
        if len(names) < 2 or text.is_number(names[0]):
            continue
        if separator == text.SPACES:
            names = re.findall(r"[^\s#]\S*(?: [(\[]\S*)?", " ".join(names))
        body = rows[place + 1 :]
        if len(body[0][1]) == len(names) and any(map(seconds_per, body[0][1])):  # a row of units
            names = [
                f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in zip(names, body[0][1], strict=True)
            ]
            body = body[1:]
        keys = [name.casefold().lstrip("# ") for name in names]
        times = [column for column, key in enumerate(keys) if _TIME_NAME.search(key.partition("(")[0])]
        times = times or [column for column, key in enumerate(keys) if _SHORT_TIME_NAME.match(key)][:1]
        if not times or not _rises([row for _, row in body[:_FEWEST_ROWS]], times[0]):
            continue
        if any(map(_OF_OTHER_TABLES.search, keys)):
            return None
        signals = {
            column: max((time for time in times if time < column), default=times[0])
            for column, key in enumerate(keys)
            if column not in times and not _COUNTER.fullmatch(key) and not _holds_words(body[0][1], column)
        }
        return _Layout(separator, body[0][0], names, signals) if signals else None
    return None


def _holds_number(row: list[str], column: int) -> bool:
    return column < len(row) and text.is_number(row[column])


def _rises(rows: list[list[str]], column: int) -> bool:
    """Whether a column holds numbers that never fall. Rounded times may repeat."""
    if not all(_holds_number(row, column) for row in rows):
        return False
    times = [text.header_number(row[column], "time") for row in rows]
    return times == sorted(times)


def _holds_words(row: list[str], column: int) -> bool:
    return column < len(row) and not text.is_number(row[column]) and not text.is_missing(row[column])


def _without_header(rows: list[tuple[int, list[str]]], separator: str) -> _Layout | None:
    """Only numbers, with a first column that rises, under nothing that could be the header of something else."""
    filled = [[cell for cell in row if cell] for _, row in rows]
    numeric = [len(row) > 1 and all(map(text.is_number, row)) for row in filled]
    enough = _FEWEST_ROWS_WITHOUT_HEADER
    place = next((place for place in range(len(rows)) if sum(numeric[place : place + enough]) == enough), None)
    if place is None:
        return None
    width = len(filled[place])
    if place and (len(filled[place - 1]) >= width or text.is_number(rows[place - 1][1][0])):
        is_comment = filled[place - 1][0].startswith(("#", "%")) or (
            separator == text.SPACES and len(filled[place - 1]) > width
        )
        if not is_comment:
            return None
    if not _rises(filled[place : place + enough], 0) or filled[place][0] == filled[place + enough - 1][0]:
        return None
    names = ["time", "signal"] if width == 2 else ["time", *(f"column {n}" for n in range(2, width + 1))]
    return _Layout(separator, rows[place][0], names, dict.fromkeys(range(1, width), 0))


def _end_of_table(lines: list[str], layout: _Layout) -> int:
    """The table ends before a few closing lines that start with a word."""
    end = len(lines)
    for at in range(len(lines) - 1, max(layout.first, len(lines) - 20), -1):
        if not text.is_blank(lines[at]):
            row = text.cells(lines[at], layout.separator)
            if not re.match(r"[^\W\d]|#", row[0]) or _holds_number(row, min(layout.signals.values())):
                break
            end = at
    return end


def _trace(name: str, time_name: str, times: Floats, signal: Floats, warnings: list[str]) -> Trace:
    channel, unit = found.groups() if (found := _WITH_UNIT.fullmatch(name)) else (name, "")
    if _ION.search(unit):
        channel, unit = name, ""
    ion = _ION.search(channel)
    given = np.flatnonzero(~np.isnan(signal))
    if given.size and not ion and (gaps := given[-1] - given[0] + 1 - given.size):
        warnings.append(f"{name} has no value in {gaps:,} of its rows")
    times = text.unrounded(times[given])
    time_s = times * _time_scale(time_name, times, warnings)
    return make_trace(channel or name, time_s, signal[given], unit, float(ion[1]) if ion else None)


def _time_scale(name: str, times: Floats, warnings: list[str]) -> float:
    """Seconds for each unit. With no unit stated, only one may make a likely run of these numbers."""
    if scale := seconds_per(name):
        return scale
    if _WITH_UNIT.fullmatch(name):
        raise FormatError(f"the unit of its column {name!r} is unknown", _NAME_THE_UNIT)
    end, step = (times[-1], (times[-1] - times[0]) / (times.size - 1)) if times.size > 1 else (0, 0)
    if not end > 60 or (end <= 300 and step < 0.02):
        scale, unit = 60.0, "minutes"
    elif 240 <= end <= 18_000 and 0.02 <= step <= 5:
        scale, unit = 1.0, "seconds"
    else:
        raise FormatError(f"nothing shows the unit of its times, which end at {end:g}", _NAME_THE_UNIT)
    warnings.append(f"it states no unit of time, so its times, which end at {end:g}, were read as {unit}")
    return scale
