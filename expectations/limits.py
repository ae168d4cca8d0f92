"""The suite that judges each measured number against its limits. Every verdict in `checks` comes from here."""

import math

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd

from aliquot.expectations.runner import failing_rows

# A recovery of 120.00000000000001 % is on its limit, not over it.
_SIGNIFICANT_FIGURES = 12


def limit_suite() -> dict[str, gxe.Expectation]:
    """Each row brings its own limits. They are never empty, so that an empty value is compared too, and fails."""
    return {
        name: gxe.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=larger, column_B=smaller, or_equal=True, ignore_row_if="both_values_are_missing"
        )
        for name, larger, smaller in (("at least low", "value", "low"), ("at most high", "high", "value"))
    }


def judge(measures: pd.DataFrame) -> pd.DataFrame:
    """The rows with `passed` filled in. It stays empty for those that say why they are not judged."""
    rows = measures[measures["not_judged"] == ""]
    numbers = rows[["value", "low", "high"]].map(lambda number: float(f"{number:.{_SIGNIFICANT_FIGURES}g}"))
    for end, no_limit in (("low", -math.inf), ("high", math.inf)):
        limits = numbers[end].fillna(no_limit)
        numbers[end] = limits.mask(rows["strict"], np.nextafter(limits, -no_limit))
    failed = {row for rows in failing_rows("limits", limit_suite(), numbers).values() for row in rows}
    passed = pd.Series(~rows.index.isin(failed), index=rows.index, dtype="boolean")
    return measures.assign(passed=passed.reindex(measures.index))
