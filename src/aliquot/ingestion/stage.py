"""Reads an injection's raw file, and keeps the traces that its method uses."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from aliquot.basics.frames import Row, once_per_frame, records
from aliquot.basics.paths import within
from aliquot.basics.raw_files import local_copy, raw_file_hash
from aliquot.basics.traces import InjectionTraces, Signal, Trace
from aliquot.batch.model import Batch
from aliquot.errors import InputError
from aliquot.formats import RawRun, read_raw
from aliquot.ingestion.selection import select_traces, tune_spectrum
from aliquot.inputs.cells.times import to_utc
from aliquot.schema import Table
from aliquot.schema.inputs import FILES, TRACES, TUNE_SPECTRA, SheetRow

INGESTED: tuple[Table[Any], ...] = (FILES, TRACES, TUNE_SPECTRA)

Ingested = dict[str, list[Row]]  # one injection's rows, for each of those tables


def ingest_settings(batch: Batch, injection: str) -> str:
    """All that `ingest_injection` depends on, but for the raw file itself."""
    if not batch.has_traces:
        return json.dumps([batch.id, injection, batch.peak_table_name, batch.input_hashes[batch.peak_table_name]])
    row, tune = batch.injections[injection], batch.method.tune
    wanted = (tune.mz, tune.rt_min) if tune and row["type"] == "tune" else batch.signals[row["column"]]
    return json.dumps([batch.id, injection, row["file"], batch.time_zone, repr(wanted)])


def ingest(batch: Batch) -> dict[str, pd.DataFrame]:
    return ingested_tables([ingest_injection(batch, injection) for injection in batch.injections])


def ingested_tables(injections: Sequence[Ingested]) -> dict[str, pd.DataFrame]:
    return {table.name: table.frame(row for each in injections for row in each[table.name]) for table in INGESTED}


def ingest_injection(batch: Batch, injection: str) -> Ingested:
    """An unreadable file is a `problem` in its row of `files`, not an error."""
    row = batch.injections[injection]
    file: Row = {
        "file": batch.peak_table_name,
        "sha256": batch.input_hashes.get(batch.peak_table_name),
        "format": "table",
    }
    traces: InjectionTraces = {}
    spectrum: list[Row] = []
    if batch.has_traces:
        with local_copy(within(batch.folder, row["file"])) as path:
            file = {"file": row["file"]}
            try:
                file["sha256"] = raw_file_hash(path)
                run = read_raw(path, row["file"])
                warnings = list(run.warnings)
                file |= {"format": run.format, "injected_at": _injected_at(batch, run, row["file"], warnings)}
                file |= {"sample_name": run.sample_name, "instrument": run.instrument, "dilution": run.dilution}
                if (tune := batch.method.tune) and row["type"] == "tune":
                    spectrum = records(tune_spectrum(run, tune.mz, tune.rt_min, row["file"]))
                else:
                    traces = _select(batch, row, run, warnings)
                    measured = [traces[signal] for signal in batch.signals[row["column"]][0]]
                    file["channels"] = "; ".join(dict.fromkeys(trace.channel for trace in measured))
                    file["signal_unit"] = "; ".join(dict.fromkeys(trace.unit for trace in measured if trace.unit))
                file["warnings"] = "\n".join(warnings)
            except InputError as error:
                file["problem"] = " ".join(map(str, error.faults))
            except PermissionError:
                file["problem"] = f"{row['file']}: the file may not be read. Check its permissions."
    rows = [
        {**vars(signal), "name": trace.channel, "unit": trace.unit, "time_s": trace.time_s, "signal": trace.signal}
        for signal, trace in traces.items()
    ]
    ids = {"batch": batch.id, "injection": injection}
    by_table = zip(INGESTED, ([file], rows, spectrum), strict=True)
    return {table.name: [each | ids for each in own] for table, own in by_table}


def _select(batch: Batch, row: SheetRow, run: RawRun, warnings: list[str]) -> InjectionTraces:
    needed, qualifiers = batch.signals[row["column"]]
    traces = select_traces(run, needed, row["file"])
    for signal in qualifiers:
        try:
            traces |= select_traces(run, [signal], row["file"])
        except InputError:
            warnings.append(f"The qualifier ion m/z {signal.mz:g} was not acquired, and confirms nothing.")
    return traces


def _injected_at(batch: Batch, run: RawRun, file: str, warnings: list[str]) -> object:
    try:
        return run.injected_at and to_utc(run.injected_at, batch.time_zone)
    except ValueError:
        warnings.append(f"{file}: its time of injection falls in a clock change. Give `injected_at` in the sheet.")
        return None


@once_per_frame
def traces_by_injection(table: pd.DataFrame) -> dict[str, InjectionTraces]:
    traces: dict[str, InjectionTraces] = {}
    for row in records(table):
        signal = Signal(row["channel"] or None, None if math.isnan(row["mz"]) else row["mz"])
        time_s, values = (np.asarray(row[name], dtype=float) for name in ("time_s", "signal"))
        traces.setdefault(row["injection"], {})[signal] = Trace(row["name"], time_s, values, row["unit"], signal.mz)
    return traces
