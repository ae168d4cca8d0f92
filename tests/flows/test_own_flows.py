"""The tasks in a user's flow, and what Prefect can do with a run: hear it, cancel it, and recover from a reboot."""

import re
from pathlib import Path

import pytest

from aliquot import InputError, Store
from aliquot.flows.launch import run_paths
from aliquot.pipeline.options import RunOptions
from aliquot.pipeline.watching import Watcher
from support.batches import edit, statuses, values, write_batch, write_programme
from support.processes import ask, free_port, post, wait_for

MANUAL = Path(__file__).parents[2] / "docs/python.md"


def test_the_manuals_flow_has_a_task_of_its_own_between_ours(tmp_path, api):
    example = {}
    exec(re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[-1], example)
    lender, batch, store = write_batch(tmp_path / "a"), write_batch(tmp_path / "b", 7, lender="a"), tmp_path / "store"
    outcome = example["careful"](str(batch), str(store))
    assert (outcome.status, Path(outcome.page).is_file(), values(store)) == ("published", True, {"a": 5, "b": 7})
    assert (store / "current/results.parquet").is_file()
    edit(lender / "peaks.csv", "std1,benzene,1.0", "std1,benzene,1.5")
    with pytest.raises(ValueError, match="a: retention times drift"):
        example["careful"](str(lender), str(store))
    assert Store(store).versions() == {"a": 1, "b": 1}


def test_a_users_flow_on_dask_may_edit_a_table_and_the_version_says_so(tmp_path, api, scheduler, aliquot):
    from prefect import flow

    from aliquot.tasks import calibrate, ingest, integrate, open_cluster, qualify, quantify

    @flow
    def corrected():
        with open_cluster(scheduler):
            job = integrate(ingest(write_batch(tmp_path / "b"), tmp_path / "store"))
            with pytest.raises(InputError, match="quantify cannot follow integrate"):
                quantify(job)
            peaks = job.table("peaks")
            peaks.loc[peaks["injection"] == "S", "area"] -= 100
            job = qualify(quantify(calibrate(job.with_table("peaks", peaks, "less the liner's bleed"))))
        assert (job.worker is not None, list(job.table("results")["reported"])) == (True, ["4.00"])

    corrected()
    assert "after integrate: less the liner's bleed" in aliquot("history", "b", "--store", tmp_path / "store").stdout


def test_a_large_run_has_one_task_for_many_batches_tells_prefect_and_reruns_with_no_cluster(
    tmp_path, api, scheduler, monkeypatch
):
    monkeypatch.setattr("aliquot.tasks.engine.MOST_STEP_BY_STEP", 0)
    programme = write_programme(tmp_path, a={"lender": "z", "value": 7}, bad={}, z={})
    edit(programme / "programme.toml", "Rivers", "Große Seen")
    (programme / "batches/bad/samples.csv").unlink()
    edit(programme / "batches/z/method.toml", "[analytes", '[limits]\nr2 = [1, 1]\n[checks]\nr2 = "open"\n[analytes')
    edit(programme / "batches/z/peaks.csv", ",1600", ",1600.1")
    report = run_paths(programme, options=RunOptions(scheduler=scheduler, reports=False))
    assert (statuses(report), values(report.store)) == (
        {"a": "published", "bad": "failed", "z": "published"},
        {"a": 7, "z": 5},
    )
    (run,) = ask(api, "flow_runs", flow_runs={"name": {"like_": "Große Seen 2"}})

    def task_names():
        names = {each["name"] for each in ask(api, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})}
        return "news" in names and names

    assert wait_for(task_names, "the task runs") == {"batches a to z", "batches a to a", "tables", "news"}

    def events():
        wanted = {"resource": {"labels": {"aliquot.programme": "Große Seen"}}}
        found = post(f"{api}/events/filter", {"filter": wanted}).json()["events"]
        told = {(each["event"], each["payload"]["batch"]): each["payload"] for each in found}
        return {("aliquot.batch.failed", "bad"), ("aliquot.results.open", "z")} <= told.keys() and told

    assert wait_for(events, "the events")["aliquot.limit.exceeded", "a"]["results"][0]["reported"] == "7.00"

    (programme / "batches/bad").rename(programme / "batches/_bad")
    monkeypatch.setattr("aliquot.tasks.engine.MOST_STEP_BY_STEP", 20)
    nobody = RunOptions(scheduler=f"tcp://127.0.0.1:{free_port()}", reports=False)
    assert statuses(run_paths(programme, options=nobody)) == {"a": "unchanged", "z": "unchanged"}


def test_cancelling_in_prefect_stops_the_run(tmp_path, api, scheduler, monkeypatch):
    from aliquot.tasks.following import following

    monkeypatch.setattr("aliquot.flows.running._ASK_STATE_S", 0.1)
    named = {"name": {"like_": "cancelled 2"}}

    class Cancelling(Watcher):
        def step(self, batch, name, number, of):
            if name == "calibrate":
                (run,) = ask(api, "flow_runs", flow_runs=named)
                post(f"{api}/flow_runs/{run['id']}/set_state", {"state": {"type": "CANCELLING"}})
                following().stopped.wait(60)

    batch, store = write_batch(tmp_path / "cancelled"), tmp_path / "store"
    with pytest.raises(KeyboardInterrupt, match="Cancelled in Prefect"):
        run_paths(batch, store, options=RunOptions(scheduler=scheduler, reports=False), watcher=Cancelling())
    assert (Store(store).batches(), Store(store).failure_records()) == ([], [])
    assert [run["state_type"] for run in ask(api, "flow_runs", flow_runs=named)] == ["CANCELLED"]


def test_a_run_that_died_with_its_machine_gives_its_slot_back(api):
    from prefect.client.orchestration import get_client

    from aliquot.flows.schedule import end_interrupted_runs

    def post(route, **body):
        with get_client(sync_client=True) as client:  # which tries again while SQLite is busy
            return client.request("POST", f"/{route}", json=body).json()

    limit = {"concurrency_limit": 1, "concurrency_options": {"collision_strategy": "CANCEL_NEW"}}
    deployment = post("deployments/", name="d", flow_id=post("flows/", name="rebooted")["id"], **limit)

    def start():
        run = post(f"deployments/{deployment['id']}/create_flow_run")
        return run["id"], post(f"flow_runs/{run['id']}/set_state", state={"type": "PENDING"})["state"]["type"]

    died, _ = start()
    assert start()[1] == "CANCELLED"
    end_interrupted_runs("rebooted/d")
    assert start()[1] == "PENDING"
    assert ask(api, "flow_runs", flow_runs={"id": {"any_": [died]}})[0]["state_type"] == "CRASHED"
