"""A reader for each kind of sheet. Each returns every fault that the sheet shows by itself."""

from aliquot.sheets.corrections import read_exclusions, read_integrations
from aliquot.sheets.samples import read_samples
from aliquot.sheets.sites import read_sites
from aliquot.sheets.standards import read_standards
from aliquot.sheets.tune import read_tune

__all__ = ["read_exclusions", "read_integrations", "read_samples", "read_sites", "read_standards", "read_tune"]
