"""A frame's rows as dictionaries."""

import weakref
from collections.abc import Callable
from functools import wraps
from itertools import repeat
from typing import Any, TypeVar

import pandas as pd

Row = dict[str, Any]
Made = TypeVar("Made")


def records(frame: pd.DataFrame) -> list[Row]:
    """As `to_dict("records")`, with None for NA. It goes by columns, which is several times as fast."""
    if not len(frame):
        return []
    columns = [_values(column) for _, column in frame.items()]
    return list(map(dict, map(zip, repeat(frame.columns.tolist()), zip(*columns, strict=True))))


def once_per_frame(work: Callable[[pd.DataFrame], Made]) -> Callable[[pd.DataFrame], Made]:
    """Keeps what was made of a frame for as long as that lives. For a stage's tables, which nobody changes.

    Several stages arrange the same table in the same way, and a review takes them through it again and again.
    """
    made: dict[int, Made] = {}

    @wraps(work)
    def kept(frame: pd.DataFrame) -> Made:
        if id(frame) not in made:
            made[id(frame)] = work(frame)
            weakref.finalize(frame, made.pop, id(frame), None)
        return made[id(frame)]

    return kept


def _values(column: pd.Series) -> list[Any]:
    if isinstance(column.dtype, pd.StringDtype):
        return column.to_numpy(object).tolist()
    if getattr(column.dtype, "na_value", None) is pd.NA:
        return column.to_numpy(object, na_value=None).tolist()
    return column.tolist()
