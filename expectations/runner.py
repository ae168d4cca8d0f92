"""Runs a suite over a frame, and says which rows failed which expectation."""

import threading
from collections.abc import Mapping
from functools import cache

import pandas as pd
from great_expectations.core import ExpectationValidationResult
from great_expectations.core.batch import Batch
from great_expectations.data_context import EphemeralDataContext
from great_expectations.data_context.types import base as config
from great_expectations.execution_engine import PandasExecutionEngine
from great_expectations.expectations import Expectation
from great_expectations.validator.validator import Validator

Suite = Mapping[str, Expectation]  # by an id of ours

# Validations that overlap in one context get wrong counts, with no error.
_ONE_AT_A_TIME = threading.Lock()


def passes(suite: Suite, frame: pd.DataFrame) -> bool:
    """Whether no row fails, which takes half as long to learn as which ones do."""
    return all(result.success for result in _validate(suite, frame, "BOOLEAN_ONLY"))


def failing_rows(name: str, suite: Suite, frame: pd.DataFrame) -> dict[str, list[int]]:
    """The index labels of the unexpected rows, for each expectation that has any, by its id."""
    failures = {}
    for result in _validate(suite, frame, "COMPLETE"):
        if not result.success:
            rows = result.result.get("unexpected_index_list")
            if not rows or result.expectation_config is None:
                raise RuntimeError(f"the suite {name} could not be run: {result.exception_info}")
            failures[result.expectation_config.meta["id"]] = rows
    return failures


def _validate(suite: Suite, frame: pd.DataFrame, result_format: str) -> list[ExpectationValidationResult]:
    if frame.empty:
        return []
    for key, expectation in suite.items():
        expectation.meta = {"id": key}  # results come back in another order
    with _ONE_AT_A_TIME:
        # An engine remembers metrics, so each frame gets its own.
        validator = Validator(PandasExecutionEngine(), data_context=_context(), batches=[Batch(data=frame)])
        return validator.graph_validate(
            [expectation.configuration for expectation in suite.values()],
            {"result_format": {"result_format": result_format, "partial_unexpected_count": 0}},
        )


@cache
def _context() -> EphemeralDataContext:
    """Not from `get_context`, which would make it the current one of a user's own program too."""
    return EphemeralDataContext(
        config.DataContextConfig(
            store_backend_defaults=config.InMemoryStoreBackendDefaults(),
            progress_bars=config.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
    )
