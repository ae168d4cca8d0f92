"""The peaks of a model: their curves, what is expected of them, and the normal equations of a step.

The first peaks are the stretch's parts, and the rest are foreign. The unknowns are the entries of their rows, but for
the shape, and then the knots of a shape that is being learned. A last column holds what is left to explain.
"""

import math

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import shape
from aliquot.integration.kernels import stretch as s
from aliquot.integration.kernels.background import FOREIGN_DOUBT, SHAPE_DOUBT, whiten
from aliquot.integration.kernels.compiling import any_int, kernel, unsigned
from aliquot.integration.kernels.stretch import APEX, BACK, FRONT, HEIGHTS, SHAPE, Stretch

# Standard deviations of what is expected. Each has heavy tails, so that clear data overrule it.
FREEDOM = 4.0  # of Student's t
WIDTH_SPREAD, SKEW_SPREAD = 0.07, 0.12  # of a target against the injection's others, as logarithms
NEIGHBOUR_SPREAD = 0.03  # of a half-width against that of the next target
NO_SPREAD = 1e-3
FOREIGN_SPREAD = 0.25  # of the width and skew of a foreign or overloaded peak
RATIO_SPREAD, LEAST_RATIO_NOISES = 0.015, 0.2  # of an ion's height: a share, and a floor for peaks that are absent
BEND_SPREAD, KNOT_SPREAD = 0.1, 1.5  # of a shape's knots: their second differences, and their distance from a Gaussian
FOREIGN_MISFIT = 0.025  # a foreign peak's shape is unknown, so the baseline may bend by this share of it
LOOSE_MISFIT_RATIO, LOOSE_REACH = 8.0, 1.6  # how much more an overloaded peak strays from the shape, and how much wider


@kernel
def curve_at(tables: Floats, peaks: Floats, c: int, x: float) -> float:
    """A peak's curve with a height of 1."""
    distance = x - peaks[c, APEX]
    return shape.look_up(tables, int(peaks[c, SHAPE]), distance * math.exp(-peaks[c, FRONT if distance < 0 else BACK]))[
        0
    ]


@kernel
def curves_of(tables: Floats, peaks: Floats, x: Floats, reach: float) -> Floats:
    """Each peak's curve with a height of 1, made `reach` times as wide."""
    curves = np.empty((len(peaks), x.size))
    for c in range(len(peaks)):
        row, front, back = int(peaks[c, SHAPE]), math.exp(-peaks[c, FRONT]) / reach, math.exp(-peaks[c, BACK]) / reach
        apex = peaks[c, APEX]
        for i in range(x.size):
            distance = x[i] - apex
            curves[c, i] = shape.look_up(tables, row, distance * (front if distance < 0 else back))[0]
    return curves


@kernel
def straying_of(stretch: Stretch, peaks: Floats, curves: Floats) -> Floats:
    """The variance of each peak about its curve, for a height and a misfit of 1."""
    straying = np.empty(curves.shape)
    for c in range(len(peaks)):
        if c < len(stretch.aims) and stretch.aims[c, s.IS_LOOSE]:
            wide = curves_of(stretch.tables, peaks[c : c + 1], stretch.x, LOOSE_REACH)
            for i in range(stretch.x.size):
                straying[c, i] = LOOSE_MISFIT_RATIO**2 * wide[0, i]
        else:  # tails vary more than tops, for their size. A foreign peak's tails are left to the baseline
            for i in range(stretch.x.size):
                straying[c, i] = curves[c, i] if c < len(stretch.aims) else curves[c, i] ** 2
    return straying


@kernel
def leftovers(stretch: Stretch, peaks: Floats) -> tuple[Floats, Floats]:
    """By signal, what the peaks leave to the background, and the doubts that they add to it."""
    curves = curves_of(stretch.tables, peaks, stretch.x, 1.0)
    straying = straying_of(stretch, peaks, curves)
    rest, doubts = stretch.y.copy(), np.zeros((len(stretch.y), 2, stretch.x.size))
    for k in range(len(rest)):
        for i in range(stretch.x.size):
            doubts[k, FOREIGN_DOUBT, i] = stretch.bends[k, i]
    for c in range(len(peaks)):
        bend = FOREIGN_MISFIT**2 * math.exp(-1.5 * (peaks[c, FRONT] + peaks[c, BACK])) * (c >= len(stretch.aims))
        for k in range(len(rest)):
            height = peaks[c, HEIGHTS + k]
            for i in range(stretch.x.size):
                rest[k, i] -= height * curves[c, i]
                doubts[k, SHAPE_DOUBT, i] += height * height * straying[c, i]
                doubts[k, FOREIGN_DOUBT, i] += bend * (height * curves[c, i]) ** 2
    return rest, doubts


@kernel
def whitened_slopes(stretch: Stretch, peaks: Floats, gains: Floats) -> Floats:
    """A row for each signal and point, and a column for each unknown."""
    x, count, size = stretch.x, len(stretch.y), peaks.shape[1] - 1
    knots_at = len(peaks) * size
    last = knots_at + shape.KNOT_COUNT * stretch.is_learning
    slopes, tables = np.zeros((count * x.size, last + 1)), stretch.tables
    for k in range(count):
        own, y = slopes[k * x.size : (k + 1) * x.size], stretch.y[k]
        for i in range(x.size):
            own[i, unsigned(last)] = y[i]
        for c in range(len(peaks)):
            row, front, back = int(peaks[c, SHAPE]), math.exp(-peaks[c, FRONT]), math.exp(-peaks[c, BACK])
            at, apex, height = c * size, peaks[c, APEX], peaks[c, HEIGHTS + k]
            for i in range(x.size):
                distance = x[i] - apex
                side, scale = (FRONT, front) if distance < 0 else (BACK, back)
                value, slope = shape.look_up(tables, row, distance * scale)
                if not value > 0:
                    continue
                own[i, unsigned(at + APEX)] = -height * slope * scale
                own[i, unsigned(at + side)] = -height * slope * scale * distance
                own[i, unsigned(at + HEIGHTS + k)] = value
                own[i, unsigned(last)] -= height * value
                if row == shape.LEARNED:
                    place = int(distance * scale * shape.POINTS_PER_WIDTH + shape.APEX_POINT + 0.5)
                    change = 2 * height * value * math.log(value)
                    for j in range(shape.FIRST_KNOT[place], shape.FIRST_KNOT[place] + shape.KNOTS_AT_A_PLACE):
                        own[i, knots_at + j] += change * shape.BASIS[place, j]
        whiten(x, gains[k], own)
    return slopes


@kernel
def _expect(normal: Floats, a: int, by_a: float, b: int, by_b: float, error: float, spread: float) -> float:
    """Pull a sum of two unknowns, which is now `error` from where it is expected. Gives the cost."""
    weight, last = (FREEDOM + 1) / (FREEDOM * spread * spread + error * error), len(normal) - 1
    normal[a, a] += weight * by_a * by_a
    normal[b, b] += weight * by_b * by_b
    normal[a, b] += weight * by_a * by_b
    normal[b, a] += weight * by_a * by_b
    normal[a, last] -= weight * by_a * error
    normal[b, last] -= weight * by_b * error
    return (FREEDOM + 1) * math.log(1 + error * error / (FREEDOM * spread * spread))


@kernel
def add_expectations(stretch: Stretch, peaks: Floats, knots: Floats, normal: Floats, ties_ions: bool) -> float:
    """Add what the standards and the injection's other peaks say to the normal equations. Gives its cost."""
    aims, size, cost = stretch.aims, peaks.shape[1] - 1, 0.0
    shared = math.sqrt(len(aims))  # the parts move together, so what is expected of them all counts once
    for c in range(len(peaks)):
        at, apex, front, back = any_int(c * size), peaks[c, APEX], peaks[c, FRONT], peaks[c, BACK]
        own = c if c < len(aims) else len(aims) // 2
        width, skew, width_spread, skew_spread = aims[own, s.WIDTH], aims[own, s.SKEW], FOREIGN_SPREAD, FOREIGN_SPREAD
        if c >= len(aims):
            normal[at, at] += 1.0  # keeps a peak with no height in its place
            width, skew = (0.0, 0.0) if aims[own, s.IS_LOOSE] else (width, skew)
        else:
            cost += _expect(normal, at, 1.0, at, 0.0, apex - aims[c, s.AT], shared * aims[c, s.SPREAD])
            if stretch.is_learning:  # the knots take the skew, or what the parts have of it in common
                skew, skew_spread = 0.0, NO_SPREAD if len(aims) == 1 else NEIGHBOUR_SPREAD
            elif not aims[c, s.IS_LOOSE]:
                width_spread, skew_spread = shared * WIDTH_SPREAD, shared * SKEW_SPREAD
            if c > 0 and not aims[c, s.IS_LOOSE] and not aims[c - 1, s.IS_LOOSE]:
                error = apex - aims[c, s.AT] - peaks[c - 1, APEX] + aims[c - 1, s.AT]
                cost += _expect(normal, at, 1.0, at - size, -1.0, error, aims[c, s.JITTER] + aims[c - 1, s.JITTER])
                for side in (FRONT, BACK):
                    # Until they are learned, neighbours' widths are likelier to be equal than to be as surveyed.
                    due = 0.0 if stretch.is_learning else width - aims[c - 1, s.WIDTH]
                    error = peaks[c, side] - peaks[c - 1, side] - due
                    cost += _expect(normal, at + side, 1.0, at - size + side, -1.0, error, NEIGHBOUR_SPREAD)
            for k in range(1, size - HEIGHTS if ties_ions else 0):
                ratio = stretch.ratios[c, k]
                if ratio > 0:
                    due = ratio * peaks[c, HEIGHTS]
                    error, spread = peaks[c, HEIGHTS + k] - due, RATIO_SPREAD * due + LEAST_RATIO_NOISES
                    cost += _expect(normal, at + HEIGHTS + k, 1.0, at + HEIGHTS, -ratio, error, spread)
        cost += _expect(normal, at + FRONT, 0.5, at + BACK, 0.5, (front + back) / 2 - width, width_spread)
        cost += _expect(normal, at + FRONT, -1.0, at + BACK, 1.0, back - front - skew, skew_spread)
    at, last = len(peaks) * size, len(normal) - 1
    for j in range(knots.size if stretch.is_learning else 0):
        cost += _expect(normal, at + j, 1.0, at + j, 0.0, knots[j] - shape.GAUSSIAN_KNOT, KNOT_SPREAD)
        if 0 < j < knots.size - 1:
            bend = (knots[j - 1] - 2 * knots[j] + knots[j + 1]) / BEND_SPREAD
            cost += bend * bend
            for a in range(j - 1, j + 2):
                by_a = (-2.0 if a == j else 1.0) / BEND_SPREAD
                normal[at + a, last] -= by_a * bend
                for b in range(j - 1, j + 2):
                    normal[at + a, at + b] += by_a * (-2.0 if b == j else 1.0) / BEND_SPREAD
    return cost
