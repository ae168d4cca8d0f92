"""A run's progress bars: one for the run, and one for each batch under way."""

import threading
from typing import Self

from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn

from aliquot.cli.console import err
from aliquot.pipeline.watching import Watcher

_MOST_BATCH_BARS = 8


class ProgressBars(Watcher):
    def __init__(self) -> None:
        self._progress = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[note]}", markup=False),
            TimeElapsedColumn(),
            console=err,
            transient=True,
            refresh_per_second=5,
            disable=not err.is_terminal,
        )
        self._run = self._progress.add_task("Starting", total=None, note="")
        self._bars: dict[str, TaskID] = {}
        self._finished = self._batches = 0
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._progress.disable:
            self._progress.stop()

    def phase(self, description: str, batches: int | None = None) -> None:
        self._batches = batches or 0
        self._progress.remove_task(self._run)
        self._run = self._progress.add_task(description, total=batches, note=f"0 of {batches:,}" if batches else "")

    def step(self, batch: str, name: str, number: int, of: int) -> None:
        with self._lock:
            if batch not in self._bars and len(self._bars) < _MOST_BATCH_BARS:
                self._bars[batch] = self._progress.add_task(f"  {batch}", note=name)
            if batch in self._bars:
                self._progress.update(self._bars[batch], completed=number, total=of + 1, note=name)

    def done(self, batch: str) -> None:
        with self._lock:
            if batch in self._bars:
                self._progress.remove_task(self._bars.pop(batch))
            self._finished += 1
            self._progress.update(self._run, completed=self._finished, note=f"{self._finished:,} of {self._batches:,}")
