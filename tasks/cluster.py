"""The Dask cluster that does a run's work: a local one on loopback, or one that is already there."""

import gc
import logging
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeVar

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, fire_and_forget
from distributed.client import FutureCancelledError

from aliquot.errors import Fault, InputError
from aliquot.pipeline.outcomes import ClusterError
from aliquot.store import code_version
from aliquot.tasks.worker import MALLOC_SETTINGS

Answer = TypeVar("Answer")

_CONNECT_S = 15
_NO_WORKERS_S = 600  # long enough for a cluster that adapts to start some
_WAKE_S = 0.5
_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.client.scheduler-info-interval": "30s",
    "distributed.scheduler.active-memory-manager.start": False,
    # Of many waiting surveys, a worker is handed one only when it is free.
    "distributed.scheduler.worker-saturation": 1.0,
    **{f"distributed.nanny.pre-spawn-environ.{name}": value for name, value in MALLOC_SETTINGS.items()},
    "logging.distributed": "critical",
}

_current: ContextVar["Cluster"] = ContextVar("cluster")


class Cluster:
    def __init__(self, client: Client, wanted_version: str | None) -> None:
        """`wanted_version` is None for workers that were started from this very installation."""
        self._wanted_version = wanted_version
        self.task_runs: set[object] = set()  # the Prefect task runs that have used it
        self._client = client
        self._aborted = threading.Event()
        self._threads: dict[str, int] = {}
        self._counted_at = -float("inf")

    @staticmethod
    def current() -> "Cluster":
        return _current.get()

    def threads(self) -> int:
        """How many steps the workers can run at once."""
        return sum(self._threads_by_worker().values())

    def _threads_by_worker(self) -> dict[str, int]:
        """Workers may come and go."""
        if time.monotonic() - self._counted_at > 5:
            self._counted_at = time.monotonic()
            try:
                self._threads = self._client.nthreads()
            except Exception:  # the scheduler is gone, which the steps report
                self._threads = {}
        return self._threads

    def run(self, name: str, step: Callable[..., Answer], *arguments: Any, near: str | None = None) -> Answer:
        return self.result(self.submit(name, step, *arguments, near=near))

    def submit(self, name: str, step: Callable[..., Any], *arguments: Any, near: str | None = None) -> Future:
        """`near` is the worker to prefer. Another takes the step if that one is gone, or if it has nothing to do."""
        if self._client.status != "running":
            raise ClusterError("the Dask scheduler cannot be reached. Run again when it is back.")
        parcel = pickle.dumps((step, arguments))
        is_present = near is not None and near in self._threads_by_worker()
        place = {"workers": [near], "allow_other_workers": True} if is_present else {}
        return self._client.submit(_on_worker, self._wanted_version, parcel, key=f"{name}-{uuid.uuid4().hex}", **place)

    def result(self, future: Future) -> Any:
        try:
            kind, answer = self._wait(future)
        except KilledWorker:
            raise ClusterError("its worker died each time it was tried. Has it enough memory?") from None
        except FutureCancelledError:
            raise ClusterError("the Dask scheduler dropped the work. Run again when it is back.") from None
        finally:
            future.release()
        if kind == "refused":
            raise ClusterError(answer)
        if kind == "bad input":
            raise answer
        return answer

    def preload(self, module: str) -> None:
        """Has every worker import a module now, while the driver is busy with something else."""
        for worker in self._client.nthreads():
            fire_and_forget(
                self._client.submit(_import, module, workers=[worker], allow_other_workers=True, pure=False)
            )

    def abort(self) -> None:
        """Stop waiting for the workers. What they still finish does no harm."""
        self._aborted.set()

    def _wait(self, future: Future) -> Any:
        finished = threading.Event()
        future.add_done_callback(lambda _: finished.set())
        had_workers_at = time.monotonic()
        while not (self._aborted.is_set() or finished.wait(_WAKE_S) or future.done()):
            if self.threads():
                had_workers_at = time.monotonic()
            elif time.monotonic() - had_workers_at > _NO_WORKERS_S:
                self._client.close()
                raise ClusterError(f"the Dask scheduler has had no worker for {_NO_WORKERS_S} s.")
        if self._aborted.is_set():
            raise ClusterError("the run was interrupted.")
        return future.result()


@contextmanager
def open_cluster(scheduler: str | None, workers: int | None, batches: int) -> Iterator[Cluster]:
    """Makes a cluster the current one. Within another `open_cluster`, it is that one."""
    if (cluster := _current.get(None)) is not None:
        yield cluster
        return
    with ExitStack() as stack:
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            _refuse_other_versions(client, scheduler)
        else:
            client = _start_local(stack, workers or max(1, min(batches, dask.system.CPU_COUNT)))
        cluster = Cluster(client, code_version() if scheduler else None)
        stack.callback(_current.reset, _current.set(cluster))
        yield cluster


def _start_local(stack: ExitStack, workers: int) -> Client:
    stack.enter_context(dask.config.set(_LOCAL_CONFIG))
    logger = logging.getLogger("distributed")  # `silence_logs` does not keep its lines from Prefect's console
    stack.callback(logger.setLevel, logger.level)
    logger.setLevel(logging.CRITICAL)
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,  # the steps keep nothing that could be spilled, and a paused worker would never resume
        silence_logs=logging.CRITICAL,
        preload=["aliquot.tasks.worker"],
    )
    stack.enter_context(cluster)
    return stack.enter_context(Client(cluster, set_as_default=False))


def _connect(scheduler: str) -> Client:
    try:
        return Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "Check the address (tcp://HOST:8786), and that `dask scheduler` is running."
        raise InputError(Fault(scheduler, f"no Dask scheduler answers here ({error})", cure)) from None


def _refuse_other_versions(client: Client, scheduler: str) -> None:
    try:
        answers = client.run(_on_worker, code_version(), None)
    except Exception as error:
        answers = {"": ("refused", f"its workers cannot run this Python's code ({error}). Install the same on all.")}
    if refusals := sorted({answer for kind, answer in answers.values() if kind == "refused"}):
        raise InputError(*(Fault(scheduler, refusal) for refusal in refusals))


def _import(module: str) -> None:
    import_module(module)
    gc.freeze()


def _entry_point() -> Callable[[str | None, bytes | None], tuple[str, Any]]:
    """An inner function travels by value, so a worker that has another Aliquot, or none, can still say so."""

    def on_worker(wanted: str | None, parcel: bytes | None) -> tuple[str, Any]:
        import pickle

        try:
            from aliquot.errors import InputError
            from aliquot.store import code_version

            own = f"Aliquot {code_version()}"
        except ImportError:
            own = "no Aliquot"
        if wanted and own != f"Aliquot {wanted}":
            return (
                "refused",
                f"a Dask worker has {own}, but this is {wanted}. Install the same, and restart the workers.",
            )
        if parcel is None:
            return "done", None
        try:
            step, arguments = pickle.loads(parcel)
        except InputError as error:  # from opening the store
            if error.__cause__:
                raise error.__cause__ from None  # a fault of the network, which may pass
            place = error.faults[0].file
            return "refused", f"a Dask worker cannot see the store {place}. Use a shared disk, or S3 with credentials."
        try:
            return "done", step(*arguments)
        except InputError as error:
            return "bad input", error  # returned, so that it stays out of the workers' logs

    return on_worker


_on_worker = _entry_point()
