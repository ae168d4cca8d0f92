"""Repeatability and reproducibility from an interlaboratory study: ISO 5725-2, ASTM E691 and Youden pairs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aliquot.statistics.sample import Flags, Floats, NotComputable, finite, is_noise, standard_deviation


@dataclass(frozen=True)
class Cells:
    """One level of a study: each laboratory's number of results, their mean, and their sd (0 for one result)."""

    n: NDArray[np.int64]
    mean: Floats
    sd: Floats

    @classmethod
    def of(cls, results: Iterable[ArrayLike], decimals: int | None = None) -> Self:
        """From each laboratory's results. ISO 5725-2's tables round a cell to one decimal more than its results."""
        groups = [finite(group, 1, "results") for group in results]
        means = np.array([group.mean() for group in groups])
        sds = np.array([standard_deviation(group) if len(group) > 1 else 0.0 for group in groups])
        if decimals is not None:
            means, sds = means.round(decimals), sds.round(decimals)
        return cls(np.array([len(group) for group in groups], dtype=np.int64), means, sds)

    def __len__(self) -> int:
        return len(self.n)

    def where(self, keep: Flags) -> Self:
        return type(self)(self.n[keep], self.mean[keep], self.sd[keep])

    @property
    def usual_n(self) -> int:
        """The commonest number of replicates, for which critical values are taken where the cells differ."""
        if not (self.n > 1).any():
            raise NotComputable("no laboratory has replicates")
        return int(np.bincount(self.n[self.n > 1]).argmax())


def general_mean(cells: Cells) -> float:
    """m = Σ n_i·ȳ_i / Σ n_i (ISO 5725-2)."""
    return float(np.average(finite(cells.mean, 1, "laboratories"), weights=cells.n))


def repeatability_sd(cells: Cells) -> float:
    """s_r² = Σ (n_i − 1)·s_i² / Σ (n_i − 1)."""
    if not (cells.n > 1).any():
        raise NotComputable("no laboratory has replicates")
    return float(np.sqrt(np.average(cells.sd**2, weights=cells.n - 1)))


def between_laboratory_variance(cells: Cells) -> float:
    """s_L² = (s_d² − s_r²)/n̄, which chance can make negative.

    s_d² = Σ n_i·(ȳ_i − m)² / (p − 1), and n̄ = (Σ n_i − Σ n_i²/Σ n_i)/(p − 1) for p laboratories.
    """
    degrees = _laboratories(cells) - 1
    spread = float(cells.n @ (cells.mean - general_mean(cells)) ** 2) / degrees
    if is_noise(spread**0.5, cells.mean):
        spread = 0.0
    replicates = (cells.n.sum() - (cells.n**2).sum() / cells.n.sum()) / degrees
    return float((spread - repeatability_sd(cells) ** 2) / replicates)


def reproducibility_sd(cells: Cells) -> float:
    """s_R² = s_r² + s_L², with a negative s_L² taken as 0. For single results it is their own variance."""
    if cells.n.sum() == _laboratories(cells):
        return standard_deviation(cells.mean)
    return float(np.sqrt(repeatability_sd(cells) ** 2 + max(between_laboratory_variance(cells), 0)))


def _laboratories(cells: Cells) -> int:
    if len(cells) == 1:
        raise NotComputable("there is a single laboratory")
    return len(finite(cells.mean, 2, "laboratories"))


def youden_pair(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """s_r and s_R from each laboratory's one result on each of two similar materials (as in ASTM D2777).

    A laboratory's bias cancels in its difference D, so s_r = sd(D)/√2. s_R² is the mean of the two materials'
    variances, and at least s_r².
    """
    a, b = (finite(results, 3, "laboratories with both materials") for results in (first, second))
    within = float(np.std(a - b, ddof=1) / np.sqrt(2))
    if is_noise(within, a):
        within = 0.0
    overall = float(np.sqrt((standard_deviation(a) ** 2 + standard_deviation(b) ** 2) / 2))
    return within, max(within, overall)
