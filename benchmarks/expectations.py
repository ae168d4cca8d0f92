"""The share of a batch's CPU time that Great Expectations takes, on synthetic batches of each built-in method.

    python benchmarks/expectations.py [--rounds 3]

It times `guard` and `judge` within `process_batch`, after a first run that warms the caches. Run it with an earlier
release on PYTHONPATH to compare. The last line is what a programme's own suite adds for each of its expectations.
"""

import argparse
import gc
import json
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aliquot import process_batch
from aliquot.batch import BatchSettings
from aliquot.pipeline import stages
from aliquot.simulation import simulate_batch

METHODS = ("cen-las-sludge", "luc-iv-011", "astm-d7065", "iso-22155", "lab-tab")
OWN_EXPECTATIONS = 10

cpu_s: Counter[str] = Counter()


def timed(name: str, work: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        start = time.process_time()
        try:
            return work(*arguments)
        finally:
            cpu_s[name] += time.process_time() - start

    return run


def measure(folder: Path, rounds: int) -> Counter[str]:
    process_batch(folder)
    cpu_s.clear()
    gc.collect()
    gc.freeze()  # as in a worker, or one sweep of the libraries would fall to whatever part was running
    for _ in range(rounds):
        timed("batch", process_batch)(folder)
    return Counter({name: seconds / rounds for name, seconds in cpu_s.items()})


def report(name: str, spent: Counter[str]) -> None:
    share = (spent["guard"] + spent["judge"]) / spent["batch"]
    times = "".join(f"{1000 * spent[part]:10.0f}" for part in ("batch", "guard", "judge"))
    print(f"{name:16}{times}{100 * share:10.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    stages.guard, stages.judge = timed("guard", stages.guard), timed("judge", stages.judge)
    print(f"{'CPU, ms':16}{'batch':>10}{'guards':>10}{'judging':>10}{'share, %':>10}")
    total: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        programme = Path(scratch)
        for method in METHODS:
            folder = simulate_batch(programme / "batches" / method, method).folder
            report(method, spent := measure(folder, rounds))
            total += spent
        report("all", total)
        if hasattr(BatchSettings, "suites"):
            rule = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "value", "min_value": 0}}
            (programme / "programme.toml").touch()
            (programme / "expectations").mkdir()
            (programme / "expectations" / "own.json").write_text(
                json.dumps({"expectations": [rule] * OWN_EXPECTATIONS})
            )
            more_s = measure(folder, rounds)["batch"] - spent["batch"]
            print(f"An expectation of a programme's own: {1000 * more_s / OWN_EXPECTATIONS:.0f} ms")


if __name__ == "__main__":
    main()
