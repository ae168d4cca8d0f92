"""Aliquot turns environmental laboratories' chromatograms into qualified, traceable results."""

from aliquot.errors import Fault, InputError
from aliquot.privacy import switch_off_telemetry
from aliquot.version import __version__

switch_off_telemetry()

__all__ = ["Fault", "InputError", "__version__"]
