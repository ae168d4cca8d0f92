"""Studies of method performance and trends.

Each takes a table (a file or a data frame) or a `Selection` of a store's rows, and returns a `Study`.
"""

from aliquot.studies.capability import capability_study
from aliquot.studies.control import control_study
from aliquot.studies.desorption import desorption_study
from aliquot.studies.mdl import mdl_study
from aliquot.studies.precision import precision_study
from aliquot.studies.selection import Selection
from aliquot.studies.shares import shares_study
from aliquot.studies.study import Study
from aliquot.studies.trend import trend_study
from aliquot.studies.uncertainty import uncertainty_study

__all__ = [
    "Selection",
    "Study",
    "capability_study",
    "control_study",
    "desorption_study",
    "mdl_study",
    "precision_study",
    "shares_study",
    "trend_study",
    "uncertainty_study",
]
