"""Measurement uncertainty from quality control, after Nordtest TR 537. Every figure is relative, in %."""

from dataclasses import dataclass
from math import hypot

import numpy as np
from numpy.typing import ArrayLike

from aliquot.statistics.sample import Floats, NotComputable, finite, root_mean_square, spread_of, standard_deviation

COVERAGE_FACTOR = 2
LEAST_CONTROLS = 5
LEAST_REFERENCES = 2


@dataclass(frozen=True)
class Bias:
    rms_pct: float
    reference_pct: float  # u(Cref)
    uncertainty_pct: float  # u(bias)


def control_sd_pct(results: ArrayLike) -> float:
    """s_Rw: the relative standard deviation of a control sample over many batches."""
    values = finite(results, LEAST_CONTROLS, "control results")
    if values.mean() <= 0:
        raise NotComputable("the control results' mean is not over 0")
    return 100 * spread_of(values, "control results") / float(values.mean())


def duplicate_sd_pct(first: ArrayLike, second: ArrayLike) -> float:
    """s_r = √(Σ RPD² / 2n), pooled over n samples analysed twice."""
    a, b = finite(first, 1, "duplicates"), finite(second, 1, "duplicates")
    if (a + b <= 0).any():
        raise NotComputable("a pair of duplicates has a mean that is not over 0")
    return root_mean_square(200 * (a - b) / (a + b)) / 2**0.5


def consensus_uncertainty_pct(reproducibility_pct: ArrayLike, laboratories: ArrayLike) -> Floats:
    """u(Cref) = s_R/√n, for the assigned value of a proficiency test."""
    return np.divide(reproducibility_pct, np.sqrt(laboratories))


def bias_from_several(biases_pct: ArrayLike, reference_uncertainties_pct: ArrayLike) -> Bias:
    """u(bias) = √(RMS_bias² + u(Cref)²), over proficiency tests, reference materials or spiked samples.

    u(Cref) is the mean of the references' standard uncertainties.
    """
    rms = root_mean_square(finite(biases_pct, LEAST_REFERENCES, "references"))
    reference = float(np.mean(finite(reference_uncertainties_pct, 1, "uncertainties")))
    return Bias(rms, reference, hypot(rms, reference))


def bias_from_one(biases_pct: ArrayLike, reference_uncertainty_pct: float) -> Bias:
    """u(bias) = √(bias² + s²/n + u(Cref)²), from n results on one reference material."""
    biases = finite(biases_pct, LEAST_CONTROLS, "results on the one reference")
    mean, error = float(biases.mean()), standard_deviation(biases) / len(biases) ** 0.5
    return Bias(abs(mean), reference_uncertainty_pct, hypot(mean, error, reference_uncertainty_pct))


def combined_uncertainty_pct(within_laboratory_pct: float, bias_uncertainty_pct: float) -> float:
    """u_c = √(u(Rw)² + u(bias)²). The expanded uncertainty U is `COVERAGE_FACTOR` times it."""
    return hypot(within_laboratory_pct, bias_uncertainty_pct)
