"""Runs paths from Python or the command line, with all that has to be started and stopped for that.

Imports are late on purpose: the Prefect server loads in its own process meanwhile.
"""

import gc
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from aliquot.flows.server import Server, send_history, wait_for_history
from aliquot.pipeline.watching import Watcher

if TYPE_CHECKING:
    from aliquot.paths import Location
    from aliquot.pipeline.options import Reprocessing, RunOptions
    from aliquot.pipeline.outcomes import RunReport


def run_paths(
    paths: "Sequence[Location]",
    store: "Location | None" = None,
    direct: bool = False,
    options: "RunOptions | None" = None,
    reprocessing: "Reprocessing | None" = None,
    watcher: Watcher | None = None,
) -> "RunReport":
    """Process batches or programmes into a store, as a Prefect flow on Dask, or with neither if `direct`.

    A batch that fails is in the report. InputError means that there could be no run at all.
    """
    with ExitStack() as stack:
        server = None if direct else stack.enter_context(Server())
        with _collector_paused():
            if server:
                server.start()
            from aliquot.pipeline.engine import Engine
            from aliquot.pipeline.options import RunOptions
            from aliquot.pipeline.request import resolve
            from aliquot.pipeline.runner import Runner, open_run
            from aliquot.store.files import locate

        options, watcher = options or RunOptions(), watcher or Watcher()
        request = resolve(paths, store, options)
        run = open_run(request, options, reprocessing)
        if server is None:
            return Runner(run, request, Engine(), watcher).execute()

        watcher.phase("Starting Prefect and Dask")
        with _collector_paused():
            from aliquot.flows.batch import batch_flow
            from aliquot.flows.programme import programme_flow
            from aliquot.flows.reprocess import reprocess_flow
            from aliquot.flows.running import current_watcher
            from aliquot.tasks.cluster import open_cluster

        arguments: list[Any] = [[str(locate(path)) for path in paths], str(request.store), options]
        flow: Any = programme_flow if request.whole_programmes else batch_flow
        if reprocessing:
            flow, arguments = reprocess_flow, [*arguments, run.reprocessing]
        stack.callback(current_watcher.reset, current_watcher.set(watcher))
        stack.enter_context(_prefect_console_muted())
        with open_cluster(options.scheduler, options.workers, len(request.targets)) as cluster:
            stack.enter_context(server.connected())
            stack.callback(send_history)
            state = flow(*arguments, return_state=True)
            send_history()
        if server.is_ours:
            wait_for_history(str(state.state_details.flow_run_id), len(cluster.task_runs))
        return _report_of(state)


def _report_of(state: Any) -> "RunReport":
    from aliquot.flows.running import RunFailed

    try:
        return state.result()
    except RunFailed as failed:
        return failed.report


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Large imports take a quarter less time without the garbage collector."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def _prefect_console_muted() -> Iterator[None]:
    """Prefect prints a traceback for each failed task. The report says the same in words, and the server keeps them."""
    from prefect.logging.handlers import PrefectConsoleHandler

    loggers = map(logging.getLogger, ("", "prefect", "prefect.flow_runs", "prefect.task_runs"))
    consoles = {each for logger in loggers for each in logger.handlers if isinstance(each, PrefectConsoleHandler)}

    def mute(_: logging.LogRecord) -> bool:
        return False

    for console in consoles:
        console.addFilter(mute)
    try:
        yield
    finally:
        for console in consoles:
            console.removeFilter(mute)
