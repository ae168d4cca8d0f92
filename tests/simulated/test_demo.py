"""The demo programme tells the stories that the manual says it does."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from aliquot.cli import app
from aliquot.errors import InputError
from aliquot.simulation import write_demo
from aliquot.store import Store


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    ran = CliRunner().invoke(app, ["demo", str(folder), "--direct"])
    assert ran.exit_code == 0, ran.output
    return folder, ran.output, Store(folder / "store")


def test_it_ends_with_the_dashboard(demo):
    folder, output, _ = demo
    (dashboard,) = folder.rglob("index.html")
    assert dashboard.name in output.strip().splitlines()[-1]


def test_five_methods_cover_twelve_sites_and_two_years(demo):
    samples = demo[2].read("results").query("type == 'sample'")
    assert (samples["method"].nunique(), samples["site"].nunique(), samples["laboratory"].nunique()) == (5, 12, 3)
    assert (samples["collected_at"].max() - samples["collected_at"].min()).days > 680
    assert samples.groupby("site")["collected_at"].nunique().min() >= 5
    days_since = (pd.Timestamp.now("UTC") - samples.groupby("site")["collected_at"].max()).dt.days
    intervals = demo[2].programme().sites.set_index("site")["interval_days"]
    assert list(days_since.index[days_since > intervals[days_since.index]]) == ["STACK-3"]


def test_only_the_planted_faults_fail_checks(demo):
    checks = demo[2].read("checks")
    failed = checks[checks["passed"].eq(False).fillna(False)]
    assert set(zip(failed["batch"].str.split("-").str[0], failed["check"], failed["analyte"], strict=True)) == {
        ("water", "calibration_check", "BPA"),
        ("water", "bracketing", "BPA"),
        ("sludge", "blank", "LAS"),
        ("air", "breakthrough", "benzene"),
        ("sediment", "interference_error", "C11-LAB-6"),
    }
    fading = checks.query("check == 'calibration_check' and analyte == 'BPA'").groupby("batch")["value"].mean()
    assert fading.iloc[:6].is_monotonic_decreasing
    assert fading.iloc[5] < -25 < -2 < fading.iloc[6]


def test_one_site_rises_over_its_limit(demo):
    results = demo[2].read("results").query("type == 'sample'").sort_values("collected_at")
    over = results[results["exceeds_limit"].fillna(False)]
    assert set(zip(over["site"], over["analyte"], strict=True)) == {("RIVER-2", "NP")}
    history = results.query("site == 'RIVER-2' and analyte == 'NP'")["exceeds_limit"].tolist()
    assert history[:3] == [False] * 3 and history[-2:] == [True] * 2


def test_a_second_run_keeps_the_first_and_any_edits(demo):
    folder, _, store = demo
    (folder / "notes.txt").write_text("mine", "utf-8")
    written = {path: path.stat().st_mtime_ns for path in (folder / "batches").rglob("*")}
    assert CliRunner().invoke(app, ["demo", str(folder), "--direct"]).exit_code == 0
    assert written == {path: path.stat().st_mtime_ns for path in written}
    assert (folder / "notes.txt").read_text("utf-8") == "mine"
    assert set(store.versions().values()) == {1}


def test_another_programme_is_left_alone(tmp_path):
    (tmp_path / "programme.toml").write_text('name = "Mine"', "utf-8")
    with pytest.raises(InputError, match="there already"):
        write_demo(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["programme.toml"]
