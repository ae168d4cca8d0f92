"""Suites that guard each stage's table. A failure here is a fault in Aliquot, and stops the batch unpublished."""

import great_expectations as gx
import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aliquot.expectations.runner import unexpected_rows, validating
from aliquot.schema import TABLES

# Beyond what the columns' declarations say: for each table, a column that is over 0 wherever it is filled in.
_POSITIVE = {"peaks": "area", "calibrations": "lowest", "amounts": "reporting_limit", "results": "value"}


class BrokenTableError(RuntimeError):
    """A stage gave a table that breaks its own declaration."""


def guard(name: str, frame: pd.DataFrame) -> None:
    """One expectation clears a sound table. The whole suite costs 20 times that, and runs only to say what is wrong."""
    if frame.empty:
        return
    with validating(pd.DataFrame({"faulty_row": np.flatnonzero(_faults_by_row(name, frame))})) as validate:
        if validate(gxe.ExpectTableRowCountToEqual(value=0)).success:
            return
    key, examples = list(TABLES[name].key), []
    with validating(as_stored(name, frame)) as validate:
        for expectation in _expectations(name):
            if rows := unexpected_rows(validate(expectation)):
                examples.append(f"{expectation.description}: {frame.iloc[rows[0]][key].to_dict()}")
    raise BrokenTableError(f"the table {name} breaks its rules: {'; '.join(examples)}")


def table_suite(name: str) -> gx.ExpectationSuite:
    """What a table's declaration promises, as a suite over its stored rows."""
    return gx.ExpectationSuite(f"table-{name}", expectations=_expectations(name), meta={"table": name})


def as_stored(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows as a reader of the Parquet file gets them, where absent text is null."""
    return TABLES[name].to_arrow(frame).to_pandas()


def _expectations(name: str) -> list[gxe.Expectation]:
    table = TABLES[name]
    suite: list[gxe.Expectation] = [
        gxe.ExpectCompoundColumnsToBeUnique(
            column_list=["batch", *table.key], description=f"A batch has one row for each {table.row}"
        )
    ]
    for column in table.columns:
        if column.required:
            suite.append(
                gxe.ExpectColumnValuesToNotBeNull(column=column.name, description=f"`{column.name}` is filled in")
            )
        if column.required and column.choices:
            suite.append(
                gxe.ExpectColumnValuesToBeInSet(
                    column=column.name, value_set=list(column.choices), description=f"`{column.name}` is known"
                )
            )
    if number := _POSITIVE.get(name):
        suite.append(
            gxe.ExpectColumnValuesToBeBetween(
                column=number, min_value=0, strict_min=True, description=f"`{number}` is over 0"
            )
        )
    return suite


def _faults_by_row(name: str, frame: pd.DataFrame) -> NDArray[np.int64]:
    """How many of `_expectations` each row breaks."""
    table = TABLES[name]
    faults = [frame.duplicated(list(table.key))]
    for column in table.columns:
        if column.required:
            values = frame[column.name]
            faults.append(~values.isin(column.choices) if column.choices else values.isna())
            if column.kind == "text":
                faults.append(values == "")
    if number := _POSITIVE.get(name):
        faults.append(frame[number] <= 0)
    return np.sum([each.to_numpy(bool) for each in faults], axis=0)
