"""What the kernels are asked, and what they answer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Indices = NDArray[np.int64]

# A part is a target, one isomer of a cluster, or a guest (see `guests`). Widths are at half height.
PART = np.dtype(
    [
        ("owner", "i8"),  # the isomers of a cluster have the same
        ("is_guest", "i8"),
        ("own_signals", "i8"),  # how many of its stretch's signals are not just the guests'
        ("width_s", "f8"),
        ("front", "f8"),  # how far the shape reaches from its apex, in widths
        ("back", "f8"),
        ("front_area", "f8"),  # of the shape with a height and a width of 1
        ("back_area", "f8"),
        ("misfit", "f8"),  # how well the shape fits the standards, as a share of the height
        ("top_height", "f8"),  # among the standards; infinite where unknown
        ("system_s", "f8"),  # how much later the largest system peak beside it is
        ("system_height", "f8"),  # 0 where there is none
        ("jitter_s", "f8"),  # how far it moves against its neighbours, as a standard deviation
        # The rest is of one injection.
        ("expected_s", "f8"),
        ("spread_s", "f8"),  # the standard deviation of that time
        ("window_s", "f8"),  # a half-width
        ("start_s", "f8"),  # the candidate to start from, or NaN
    ]
)

# A stretch is a run of parts on one signal that are near enough to share a model.
STRETCH = np.dtype([("first", "i8"), ("end", "i8"), ("signal_count", "i8")])

# A candidate's entries.
TIME, HEIGHT, RARITY, ION_COST = range(4)
# The entries of a signal's noise: of single points, and of the means that are fitted, at the scale of a peak.
POINT_NOISE, PEAK_NOISE = range(2)

MEASURES = (
    *("rt_s", "area", "height", "start_s", "end_s", "baseline_start", "baseline_end", "width_s", "asymmetry"),
    *("resolution", "noise"),
    "smooth_noise",  # the part of the noise that is as slow as a peak
    "centre_s",  # the fitted shape's apex
    "stretching",  # the fitted width over the standards'
    "skew",  # the log of how much more its back is stretched than its front
    "misfit",
    "unit_area_s",  # the area of the standards' shape with a height of 1
    "significance",  # the height in standard errors
    "fit_error",  # the standard error of the area. Of a cluster's sum, it stands with the first isomer
    "disagreement",  # by how much the area differs between plausible fits
    "twist_area",  # of the baseline's rise under the peak that its slopes on either side do not lead one to expect
    "plain_area",  # from valley to valley
    "ripple_area",  # by how much the trace beside the valleys leaves that in doubt
    *("foot_s", "other_foot_s", "foot_level", "other_foot_level"),  # those valleys
    "valley",  # the higher one, above the fitted baseline
    "merged_area",  # what is counted with the peak, although a peak of its own would explain it better
    "overlap_area",  # what the foreign peaks would add, if they had not been fitted
    "standing_area",  # what the foreign signal at the expected time would amount to
    "rival_area",  # of the largest foreign peak in or next to the window that could be the compound
    "rival_s",
    "neighbour_area",  # of the largest foreign peak that is near
    "neighbour_s",
    "recorded_share",  # of the fitted peak
)
MARKS = ("is_recorded", "is_plain", "is_fused", "is_overloaded", "is_saturated", "is_on_a_shelf")
PLACES = ("outline_start", "outline_end", "fit_start", "fit_end")
RESULT = np.dtype([(name, "f8") for name in MEASURES] + [(name, "i8") for name in MARKS + PLACES])
NO_RESULT = np.array([(np.nan,) * len(MEASURES) + (0,) * len(MARKS + PLACES)], RESULT)

MAX_OUTLINE_POINTS = 400  # a longer outline is thinned
MAX_FOREIGN = 12  # peaks in one stretch. What more there is counts as background
