"""The faults that can be planted. Each changes what happens on the bench, and never a result."""

from aliquot.simulation.faults import of_instrument, of_preparation, of_samples  # noqa: F401  (they fill FAULTS)
from aliquot.simulation.faults.scene import FAULTS, Scene

__all__ = ["FAULTS", "Scene"]
