"""Choosing a stretch's model: foreign peaks are taken in while they pay, and dropped when they no longer do."""

import math

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import shape
from aliquot.integration.kernels import stretch as s
from aliquot.integration.kernels.background import MISFIT, NOISE, WANDER, whiten
from aliquot.integration.kernels.compiling import any_bool, any_int, kernel
from aliquot.integration.kernels.fit import (
    LEAST_WANDER,
    Model,
    adjust,
    equations,
    factorise,
    forward,
    held_at_limits,
    width_of,
)
from aliquot.integration.kernels.foreign import only_mends
from aliquot.integration.kernels.records import MAX_FOREIGN
from aliquot.integration.kernels.rivals import weigh_rival, with_best_shape
from aliquot.integration.kernels.stretch import APEX, BACK, FRONT, HEIGHTS, SHAPE, Stretch

FOREIGN_COST, SIGNAL_COST = 12.0, 2.0  # what a foreign peak must gain, and more for each signal
PROMISING_SHARE = 0.55  # of that, a peak must promise at once. The rest can come from a stiffer baseline
DIP_RATIO = 2.0  # a dip must promise this many times as much as a peak
DIP_GAP_WIDTHS = 0.8  # a dip that is nearer to a target would only mend its shape
# A fit starts with wide doubts, until its peaks are in place.
FIRST_MISFIT, FIRST_WANDER = 1.2, LEAST_WANDER + 2.8
TRIAL_STEP_WIDTHS, LEAST_GAP_WIDTHS = 0.4, 0.4  # where foreign peaks are tried, and how near to another peak
LEAST_NEW_SHARE = 1e-3  # of a trial peak counts as new to the model, however much of it the others can mimic
MOST_ADDED = 4
QUIET_VARIANCE = 1.15  # of what a fit leaves over, against the region's noise
QUICK_FOREIGN, APART_WIDTHS = 2, 1.5  # the quick path allows so many foreign peaks, if they are this far from the parts
QUIET_WANDER = math.log(0.03)  # a stiffer baseline hides no peak
TELLING_NOISES, ODD_NOISES = 5.0, 2.0  # a lower peak, or a smaller difference between ions, is not worth a second look
SECOND_GAP_WIDTHS = 0.7  # at least this far from the part, a second look starts its foreign peak
ODD_SPREADS, ODD_RATIO, ODD_WIDTH = 2.5, 0.08, 1.15  # a part's time, ion ratio or width that calls for a second look
LEFT_SHARE = 0.03  # a second look that leaves the part less than this has only given its peak away


@kernel
def _with_peak(stretch: Stretch, peaks: Floats, apex: float) -> Floats:
    """The peaks and one more, with no height, and the shape and width of the nearest part."""
    more, nearest = np.zeros((len(peaks) + 1, peaks.shape[1])), 0
    for c in range(len(peaks)):
        for j in range(peaks.shape[1]):
            more[c, j] = peaks[c, j]
        if c < len(stretch.aims) and abs(apex - peaks[c, APEX]) < abs(apex - peaks[nearest, APEX]):
            nearest = c
    width = 0.0 if stretch.aims[nearest, s.IS_LOOSE] else stretch.aims[nearest, s.WIDTH]
    more[-1, APEX], more[-1, FRONT], more[-1, BACK], more[-1, SHAPE] = apex, width, width, stretch.first_shape + nearest
    return more


@kernel
def _review(stretch: Stretch, model: Model) -> tuple[float, float, int, float]:
    """Where one more peak promises most, and how much (negative for a dip). Then the weakest foreign peak's worth."""
    peaks, x, size = model.peaks, stretch.x, model.peaks.shape[1] - 1
    slopes, normal = equations(stretch, peaks, model.knots, model.gains, any_bool(True))
    factor = factorise(normal, held_at_limits(peaks, model.limits, normal), 0.0)
    values, weakest, least = np.empty(len(factor)), -1, math.inf
    for c in range(len(stretch.aims), len(peaks)):
        worth = 0.0
        for k in range(len(stretch.y)):
            worth += peaks[c, HEIGHTS + k] ** 2 * normal[c * size + HEIGHTS + k, c * size + HEIGHTS + k]
        if worth < least:
            weakest, least = c, worth

    count = min(int((x[-1] - x[0]) / TRIAL_STEP_WIDTHS) + 1, 2 * x.size)
    step, row = (x[-1] - x[0]) / max(count - 1, 1), stretch.first_shape + len(stretch.aims) // 2
    gains, curves, tables = np.zeros(count), np.empty((x.size, count)), stretch.tables
    for i in range(x.size):
        for m in range(count):
            curves[i, m] = shape.look_up(tables, row, x[i] - x[0] - m * step)[0]
    for k in range(len(stretch.y)):
        trials = curves.copy()
        whiten(x, model.gains[k], trials)
        products = np.dot(trials.T, slopes[k * x.size : (k + 1) * x.size])
        for m in range(count):
            if products[m, -1] <= 0 and len(stretch.y) > 1:  # a mass spectrometer has no dips
                continue
            norm = 1e-300
            for i in range(x.size):
                norm += trials[i, m] ** 2
            for j in range(values.size):
                values[j] = products[m, j]
            gain = products[m, -1] ** 2 / max(norm - forward(factor, values), LEAST_NEW_SHARE * norm)
            gains[m] += gain if products[m, -1] > 0 else -gain / DIP_RATIO
    apex, most = 0.0, 0.0
    for m in range(count):
        at, is_free = x[0] + m * step, abs(gains[m]) > abs(most)
        for c in range(len(peaks) if is_free else 0):
            gap = LEAST_GAP_WIDTHS * min(width_of(peaks, c), 1.0)
            if c < len(stretch.aims) and stretch.aims[c, s.IS_LOOSE]:
                gap = s.LOOSE_WIDTHS * math.exp(peaks[c, FRONT if at < peaks[c, APEX] else BACK]) + 1
            elif c < len(stretch.aims) and gains[m] < 0:
                gap = DIP_GAP_WIDTHS
            is_free &= abs(at - peaks[c, APEX]) >= gap
        if is_free:
            apex, most = at, gains[m]
    return apex, most, weakest, least


@kernel
def _is_odd(stretch: Stretch, peaks: Floats, p: int) -> bool:
    """Whether a part's peak looks like more than the compound."""
    aim, height = stretch.aims[p], peaks[p, HEIGHTS]
    is_odd = abs(peaks[p, APEX] - aim[s.AT]) > ODD_SPREADS * aim[s.SPREAD]
    is_odd |= width_of(peaks, p) > ODD_WIDTH * math.exp(aim[s.WIDTH])
    is_telling = height > TELLING_NOISES
    for k in range(1, len(stretch.y)):
        due = stretch.ratios[p, k] * height
        excess = peaks[p, HEIGHTS + k] - due if stretch.ratios[p, k] > 0 else 0.0
        is_odd |= abs(excess) > ODD_RATIO * due + ODD_NOISES
        # It may have left its own peak to a foreign one, for an interferent on a qualifier.
        is_telling |= excess > TELLING_NOISES
    return is_odd and is_telling and not (aim[s.IS_LOOSE] or aim[s.IS_GUEST])


@kernel
def _second_look(stretch: Stretch, peaks: Floats, p: int) -> Floats:
    """A start with the part where it is expected, and its peak given to a foreign one."""
    aim, other = stretch.aims[p], -1
    for c in range(len(stretch.aims), len(peaks)):
        if abs(peaks[c, APEX] - aim[s.AT]) < abs(peaks[p, APEX] - aim[s.AT]) + aim[s.SPREAD] and peaks[c, HEIGHTS] >= 0:
            other = c
    if other >= 0:  # the two change places
        start = peaks.copy()
        for j in range(peaks.shape[1] - 1):
            start[p, j], start[other, j] = peaks[other, j], peaks[p, j]
        start[p, APEX] = min(max(start[p, APEX], aim[s.EARLIEST]), aim[s.LATEST])
        return start
    centre = peaks[p, APEX] + (math.exp(peaks[p, BACK] - aim[s.SKEW]) - math.exp(peaks[p, FRONT])) / 2
    start = _with_peak(
        stretch, peaks, aim[s.AT] + math.copysign(max(abs(centre - aim[s.AT]), SECOND_GAP_WIDTHS), centre - aim[s.AT])
    )
    start[p, APEX], start[p, FRONT] = aim[s.AT], aim[s.WIDTH] - aim[s.SKEW] / 2
    start[p, BACK] = aim[s.WIDTH] + aim[s.SKEW] / 2
    for k in range(len(stretch.y)):
        start[p, HEIGHTS + k] = start[-1, HEIGHTS + k] = peaks[p, HEIGHTS + k] / 2
    return start


@kernel
def _stand_apart(peaks: Floats, part_count: int) -> bool:
    """Whether each foreign peak is a clear one, of about the parts' width, and resolved from them."""
    for c in range(part_count, len(peaks)):
        if peaks[c, HEIGHTS] < TELLING_NOISES or peaks[c, SHAPE] < shape.FIRST_PART:
            return False
        for p in range(part_count):
            if abs(peaks[c, APEX] - peaks[p, APEX]) < APART_WIDTHS * max(width_of(peaks, c), width_of(peaks, p)):
                return False
    return True


@kernel
def explain(stretch: Stretch, peaks: Floats, knots: Floats) -> tuple[Model, Floats]:
    """The best model, and for each part how far the plausible ones that lost disagree on height × width."""
    part_count, levels = len(stretch.aims), np.zeros((len(stretch.y), 3))
    is_lone = len(peaks) <= part_count + QUICK_FOREIGN and _stand_apart(peaks, part_count)
    for k in range(len(levels)):
        levels[k, MISFIT], levels[k, WANDER] = math.log(stretch.misfit), LEAST_WANDER
    disagreements = np.zeros(part_count)
    if is_lone and not stretch.is_learning:
        # The quick path: the standards' shape on a stiff baseline, if that leaves nothing but noise.
        most_misfit = QUIET_VARIANCE * stretch.y.size
        model, misfit = adjust(stretch, peaks, knots, levels, most_misfit)
        for p in range(part_count):
            is_lone &= not _is_odd(stretch, model.peaks, any_int(p))
        if is_lone and misfit < most_misfit and _stand_apart(model.peaks, part_count):
            return model, disagreements
    for k in range(len(levels)):
        levels[k, MISFIT], levels[k, WANDER] = levels[k, MISFIT] + FIRST_MISFIT, FIRST_WANDER
    model = adjust(stretch, peaks, knots, levels, math.inf)[0]
    price, added, looked = FOREIGN_COST + SIGNAL_COST * len(levels), 0, 0
    may_add = not stretch.is_learning
    for _ in range(3 * MOST_ADDED + 2 * part_count):
        is_quiet = len(model.peaks) == part_count
        for k in range(len(levels)):
            is_quiet &= model.levels[k, WANDER] < QUIET_WANDER and model.levels[k, NOISE] < 0.01
            is_quiet &= model.levels[k, MISFIT] <= math.log(stretch.misfit) + 0.01
        apex, gain, weakest, worth = 0.0, 0.0, -1, math.inf
        if may_add and not is_quiet:
            apex, gain, weakest, worth = _review(stretch, model)
        may_add &= added < MOST_ADDED + part_count // 3 and len(model.peaks) < part_count + MAX_FOREIGN
        looked_at, is_dropping = -1, worth < price
        if is_dropping:
            start = model.peaks[:-1].copy()
            for j in range(start.shape[1] if weakest < len(start) else 0):
                start[weakest, j] = model.peaks[-1, j]
        elif may_add and abs(gain) > PROMISING_SHARE * price:
            start = _with_peak(stretch, model.peaks, apex)
            start[-1, HEIGHTS] = -1e-6 if gain < 0 else 0.0  # a height keeps its sign
            added += 1
        else:
            while looked < part_count and not _is_odd(stretch, model.peaks, any_int(looked)):
                looked += 1
            if looked == part_count or stretch.is_learning or len(model.peaks) == part_count + MAX_FOREIGN:
                break
            looked_at, looked = looked, looked + 1
            start = _second_look(stretch, model.peaks, any_int(looked_at))
        trial = adjust(stretch, start, model.knots, model.levels, math.inf)[0]
        lead = model.cost - trial.cost - price * (len(start) - len(model.peaks))
        if looked_at >= 0 and trial.peaks[looked_at, HEIGHTS] < LEFT_SHARE * model.peaks[looked_at, HEIGHTS]:
            continue
        if not is_dropping and only_mends(stretch, trial.peaks) and not only_mends(stretch, model.peaks):
            may_add &= looked_at >= 0
            continue
        weigh_rival(stretch, model.peaks, trial.peaks, lead, disagreements)
        if lead > 0 or is_dropping:
            model, may_add = trial, may_add or looked_at >= 0
        elif looked_at < 0:
            may_add = False
    return with_best_shape(stretch, model, price, disagreements), disagreements
