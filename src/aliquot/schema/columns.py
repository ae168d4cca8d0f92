"""A column is declared once, as a key of a typed row. The Arrow schema, guards and data dictionary come from that."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import itemgetter
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Generic,
    Literal,
    Protocol,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from aliquot.basics.frames import once_per_frame, records

RowType = TypeVar("RowType", bound=Mapping[str, Any])
Kind = Literal["text", "number", "count", "flag", "time", "numbers"]

_ARROW_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "count": pa.int64(),
    "flag": pa.bool_(),
    "time": pa.timestamp("us", tz="UTC"),
    "numbers": pa.list_(pa.float64()),
}
_PANDAS_TYPES: dict[str, Any] = {
    "text": pd.StringDtype(na_value=np.nan),
    "number": np.dtype(float),
    "count": pd.Int64Dtype(),
    "flag": pd.BooleanDtype(),
    "time": pd.DatetimeTZDtype("us", "UTC"),
    "numbers": np.dtype(object),
}
_KINDS: dict[type, Kind] = {str: "text", float: "number", int: "count", bool: "flag", pd.Timestamp: "time"}
_NO_TEXT = pa.scalar(None, pa.string())
_EMPTY_TEXT = pa.scalar("")
_shared_records = once_per_frame(records)


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = False  # never empty
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class About:
    """What a typed row says of a key, beside its type."""

    meaning: str
    unit: str = ""
    required: bool = False


BatchColumn = Annotated[str, About("The batch's id: the name of its folder.", required=True)]
InjectionColumn = Annotated[str, About("The injection's id, as in the sample sheet.", required=True)]


def columns_of(row_type: type) -> tuple[Column, ...]:
    """The columns that a TypedDict declares, each as `Annotated[type, About(...)]`. Literals become the choices."""
    columns = []
    for name, hint in get_type_hints(row_type, include_extras=True).items():
        held, about = get_args(hint)
        types = get_args(held) if get_origin(held) in (Union, UnionType) else (held,)
        choices = tuple(word for each in types if get_origin(each) is Literal for word in get_args(each) if word)
        kind: Kind = "text" if choices else _KINDS.get(next(each for each in types if each is not NoneType), "numbers")
        columns.append(Column(name, kind, about.meaning, about.unit, about.required, choices))
    return tuple(columns)


class _Frame(Protocol):
    """pandas has no types, so naming its DataFrame beside typed rows would let any row through."""

    @property
    def iloc(self) -> Any: ...


@dataclass(frozen=True)
class Table(Generic[RowType]):
    """In a frame, absent text is "" and any other absent value is NaN, NA or NaT. In Parquet all are null."""

    name: str
    row: str  # what one row stands for
    key: tuple[str, ...]  # unique within a batch
    row_type: type[RowType]
    carries_extras: bool = False  # the sheet's own columns follow the declared ones, as text

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        return columns_of(self.row_type)

    def rows(self, frame: pd.DataFrame) -> list[RowType]:
        return cast(list[RowType], records(frame))

    def shared_rows(self, frame: pd.DataFrame) -> Sequence[RowType]:
        """The rows of a stage's table. Every caller gets the same ones, and must leave them as they are."""
        return cast(Sequence[RowType], _shared_records(frame))

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def frame(self, rows: _Frame | Iterable[RowType] = (), **constants: Any) -> pd.DataFrame:
        """The rows with every declared column, in order and of its type. `constants` fill whole columns."""
        given = rows if isinstance(rows, pd.DataFrame) else list(cast(Iterable[RowType], rows))
        columns = (dict(given.items()) if isinstance(given, pd.DataFrame) else _by_column(given)) | constants
        return self.from_columns(columns, len(given))

    def from_columns(self, columns: Mapping[str, Any], length: int) -> pd.DataFrame:
        """The same from whole columns, or one value for all of a column's rows."""
        typed = {name: _typed(columns.get(name), kind, length) for name, kind in self._kinds(columns).items()}
        return pd.DataFrame(typed, index=pd.RangeIndex(length), copy=False)

    def arrow_schema(self, present: Iterable[str] = ()) -> pa.Schema:
        """The declared columns, and then the extra ones among `present`."""
        return pa.schema([(name, _ARROW_TYPES[kind]) for name, kind in self._kinds(present).items()])

    def to_arrow(self, frame: pd.DataFrame) -> pa.Table:
        schema = self.arrow_schema(frame.columns)
        return pa.Table.from_arrays([_in_arrow(frame[field.name], field.type) for field in schema], schema=schema)

    def _kinds(self, present: Iterable[str]) -> dict[str, Kind]:
        kinds = {column.name: column.kind for column in self.columns}
        extras = [name for name in present if name not in kinds]
        if extras and not self.carries_extras:
            raise KeyError(f"the table {self.name} has no columns {extras}")
        return kinds | dict.fromkeys(extras, "text")


def _by_column(rows: list[RowType]) -> dict[str, Any]:
    if len(names := list(rows[0] if rows else ())) > 1 and set(map(len, rows)) == {len(names)}:
        with suppress(KeyError):  # rows that all have the same keys are turned in one go
            return dict(zip(names, map(list, zip(*map(itemgetter(*names), rows), strict=True)), strict=True))
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(chain.from_iterable(rows))}


def _in_arrow(column: pd.Series, arrow_type: pa.DataType) -> pa.Array:
    if pa.types.is_list(arrow_type) and len(column) and all(isinstance(each, np.ndarray) for each in column.to_numpy()):
        arrays = column.tolist()
        offsets = pa.array(np.cumsum([0, *map(len, arrays)]), pa.int32())
        numbers = np.concatenate(arrays, dtype=float)
        return pa.ListArray.from_arrays(offsets, pa.array(numbers, from_pandas=bool(np.isnan(numbers).any())))
    values = pa.array(column, arrow_type, from_pandas=True)
    if arrow_type != pa.string():
        return values
    texts = values.cast(arrow_type)
    return pc.if_else(pc.equal(texts, _EMPTY_TEXT), _NO_TEXT, texts)


def _typed(values: Any, kind: Kind, length: int) -> Any:
    """An array of the kind's type, from a series, a sequence, one value for all rows, or None."""
    dtype = _PANDAS_TYPES[kind]
    if pd.api.types.is_scalar(values):
        if kind == "text" and isinstance(values, str | NoneType):
            return pd.arrays.ArrowStringArray(
                pa.repeat(pa.scalar(values or "", pa.large_string()), length), dtype=dtype
            )
        if kind == "number" and values is None:
            return np.full(length, np.nan)
        return pd.array([values], dtype=dtype).take(np.zeros(length, dtype=np.intp))
    if isinstance(values, list | np.ndarray):
        with suppress(TypeError, ValueError):  # values of mixed types go the slow way
            if kind == "number":
                return np.array(values, dtype=dtype)
            if kind == "text":
                texts = pa.array(values, pa.large_string(), from_pandas=True)
                return pd.arrays.ArrowStringArray(texts.fill_null("") if texts.null_count else texts, dtype=dtype)
    series = values if isinstance(values, pd.Series) else pd.Series(values)
    if series.dtype != dtype:
        series = (pd.to_datetime(series, utc=True) if kind == "time" else series).astype(dtype)
    return (series.fillna("") if kind == "text" and series.hasnans else series).array.copy()
