"""Adjusting a model: its peaks by damped least squares, and its background's levels by their likelihood, in turns."""

import math
from typing import NamedTuple

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import stretch as s
from aliquot.integration.kernels.background import GAIN_ENTRIES, MISFIT, NOISE, WANDER, run_filter
from aliquot.integration.kernels.compiling import any_bool, kernel, unsigned
from aliquot.integration.kernels.peaks import add_expectations, leftovers, whitened_slopes
from aliquot.integration.kernels.shape import GAUSSIAN, LEARNED, TAILING, tabulate
from aliquot.integration.kernels.stretch import APEX, BACK, FRONT, HEIGHTS, SHAPE, Stretch

LEAST_WANDER = math.log(0.005)  # the stiffest baseline still follows what is some ten widths long
LEAST_NOISE = math.log(0.7)  # against the noise of the region
LEAST_MISFIT = 0.003  # of the height: no two injections give quite the same shape
# With more, a shape would explain anything, and the trace would no longer pull it into place.
MOST_MISFIT, MOST_LEARNING_MISFIT = 0.7, 0.12
BROAD_WIDTHS, BROAD_SKEW = 1.6, 0.5  # a foreign peak so wide, and no more skewed, has lost the targets' tail
LEVEL_STEPS = (1.4, 0.6, 0.3)  # in which the levels are sought
MISFIT_SPREAD, NOISE_SPREAD = 1.0, 0.4  # of their logarithms, about the standards' misfit and the region's noise
NARROWEST, WIDEST = math.log(0.3), math.log(12.0)  # a half-width, against the stretch's
LONGEST_MOVE = 0.5  # of an apex, the log of a width, or a knot in one step, beyond which the slopes mean little
SETTLED_COST = 0.3  # a step that gains less has moved nothing by more than half its standard error
# A step that promises less, and moves no apex or log of a width further, does as the slopes say. It is the last.
SURE_COST, SURE_MOVE = 20.0, 0.05
HOPELESS_RATIO = 3.0  # a step that would leave this many times the misfit that is asked for will not be made good
FIRST_DAMPING, DAMPING_RATIO = 0.003, 15.0  # after a step that failed, and for each further one
ROUNDS, STEPS = 5, 5
HELD = 1e30  # on the diagonal, it keeps an unknown where it is


class Model(NamedTuple):
    peaks: Floats
    limits: Floats  # the lowest and highest that each of their entries may be
    knots: Floats
    levels: Floats  # by signal
    gains: Floats  # by signal and point
    cost: float  # −2 log of its probability


@kernel
def factorise(normal: Floats, extra: Floats, damping: float) -> Floats:
    """The upper Cholesky factor of the equations, with more on their diagonal."""
    size = len(normal) - 1
    factor = np.empty((size, size))
    for a in range(size):
        row, given = factor[a, a:], normal[a, a:]
        for j in range(row.size):
            row[j] = given[j]
        row[0] = given[0] * (1 + damping) + extra[a]
        for b in range(a):
            above = factor[b, a:]
            share = above[0]
            for j in range(row.size if extra[b] < HELD else 0):
                row[j] -= share * above[j]
        diagonal = math.sqrt(max(row[0], 1e-13 * given[0], 1e-30))
        for j in range(row.size):
            row[j] *= 1 / diagonal
        row[0] = diagonal
    return factor


@kernel
def forward(factor: Floats, values: Floats) -> float:
    """Solve with the factor, in place. Gives the sum of the squares: the variance of that sum of the unknowns."""
    squares = 0.0
    for a in range(values.size):
        values[a] = value = values[a] / factor[a, a]
        squares += value * value
        row, later = factor[a, a + 1 :], values[a + 1 :]
        for j in range(later.size):
            later[j] -= value * row[j]
    return squares


@kernel
def solve(normal: Floats, factor: Floats) -> tuple[Floats, float]:
    """The step, and the cost that it should gain."""
    step = np.empty(len(factor))
    for a in range(step.size):
        step[a] = normal[a, step.size]
    gain = forward(factor, step)
    for a in range(step.size - 1, -1, -1):
        total = step[a]
        for j in range(a + 1, step.size):
            total -= factor[a, unsigned(j)] * step[unsigned(j)]
        step[a] = total / factor[a, a]
    return step, gain


@kernel
def equations(stretch: Stretch, peaks: Floats, knots: Floats, gains: Floats, ties_ions: bool) -> tuple[Floats, Floats]:
    """The whitened slopes and the normal equations. The last entry of those is the cost."""
    if stretch.is_learning:
        tabulate(knots, stretch.tables[LEARNED])
    slopes = whitened_slopes(stretch, peaks, gains)
    normal = np.dot(slopes.T, slopes)
    normal[-1, -1] += add_expectations(stretch, peaks, knots, normal, ties_ions)
    return slopes, normal


@kernel
def held_at_limits(peaks: Floats, limits: Floats, normal: Floats) -> Floats:
    """What to add to the diagonal for the unknowns that press against a limit."""
    extra, size = np.zeros(len(normal) - 1), peaks.shape[1] - 1
    for c in range(len(peaks)):
        for j in range(size):
            low, high = limits[c, j, 0], limits[c, j, 1]
            push = normal[c * size + j, -1]
            if (peaks[c, j] <= low and push <= 0) or (peaks[c, j] >= high and push >= 0):
                extra[c * size + j] = HELD
    return extra


@kernel
def _limits(stretch: Stretch, peaks: Floats) -> Floats:
    """A height keeps its sign: only a dip is negative."""
    limits, x, aims = np.empty((len(peaks), peaks.shape[1] - 1, 2)), stretch.x, stretch.aims
    for c in range(len(peaks)):
        for j in range(limits.shape[1]):
            low, high = NARROWEST, max(WIDEST, peaks[c, j])  # a hump starts wider
            if j >= HEIGHTS:
                low, high = (-math.inf, -1e-9) if peaks[c, j] < 0 else (0.0, math.inf)
            elif j == APEX and c < len(aims):
                low, high = aims[c, s.EARLIEST], aims[c, s.LATEST]
            elif j == APEX:
                low, high = x[0] - s.MARGIN_WIDTHS, x[-1] + s.MARGIN_WIDTHS
            limits[c, j, 0], limits[c, j, 1] = low, high
    return limits


@kernel
def _level_cost(misfit: float, noise: float) -> float:
    return (misfit / MISFIT_SPREAD) ** 2 + (noise / NOISE_SPREAD) ** 2


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for j in range(GAIN_ENTRIES):
            target[i, j] = source[i, j]


@kernel
def _choose_levels(
    stretch: Stretch, peaks: Floats, levels: Floats, gains: Floats, may_move: bool
) -> tuple[float, bool]:
    """Climb to each signal's likeliest levels, and fill in its filter. Gives the cost, and whether any level moved."""
    rest, doubts = leftovers(stretch, peaks)
    lowest, total, has_moved = (LEAST_WANDER, math.log(LEAST_MISFIT), LEAST_NOISE), 0.0, False
    highest = (math.inf, math.log(MOST_LEARNING_MISFIT if stretch.is_learning else MOST_MISFIT), math.inf)
    spare, usual = np.empty(gains.shape[1:]), math.log(stretch.misfit)
    for k in range(len(levels)):
        own = levels[k]
        cost = run_filter(stretch, k, own, doubts[k], rest[k], gains[k]) + _level_cost(own[MISFIT] - usual, own[NOISE])
        for j in (MISFIT, WANDER, NOISE):
            step, may_turn = -LEVEL_STEPS[j], True
            while may_move:
                own[j] += step
                trial = math.inf
                if own[j] >= lowest[j] if step < 0 else own[j] <= highest[j]:
                    trial = run_filter(stretch, k, own, doubts[k], rest[k], spare) + _level_cost(
                        own[MISFIT] - usual, own[NOISE]
                    )
                if trial < cost - SETTLED_COST:
                    cost, may_turn, has_moved = trial, False, True
                    _copy(spare, gains[k])
                    continue
                own[j] -= step
                if not may_turn:
                    break
                step, may_turn = -step, False
        total += cost
    return total, has_moved


@kernel
def _moved(peaks: Floats, limits: Floats, knots: Floats, step: Floats) -> tuple[Floats, Floats, bool]:
    """The peaks and knots after a step, and whether all of it could be taken."""
    moved, size, is_whole = np.empty(peaks.shape), peaks.shape[1] - 1, True
    for c in range(len(peaks)):
        moved[c, SHAPE] = peaks[c, SHAPE]
        for j in range(size):
            longest, own = math.inf if j >= HEIGHTS else LONGEST_MOVE, step[c * size + j]
            moved[c, j] = min(max(peaks[c, j] + min(max(own, -longest), longest), limits[c, j, 0]), limits[c, j, 1])
            is_whole &= abs(moved[c, j] - peaks[c, j] - own) < 1e-6 and (j >= HEIGHTS or abs(own) < SURE_MOVE)
    if step.size == len(peaks) * size:
        return moved, knots, is_whole
    moved_knots = np.empty(knots.size)
    for j in range(knots.size):
        moved_knots[j] = knots[j] + min(max(step[len(peaks) * size + j], -LONGEST_MOVE), LONGEST_MOVE)
    return moved, moved_knots, False


@kernel
def adjust(stretch: Stretch, peaks: Floats, knots: Floats, levels: Floats, most_misfit: float) -> tuple[Model, float]:
    """The best model near to the one given, and the sum of its squared surprises.

    With a finite `most_misfit` the levels are held, the model gets no cost, and one that is far over it is given up.
    """
    levels, limits, frees_levels = levels.copy(), _limits(stretch, peaks), most_misfit == math.inf
    gains = np.empty((len(levels), stretch.x.size, GAIN_ENTRIES))
    cost, _ = _choose_levels(stretch, peaks, levels, gains, any_bool(False))
    for turn in range(ROUNDS * (1 + stretch.is_learning)):
        normal, damping, is_settled = equations(stretch, peaks, knots, gains, any_bool(True))[1], 0.0, False
        misfit, is_as_weighed = normal[-1, -1], turn > 0  # the levels were chosen for these very peaks
        for _ in range(STEPS):
            step, gain = solve(normal, factorise(normal, held_at_limits(peaks, limits, normal), damping))
            is_settled = gain < SETTLED_COST
            if is_settled or misfit - gain > HOPELESS_RATIO * most_misfit:
                break
            moved, moved_knots, is_sure = _moved(peaks, limits, knots, step)
            if is_sure and gain < SURE_COST and not damping:
                peaks, misfit, is_settled, is_as_weighed = moved, misfit - gain, True, False
                break
            trial = equations(stretch, moved, moved_knots, gains, any_bool(True))[1]
            if trial[-1, -1] < misfit:
                peaks, knots, normal, damping = moved, moved_knots, trial, damping / DAMPING_RATIO
                misfit, is_as_weighed = trial[-1, -1], False
            else:
                damping = max(DAMPING_RATIO * damping, FIRST_DAMPING)
        if stretch.is_learning:
            tabulate(knots, stretch.tables[LEARNED])
        for c in range(len(stretch.aims), len(peaks)):
            is_broad = width_of(peaks, c) > BROAD_WIDTHS and abs(peaks[c, BACK] - peaks[c, FRONT]) < BROAD_SKEW
            if is_broad and peaks[c, SHAPE] > TAILING:
                peaks[c, SHAPE], is_settled = GAUSSIAN, False
        if (is_settled and is_as_weighed) or not frees_levels:
            break
        cost, has_moved = _choose_levels(stretch, peaks, levels, gains, any_bool(True))
        if is_settled and not has_moved:
            break
    if frees_levels:
        cost += add_expectations(stretch, peaks, knots, normal, any_bool(True))
    return Model(peaks, limits, knots, levels, gains, cost), misfit


@kernel
def width_of(peaks: Floats, c: int) -> float:
    return (math.exp(peaks[c, FRONT]) + math.exp(peaks[c, BACK])) / 2
