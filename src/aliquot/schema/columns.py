"""A column is declared once. The Arrow schema, the guards and the data dictionary are made from that."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

Kind = Literal["text", "number", "count", "flag", "time", "numbers"]

_ARROW_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "count": pa.int64(),
    "flag": pa.bool_(),
    "time": pa.timestamp("us", tz="UTC"),
    "numbers": pa.list_(pa.float64()),
}
_PANDAS_TYPES = {
    "text": "str",
    "number": "float64",
    "count": "Int64",
    "flag": "boolean",
    "time": "datetime64[us, UTC]",
    "numbers": "object",
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = False  # never empty
    choices: tuple[str, ...] = ()


BATCH = Column("batch", "text", "The batch's id: the name of its folder.", required=True)
INJECTION = Column("injection", "text", "The injection's id, as in the sample sheet.", required=True)


@dataclass(frozen=True)
class Table:
    """In a frame, absent text is "" and any other absent value is NaN, NA or NaT. In Parquet all are null."""

    name: str
    row: str  # what one row stands for
    key: tuple[str, ...]  # unique within a batch
    columns: tuple[Column, ...]
    carries_extras: bool = False  # the sheet's own columns follow the declared ones, as text

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def frame(self, rows: pd.DataFrame | Iterable[Mapping[str, Any]] = (), **constants: Any) -> pd.DataFrame:
        """The rows with every declared column, in order and of its type. `constants` fill whole columns."""
        given = rows.reset_index(drop=True) if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows))
        columns = dict(given.items()) | constants
        kinds = self._kinds(columns)
        typed = {name: _typed(columns.get(name), kind, len(given)) for name, kind in kinds.items()}
        return pd.DataFrame(typed, index=given.index, copy=False)

    def arrow_schema(self, present: Iterable[str] = ()) -> pa.Schema:
        """The declared columns, and then the extra ones among `present`."""
        return pa.schema([(name, _ARROW_TYPES[kind]) for name, kind in self._kinds(present).items()])

    def to_arrow(self, frame: pd.DataFrame) -> pa.Table:
        schema = self.arrow_schema(frame.columns)
        texts = {field.name: frame[field.name].replace("", None) for field in schema if field.type == pa.string()}
        table = pa.Table.from_pandas(frame.assign(**texts), schema=schema, preserve_index=False)
        return table.replace_schema_metadata(None)

    def _kinds(self, present: Iterable[str]) -> dict[str, Kind]:
        kinds = {column.name: column.kind for column in self.columns}
        extras = [name for name in present if name not in kinds]
        if extras and not self.carries_extras:
            raise KeyError(f"the table {self.name} has no columns {extras}")
        return kinds | dict.fromkeys(extras, "text")


def _typed(values: Any, kind: Kind, length: int) -> Any:
    """An array of the kind's type, from a series, a sequence, one value for all rows, or None."""
    dtype = _PANDAS_TYPES[kind]
    if pd.api.types.is_scalar(values):
        return pd.array([values if values is not None or kind != "text" else ""] * length, dtype=dtype)
    series = values if isinstance(values, pd.Series) else pd.Series(values)
    if series.dtype != dtype:
        series = (pd.to_datetime(series, utc=True) if kind == "time" else series).astype(dtype)
    return (series.fillna("") if kind == "text" and series.hasnans else series).array.copy()
