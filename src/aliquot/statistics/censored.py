"""Summaries of results among which are non-detects. Nothing is ever put in a non-detect's place by rule of thumb.

In each function, `values` holds a non-detect's limit where `censored` is true.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from aliquot.statistics.sample import Flags, Floats, NotComputable, finite, spread_of, standard_deviation

Estimator = Literal["auto", "km", "ros"]

LEAST_DETECTS = 3
MOST_CENSORED_PCT = 80


@dataclass(frozen=True)
class KaplanMeier:
    mean: float
    sd: float
    standard_error: float
    ucl95: float  # the mean's one-sided upper 95 % confidence limit


@dataclass(frozen=True)
class Summary:
    """What the results say of a site. `note` says why a figure is None."""

    n: int
    detects: int
    maximum: float | None  # the largest detect
    median: float | None = None
    median_below: float | None = None  # where the median lies among the non-detects, a bound for it
    estimator: str = ""  # of the mean and sd: "plain", "Kaplan-Meier" or "ROS"
    mean: float | None = None
    sd: float | None = None
    ucl95: float | None = None  # ROS gives none
    note: str = ""


def observations(values: ArrayLike, censored: ArrayLike | None, least: int) -> tuple[Floats, Flags]:
    numbers = finite(values, least, "results")
    flags = np.zeros(len(numbers), dtype=bool) if censored is None else np.asarray(censored, dtype=bool)
    if flags.shape != numbers.shape:
        raise ValueError("values and censored differ in length")
    return numbers, flags


def require_detects(censored: Flags) -> None:
    """Refuse an estimate that would come from the limits more than from the measurements."""
    if censored.all():
        raise NotComputable("all results are non-detects")
    finite(censored[~censored], LEAST_DETECTS, "detects")
    if 100 * censored.sum() > MOST_CENSORED_PCT * len(censored):
        raise NotComputable(f"over {MOST_CENSORED_PCT} % of the results are non-detects")


def summarize(values: ArrayLike, censored: ArrayLike | None = None, estimator: Estimator = "auto") -> Summary:
    """The counts, the median, and the mean where the data allow one. Raises only for no results at all.

    `auto` takes Kaplan-Meier for up to half non-detects, and ROS beyond.
    """
    numbers, flags = observations(values, censored, 1)
    detects = numbers[~flags]
    median = censored_median(numbers, flags)
    known = (
        len(numbers),
        len(detects),
        float(detects.max()) if len(detects) else None,
        median,
        float(np.median(numbers)) if median is None else None,
    )
    try:
        return Summary(*known, *_moments(numbers, flags, estimator))
    except NotComputable as reason:
        return Summary(*known, note=f"no mean: {reason}")


def _moments(values: Floats, censored: Flags, estimator: Estimator) -> tuple[str, float, float, float | None]:
    n = len(values)
    if not censored.any():
        mean, sd = float(finite(values, 2, "results").mean()), standard_deviation(values)
        return "plain", mean, sd, _upper_limit(mean, sd / n**0.5, n)
    require_detects(censored)
    if estimator == "ros" or (estimator == "auto" and 2 * censored.sum() > n):
        modelled = regression_on_order(values, censored)
        return "ROS", float(modelled.mean()), standard_deviation(modelled), None
    fit = kaplan_meier(values, censored)
    return "Kaplan-Meier", fit.mean, fit.sd, fit.ucl95


def _upper_limit(mean: float, standard_error: float, n: int) -> float:
    return mean + float(special.stdtrit(n - 1, 0.95)) * standard_error


def _product_limit(values: Floats, censored: Flags) -> tuple[Floats, Floats, Floats, Floats]:
    """Each distinct detect, its count, the results known not to exceed it, and the probability of not exceeding it.

    scipy's `ecdf` gives the same steps, but not the counts for the standard error, and takes ten times as long.
    """
    steps, counts = np.unique(values[~censored], return_counts=True)
    at_risk = np.searchsorted(np.sort(values), steps, side="right").astype(float)
    passed = np.append((1 - counts / at_risk)[1:], 1.0)
    return steps, counts.astype(float), at_risk, np.cumprod(passed[::-1])[::-1]


def censored_median(values: Floats, censored: Flags) -> float | None:
    """The Kaplan-Meier median, or None where half or more of the results lie under the lowest detect."""
    if censored.all():
        return None
    steps, counts, at_risk, probability = _product_limit(values, censored)
    tie = 1e-9
    if probability[0] * (1 - counts[0] / at_risk[0]) > 0.5 - tie:
        return None
    return float(steps[np.searchsorted(probability, [0.5 - tie, 0.5 + tie])].mean())


def kaplan_meier(values: ArrayLike, censored: ArrayLike, *, restricted: bool = False) -> KaplanMeier:
    """The product-limit estimate for left-censored results (Kaplan and Meier 1958).

    F(x) = Π (1 − d_j/n_j) over the detects x_j > x, where d_j results equal x_j and n_j are known not to exceed it.
    What probability is left under the lowest detect goes on that detect, or with `restricted` on the lowest limit.
    Either way the mean errs on the high side. The standard error is Greenwood's, times √(d/(d − 1)) for d detects.
    """
    numbers, flags = observations(values, censored, 2)
    spread_of(finite(numbers[~flags], 2, "detects"), "detects")
    if restricted:
        flags = flags & (numbers > numbers.min())
    steps, counts, at_risk, probability = _product_limit(numbers, flags)
    weights = np.diff(probability, prepend=0)
    mean = float(weights @ steps)
    areas = np.cumsum(np.diff(steps) * probability[:-1])
    variance = np.sum(areas**2 * counts[1:] / (at_risk[1:] * (at_risk[1:] - counts[1:])))
    error = float(np.sqrt(variance * counts.sum() / (counts.sum() - 1)))
    sd = float(np.sqrt(weights @ (steps - mean) ** 2))
    return KaplanMeier(mean, sd, error, _upper_limit(mean, error, len(numbers)))


def regression_on_order(values: ArrayLike, censored: ArrayLike, *, plotting_constant: float = 0.0) -> Floats:
    """Robust lognormal ROS (Helsel and Cohn 1988): the detects, then as many modelled values as non-detects.

    A line is fitted to ln(detect) against the normal score of its Hirsch-Stedinger plotting position, and read at the
    non-detects' positions. The modelled values serve for summaries only. None of them belongs to a sample.
    """
    numbers, flags = observations(values, censored, LEAST_DETECTS)
    detects = np.sort(finite(numbers[~flags], LEAST_DETECTS, "detects"))
    _require_positive(numbers)
    spread_of(detects, "detects")
    limits = np.sort(numbers[flags])
    edges = np.append(0.0, np.unique(limits))
    detects_under = np.searchsorted(detects, edges)
    within = np.diff(detects_under, append=len(detects))
    under = detects_under + np.searchsorted(limits, edges, side="right")
    share_under = np.append(np.cumprod((under / np.maximum(under + within, 1))[::-1])[::-1], 1.0)

    band = np.searchsorted(edges, detects, side="right") - 1
    positions = share_under[band] + np.diff(share_under)[band] * _rank_in_band(band, plotting_constant)
    slope, intercept = np.polyfit(special.ndtri(positions), np.log(detects), 1)
    band = np.searchsorted(edges, limits)
    scores = special.ndtri(share_under[band] * _rank_in_band(band, plotting_constant))
    return np.append(detects, np.exp(intercept + slope * scores))


def _rank_in_band(band: np.ndarray, constant: float) -> Floats:
    """(rank − a)/(n + 1 − 2a) within each run of a sorted array."""
    first, after = np.searchsorted(band, band), np.searchsorted(band, band, side="right")
    return (np.arange(len(band)) - first + 1 - constant) / (after - first + 1 - 2 * constant)


def lognormal_fit(values: ArrayLike, censored: ArrayLike) -> tuple[float, float]:
    """The maximum-likelihood mean and standard deviation of the natural logarithms."""
    from scipy import optimize, stats  # slow to import, and the dashboard does not need them

    numbers, flags = observations(values, censored, LEAST_DETECTS)
    _require_positive(numbers)
    spread_of(finite(numbers[~flags], LEAST_DETECTS, "detects"), "detects")

    def search(cost: object, start: Floats, args: tuple, disp: int) -> Floats:
        return optimize.fmin(cost, start, args, xtol=1e-10, ftol=1e-12, disp=disp)

    mean, sd = stats.norm.fit(stats.CensoredData.left_censored(np.log(numbers), flags), optimizer=search)
    return float(mean), float(sd)


def _require_positive(values: Floats) -> None:
    if (values <= 0).any():
        raise NotComputable("a lognormal model needs results and limits over 0")
