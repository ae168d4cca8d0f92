"""Fits a calibration curve, and reads a concentration off it."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from aliquot.basics.traces import Floats

_WEIGHT_POWERS = {"none": 0, "1/x": -1, "1/x2": -2, "1/y": -1, "1/y2": -2}


@dataclass(frozen=True, eq=False)
class Curve:
    """y = intercept + slope·x + curvature·x², with the points that it was fitted to."""

    x: Floats
    y: Floats
    weights: Floats
    weight_power: int
    powers: tuple[int, ...]  # of x, for the terms that were fitted
    coefficients: Floats  # always three, by rising power
    unit_covariance: Floats  # of the fitted terms, for a residual variance of 1
    weighs_y: bool = False  # whether the weight is a power of y, and not of x

    @cached_property
    def intercept(self) -> float:
        return float(self.coefficients[0])

    @cached_property
    def slope(self) -> float:
        return float(self.coefficients[1])

    @cached_property
    def curvature(self) -> float:
        return float(self.coefficients[2])

    @cached_property
    def degrees_of_freedom(self) -> int:
        return len(self.x) - len(self.powers)

    @cached_property
    def residual_sum_of_squares(self) -> float:
        return float(self.weights @ (self.y - np.polynomial.polynomial.polyval(self.x, self.coefficients)) ** 2)

    @property
    def total_sum_of_squares(self) -> float:
        return float(self.weights @ (self.y - np.average(self.y, weights=self.weights)) ** 2)

    @cached_property
    def residual_sd(self) -> float:
        """s_y of ISO 8466-1, for a point of weight 1."""
        freedom = self.degrees_of_freedom
        return math.sqrt(self.residual_sum_of_squares / freedom) if freedom else math.nan

    @property
    def r2(self) -> float:
        """Always about the weighted mean: about zero, it would flatter a curve that is forced through the origin."""
        total = self.total_sum_of_squares
        return 1 - self.residual_sum_of_squares / total if total else math.nan

    @property
    def standard_errors(self) -> Floats:
        """Of the fitted terms, by rising power."""
        return self.residual_sd * np.sqrt(np.diag(self.unit_covariance))

    def response_at(self, x: float) -> float:
        return self.intercept + self.slope * x + self.curvature * x**2

    def weight_at(self, x: float) -> float:
        base = self.response_at(x) if self.weighs_y else x
        return base**self.weight_power if base > 0 or not self.weight_power else math.nan

    def slope_at(self, x: float) -> float:
        return self.slope + 2 * self.curvature * x

    def solve(self, y: float) -> float:
        """x on the curve's rising branch. A response beyond a quadratic's turning point gives ± infinity."""
        net, slope, curvature = y - self.intercept, self.slope, self.curvature
        if not curvature:
            return net / slope if slope else math.nan
        discriminant = slope**2 + 4 * curvature * net
        if discriminant < 0:
            return -math.copysign(math.inf, curvature)
        # Each form is the one that subtracts no two numbers that are nearly equal.
        root = math.sqrt(discriminant)
        return 2 * net / (slope + root) if slope > 0 else (root - slope) / (2 * curvature)

    @cached_property
    def _variance_terms(self) -> list[tuple[int, float]]:
        """The fitted curve's variance as a polynomial in x: each power with its coefficient."""
        pairs = product(enumerate(self.powers), repeat=2)
        return [(one + other, float(self.unit_covariance[i, j])) for (i, one), (j, other) in pairs]

    def standard_uncertainty(self, x: float, replicates: int = 1, weight: float | None = None) -> float:
        """Of an x that was read off the curve from the mean of `replicates` responses (ISO 8466-1 and -2)."""
        if not math.isfinite(x) or not (slope := self.slope_at(x)) or (self.weight_power and x <= 0):
            return math.nan
        curve_variance = sum([covariance * x**power for power, covariance in self._variance_terms])
        own_variance = 1 / ((weight or self.weight_at(x)) * replicates)
        return self.residual_sd * math.sqrt(own_variance + max(curve_variance, 0)) / abs(slope)

    def confidence_half_width(
        self, x: float, confidence: float = 0.95, replicates: int = 1, weight: float | None = None
    ) -> float:
        return _student_t(self.degrees_of_freedom, confidence) * self.standard_uncertainty(x, replicates, weight)


@cache
def _student_t(degrees_of_freedom: int, confidence: float) -> float:
    return float(stdtrit(degrees_of_freedom, (1 + confidence) / 2))


def fit_curve(
    x: ArrayLike, y: ArrayLike, model: str = "linear", weight: str | Floats = "none", through_zero: bool = False
) -> Curve | None:
    """Weighted least squares, or None where the points do not settle the curve.

    The average response factor, mean(y/x), is the line through the origin with the weights 1/x².
    """
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if model == "average_rrf":
        weight, through_zero = "1/x2", True
    powers = tuple(range(int(through_zero), 3 if model == "quadratic" else 2))
    if len(np.unique(xs[xs != 0] if through_zero else xs)) < len(powers):
        return None
    weight_power = _WEIGHT_POWERS[weight] if isinstance(weight, str) else 0
    weighs_y = isinstance(weight, str) and weight.startswith("1/y")
    weights = (ys if weighs_y else xs) ** weight_power if isinstance(weight, str) else np.asarray(weight, dtype=float)

    # Columns of like size keep x² from costing digits.
    design = np.sqrt(weights)[:, None] * xs[:, None] ** np.array(powers)
    sizes = np.linalg.norm(design, axis=0)
    solver = np.linalg.pinv(design / sizes) / sizes[:, None]
    coefficients = np.zeros(3)
    coefficients[list(powers)] = solver @ (np.sqrt(weights) * ys)
    return Curve(xs, ys, weights, weight_power, powers, coefficients, solver @ solver.T, weighs_y)
