"""Two numbers for one thing, and whether they agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypedDict

import numpy as np
import pandas as pd
from scipy import stats

from aliquot.processed import ProcessedBatch

Compared = Literal["amount", "area"]
Verdict = Literal["agrees", "differs", "only_ours", "only_theirs", "below_range", "neither"]

QUANTITIES: tuple[Compared, ...] = ("amount", "area")
DISAGREEMENTS: tuple[Verdict, ...] = ("differs", "only_ours", "only_theirs")
DEFAULT_TOLERANCE_PCT = 10.0
ALL = "all analytes"
_COVERAGE = 1.96  # standard deviations that hold 95 % of the differences (Bland and Altman, 1986)
_AREA_UNITS = (60, 1 / 60)  # minutes for seconds, on top of a power of ten
_NEAR_A_UNIT = 0.1  # relative: a factor of 60 is only believed if most areas then come this close


class Pair(TypedDict, total=False):
    batch: str
    quantity: Compared
    injection: str
    sample_id: str
    analyte: str
    ours: float  # empty where there is no peak
    theirs: float  # in our unit
    unit: str
    floor: float  # the LOQ, or the lowest standard's area: under it on both sides, a difference is not judged
    their_rt_min: float
    their_start_min: float
    their_end_min: float
    remark: str
    difference_pct: float
    verdict: Verdict


@dataclass
class Comparison:
    """`ours` is what is being validated, and `theirs` the reference."""

    our_name: str
    their_name: str
    tolerance_pct: float = DEFAULT_TOLERANCE_PCT
    pairs: pd.DataFrame = field(default_factory=lambda: pair_frame([]))
    batches: dict[str, ProcessedBatch] = field(default_factory=dict)
    their_batches: dict[str, ProcessedBatch] = field(default_factory=dict)
    sources: list[tuple[str, str]] = field(default_factory=list)  # what was compared, for the record
    notes: list[str] = field(default_factory=list)  # how it was, and what was left out

    def add(self, pairs: pd.DataFrame) -> None:
        if len(pairs):
            own = judged(pair_frame(pairs), self.tolerance_pct)
            self.pairs = pd.concat([self.pairs, own], ignore_index=True) if len(self.pairs) else own

    def of(self, quantity: Compared) -> pd.DataFrame:
        return self.pairs[self.pairs["quantity"] == quantity]

    def disagreements(self) -> pd.DataFrame:
        """Amounts before areas, and then the worst first. What only one side found is the worst."""
        found = self.pairs[self.pairs["verdict"].isin(DISAGREEMENTS)]
        size = found["difference_pct"].abs().fillna(np.inf)
        return found.assign(size=size).sort_values(["quantity", "size"], ascending=[True, False]).drop(columns="size")


def pair_frame(rows: pd.DataFrame | Sequence[Pair]) -> pd.DataFrame:
    types = {name: float if kind is float else "str" for name, kind in Pair.__annotations__.items()}
    frame = pd.DataFrame(rows).reindex(columns=list(types)).astype(types).reset_index(drop=True)
    return frame.fillna({name: "" for name, kind in types.items() if kind == "str"})


def judged(pairs: pd.DataFrame, tolerance_pct: float) -> pd.DataFrame:
    ours, theirs = (pairs[side].where(pairs[side] > 0) for side in ("ours", "theirs"))
    difference_pct = 100 * (ours / theirs - 1)
    verdicts: Mapping[Verdict, pd.Series] = {
        "neither": ours.isna() & theirs.isna(),
        "below_range": np.fmax(ours, theirs) < pairs["floor"],
        "only_ours": theirs.isna(),
        "only_theirs": ours.isna(),
        "agrees": difference_pct.abs().round(9) <= tolerance_pct,
    }
    verdict = np.select(list(verdicts.values()), list(verdicts), "differs")
    return pairs.assign(ours=ours, theirs=theirs, difference_pct=difference_pct, verdict=verdict)


def area_scale(ours: pd.Series, theirs: pd.Series) -> float:
    """What turns a vendor's areas into ours: a power of ten, and 60 where one side counts minutes."""
    ratios = (ours / theirs.where(theirs > 0)).dropna()
    # By area, since two integrators may differ tenfold on the ripples of a long table.
    usual = np.quantile(ratios, 0.5, weights=theirs[ratios.index], method="inverted_cdf") if len(ratios) else 0.0
    if not usual > 0:
        return 1.0
    scales = (unit * 10.0 ** round(np.log10(usual / unit)) for unit in _AREA_UNITS)
    near = (scale for scale in scales if (ratios / scale - 1).abs().median() < _NEAR_A_UNIT)
    return next(near, 10.0 ** round(np.log10(usual)))


class Agreement(TypedDict):
    analyte: str
    judged: int
    agree: int
    only_ours: int
    only_theirs: int
    below_range: int
    median_pct: float
    bias_pct: float
    bias_half_width_pct: float  # of its 95 % confidence interval
    lower_limit_pct: float
    upper_limit_pct: float


def agreement(pairs: pd.DataFrame) -> list[Agreement]:
    """By analyte, and then for all together. The statistics are of the pairs that have both numbers and are judged."""
    groups = [(str(name), own) for name, own in pairs.groupby("analyte", sort=False)]
    return [_agreement(name, own) for name, own in (*groups, (ALL, pairs))] if groups else []


def both_judged(pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs[pairs["verdict"].isin(["agrees", "differs"])]


def _agreement(name: str, pairs: pd.DataFrame) -> Agreement:
    counts = pairs["verdict"].value_counts()
    differences = both_judged(pairs)["difference_pct"]
    bias, spread, count = differences.mean(), differences.std(), len(differences)
    return Agreement(
        analyte=name,
        judged=int(counts.reindex(["agrees", *DISAGREEMENTS]).sum()),
        agree=int(counts.get("agrees", 0)),
        only_ours=int(counts.get("only_ours", 0)),
        only_theirs=int(counts.get("only_theirs", 0)),
        below_range=int(counts.get("below_range", 0)),
        median_pct=differences.median(),
        bias_pct=bias,
        bias_half_width_pct=stats.t.ppf(0.975, count - 1) * spread / np.sqrt(count) if count > 1 else np.nan,
        lower_limit_pct=bias - _COVERAGE * spread,
        upper_limit_pct=bias + _COVERAGE * spread,
    )
