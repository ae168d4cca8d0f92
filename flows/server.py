"""The Prefect server of a run: the one that is configured, or else one of our own on loopback."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial
from typing import Any, Self

from aliquot.errors import Fault, InputError

_STOP_S = 120  # a first start, which makes the database, is let finish
_RECORD_S = 15
_ANY_SERVER = {
    "PREFECT_API_URL": "",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    # Prefect writes its history one event at a time by default, which takes longer than most of our tasks.
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "2",
}
# Nobody watches a temporary server, and it runs no automations. It keeps runs, states, logs and artifacts.
_TEMPORARY_SERVER = {
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "false",
    "PREFECT_SERVER_LOGS_STREAM_OUT_ENABLED": "false",
    "PREFECT_UI_ENABLED": "false",
}
_LASTING_SERVER = {
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10",
    # A run's slot outlives a reboot, in the database. So must the lease that frees it, or no run would get one again.
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
}


class Server:
    """Starts loading at once, before Prefect is imported here, so that the two overlap.

    A temporary server only keeps the history, in Prefect's usual database. A lasting one has the UI and the scheduler.
    """

    def __init__(self, temporary: bool = True, port: int = 0) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._temporary = temporary
        if os.environ.get("PREFECT_API_URL"):
            return
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed in __exit__)
        self._process = subprocess.Popen(
            # -P keeps the user's own modules, such as a `tasks.py` in the working folder, out of the server.
            [sys.executable, "-P", "-m", "aliquot.flows.serving", str(port), "temporary" if temporary else "lasting"],
            env=_ANY_SERVER | (_TEMPORARY_SERVER if temporary else _LASTING_SERVER) | dict(os.environ),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            bufsize=0,
            # Out of reach of Ctrl-C, so that it can still record how the run ended.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._is_starting = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    @property
    def is_ours(self) -> bool:
        return self._process is not None

    @staticmethod
    def is_configured() -> bool:
        """Whether the environment or a Prefect profile names a server."""
        from prefect.settings import get_current_settings

        return bool(get_current_settings().api.url)

    def start(self) -> None:
        """Lets our server open its database, unless another is configured."""
        if self.is_configured():
            self._stop()
        elif self._process and self._process.stdin:
            self._is_starting = True
            with suppress(OSError):  # it has died, which `connected` reports
                self._process.stdin.write(b"start\n")

    @contextmanager
    def connected(self) -> Iterator[str]:
        """Waits for the server, and points Prefect at it. Gives the address of its API."""
        import httpx
        from prefect.settings import PREFECT_API_URL, temporary_settings

        url = self._own_url() if self._process else _configured_url()
        try:
            with temporary_settings({PREFECT_API_URL: url}), _without_proxy():
                yield url
        except httpx.HTTPError as error:
            cure = "What the run published is whole. Run again when the server is back."
            raise InputError(Fault(url, f"the Prefect server failed ({error})", cure)) from None

    def _own_url(self) -> str:
        assert self._process is not None
        assert self._process.stdout is not None
        port = self._process.stdout.readline().decode("ascii").strip()
        if not port:
            self._log.seek(0)
            reason = " ".join(self._log.read().decode("utf-8", "replace").strip().splitlines()[-2:])
            cure = "Try another port or PREFECT_HOME, or set PREFECT_API_URL. `aliquot run --direct` needs no server."
            raise InputError(Fault("Prefect", f"its server did not start ({reason})", cure))
        return f"http://127.0.0.1:{port}/api"

    def _stop(self) -> None:
        if self._process is None:
            return
        process, self._process = self._process, None
        with self._log, process:
            if not self._is_starting:
                process.kill()
            try:
                process.communicate(timeout=_STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()


def outside_event_loop(call: Callable[[], Any]) -> Any:
    """Where an event loop runs, as in a notebook, some of Prefect's calls only return a coroutine."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(copy_context().run, call).result()


def send_history() -> None:
    """Prefect sends events and logs in the background."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        outside_event_loop(partial(worker.drain_all, _RECORD_S))


def wait_for_history(flow_run_id: str, task_runs: int) -> None:
    """A server records task runs a while after they end, and loses what it has not recorded when it stops."""
    from prefect.client.orchestration import get_client

    ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
    wanted = {"task_runs": {"flow_run_id": {"any_": [flow_run_id]}, "state": ended}}
    recorded, deadline = 0, time.monotonic() + _RECORD_S
    with get_client(sync_client=True) as client:
        while recorded < task_runs and time.monotonic() < deadline:
            time.sleep(0.1)
            if (count := client.request("POST", "/task_runs/count", json=wanted).json()) > recorded:
                recorded, deadline = count, time.monotonic() + _RECORD_S


def _configured_url() -> str:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        url = str(client.api_url).rstrip("/")
        if (error := client.api_healthcheck()) is not None:
            cure = "Start it, or correct or unset PREFECT_API_URL. `aliquot run --direct` needs no server."
            raise InputError(Fault(url, f"no Prefect server answers here ({error})", cure))
    return url


@contextmanager
def _without_proxy() -> Iterator[None]:
    """A laboratory's proxy must not be asked for our own loopback."""
    before = os.environ.get("no_proxy")
    os.environ["no_proxy"] = ",".join(filter(None, [before or os.environ.get("NO_PROXY"), "127.0.0.1"]))
    try:
        yield
    finally:
        os.environ.pop("no_proxy")
        os.environ.update({} if before is None else {"no_proxy": before})
