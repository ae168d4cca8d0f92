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
        given = given.assign(**constants)
        kinds = self._kinds(given.columns)
        return pd.DataFrame({name: _typed(given, name, kind) for name, kind in kinds.items()}, index=given.index)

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


def _typed(given: pd.DataFrame, name: str, kind: Kind) -> pd.Series:
    if name not in given:
        return pd.Series("" if kind == "text" else None, index=given.index, dtype=_PANDAS_TYPES[kind])
    values = pd.to_datetime(given[name], utc=True) if kind == "time" else given[name]
    values = values.astype(_PANDAS_TYPES[kind])
    return values.fillna("") if kind == "text" else values
