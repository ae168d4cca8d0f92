"""Runs paths from Python or the command line, with all that has to be started and stopped for that.

Imports are late on purpose: the Prefect server loads in its own process meanwhile.
"""

import gc
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aliquot.flows.server import Server, outside_event_loop, send_history, wait_for_history
from aliquot.pipeline.watching import Watcher

if TYPE_CHECKING:
    from prefect.states import State

    from aliquot.basics.paths import Location
    from aliquot.pipeline.options import Reprocessing, RunOptions
    from aliquot.pipeline.outcomes import RunReport
    from aliquot.pipeline.request import Request
    from aliquot.pipeline.runner import Runner

_MOST_FOLDERS_SHOWN = 1000  # Prefect refuses a flow run whose parameters hold over 512 kB


def run_paths(
    paths: "Location | Sequence[Location]",
    store: "Location | None" = None,
    direct: bool = False,
    options: "RunOptions | None" = None,
    reprocessing: "Reprocessing | None" = None,
    watcher: Watcher | None = None,
) -> "RunReport":
    """Process batches or programmes into a store, as a Prefect flow on Dask, or with neither if `direct`.

    A batch that fails is in the report. InputError means that there could be no run at all. A run that finds nothing
    to do starts no cluster, and is a flow only where a Prefect server is configured.

    Args:
        paths: The folder of a batch or a programme, or several.
        store: The store's folder or fsspec URL. The default is the programme's own.
        options: Filters, and how the run is made.
        direct: Run in this process, with no Prefect and no Dask.
        reprocessing: The method file to lay over the batches' own, and whether it is a trial.
        watcher: Hears how the run goes.
    """
    with nullcontext() if direct else Server() as server:
        with _collector_paused():
            from aliquot.pipeline.engine import Engine, patiently
            from aliquot.pipeline.options import RunOptions
            from aliquot.pipeline.request import resolve
            from aliquot.pipeline.runner import Runner
            from aliquot.pipeline.webhook import tell_of_failed_run

        options, watcher = options or RunOptions(), watcher or Watcher()
        try:
            if server:
                runner = patiently(Runner, patiently(resolve, paths, store, options, reprocessing), watcher)
                # A temporary server would take most of such a run's time, only to record that there was nothing to do.
                if reprocessing or not runner.is_idle or server.is_configured():
                    return _run_flow(server, runner)
            else:
                runner = Runner(resolve(paths, store, options, reprocessing), watcher)
            engine = Engine(watcher)
            runner.take_batches(engine)
            runner.update_store(engine)
            runner.tell_webhook(engine)
            return runner.report
        except Exception as error:
            if not (reprocessing and reprocessing.trial):
                tell_of_failed_run(paths, store, error)
            raise


def _run_flow(server: Server, runner: "Runner") -> "RunReport":
    options = runner.run.options
    runner.watcher.phase("Starting Prefect and Dask" if runner.unsettled else "Starting Prefect")
    with _collector_paused():
        server.start()
        from aliquot.tasks.cluster import open_cluster
        from aliquot.tasks.following import Following, RunStopped, current_following

    following = Following(runner.watcher)
    with ExitStack() as stack:
        stack.callback(current_following.reset, current_following.set(following))
        with ExitStack() as of_cluster:
            if runner.unsettled:  # the workers start and import while the server does
                cluster = of_cluster.enter_context(open_cluster(options.scheduler, options.workers, runner.unsettled))
                if not options.scheduler:
                    cluster.preload("aliquot.pipeline.stages")
            with _collector_paused():
                from aliquot.flows.running import CANCELLED, Launched, RunFailed, console_muted, launched

            stack.callback(launched.reset, launched.set(Launched(runner, is_watched=not server.is_ours)))
            stack.enter_context(console_muted("prefect"))
            stack.enter_context(server.connected())
            try:
                state = _call_flow(runner.request)
            finally:
                send_history()
        if server.is_ours:
            wait_for_history(str(state.state_details.flow_run_id), len(following.task_runs))
        if state.is_cancelled():
            raise RunStopped(CANCELLED)
        with suppress(RunFailed):
            outside_event_loop(state.result)
        return runner.report


def _call_flow(request: "Request") -> "State[Any]":
    """The flow finds the request resolved. Its parameters are for those who read them in Prefect."""
    from aliquot.flows.batch import batch_flow
    from aliquot.flows.programme import programme_flow
    from aliquot.flows.reprocess import reprocess_flow

    run = request.run
    folders: list[str | Path] = list(map(str, request.folders[:_MOST_FOLDERS_SHOWN]))
    if run.reprocessing:
        return reprocess_flow(folders, run.store.url, run.options, run.reprocessing, return_state=True)
    flow = programme_flow if request.whole_programmes else batch_flow
    return flow(folders, run.store.url, run.options, return_state=True)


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
