"""Dirty synthetic samples: crowds of foreign peaks, co-elution, overload, steps, and drift that bows."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from aliquot.basics.traces import Signal
from aliquot.batch.target import Target
from support.traces import LEVELS, TIME, Bench, area, one_sample, peak, target

MAIN, LOW, HIGH = Signal(mz=91.0), Signal(mz=106.0), Signal(mz=119.0)
TIMES = (80, 140, 200, 260, 320)


def matrix(rng):
    """A rolling baseline with forty foreign peaks, none nearer to a target than a resolution of 1."""
    times = [time for time in rng.uniform(20, 380, 40) if min(abs(time - own) for own in TIMES) > 5]
    crowd = sum(peak(time, 10 ** rng.uniform(0.5, 2.7), rng.uniform(0.8, 1.4), rng.uniform(0.3, 1.2)) for time in times)
    return crowd + 600 * gaussian_filter1d(rng.normal(0, 1, TIME.size), 50)


def test_areas_hold_in_a_crowd_and_lie_within_twice_their_uncertainty():
    rng, bench = np.random.default_rng(1), Bench(*(target(f"T{time}", time) for time in TIMES)).standards()
    heights = 10 ** rng.uniform(2, 3, (40, len(TIMES)))
    for number, own in enumerate(heights):
        bench.inject(f"S{number}", matrix(rng) + sum(map(peak, TIMES, own)))
    peaks = bench.peaks().iloc[-heights.size :]
    truth = area(1) * heights.ravel()
    miss = (peaks["area"].fillna(0) - truth).abs()
    assert np.median(miss / truth) < 0.015
    assert ((miss > 0.1 * truth) & ~peaks["needs_review"]).mean() <= 0.01
    assert (miss < 2 * peaks["area_uncertainty"]).mean() > 0.9
    assert np.median(peaks["area_uncertainty"] / truth) < 0.03
    assert peaks["needs_review"].mean() < 0.15


def test_a_crowd_alone_gives_next_to_nothing():
    rng, bench = np.random.default_rng(2), Bench(*(target(f"T{time}", time) for time in TIMES))
    bench.targets += (target("IS", 395, is_reference=True),)
    bench.standards()
    for number in range(20):
        bench.inject(f"S{number}", matrix(rng) + peak(395, 400))
    peaks = bench.peaks().iloc[18:].query("peak != 'IS'")
    assert ((peaks["area"] > area(20)) & ~peaks["needs_review"]).sum() == 0


@pytest.mark.parametrize("gap", [-2.0, 1.6, 2.4])
def test_qualifiers_separate_a_coeluting_peak_from_the_quantifier(gap):
    def ions(signal, low=0.5, high=0.3):
        return np.array([signal, low * signal, high * signal])

    def named(rows):
        return dict(zip((91.0, 106.0, 119.0), rows, strict=True))

    bench = Bench(
        target("A", 200, signal=MAIN, qualifiers=(LOW, HIGH)), target("IS", 150, signal=MAIN, is_reference=True)
    )
    reference = ions(peak(150, 400), 0, 0)
    bench.standards(lambda height: named(ions(peak(200, height)) + reference))
    tables = bench.inject("S", named(ions(peak(200, 400)) + ions(peak(200 + gap, 600), 0.02, 0.6) + reference)).tables()
    assert tables["peaks"].iloc[-2].area == pytest.approx(area(400), rel=0.05)
    assert tables["ions"]["area"].tail(2).to_numpy() == pytest.approx([area(200), area(120)], rel=0.08)
    drawn = tables["outlines"].iloc[-2]
    foreign = np.trapezoid(drawn.fit_foreign - drawn.fit_baseline, 60 * drawn.fit_time_min)
    assert foreign == pytest.approx(area(600), rel=0.05)


def test_an_interferent_exactly_under_a_qualifier_shows_in_its_area_alone():
    bench = Bench(target("A", 200, signal=MAIN, qualifiers=(LOW,)))
    bench.standards(lambda height: {91.0: peak(200, height), 106.0: peak(200, height / 2)})
    tables = bench.inject("S", {91.0: peak(200, 400), 106.0: peak(200, 500)}).tables()
    assert tables["peaks"].iloc[-1].area == pytest.approx(area(400), rel=0.02)
    assert tables["ions"].iloc[-1].area == pytest.approx(area(500), rel=0.02)


def test_two_fused_targets_divide_the_trace_between_them():
    bench = Bench(target("A", 200), target("B", 204.3)).standards()
    areas = bench.inject("S", peak(200, 900, tailing=0.9) + peak(204.3, 60)).peaks().loc["S", "area"]
    assert areas.sum() == pytest.approx(area(900, tailing=0.9) + area(60), rel=0.005)


@pytest.mark.parametrize(("hump_height", "hump_sigma"), [(400, 30), (1000, 20)])
def test_isomers_on_a_hump_leave_the_hump_out(hump_height, hump_sigma):
    times, shares = (
        180 + np.cumsum([0, 4, 3.4, 5, 3.6, 4.4, 3.3, 5.5]),
        np.random.default_rng(3).uniform(0.4, 1, (2, 8)),
    )
    bench = Bench(Target("NP", None, cluster="isomers", start_min=175 / 60, end_min=215 / 60, levels=frozenset(LEVELS)))
    bench.standards(lambda height: sum(map(peak, times, height * shares[0])))
    hump = hump_height * np.exp(-0.5 * ((TIME - 190) / hump_sigma) ** 2)
    found = bench.inject("S", hump + sum(map(peak, times, 300 * shares[1]))).peaks().loc["S", "NP"]
    assert found.area == pytest.approx(area(300) * shares[1].sum(), rel=0.02)
    assert (found.isomer_count, found.needs_review) == (8, False)


def test_a_fronting_peak_is_followed_to_its_late_apex():
    triangle = np.interp(TIME, [196.5, 210, 210.6], [0, 5000, 0], left=0, right=0)
    bench = Bench(target("A", 200), target("IS", 150, is_reference=True)).standards()
    found = bench.inject("S", gaussian_filter1d(triangle, 2) + peak(150, 400)).peaks().loc["S", "A"]
    assert found.area == pytest.approx(np.trapezoid(triangle, TIME), rel=0.02)
    assert "overloaded" in found.review_reason


def test_no_peak_comes_with_a_bound_where_the_trace_is_high():
    found = one_sample(peak(203, 900), rt_window_min=0.5 / 60)
    assert np.isnan(found.area) and found.needs_review
    assert found.area_bound > area(100)
    assert np.isnan(one_sample(0 * TIME).area_bound)


@pytest.mark.parametrize("level", [-50, 60])
def test_a_change_of_sim_window_beside_the_peak_is_no_part_of_its_baseline(level):
    found = one_sample(peak(200, 100) + level * (TIME > 207.3))
    assert found.area == pytest.approx(area(100), rel=0.03)


def test_a_drift_that_bows_between_the_references_is_followed():
    times = np.arange(80, 330, 40)
    references = [target("IS1", 40, is_reference=True), target("IS2", 360, is_reference=True)]
    bench = Bench(*references, *(target(f"T{time}", time) for time in times)).standards()
    for run in range(1, 13):
        moved = times + 0.5 * run * np.sin(np.pi * (times - 40) / 320)
        decoy = peak(200, 500) * (run == 12)  # where the references alone would look
        bench.inject(f"S{run}", peak(40, 400) + peak(360, 400) + sum(peak(time, 200) for time in moved) + decoy)
    found = bench.peaks().loc["S12", "T200"]
    assert 60 * found.rt_min == pytest.approx(206, abs=0.2)
    assert found.area == pytest.approx(area(200), rel=0.03)


@pytest.mark.parametrize(("samples", "is_kept"), [(2, True), (6, False)])
def test_a_peak_at_one_wrong_time_is_doubted_and_in_many_samples_is_foreign(samples, is_kept):
    bench = Bench(*(target(f"T{time}", time) for time in TIMES)).standards()
    for number in range(samples):
        bench.inject(f"S{number}", sum(peak(time + 2.1 * (time == 200), 300) for time in TIMES))
    peaks = bench.peaks().loc["S1"]
    assert peaks["needs_review"].tolist() == [False, False, True, False, False]
    assert np.isnan(peaks.loc["T200"].area) != is_kept
    assert peaks.loc["T200"].area_bound >= area(295)


def test_a_level_shelf_beside_a_peak_is_no_silent_part_of_it():
    shelf = 150 / (1 + np.exp(np.clip(TIME - 200, -50, 50) / 1.5))
    found = one_sample(peak(200, 600) + shelf)
    assert found.needs_review or found.area == pytest.approx(area(600), rel=0.05)


def test_a_huge_peak_that_fits_the_shape_badly_is_still_found():
    ragged = peak(200, 1e6) * np.random.default_rng(5).lognormal(0, 0.4, TIME.size)
    assert one_sample(ragged).area == pytest.approx(np.trapezoid(ragged, TIME), rel=0.25)


def test_ragged_low_standards_do_not_teach_the_width():
    rng = np.random.default_rng(4)
    bench = Bench(
        target("A", 200), record=lambda signal: 50.0 * rng.poisson(signal / 50) + rng.normal(0, 0.2, signal.size)
    )
    for level, height in enumerate((30, 60, 100, 20_000, 50_000, 100_000)):
        bench.inject(f"standard {level}", peak(200, height), "calibration", "1")
    found = bench.inject("S", peak(201, 40_000)).peaks().loc["S", "A"]
    assert found.area == pytest.approx(area(40_000), rel=0.04)


def test_a_baseline_that_the_flanks_show_to_be_curved_stays_curved():
    bench = Bench(target("A", 200), noise=0.05).standards()
    for number in range(5):
        bench.inject(f"S{number}", 30 * TIME - 0.4 * (TIME - 200) ** 2 + peak(200, 100))
    assert bench.peaks()["area"].tail(5).to_numpy() == pytest.approx(area(100), rel=0.03)


def test_a_shoulder_that_the_standards_have_is_part_of_the_peak_in_every_sample():
    def with_shoulder(height):
        return peak(200, height) + peak(204.6, 0.16 * height, sigma=1.3)

    bench, rng = Bench(target("A", 200)).standards(with_shoulder), np.random.default_rng(2)
    heights = np.geomspace(60, 900, 12)
    for number, height in enumerate(heights):
        bench.inject(f"S{number}", with_shoulder(height) + 1.5 * np.sin(TIME / 4 + rng.uniform(0, 6)))
    found = bench.peaks().iloc[-len(heights) :]
    assert found["area"].to_numpy() == pytest.approx([np.trapezoid(with_shoulder(h), TIME) for h in heights], rel=0.06)
    assert found["needs_review"].sum() <= 2


def test_a_rider_on_a_long_tail_is_right_and_needs_no_review():
    found = one_sample(peak(200, 200) + peak(180, 10_000, sigma=1.6, tailing=3))
    assert found.area == pytest.approx(area(200), rel=0.02)
    assert not found.needs_review


def test_a_tailing_interferent_is_not_given_the_round_shape_of_its_target():
    def ions(own, foreign=0):
        return {91: own + foreign, 105: 0.6 * own + 0.05 * foreign, 119: 0.4 * own + 0.9 * foreign}

    compound = target("A", 200, signal=Signal(mz=91), qualifiers=(Signal(mz=105), Signal(mz=119)))
    bench = Bench(compound).standards(lambda height: ions(peak(200, height, sigma=1.2, tailing=0.05)))
    bench.inject("S", ions(peak(200, 500, sigma=1.2, tailing=0.05), peak(197, 1000, sigma=0.8, tailing=2)))
    assert bench.peaks()["area"].iloc[-1] == pytest.approx(area(500, sigma=1.2, tailing=0.05), rel=0.05)


def test_a_speck_on_time_does_not_hide_that_a_large_peak_has_moved():
    bench = Bench(target("A", 200), target("B", 260), noise=0.05).standards()
    found = bench.inject("S", peak(192.5, 800) + peak(260, 10)).peaks().loc["S", "A"]
    assert found.needs_review
    assert not found.area < 0.9 * area(800)


def test_an_internal_standard_with_a_poor_recovery_is_doubted_as_any_other():
    bench = Bench(target("IS", 200, is_reference=True)).standards()
    assert "uncertain" in bench.inject("S", peak(200, 10)).peaks()["review_reason"].iloc[-1]


@pytest.mark.parametrize("height", [1e2, 1e4])
def test_the_shape_of_a_strong_tailing_peak_with_few_points_is_learned(height):
    time = np.arange(0, 400, 1.4)
    bench = Bench(target("A", 200), time=time).standards(lambda level: peak(200, height * level, 0.5, 2, time))
    assert '"is_learned": true' in bench.tables()["peak_models"]["model"].item()


def test_with_no_standard_a_clean_peak_keeps_its_feet():
    winged = peak(200, 2000, tailing=0.1) + peak(200, 70, sigma=4, tailing=0.1)
    found = Bench(target("A", 200, levels=frozenset()), noise=0.1).inject("S", winged).peaks().iloc[0]
    assert found.area == pytest.approx(np.trapezoid(winged, TIME), rel=0.03)


def test_a_long_dense_cluster_is_still_taken_isomer_by_isomer():
    rng = np.random.default_rng(1)
    times = 150 + np.cumsum(rng.uniform(3.4, 5, 22))
    shares, (start_min, end_min) = rng.uniform(0.4, 1, times.size), (times[[0, -1]] + [-3, 4]) / 60
    bench = Bench(Target("NP", None, cluster="isomers", start_min=start_min, end_min=end_min, levels=frozenset(LEVELS)))
    found = bench.standards(lambda height: sum(map(peak, times, height * shares))).peaks().iloc[-1]
    assert (found.integration, found.area) == ("isomers", pytest.approx(area(1000) * shares.sum(), rel=0.03))


@pytest.mark.parametrize(("noise", "is_doubted"), [(1, False), (5, False), (150, True)])
def test_noise_that_could_hide_the_lowest_standard_gives_no_clean_non_detect(noise, is_doubted):
    found = one_sample(np.random.default_rng(2).normal(0, noise, TIME.size))
    assert np.isnan(found.area)
    assert (found.needs_review, found.area_bound > area(50)) == (is_doubted, is_doubted)


def test_fused_targets_keep_their_own_tailing():
    def pair(first, second):
        return peak(200, first, tailing=0.3) + peak(206, second, sigma=0.85, tailing=1.6)

    bench = Bench(target("A", 200), target("B", 206)).standards(lambda height: pair(10 * height, 10 * height))
    found = bench.inject("S", pair(1000, 4000)).peaks().loc["S", "area"].to_numpy()
    assert found == pytest.approx([area(1000, tailing=0.3), area(4000, sigma=0.85, tailing=1.6)], rel=0.04)


def test_a_sample_is_followed_where_the_top_standard_is_overloaded_too():
    def sagging(height):
        front_s = 0.4 + 9 * (height / 1000) ** 2
        triangle = np.interp(TIME, [200 - front_s - 0.2, 200 - front_s, 200], [0, 1, 0], left=0, right=0)
        return gaussian_filter1d(300 * height * triangle / triangle.sum(), 4.5)

    bench = Bench(target("A", 200)).standards(sagging)
    for level, height in (("1", 30), ("2", 200)):
        bench.inject(f"standard {height}", sagging(height), "calibration", level)
    found = bench.inject("S", sagging(800)).peaks().loc["S", "A"]
    assert found.area == pytest.approx(np.trapezoid(sagging(800), TIME), rel=0.03)


@pytest.mark.parametrize("lag_s", [-0.3, 0.15, 0.4])
def test_ions_that_a_scan_reads_in_turn_are_one_compound(lag_s):
    def ions(height):
        return {91.0: peak(200, 10 * height), 106.0: peak(200 + lag_s, 5 * height)}

    bench = Bench(target("A", 200, signal=MAIN, qualifiers=(LOW,))).standards(ions)
    tables = bench.inject("S", ions(250)).tables()
    truth = np.array([area(10 * height) for height in (*LEVELS.values(), 250)])
    assert tables["peaks"]["area"].to_numpy() == pytest.approx(truth, rel=0.01)
    assert tables["ions"]["area"].to_numpy() == pytest.approx(truth / 2, rel=0.01)
    assert not tables["peaks"]["needs_review"].any()


@pytest.mark.parametrize("gap_s", [-1.8, -1.6, -1.25])
def test_an_interferent_on_a_qualifier_does_not_draw_the_target_away(gap_s):
    def ions(height):
        return {
            91.0: peak(200, height),
            106.0: peak(200, height / 2) + peak(200 + gap_s, 500),
            119.0: peak(200, height / 4),
        }

    bench = Bench(target("A", 200, signal=MAIN, qualifiers=(LOW, HIGH))).standards(lambda height: ions(10 * height))
    for height in (heights := (100, 160, 280, 450, 700)):
        bench.inject(f"S{height}", ions(height))
    assert bench.peaks()["area"].tail(5).to_numpy() == pytest.approx([area(height) for height in heights], rel=0.05)


@pytest.mark.parametrize("ratio", [0.1, 1.4])
def test_a_neighbours_flank_is_not_taken_for_skew(ratio):
    def ions(height):
        own, other = peak(200, 10 * height), peak(194.2, 40 * height)
        return {91.0: own + other, 106.0: 0.4 * own + ratio * other}

    tables = Bench(target("A", 200, signal=MAIN, qualifiers=(LOW,))).standards(ions).tables()
    assert '"ion_lags_s": {}' in tables["peak_models"]["model"].item()
