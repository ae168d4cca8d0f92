"""A column's peaks as rows of the tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from aliquot.basics.traces import InjectionTraces, Trace
from aliquot.integration.model import models_to_json
from aliquot.integration.verdicts import (
    NO_FINDING,
    ROUTE_WORDS,
    ColumnPeaks,
    Outline,
    PeakDoubt,
    Route,
    is_found,
    review_reason,
)

Columns = dict[str, Any]

_INTEGRATIONS, _REASONS = np.array([ROUTE_WORDS[route] for route in Route], dtype=object).T
_CURVES = ("time_min", "baseline", "top", "fit_time_min", "fit_baseline", "fit_foreign")
_NO_CURVE = np.empty(0)


def _objects(values: Iterable[Any]) -> np.ndarray:
    return np.fromiter(values, dtype=object)


def add_back(peaks: ColumnPeaks, subtracted: Mapping[str, InjectionTraces]) -> None:
    """Bring the levels back to those of the stored traces, on which they are drawn."""

    def lifted(outline: Outline, blank: Trace) -> Outline:
        return outline + np.outer([0, 1, 1], np.interp(60 * outline[0], blank.time_s, blank.signal))

    for cell, outlines in peaks.outlines.items() if subtracted else ():
        if blank := subtracted.get(peaks.injections[cell[0]].name, {}).get(peaks.targets[cell[1]].signal):
            peaks.outlines[cell] = [lifted(outline, blank) for outline in outlines]
            if cell in peaks.foreign:
                peaks.foreign[cell] = lifted(peaks.foreign[cell], blank)
            for side in ("start", "end"):
                level = np.interp(peaks.findings[cell][f"{side}_s"], blank.time_s, blank.signal)
                peaks.findings[cell][f"baseline_{side}"] += level


def peak_columns(peaks: ColumnPeaks, injections: Sequence[str]) -> Columns:
    """`injections` also has those without traces, whose rows are empty."""
    findings = peaks.findings
    if len(injections) > len(findings):
        findings = np.tile(NO_FINDING, (len(injections), len(peaks.targets)))
        findings[np.isin(injections, [injection.name for injection in peaks.injections])] = peaks.findings
    findings, repeats = findings.ravel(), len(injections)
    has_area = is_found(findings)

    def measure(name: str) -> np.ndarray:
        return np.where(has_area, findings[name], np.nan)

    noise = np.where(findings["noise"] < 1e-90, 0.0, findings["noise"])
    with np.errstate(divide="ignore", invalid="ignore"):
        signal_to_noise = np.where(noise > 0, measure("height") / noise, np.nan)
    same = (
        "area",
        "height",
        "baseline_start",
        "baseline_end",
        "width_s",
        "asymmetry",
        "resolution",
        "area_uncertainty",
    )
    return {name: measure(name) for name in same} | {
        "injection": _objects(injections).repeat(len(peaks.targets)),
        "peak": np.tile(_objects(target.name for target in peaks.targets), repeats),
        "channel": np.tile(_objects(target.signal.channel or "" for target in peaks.targets), repeats),
        "mz": np.tile(np.array([target.signal.mz for target in peaks.targets], dtype=float), repeats),
        "rt_min": measure("rt_s") / 60,
        "start_min": measure("start_s") / 60,
        "end_min": measure("end_s") / 60,
        "expected_rt_min": findings["expected_s"] / 60,
        "noise": noise,
        "signal_to_noise": signal_to_noise,
        "saturated": has_area & (findings["doubts"] & PeakDoubt.SATURATED > 0),
        "isomer_count": np.where(has_area & (findings["isomer_count"] > 0), findings["isomer_count"], np.nan),
        "integration": _INTEGRATIONS[findings["route"]],
        "integration_reason": _REASONS[findings["route"]],
        "needs_review": findings["doubts"] > 0,
        "review_reason": _objects(map(review_reason, findings["doubts"].tolist())),
        "area_bound": findings["area_bound"],
    }


def ion_columns(peaks: ColumnPeaks) -> Columns:
    cells, ions = sorted(peaks.ions), [target.ions for target in peaks.targets]
    keys = [(place, column, ion.mz) for place, column in cells for ion in ions[column]]
    figures = np.concatenate([np.empty((0, 3)), *(peaks.ions[cell] for cell in cells)])
    return {
        "injection": _objects(peaks.injections[place].name for place, _, _ in keys),
        "peak": _objects(peaks.targets[column].name for _, column, _ in keys),
        "mz": np.array([mz for _, _, mz in keys], dtype=float),
    } | dict(zip(("area", "height", "noise"), figures.T, strict=True))


def outline_columns(peaks: ColumnPeaks) -> Columns:
    cells = sorted(peaks.outlines)
    counts = [len(peaks.outlines[cell]) for cell in cells]
    places, columns = np.array(cells, dtype=np.int64).reshape(-1, 2).repeat(counts, axis=0).T
    parts = np.arange(places.size) - np.repeat(np.cumsum(counts) - counts, counts).astype(np.int64)
    own = [outline for cell in cells for outline in peaks.outlines[cell]]
    foreign = [
        None if part else peaks.foreign.get(cell)
        for cell, count in zip(cells, counts, strict=True)
        for part in range(count)
    ]
    curves = [
        _objects([_NO_CURVE if one is None else one[row] for one in some])
        for some in (own, foreign)
        for row in range(3)
    ]
    return {
        "injection": _objects(injection.name for injection in peaks.injections)[places],
        "peak": _objects(target.name for target in peaks.targets)[columns],
        "part": parts,
    } | dict(zip(_CURVES, curves, strict=True))


def model_columns(peaks: ColumnPeaks, column: str) -> Columns:
    return {
        "column": np.full(len(peaks.models), column, dtype=object),
        "peak": _objects(peaks.models),
        "model": _objects(map(models_to_json, peaks.models.values())),
    }
