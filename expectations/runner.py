"""Runs a suite over a frame, and says which rows failed which expectation."""

import threading
from collections.abc import Mapping

import great_expectations as gx
import pandas as pd
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types import base as config
from great_expectations.expectations import Expectation

# Validations that overlap get wrong counts with no error, since the library keeps its context in a global.
_ONE_AT_A_TIME = threading.Lock()


def failing_rows(name: str, expectations: Mapping[str, Expectation], frame: pd.DataFrame) -> dict[str, list[int]]:
    """The index labels of the unexpected rows, for each expectation that has any, by its id."""
    if frame.empty:
        return {}
    for key, expectation in expectations.items():
        expectation.meta = {"id": key}  # results come back in another order
    with _ONE_AT_A_TIME:
        batch = _whole_frame().get_batch({"dataframe": frame})
        validation = batch.validate(gx.ExpectationSuite(name, list(expectations.values())), result_format="COMPLETE")

    failures = {}
    for result in validation.results:
        if not result.success:
            rows = result.result.get("unexpected_index_list")
            if not rows or result.expectation_config is None:
                raise RuntimeError(f"the suite {name} could not be run: {result.exception_info}")
            failures[result.expectation_config.meta["id"]] = rows
    return failures


def _whole_frame() -> BatchDefinition:
    settings = config.DataContextConfig(
        store_backend_defaults=config.InMemoryStoreBackendDefaults(),
        progress_bars=config.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=settings, mode="ephemeral")
    return (
        context.data_sources.add_pandas("aliquot")
        .add_dataframe_asset("table")
        .add_batch_definition_whole_dataframe("all")
    )
