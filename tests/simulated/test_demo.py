"""The demo programme tells the stories that the manual says it does."""

import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

from aliquot.cli import app
from aliquot.errors import InputError
from aliquot.programme import load_programme
from aliquot.simulation import write_demo
from aliquot.store import Store


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def truth(written):
    sheets = [pd.read_csv(path).query("type == 'sample'") for path in written.glob("batches/*/samples.csv")]
    dates = pd.concat(sheets).groupby("sample_id")["collected_at"].first().map(pd.Timestamp)
    truth = pd.concat(pd.read_csv(path) for path in written.glob("batches/*/truth.csv")).query("type == 'sample'")
    return truth.join(dates, on="sample_id").sort_values("collected_at")


def test_twelve_sites_have_two_years_of_samples_and_one_is_overdue(written, truth):
    dates = truth.groupby("site")["collected_at"]
    assert len(dates) == 12
    assert dates.nunique().min() >= 5
    assert (truth["collected_at"].max() - truth["collected_at"].min()).days > 680
    days_since = (pd.Timestamp.now() - dates.max()).dt.days
    intervals = load_programme(written).sites.set_index("site")["interval_days"]
    assert list(days_since.index[days_since > intervals[days_since.index]]) == ["STACK-3"]


def test_one_site_rises_over_its_limit(written, truth):
    limits = {limit.analyte: limit.value for limit in load_programme(written).settings.limit_values}
    truth = truth.assign(over=truth["value"] > truth["analyte"].map(limits))
    assert set(truth.query("over")[["site", "analyte"]].itertuples(index=False, name=None)) == {("RIVER-2", "NP")}
    history = truth.query("site == 'RIVER-2' and analyte == 'NP'")["over"].tolist()
    assert history[:3] + history[-2:] == [False, False, False, True, True]


def test_the_command_runs_an_earlier_demo_as_it_stands(written, tmp_path):
    """Cut down to the batches with the faults, which keeps the test short. `make demo` runs them all."""
    folder = shutil.copytree(written, tmp_path / "demo")
    batches = {name: sorted(folder.glob(f"batches/{name}-*")) for name in ("water", "sludge", "air")}
    kept = {batches["water"][0], batches["water"][5], batches["sludge"][1], batches["air"][1]}
    for batch in set(folder.glob("batches/*")) - kept:
        shutil.rmtree(batch)

    for _ in range(2):
        ran = CliRunner().invoke(app, ["demo", str(folder), "--direct"])
        assert ran.exit_code == 0, ran.output
        assert f"Dashboard: {next(folder.rglob('index.html'))}" in ran.output
    store = Store(folder / "store")
    assert store.versions() == {batch.name: 1 for batch in kept}
    checks = store.read("checks")
    failed = checks[checks["passed"].eq(False).fillna(False)]
    assert set(zip(failed["batch"].str.split("-").str[0], failed["check"], failed["analyte"], strict=True)) == {
        ("water", "calibration_check", "BPA"),
        ("water", "bracketing", "BPA"),
        ("sludge", "blank", "LAS"),
        ("air", "breakthrough", "benzene"),
    }


def test_another_programme_is_left_alone(tmp_path):
    (tmp_path / "programme.toml").write_text('name = "Mine"', "utf-8")
    with pytest.raises(InputError, match="there already"):
        write_demo(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["programme.toml"]
