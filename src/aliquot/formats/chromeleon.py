"""The text export of one channel from Thermo Chromeleon 6 and 7."""

import re
from pathlib import Path

from aliquot.formats import text
from aliquot.formats.dates import written_time
from aliquot.formats.errors import FormatError, check_point_count, cut_off
from aliquot.formats.run import RawRun, ended_early, make_trace
from aliquot.formats.time_units import seconds_per

_HEADING = re.compile(r'^\s*"?(raw|chromatogram) data( information)?:"?[\s,;]*$', re.IGNORECASE)
_TABLE_HEAD = re.compile(r'\s*"?Time ?[(\[]\w+[)\]]"? *([\t;,]) *"?(Step|Value)', re.IGNORECASE)
_UNIT = re.compile(r"[(\[](.*)[)\]]")


def recognises(path: Path, head: bytes) -> bool:
    return any(map(_HEADING.match, text.split_lines(head)[:200]))


def read(path: Path) -> RawRun:
    lines = text.read_lines(path)
    at, table_head = next(
        ((at, found) for at, line in enumerate(lines[:500]) if (found := _TABLE_HEAD.match(line))), (0, None)
    )
    if table_head is None:
        raise cut_off("it has no table of times and values under its header")
    separator = table_head[1]
    headings = [heading for heading in text.cells(lines[at], separator) if heading]
    described = {row[0]: row[1] for line in lines[:at] if len(row := text.cells(line, separator)) > 1 and row[1]}
    fields = {name.casefold().rstrip(":"): value for name, value in described.items()}
    if (scale := seconds_per(headings[0])) is None or not headings[-1].lower().startswith("value"):
        raise FormatError(f"its columns, {', '.join(headings)}, are not a time and a value", row=at + 1)

    warnings = text.check_last_line(lines, separator, at + 1)
    numbers = text.read_numbers(lines, range(at + 1, len(lines)), separator, (0, len(headings) - 1), len(headings))
    channel = ", ".join(filter(None, (fields.get("channel", "signal"), fields.get("signal info"))))
    if "data points" in fields:
        check_point_count(len(numbers), text.header_count(fields["data points"], "number of points"), channel)
    unit = found[1] if (found := _UNIT.search(headings[-1])) else fields.get("signal unit", "")
    trace = make_trace(channel, scale * text.unrounded(numbers[:, 0]), numbers[:, 1], unit)

    end = next((value for name, value in fields.items() if name.startswith("time max")), "0")
    warnings += ended_early(trace, 60 * text.header_number(end, "end time"))
    if fields.get("status", "").casefold() in ("interrupted", "running", "aborted"):
        warnings += (f"its injection has the status {fields['status']}",)
    when = " ".join(fields.get(name, "") for name in ("injection date", "injection time", "inject time"))
    sample = next((fields[name] for name in ("injection", "sample name", "sample", "name") if name in fields), "")
    return RawRun("Chromeleon text", (trace,), (), written_time(when), sample, described, warnings)
