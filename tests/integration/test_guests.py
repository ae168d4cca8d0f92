"""Synthetic standards that are crowded themselves: by unnamed peaks, or by targets that share ions."""

import json

import numpy as np
import pytest

from aliquot.basics.traces import Signal
from support.traces import LEVELS, TIME, Bench, area, peak, target


def on_ions(name, rt_s, quantifier, *qualifiers):
    return target(name, rt_s, signal=Signal(mz=quantifier), qualifiers=tuple(Signal(mz=mz) for mz in qualifiers))


def sharing_bench(gap_s, share, qualifiers_of_a=(106.0,), qualifiers_of_b=(91.0,)):
    """B has `share` of its height on A's quantifier. Also gives the ions for any heights of the two."""

    def ions(own, other):
        a, b = peak(200, own), peak(200 + gap_s, other)
        return {91.0: a + share * b, 106.0: a / 2, 105.0: b}

    bench = Bench(on_ions("A", 200, 91.0, *qualifiers_of_a), on_ions("B", 200 + gap_s, 105.0, *qualifiers_of_b))
    return bench.standards(lambda height: ions(5 * height, 5 * height)), ions


def guests_of_a(tables):
    return json.loads(tables["peak_models"]["model"].iloc[0])[0]["guests"]


@pytest.mark.parametrize("gap_s", [4.8, 5.4, 6.0, 6.6])
def test_a_peak_between_larger_unnamed_ones_keeps_its_feet(gap_s):
    def row(height):
        shares = (0.5, 2.8, 2.5, 1, 0.5, 2.8, 2.5)
        return sum(peak(200 + gap_s * place, 20 * height * share) for place, share in enumerate(shares, -3))

    areas = Bench(target("A", 200)).standards(row).peaks()["area"].to_numpy()
    assert areas == pytest.approx([area(20 * height) for height in LEVELS.values()], rel=0.03)


@pytest.mark.parametrize(("gap_s", "share"), [(-2.5, 0.7), (-1.5, 0.3), (1.2, 0.2), (2.4, 0.9), (3.5, 0.3)])
@pytest.mark.parametrize(("of_a", "of_b"), [((106.0,), (91.0,)), ((106.0,), ()), ((), (91.0,))])
def test_a_target_does_not_get_what_a_coeluting_one_adds_to_its_quantifier(gap_s, share, of_a, of_b):
    bench, ions = sharing_bench(gap_s, share, of_a, of_b)
    for other in (0, 300, 5000):
        bench.inject(f"B at {other}", ions(1500, other))
    tables = bench.tables()
    found = tables["peaks"].query("peak == 'A'")["area"].to_numpy()
    assert found == pytest.approx([area(height) for height in (500, 2000, 5000, 1500, 1500, 1500)], rel=0.05)
    assert guests_of_a(tables)["B"]["91.0"] == pytest.approx(share, rel=0.1)


def test_a_coeluting_target_that_shows_on_none_of_the_ions_is_no_guest():
    assert guests_of_a(sharing_bench(2.0, 0.0, qualifiers_of_b=())[0].tables()) == {}


def test_under_a_guest_a_target_that_is_absent_gets_a_bound():
    bench, ions = sharing_bench(2.0, 0.5)
    found = bench.inject("S", ions(0, 5000)).peaks().loc["S"]
    assert found.loc["B"].area == pytest.approx(area(5000), rel=0.02)
    assert np.isnan(found.loc["A"].area) and found.loc["A"].area_bound > area(300)


def test_an_overloaded_peak_is_followed_past_a_guest():
    bench, ions = sharing_bench(3.0, 0.3)
    triangle = np.convolve(np.interp(TIME, [196.5, 208, 208.6], [0, 30_000, 0], left=0, right=0), [0.2] * 5, "same")
    found = bench.inject("S", ions(0, 0) | {91.0: triangle, 106.0: triangle / 2}).peaks().loc["S", "A"]
    assert found.area == pytest.approx(np.trapezoid(triangle, TIME), rel=0.03)


def test_guests_come_along_with_a_borrowed_calibration():
    earlier, ions = sharing_bench(1.5, 0.4)
    later = Bench(*earlier.targets).inject("S", ions(1500, 4000))
    found = later.peaks(earlier=earlier.tables()["peak_models"]).loc["S", "A"]
    assert found.area == pytest.approx(area(1500), rel=0.03)


def on_channels(**signals):
    return {Signal(channel=name): values for name, values in signals.items()}


@pytest.mark.parametrize(("share", "tailing"), [(0.5, 0.8), (0.0, 0.8), (0.0, 0.1)])
def test_a_neighbour_on_another_wavelength_is_a_guest_only_if_it_shows(share, tailing):
    def channels(own, other):
        neighbour = peak(202.2, other, tailing=tailing)
        return on_channels(short=peak(200, own) + share * neighbour, long=neighbour)

    bench = Bench(target("A", 200, signal=Signal("short")), target("B", 202.2, signal=Signal("long")))
    bench.standards(lambda height: channels(5 * height, 5 * height))
    tables = bench.inject("none", channels(1500, 0)).inject("much", channels(1500, 4000)).tables()
    assert tables["peaks"]["area"].iloc[[-4, -2]].to_numpy() == pytest.approx(area(1500), rel=0.03)
    assert bool(guests_of_a(tables)) == bool(share)


def test_two_targets_at_one_time_that_share_a_quantifier_are_doubted_in_another_mixture():
    bench, ions = sharing_bench(0.0, 0.4)
    bench.inject("alike", ions(1500, 1600)).inject("alone", ions(1500, 0)).inject("more", ions(1500, 3000))
    assert bench.peaks().xs("A", level="peak")["needs_review"].tolist() == [False] * 4 + [True] * 2
