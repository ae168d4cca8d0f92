"""What the flows share: a run with its cluster, its name in Prefect, and a final state that tells the truth."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import httpx
from prefect import get_run_logger, runtime
from prefect.client.orchestration import get_client
from prefect.exceptions import PrefectException
from prefect.logging.handlers import PrefectConsoleHandler
from prefect.states import Cancelled, Completed, Failed, State
from pydantic import BaseModel

from aliquot.errors import InputError
from aliquot.flows import artifacts, events
from aliquot.flows.server import send_history
from aliquot.pipeline import webhook
from aliquot.pipeline.engine import patiently
from aliquot.pipeline.job import Job
from aliquot.pipeline.options import Reprocessing, RunOptions
from aliquot.pipeline.outcomes import Outcome, RunReport, explained
from aliquot.pipeline.request import resolve
from aliquot.pipeline.runner import Runner
from aliquot.store import layout
from aliquot.tasks.engine import PrefectEngine
from aliquot.tasks.following import Following, current_following, following

Folders = list[str | Path] | str | Path
Ending = RunReport | State
Choices = TypeVar("Choices", bound=BaseModel)

CANCELLED = "Cancelled in Prefect"
_ASK_STATE_S = 5.0


class RunFailed(Exception):
    """A batch or a file could not be processed. Everything else is stored, and `report` says what."""

    def __init__(self, report: RunReport) -> None:
        super().__init__("\n".join([report.headline, *report.errors[:10]]))
        self.report = report


class Launched(NamedTuple):
    """What `run_paths` has ready for the flow that it calls."""

    runner: Runner
    is_watched: bool  # False on a temporary server, where nobody cancels a run or hears an event


launched: ContextVar[Launched] = ContextVar("launched")


class FlowRun(ExitStack):
    """The body of a flow. Afterwards `ending` is the report, or a state that Prefect raises without a traceback."""

    ending: Ending

    def __init__(
        self,
        folders: Folders,
        store: str | Path | None,
        options: RunOptions | None,
        reprocessing: Reprocessing | None = None,
    ) -> None:
        super().__init__()
        self._given = folders, store, options, reprocessing
        self._launched = launched.get(None)
        self._is_watched = self._launched is None or self._launched.is_watched
        self._name = ""
        self._cancelled = threading.Event()

    def __enter__(self) -> Self:
        if current_following.get(None) is None:
            self.callback(current_following.reset, current_following.set(Following()))
        self.enter_context(console_muted("prefect.task_runs"))
        if self._is_watched:
            self._watch_for_cancellation()
        return self

    def take_batches(self, process: Callable[[Job], Outcome]) -> None:
        """New and changed batches go through `process` side by side, each after the one whose calibration it uses."""
        runner = self._runner
        self._engine = PrefectEngine(self, runner.run.options, runner.unsettled, process)
        runner.take_batches(self._engine)

    def update_store(self) -> None:
        self._runner.update_store(self._engine)

    def attach_differences(self) -> None:
        artifacts.attach_differences(self._runner.report, self._programme, self._runner.run.is_trial)

    def announce(self) -> None:
        """To Prefect's automations, and to the programme's webhook."""
        if self._is_watched and not self._runner.run.is_trial:
            with self._runner.telling("Prefect", layout.ANNOUNCED, self._engine) as news:
                events.emit_news(news, self._name, self._runner.report.store)
                if news:
                    send_history()  # before they count as told
        self._runner.tell_webhook(self._engine)

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> bool:
        super().__exit__(kind, error, traceback)
        if self._cancelled.is_set():
            self.ending = Cancelled(message=CANCELLED)
            return True
        if isinstance(error, Exception):
            folders, store, *_ = self._given
            events.emit_failed_run(explained(error), self._name or str(folders))
            if self._launched is None:
                webhook.tell_of_failed_run(folders, store, error)
            self.ending = Failed(message=str(error), data=error)
        elif error is None:
            report = self._runner.report
            _log(report)
            artifacts.attach_report(report, self._programme)
            if not report.ok:
                self.ending = Failed(message=str(RunFailed(report)), data=RunFailed(report))
            else:  # Prefect walks through all that a flow returns, and `run_paths` has the report already
                self.ending = Completed(message=report.headline) if self._launched else report
        return isinstance(error, InputError)

    @cached_property
    def _runner(self) -> Runner:
        if self._launched:
            runner = self._launched.runner
        else:
            folders, store, options, reprocessing = self._given
            deployed = _deployed_parameters()
            options = _over(deployed.get("options"), options or RunOptions())
            reprocessing = reprocessing and _over(deployed.get("reprocessing"), reprocessing)
            request = patiently(resolve, folders, store, options, reprocessing)
            runner = patiently(Runner, request, following().watcher)
        self._name = runner.request.name
        with get_client(sync_client=True) as client:
            client.update_flow_run(runtime.flow_run.id, name=f"{self._name} {datetime.now(UTC):%Y-%m-%d %H:%M} UTC")
        return runner

    @property
    def _programme(self) -> str:
        return self._name if self._runner.request.programmes else ""

    def _watch_for_cancellation(self) -> None:
        """Prefect can stop only the runs that its own workers started. Any other has to ask."""
        run_id, stopped, ended = runtime.flow_run.id, following().stopped, threading.Event()

        def watch() -> None:
            with get_client(sync_client=True) as client:
                while not ended.wait(_ASK_STATE_S):
                    with suppress(httpx.HTTPError, PrefectException):
                        state = client.read_flow_run(run_id).state
                        if state and (state.is_cancelling() or state.is_cancelled()):
                            self._cancelled.set()
                            stopped.set()
                            return

        threading.Thread(target=copy_context().run, args=[watch], daemon=True).start()
        self.callback(ended.set)


def _deployed_parameters() -> dict[str, Any]:
    if runtime.deployment.id is None:
        return {}
    with get_client(sync_client=True) as client:
        return client.read_deployment(runtime.deployment.id).parameters


def _over(deployed: dict[str, Any] | None, given: Choices) -> Choices:
    """Prefect replaces a parameter whole, so setting one option of a run would drop the deployment's others."""
    return type(given).model_validate((deployed or {}) | given.model_dump(exclude_unset=True))


@contextmanager
def console_muted(logger: str) -> Iterator[None]:
    """Prefect prints a traceback for each failed task. The report says the same in words, and the server keeps them."""
    loggers = map(logging.getLogger, ("", "prefect", "prefect.flow_runs", "prefect.task_runs"))
    consoles = {handler for each in loggers for handler in each.handlers if isinstance(handler, PrefectConsoleHandler)}

    def is_other(record: logging.LogRecord) -> bool:
        return not record.name.startswith(logger)

    for console in consoles:
        console.addFilter(is_other)
    try:
        yield
    finally:
        for console in consoles:
            console.removeFilter(is_other)


def _log(report: RunReport) -> None:
    logger = get_run_logger()
    for line in (report.headline, *report.waiting[: artifacts.MOST_LISTED]):
        logger.info(line)
    for warning in report.warnings:
        logger.warning(warning)
    for error in report.errors[: artifacts.MOST_LISTED]:
        logger.error(error)
