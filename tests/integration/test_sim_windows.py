"""Synthetic ions that are recorded only in their SIM windows. Outside them a file has no points, or zeros."""

import numpy as np
import pytest

from aliquot.basics.traces import Trace
from aliquot.integration.dropouts import without_dropouts
from support.traces import TIME, Bench, peak, target

IS_IDLE = (TIME > 207) & (TIME < 235)


def with_shoulder(height, shift_s=0.0):
    return peak(200 + shift_s, height) + peak(204 + shift_s, 0.16 * height, sigma=1.5)


def bench_of(form):
    if form == "zeros":
        rng = np.random.default_rng(0)
        return Bench(
            target("A", 200), record=lambda signal: (signal + rng.normal(50, 1, TIME.size)) * ~IS_IDLE
        ), TIME > -1
    return Bench(target("A", 200), time=TIME[~IS_IDLE]), ~IS_IDLE


@pytest.mark.parametrize("form", ["zeros", "no points"])
def test_a_tail_that_the_window_cuts_off_ends_there(form):
    bench, kept = bench_of(form)
    bench.standards(lambda height: with_shoulder(10 * height)[kept])
    shifts_s = (-0.6, 0.0, 0.6)
    for shift_s in shifts_s:
        bench.inject(f"S{shift_s}", with_shoulder(3000, shift_s)[kept])
    found = bench.peaks().tail(3)
    seen = [np.trapezoid(with_shoulder(3000, shift_s) * ~IS_IDLE, TIME) for shift_s in shifts_s]
    assert found["area"].to_numpy() == pytest.approx(seen, rel=0.03)
    assert (60 * found["end_min"] < 207.1).all()


def test_zeros_at_a_targets_time_are_no_clean_non_detect():
    bench = bench_of("zeros")[0]
    bench.targets += (target("B", 220),)
    found = bench.standards().inject("S", peak(200, 400)).peaks().loc["S", "B"]
    assert (found.integration, found.needs_review) == ("not_recorded", True)


@pytest.mark.parametrize(
    "signal",
    [
        np.where((noisy := peak(200, 900) + np.random.default_rng(1).normal(100, 30, TIME.size)) > 150, noisy, 0),
        np.where(peak(200, 90_000, sigma=4) > 150, peak(200, 90_000, sigma=4), 0),
        np.clip(TIME - 100 + np.random.default_rng(1).normal(0, 0.1, TIME.size), 0, None),
        0 * TIME,
    ],
    ids=["noise about a threshold", "a peak over a threshold", "a detector that clips", "nothing"],
)
def test_zeros_that_were_measured_stay(signal):
    assert without_dropouts(Trace("synthetic", TIME, signal)).signal.size == TIME.size
