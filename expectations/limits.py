"""The suite that judges each measured number against its limits. Every verdict in `checks` comes from here."""

import math

import great_expectations.expectations as gxe
import pandas as pd

from aliquot.expectations.runner import failing_rows

# A recovery of 120.00000000000001 % is on its limit, not over it.
_SIGNIFICANT_FIGURES = 12


def limit_suite() -> dict[str, gxe.Expectation]:
    """Each row brings its own limits. A limit that it lacks is infinite."""

    def greater(larger: str, smaller: str, or_equal: bool) -> gxe.Expectation:
        return gxe.ExpectColumnPairValuesAToBeGreaterThanB(column_A=larger, column_B=smaller, or_equal=or_equal)

    return {
        "has a value": gxe.ExpectColumnValuesToNotBeNull(column="value"),
        "at least low": greater("value", "low", or_equal=True),
        "at most high": greater("high", "value", or_equal=True),
        "over a strict low": greater("value", "strict_low", or_equal=False),
        "under a strict high": greater("strict_high", "value", or_equal=False),
    }


def judge(measures: pd.DataFrame) -> pd.DataFrame:
    """The rows with `passed` filled in. It stays empty for those that say why they are not judged."""
    rows = measures[measures["not_judged"] == ""]
    numbers = rows[["value", "low", "high"]].map(lambda number: float(f"{number:.{_SIGNIFICANT_FIGURES}g}"))
    for end, no_limit in (("low", -math.inf), ("high", math.inf)):
        numbers[end] = numbers[end].fillna(no_limit)
        numbers[f"strict_{end}"] = numbers[end].where(rows["strict"], no_limit)
    failed = {row for rows in failing_rows("limits", limit_suite(), numbers).values() for row in rows}
    passed = pd.Series(~rows.index.isin(failed), index=rows.index, dtype="boolean")
    return measures.assign(passed=passed.reindex(measures.index))
