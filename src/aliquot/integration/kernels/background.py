"""The background under the peaks: a baseline whose slope wanders, with noise on it.

That is a smoothing spline, written as a Kalman filter. The filter turns any curve into its surprises, which are white
for the background alone. So least squares on the surprises fits the peaks and the baseline together, with no
parameter for the baseline, and the filter's likelihood says how stiff the baseline is and how large the noise.
"""

import math

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels.compiling import kernel
from aliquot.integration.kernels.stretch import Stretch

# A signal's levels, as logarithms: how fast the slope wanders, how far peaks stray from their shape, and the noise.
WANDER, MISFIT, NOISE = range(3)
# What the peaks add at each point: to the noise for a misfit of 1, and to the wander.
SHAPE_DOUBT, FOREIGN_DOUBT = range(2)
# The filter's entries at each point.
GAIN_ENTRIES = 4
LEVEL_GAIN, SLOPE_GAIN, WEIGHT, VARIANCE = range(GAIN_ENTRIES)


@kernel
def run_filter(stretch: Stretch, k: int, levels: Floats, doubts: Floats, rest: Floats, gains: Floats) -> float:
    """Fill in one signal's filter. Gives −2 log of the likelihood that `rest` is background."""
    x, unknown, steps = stretch.x, stretch.unknown[k], stretch.steps[k]
    wander, misfit, noise = math.exp(levels[WANDER]), math.exp(2 * levels[MISFIT]), math.exp(2 * levels[NOISE])
    for i in range(x.size):
        gains[i, VARIANCE] = noise + misfit * doubts[SHAPE_DOUBT, i] + unknown[i]
    step = x[1] - x[0]
    level, slope = rest[1], (rest[1] - rest[0]) / step
    level_variance, covariance = gains[1, VARIANCE], gains[1, VARIANCE] / step
    slope_variance = (gains[0, VARIANCE] + gains[1, VARIANCE] + steps[1]) / step**2
    slope_variance += (wander + doubts[FOREIGN_DOUBT, 0]) * step / 3
    cost, product = 0.0, 1.0
    for i in range(2, x.size):
        step = x[i] - x[i - 1]
        added = (wander + doubts[FOREIGN_DOUBT, i]) * step
        level_variance += step * (2 * covariance + step * (slope_variance + added / 3)) + steps[i]
        covariance += step * (slope_variance + added / 2)
        total = level_variance + gains[i, VARIANCE]
        inverse = 1 / total
        surprise = rest[i] - level - step * slope
        level_gain, slope_gain = level_variance * inverse, covariance * inverse
        level, slope = level + step * slope + level_gain * surprise, slope + slope_gain * surprise
        slope_variance = max(slope_variance + added - slope_gain * covariance, 0.0)
        level_variance, covariance = level_gain * gains[i, VARIANCE], slope_gain * gains[i, VARIANCE]
        gains[i, LEVEL_GAIN], gains[i, SLOPE_GAIN], gains[i, WEIGHT] = level_gain, slope_gain, math.sqrt(inverse)
        cost += surprise * surprise * inverse
        product *= total
        if product > 1e200:
            cost, product = cost + math.log(product), 1.0
    return cost + math.log(product)


@kernel
def whiten(x: Floats, gains: Floats, curves: Floats) -> None:
    """Replace each column by its weighted surprises. The first two points only start the baseline."""
    states = np.empty((2, curves.shape[1]))
    level, slope = states[0], states[1]
    for j in range(level.size):
        level[j], slope[j] = curves[1, j], (curves[1, j] - curves[0, j]) / (x[1] - x[0])
        curves[0, j] = curves[1, j] = 0.0
    for i in range(2, x.size):
        step, row = x[i] - x[i - 1], curves[i]
        level_gain, slope_gain, weight = gains[i, LEVEL_GAIN], gains[i, SLOPE_GAIN], gains[i, WEIGHT]
        for j in range(level.size):
            ahead = level[j] + step * slope[j]
            surprise = row[j] - ahead
            level[j], slope[j] = ahead + level_gain * surprise, slope[j] + slope_gain * surprise
            row[j] = surprise * weight


@kernel
def pulls_of(x: Floats, gains: Floats, rest: Floats) -> Floats:
    """How far each point lies from the smoothed baseline, over its variance."""
    pulls = rest.copy()
    whiten(x, gains, pulls.reshape((x.size, 1)))
    level = slope = 0.0
    for i in range(x.size - 1, 1, -1):
        pulls[i] = pulls[i] * gains[i, WEIGHT] + gains[i, LEVEL_GAIN] * level + gains[i, SLOPE_GAIN] * slope
        level -= pulls[i]
        slope += (x[i] - x[i - 1]) * level
    pulls[0] = -slope / (x[1] - x[0])
    pulls[1] = level - pulls[0]
    return pulls
