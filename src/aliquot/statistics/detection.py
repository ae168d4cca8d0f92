"""The method detection limit of 40 CFR 136 Appendix B, revision 2, in the results' unit."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from aliquot.statistics.sample import NotComputable, finite, spread_of, standard_deviation

LEAST_REPLICATES = 7
MANY_BLANKS = 100


def student_t(n: int) -> float:
    """The one-sided 99th percentile for n results."""
    return float(special.stdtrit(n - 1, 0.99))


def mdl_from_spikes(spikes: ArrayLike) -> float:
    """MDL_s = t·s, from at least seven blanks spiked at one level, which must all give a result over 0."""
    values = finite(spikes, LEAST_REPLICATES, "spikes")
    if (values <= 0).any():
        raise NotComputable("a spike gave no result over 0, so the study must be repeated at a higher level")
    return student_t(len(values)) * spread_of(values, "spikes")


def blank_rank(n: int) -> int:
    """The rank of the 99th percentile among n blanks: 0.99·n, to the nearest whole number."""
    return (99 * n + 50) // 100


def mdl_from_blanks(results: ArrayLike, non_detects: int = 0) -> tuple[float | None, str]:
    """MDL_b and the rule that gave it, from the blanks' numerical results and the count of those that gave none.

    With all numerical it is their mean (0 if negative) + t·s. With some it is the highest, or among more than 100
    blanks the 99th percentile. With none it does not apply.
    """
    values = np.sort(finite(results, 0, "blanks"))
    n = len(finite(np.zeros(len(values) + non_detects), LEAST_REPLICATES, "blanks"))
    if not len(values):
        return None, "no blank gave a number"
    if not non_detects:
        return max(float(values.mean()), 0) + student_t(n) * standard_deviation(values), "mean + t·s"
    if n <= MANY_BLANKS:
        return float(values[-1]), "highest blank"
    if blank_rank(n) <= non_detects:
        return None, "the 99th percentile is a non-detect"
    return float(values[blank_rank(n) - non_detects - 1]), "99th percentile"
