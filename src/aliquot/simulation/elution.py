"""Where each compound elutes, and on which ions or channels it shows. What the method leaves open is invented."""

from itertools import combinations, count
from statistics import median
from typing import Any

import numpy as np

from aliquot.method.model import Analyte, Method
from aliquot.simulation.bench import Substance, trait
from aliquot.simulation.files import Track

Entries = dict[str, dict[str, Any]]  # what goes under [analytes]

LIQUID_DETECTORS = ("FLD", "UV", "DAD", "RID", "ELSD", "CD")
LIQUID_COLUMNS = ("C8", "C18")
FIRST_PEAK_SIGMAS = 100
REFERENCE_RT_MIN = 12.2
# The room that a peak is given, in sigmas. Isomer groups just touch, as they do on a real column.
PEAK_ROOM, GROUP_ROOM, RESOLVED_ROOM = 18, 5.5, 11
# Isomers crowd at a cluster's front, and the last one (in LAS, the 2-phenyl isomer) stands apart.
ISOMER_GAPS = (3.8, 4.2, 4.8, 5.5, 13)
CLUSTER_MARGIN = 5
METHYLENE_MZ = 14


def inherited(method: Method, name: str, key: str) -> Any:
    """A peak's setting, or else that of the analyte that it is a part of."""
    return getattr(method.analytes[name], key) or getattr(method.analytes[method.part_of.get(name, name)], key)


def invent_ions(method: Method, peaks: list[str]) -> Entries:
    entries: Entries = {}
    taken = {mz for each in method.analytes.values() for mz in (each.mz, *each.qualifier_mz)}
    free = (mz for mz in count(101, 7) if mz not in taken)
    for name in peaks:
        if method.detector != "MS" or method.analytes[name].mz or _channel(method, name).upper() == "TIC":
            continue
        whole = method.analytes[method.part_of.get(name, name)]
        if whole.mz and name in whole.isomer_groups:
            # Branched isomers break at different carbons, so neighbours are measured on different ions.
            mz = whole.mz + METHYLENE_MZ * (0, 1, -1, 2)[whole.isomer_groups.index(name) % 4]
            entries[name] = {"mz": mz, "qualifier_mz": [whole.mz if ion == mz else ion for ion in whole.qualifier_mz]}
        elif not whole.mz:
            entries[name] = {"mz": next(free), "qualifier_mz": method.analytes[name].qualifier_mz or [next(free)]}
    return entries


def invent_times(method: Method, peaks: list[str], columns: list[str]) -> Entries:
    """A time, or a cluster's limits, for each peak that has none, in the gaps between those that have."""
    entries: Entries = {}
    sigma_min = _usual_sigma_s(method) / 60
    for number, column in enumerate(columns):
        spans = {name: _span_min(method, name, column) for name in peaks}
        taken = [span for span in spans.values() if span]
        cursor = median(start for start, _ in taken) if taken else FIRST_PEAK_SIGMAS * sigma_min
        missing = [name for name in peaks if not spans[name]]
        if number % 2:  # another phase gives another order
            missing = [missing[min(index ^ 1, len(missing) - 1)] for index in range(len(missing))]
        for name in missing:
            is_cluster = bool(inherited(method, name, "cluster"))
            length = (_isomer_offsets(method, name)[-1] + 2 * CLUSTER_MARGIN) * sigma_min if is_cluster else 0
            room = _room(method, name) * sigma_min
            cursor += room
            for start, end in sorted(taken):
                if cursor < end + room and cursor + length > start - room:
                    cursor = end + room
            times = {"start_min": cursor, "end_min": cursor + length} if is_cluster else {"rt_min": cursor}
            for key, minutes in times.items():
                entry = entries.setdefault(name, {})
                entry[key] = entry.get(key, {}) | {column: round(minutes, 3)} if column else round(minutes, 3)
            cursor += length
    return entries


def make_substances(method: Method, peaks: list[str], columns: list[str]) -> tuple[dict[str, Substance], float]:
    """The compounds of a method that has all its times, and a peak width at which the column can part them."""
    spectra = {name: _spectrum(method, name, peaks) for name in peaks}
    spans = {name: {column: _span_min(method, name, column) or (0, 0) for column in columns} for name in peaks}
    sigma_s = _usual_sigma_s(method)
    for first, second in combinations(peaks, 2):
        must_resolve = {first, second} in map(set, method.resolution_pairs)
        if must_resolve or spectra[first].keys() & spectra[second].keys():
            gap_s = 60 * min(abs(spans[first][column][0] - spans[second][column][0]) for column in columns)
            sigma_s = min(sigma_s, gap_s / (RESOLVED_ROOM if must_resolve else GROUP_ROOM))
    sigma_s = max(sigma_s, _usual_sigma_s(method) / 4)

    substances = {}
    for name, spectrum in spectra.items():
        times_s = {column: _apexes_s(method, name, spans[name][column], sigma_s) for column in columns}
        whole = method.part_of.get(name, name)
        # Peaks that share one curve are taken to respond alike, as their method assumes.
        response = 1e5 * trait(whole if method.analytes[whole].sum_of_peaks else name, "response", 0.6, 1.6)
        substances[name] = Substance(name, times_s, next(iter(spectrum)), spectrum, response)
    return substances, sigma_s


def _usual_sigma_s(method: Method) -> float:
    phases = [*method.allowed_column_types, method.column_type]
    return 4.0 if method.detector in LIQUID_DETECTORS or any(phase in LIQUID_COLUMNS for phase in phases) else 1.5


def _room(method: Method, name: str) -> float:
    """The distance from the peak before it."""
    return GROUP_ROOM if name in method.analytes[method.part_of.get(name, name)].isomer_groups[1:] else PEAK_ROOM


def _on(column: str, value: Any) -> Any:
    return value.get(column) if isinstance(value, dict) else value


def _span_min(method: Method, name: str, column: str) -> tuple[float, float] | None:
    analyte = method.analytes[name]
    if inherited(method, name, "cluster"):
        start, end = _on(column, analyte.start_min), _on(column, analyte.end_min)
        return None if start is None or end is None else (start, end)
    rt_min = _on(column, analyte.rt_min) or _from_rrt(method, analyte, column)
    return None if rt_min is None else (rt_min, rt_min)


def _from_rrt(method: Method, analyte: Analyte, column: str) -> float | None:
    rrt = analyte.rrt.get(_on(column, method.column_type))
    reference_min = _on(column, method.analytes[method.rrt_reference].rt_min) if method.rrt_reference else None
    return rrt * reference_min if rrt and reference_min else None


def _isomer_offsets(method: Method, name: str) -> np.ndarray:
    """Four to six isomers, in sigmas from the first: the longer a homologue's chain, the more of them."""
    siblings = method.analytes[method.part_of.get(name, name)].parts or [name]
    gaps = min(3 + (siblings.index(name) + 1) // 2, len(ISOMER_GAPS))
    return np.cumsum([0, *ISOMER_GAPS[-gaps:]])


def _apexes_s(method: Method, name: str, span_min: tuple[float, float], sigma_s: float) -> tuple[float, ...]:
    start_s, end_s = (60 * minutes for minutes in span_min)
    if end_s == start_s:
        return (start_s + sigma_s * trait(name, "retention", 0.2, 0.5),)  # a listed time is never exact
    offsets = _isomer_offsets(method, name) + CLUSTER_MARGIN
    return tuple(start_s + (end_s - start_s) * offsets / (offsets[-1] + CLUSTER_MARGIN))


def _channel(method: Method, name: str) -> str:
    return inherited(method, name, "channel") or method.channel or str(method.detector)


def _track(method: Method, name: str) -> Track:
    if method.detector != "MS":
        return _channel(method, name)
    return float(inherited(method, name, "mz") or round(trait(name, "ion", 50, 250)))


def _spectrum(method: Method, name: str, peaks: list[str]) -> dict[Track, float]:
    """The response on each track. Its own comes first."""
    own = _track(method, name)
    if method.detector != "MS":
        channels = dict.fromkeys(_track(method, other) for other in peaks)
        return {own: 1.0} | {each: trait(name, f"response on {each}", 0.1, 0.6) for each in channels if each != own}
    siblings = method.analytes[method.part_of.get(name, name)].isomer_groups
    ions = {_track(method, other): (0.05, 0.25) for other in siblings}
    ions |= dict.fromkeys(map(float, inherited(method, name, "qualifier_mz")), (0.25, 0.8))
    if interference_mz := inherited(method, name, "interference_mz"):
        ions[float(interference_mz)] = (0.05, 0.12)
    return {own: 1.0} | {mz: trait(name, f"abundance of {mz}", *shares) for mz, shares in ions.items() if mz != own}
