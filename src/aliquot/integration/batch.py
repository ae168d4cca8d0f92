"""The ways into integration: a whole batch, or one trace with no targets."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from aliquot.basics.traces import InjectionTraces, Signal, Trace
from aliquot.batch.target import Target
from aliquot.integration import tables
from aliquot.integration.column import integrate_column
from aliquot.integration.dropouts import without_dropouts
from aliquot.integration.lessons import learn_column
from aliquot.integration.manual import lay_over
from aliquot.integration.model import Models, Part, PeakModel, models_from_json
from aliquot.integration.shapes import fit_in_place, leaders
from aliquot.integration.survey import survey
from aliquot.integration.verdicts import TracedInjection
from aliquot.schema.columns import Table
from aliquot.schema.peaks import IONS, OUTLINES, PEAK_MODELS, PEAKS

GAUSSIAN_AREA = 1.064  # with a height and a width of 1


def integrate_batch(
    batch_id: str,
    injections: pd.DataFrame,
    targets: Mapping[str, Sequence[Target]],
    traces: Mapping[str, InjectionTraces],
    manual: pd.DataFrame,
    earlier_models: pd.DataFrame | None = None,
    subtracted: Mapping[str, InjectionTraces] | None = None,
) -> dict[str, pd.DataFrame]:
    """The tables `peaks`, `ions`, `outlines` and `peak_models` of a batch.

    - `injections`: in run order, with the text columns injection, type, level and column.
    - `targets`: by column, which is "" in a batch with one.
    - `traces`: by injection. An unreadable one is absent.
    - `manual`: injection, peak, start_min, end_min (both NaN for "no peak"), the baseline's levels, by, reason and row.
    - `earlier_models`: the `peak_models` of the batch whose calibration this one borrows.
    - `subtracted`: by injection, what has been taken off its traces.

    Raises `InputError` for manual limits that lie outside their trace.
    """
    sheet = list(zip(*(injections[name].tolist() for name in ("injection", "type", "level", "column")), strict=True))
    pieces: dict[Table, list[tables.Columns]] = {PEAKS: [], IONS: [], OUTLINES: [], PEAK_MODELS: []}
    recorded = {name: {signal: without_dropouts(own[signal]) for signal in own} for name, own in traces.items()}
    for column, sought in targets.items():
        own = [TracedInjection(*row[:3]) for row in sheet if row[3] == column]
        if not own or not sought:
            continue
        models, is_from_standards = learn_column(own, sought, recorded, _stored_models(earlier_models, column))
        peaks = integrate_column(own, sought, models, recorded, is_from_standards)
        tables.add_back(peaks, subtracted or {})
        pieces[PEAKS].append(tables.peak_columns(peaks, [injection.name for injection in own]))
        pieces[IONS].append(tables.ion_columns(peaks))
        pieces[OUTLINES].append(tables.outline_columns(peaks))
        pieces[PEAK_MODELS].append(tables.model_columns(peaks, column))
    run_order = {row[0]: place for place, row in enumerate(sheet)}
    found = {table.name: _joined(table, some, run_order, batch_id) for table, some in pieces.items()}
    return found | lay_over(found, manual, {row[0]: targets.get(row[3], ()) for row in sheet}, traces, subtracted or {})


def _stored_models(stored: pd.DataFrame | None, column: str) -> Models | None:
    if stored is None:
        return None
    own = stored[stored["column"].fillna("") == column]
    return dict(zip(own["peak"], map(models_from_json, own["model"]), strict=True))


def _joined(
    table: Table, pieces: Sequence[tables.Columns], run_order: Mapping[str, int], batch_id: str
) -> pd.DataFrame:
    if not pieces:
        return table.frame()
    columns = pieces[0]
    if len(pieces) > 1:
        columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in columns}
        if "injection" in columns:
            order = np.argsort([run_order[name] for name in columns["injection"]], kind="stable")
            columns = {name: values[order] for name, values in columns.items()}
    return table.from_columns(columns | {"batch": batch_id}, len(columns["peak"]))


def survey_peaks(trace: Trace) -> pd.DataFrame:
    """Every clear peak of a trace, in time order: rt_min, height, area (signal × s) and signal_to_noise."""
    seen = survey(trace)
    parts = [
        Part(Target("", None), PeakModel(rt_s, width_s)) for rt_s, width_s in zip(seen.rt_s, seen.width_s, strict=True)
    ]
    if not parts:
        return pd.DataFrame(columns=["rt_min", "height", "area", "signal_to_noise"], dtype=float)
    distinct = np.array(sorted(set(leaders(parts))))
    meter, answers = fit_in_place([parts[row] for row in distinct], {Signal(): trace})
    fitted, (rt_s, height, width_s, signal_to_noise) = answers.results, (one[distinct[meter.rows]] for one in seen)
    # Where the fit has lost a peak, the survey's own figures stand, unless the peak is a spike.
    is_fitted = fitted["height"] > height / 2
    firsts, ends = (np.searchsorted(trace.time_s, rt_s + side * width_s) for side in (-1, 1))
    is_spike = [
        (trace.signal[first:end] > trace.signal[first:end].max(initial=-np.inf) - own / 2).sum() < 2
        for first, end, own in zip(firsts, ends, height, strict=True)
    ]
    figures = {
        "rt_min": np.where(is_fitted, fitted["rt_s"], rt_s) / 60,
        "height": np.where(is_fitted, fitted["height"], height),
        "area": np.where(is_fitted, fitted["area"], GAUSSIAN_AREA * height * width_s),
        "signal_to_noise": np.where(is_fitted, fitted["height"] / fitted["noise"], signal_to_noise),
    }
    return pd.DataFrame(figures)[is_fitted | ~np.array(is_spike)].sort_values("rt_min", ignore_index=True)
