"""Takes a batch through the stages in memory, again and again, without redoing what a decision cannot change."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from aliquot.batch import Batch
from aliquot.ingestion.stage import ingest
from aliquot.integration.stage import apply_manual, integrate_automatically, integration_settings
from aliquot.pipeline.stages import STAGES
from aliquot.processed import ProcessedBatch, Tables
from aliquot.schema.review import DecisionRow


class Computer:
    """It holds for one state of the raw files, the method and the earlier batch. Only people's decisions may change.

    It does without the guards, which look for faults of Aliquot's own. They run when the batch is published.
    """

    def __init__(self) -> None:
        self.earlier: ProcessedBatch | None = None  # the batch whose calibration this one uses
        self._kept: dict[str, tuple[str, Tables]] = {}

    def process(self, batch: Batch) -> ProcessedBatch:
        if batch.earlier and self.earlier is None:
            self.earlier = Computer().process(batch.earlier)
        earlier = self.earlier.tables if self.earlier else None
        *measuring, last = STAGES[1:]

        def measure() -> Tables:
            given: dict[str, pd.DataFrame] = {}
            for stage in measuring:
                given |= stage.run(batch, {**integrated, **given}, earlier, guarded=False)
            return given

        key = repr(batch.signals)
        ingested = self._once("ingested", key, lambda: ingest(batch))
        key += integration_settings(replace(batch, integrations=batch.integrations.iloc[:0]))
        automatic = self._once(
            "automatic", key, lambda: {**ingested, **integrate_automatically(batch, ingested, earlier)}
        )
        manual = self._once("manual", key + batch.integrations.to_csv(), lambda: apply_manual(batch, automatic))
        integrated = {**automatic, **manual}
        # Who drew a limit and why changes no number, so saving an integration finds the work of its preview done.
        key += batch.integrations.drop(columns=["by", "reason"]).to_csv() + batch.exclusions.to_csv()
        key += repr([row for row in batch.decisions if not _is_for_last_stage(row)])
        measured = {**integrated, **self._once("measured", key, measure)}
        return ProcessedBatch(batch.id, batch.method, {**measured, **last.run(batch, measured, earlier, guarded=False)})

    def _once(self, name: str, key: str, work: Callable[[], Tables]) -> Tables:
        if name not in self._kept or self._kept[name][0] != key:
            self._kept[name] = key, work()
        return self._kept[name][1]


def _is_for_last_stage(decision: DecisionRow) -> bool:
    """Accepting a result, which is most of a review, changes no amount and no check."""
    return decision["action"] == "comment" or (decision["action"] == "accept" and not decision["injection"])
