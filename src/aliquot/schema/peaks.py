"""The tables that integration gives."""

from aliquot.schema.columns import BATCH, INJECTION, Column, Table

PEAK = Column("peak", "text", "The peak's name, as in the method.", required=True)

PEAKS = Table(
    "peaks",
    "injection and target peak",
    ("injection", "peak"),
    (
        BATCH,
        INJECTION,
        PEAK,
        Column("channel", "text", "The method's name for the channel, where it gives one."),
        Column("mz", "number", "The ion that the peak is measured on."),
        Column("rt_min", "number", "The time of the apex.", "min"),
        Column("area", "number", "The area above the baseline. Empty where no peak was found.", "signal × s"),
        Column("height", "number", "The height above the baseline.", "signal"),
        Column("start_min", "number", "Where integration starts.", "min"),
        Column("end_min", "number", "Where integration ends.", "min"),
        Column("expected_rt_min", "number", "Where the peak was sought, after the correction for drift.", "min"),
        Column("noise", "number", "The standard deviation of the baseline near the peak.", "signal"),
        Column("signal_to_noise", "number", "The height over the noise."),
        Column("width_s", "number", "The width at half height.", "s"),
        Column("asymmetry", "number", "The back half-width over the front one, at a tenth of the height."),
        Column("resolution", "number", "The resolution from the nearest other peak."),
        Column("saturated", "flag", "Whether the detector was at its limit."),
        Column("isomer_count", "count", "The number of peaks summed in a cluster."),
        Column("integration", "text", "How the area was had. `table` is a vendor's, and `manual` a person's."),
        Column("integration_reason", "text", "Why it was had that way."),
        Column("needs_review", "flag", "Whether a person should look at the peak."),
        Column("review_reason", "text", "What is doubtful."),
        Column("automatic_area", "number", "The area that a manual integration replaced.", "signal × s"),
        Column("integrated_by", "text", "Who decided on a manual integration."),
    ),
)

IONS = Table(
    "ions",
    "found peak and further ion",
    ("injection", "peak", "mz"),
    (
        BATCH,
        INJECTION,
        PEAK,
        Column("mz", "number", "The qualifier, or the ion that shows an interferent.", required=True),
        Column("area", "number", "The ion's area under the peak. 0 where it shows no peak.", "signal × s"),
        Column("height", "number", "The ion's height above its baseline.", "signal"),
        Column("noise", "number", "The standard deviation of the ion's baseline.", "signal"),
    ),
)

OUTLINES = Table(
    "outlines",
    "integrated stretch of a peak (a cluster has several)",
    ("injection", "peak", "part"),
    (
        BATCH,
        INJECTION,
        PEAK,
        Column("part", "count", "The stretch's number within the peak, from 0.", required=True),
        Column("time_min", "numbers", "Times from the start to the end.", "min"),
        Column("baseline", "numbers", "The lower edge of the area at those times.", "signal"),
        Column("top", "numbers", "Its upper edge: the trace, or the fitted peak.", "signal"),
    ),
)

PEAK_MODELS = Table(
    "peak_models",
    "column and target peak",
    ("column", "peak"),
    (
        BATCH,
        Column("column", "text", "The chromatographic column, where the batch has two."),
        PEAK,
        Column("model", "text", "The peak's time, shape and ion ratios as learned from the standards, in JSON."),
    ),
)
