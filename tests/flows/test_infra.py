"""No container engine runs the tests, so compose.yaml's own commands run here as plain processes."""

import os
import shlex
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

import pytest
import yaml

from aliquot import Store
from support.batches import values, write, write_programme
from support.processes import PATIENCE_S, ask, post, started, wait_for

INFRA = Path(__file__).parents[2] / "infra"


@pytest.mark.skipif(sys.platform == "win32", reason="the commands are for a Linux container")
def test_the_deployments_run_on_a_prefect_worker_with_dask_and_s3(tmp_path, api, scheduler, bucket):
    services = yaml.safe_load((INFRA / "compose.yaml").read_text(encoding="utf-8"))["services"]
    programme, home = bucket / "deployed", tmp_path / "home"
    programme.fs.put(f"{write_programme(tmp_path / 'p', b={})}/", programme.path, recursive=True)
    home.mkdir()
    for name in ("prefect.yaml", "create_pool.py"):  # as the Dockerfile copies them
        (home / name).write_bytes((INFRA / name).read_bytes())
    env = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "ALIQUOT_PROGRAMME": str(programme),
        "ALIQUOT_SCHEDULER": scheduler,
    }
    subprocess.run(services["deploy"]["command"], cwd=home, env=env, check=True, timeout=PATIENCE_S)
    pool = {"work_pools": {"name": {"any_": ["aliquot"]}}}
    deployments = {each["name"]: each for each in ask(api, "deployments", **pool)}
    assert deployments["reprocess"]["parameters"]["reprocessing"] == {"trial": True}
    assert deployments["daily"]["schedules"][0]["schedule"]["cron"] == "0 6 * * *"

    def ended(name):
        runs = ask(api, "flow_runs", deployments={"id": {"any_": [deployments[name]["id"]]}})
        return [run for run in runs if run["end_time"]]

    arrived = {"event": "aliquot.batch.arrived", "resource": {"prefect.resource.id": "uploads"}, "id": str(uuid4())}
    arrived |= {"occurred": datetime.now(UTC).isoformat(), "payload": {"folder": str(programme / "batches/b")}}
    quick = env | {"PREFECT_WORKER_QUERY_SECONDS": "1"}
    with started(shlex.split(services["prefect-worker"]["command"]), tmp_path / "log", cwd=home, env=quick):
        post(f"{api}/events", [arrived])
        (run,) = wait_for(lambda: ended("batch"), "the triggered run")
        assert run["state_type"] == "COMPLETED", run["state"]["message"]
        assert values(programme / "store") == {"b": 5}

        # Naming a method file must not drop the deployment's `trial`.
        write(tmp_path / "two.toml", "figures = 2\n")
        parameters = {"reprocessing": {"method_file": str(tmp_path / "two.toml")}}
        route = f"{api}/deployments/{deployments['reprocess']['id']}/create_flow_run"
        post(route, {"parameters": parameters})
        (run,) = wait_for(lambda: ended("reprocess"), "the trial")
    assert run["state_type"] == "COMPLETED", run["state"]["message"]
    assert Store(programme / "store").versions() == {"b": 1}
    artifacts = {each["key"]: each["data"] for each in ask(api, "artifacts", flow_runs={"id": {"any_": [run["id"]]}})}
    assert '"old_reported": "5.00", "new_reported": "5.0"' in artifacts["aliquot-differences-rivers"]
