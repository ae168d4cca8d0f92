"""Where each part is expected in each injection, from all that the batch shows of its drift."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import records as r
from aliquot.integration.kernels import track as t
from aliquot.integration.kernels.overload import SYSTEM_HEIGHT
from aliquot.integration.kernels.peaks import FREEDOM
from aliquot.integration.kernels.track import BOWS
from aliquot.integration.meter import Roster

MOST_CANDIDATES = 12
SEARCH_WIDTHS, SEARCH_SHARE = 8.0, 0.03  # how far a peak is sought from the standards' time; the larger counts
WINDOW_WIDTHS, WINDOW_SPREADS = 1.0, 3.5  # the default half-window about the corrected time; the larger counts
STRAY_WIDTHS, STRAY_SHARE = 3.0, 0.04  # where nothing shows the drift, a sizeable peak this far away is taken
SYSTEM_WIDTHS = 2.5  # drift may bring a target to the time of a system peak that is nearer than this
SIZEABLE_SHARE = 0.5  # of the lowest standard
SPECK_SHARE = 0.02  # of the median standard, since in a faulty run the lowest may itself have been a speck

# The odds that a part is in an injection.
KNOWN_ODDS, OPEN_ODDS, UNLIKELY_ODDS = 20.0, 1.0, 0.05
SIZE_SPREAD = 0.6  # of the log of an internal standard's height, with heavy tails: recoveries can be poor
OVERLOAD_WIDTHS = 1.0  # how far a peak that is higher than the top standard may move by its size alone

# Standard deviations from one injection to the next: of a shift's offset, stretching and tilt, and then of its bows.
STEADY, JUMP = (0.3, 0.001, 0.2), (2.5, 0.012, 1.0)
STIFF_BOW, SUPPLE_BOW, JUMP_BOW, SERVICE_BOW = 0.05, 0.25, 0.1, 1.5
SUPPLE_ODDS = 5.0  # as a logarithm: by how much a drift that bows must explain the batch better
PASSED_OVER_SHARE = 0.01  # of the parts may have a likely candidate and take none, since foreign peaks are common
LOOSE_JITTER = 3.0  # the other hypothesis that is tried: that compounds move this much more against each other
# Each guess: its centre, and its probability in a sample and in a standard, before which a column may be serviced.
GUESSES = (
    (t.PREVIOUS, 0.55, 0.4),
    (t.LAST_STANDARD, 0.2, 0.25),
    (t.NEXT_STANDARD, 0.15, 0.05),
    (t.PREVIOUS, 0.09, 0.15),
    (t.LAST_STANDARD, 0.002, 0.15),
)


class Retention(NamedTuple):
    """By injection and part."""

    parts: r.Records  # as the kernel takes them
    shifts_s: Floats  # of the injection's smooth curve
    is_contested: np.ndarray  # another reading of the drift, nearly as likely, gives the part another peak
    support: np.ndarray  # by injection, how many peaks show its drift


def search_parts(roster: Roster) -> r.Records:
    """The parts with the windows in which candidates are listed."""
    parts = roster.template.copy()
    usual_s = np.maximum(SEARCH_WIDTHS * parts["width_s"], max(SEARCH_SHARE, STRAY_SHARE) * parts["expected_s"])
    set_s, is_reference = _set_windows_s(roster), np.array([target.is_reference for target, _ in roster.parts])
    parts["window_s"] = np.where(is_reference & ~np.isnan(set_s), set_s, usual_s + np.nan_to_num(set_s))
    return parts


def _set_windows_s(roster: Roster) -> Floats:
    """A cluster's `rt_window_min` is its extent, and no window for its isomers."""
    targets = [target for target, _ in roster.parts]
    return np.array([np.nan if one.rt_window_min is None or one.cluster else 60 * one.rt_window_min for one in targets])


def follow(roster: Roster, candidates: Floats, odds: Floats, is_standard: Sequence[bool]) -> Retention:
    """`candidates` are by injection, from `search_parts`. `odds` are that each injection holds each part."""
    template = roster.template
    rt_s, width_s = template["expected_s"], template["width_s"]
    most = max(int((candidates[..., r.HEIGHT] > 0).any(axis=(0, 1)).sum()), 1)  # the census fills the first places
    candidates = _without_system_peaks(candidates[:, :, :most], template)
    order = np.argsort(-candidates[..., r.HEIGHT], axis=2)[..., : max((candidates[..., r.HEIGHT] > 0).sum(2).max(), 1)]
    candidates = np.take_along_axis(candidates, order[..., None], axis=2)
    least, usual = np.array([model.heights[:2] or (np.inf, np.inf) for _, model in roster.parts]).T
    features = _features(rt_s, width_s)

    tries = [(STIFF_BOW, 1.0), (SUPPLE_BOW, 1.0), (STIFF_BOW, LOOSE_JITTER)]
    seen = _sightings(roster, candidates, odds)
    stories = [_track(roster, seen, features, odds, np.array(is_standard), *tries[0])]
    if not _leaves_nothing_over(stories[0][2], seen, template):
        stories += [_track(roster, seen, features, odds, np.array(is_standard), *one) for one in tries[1:]]
    best = int(np.argmax([score - SUPPLE_ODDS * bool(number) for number, (score, _, _) in enumerate(stories)]))
    _, states, places = stories[best]

    parts = np.tile(template, (len(candidates), 1))
    parts["jitter_s"] *= tries[best][1]
    parts["expected_s"] += places[..., t.SHIFT]
    parts["spread_s"] = np.sqrt(places[..., t.VARIANCE] + parts["jitter_s"] ** 2)
    stray_s, set_s = np.maximum(STRAY_WIDTHS * width_s, STRAY_SHARE * rt_s), _set_windows_s(roster)
    window_s = np.maximum(WINDOW_WIDTHS * width_s, np.minimum(WINDOW_SPREADS * parts["spread_s"], stray_s))
    is_taken = ~np.isnan(places[..., t.TAKEN])
    taken_s = rt_s + places[..., t.TAKEN]
    window_s = np.fmax(window_s, np.abs(taken_s - parts["expected_s"]) + width_s / 2)

    # A part that took no candidate starts from the best in its window. With no sign of the drift, it looks further.
    # A speck is no such sign: there is one near any time.
    away_s = np.abs(candidates[..., r.TIME] - parts["expected_s"][..., None])
    is_sizeable = candidates[..., r.HEIGHT] > np.maximum(SIZEABLE_SHARE * least, SPECK_SHARE * usual)[:, None]
    is_telling = (is_sizeable & (seen.shifts_s == places[..., t.TAKEN, None])).any(axis=2)
    is_telling |= is_taken & [target.is_reference or not model.heights for target, model in roster.parts]
    support = is_telling.sum(axis=1)
    may_stray = (support == 0)[:, None, None] & (odds >= OPEN_ODDS)[..., None] & is_sizeable
    reach_s = np.where(may_stray, np.maximum(stray_s, window_s)[..., None], window_s[..., None])
    reach_s = np.where(np.isnan(set_s)[:, None], reach_s, set_s[:, None])
    spread_s = np.fmax(parts["spread_s"], (support == 0)[:, None] * set_s / WINDOW_SPREADS)
    costs = (FREEDOM + 1) / 2 * np.log1p((away_s / spread_s[..., None]) ** 2 / FREEDOM) - seen.odds
    costs[away_s > reach_s] = np.inf
    nearest_s = np.take_along_axis(candidates[..., r.TIME], costs.argmin(axis=2)[..., None], axis=2)[..., 0]
    nearest_s[np.isinf(costs.min(axis=2))] = np.nan
    is_within = is_taken & ~(np.abs(taken_s - parts["expected_s"]) > set_s)
    parts["start_s"] = np.where(is_within, taken_s, nearest_s)
    offset_s = np.abs(parts["start_s"] - parts["expected_s"])
    has_strayed = np.isnan(set_s) & (offset_s > window_s)
    parts["spread_s"] = np.where(has_strayed, offset_s, spread_s)
    parts["window_s"] = np.where(np.isnan(set_s), np.where(has_strayed, offset_s + width_s / 2, window_s), set_s)
    is_outdone = (may_stray & (away_s <= reach_s)).any(axis=2) & is_within  # a speck was taken, and not that peak
    return Retention(parts, states @ features.T, (places[..., t.IS_CONTESTED] > 0) | is_outdone, support)


def _leaves_nothing_over(places: Floats, seen: t.Sightings, template: r.Records) -> bool:
    """Whether a story has its peaks where it expects them, and passes over none. A looser one then gains nothing."""
    is_taken = ~np.isnan(places[..., t.TAKEN])
    misses = (places[..., t.TAKEN] - places[..., t.SHIFT]) ** 2 / (places[..., t.VARIANCE] + template["jitter_s"] ** 2)
    is_near = np.abs(seen.shifts_s - places[..., t.SHIFT, None]) < STRAY_WIDTHS * template["width_s"][:, None]
    is_passed_over = ~is_taken & (is_near & (seen.odds > 0)).any(axis=2)
    return bool(misses.sum(where=is_taken) <= is_taken.sum() and is_passed_over.mean() < PASSED_OVER_SHARE)


def _without_system_peaks(candidates: Floats, template: r.Records) -> Floats:
    """A standard in which a rider is too small to see would otherwise take the solvent's peak for it."""
    later_s, height = template["system_s"][:, None], template["system_height"][:, None]
    is_system = np.abs(candidates[..., r.TIME] - template["expected_s"][:, None] - later_s) < np.abs(later_s) / 2
    is_system &= np.abs(later_s) > SYSTEM_WIDTHS * template["width_s"][:, None]
    return candidates * ~(is_system & (candidates[..., r.HEIGHT] < SYSTEM_HEIGHT * height))[..., None]


def _features(rt_s: Floats, width_s: Floats) -> Floats:
    usual_s, span_s = np.median(width_s), max(np.ptp(rt_s), 30 * np.median(width_s))
    along = (rt_s - (rt_s.min() + rt_s.max()) / 2) / span_s
    bows = np.exp(-0.5 * ((along[:, None] - np.linspace(-0.5, 0.5, BOWS)) * (BOWS - 1) / 0.8) ** 2)
    return np.column_stack([np.sqrt(width_s * usual_s), rt_s, 2 * along * usual_s, usual_s * bows])


def _sightings(roster: Roster, candidates: Floats, odds: Floats) -> t.Sightings:
    template, heights = roster.template, candidates[..., r.HEIGHT]
    least, usual = np.array([model.heights[:2] or (np.nan, np.nan) for _, model in roster.parts]).T[..., None]
    is_reference = np.array([target.is_reference for target, _ in roster.parts])[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        like_standard = -1.5 * np.log1p((np.log(heights / usual) / SIZE_SPREAD) ** 2 / 2) + 1
        sizeable = np.minimum(np.log(heights / (SIZEABLE_SHARE * least)), 0)
        size_odds = np.nan_to_num(np.where(is_reference, like_standard, sizeable))
        total = np.log(odds[..., None] * candidates[..., r.RARITY]) + size_odds - candidates[..., r.ION_COST]
    total[heights == 0] = -np.inf
    overload = np.clip(heights / template["top_height"][:, None] - 1, 0, 1) * ~is_reference
    variances = (OVERLOAD_WIDTHS * template["width_s"][:, None] * overload) ** 2
    order = np.argsort(-total.max(axis=2), axis=1, kind="stable")
    return t.Sightings(candidates[..., r.TIME] - template["expected_s"][:, None], variances, total, order)


def _track(
    roster: Roster,
    seen: t.Sightings,
    features: Floats,
    odds: Floats,
    is_standard: np.ndarray,
    bow: float,
    jitter: float,
) -> tuple[float, Floats, Floats]:
    """The story's odds, each injection's weights and each part's place. The standards go first, for hindsight."""
    seen = seen._replace(variances=seen.variances + (jitter * roster.template["jitter_s"][:, None]) ** 2)
    spreads = [(*STEADY, *[bow] * BOWS)] * 3 + [(*JUMP, *[max(bow, JUMP_BOW)] * BOWS), (*JUMP, *[SERVICE_BOW] * BOWS)]
    centres, *chances = np.array(GUESSES).T
    memory = np.r_[np.ones(len(STEADY)), np.full(BOWS, float(bow > STIFF_BOW))]

    def run(rows: np.ndarray, following: Floats) -> tuple[float, Floats, Floats]:
        states, places = np.zeros(following.shape), np.zeros((*odds[rows].shape, 4))
        guesses = t.Guesses(
            features,
            roster.template["width_s"].copy(),
            (odds[rows] > OPEN_ODDS).astype(float),
            is_standard[rows].astype(float),
            following,
            memory,
            centres.astype(np.int64),
            np.log(chances),
            np.array(spreads),
        )
        own = t.Sightings(*(np.ascontiguousarray(values[rows]) for values in seen))
        return t.track(own, guesses, states, places), states, places

    everyone, standards = np.arange(len(odds)), np.flatnonzero(is_standard)
    following = np.zeros((len(odds), features.shape[1]))
    if standards.size:
        states = run(standards, following[standards])[1]
        following = states[np.minimum(np.searchsorted(standards, everyone), standards.size - 1)]
    return run(everyone, following)
