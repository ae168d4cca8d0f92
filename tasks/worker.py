"""Prepares a worker of the local cluster. Dask calls `dask_setup` in each as it starts."""

import gc
import itertools
import signal
import threading
from typing import Any

YOUNG_OBJECTS = 50_000  # between two runs of the garbage collector, where Python's default is some hundreds
# Dask has freed memory go back to the system at once, and each raw file then pays for new pages.
MALLOC_SETTINGS = {"MALLOC_TRIM_THRESHOLD_": 128 << 20, "MALLOC_MMAP_THRESHOLD_": 32 << 20}
_BEATS_FOR_ONE_SENT = 10


def dask_setup(worker: Any) -> None:
    # Ctrl-C reaches every process of the terminal, and it is the driver that stops the workers.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Two heartbeats a second are a third of the driver's work. The death of a local worker is known without any.
    if heartbeat := worker.periodic_callbacks.get("heartbeat"):
        turns = itertools.cycle(range(_BEATS_FOR_ONE_SENT))
        heartbeat.callback = lambda: None if next(turns) else worker.heartbeat()
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)
