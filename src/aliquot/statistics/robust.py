"""Algorithms A and S of ISO 5725-5 and ISO 13528, which limit the pull of outliers and remove none."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from aliquot.statistics.sample import NotComputable, finite, is_noise

_TOLERANCE = 1e-10
_MOST_ROUNDS = 10_000


@dataclass(frozen=True)
class RobustMean:
    mean: float
    sd: float
    uncertainty: float  # of the mean: 1.25·sd/√p


def scaled_mad(values: ArrayLike) -> float:
    """MADe = 1.483 × the median of the distances from the median."""
    return 1.483 * float(stats.median_abs_deviation(finite(values, 1)))


def algorithm_a(values: ArrayLike) -> RobustMean:
    """From the median and MADe: clip the values to x* ± 1.5 s*, take x* as their mean and s* as 1.134 sd; repeat."""
    x = finite(values, 3, "laboratories")
    mean, sd = float(np.median(x)), scaled_mad(x)
    if is_noise(sd, x):
        raise NotComputable("over half of the laboratories have the same mean, so their robust spread is 0")
    for _ in range(_MOST_ROUNDS):
        clipped = np.clip(x, mean - 1.5 * sd, mean + 1.5 * sd)
        last_mean, last_sd = mean, sd
        mean, sd = float(clipped.mean()), 1.134 * float(clipped.std(ddof=1))
        change = abs(mean - last_mean) + abs(sd - last_sd)
        if change <= _TOLERANCE * sd or is_noise(change, clipped):
            return RobustMean(mean, sd, 1.25 * sd / len(x) ** 0.5)
    raise NotComputable("algorithm A does not settle on these values")


def algorithm_s(sds: ArrayLike, degrees_of_freedom: int) -> float:
    """The robust pooled value w* of standard deviations: from their median, clip at η·w*, and take ξ × their RMS.

    η is the 90th percentile of s/σ, and ξ makes w* unbiased for normal results.
    """
    w = finite(sds, 3, "laboratories with replicates")
    cut = stats.chi2.ppf(0.9, degrees_of_freedom)
    eta = np.sqrt(cut / degrees_of_freedom)
    xi = 1 / np.sqrt(stats.chi2.cdf(cut, degrees_of_freedom + 2) + 0.1 * eta**2)
    pooled = float(np.median(w))
    for _ in range(_MOST_ROUNDS):
        last, pooled = pooled, float(xi * np.sqrt(np.mean(np.minimum(w, eta * pooled) ** 2)))
        if is_noise(pooled, w):
            raise NotComputable("so many laboratories' replicates are equal that their robust spread is 0")
        if abs(pooled - last) <= _TOLERANCE * pooled:
            return pooled
    raise NotComputable("algorithm S does not settle on these values")


def robust_reproducibility_sd(sd_of_means: float, repeatability_sd: float, replicates: int) -> float:
    """s_R² = s_r² + s_L², where s_L² = s*² − s_r²/n, or 0 if that is negative (ISO 5725-5)."""
    return float(np.sqrt(repeatability_sd**2 + max(sd_of_means**2 - repeatability_sd**2 / replicates, 0)))
