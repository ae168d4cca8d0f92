"""What a batch costs the driver and the Prefect server, and the driver's memory, as a programme grows.

    python benchmarks/driver.py [--batches 2000 20000]

Each size is a real flow on a temporary Prefect server and two Dask workers. The workers' own work is left out, since it
would take hours: each batch is answered with what one real batch gave, under its own name. All that the driver does
is real, from finding the folders to the run's artifacts. The cost is the slope of CPU time over batches done.
"""

import argparse
import os
import pickle
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

from turns import Contender, measure_in_turns

from aliquot.pipeline.watching import Watcher


@cache
def real_survey():
    return pickle.loads(Path(os.environ["SURVEY"]).read_bytes())


def answer_at_once(run, errand):
    found = real_survey()
    return replace(found, outcome=replace(found.outcome, batch=errand.target.batch, folder=errand.target.source))


class Counting(Watcher):
    """Leaves the number of batches done as the size of a file."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)

    def done(self, batch: str) -> None:
        self._file.write(b".")


def run(programme: Path) -> None:
    from aliquot.flows.launch import run_paths
    from aliquot.pipeline.options import RunOptions
    from aliquot.tasks import engine

    engine.take_patiently = answer_at_once
    report = run_paths(programme, options=RunOptions(workers=2, reports=False), watcher=Counting(programme / "done"))
    assert report.ok, report.errors[:3]


def survey_one_batch(scratch: Path) -> Path:
    from aliquot.pipeline.engine import take_batch
    from aliquot.pipeline.options import RunOptions
    from aliquot.pipeline.request import resolve
    from aliquot.pipeline.survey import Errand
    from aliquot.simulation import simulate_batch

    simulate_batch(scratch / "one", "astm-d7065", file_format="peaks")
    request = resolve(scratch / "one", scratch / "store", RunOptions(reports=False))
    (scratch / "survey").write_bytes(pickle.dumps(take_batch(request.run, Errand(request.targets[0]))))
    return scratch / "survey"


def measure(scratch: Path, survey: Path, size: int) -> dict:
    programme = scratch / str(size)
    for number in range(size):
        (folder := programme / f"batches/{number // 1000}/batch-{number:06d}").mkdir(parents=True)
        (folder / "method.toml").touch()
    (programme / "programme.toml").touch()
    (programme / "done").touch()
    env = {"PREFECT_HOME": str(scratch / "prefect"), "SURVEY": str(survey)}
    command = [sys.executable, __file__, "--run", programme]
    return measure_in_turns([Contender("run", command, env, 1.0, lambda: (programme / "done").stat().st_size)])["run"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--batches", type=int, nargs="+", default=[2000, 20000])
    parser.add_argument("--run", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.run:
        run(arguments.run)
        return
    with tempfile.TemporaryDirectory() as scratch:
        survey = survey_one_batch(Path(scratch))
        print("| batches | s | driver and server, CPU ms a batch | driver, MB |\n|--:|--:|--:|--:|")
        for size in arguments.batches:
            found = measure(Path(scratch), survey, size)
            print(
                f"| {size:,} | {found['s']:.0f} | {1000 * found['a_batch']['others']:.1f} | {found['driver_mb']:.0f} |"
            )


if __name__ == "__main__":
    main()
