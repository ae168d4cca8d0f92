"""Following retention through a sequence.

An injection's shift is a smooth curve over time: a weighted sum of a few features. It starts as one of several
Gaussian guesses (as in the injection before, as in a standard nearby, or after a jump). Each part then either takes a
candidate, which sharpens the curve, or is absent. A beam keeps the likeliest of those stories.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aliquot.basics.traces import Floats
from aliquot.integration.kernels.compiling import any_int, entry_kernel, kernel
from aliquot.integration.kernels.records import Indices

# A shift is an offset (in widths), a stretching (as a share of the time), a tilt (in widths) and some bows (in widths).
BOWS = 6
FEATURES = 3 + BOWS
BEAM = 10
HOPELESS = 12.0  # a story this far behind, as a log of the odds, is dropped
CONTESTED = 1.5  # and one this near is a rival

# What a guess is centred on.
PREVIOUS, LAST_STANDARD, NEXT_STANDARD = range(3)
# The entries of a part's place: its shift and the variance of that, both as the other peaks show them; the shift of
# the candidate that it took; and whether a rival story gives it another peak.
SHIFT, VARIANCE, TAKEN, IS_CONTESTED = range(4)


class Sightings(NamedTuple):
    """By injection, part and candidate. Odds are logarithms, and minus infinity where there is no candidate."""

    shifts_s: Floats
    variances: Floats  # of a candidate's time about the curve
    odds: Floats  # that it is the part, against the part's absence, but for the density of its time
    order: Indices  # by injection, the parts with the clearest first


class Guesses(NamedTuple):
    """The last two are by guess."""

    features: Floats  # by part, in seconds
    widths_s: Floats  # by part
    is_anchor: Floats  # by injection and part: 1 where the injection is known to hold it
    is_standard: Floats  # by injection
    next_states: Floats  # by injection, the weights in the standard that follows it
    memory: Floats  # by feature: the share of a sample's own weight that the next injection inherits
    centres: Indices
    odds: Floats  # by whether the injection is a standard, and by guess
    spreads: Floats  # by guess and feature


class Stories(NamedTuple):
    """By turn and story, the likeliest first. Each part makes those of one turn from those of the other."""

    scores: Floats
    weights: Floats
    covariances: Floats
    taken: NDArray[np.int8]  # each part's candidate, or −1


@kernel
def _tell(seen: Sightings, features: Floats, run: int, stories: Stories, count: int) -> tuple[int, int]:
    """Carry the stories of turn 0 through an injection's parts. Gives the last turn, and how many stories it has."""
    (scores, weights, covariances, taken), size = stories, FEATURES
    all_shifts_s, all_variances, all_odds = seen.shifts_s[run], seen.variances[run], seen.odds[run]
    gains, shifts_s, variances = np.empty((BEAM, size)), np.empty(BEAM), np.empty(BEAM)
    origins, now, order = np.empty((BEAM, 2), np.int64), 0, seen.order[run]
    for p in order:
        if all_odds[p, 0] == -math.inf and p != order[0]:  # the first part also ranks the guesses
            continue
        kept, then = 0, 1 - now
        for b in range(count):
            shift_s = spread = 0.0
            for d in range(size):
                gain = 0.0
                for e in range(size):
                    gain += covariances[now, b, d, e] * features[p, e]
                gains[b, d] = gain
                shift_s += weights[now, b, d] * features[p, d]
                spread += gain * features[p, d]
            shifts_s[b], variances[b] = shift_s, spread
            for m in range(-1, all_odds.shape[1]):
                score = scores[now, b]
                if m >= 0:
                    if all_odds[p, m] == -math.inf:
                        break
                    variance = spread + all_variances[p, m]
                    misfit = (all_shifts_s[p, m] - shift_s) ** 2 / variance
                    score += all_odds[p, m] - (misfit + math.log(2 * math.pi * variance)) / 2
                if kept and score <= scores[then, 0] - HOPELESS:
                    continue
                at = kept
                while at > 0 and scores[then, at - 1] < score:
                    if at < BEAM:
                        scores[then, at] = scores[then, at - 1]
                        origins[at, 0], origins[at, 1] = origins[at - 1, 0], origins[at - 1, 1]
                    at -= 1
                if at < BEAM:
                    scores[then, at], origins[at, 0], origins[at, 1] = score, b, m
                    kept = min(kept + 1, BEAM)
        count = 0
        while count < kept and scores[then, count] > scores[then, 0] - HOPELESS:
            b, m, weight, surprise_s = origins[count, 0], origins[count, 1], 0.0, 0.0
            if m >= 0:
                weight, surprise_s = 1 / (variances[b] + all_variances[p, m]), all_shifts_s[p, m] - shifts_s[b]
            for d in range(size):
                pull = gains[b, d] * weight
                weights[then, count, d] = weights[now, b, d] + pull * surprise_s
                for e in range(size):
                    covariances[then, count, d, e] = covariances[now, b, d, e] - pull * gains[b, e]
            for other in range(taken.shape[2]):
                taken[then, count, other] = taken[now, b, other]
            taken[then, count, p] = m
            count += 1
        now = then
    return now, count


@entry_kernel
def track(seen: Sightings, guesses: Guesses, states: Floats, places: Floats) -> float:
    """Fill in each injection's weights and each part's place. Gives the log of the odds of the whole story."""
    features, part_count, size = guesses.features, len(guesses.features), FEATURES
    scores, weights, covariances = np.empty((2, BEAM)), np.empty((2, BEAM, size)), np.empty((2, BEAM, size, size))
    taken, centres, total = np.empty((2, BEAM, part_count), np.int8), np.zeros((3, size)), 0.0
    for run in range(len(states)):
        for d in range(size):
            centres[NEXT_STANDARD, d] = guesses.next_states[run, d]
        for b in range(guesses.centres.size):
            scores[0, b] = guesses.odds[int(guesses.is_standard[run]), b]
            for p in range(part_count):
                taken[0, b, p] = -1
            for d in range(size):
                weights[0, b, d] = centres[guesses.centres[b], d]
                for e in range(size):
                    covariances[0, b, d, e] = guesses.spreads[b, d] ** 2 if d == e else 0.0
        stories = Stories(scores, weights, covariances, taken)
        now, count = _tell(seen, features, any_int(run), stories, guesses.centres.size)

        total += scores[now, 0]
        support, is_near = 0.0, True
        for p in range(part_count):
            shift_s = variance = before_s = 0.0
            for d in range(size):
                gain = 0.0
                for e in range(size):
                    gain += covariances[now, 0, d, e] * features[p, e]
                shift_s += weights[now, 0, d] * features[p, d]
                before_s += centres[PREVIOUS, d] * features[p, d]
                variance += gain * features[p, d]
            m = taken[now, 0, p]
            own_s = seen.shifts_s[run, p, m] if m >= 0 else shift_s
            places[run, p, TAKEN], places[run, p, IS_CONTESTED] = own_s if m >= 0 else math.nan, 0.0
            for b in range(1, count):
                other = taken[now, b, p]
                if scores[now, b] > scores[now, 0] - CONTESTED and other >= 0 and other != m:
                    places[run, p, IS_CONTESTED] += abs(seen.shifts_s[run, p, other] - own_s) > guesses.widths_s[p]
            if m >= 0:  # leave the part's own candidate out
                support += 1 + guesses.is_anchor[run, p]
                is_near &= abs(own_s - before_s) < guesses.widths_s[p]
                rest = max(1 - variance / seen.variances[run, p, m], 1e-9)
                shift_s, variance = own_s - (own_s - shift_s) / rest, variance / rest
            places[run, p, SHIFT], places[run, p, VARIANCE] = shift_s, variance
        for d in range(size):
            states[run, d] = weights[now, 0, d]
            if guesses.is_standard[run] and support > 0:
                centres[PREVIOUS, d] = centres[LAST_STANDARD, d] = weights[now, 0, d]
            elif support > 1 or (support > 0 and is_near):  # one peak alone may be a foreign one
                usual = centres[LAST_STANDARD, d]
                centres[PREVIOUS, d] = usual + guesses.memory[d] * (weights[now, 0, d] - usual)
    return total
