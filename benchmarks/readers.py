"""How time and memory grow when a raw file is ten times its usual size.

    python benchmarks/readers.py

The files are synthetic. Time is the least CPU time of several reads, and memory is the most that one read
allocates. The exit status is 1 if either grows more than 13-fold, which leaves room for the processor's caches.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from aliquot.formats import read_raw

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from raw_formats.writers import EVERY_FORMAT

USUAL_POINTS = 30_000  # 25 minutes at 20 Hz. A file of spectra has a tenth as many scans, each of 60 masses.
MOST_GROWTH = 13
REPEATS = 7


def measure(write: Callable[[Path, int], Path], points: int) -> tuple[float, float]:
    """Milliseconds and MiB."""
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder), points)
        seconds = []
        for _ in range(REPEATS):
            start = time.process_time()
            read_raw(path)
            seconds.append(time.process_time() - start)
        tracemalloc.start()
        read_raw(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return 1000 * min(seconds), peak / 2**20


def main() -> int:
    print("| format | ms | MiB | time at ten times the size | memory at ten times the size |\n|---|--:|--:|--:|--:|")
    worst = 0.0
    for name, write in EVERY_FORMAT.items():
        (ms, mib), (large_ms, large_mib) = measure(write, USUAL_POINTS), measure(write, 10 * USUAL_POINTS)
        print(f"| {name} | {ms:.1f} | {mib:.1f} | × {large_ms / ms:.1f} | × {large_mib / mib:.1f} |", flush=True)
        worst = max(worst, large_ms / ms, large_mib / mib)
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
