"""A batch's folder, read and checked against its method."""

from aliquot.batch.loading import load_batch
from aliquot.batch.model import Batch, BatchSettings, LimitValue

__all__ = ["Batch", "BatchSettings", "LimitValue", "load_batch"]
