"""CSV and Parquet: every value as it is stored."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

_ROWS_AT_ONCE = 20_000
_TRACES_AT_ONCE = 100


def write_parquet(pieces: Iterator[pa.Table], stream: IO[bytes]) -> None:
    first = next(pieces)
    with pq.ParquetWriter(stream, first.schema, compression="zstd") as writer:
        for piece in chain([first], pieces):
            writer.write_table(piece)


def write_csv(pieces: Iterator[pa.Table], stream: IO[bytes]) -> None:
    """UTF-8, with quotes only where they are needed, and each number in the fewest digits that give it back."""
    stream.writelines(csv_lines(pieces, lambda texts: texts, "\n"))


def csv_lines(pieces: Iterator[pa.Table], guard: Callable[[pa.Array], pa.Array], line_end: str) -> Iterator[bytes]:
    """The header and the rows, many lines at a time. `guard` is applied to all text, and never to a number.

    The lines are put together by Arrow's kernels: its own writer quotes every text, and pandas' is many times slower.
    """
    first = next(pieces)
    yield (",".join(_quoted(guard(pa.array(first.column_names))).to_pylist()) + line_end).encode("utf-8")
    step = _TRACES_AT_ONCE if any(map(pa.types.is_list, first.schema.types)) else _ROWS_AT_ONCE
    for piece in chain([first], pieces):
        for rows in piece.combine_chunks().to_batches(step):
            cells = [_cells(column, guard) for column in rows.columns]
            lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
            yield line_end.join([*lines.to_pylist(), ""]).encode("utf-8")


def _cells(column: pa.Array, guard: Callable[[pa.Array], pa.Array]) -> pa.Array:
    if column.null_count == len(column):
        return pa.nulls(len(column), pa.string())
    if pa.types.is_string(column.type):
        texts = column.dictionary_encode()
        return _quoted(guard(texts.dictionary)).take(texts.indices)
    if pa.types.is_timestamp(column.type):
        times = column.dictionary_encode()
        # Not Arrow's strftime, which needs a database of time zones that Windows lacks.
        clocks = times.dictionary.cast(pa.timestamp("us")).to_pylist()
        return pa.array([f"{clock.isoformat()}Z" for clock in clocks]).take(times.indices)
    if pa.types.is_list(column.type):
        numbers = column.flatten().cast(pa.string()).fill_null("null")
        offsets = pc.subtract(column.offsets, column.offsets[0])
        joined = pc.binary_join(pa.ListArray.from_arrays(offsets, numbers, mask=column.is_null()), ",")
        return pc.binary_join_element_wise('"[', joined, ']"', "")
    return column.cast(pa.string())


def _quoted(texts: pa.Array) -> pa.Array:
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, r'[",\r\n]'), quoted, texts)
