"""Models that might have won: how far they disagree with the best, and other shapes for a co-eluting peak."""

import math

import numpy as np

from aliquot.basics.traces import Floats
from aliquot.integration.kernels import shape
from aliquot.integration.kernels.compiling import kernel
from aliquot.integration.kernels.fit import Model, adjust, width_of
from aliquot.integration.kernels.foreign import only_mends, owners_of
from aliquot.integration.kernels.stretch import APEX, HEIGHTS, SHAPE, Stretch

PLAUSIBLE_COST = 4.0  # a model that costs this much more is e times less plausible
OVERLAP_SHARE = 0.05  # of a part's height: a foreign peak's shape matters if its tail could add more
CLEAR_NOISES = 5.0  # and if the part is higher than this
OTHER_SHAPE_COST = 4.0  # compounds that elute together mostly have like shapes
PATCH_SHARE, PATCH_WIDTHS = 0.05, 3.0  # a peak so small and so near may only have stood in for the other's tail


@kernel
def _sizes(stretch: Stretch, peaks: Floats) -> Floats:
    """Each part's height × width, with the peaks that count with it."""
    sizes, owners = np.zeros(len(stretch.aims)), owners_of(stretch, peaks)
    for c in range(len(peaks)):
        if owners[c] >= 0:
            sizes[owners[c]] += peaks[c, HEIGHTS] * width_of(peaks, c)
    return sizes


@kernel
def weigh_rival(stretch: Stretch, peaks: Floats, rival: Floats, lead: float, disagreements: Floats) -> None:
    """Raise each part's disagreement to how far two models differ on it, for the odds of the one that lost."""
    doubt = math.sqrt(1 / (1 + math.exp(min(abs(lead) / PLAUSIBLE_COST, 50.0))))
    ours, theirs = _sizes(stretch, peaks), _sizes(stretch, rival)
    for p in range(disagreements.size):
        disagreements[p] = max(disagreements[p], doubt * abs(ours[p] - theirs[p]))


@kernel
def _most_overlapping(tables: Floats, peaks: Floats, part_count: int) -> int:
    """The foreign peak that would add most to a part's height if it had a tail, or −1 if none would matter."""
    found, most = -1, OVERLAP_SHARE
    for c in range(part_count, len(peaks)):
        for p in range(part_count):
            gap = abs(peaks[p, APEX] - peaks[c, APEX]) / width_of(peaks, c)
            share = peaks[c, HEIGHTS] * shape.look_up(tables, shape.TAILING, gap)[0] / peaks[p, HEIGHTS]
            if share > most and peaks[p, HEIGHTS] > CLEAR_NOISES:
                found, most = c, share
    return found


@kernel
def _reshaped(peaks: Floats, part_count: int, c: int, row: int) -> Floats:
    """The peaks with another shape for a foreign one, and without those that only patched its last."""
    kept, count = np.empty(peaks.shape), 0
    for other in range(len(peaks)):
        is_patch = abs(peaks[other, HEIGHTS]) < PATCH_SHARE * peaks[c, HEIGHTS]
        if other < part_count or not (is_patch and abs(peaks[other, APEX] - peaks[c, APEX]) < PATCH_WIDTHS):
            for j in range(peaks.shape[1]):
                kept[count, j] = peaks[other, j]
            kept[count, SHAPE] = row if other == c else peaks[other, SHAPE]
            count += 1
    return kept[:count]


@kernel
def with_best_shape(stretch: Stretch, model: Model, price: float, disagreements: Floats) -> Model:
    """A foreign peak starts with its neighbour's shape. Where other ions can show its own, two more are tried.

    `price` is what each foreign peak must gain.
    """
    part_count = len(stretch.aims)
    c = -1 if stretch.is_learning or len(stretch.y) == 1 else _most_overlapping(stretch.tables, model.peaks, part_count)
    best, least_cost = model, model.cost + price * len(model.peaks) - OTHER_SHAPE_COST
    for row in range(shape.GAUSSIAN, shape.TAILING + 1):
        if c >= 0 and row != model.peaks[c, SHAPE]:
            start = _reshaped(model.peaks, part_count, c, row)
            trial = adjust(stretch, start, model.knots, model.levels, math.inf)[0]
            if not only_mends(stretch, trial.peaks):
                cost = trial.cost + price * len(start)
                weigh_rival(stretch, best.peaks, trial.peaks, least_cost - cost, disagreements)
                if cost < least_cost:
                    best, least_cost = trial, cost
    return best
