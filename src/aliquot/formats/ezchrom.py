"""The `.asc` export of Shimadzu EZStart, CLASS-VP and EZChrom: a header, then each channel's values in turn."""

import re
from pathlib import Path

import numpy as np

from aliquot.formats import limits, text
from aliquot.formats.dates import written_time
from aliquot.formats.errors import check_point_count, damaged
from aliquot.formats.run import RawRun, make_trace

_POINTS = re.compile(r"^Total Data Points:([\t,;])", re.MULTILINE)
_FIELD = re.compile(r"([A-Za-z][^:]*):(.*)")


def recognises(path: Path, head: bytes) -> bool:
    return any(map(_POINTS.match, text.split_lines(head)[:50]))


def read(path: Path) -> RawRun:
    lines = text.read_lines(path)
    separator = next(found[1] for line in lines if (found := _POINTS.match(line)))
    header = [(at, found) for at, line in enumerate(lines[:50]) if (found := _FIELD.match(line))]
    fields = {found[1]: found[2].strip(f"{separator} ") for _, found in header}

    def by_channel(name: str, channels: int) -> list[str]:
        if len(values := text.cells(fields.get(name, ""), separator)) < channels:
            raise damaged(f"its header lacks a channel's {name}")
        return values[:channels]

    listed = filter(text.is_number, text.cells(fields["Total Data Points"], separator))
    counts = [text.header_count(cell, "number of points") for cell in listed]
    limits.CHANNELS.check(len(counts))
    rates = [text.header_number(cell, "sampling rate") for cell in by_channel("Sampling Rate", len(counts))]
    factors = [text.header_number(cell, "multiplier") for cell in by_channel("Y Axis Multiplier", len(counts))]
    units = by_channel("Y Axis Title", len(counts))
    first = header[-1][0] + 1
    warnings = text.check_last_line(lines, "\t", first)
    values = text.read_numbers(lines, range(first, len(lines)), "\t", (0,), 1)[:, 0]
    check_point_count(values.size, sum(counts), "its signal")

    traces = []
    for channel, signal in enumerate(np.split(values, np.cumsum(counts, dtype=int))[:-1]):
        if signal.size and not min(rates[channel], factors[channel]) > 0:
            raise damaged("its sampling rate or its multiplier is not above zero")
        if signal.size:
            time_s = np.arange(signal.size) / rates[channel]
            traces.append(make_trace(f"Channel {channel + 1}", time_s, signal * factors[channel], units[channel]))
    when = written_time(fields.get("Acquisition Date and Time", ""))
    metadata = {name: value.replace("\t", ", ") for name, value in fields.items()}
    return RawRun("EZChrom .asc", tuple(traces), (), when, fields.get("Sample ID", ""), metadata, warnings)
