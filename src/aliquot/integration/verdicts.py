"""What a column's integration comes to: each peak's figures, how they were had, and its doubts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.batch.target import Target
from aliquot.integration.kernels.records import MAX_OUTLINE_POINTS
from aliquot.integration.model import Models


class Route(IntEnum):
    NOT_FOUND = 0
    NOT_RECORDED = auto()
    PLAIN = auto()
    FUSED = auto()
    WEAK = auto()
    VALLEYS = auto()
    DROP = auto()
    SKIM = auto()
    FORCED_FIT = auto()
    WINDOW = auto()
    ISOMERS = auto()


ROUTE_WORDS = {
    Route.NOT_FOUND: ("", ""),
    Route.NOT_RECORDED: ("not_recorded", "The trace does not cover the peak's time."),
    Route.PLAIN: ("baseline", "The peak stands alone, and has the plain area above its baseline."),
    Route.FUSED: ("fit", "The peak is not fully resolved, and has its share of a fit with its neighbours."),
    Route.WEAK: ("fit", "A fit of the standards' shape is less noisy here than the plain area."),
    Route.VALLEYS: ("drop", "No standard shows the peak's shape, and drop lines agree with its fit."),
    Route.DROP: ("drop", "The method asks for drop lines."),
    Route.SKIM: ("skim", "The method asks for a tangent skim."),
    Route.FORCED_FIT: ("fit", "The method asks for a fit."),
    Route.WINDOW: ("window", "The method asks for everything between two times."),
    Route.ISOMERS: ("isomers", "The method asks for the sum of the isomers that the standard has."),
}


class PeakDoubt(IntFlag):
    UNRECORDED = auto()
    NO_TIME = auto()
    MISSING = auto()
    HIDDEN = auto()
    RECURRING = auto()
    SATURATED = auto()
    OVERLOADED = auto()
    CUT_OFF = auto()
    SHORT_RUN = auto()
    SHARED = auto()
    BLENDED = auto()
    SPLIT = auto()
    RIVAL = auto()
    OFF_TIME = auto()
    MOVED = auto()
    UNSURE_DRIFT = auto()
    ODD_DRIFT = auto()
    EDGE = auto()
    COELUTING = auto()
    ODD_WIDTH = auto()
    NOISY = auto()


_DOUBT_WORDS = {
    PeakDoubt.UNRECORDED: "The trace does not cover the time of the peak or of one of its ions.",
    PeakDoubt.NO_TIME: "Neither the method nor a standard gives the peak's time, so it was not sought.",
    PeakDoubt.MISSING: "The injection should hold this peak, but none was found.",
    PeakDoubt.HIDDEN: "No peak was found, but a large signal lies at or near its time.",
    PeakDoubt.RECURRING: "A peak near its time was taken as foreign: it has the same wrong time in many samples.",
    PeakDoubt.SATURATED: "The detector was at its limit, so the area is too low.",
    PeakDoubt.OVERLOADED: "The column is overloaded: the peak is higher than the standards' and has lost their shape.",
    PeakDoubt.CUT_OFF: "The trace starts or ends within the peak.",
    PeakDoubt.SHORT_RUN: "The run ended earlier than the batch's others.",
    PeakDoubt.SHARED: "Another target has the same time and signal, so both have this peak.",
    PeakDoubt.BLENDED: "Another target has the same time, and adds to the quantifier otherwise than in the standards.",
    PeakDoubt.SPLIT: "The injection's peaks all have a like companion, so they seem to be split.",
    PeakDoubt.RIVAL: "Another peak in the window is nearly as likely to be the target.",
    PeakDoubt.OFF_TIME: "The peak is far from its expected time.",
    PeakDoubt.MOVED: "The standards show the peak far from the method's time.",
    PeakDoubt.UNSURE_DRIFT: "The peaks that show the drift are missing or doubtful, so the expected time is too.",
    PeakDoubt.ODD_DRIFT: "Retention drifted much more than in the batch's other injections.",
    PeakDoubt.EDGE: "A peak lies astride an edge of the window.",
    PeakDoubt.COELUTING: "Co-elution makes the area uncertain.",
    PeakDoubt.ODD_WIDTH: "The peak is much wider or narrower than in the standards.",
    PeakDoubt.NOISY: "Noise or an uneven baseline makes the area uncertain.",
}


@cache
def review_reason(doubts: int) -> str:
    return " ".join(words for doubt, words in _DOUBT_WORDS.items() if doubts & doubt)


FIGURES = (
    *("rt_s", "area", "height", "start_s", "end_s", "baseline_start", "baseline_end", "width_s", "asymmetry"),
    *("resolution", "noise", "expected_s", "area_uncertainty", "area_bound"),
)
FINDING = np.dtype([(name, "f8") for name in FIGURES] + [(name, "i8") for name in ("route", "doubts", "isomer_count")])
NO_FINDING = np.array([(np.nan,) * len(FIGURES) + (0, 0, 0)], FINDING)

PeakPlace = tuple[int, int]  # an injection's place and a target's
Outline = Floats  # with rows of the time in minutes, the baseline and the top


class TracedInjection(NamedTuple):
    name: str
    type: str
    level: str


@dataclass
class ColumnPeaks:
    """`findings` has a row for each injection and a column for each target. The rest is by cell, where there is any."""

    injections: Sequence[TracedInjection]
    targets: Sequence[Target]
    models: Models
    findings: np.ndarray
    outlines: dict[PeakPlace, list[Outline]] = field(default_factory=dict)
    foreign: dict[PeakPlace, Outline] = field(default_factory=dict)  # of the foreign peaks of its fit
    ions: dict[PeakPlace, Floats] = field(default_factory=dict)  # a row of area, height and noise for each

    def redraw(self, cell: PeakPlace, time_s: Floats, baseline: Floats, top: Floats) -> None:
        """Give a peak the area between two curves."""
        finding, profile = self.findings[cell], top - baseline
        area = np.trapezoid(profile, time_s)
        if cell in self.ions:  # the same share of each ion, so that their ratios stay
            self.ions[cell][:, 0] *= area / finding["area"]
        finding["area"], finding["height"] = area, profile.max()
        finding["start_s"], finding["end_s"] = time_s[0], time_s[-1]
        lift = np.trapezoid(baseline, time_s) / (time_s[-1] - time_s[0]) - (baseline[0] + baseline[-1]) / 2
        finding["baseline_start"], finding["baseline_end"] = baseline[0] + lift, baseline[-1] + lift
        # A long window keeps more points than a peak, since it holds many.
        kept = np.unique(np.r_[0 : time_s.size : -(-time_s.size // (10 * MAX_OUTLINE_POINTS)), time_s.size - 1])
        self.outlines[cell] = [np.array([time_s / 60, baseline, top])[:, kept].copy()]


def is_found(findings: np.ndarray) -> np.ndarray:
    return findings["route"] > Route.NOT_RECORDED
