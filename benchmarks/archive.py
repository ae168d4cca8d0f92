"""A run over a synthetic archive of GC-MS batches, against its tenth, a bare process pool, and reading alone.

    python benchmarks/archive.py FOLDER [--batches 250] [--only NAME ...]

FOLDER keeps the archive and each finished measurement, so that a second call goes on from there.
Every measurement is a process of its own, and its time includes starting and stopping all that it needs.
"""

import argparse
import gc
import json
import multiprocessing
import os
import shutil
import sys
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from aliquot.tasks.worker import YOUNG_OBJECTS

METHOD = "astm-d7065"
SAMPLES = 25  # with the standards and controls, at least 40 injections
STORED_BATCHES = 5000
ALIQUOT = str(Path(sys.executable).with_name("aliquot"))


def simulate(folder: Path) -> None:
    from aliquot.simulation import simulate_batch

    if not folder.exists():
        simulate_batch(folder, METHOD, seed=int(folder.name.removeprefix("batch-")), samples=SAMPLES)


def decode(folder: Path) -> Counter[str]:
    from aliquot.formats import read_raw

    start = time.process_time()
    for path in (folder / "raw").iterdir():
        read_raw(path)
    return Counter(decode=time.process_time() - start)


def run_stages(folder: Path) -> Counter[str]:
    """The stages in memory, with nothing stored. Gives the CPU seconds of each."""
    from aliquot.batch import load_batch
    from aliquot.batch.traces import ingest_batch
    from aliquot.pipeline.stages import STAGES

    clock = {"": time.process_time()}
    batch = load_batch(folder)
    clock["load"] = time.process_time()
    tables = ingest_batch(batch)
    clock["ingest"] = time.process_time()
    for stage in STAGES:
        tables |= stage.run(batch, tables, None)
        clock[stage.name] = time.process_time()
    return Counter({name: clock[name] - before for name, before in zip(list(clock)[1:], clock.values(), strict=False)})


def run_and_store(store: Path, folder: Path) -> Counter[str]:
    """The very steps that the flow's tasks send to Dask, which also read and write the store."""
    from aliquot.pipeline import steps
    from aliquot.pipeline.options import RunOptions
    from aliquot.pipeline.request import resolve
    from aliquot.pipeline.runner import open_run
    from aliquot.pipeline.survey import survey

    request = resolve([folder], store, RunOptions())
    run, (target,) = open_run(request, RunOptions(), None), request.targets
    job = steps.ingest(steps.Job(run, target.batch, survey(run, target).parcel, 0, None))
    while job.steps_left:
        job = steps.run_step(job)
    return Counter([steps.publish(job).status])


def in_pool(work, folders: list[Path]) -> list:
    with multiprocessing.get_context("spawn").Pool(2, gc.set_threshold, [YOUNG_OBJECTS]) as pool:
        return pool.map(work, folders, chunksize=1)


def read_many(folder: Path) -> dict[str, float]:
    """One batch's results, stored as STORED_BATCHES batches."""
    from aliquot.store import Store
    from aliquot.store.current import refresh_current

    source, store = Store(folder / "stores/tenth"), Store.create(folder / "stores/many")
    model = source.manifest(source.batches()[0])
    results = source.read("results", model.batch)
    for batch in map(str, range(STORED_BATCHES)):
        tables = model.tables | {"results": store.write_table(batch, "results", results.assign(batch=batch))}
        store.publish(model.model_copy(update={"batch": batch, "tables": tables}))
    steps = {
        "from the batches' own files": lambda: store.read("results"),
        "writing current/results.parquet": lambda: refresh_current(store, "results"),
        "after a run": lambda: store.read("results"),
    }
    figures: dict[str, float] = {"rows": STORED_BATCHES * len(results)}
    for name, step in steps.items():
        start = time.perf_counter()
        step()
        figures[f"{name}, s"] = time.perf_counter() - start
    return figures


def measure(command: list[object], folder: Path) -> dict:
    """Seconds, CPU seconds of all its processes, and the most memory that the driver and a worker held."""
    peaks: Counter[str] = Counter()
    worker_cpu_s: dict[int, float] = {}
    cpu_before, start = os.times(), time.perf_counter()
    env = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    env |= {"PREFECT_HOME": str(folder / "prefect"), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with (folder / "output").open("wb") as output:
        driver = psutil.Popen(list(map(str, command)), stdout=output, env=env)
    while driver.poll() is None:
        with suppress(psutil.Error):
            workers = [each for each in driver.children(recursive=True) if "--multiprocessing-fork" in each.cmdline()]
            worker_cpu_s |= {each.pid: sum(each.cpu_times()[:2]) for each in workers}
            for role, process in [("driver_mb", driver), *(("worker_mb", each) for each in workers)]:
                peaks[role] = max(peaks[role], process.memory_info().rss / 1e6)
            driver.wait(0.5)
    if driver.returncode:
        sys.exit(f"{command} failed")
    cpu_s = sum(os.times()[2:4]) - sum(cpu_before[2:4])
    printed = (folder / "output").read_text(encoding="utf-8")
    details = json.loads(printed) if printed.startswith("{") else {}
    return {
        "s": time.perf_counter() - start,
        "cpu_s": cpu_s,
        "workers_cpu_s": sum(worker_cpu_s.values()),
        **peaks,
        "details": details,
    }


def commands(folder: Path, batches: list[Path]) -> dict[str, list[object]]:
    def flow(store: str, chosen: list[Path], *options: object) -> list[object]:
        return [ALIQUOT, "run", *chosen, "--store", folder / "stores" / store, *options]

    itself = [sys.executable, __file__, folder, "--batches", len(batches), "--part"]
    tenth, two = batches[: len(batches) // 10], ("--workers", 2)
    return {
        "warm-up": flow("warm-up", batches[:1]),  # makes Prefect's database and numba's cache
        "tenth": flow("tenth", tenth, *two, "--no-reports"),
        "tenth-with-reports": flow("tenth-with-reports", tenth, *two),
        "decode": [*itself, "decode"],
        "bare-pool": [*itself, "stages"],
        "bare-pool-storing": [*itself, "steps"],
        # In the middle of those that it is held against, since a shared machine's speed wanders.
        "whole": flow("whole", batches, *two, "--no-reports"),
        "unchanged": flow("whole", batches, *two, "--no-reports"),
        "one-worker": flow("one-worker", batches, "--workers", 1, "--no-reports"),
        "read": [*itself, "read"],
    }


def show(found: dict[str, dict]) -> None:
    print("| measurement | s | CPU s | of them the workers' | driver, MB | worker, MB |\n|---|--:|--:|--:|--:|--:|")
    for name, each in found.items():
        print(
            f"| {name} | "
            + " | ".join(f"{each.get(key, 0):.0f}" for key in ("s", "cpu_s", "workers_cpu_s", "driver_mb", "worker_mb"))
            + " |"
        )
    print("\n| ratio | of time | of CPU time | aim |\n|---|--:|--:|---|")
    for over, under, aim in (
        ("whole", "bare-pool", "at most 1.3"),
        ("whole", "bare-pool-storing", "at most 1.3"),
        ("one-worker", "whole", "at least 1.7"),
        ("whole", "tenth", "at most 11"),
        ("unchanged", "whole", "at most 0.05"),
        ("whole", "decode", "at most 5"),
    ):
        if over in found and under in found:
            ratios = [found[over][key] / found[under][key] for key in ("s", "cpu_s")]
            print(f"| {over} / {under} | {ratios[0]:.3g} | {ratios[1]:.3g} | {aim} |")
    for name, each in found.items():
        if each["details"]:
            print(f"\n{name}: " + "; ".join(f"{key} {value:,.1f}" for key, value in each["details"].items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--batches", type=int, default=250)
    parser.add_argument("--only", nargs="*", help="the measurements to make; the default is those not yet made")
    parser.add_argument("--part", choices=["stages", "steps", "decode", "read"], help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    batches = [folder / f"archive/batch-{number:04d}" for number in range(arguments.batches)]
    if arguments.part == "read":
        print(json.dumps(read_many(folder)))
        return
    if arguments.part:
        storing = partial(run_and_store, folder / "stores/bare-pool-storing")
        work = {"decode": decode, "stages": run_stages, "steps": storing}[arguments.part]
        print(json.dumps(sum(in_pool(work, batches), Counter())))
        return

    in_pool(simulate, [batch for batch in batches if not batch.exists()])
    sizes = [path.stat().st_size for batch in batches for path in (batch / "raw").iterdir()]
    print(f"{len(sizes):,} injections in {len(batches)} batches, {sum(sizes) / 1e6:,.0f} MB, {os.cpu_count()} cores\n")
    record = folder / f"measured-{len(batches)}.json"
    found = json.loads(record.read_text(encoding="utf-8")) if record.exists() else {}
    for name, command in commands(folder, batches).items():
        if name not in found if arguments.only is None else name in arguments.only:
            shutil.rmtree(folder / "stores" / ("many" if name == "read" else name), ignore_errors=True)
            for path in (folder / "archive").glob("*/raw/*"):  # so that each finds the files in the disk's cache
                path.read_bytes()
            found[name] = measure(command, folder)
            record.write_text(json.dumps(found), encoding="utf-8")
    show(found)


if __name__ == "__main__":
    main()
