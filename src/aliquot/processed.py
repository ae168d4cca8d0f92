"""A batch after processing, whether it comes from the stages or from a store."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from aliquot.method.model import Method

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True, repr=False)
class ProcessedBatch:
    """`tables` holds every table of the data dictionary by name. The four main ones are also attributes."""

    id: str
    method: Method
    tables: Tables

    @property
    def peaks(self) -> pd.DataFrame:
        return self.tables["peaks"]

    @property
    def calibrations(self) -> pd.DataFrame:
        return self.tables["calibrations"]

    @property
    def checks(self) -> pd.DataFrame:
        return self.tables["checks"]

    @property
    def results(self) -> pd.DataFrame:
        return self.tables["results"]

    def __repr__(self) -> str:
        return f"<ProcessedBatch {self.id!r}: {self.method.name}>"
