"""Prepares a worker of the local cluster. Dask calls `dask_setup` in each as it starts."""

import gc
import signal
import threading
from typing import Any

YOUNG_OBJECTS = 50_000  # between two runs of the garbage collector, where Python's default is some hundreds


def dask_setup(worker: Any) -> None:
    # Ctrl-C reaches every process of the terminal, and it is the driver that stops the workers.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)
