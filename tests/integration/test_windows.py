"""Everything between two times, and the subtraction of a solvent blank's trace."""

import numpy as np
import pandas as pd
import pytest

import aliquot
from aliquot.batch.target import Target
from aliquot.integration.blanks import nearest_blanks
from support.traces import LEVELS, TIME, Bench, area, peak, target


def window(name, start_s, end_s):
    return Target(name, None, cluster="window", start_min=start_s / 60, end_min=end_s / 60, levels=frozenset(LEVELS))


def alkanes(height):
    return sum(peak(time, height) for time in (130, 170, 230, 270))


def part_of(signal, start_s, end_s):
    inside = (start_s <= TIME) & (end_s >= TIME)
    return np.trapezoid(signal[inside], TIME[inside])


def test_adjoining_windows_share_the_baseline_of_an_oil_that_spans_them():
    oil = 300 * np.exp(-0.5 * ((TIME - 180) / 40) ** 2)
    bench = Bench(window("F1", 110, 200), window("F2", 200, 290)).standards(alkanes).inject("S", oil)
    areas = bench.peaks().loc["S", "area"].to_numpy()
    assert areas == pytest.approx([part_of(oil, 110, 200), part_of(oil, 200, 290)], rel=0.02)


def test_a_surrogate_is_left_out_of_a_window_and_a_target_is_not():
    def inside(height):
        return alkanes(height) + peak(150, 500) + peak(250, 300)

    bench = Bench(window("TPH", 110, 290), target("OTP", 150, is_surrogate=True), target("pristane", 250))
    found = bench.standards(inside).inject("S", inside(200)).peaks().loc["S", "TPH"]
    assert found.area == pytest.approx(area(4 * 200 + 300), rel=0.02)


def test_a_peak_astride_an_edge_is_flagged():
    bench = Bench(window("TPH", 110, 290)).standards(alkanes)
    peaks = bench.inject("in", alkanes(200) + peak(280, 500)).inject("astride", alkanes(200) + peak(290, 500)).peaks()
    assert peaks["review_reason"].tail(2).tolist() == ["", "A peak lies astride an edge of the window."]


def test_the_nearest_readable_solvent_blank_on_the_same_column_is_taken():
    kinds = ["solvent_blank", "sample", "solvent_blank", "sample", "solvent_blank", "solvent_blank", "sample"]
    sheet = pd.DataFrame({"injection": list("abcdefg"), "type": kinds, "column": list("1111211")})
    bench = Bench()
    for name in "abcdeg":
        bench.inject(name, 0)
    nearest = nearest_blanks(sheet, bench.traces)
    assert nearest.keys() == set("bdg")
    for name, blank in ("ba", "dc", "gc"):
        assert next(iter(nearest[name].values())) is next(iter(bench.traces[blank].values()))


def write_bleeding_batch(folder, kinds):
    rng, bleed = np.random.default_rng(1), 400 / (1 + np.exp(-(TIME - 220) / 20))
    method = (
        'unit = "mg/L"\nsubtract_trace = true\n[analytes.TPH]\ncluster = "window"\nstart_min = 1.9\nend_min = 4.8\n'
    )
    (folder / "method.toml").write_text(method)
    (folder / "samples.csv").write_text("file,type\n" + "".join(f"{kind}.csv,{kind}\n" for kind in kinds))
    for kind in kinds:
        signal = bleed + alkanes(200) * (kind == "sample") + rng.normal(50, 0.3, TIME.size)
        pd.DataFrame({"time_s": TIME, "signal": signal}).to_csv(folder / f"{kind}.csv", index=False)
    return bleed + 50


def test_column_bleed_is_subtracted_and_drawn_as_the_baseline(tmp_path):
    bleed = write_bleeding_batch(tmp_path, ["solvent_blank", "sample"])
    batch = aliquot.process_batch(tmp_path)
    assert batch.peaks["area"].iloc[-1] == pytest.approx(area(800), rel=0.02)
    outline = batch.tables["outlines"].iloc[-1]
    assert outline.baseline == pytest.approx(np.interp(60 * outline.time_min, TIME, bleed), abs=2)


def test_subtraction_without_a_solvent_blank_is_refused(tmp_path):
    write_bleeding_batch(tmp_path, ["sample"])
    with pytest.raises(aliquot.InputError, match="no readable solvent_blank"):
        aliquot.process_batch(tmp_path)


def wandering_bench():
    """Six standards of alkanes, each on a baseline that has its own slow wave, five noises high."""
    rng, bench = np.random.default_rng(3), Bench(window("TPH", 110, 290))

    def wave():
        return 5 * np.sin(2 * np.pi * (TIME / rng.uniform(200, 400) + rng.uniform()))

    for level, height in zip("112233", (100, 100, 400, 400, 1000, 1000), strict=True):
        bench.inject(f"standard {len(bench.rows)}", alkanes(height) + wave(), "calibration", level)
    return bench, wave


def test_a_wander_that_the_standards_show_is_no_area():
    bench, wave = wandering_bench()
    for number in range(6):
        bench.inject(f"S{number}", alkanes(300) + wave())
    peaks = bench.peaks()
    heights = (100, 100, 400, 400, 1000, 1000, *[300] * 6)
    assert peaks["area"].to_numpy() == pytest.approx([area(4 * height) for height in heights], rel=0.03)
    assert not peaks["needs_review"].head(6).any()


def test_an_oil_is_counted_over_the_wander_and_bounded_under_it():
    bench, _ = wandering_bench()
    oil = np.exp(-0.5 * ((TIME - 200) / 25) ** 2)
    peaks = bench.inject("much", 300 * oil).inject("little", 12 * oil).peaks().xs("TPH", level="peak")
    assert peaks.loc["much"].area == pytest.approx(part_of(300 * oil, 110, 290), rel=0.02)
    assert peaks.loc["little"].needs_review
    assert peaks.loc["little"].area_bound > 0.9 * part_of(12 * oil, 110, 290)


@pytest.mark.parametrize("share", [0.02, 1])
def test_a_hump_that_grows_with_the_standards_is_their_own(share):
    oil = share * np.exp(-0.5 * ((TIME - 200) / 25) ** 2)
    peaks = Bench(window("TPH", 110, 290)).standards(lambda height: alkanes(height) + height * oil).peaks()
    assert peaks["area"].iloc[-1] == pytest.approx(area(4000) + part_of(1000 * oil, 110, 290), rel=0.03)
