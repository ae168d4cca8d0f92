"""What the standards show of a peak beyond its smooth shape: a shoulder, a knee, or a pointed top.

Left out of the shape, such a detail would be taken for a foreign peak in some injections and not in others.
"""

from collections.abc import Sequence

import numpy as np

from aliquot.basics.traces import Floats, Trace
from aliquot.integration.kernels.measure import Answers
from aliquot.integration.kernels.shape import DISTANCES
from aliquot.integration.model import DETAIL_DISTANCES, shape_tables
from aliquot.integration.profiles import between

VALLEY_SHARE, VALLEY_NOISES = 0.005, 4.0  # of the height, and in noises: a rise over both together is another peak
FADING_WIDTHS = 0.5  # a detail goes on for so long where the recording cuts it off
TELLING_SHARE = 0.01  # of the height: the smooth shape will do where no detail is larger
TELLING_AGREEMENT = 0.7  # of the standards' details is common to them, or else they are noise


def seen_shape(trace: Trace, answers: Answers, row: int, width_s: float, smooth: Floats) -> Floats | None:
    """A lone peak as it was recorded, at `DETAIL_DISTANCES`. None where another peak stands on its flank.

    `smooth` is the table of its fitted shape, which says how the trace runs between its points.
    """
    result = answers.results[row]
    start, end = (result[f"{'fit' if result['fit_end'] else 'outline'}_{side}"] for side in ("start", "end"))
    drawn_min, baseline, _ = answers.drawn[:, start:end]
    time_s, top = (values[1:-1] for values in between(trace, 60 * drawn_min[0], 60 * drawn_min[-1]))
    distances, above = (time_s - result["centre_s"]) / width_s, top - np.interp(time_s, 60 * drawn_min, baseline)
    is_near = (DETAIL_DISTANCES[0] < distances) & (distances < DETAIL_DISTANCES[-1])
    distances, above, due = distances[is_near], above[is_near], np.interp(distances[is_near], DISTANCES, smooth)
    if not (height := answers.ions[row, 0, 1]) > 0 or not above.size:
        return None
    apex, rise = int(above.argmax()), VALLEY_SHARE * height + VALLEY_NOISES * result["noise"]
    if any((flank - np.minimum.accumulate(flank) > rise).any() for flank in (above[apex::-1], above[apex:])):
        return None
    reached = np.r_[distances[0] - FADING_WIDTHS, distances, distances[-1] + FADING_WIDTHS]
    left_over = np.interp(DETAIL_DISTANCES, reached, np.pad(above / height - due, 1))
    return np.interp(DETAIL_DISTANCES, DISTANCES, smooth) + left_over


def common_details(seen: Sequence[Floats | None], knots: Sequence[float]) -> tuple[tuple[float, ...], float]:
    """What two standards agree on beyond the smooth shape, and the share of their departure from it that is left."""
    if len(seen) < 2 or seen[0] is None or seen[1] is None:
        return (), 1.0
    smooth = np.interp(DETAIL_DISTANCES, DISTANCES, shape_tables(np.array([knots]))[0])
    common, own = (seen[0] + seen[1]) / 2 - smooth, (seen[0] - seen[1]) / 2
    if np.abs(common).max() < TELLING_SHARE or (agreement := 1 - own @ own / (common @ common)) < TELLING_AGREEMENT:
        return (), 1.0
    return tuple((agreement * common).round(4).tolist()), float(np.sqrt(1 - agreement))
