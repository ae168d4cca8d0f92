"""What Aliquot uses of Prefect and Dask that their manuals do not promise. Run these before raising a bound."""

import inspect


def test_the_servers_housekeeping_is_still_started_by_the_name_that_we_replace():
    from prefect.server.api import server

    assert "background_worker(" in inspect.getsource(server.create_app)


def test_events_and_logs_can_still_be_drained():
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        assert next(iter(inspect.signature(worker.drain_all).parameters)) == "timeout"


def test_the_timers_that_we_slow_down_still_have_their_names():
    from distributed import Scheduler, Worker

    assert 'periodic_callbacks["heartbeat"]' in inspect.getsource(Worker.__init__)
    assert 'periodic_callbacks["idle-timeout"]' in inspect.getsource(Scheduler.__init__)
