"""A peak's shape: a Gaussian on a smoothly warped time axis.

    f(u) = exp(−z²/2),  z = u·exp(s(u))

u is the distance from the apex in widths, and s a cubic spline. A constant s is a Gaussian, and a straight one at
long range is an exponential or slower tail. So a dozen knots describe any single peak, and a penalty on their
bending carries the shape on where a neighbour hides it. Kernels read f from a table.
"""

import math

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels.compiling import entry_kernel, kernel, unsigned

FRONT_WIDTHS, BACK_WIDTHS, POINTS_PER_WIDTH = 8, 14, 32
APEX_POINT = FRONT_WIDTHS * POINTS_PER_WIDTH
DISTANCES = np.arange(-APEX_POINT, BACK_WIDTHS * POINTS_PER_WIDTH + 1) / POINTS_PER_WIDTH
TABLE_SIZE = DISTANCES.size
KNOT_COUNT = 14
GAUSSIAN_KNOT = math.log(math.sqrt(8 * math.log(2)))

# These tables come before the parts' own: a Gaussian, a peak with a usual tail, and a shape that is being learned.
GAUSSIAN, TAILING, LEARNED, FIRST_PART = range(4)
TAIL_WIDTHS = 0.55  # the decay of that tail, which gives an asymmetry of 2
_BELL = np.exp(-0.5 * (DISTANCES * math.exp(GAUSSIAN_KNOT)) ** 2).round(7)


_TAIL_SIGMA = 0.96 * math.exp(-GAUSSIAN_KNOT)  # so that the width is still 1
_KNEE = _TAIL_SIGMA**2 / TAIL_WIDTHS  # where a Gaussian has the slope of the tail


def _tail_at(distance: float) -> float:
    within = min(distance, _KNEE)
    return math.exp(-0.5 * (within / _TAIL_SIGMA) ** 2 - (distance - within) / TAIL_WIDTHS)


tail_at = kernel(_tail_at)
COMMON_TABLES = np.array([_BELL, np.round([_tail_at(distance) for distance in DISTANCES], 7), _BELL])


def _spline_basis() -> Floats:
    """Cubic B-splines at each distance. Their knots lie closest near the apex."""
    warped = np.arcsinh(2 * DISTANCES)
    place = (warped - warped[0]) / (warped[-1] - warped[0]) * (KNOT_COUNT - 3) + 1
    gap = np.abs(place[:, None] - np.arange(KNOT_COUNT))
    return (np.clip(2 - gap, 0, None) ** 3 - 4 * np.clip(1 - gap, 0, None) ** 3) / 6


BASIS = _spline_basis()
KNOTS_AT_A_PLACE = 4  # the others' splines are zero there
FIRST_KNOT = np.minimum((BASIS > 1e-20).argmax(axis=1), KNOT_COUNT - KNOTS_AT_A_PLACE)


@entry_kernel
def tabulate(knots: Floats, table: Floats) -> None:
    """Fill the table of f. It never rises again away from the apex."""
    table[APEX_POINT] = 1.0
    for side in (-1, 1):
        level = 1.0
        for i in range(APEX_POINT + side, TABLE_SIZE if side > 0 else -1, side):
            if level > 0:
                spline = 0.0
                for k in range(FIRST_KNOT[i], FIRST_KNOT[i] + KNOTS_AT_A_PLACE):
                    spline += BASIS[i, k] * knots[k]
                level = min(level, math.exp(-0.5 * (DISTANCES[i] * math.exp(spline)) ** 2))
                level = level if level > 1e-7 else 0.0
            table[i] = level


@kernel
def look_up(tables: Floats, row: int, distance: float) -> tuple[float, float]:
    """f and its slope, at a distance in widths."""
    place = distance * POINTS_PER_WIDTH + APEX_POINT
    if not 0 <= place < TABLE_SIZE - 1:
        return 0.0, 0.0
    i = int(place)
    value = tables[row, unsigned(i)]
    rise = tables[row, unsigned(i + 1)] - value
    return value + (place - i) * rise, rise * POINTS_PER_WIDTH
