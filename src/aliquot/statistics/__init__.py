"""Statistics of method performance and trends, as pure functions of arrays.

None returns NaN. What the data cannot give is None, or raises `NotComputable` with the reason.
"""

from aliquot.statistics.sample import NotComputable

__all__ = ["NotComputable"]
