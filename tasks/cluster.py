"""The Dask cluster that does a run's work: a local one on loopback, or one that is already there."""

import gc
import itertools
import logging
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeVar

import dask
from dask.utils import key_split
from distributed import Client, Future, KilledWorker, LocalCluster, fire_and_forget
from distributed.client import FutureCancelledError

from aliquot.errors import Fault, InputError
from aliquot.pipeline.engine import attempted
from aliquot.pipeline.outcomes import ClusterError
from aliquot.store import code_version
from aliquot.tasks.following import RunStopped, following
from aliquot.tasks.worker import MALLOC_SETTINGS

Answer = TypeVar("Answer")

_CONNECT_S = 15
_NO_WORKERS_S = 600  # long enough for a cluster that adapts to start some
WAKE_S = 0.5  # on Windows, a wait without a time limit does not hear Ctrl-C
_SELDOM_MS = 60_000
_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.low-level-log-length": 10,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.client.scheduler-info-interval": "30s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.worker-saturation": 1.0,  # a worker is handed a batch only when it is free
    **{f"distributed.nanny.pre-spawn-environ.{name}": value for name, value in MALLOC_SETTINGS.items()},
    "logging.distributed": "critical",
}

_current: ContextVar["Cluster"] = ContextVar("cluster")


class Cluster:
    def __init__(self, client: Client, wanted_version: str | None) -> None:
        """`wanted_version` is None for workers that were started from this very installation."""
        self._wanted_version = wanted_version
        self._client = client
        self._id, self._numbers = uuid.uuid4().hex, itertools.count()
        self._threads: dict[str, int] = {}
        self._counted_at = -float("inf")

    @staticmethod
    def current() -> "Cluster | None":
        return _current.get(None)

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
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        future = self._submit(name, step, arguments, near)
        try:
            future.add_done_callback(finished.put)
            return self._result(self._next(finished))
        except RunStopped:
            raise ClusterError("the run was interrupted.") from None
        finally:
            future.release()

    def stream(
        self, name: str, step: Callable[..., Answer], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Answer | Exception]]:
        """Each call's number with what it gave or raised, as they end. Only two for each worker are out at a time."""
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        under_way: dict[object, tuple[int, Future]] = {}
        sent = 0
        try:
            while sent < len(calls) or under_way:
                while sent < len(calls) and len(under_way) < 2 * max(self.threads(), 1):
                    future = self._submit(name, step, calls[sent])
                    under_way[future.key] = sent, future
                    future.add_done_callback(finished.put)
                    sent += 1
                future = self._next(finished)
                answer = attempted(self._result, future)
                future.release()
                yield under_way.pop(future.key)[0], answer
        except ClusterError as error:
            for number in [*(number for number, _ in under_way.values()), *range(sent, len(calls))]:
                yield number, error
        finally:
            for _, future in under_way.values():
                future.release()
            key_split.cache_clear()  # it would keep 100,000 of the keys

    def _submit(
        self, name: str, step: Callable[..., Any], arguments: tuple[Any, ...], near: str | None = None
    ) -> Future:
        """`near` is the worker to prefer. Another takes the step if that one is gone, or if it has nothing to do."""
        if self._client.status != "running":
            raise ClusterError("the Dask scheduler cannot be reached. Run again when it is back.")
        parcel = pickle.dumps((step, arguments))
        is_present = near is not None and near in self._threads_by_worker()
        place = {"workers": [near], "allow_other_workers": True} if is_present else {}
        key = f"{name}-{self._id}", next(self._numbers)  # one group, since Dask remembers each that it has had
        return self._client.submit(_on_worker, self._wanted_version, parcel, key=key, **place)

    def _result(self, future: Future) -> Any:
        try:
            kind, answer = future.result()
        except KilledWorker:
            raise ClusterError("its worker died each time it was tried. Has it enough memory?") from None
        except FutureCancelledError:
            raise ClusterError("the Dask scheduler dropped the work. Run again when it is back.") from None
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

    def _next(self, finished: "queue.SimpleQueue[Future]") -> Future:
        """When a run is stopped it waits no longer. What the workers still finish does no harm."""
        had_workers_at = time.monotonic()
        while not following().stopped.is_set():
            with suppress(queue.Empty):
                return finished.get(timeout=WAKE_S)
            if self._client.status != "running":
                raise ClusterError("the Dask scheduler dropped the work. Run again when it is back.")
            if self.threads():
                had_workers_at = time.monotonic()
            elif time.monotonic() - had_workers_at > _NO_WORKERS_S:
                self._client.close()
                raise ClusterError(f"the Dask scheduler has had no worker for {_NO_WORKERS_S} s.")
        raise RunStopped


@contextmanager
def open_cluster(
    scheduler: str | None = None, workers: int | None = None, batches: int | None = None
) -> Iterator[Cluster]:
    """Has Aliquot's tasks send their work to a Dask cluster. Within another `open_cluster`, it is that one.

    Args:
        scheduler: The address of a Dask scheduler. The default is a local cluster.
        workers: The local cluster's size. The default is one for each core.
        batches: How many there are to do, if that is known: a local cluster gets no more workers by default.
    """
    if (cluster := _current.get(None)) is not None:
        yield cluster
        return
    with ExitStack() as stack:
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            _refuse_other_versions(client, scheduler)
        else:
            client = _start_local(stack, workers or min(batches or dask.system.CPU_COUNT, dask.system.CPU_COUNT))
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
        scheduler_sync_interval=60,
        silence_logs=logging.CRITICAL,
        preload=["aliquot.tasks.worker"],
    )
    stack.enter_context(cluster)
    assert cluster.scheduler is not None
    for name, timer in cluster.scheduler.periodic_callbacks.items():
        if name.endswith("-timeout"):  # four times a second, for time limits that this cluster does not have
            timer.callback_time = _SELDOM_MS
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
