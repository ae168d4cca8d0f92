"""The demo programme tells the stories that the manual says it does."""

import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

from aliquot.cli import app
from aliquot.cli.simulate import _compare_with_the_truth
from aliquot.errors import InputError
from aliquot.flows.launch import run_paths
from aliquot.pipeline.options import RunOptions
from aliquot.programme import load_programme
from aliquot.simulation import write_demo
from aliquot.store import Store


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def store(written):
    assert run_paths(written, direct=True, options=RunOptions(reports=False)).ok
    return Store(written / "store")


@pytest.fixture(scope="module")
def results(store):
    return store.read("results").query("type == 'sample'").sort_values("collected_at")


def test_twelve_sites_have_two_years_of_samples_and_one_is_overdue(written, results):
    dates = results.groupby("site")["collected_at"]
    assert len(dates) == 12
    assert dates.nunique().min() >= 5
    assert (results["collected_at"].max() - results["collected_at"].min()).days > 680
    days_since = (pd.Timestamp.now("UTC") - dates.max()).dt.days
    intervals = load_programme(written).sites.set_index("site")["interval_days"]
    assert list(days_since.index[days_since > intervals[days_since.index]]) == ["STACK-3"]


def test_one_site_rises_over_its_limit(results):
    over = results[results["exceeds_limit"].fillna(False)]
    assert set(zip(over["site"], over["analyte"], strict=True)) == {("RIVER-2", "NP")}
    history = results.query("site == 'RIVER-2' and analyte == 'NP'")["exceeds_limit"].tolist()
    assert history[:3] + history[-2:] == [False, False, False, True, True]


def test_only_the_planted_faults_fail_a_check(store):
    checks = store.read("checks")
    failed = checks[checks["passed"].eq(False).fillna(False)]
    leaks = failed[failed["check"].eq("is_recovery") & failed["sample_id"].str.startswith("RIVER-3")]
    everything = store.read("results")
    assert leaks["sample_id"].nunique() == 2
    assert everything.loc[~everything["sample_id"].isin(leaks["sample_id"]), "needs_review"].mean() < 0.01
    failed = failed.drop(leaks.index)
    assert set(zip(failed["batch"].str.split("-").str[0], failed["check"], failed["analyte"], strict=True)) == {
        ("water", "calibration_check", "BPA"),
        ("water", "bracketing", "BPA"),
        ("water", "calibration_verified", "BPA"),
        ("sludge", "blank", "LAS"),
        ("sediment", "interference_error", "C11-LAB-6"),
        ("air", "breakthrough", "benzene"),
    }


def test_one_leaking_vial_has_been_decided_on_and_the_next_is_open(store, results):
    *_, decided, undecided = results.query("site == 'RIVER-3'")["sample_id"].unique()
    assert store.read("decisions")[["action", "sample_id", "outcome"]].values.tolist() == [
        ["accept", decided, "applied"]
    ]
    assert set(store.read("doubts").dropna(subset="closed_by")["sample_id"]) == {decided}
    is_open = results.groupby("sample_id")["needs_review"].any()
    assert (is_open[decided], is_open[undecided]) == (False, True)


def test_the_command_runs_an_earlier_demo_as_it_stands(written, tmp_path):
    folder = shutil.copytree(written, tmp_path / "demo", ignore=shutil.ignore_patterns("store"))
    kept = sorted(folder.glob("batches/air-*"))[:2]
    for batch in set(folder.glob("batches/*")) - set(kept):
        shutil.rmtree(batch)
    for _ in range(2):
        ran = CliRunner().invoke(app, ["demo", str(folder), "--direct"])
        assert ran.exit_code == 0, ran.output
        assert f"Dashboard: {next(folder.rglob('index.html'))}" in ran.output
    assert Store(folder / "store").versions() == {batch.name: 1 for batch in kept}


def test_the_command_compares_a_faded_batch_with_its_truth(written, tmp_path):
    folder = shutil.copytree(written, tmp_path / "demo", ignore=shutil.ignore_patterns("store"))
    assert sorted(folder.glob("batches/water-*"))[5].name in _compare_with_the_truth(folder).read_text("utf-8")


def test_another_programme_is_left_alone(tmp_path):
    (tmp_path / "programme.toml").write_text('name = "Mine"', "utf-8")
    with pytest.raises(InputError, match="there already"):
        write_demo(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["programme.toml"]


def test_a_small_isomer_between_large_ones_keeps_its_share_in_every_standard(store):
    standards = store.read("samples").query("type == 'calibration'")[["batch", "injection"]]
    isomers = store.read("peaks").merge(standards).query("peak.str.startswith('NP1EO-')")
    shares = isomers["area"] / isomers.groupby(["batch", "injection"])["area"].transform("sum")
    assert len(shares) >= 50
    assert (shares / shares.groupby(isomers["peak"]).transform("median")).between(0.9, 1.1).all()
