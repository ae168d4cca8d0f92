"""Replicate recoveries, for a demonstration of capability, a desorption efficiency or the shares of a standard."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from aliquot.statistics.sample import NotComputable, finite, standard_deviation


@dataclass(frozen=True)
class Replicates:
    mean: float
    sd: float
    rsd_pct: float
    half_width: float  # of the mean's 95 % confidence interval


def replicates(values: ArrayLike, least: int) -> Replicates:
    """The mean, s with n − 1 degrees of freedom, and RSD = 100·s/mean, of at least `least` values."""
    x = finite(values, max(least, 2), "replicates")
    mean, sd = float(x.mean()), standard_deviation(x)
    if mean <= 0:
        raise NotComputable("nothing was recovered")
    return Replicates(mean, sd, 100 * sd / mean, float(special.stdtrit(len(x) - 1, 0.975)) * sd / len(x) ** 0.5)


def depends_on_load(loads: ArrayLike, recoveries: ArrayLike) -> bool:
    """Whether a line of recovery against the logarithm of the load has a slope, at the 5 % level."""
    x, y = np.log(finite(loads, 3, "replicates")), finite(recoveries, 3, "replicates")
    return bool(standard_deviation(x) and standard_deviation(y) and stats.linregress(x, y).pvalue < 0.05)
