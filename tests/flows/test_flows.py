"""The flows on a real Prefect server, a real Dask cluster and an S3 server, all on loopback."""

import asyncio
import copy
import errno
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from datetime import datetime
from itertools import pairwise

import pytest

from aliquot import InputError
from aliquot.flows.launch import run_paths
from aliquot.flows.server import Server
from aliquot.pipeline.job import Job
from aliquot.pipeline.options import Reprocessing, RunOptions
from aliquot.pipeline.stages import STAGES
from aliquot.store import Store, code_version
from aliquot.store.verification import verify_store
from aliquot.tasks import cluster
from aliquot.tasks.placement import noting_worker
from support.batches import edit, statuses, values, write_batch, write_programme, write_trace
from support.processes import ask, free_port, program, started, wait_for
from support.publishing import publish_batch
from support.stored import processed


def last_flow_run(api):
    return ask(api, "flow_runs", flow_runs={"deployment_id": {"is_null_": True}}, sort="START_TIME_DESC", limit=1)[0]


def ended_tasks(api, flow_run):
    """By name, once the server has recorded the last of them."""

    def recorded():
        tasks = ask(api, "task_runs", flow_runs={"id": {"any_": [flow_run["id"]]}})
        named = {task["name"]: task for task in tasks}
        return "tables" in named and all(task["state_type"] in ("COMPLETED", "FAILED") for task in tasks) and named

    return wait_for(recorded, "the task runs")


def test_a_programme_shows_in_prefect_and_its_state_tells_the_truth(tmp_path, api, scheduler, hook):
    programme = write_programme(tmp_path, top='webhook = "$HOOK"', a={"lender": "z", "value": 7}, bad={}, z={})
    edit(programme / "batches/bad/samples.csv", "sample,", "*smaple*,")
    options = RunOptions(scheduler=scheduler, reports=False)
    report = run_paths([programme], options=options)
    assert statuses(report) == {"a": "published", "bad": "failed", "z": "published"}
    assert values(report.store) == {"a": 7, "z": 5}
    assert [(each["failure_count"], each["exceedance_count"]) for each in hook.messages] == [(1, 1)]

    flow_run = last_flow_run(api)
    assert flow_run["state_type"] == "FAILED"
    assert "1 failed" in flow_run["state"]["message"]
    tasks = ended_tasks(api, flow_run)
    steps = ["ingest", *(stage.step for stage in STAGES)]
    assert {tasks[f"{step} {batch}"]["state_type"] for step in steps for batch in "az"} == {"COMPLETED"}
    assert tasks["ingest a"]["start_time"] > tasks["qualify z"]["end_time"]
    assert (tasks["load bad"]["state_type"], tasks["load bad"]["run_count"]) == (
        "FAILED",
        1,
    )  # bad input is not retried
    assert [each["id"] for each in tasks["calibrate a"]["task_inputs"]["job"]] == [tasks["integrate a"]["id"]]
    logs = [each["message"] for each in ask(api, "logs", logs={"flow_run_id": {"any_": [flow_run["id"]]}})]
    assert any(line.startswith("Finished in state Failed") for line in logs)
    artifacts = {
        each["type"]: each["data"] for each in ask(api, "artifacts", flow_runs={"id": {"any_": [flow_run["id"]]}})
    }
    assert r"\*smaple\*" in artifacts["markdown"]
    assert '"over a limit": 1' in artifacts["table"]
    assert r"\\*smaple\\*" in artifacts["table"]
    assert flow_run["name"].startswith("Rivers 2")

    (programme / "batches/bad").rename(programme / "batches/_bad")
    assert statuses(run_paths([programme], options=options)) == {"a": "unchanged", "z": "unchanged"}
    assert last_flow_run(api)["state_type"] == "COMPLETED"


def test_a_step_goes_to_the_worker_that_it_prefers_or_to_another_if_that_is_gone(scheduler, dask_cluster):
    pids = dask_cluster.run(os.getpid)
    with cluster.open_cluster(scheduler, None, 1) as opened:
        for worker in [*pids, *reversed(pids)]:
            assert opened.run("pid", os.getpid, near=worker) == pids[worker]
        assert opened.run("pid", os.getpid, near=f"tcp://127.0.0.1:{free_port()}") in pids.values()
        job = opened.run("nothing", noting_worker, copy.copy, Job(None, "b", None), near=min(pids))
    assert job.worker == min(pids)


def test_a_run_from_a_notebook_returns_its_report(tmp_path, api, scheduler):
    async def cell():
        options = RunOptions(scheduler=scheduler, reports=False)
        return run_paths([write_batch(tmp_path / "b")], tmp_path / "store", options=options)

    with ThreadPoolExecutor(1) as kernel:
        assert statuses(kernel.submit(copy_context().run, asyncio.run, cell()).result()) == {"b": "published"}


def test_a_passing_fault_of_the_disk_is_retried(tmp_path, api, scheduler, dask_cluster):
    def fail_once(marker):
        import errno

        from aliquot.store.files import Folder

        real = Folder.create

        def create(self, name, content):
            Folder.create = real
            if marker.parent in self.root.parents and not marker.exists():
                marker.touch()
                raise OSError(errno.EIO, "Input/output error")
            return real(self, name, content)

        Folder.create = create

    dask_cluster.run(fail_once, tmp_path / "failed")
    options = RunOptions(scheduler=scheduler, reports=False)
    assert run_paths([write_batch(tmp_path / "b")], tmp_path / "store", options=options).ok
    assert ended_tasks(api, last_flow_run(api))["qualify b"]["run_count"] == 2


def test_inputs_and_store_on_s3_with_no_trace_through_the_driver(tmp_path, api, scheduler, bucket, monkeypatch):
    local = write_programme(tmp_path, a={"raw": True}, b={"raw": True, "lender": "a", "value": 7})
    programme, options = bucket / "rivers", RunOptions(scheduler=scheduler)
    programme.fs.put(f"{local}/", programme.path, recursive=True)
    read_here, real = [], type(programme.fs)._call_s3

    async def noting(self, method, *arguments, **named):
        if method in ("get_object", "put_object"):
            read_here.append(named["Key"])
        return await real(self, method, *arguments, **named)

    monkeypatch.setattr(type(programme.fs), "_call_s3", noting)
    report = run_paths([str(programme)], options=options)
    assert report.errors == []
    assert "rivers/programme.toml" in read_here
    assert not [key for key in read_here if "/batches/" in key or key.endswith(".parquet")]
    assert values(report.store) == {"a": 5, "b": 7}
    assert (programme / "store/reports/index.html").exists()

    write_trace(tmp_path / "S.csv", 500)
    (programme / "batches/b/raw/S.csv").write_bytes((tmp_path / "S.csv").read_bytes())
    options = RunOptions(scheduler=scheduler, reports=False)
    trial = run_paths([str(programme)], options=options, reprocessing=Reprocessing(trial=True))
    assert list(trial.outcomes[1].differences["new_reported"]) == ["5.00"]
    assert statuses(run_paths([str(programme)], options=options)) == {"a": "unchanged", "b": "published"}
    found = verify_store(Store(report.store))
    assert (found.versions, found.faults, found.notices) == (3, [], [])


def test_a_busy_s3_never_makes_a_batch_lose_its_programme(tmp_path, bucket, monkeypatch):
    programme = bucket / "busy"
    programme.fs.put(f"{write_programme(tmp_path, b={'value': 7})}/", programme.path, recursive=True)
    real = type(programme.fs)._call_s3

    async def busy(self, method, *arguments, **named):
        if named.get("Key", "").endswith("programme.toml") and named["Key"].count("/") == 1:
            raise OSError(errno.EBUSY, "Service Unavailable")
        return await real(self, method, *arguments, **named)

    monkeypatch.setattr(type(programme.fs), "_call_s3", busy)
    monkeypatch.setattr("aliquot.pipeline.engine.RETRY_DELAYS_S", ())
    with pytest.raises(InputError, match="Service Unavailable"):
        run_paths(str(programme / "batches/b"), tmp_path / "store", direct=True)
    assert not (tmp_path / "store").exists()


def test_on_s3_a_version_is_taken_only_once(bucket):
    store = Store.create(bucket / "race")
    assert not store.publish(publish_batch(store, processed("b")))


def test_workers_of_another_version_are_refused_by_name(tmp_path, api, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "code_version", lambda: "0.0.1+old")
    with pytest.raises(InputError) as raised:
        run_paths([write_batch(tmp_path / "b")], tmp_path / "store", options=RunOptions(scheduler=scheduler))
    assert f"worker has Aliquot {code_version()}, but this is 0.0.1+old" in str(raised.value)


def test_a_run_with_nothing_to_do_starts_no_server_of_its_own(tmp_path, monkeypatch):
    batch = write_batch(tmp_path / "b")
    time.sleep(0.05)  # the time of a file that changed within a clock tick is not trusted
    assert run_paths(batch, tmp_path / "store", direct=True).ok
    (tmp_path / "store" / "current" / "results.parquet").unlink()
    monkeypatch.setattr(Server, "start", lambda server: pytest.fail("a server was started"))
    assert statuses(run_paths(batch, tmp_path / "store")) == {"b": "unchanged"}
    assert (tmp_path / "store" / "current" / "results.parquet").exists()


def test_a_scheduler_or_server_that_does_not_answer_is_named(tmp_path, api, scheduler, monkeypatch):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    batch, nobody = write_batch(tmp_path / "b"), f"127.0.0.1:{free_port()}"
    monkeypatch.setattr(cluster, "_CONNECT_S", 1)
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        run_paths([batch], tmp_path / "store", options=RunOptions(scheduler=f"tcp://{nobody}"))
    with temporary_settings({PREFECT_API_URL: f"http://{nobody}/api"}), pytest.raises(InputError, match="no Prefect"):
        run_paths([batch], tmp_path / "store", options=RunOptions(scheduler=scheduler))


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_a_schedule_really_fires_and_its_runs_do_not_overlap(tmp_path, api, scheduler):
    programme = write_programme(tmp_path, top='schedule = "* * * * * */3"', b={})  # a sixth field is seconds
    (programme / "batches" / "coming").mkdir()
    command = [program("aliquot"), "schedule", programme, "--scheduler", scheduler]
    with started(command, tmp_path / "log", env=os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}) as serving:

        def two_runs():
            assert serving.poll() is None, (tmp_path / "log").read_text(encoding="utf-8")
            runs = ask(
                api,
                "flow_runs",
                deployments={"name": {"any_": ["Rivers"]}},
                flow_runs={"state": {"type": {"any_": ["COMPLETED"]}}},
            )
            assert "ERROR" not in (tmp_path / "log").read_text(encoding="utf-8")
            return len(runs) > 1 and runs

        runs = wait_for(two_runs, "two scheduled runs")
        os.killpg(serving.pid, signal.SIGINT)
        serving.wait(120)
    assert "coming is left for a later run: it is empty" in (tmp_path / "log").read_text(encoding="utf-8")
    assert all(run["auto_scheduled"] for run in runs)
    spans = sorted([datetime.fromisoformat(run[end]) for end in ("start_time", "end_time")] for run in runs)
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))
    assert Store(programme / "store").versions() == {"b": 1}
    (deployment,) = ask(api, "deployments", deployments={"name": {"any_": ["Rivers"]}})
    assert deployment["global_concurrency_limit"]["limit"] == 1
    assert deployment["paused"]
