"""Readers of instruments' raw files. A format is known by its content."""

from aliquot.formats.readers import Reader, find_raw_files, read_raw
from aliquot.formats.run import FormatError, RawRun, make_trace
from aliquot.formats.spectra import Spectra

__all__ = ["FormatError", "RawRun", "Reader", "Spectra", "find_raw_files", "make_trace", "read_raw"]
