"""Suites that guard each stage's table. A failure here is a fault in Aliquot, and stops the batch unpublished."""

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aliquot.expectations.runner import failing_rows, passes
from aliquot.schema import TABLES

# Beyond what the columns' declarations say: for each table, a column and the least that it may hold.
_POSITIVE = {"peaks": "area", "calibrations": "lowest", "amounts": "reporting_limit", "results": "value"}


class BrokenTableError(RuntimeError):
    """A stage gave a table that breaks its own declaration."""


def guard(name: str, frame: pd.DataFrame) -> None:
    table = TABLES[name]
    required = [column.name for column in table.columns if column.required]
    # Rules over several columns become one column each, since an expectation costs the same for any number of rows.
    facts = pd.DataFrame(
        {
            "key": pd.util.hash_pandas_object(frame[list(table.key)], index=False),
            "gaps": sum(_is_empty(frame[name]) for name in required),
        }
    )
    suite: dict[str, gxe.Expectation] = {
        f"one row for each {table.row}": gxe.ExpectColumnValuesToBeUnique(column="key"),
        f"{', '.join(required)} are filled in": gxe.ExpectColumnValuesToBeBetween(column="gaps", max_value=0),
    }
    for column in table.columns:
        if column.required and column.choices:
            facts[column.name] = frame[column.name]
            suite[f"`{column.name}` is known"] = gxe.ExpectColumnValuesToBeInSet(
                column=column.name, value_set=list(column.choices)
            )
    if number := _POSITIVE.get(name):
        facts[number] = frame[number]
        suite[f"`{number}` is over 0"] = gxe.ExpectColumnValuesToBeBetween(column=number, min_value=0, strict_min=True)

    if not passes(suite, facts):
        failures = failing_rows(name, suite, facts)
        examples = (f"{rule}: {frame.loc[rows[0], list(table.key)].to_dict()}" for rule, rows in failures.items())
        raise BrokenTableError(f"the table {name} breaks its rules: {'; '.join(examples)}")


def _is_empty(column: pd.Series) -> NDArray[np.bool_]:
    is_absent = column.isna().to_numpy()
    return is_absent | column.eq("").to_numpy() if pd.api.types.is_string_dtype(column.dtype) else is_absent
