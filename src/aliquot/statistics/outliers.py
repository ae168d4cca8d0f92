"""The consistency and outlier tests of ISO 5725-2 and ASTM E691. p counts the laboratories, and n the replicates."""

from dataclasses import dataclass
from functools import cache
from math import comb
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from aliquot.statistics.precision import Cells
from aliquot.statistics.sample import Flags, Floats, NotComputable, finite, spread_of

Side = Literal["low", "high"]
STRAGGLER, OUTLIER = 0.05, 0.01


@dataclass(frozen=True)
class OutlierTest:
    name: str
    suspects: tuple[int, ...]  # positions among the cells
    laboratories: int
    statistic: float
    critical_5pct: float
    critical_1pct: float

    @property
    def verdict(self) -> Literal["outlier", "straggler", "accepted"]:
        outward = np.sign(self.critical_1pct - self.critical_5pct)  # the double test rejects small values
        if outward * (self.statistic - self.critical_1pct) > 0:
            return "outlier"
        return "straggler" if outward * (self.statistic - self.critical_5pct) > 0 else "accepted"


def mandel_h(means: ArrayLike) -> Floats:
    """h_i = (ȳ_i − the mean of the cell means) / their standard deviation."""
    values = finite(means, 3, "laboratories")
    return (values - values.mean()) / spread_of(values, "laboratories' means")


def mandel_k(sds: ArrayLike) -> Floats:
    """k_i = s_i·√p / √(Σ s_i²)."""
    values = finite(sds, 2, "laboratories with replicates")
    if not values.any():
        raise NotComputable("the replicates never differ")
    return values * np.sqrt(len(values) / np.sum(values**2))


def critical_h(p: int, alpha: float) -> float:
    """(p − 1)·t / √(p·(t² + p − 2)), with the two-sided t for p − 2 degrees of freedom."""
    t = stats.t.isf(alpha / 2, p - 2)
    return float((p - 1) * t / np.sqrt(p * (t**2 + p - 2)))


def critical_k(p: int, n: int, alpha: float) -> float:
    """√(p / (1 + (p − 1)/F)), with F for n − 1 and (p − 1)(n − 1) degrees of freedom."""
    return float(np.sqrt(p / (1 + (p - 1) / stats.f.isf(alpha, n - 1, (p - 1) * (n - 1)))))


def critical_cochran(p: int, n: int, alpha: float) -> float:
    """C is the largest k² over p, and each of the p laboratories could have it."""
    return critical_k(p, n, alpha / p) ** 2 / p


def critical_grubbs(p: int, alpha: float) -> float:
    """G is the most extreme h, and each of the p laboratories could have it. Two-sided, as ISO 5725-2 tabulates it."""
    return critical_h(p, alpha / p)


@cache
def critical_double_grubbs(p: int, alpha: float) -> float:
    """Two-sided, for any p of 4 or more. There is no closed form, so the distribution is integrated.

    For a given pair, G^((p − 3)/2) is uniform, and so is the angle between the pair's difference and its distance from
    the rest. The angle says whether both lie beyond the rest's largest normed residual, whose quantiles are simulated.
    """
    rest = np.random.default_rng(0).normal(size=(20_000, p - 2))
    rest -= rest.mean(axis=1, keepdims=True)
    grid = (np.arange(200) + 0.5) / 200
    largest = np.quantile(rest.max(axis=1) / np.linalg.norm(rest, axis=1), grid)
    distance, power = np.sqrt(p / (2 * (p - 2))), (p - 3) / 2

    def excess(g: float) -> float:
        reach = np.sqrt((1 / (g * grid ** (1 / power)) - 1) * (distance**2 + 0.5))
        angle = np.arccos(np.minimum(largest[:, None] / reach, 1)) - np.arctan(np.sqrt(0.5) / distance)
        return comb(p, 2) * g**power * float(np.maximum(angle, 0).mean()) / np.pi - alpha / 2

    return float(optimize.brentq(excess, 1e-9, 1 - 1e-9))


def cochran(cells: Cells, among: Flags) -> OutlierTest:
    """C = s_max² / Σ s_i², over those cells with replicates."""
    positions = np.flatnonzero(among & (cells.n > 1))
    k = mandel_k(cells.sd[positions])
    p, n = len(k), cells.where(among).usual_n
    critical = (critical_cochran(p, n, alpha) for alpha in (STRAGGLER, OUTLIER))
    return OutlierTest("Cochran", (int(positions[k.argmax()]),), p, float(k.max() ** 2 / p), *critical)


def grubbs(cells: Cells, among: Flags, side: Side) -> OutlierTest:
    """G = |the extreme cell mean − the mean of them all| / their standard deviation."""
    h = mandel_h(cells.mean[among]) * (1 if side == "high" else -1)
    critical = (critical_grubbs(len(h), alpha) for alpha in (STRAGGLER, OUTLIER))
    return OutlierTest(f"Grubbs {side}", (int(np.flatnonzero(among)[h.argmax()]),), len(h), float(h.max()), *critical)


def double_grubbs(cells: Cells, among: Flags, side: Side) -> OutlierTest:
    """G = the sum of squares of the cell means without the two extreme ones, over that with them."""
    h = mandel_h(finite(cells.mean[among], 4, "laboratories")) * (1 if side == "high" else -1)
    order, p = np.argsort(h), len(h)
    ratio = float((p - 2) * h[order[:-2]].var() / (p - 1))
    critical = (critical_double_grubbs(p, alpha) for alpha in (STRAGGLER, OUTLIER))
    return OutlierTest(f"double Grubbs {side}", tuple(np.flatnonzero(among)[order[-2:]].tolist()), p, ratio, *critical)


def variance_tests(cells: Cells, among: Flags) -> list[OutlierTest]:
    """Cochran's test, repeated without each outlier that it finds."""
    tests = [cochran(cells, among)]
    while tests[-1].verdict == "outlier":
        try:
            tests.append(cochran(cells, without_outliers(among, tests)))
        except NotComputable:
            break
    return tests


def mean_tests(cells: Cells, among: Flags) -> list[OutlierTest]:
    """Grubbs' test at both ends. After an outlier the other end is tested without it; else the double test follows."""
    low, high = grubbs(cells, among, "low"), grubbs(cells, among, "high")
    worst = max(low, high, key=lambda test: test.statistic)
    try:
        if worst.verdict == "outlier":
            return [low, high, grubbs(cells, without_outliers(among, [worst]), "high" if worst is low else "low")]
        return [low, high, double_grubbs(cells, among, "low"), double_grubbs(cells, among, "high")]
    except NotComputable:
        return [low, high]


def without_outliers(among: Flags, tests: list[OutlierTest]) -> Flags:
    kept = among.copy()
    kept[[position for test in tests if test.verdict == "outlier" for position in test.suspects]] = False
    return kept
