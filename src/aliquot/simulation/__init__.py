"""Synthetic batches with known answers. Nothing here uses the code that it is there to test."""

from aliquot.simulation.batch import SimulatedBatch, list_faults, simulate_batch
from aliquot.simulation.demo import write_demo
from aliquot.simulation.sequence import FieldSample

__all__ = ["FieldSample", "SimulatedBatch", "list_faults", "simulate_batch", "write_demo"]
