"""The stages from raw files to results. The command line, the flows and `process_batch` all run these."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from aliquot.batch.model import Batch
from aliquot.batch.table_peaks import peaks_from_table
from aliquot.batch.traces import traces_by_injection
from aliquot.calibration.standards import calibrate
from aliquot.expectations.guards import guard
from aliquot.expectations.limits import judge
from aliquot.processed import Tables
from aliquot.quality.results import qualify
from aliquot.quality.rounds import check_injections, check_samples
from aliquot.quantitation.amounts import quantify
from aliquot.schema import TABLES


@dataclass(frozen=True)
class Stage:
    """Work on a whole batch. Its output depends on `needs`, `borrows` and `settings` alone."""

    name: str
    step: str  # the task of a flow that runs it. Checks share one with their neighbour, since a task has its cost
    needs: tuple[str, ...]
    borrows: tuple[str, ...]  # from the batch whose calibration this one uses
    gives: tuple[str, ...]  # the first is guarded; a later stage may give a table again
    work: Callable[[Batch, Tables, Tables | None], Tables]
    settings: Callable[[Batch], str]

    def run(self, batch: Batch, tables: Tables, earlier: Tables | None = None) -> Tables:
        borrowed = None if earlier is None else {name: earlier[name] for name in self.borrows}
        given = self.work(batch, {name: tables[name] for name in self.needs}, borrowed)
        guard(self.gives[0], given[self.gives[0]])
        return {name: given[name] for name in self.gives}


def _integrate(batch: Batch, tables: Tables, earlier: Tables | None) -> Tables:
    if batch.peak_table is not None:
        untraced = {name: TABLES[name].frame() for name in ("outlines", "peak_models", "integrations")}
        return untraced | peaks_from_table(batch.id, batch.peak_table, batch.samples, batch.plan)
    from aliquot.peaks import integrate_batch  # numba is slow to load, and a table of peaks does without it

    models = None if earlier is None else earlier["peak_models"]
    if models is not None:
        models = models.assign(peak=[batch.method.find(name) or name for name in models["peak"]])
    traces = traces_by_injection(tables["traces"])
    found = integrate_batch(batch.id, _run_order(batch), batch.targets, traces, batch.integrations, models)
    asked = TABLES["integrations"]
    return found | {"integrations": asked.frame(batch.integrations.filter(asked.names), batch=batch.id)}


def _run_order(batch: Batch) -> pd.DataFrame:
    return batch.samples[["injection", "type", "level", "column"]]


def _integration_settings(batch: Batch) -> str:
    if batch.peak_table is not None:
        return json.dumps([batch.id, list(batch.injections), list(batch.plan.peaks), batch.peak_table.to_csv()])
    targets = [
        repr(vars(target) | {"levels": sorted(target.levels), "column": column})
        for column, own in batch.targets.items()
        for target in own
    ]
    return json.dumps([batch.id, _run_order(batch).to_csv(), targets, batch.integrations.to_csv()])


def _calibrate(batch: Batch, tables: Tables, earlier: Tables | None) -> Tables:
    from_files = batch.samples["injection"].map(tables["files"].set_index("injection")["injected_at"])
    samples = batch.samples.assign(injected_at=batch.samples["injected_at"].fillna(from_files))
    return {"samples": samples} | calibrate(batch, {**tables, "samples": samples}, earlier)


def _qualify(batch: Batch, tables: Tables, earlier: Tables | None) -> Tables:
    files = tables["files"]
    messages = {
        "error": [problem for problem in files["problem"] if problem],
        "warning": [*batch.warnings, *(line for lines in files["warnings"] for line in lines.splitlines())],
        "not_measured": batch.plan.not_measured,
    }
    notes = [{"kind": kind, "message": each} for kind, own in messages.items() for each in dict.fromkeys(own)]
    return qualify(batch, tables) | {"notes": TABLES["notes"].frame(notes, batch=batch.id)}


@lru_cache(maxsize=4)
def _all_settings(batch: Batch) -> str:
    """The later stages take a moment each, so any change of the batch's own words redoes them."""
    tables = [table.to_csv() for table in (batch.samples, batch.exclusions, batch.tune)]
    others = (batch.plan.levels, batch.plan.curves, batch.settings.limit_values, batch.warnings)
    return json.dumps([batch.id, batch.method.to_json(), tables, repr(others)])


_RESPONSES = ("samples", "files", "peaks", "ions")
_CALIBRATION = ("calibrations", "calibration_points", "references")

STAGES = (
    Stage(
        "integrate",
        step="integrate",
        needs=("traces",),
        borrows=("peak_models",),
        gives=("peaks", "ions", "outlines", "peak_models", "integrations"),
        work=_integrate,
        settings=_integration_settings,
    ),
    Stage(
        "calibrate",
        step="calibrate",
        needs=("files", "peaks", "ions"),
        borrows=_CALIBRATION,
        gives=(*_CALIBRATION, "samples"),
        work=_calibrate,
        settings=_all_settings,
    ),
    Stage(
        "screen",
        step="calibrate",
        needs=(*_RESPONSES, *_CALIBRATION, "tune_spectra"),
        borrows=("calibrations", "checks", "files"),
        gives=("checks", "calibrations"),
        work=lambda batch, tables, earlier: check_injections(batch, tables, earlier, judge),
        settings=_all_settings,
    ),
    Stage(
        "quantify",
        step="quantify",
        needs=(*_RESPONSES, *_CALIBRATION, "checks"),
        borrows=(),
        gives=("amounts",),
        work=lambda batch, tables, earlier: {"amounts": quantify(batch, tables)},
        settings=_all_settings,
    ),
    Stage(
        "judge",
        step="qualify",
        needs=("samples", "amounts", "checks"),
        borrows=(),
        gives=("checks",),
        work=lambda batch, tables, earlier: {"checks": check_samples(batch, tables, judge)},
        settings=_all_settings,
    ),
    Stage(
        "qualify",
        step="qualify",
        needs=("samples", "files", "peaks", "amounts", "checks"),
        borrows=(),
        gives=("results", "causes", "notes"),
        work=_qualify,
        settings=_all_settings,
    ),
)
