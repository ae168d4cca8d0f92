"""Runs a suite over a frame, and says which rows failed which expectation."""

from collections.abc import Mapping

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import Expectation


def failing_rows(name: str, expectations: Mapping[str, Expectation], frame: pd.DataFrame) -> dict[str, list[int]]:
    """The index labels of the unexpected rows, for each expectation that has any, by its id."""
    if frame.empty:
        return {}
    # A context for each validation: threads that share one get wrong counts, with no error.
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas(name).add_dataframe_asset(name)
    batch = asset.add_batch_definition_whole_dataframe(name).get_batch({"dataframe": frame})
    for key, expectation in expectations.items():
        expectation.meta = {"id": key}  # results come back in another order
    validation = batch.validate(gx.ExpectationSuite(name, list(expectations.values())), result_format="COMPLETE")

    failures = {}
    for result in validation.results:
        if not result.success:
            rows = result.result.get("unexpected_index_list")
            if not rows:
                raise RuntimeError(f"the suite {name} could not be run: {result.exception_info}")
            failures[result.expectation_config.meta["id"]] = rows
    return failures
