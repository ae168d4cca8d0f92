"""The steps of a run as Prefect tasks. Each runs on a thread of the driver, and sends its work to Dask.

Prefect's own caching is off: the store knows by content what has been done.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from aliquot.pipeline import finishing, steps, webhook
from aliquot.pipeline import survey as surveying
from aliquot.pipeline.engine import Engine
from aliquot.pipeline.outcomes import Outcome, RunReport, is_passing
from aliquot.pipeline.request import Run, Target
from aliquot.pipeline.steps import Job
from aliquot.pipeline.survey import Survey
from aliquot.store import Store
from aliquot.tasks.cluster import Cluster

_RETRY_DELAYS_S = [1.0, 3.0, 9.0]
_MOST_IN_A_SURVEY = 32


def _may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, BaseException) and is_passing(state.data)


def _note_end(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> None:
    Cluster.current().task_runs.add(task_run.id)


_step = partial(
    task,
    on_completion=[_note_end],
    on_failure=[_note_end],
    cache_policy=NO_CACHE,
    persist_result=False,
    cache_result_in_memory=True,
    retries=len(_RETRY_DELAYS_S),
    retry_delay_seconds=_RETRY_DELAYS_S,
    retry_condition_fn=_may_pass,
)


@_step(name="survey", task_run_name="survey")
def survey_many(run: Run, targets: Callable[[], Sequence[Target]]) -> Callable[[], list[Survey | None]]:
    """Finds what is new or changed. The lists are wrapped, since Prefect would walk through every item of them."""
    cluster, wanted = Cluster.current(), targets()
    size = min(max(len(wanted) // (4 * cluster.threads() or 1), 1), _MOST_IN_A_SURVEY)
    shares = [wanted[start : start + size] for start in range(0, len(wanted), size)]
    futures = [cluster.submit("survey", surveying.survey_many, run, share) for share in shares]
    surveys: list[Survey | None] = []
    for share, future in zip(shares, futures, strict=True):
        try:
            surveys += cluster.result(future)
        except Exception:
            surveys += [None] * len(share)
    return lambda: surveys


@_step(name="load", task_run_name="load {target.batch}")
def load(run: Run, target: Target, needed: bool, use_memo: bool) -> Survey:
    """Surveys one batch by itself."""
    return Cluster.current().run("survey", surveying.survey, run, target, needed, use_memo)


@_step(name="ingest", task_run_name="ingest {job.batch}")
def ingest(job: Job) -> Job:
    """Raw files to traces."""
    return Cluster.current().run("ingest", steps.ingest, job)


@cache
def stage_task(stage: str) -> Task[[Job], Job]:
    """The task of one of `aliquot.pipeline.stages.STAGES`, from integrate to qualify."""

    @_step(name=stage, task_run_name=stage + " {job.batch}")
    def run_stage(job: Job) -> Job:
        return Cluster.current().run(stage, steps.run_stage, job)

    return run_stage


@_step(name="publish", task_run_name="publish {job.batch}")
def publish(job: Job) -> Outcome:
    """Makes the batch's tables its current version."""
    return Cluster.current().run("publish", steps.publish, job)


@_step(name="report", task_run_name="report {batch}")
def report(run: Run, batch: str, version: int) -> str:
    """The batch's page and test report."""
    return Cluster.current().run("report", steps.report, run, batch, version)


@_step(name="tables", task_run_name="tables")
def combine_tables(run: Run) -> None:
    """The current rows of all batches, in one file for each main table."""
    Cluster.current().run("tables", finishing.combine_tables, run)


@_step(name="dashboard", task_run_name="dashboard")
def write_dashboard(run: Run) -> str:
    """The page over all batches."""
    return Cluster.current().run("dashboard", finishing.write_dashboard, run)


@_step(name="webhook", task_run_name="webhook")
def notify(send: Callable[[], None]) -> None:
    """Tells the webhook, from the driver."""
    send()


def engine(cluster: Cluster) -> Engine:
    def tell(store: Store, programme: str, url: str, run_report: RunReport) -> None:
        notify(partial(webhook.notify, store, programme, url, run_report))

    return Engine(
        survey_many=lambda run, targets: survey_many(run, lambda: targets)(),
        survey=load,
        ingest=ingest,
        run_stage=lambda job: stage_task(job.stages_left[0])(job),
        publish=publish,
        report=report,
        combine_tables=combine_tables,
        write_dashboard=write_dashboard,
        notify=tell,
        # Twice as many batches as workers, so that none idles while the driver turns from one step to the next.
        batches_at_once=lambda: 2 * max(cluster.threads(), 1),
        abort=cluster.abort,
    )
