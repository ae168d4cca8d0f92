"""Who does the work of a run. Here it is this process. `aliquot.tasks.engine` has Prefect and Dask do the same."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from aliquot.basics.paths import Location
from aliquot.errors import Fault, InputError
from aliquot.pipeline import steps
from aliquot.pipeline.job import Job
from aliquot.pipeline.options import RunOptions
from aliquot.pipeline.outcomes import Outcome, ReportNotWritten, failure, is_passing
from aliquot.pipeline.request import RequestedBatch, Run, requested, resolve
from aliquot.pipeline.survey import Errand, Survey, survey
from aliquot.pipeline.watching import Watcher

Answer = TypeVar("Answer")
Hear = Callable[[Errand, Survey], None]

RETRY_DELAYS_S = (1.0, 3.0, 9.0)


class Engine:
    def __init__(self, watcher: Watcher) -> None:
        self.watcher = watcher

    def take(self, run: Run, errands: Sequence[Errand], hear: Hear) -> None:
        """Takes each batch as far as it can go, and has `hear` told in this thread."""
        for errand in errands:
            starting = partial(note_step, self.watcher, errand.target.batch)
            hear(errand, take_batch(run, errand, process=partial(steps.through_all_steps, starting=starting)))

    def each(
        self, name: str, work: Callable[..., Answer], calls: Sequence[tuple[Any, ...]]
    ) -> list[Answer | Exception]:
        """What `work` gives or raises for each tuple of arguments. `name` is for those who watch."""
        return [attempted(work, *arguments) for arguments in calls]

    def call_here(self, name: str, work: Callable[..., Answer], *arguments: Any) -> Answer:
        """For work that needs this process's own environment."""
        return work(*arguments)

    def call(self, name: str, work: Callable[..., Answer], *arguments: Any) -> Answer:
        (answer,) = self.each(name, work, [arguments])
        if isinstance(answer, Exception):
            raise answer
        return answer


def take_batch(
    run: Run,
    errand: Errand,
    look: Callable[[Run, Errand], Survey] = survey,
    process: Callable[[Job], Outcome] = steps.through_all_steps,
) -> Survey:
    """One batch from its survey to its report. Whatever goes wrong is in the outcome."""
    found = Survey()
    try:
        found = look(run, errand)
        outcome = process(found.job) if found.job else found.outcome
    except ReportNotWritten as error:
        outcome = replace(error.outcome, message=error.why)
    except Exception as error:
        outcome = failure(errand.target.batch, errand.target.source, error)
    return replace(found, job=None, outcome=outcome)


def take_patiently(run: Run, errand: Errand) -> Survey:
    """For a worker that has a batch to itself, and so does its own retrying."""
    return take_batch(run, errand, partial(patiently, survey), partial(patiently, steps.through_all_steps))


def patiently(work: Callable[..., Answer], *arguments: Any) -> Answer:
    """Tries again after a fault of the disk or the network that may pass."""
    for delay_s in RETRY_DELAYS_S:
        try:
            return work(*arguments)
        except Exception as error:
            if not is_passing(error):
                raise
        time.sleep(delay_s)
    return work(*arguments)


def attempted(work: Callable[..., Answer], *arguments: Any) -> Answer | Exception:
    try:
        return work(*arguments)
    except Exception as error:
        return error


def note_step(watcher: Watcher, batch: str, step: str) -> None:
    watcher.step(batch, step, steps.STEPS.index(step), len(steps.STEPS) - 1)


def open_job(folder: Location, store: Location | None, options: RunOptions) -> Job:
    """A job for one batch outside any run, as in a user's own flow."""
    request = resolve(folder, store, options)
    if [target.folder for target in request.targets] != request.folders:
        raise InputError(Fault(str(folder), "this is not the folder of one batch", "Give each batch its own `ingest`."))
    if request.programmes:
        request.run.store.record_programme(request.programmes[0].record())
    return _job_for(request.run, request.targets[0], use_memo=False)


def _job_for(run: Run, target: RequestedBatch, use_memo: bool) -> Job:
    """The batch whose calibration it uses is brought up to date first."""
    found = survey(run, Errand(target, needed=True), use_memo)
    if found.facts and found.facts.lender:
        lender = steps.through_all_steps(_job_for(run, requested(found.facts.lender, run.options), use_memo=True))
        if not (found.outcome and found.lender_version == lender.version):
            found = survey(run, Errand(target, needed=True, lender=lender))
    return found.job or Job(run, target.batch, None, outcome=found.outcome)
