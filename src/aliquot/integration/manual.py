"""Integration between limits, and above a baseline, that a person chose."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from aliquot.basics.frames import once_per_frame
from aliquot.basics.traces import Floats, InjectionTraces, Trace
from aliquot.batch.target import Target
from aliquot.errors import Fault, InputError
from aliquot.integration.profiles import between, half_widths_s
from aliquot.processed import Tables
from aliquot.schema.peaks import IONS, OUTLINES, PEAKS, IonRow, OutlineRow, PeakRow

FILE = "integrations.csv"
ROUNDING_S = 0.06  # a limit typed to three decimals of a minute can be this far from where it was meant
_MEASURES = (
    *("rt_min", "area", "height", "start_min", "end_min", "baseline_start", "baseline_end", "signal_to_noise"),
    *("width_s", "asymmetry", "resolution", "area_uncertainty", "area_bound"),
)


class _Request(NamedTuple):
    """A row of the file. A level that is NaN lies on the trace, and limits that are NaN strike the peak out."""

    injection: str
    target: Target
    limits_s: tuple[float, float]
    levels: tuple[float, float]
    by: str
    reason: str
    row: int


def lay_over(
    tables: Tables,
    manual: pd.DataFrame,
    targets: Mapping[str, Sequence[Target]],
    traces: Mapping[str, InjectionTraces],
    subtracted: Mapping[str, InjectionTraces],
) -> dict[str, pd.DataFrame]:
    """`peaks`, `ions` and `outlines` with the manual rows in place of the automatic ones, and `replaced_outlines`.

    `targets`, `traces` and what was `subtracted` from those are all by injection.
    Raises `InputError` for limits that lie outside their trace.
    """
    peaks, ions, outlines = (tables[table.name] for table in (PEAKS, IONS, OUTLINES))
    requests = _requests(manual, targets, traces)
    if not requests:
        return {"peaks": peaks, "ions": ions, "outlines": outlines, "replaced_outlines": outlines.iloc[:0]}
    places = {key: place for place, key in enumerate(_keys(peaks))}
    ion_noise = dict(zip(zip(_keys(ions), ions["mz"].tolist(), strict=True), ions["noise"].tolist(), strict=True))
    new_ions: list[IonRow] = []
    new_peaks, new_outlines, same_ions = [], [], set()
    for chain in _chains(requests):
        own, blanks = traces[chain[0].injection], subtracted.get(chain[0].injection, {})
        for request in chain:
            key, signal = (request.injection, request.target.name), request.target.signal
            (automatic,) = PEAKS.rows(peaks.iloc[[places[key]]])
            peak = _struck_out(automatic, request)
            new_peaks.append(peak)
            if np.isnan(request.limits_s[0]):
                continue
            corners_s, levels = _baseline(chain, own[signal], blanks.get(signal))
            time_s, top = between(own[signal], *request.limits_s)
            baseline, blank = np.interp(time_s, corners_s, levels), _level(blanks.get(signal), time_s)
            peak.update(_measures(time_s, baseline + blank, top + blank, automatic))
            names = OutlineRow(batch=peak["batch"], injection=key[0], peak=key[1], part=0)
            new_outlines.append(names | {"time_min": time_s / 60, "baseline": baseline + blank, "top": top + blank})
            if _repeats(peak, automatic):
                same_ions.add(key)
                continue
            feet_s = _feet_s(own[signal], corners_s, levels)
            for ion in request.target.ions:
                time_s, top = between(own[ion], *request.limits_s)
                profile = top - np.interp(time_s, feet_s, _level(own[ion], feet_s))
                area, noise = max(np.trapezoid(profile, time_s), 0.0), ion_noise.get((key, ion.mz), np.nan)
                row = IonRow(batch=peak["batch"], injection=key[0], peak=key[1], mz=ion.mz or np.nan)
                new_ions.append(row | IonRow(area=float(area), height=profile.max(), noise=noise))
    changed = {(request.injection, request.target.name) for request in requests}
    return {
        "peaks": _replaced(peaks, changed, PEAKS.frame(new_peaks), places),
        "ions": _replaced(ions, changed - same_ions, IONS.frame(new_ions), places),
        "outlines": _replaced(outlines, changed, OUTLINES.frame(new_outlines), places),
        "replaced_outlines": outlines[_is_among(outlines, changed)].reset_index(drop=True),
    }


def _requests(
    manual: pd.DataFrame, targets: Mapping[str, Sequence[Target]], traces: Mapping[str, InjectionTraces]
) -> list[_Request]:
    requests = [
        _Request(
            row["injection"],
            target,
            (60 * row["start_min"], 60 * row["end_min"]),
            (row.get("baseline_start", np.nan), row.get("baseline_end", np.nan)),
            row["by"],
            row["reason"],
            int(row["row"]),
        )
        for row in manual.to_dict("records")
        if row["injection"] in traces
        for target in targets.get(row["injection"], ())
        if target.name == row["peak"]
    ]
    if faults := [fault for request in requests if (fault := _fault(request, traces[request.injection]))]:
        raise InputError(*faults)
    return requests


def _fault(request: _Request, traces: InjectionTraces) -> Fault | None:
    start_s, end_s = request.limits_s
    for signal in () if np.isnan(start_s) else (request.target.signal, *request.target.ions):
        if signal not in traces or not traces[signal].time_s.size:
            return Fault(FILE, f"{request.injection} has no trace for this peak", "Remove the row.", request.row)
        first_s, last_s = traces[signal].time_s[[0, -1]]
        if start_s < first_s - ROUNDING_S or end_s > last_s + ROUNDING_S:
            problem = f"{start_s / 60:g} to {end_s / 60:g} min is outside the trace of {request.injection}"
            return Fault(FILE, problem, f"Give limits from {first_s / 60:.3f} to {last_s / 60:.3f} min.", request.row)
    return None


def _chains(requests: Sequence[_Request]) -> list[list[_Request]]:
    """The rows in runs on one trace, each of which starts where the one before it ends."""
    by_trace: dict[object, list[list[_Request]]] = defaultdict(list)
    for request in sorted(requests, key=lambda request: np.nan_to_num(request.limits_s[0])):
        chains = by_trace[request.injection, request.target.signal]
        joined = [chain for chain in chains if abs(chain[-1].limits_s[1] - request.limits_s[0]) < ROUNDING_S / 2]
        if joined:
            joined[0].append(request)
        else:
            chains.append([request])
    return [chain for chains in by_trace.values() for chain in chains]


def _level(trace: Trace | None, time_s: Floats) -> Floats:
    return np.zeros_like(time_s) if trace is None else np.interp(time_s, trace.time_s, trace.signal)


def _baseline(chain: Sequence[_Request], trace: Trace, blank: Trace | None) -> tuple[Floats, Floats]:
    """The corners of a run's baseline: its two ends, and every level that was given."""
    corners_s = np.ravel([request.limits_s for request in chain])
    levels = np.ravel([request.levels for request in chain]) - _level(blank, corners_s)
    ends = [0, -1]
    levels[ends] = np.where(np.isnan(levels[ends]), _level(trace, corners_s[ends]), levels[ends])
    return np.maximum.accumulate(corners_s[~np.isnan(levels)]), levels[~np.isnan(levels)]


def _feet_s(trace: Trace, corners_s: Floats, levels: Floats) -> Floats:
    """Where the trace comes down to the baseline on either side. The other ions' baselines are drawn between those."""
    feet_s, span_s = corners_s[[0, -1]], corners_s[-1] - corners_s[0]
    for side, direction in ((0, -1), (-1, 1)):
        outer_s = np.clip(feet_s[side] + direction * span_s * np.linspace(0, 2, 200), *trace.time_s[[0, -1]])
        feet_s[side] = outer_s[np.maximum(_level(trace, outer_s) - levels[side], 0).argmin()]
    return feet_s


def _struck_out(automatic: PeakRow, request: _Request) -> PeakRow:
    peak = automatic.copy()
    peak.update(dict.fromkeys(_MEASURES, np.nan))  # type: ignore[typeddict-item]
    return peak | {
        "saturated": False,
        "isomer_count": None,
        "needs_review": False,
        "review_reason": "",
        "integration": "manual",
        "integration_reason": request.reason,
        "integrated_by": request.by,
        "automatic_area": automatic["area"],
    }


def _measures(time_s: Floats, baseline: Floats, top: Floats, automatic: PeakRow) -> PeakRow:
    profile = top - baseline
    apex, noise = int(profile.argmax()), automatic["noise"]
    front_s, back_s = half_widths_s(time_s, profile, 0.1)
    is_saturated = automatic["saturated"] is True
    return {
        "rt_min": time_s[apex] / 60,
        "area": float(np.trapezoid(profile, time_s)),
        "height": profile[apex],
        "start_min": time_s[0] / 60,
        "end_min": time_s[-1] / 60,
        "baseline_start": baseline[0],
        "baseline_end": baseline[-1],
        "signal_to_noise": profile[apex] / noise if noise > 0 else np.nan,
        "width_s": sum(half_widths_s(time_s, profile, 0.5)),
        "asymmetry": back_s / front_s if front_s > 0 else np.nan,
        "area_uncertainty": noise * (time_s[-1] - time_s[0]) / np.sqrt(2),  # each end of the baseline is one point
        "isomer_count": automatic["isomer_count"],
        "saturated": is_saturated,
        "needs_review": is_saturated,
        "review_reason": "The detector was at its limit, so the area is too low." if is_saturated else "",
    }


def _repeats(peak: PeakRow, automatic: PeakRow) -> bool:
    """Whether the row only restates the automatic integration, whose ions then still hold."""
    moved_min = abs(peak["start_min"] - automatic["start_min"]) + abs(peak["end_min"] - automatic["end_min"])
    return bool(60 * moved_min < ROUNDING_S and np.isclose(peak["area"], automatic["area"], rtol=1e-3, atol=0))


@once_per_frame
def _keys(rows: pd.DataFrame) -> list[tuple[str, str]]:
    return list(zip(rows["injection"].tolist(), rows["peak"].tolist(), strict=True))


def _is_among(rows: pd.DataFrame, keys: set[tuple[str, str]]) -> np.ndarray:
    return np.array([key in keys for key in _keys(rows)], dtype=bool)


def _replaced(
    old: pd.DataFrame, keys: set[tuple[str, str]], new: pd.DataFrame, places: Mapping[tuple[str, str], int]
) -> pd.DataFrame:
    kept = np.flatnonzero(np.append(~_is_among(old, keys), np.ones(len(new), bool)))
    order = np.array([places[key] for key in (*_keys(old), *_keys(new))], dtype=int)[kept]
    return pd.concat([old, new], ignore_index=True).take(kept[np.argsort(order, kind="stable")]).reset_index(drop=True)
