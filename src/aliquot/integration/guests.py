"""Guests: known peaks that are fitted beside a target so that it does not get their signal, and are not reported there.

A target that co-elutes on another quantifier, and shows on this one's ions, is a guest in every injection. A standard's
unnamed peaks are guests while a shape is learned: they show its feet, and take the fit out to the baseline.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from aliquot.basics.traces import Signal
from aliquot.batch.target import Target
from aliquot.integration.identify import Surveys
from aliquot.integration.kernels.measure import Answers
from aliquot.integration.meter import UNLIKE_RATIO, Meter
from aliquot.integration.model import Guests, Part, PeakModel
from aliquot.integration.retention import Retention
from aliquot.integration.survey import PeakCensus

COELUTING_WIDTHS = 1.6  # a peak that is further away has a top of its own, and is fitted well enough as a foreign one
COINCIDENT_WIDTHS = 0.25  # standards that hold both cannot show what each of two peaks so near adds to an ion
ALIKE_RATIO = 1.8  # of two widths: peaks that differ by more do not share a shape
SHOWING_SHARE = 0.03  # of a target's area on an ion: a neighbour that adds less can be left out
UNSEEN_SHARE = 0.06  # and this much, where nothing but the shape shows it
LEAST_SHARE = 1e-3  # stands for none, since the kernels take a ratio of 0 as unknown
OWN_WIDTHS, TOUCHING_WIDTHS = 0.7, 3.2  # an unnamed peak lies between these distances from the one before it
TELLING_SHARE = 0.03  # of the target's height: the tail of a lower one does not matter
MOST_UNNAMED = 4  # on each side of a target; those beyond have little say in its baseline


def _as_guest(visitor: Part, signal: Signal, ions: Sequence[Signal], ratios: dict[str, float]) -> Part:
    """A target as it is seen on another's quantifier."""
    others = tuple(ion for ion in dict.fromkeys((visitor.target.signal, *ions)) if ion != signal)
    return Part(
        Target(visitor.target.name, visitor.target.rt_min, signal, qualifiers=others),
        replace(visitor.model, ion_ratios=ratios, ion_lags_s={}),
    )


def _is_alike(width_s: float, other_s: float) -> bool:
    return max(width_s, other_s) < ALIKE_RATIO * min(width_s, other_s)


def _names_an_ion_of(one: Target, other: Target) -> bool:
    return not {one.signal, *one.ions}.isdisjoint({other.signal, *other.ions})


def possible_guests(hosts: Sequence[Part], present: Sequence[Part]) -> list[Part]:
    """The targets that may show on a host's ions. A method need not list every ion of a compound."""
    if len({part.target.signal for part in (*hosts, *present)}) == 1:
        return []
    times_s, guests = np.array([part.model.rt_s for part in present]), {}
    for host in hosts:
        for at in np.flatnonzero(np.abs(times_s - host.model.rt_s) < COELUTING_WIDTHS * host.model.width_s).tolist():
            if _can_be_told_apart(host, other := present[at]):
                guests[other.target.name, host.target.signal] = _as_guest(other, host.target.signal, (), {})
    return list(guests.values())


def _can_be_told_apart(host: Part, other: Part) -> bool:
    (target, model), (visitor, seen) = host, other
    if (
        target.cluster
        or visitor.signal == target.signal
        or not 1 / ALIKE_RATIO < model.width_s / seen.width_s < UNLIKE_RATIO
    ):
        return False
    if target.rt_min is None or visitor.rt_min is None or _names_an_ion_of(target, visitor):
        return True
    # This spares most labelled standards a fit.
    return 60 * abs(target.rt_min - visitor.rt_min) > COINCIDENT_WIDTHS * model.width_s


def beside_guests(host: Part, guests: Sequence[Part]) -> Part:
    """A host that was surveyed as one peak with a guest is narrower than that, and lies as the method's times say."""
    target, model = host
    near = [
        one for one in guests if one.target.signal == target.signal and abs(one.model.rt_s - model.rt_s) < model.width_s
    ]
    if not near:
        return host
    other, seen = min(near, key=lambda one: abs(one.model.rt_s - model.rt_s))
    rt_s = (
        model.rt_s if target.rt_min is None or other.rt_min is None else seen.rt_s + 60 * (target.rt_min - other.rt_min)
    )
    is_sighted_there = abs(rt_s - model.rt_s) < model.width_s
    return Part(
        target, replace(model, rt_s=rt_s if is_sighted_there else model.rt_s, width_s=min(model.width_s, seen.width_s))
    )


def shown_guests(meter: Meter, answers: Answers, row: int, targets: Mapping[str, Target], lone_misfit: float) -> Guests:
    """A part's guests, from a fit with the possible ones. `lone_misfit` is that of a fit without them."""
    (host, model), stretch, shown = meter.parts[row], meter.stretches[meter.stretch_of[row]], {}
    ions, centres_s, areas = (host.signal, *host.ions), answers.results["centre_s"], answers.ions[..., 0]
    columns = meter.columns_of(row, ions)
    for other in range(stretch["first"], stretch["end"]):
        guest = targets.get(meter.parts[other].target.name) if meter.template["is_guest"][other] else None
        gap = abs(centres_s[other] - centres_s[row]) / model.width_s
        if guest is None or not (COINCIDENT_WIDTHS < gap < TOUCHING_WIDTHS and (areas[row, columns] > 0).all()):
            continue
        shares, own = areas[other, columns] / areas[row, columns], areas[other, *meter.columns_of(row, [guest.signal])]
        # The same share of every ion may be the host's own tail, unless the method or a better fit says otherwise.
        is_better = answers.results["misfit"][row] <= lone_misfit and shares.min() > UNSEEN_SHARE
        if own > 0 and shares.max() - shares.min() * (not (is_better or _names_an_ion_of(host, guest))) > SHOWING_SHARE:
            shown[guest.name] = {
                str(ion.mz): float(areas[other, k] / own) for ion, k in zip(ions, columns, strict=True)
            }
    return shown


def learned_guests(hosts: Sequence[Part], targets: Mapping[str, Part]) -> list[Part]:
    """The guests that the hosts' models name, with their ratios to the host's quantifier."""
    shares: dict[tuple[str, Signal], dict[Signal, float]] = defaultdict(dict)
    for host, model in hosts:
        for name in model.guests.keys() & targets.keys():
            known = {ion: model.guests[name].get(str(ion.mz)) for ion in (host.signal, *host.qualifiers)}
            if known[host.signal] is not None and targets[name].target.signal != host.signal:
                shares[name, host.signal] |= {
                    ion: max(one, LEAST_SHARE) for ion, one in known.items() if one is not None
                }
    guests = []
    for name, signal in sorted(shares, key=repr):
        own = shares[name, signal] | {targets[name].target.signal: 1.0}
        ratios = {repr(ion): share / own[signal] for ion, share in own.items()}
        guests.append(_as_guest(targets[name], signal, list(own), ratios))
    return guests


def place_guests(drift: Retention, meter: Meter, hosts: np.ndarray, rows: Mapping[str, int]) -> Retention:
    """From the drift of the hosts to that of all the meter's parts. `rows` says where each target is a host."""
    if hosts.size == len(meter.parts):
        return drift
    is_guest, named = meter.template["is_guest"] > 0, [rows[target.name] for target, _ in meter.parts]
    sources = hosts.searchsorted(np.where(is_guest, named, np.arange(len(named))))
    parts = np.tile(meter.template, (len(drift.parts), 1))
    for name in ("expected_s", "spread_s", "jitter_s", "window_s", "start_s"):
        parts[name] = drift.parts[name][:, sources]
    expected_s, start_s = parts["expected_s"], parts["start_s"]
    for guest in np.flatnonzero(is_guest):  # the top that a host's quantifier shows may be the guest's
        near = meter.stretch_of == meter.stretch_of[guest]
        is_guests = np.abs(start_s - expected_s[:, [guest]]) < np.abs(start_s - expected_s)
        start_s[is_guests & near & ~is_guest] = np.nan
    start_s[:, is_guest] = start_s[:, hosts[sources[is_guest]]]
    return Retention(parts, drift.shifts_s[:, sources], drift.is_contested[:, sources], drift.support)


def unnamed_guests(hosts: Sequence[Part], named: Sequence[Part], surveys: Surveys) -> list[Part]:
    """The peaks that run on from each host with no baseline between them. A host's `heights` is its own, here."""
    taken_s = defaultdict(list)
    for target, model in (*hosts, *named):
        taken_s[target.signal].append(model.rt_s)
    guests = []
    for target, model in hosts:
        peaks = surveys[target.signal]
        if (system := surveys.system.get(target.signal)) is not None:  # which a high standard may have swallowed
            peaks = PeakCensus(*map(np.concatenate, zip(peaks, system, strict=True)))
            peaks = peaks.only(peaks.rt_s.argsort())
        middle = int(peaks.rt_s.searchsorted(model.rt_s))
        for outward in (range(middle - 1, -1, -1), range(middle, peaks.rt_s.size)):
            last_s, count = model.rt_s, 0
            for peak in outward:
                rt_s = float(peaks.rt_s[peak])
                if abs(rt_s - last_s) > TOUCHING_WIDTHS * model.width_s or count == MOST_UNNAMED:
                    break
                if peaks.height[peak] < TELLING_SHARE * model.heights[0] or not _is_alike(
                    peaks.width_s[peak], model.width_s
                ):
                    continue
                if min(abs(rt_s - other_s) for other_s in taken_s[target.signal]) > OWN_WIDTHS * model.width_s:
                    guests.append(Part(Target("", None, target.signal), PeakModel(rt_s, model.width_s)))
                    taken_s[target.signal].append(rt_s)
                count += abs(rt_s - last_s) > OWN_WIDTHS * model.width_s
                last_s = rt_s
    return guests
