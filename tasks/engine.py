"""A run's work as Prefect tasks on Dask. The cluster is opened only when there is work for it.

A few batches each get a task for every step, so that Prefect draws their graph. In a large run that would make the
driver the limit. There one Dask task takes a batch all the way, and one Prefect task covers many batches.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack
from contextvars import copy_context
from functools import partial
from typing import Any, cast

from prefect import task
from prefect.utilities.annotations import opaque

from aliquot.pipeline.engine import Answer, Engine, Hear, attempted, patiently, take_batch, take_patiently
from aliquot.pipeline.job import Job
from aliquot.pipeline.options import RunOptions
from aliquot.pipeline.outcomes import Outcome, failure
from aliquot.pipeline.request import Run
from aliquot.pipeline.survey import Errand, Survey, survey
from aliquot.tasks.cluster import WAKE_S, Cluster, open_cluster
from aliquot.tasks.following import RunStopped, following
from aliquot.tasks.stages import RETRIED, UNCACHED, count_task_run, on_cluster

MOST_STEP_BY_STEP = 20  # batches. Each costs the driver and the server about 0.4 CPU s that way
_BATCHES_A_WORKER_IN_A_TASK = 250  # workers idle at each task's end, for half a batch's time on average


@task(task_run_name="load {errand.target.batch}", **RETRIED)
def load(run: Run, errand: Errand) -> Survey:
    """Reads a batch's method and sheets."""
    return on_cluster("load", survey, run, errand)


@task(task_run_name="batches {first} to {last}", **UNCACHED)
def batches(run: Run, errands: Sequence[Errand], hear: Hear, first: str, last: str) -> None:
    """Takes each of many batches from its survey to its report, in one Dask task."""
    count_task_run()
    cluster = Cluster.current()
    assert cluster is not None
    for number, found in cluster.stream("batch", take_patiently, [(run, errand) for errand in errands]):
        target = errands[number].target
        if isinstance(found, Exception):
            found = Survey(outcome=failure(target.batch, target.source, found))
        hear(errands[number], found)


@task(task_run_name="{name}", **UNCACHED)
def over_the_store(name: str, work: Callable[..., Any], calls: Sequence[tuple[Any, ...]], answers: list[Any]) -> None:
    """Pages, the tables under current/, the dashboard, or the news. It fails if any of its parts did."""
    count_task_run()
    if cluster := Cluster.current():
        answers += (each for _, each in sorted(cluster.stream(name, patiently, [(work, *each) for each in calls])))
    else:
        answers += (attempted(patiently, work, *each) for each in calls)
    if error := next((each for each in answers if isinstance(each, Exception)), None):
        raise error


@task(task_run_name="{name}", **RETRIED)
def on_the_driver(name: str, work: Callable[[], Any]) -> Any:
    count_task_run()
    return work()


def _whole(argument: Answer) -> Answer:
    """Keeps Prefect from walking through every item of a task's argument."""
    return cast(Answer, opaque(argument))


class PrefectEngine(Engine):
    def __init__(self, stack: ExitStack, options: RunOptions, batches: int, process: Callable[[Job], Outcome]) -> None:
        """`stack` closes the cluster. `process` chains the tasks of one batch."""
        super().__init__(following().watcher)
        self._open = lambda size: stack.enter_context(open_cluster(options.scheduler, options.workers, size))
        self._batches = batches
        self._process = process

    def take(self, run: Run, errands: Sequence[Errand], hear: Hear) -> None:
        cluster = Cluster.current() or self._open(self._batches)
        if len(errands) <= MOST_STEP_BY_STEP:
            self._step_by_step(run, errands, hear, cluster)
            return
        size = _BATCHES_A_WORKER_IN_A_TASK * max(cluster.threads(), 2)
        for share in (errands[start : start + size] for start in range(0, len(errands), size)):
            batches(_whole(run), _whole(share), hear, share[0].target.batch, share[-1].target.batch)

    def each(
        self, name: str, work: Callable[..., Answer], calls: Sequence[tuple[Any, ...]]
    ) -> list[Answer | Exception]:
        answers: list[Answer | Exception] = []
        if len(calls) > MOST_STEP_BY_STEP and not Cluster.current():
            self._open(len(calls))
        if calls:
            state = over_the_store(name, work, _whole(calls), _whole(answers), return_state=True)
            if len(answers) < len(calls):
                raise cast(BaseException, state.data)
        return answers

    def call_here(self, name: str, work: Callable[..., Answer], *arguments: Any) -> Answer:
        return cast(Answer, on_the_driver(name, partial(work, *arguments)))

    def _step_by_step(self, run: Run, errands: Sequence[Errand], hear: Hear, cluster: Cluster) -> None:
        take = partial(
            take_batch, run, look=lambda run, errand: load(_whole(run), _whole(errand)), process=self._process
        )
        # Twice as many batches as workers, so that none idles while the driver turns from one step to the next.
        threads = ThreadPoolExecutor(2 * max(cluster.threads(), 1), "batch")
        under_way = {threads.submit(copy_context().run, take, errand): errand for errand in errands}
        try:
            while under_way:
                done, _ = wait(under_way, WAKE_S, FIRST_COMPLETED)
                if following().stopped.is_set():
                    raise RunStopped
                for future in done:
                    hear(under_way.pop(future), future.result())
        finally:
            if under_way:
                following().stopped.set()
            threads.shutdown(cancel_futures=True)
