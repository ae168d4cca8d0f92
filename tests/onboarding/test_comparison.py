"""`aliquot compare`, on synthetic batches but for the tests that take `shared`."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import aliquot
from aliquot.cli import app
from aliquot.errors import InputError
from aliquot.formats.vendor_peaks import read_vendor_peaks
from aliquot.onboarding.comparison import content
from aliquot.onboarding.comparison.pairs import agreement, area_scale, judged, pair_frame
from aliquot.onboarding.comparison.with_vendor import compare_with_export, compare_with_raw_files
from support.documents import text_of
from support.saving import save

AMOUNTS = {"c1": 1, "c2": 2, "c3": 5, "c4": 10, "c5": 20, "=a": 8, "b": 4, "c": 0, "d": 0.4, "e": 6}
AREA_PER_AMOUNT = 10 * 0.02 * 60 * np.sqrt(2 * np.pi)
METHOD = 'unit = "mg/L"\n[analytes.benzene]\nrt_min = 2\nlevels = [1, 2, 5, 10, 20]\n'
# In minutes and µg/L. It differs on b, has a peak in c that is not there, and has none in e. =a is diluted tenfold.
THEIRS = {"=a": (8, 80_000), "b": (5, 5000), "c": (3, 3000), "d": (0.2, 200), "e": (0, ""), "other": (1, 1)}
EXPORT = "injection,peak,rt_min,area,amount,unit\n" + "".join(
    f"{name}.D,Benzene,2.01,{area * AREA_PER_AMOUNT / 60:.5f},{amount},ug/L\n"
    for name, (area, amount) in ({f"c{n}": (AMOUNTS[f"c{n}"], "") for n in range(1, 6)} | THEIRS).items()
)


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, noise, time_min = tmp_path_factory.mktemp("march"), np.random.default_rng(1), np.arange(0, 3, 0.004)
    sheet = "file,type,level,dilution\n"
    for name, amount in AMOUNTS.items():
        signal = 10 * amount * np.exp(-0.5 * ((time_min - 2) / 0.02) ** 2) + noise.normal(0, 0.01, time_min.size)
        pd.DataFrame({"time_min": time_min, "FID": signal}).to_csv(folder / f"{name}.csv", index=False)
        sheet += (
            f"{name}.csv,cal,{name[1]},\n"
            if name[1:].isdigit()
            else f"{name}.csv,sample,,{10 if name == '=a' else 1}\n"
        )
    save(folder, sheet, "samples.csv")
    save(folder, METHOD, "method.toml")
    return folder


@pytest.fixture(scope="module")
def batch(folder):
    return aliquot.process_batch(folder)


def test_each_pair_is_judged_in_our_units_and_nothing_is_left_out_unsaid(batch, tmp_path):
    comparison = compare_with_export(batch, save(tmp_path, EXPORT))
    expected = {"=a": "agrees", "b": "differs", "c": "only_theirs", "d": "below_range", "e": "only_ours"}
    for quantity in ("amount", "area"):
        pairs = comparison.of(quantity).set_index("injection")
        assert pairs.loc[list(expected), "verdict"].to_dict() == expected
        assert pairs.loc["b", "difference_pct"] == pytest.approx(-20, abs=0.3)
    notes = " ".join(comparison.notes)
    assert "no such injection: other.D" in notes and "multiplied by 60" in notes
    assert (
        content.conclusion(comparison)
        == "1 of 4 amounts agree within 10 %. 6 of 9 areas agree within 10 %. 6 to be explained."
    )
    drawn, lacking = content.chromatograms(comparison)
    assert [(each.title, len(each.outlines)) for each in drawn] == [
        ("benzene in c", 0),
        ("benzene in e", 1),
        ("benzene in b", 1),
    ]
    assert not lacking and drawn[2].their_times_min == {"rt": 2.01}


def test_a_wide_table_of_amounts_is_enough(batch, tmp_path):
    comparison = compare_with_export(batch, save(tmp_path, "Sample,benzene amount\nb,4.1\nc,n.d.\n"))
    assert comparison.pairs[["quantity", "verdict"]].values.tolist() == [["amount", "agrees"], ["amount", "neither"]]
    assert "nothing for these injections: c1" in " ".join(comparison.notes)


def test_an_export_of_another_batch_is_refused(batch, folder, tmp_path):
    with pytest.raises(InputError, match=r"nothing in it can be compared.*no such injection: x"):
        compare_with_export(batch, save(tmp_path, "injection,peak,area\nx,benzene,5\n"))
    with pytest.raises(InputError, match="hold no table of peaks"):
        compare_with_raw_files(batch, folder)


def test_the_statistics_are_bland_and_altman_s():
    pairs = judged(
        pair_frame([{"analyte": "A", "ours": ours, "theirs": 100} for ours in (98, 100, 102, 110, 110.1)]), 10
    )
    assert list(pairs["verdict"]) == [*["agrees"] * 4, "differs"]
    total, differences = agreement(pairs)[-1], np.array([-2, 0, 2, 10, 10.1])
    assert total["bias_pct"] == pytest.approx(4.02)
    assert total["bias_half_width_pct"] == pytest.approx(2.776 * differences.std(ddof=1) / 5**0.5, rel=1e-3)
    assert total["upper_limit_pct"] == pytest.approx(4.02 + 1.96 * differences.std(ddof=1))


@pytest.mark.parametrize(
    ("ratio", "scale"), [(1.2, 1), (0.75, 1), (0.00102, 0.001), (59, 60), (0.0168, 1 / 60), (2, 1)]
)
def test_only_a_unit_is_scaled_away_and_never_a_bias(ratio, scale):
    assert area_scale(pd.Series([ratio]), pd.Series([1.0])) == pytest.approx(scale)


def test_ripples_do_not_decide_the_unit_of_a_vendors_areas():
    assert area_scale(pd.Series([1000.0, 510, 9, 12, 20]), pd.Series([990.0, 500, 1, 1, 2])) == 1


def test_the_command_writes_the_page_the_record_and_the_table(folder, tmp_path):
    export = save(tmp_path, EXPORT, "vendor.csv")
    page, record, table = (tmp_path / f"c.{ending}" for ending in ("html", "pdf", "csv"))
    result = command("compare", folder, export, "--out", page, "--record", record, "--table", table, "--tolerance", 25)
    assert result.exit_code == 0 and "2 of 4 amounts agree within 25 %" in result.output
    assert "Aliquot against vendor" in page.read_text(encoding="utf-8")
    text = text_of(record.read_bytes())
    for words in (
        "Validation record",
        "vendor.csv, SHA-256",
        "at most 25 %",
        "Bland–Altman",
        "benzene in e",
        "Signature",
    ):
        assert words in text
    assert "'=a" in set(pd.read_csv(table)["injection"])
    assert command("compare", folder, export, "--table", export).exit_code == 2
    assert export.read_text(encoding="utf-8") == EXPORT


def test_two_methods(folder, tmp_path):
    method = save(tmp_path, 'result_unit = "µg/L"\n[analytes.benzene]\nlevels = [2, 4, 10, 20, 40]\n', "doubled.toml")
    command("compare", folder, "--method", method, "--out", tmp_path / "c.html", "--table", tmp_path / "c.csv")
    pairs = pd.read_csv(tmp_path / "c.csv").dropna(subset="difference_pct").groupby("quantity")["difference_pct"]
    assert pairs.agg(["min", "max"]).round(6).values.tolist() == [[100, 100], [0, 0]]


def test_two_stores(tmp_path):
    for store, batches in {"old": {"b1": 800, "b2": 300}, "new": {"b1": 400, "b3": 200}}.items():
        for name, area in batches.items():
            (folder := tmp_path / f"{store} batches" / name).mkdir(parents=True)
            save(folder, METHOD, "method.toml")
            rows = [(f"c{n}", "cal", n, 100 * AMOUNTS[f"c{n}"]) for n in range(1, 6)] + [(name, "sample", "", area)]
            save(folder, "injection,type,level\n" + "".join(f"{a},{b},{c}\n" for a, b, c, _ in rows), "samples.csv")
            save(folder, "injection,peak,area\n" + "".join(f"{a},benzene,{d}\n" for a, _, _, d in rows), "peaks.csv")
            assert command("run", folder, "--store", tmp_path / store, "--direct", "--no-reports").exit_code == 0
    output = command("compare", tmp_path / "new", tmp_path / "old", "--out", tmp_path / "c.html").output
    assert (
        "only one side has these batches: b2, b3" in output and "0 of 1 amounts agree" in output and "−50.0" in output
    )
    export = save(tmp_path, "injection,peak,amount\nb3,benzene,2.1\n")
    output = command("compare", tmp_path / "new", export, "--batch", "b3", "--out", tmp_path / "c.html").output
    assert "1 of 1 amounts agree" in output


@pytest.mark.parametrize(
    ("file", "channel", "name", "rt_min", "area"),
    [
        ("real/shimadzu-rid/raw/STD2-1.txt", "Detector B-Ch1", "Glucose", 10.944, 73462),
        ("real/chemstation-dad/raw/2022-01-26_19-48-52_ba_1.D", "DAD1C, Sig=250,4", "", 2.28, 817.9259),
        ("real/chemstation-gcms/raw/RAU-R505-01.D", "TIC", "", 6.302, 9226452),
    ],
)
def test_a_real_raw_file_s_own_table(file, channel, name, rt_min, area, shared):
    peaks = [
        each for each in read_vendor_peaks(shared / file) if each.is_on(channel) and abs(each.rt_min - rt_min) < 0.02
    ]
    assert [(each.name, each.area) for each in peaks] == [(name, pytest.approx(area))]


def test_a_real_batch_against_its_raw_files(shared):
    folder = shared / "real" / "chemstation-gcms"
    comparison = compare_with_raw_files(aliquot.process_batch(folder), folder)
    large = comparison.pairs[comparison.pairs["analyte"] == "B"]
    assert len(large) == 13 and large["difference_pct"].abs().median() < 5
    assert "multiplied by 0.1" in " ".join(comparison.notes)


def test_a_table_of_samples_and_sums_is_compared_with_the_results(tmp_path):
    save(
        tmp_path,
        METHOD + '[analytes.toluene]\nlevels = [1, 2, 5, 10, 20]\n[sums.BT]\nmembers = ["benzene", "toluene"]\n',
        "method.toml",
    )
    rows = [(f"c{n}", "cal", n, "", AMOUNTS[f"c{n}"]) for n in range(1, 6)] + [("i6", "sample", "", "River", 3)]
    save(
        tmp_path,
        "injection,type,level,sample_id\n" + "".join(f"{a},{b},{c},{d}\n" for a, b, c, d, _ in rows),
        "samples.csv",
    )
    save(tmp_path, "injection,benzene,toluene\n" + "".join(f"{a},{e},{e}\n" for a, *_, e in rows), "peaks.csv")
    batch = aliquot.process_batch(tmp_path)
    for name in ("River", "i6"):
        export = save(tmp_path, f"Sample,benzene amount,BT amount\n{name},3,7\n", "lims.csv")
        pairs = compare_with_export(batch, export).pairs
        assert pairs[["sample_id", "analyte", "verdict"]].values.tolist() == [
            ["River", "benzene", "agrees"],
            ["River", "BT", "differs"],
        ]
