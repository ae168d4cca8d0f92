"""Calling the kernels: a column's parts laid out in stretches, and the answers for one injection."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from statistics import median
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats, InjectionTraces, Signal
from aliquot.integration.kernels import records as r
from aliquot.integration.kernels.census import take_census
from aliquot.integration.kernels.measure import Answers, measure_injection
from aliquot.integration.kernels.region import PackedTraces
from aliquot.integration.kernels.shape import COMMON_TABLES
from aliquot.integration.model import Part, half_areas, model_tables, shape_reach

APART_WIDTHS = 1.5  # of baseline between two peaks' feet, from which each has a stretch of its own
UNLIKE_RATIO = 3.0  # of their widths, from which two peaks are each other's background
MOST_PARTS = 24  # in one stretch. A longer run is cut at its widest gap
LEAST_JITTER_WIDTHS, LEAST_JITTER_SHARE = 0.06, 0.0002  # how far a peak moves against its neighbours, at the least


class Census(NamedTuple):
    noises: Floats  # by stretch and signal
    candidates: Floats  # by part, the highest in its window. The height is 0 beyond the last


class Roster(NamedTuple):
    parts: Sequence[Part]
    template: r.Records


class Meter:
    """Measures some parts, each of which has a time. `parts` has them and the guests in the order of the arrays."""

    def __init__(self, hosts: Sequence[Part], guests: Sequence[Part] = ()) -> None:
        parts = [*hosts, *guests]
        knots = np.array([model.knots for _, model in parts])
        tables = model_tables([model for _, model in parts])
        front, back = shape_reach(tables)
        runs = _stretches(parts, front, back)
        self.rows = rows = np.concatenate(runs)  # of each in the given sequence
        self.parts = [parts[row] for row in rows]
        self.knots, self.tables = knots[rows], np.vstack([COMMON_TABLES, tables[rows]])

        self.template = template = np.zeros(len(parts), r.PART)
        owners: dict[str, int] = {}
        template["owner"] = [owners.setdefault(target.name, len(owners)) for target, _ in self.parts]
        template["expected_s"] = [model.rt_s for _, model in self.parts]
        template["width_s"] = [model.width_s for _, model in self.parts]
        template["misfit"] = [model.misfit for _, model in self.parts]
        template["top_height"] = [max(model.heights, default=np.inf) for _, model in self.parts]
        template["system_s"], template["system_height"] = np.transpose(
            [one.system_peak or (0, 0) for _, one in self.parts]
        )
        template["front"], template["back"] = front[rows], back[rows]
        template["front_area"], template["back_area"] = half_areas(tables[rows])
        least_s = np.hypot(LEAST_JITTER_WIDTHS * template["width_s"], LEAST_JITTER_SHARE * template["expected_s"])
        template["jitter_s"] = np.maximum(least_s, [model.rt_spread_s for _, model in self.parts])
        template["start_s"], template["is_guest"] = np.nan, rows >= len(hosts)

        sizes = [len(run) for run in runs]
        self.stretch_of = np.repeat(np.arange(len(runs)), sizes)
        of_hosts = [_signals([parts[row] for row in run if row < len(hosts)]) for run in runs]
        self.signals_of = [_signals([parts[row] for row in run], own) for run, own in zip(runs, of_hosts, strict=True)]
        template["own_signals"] = np.repeat([len(own) for own in of_hosts], sizes)
        self.stretches = np.zeros(len(runs), r.STRETCH)
        self.stretches["end"] = np.cumsum(sizes)
        self.stretches["first"] = self.stretches["end"] - sizes
        self.stretches["signal_count"] = [len(own) for own in self.signals_of]
        numbers: dict[Signal, int] = {}
        self.signals = np.zeros((len(runs), self.stretches["signal_count"].max()), np.int64)
        for row, own in zip(self.signals, self.signals_of, strict=True):
            row[: len(own)] = [numbers.setdefault(signal, len(numbers)) for signal in own]
        self.all_signals = list(numbers)
        self.ratios = np.zeros((len(parts), self.signals.shape[1]))
        for row, (target, model), stretch in zip(self.ratios, self.parts, self.stretch_of, strict=True):
            for ion in target.qualifiers:
                # A guest's own quantifier may be another channel, with the same m/z or none.
                ratio = model.ion_ratios.get(repr(ion)) or model.ion_ratios.get(str(ion.mz), 0.0)
                row[self.signals_of[stretch].index(ion)] = ratio
        self.lags_s = self._lags_s()
        is_reference = np.array([target.is_reference for target, _ in self.parts])
        self.order = np.argsort(~np.logical_or.reduceat(is_reference, self.stretches["first"]), kind="stable")

    def _lags_s(self) -> Floats:
        """By stretch and signal: the median of what its parts have shown."""
        shown, lags_s = defaultdict(list), np.zeros(self.signals.shape)
        for (target, model), stretch in zip(self.parts, self.stretch_of.tolist(), strict=True):
            for ion in target.ions if model.ion_lags_s else ():
                if str(ion.mz) in model.ion_lags_s:
                    shown[stretch, self.signals_of[stretch].index(ion)].append(model.ion_lags_s[str(ion.mz)])
        for cell, own in shown.items():
            lags_s[cell] = median(own)
        return lags_s

    def roster(self, rows: np.ndarray) -> Roster:
        return Roster([self.parts[row] for row in rows], self.template[rows])

    def pack(self, traces: InjectionTraces) -> PackedTraces:
        found = [traces.get(signal) for signal in self.all_signals]
        starts = np.array([0, *accumulate(trace.time_s.size if trace else 0 for trace in found)], dtype=np.int64)
        time_s, signal = _joined([one.time_s for one in found if one]), _joined([one.signal for one in found if one])
        return PackedTraces(time_s, signal, starts)

    def census(self, traces: PackedTraces, parts: r.Records, most: int) -> Census:
        """`parts` is the template, with the windows to look in."""
        census = Census(np.ones((*self.signals.shape, 2)), np.zeros((len(parts), most, 4)))
        take_census(traces, self.stretches, self.signals, self.lags_s, parts, self.ratios, *census)
        return census

    def measure(self, traces: PackedTraces, parts: r.Records, noises: Floats, is_learning: bool = False) -> Answers:
        """`parts` is the template, with what is expected in this injection."""
        answers = Answers(
            r.NO_RESULT.repeat(len(parts)),
            np.zeros((*self.ratios.shape, 2)),
            self.knots.copy(),
            np.zeros((len(self.stretches), r.MAX_FOREIGN, 2)),
            np.empty((3, (len(parts) + len(self.stretches)) * r.MAX_OUTLINE_POINTS)),
        )
        layout = (self.stretches, self.order, self.signals, self.lags_s, parts, self.ratios, self.tables)
        count = measure_injection(traces, *layout, noises, is_learning, answers)
        return answers._replace(drawn=answers.drawn[:, :count].copy())

    def columns_of(self, row: int, ions: Sequence[Signal]) -> list[int]:
        """Where some ions are among the signals of a part's stretch."""
        return [self.signals_of[self.stretch_of[row]].index(ion) for ion in ions]


def _signals(parts: Sequence[Part], first: Sequence[Signal] = ()) -> list[Signal]:
    return list(dict.fromkeys([*first, *(one for target, _ in parts for one in (target.signal, *target.ions))]))


def _joined(arrays: Sequence[Floats]) -> Floats:
    """Arrow's arrays are read-only. Making all of them so means that one compiled kernel serves."""
    joined = np.ascontiguousarray(arrays[0] if len(arrays) == 1 else np.concatenate([[], *arrays]), dtype=float).view()
    joined.flags.writeable = False
    return joined


def _stretches(parts: Sequence[Part], front: Floats, back: Floats) -> list[np.ndarray]:
    """The rows of the parts that share a signal and touch, in time order."""
    by_signal = defaultdict(list)
    for row, (target, _) in enumerate(parts):
        by_signal[target.signal].append(row)
    rt_s, width_s = np.array([(model.rt_s, model.width_s) for _, model in parts]).T

    def split(rows: np.ndarray) -> list[np.ndarray]:
        if rows.size == 1:
            return [rows]
        early, late = rows[:-1], rows[1:]
        gaps_s = rt_s[late] - front[late] * width_s[late] - rt_s[early] - back[early] * width_s[early]
        gaps = gaps_s / np.maximum(width_s[early], width_s[late])
        is_unlike = np.abs(np.log(width_s[late] / width_s[early])) > np.log(UNLIKE_RATIO)
        cuts = np.flatnonzero((gaps > APART_WIDTHS) | is_unlike)
        if not cuts.size and rows.size <= MOST_PARTS:
            return [rows]
        return [run for some in np.split(rows, 1 + (cuts if cuts.size else gaps.argmax()[None])) for run in split(some)]

    return [run for rows in by_signal.values() for run in split(np.array(sorted(rows, key=rt_s.__getitem__)))]
