"""The tables that calibration gives."""

from aliquot.schema.columns import BATCH, INJECTION, Column, Table
from aliquot.schema.inputs import COLUMN

CURVE = Column("analyte", "text", "The analyte, or one of its isomer groups.", required=True)
SOURCE_BATCH = Column("source_batch", "text", "The batch in which the standards were injected.", required=True)

CALIBRATIONS = Table(
    "calibrations",
    "curve",
    ("analyte", "column"),
    (
        BATCH,
        CURVE,
        COLUMN,
        Column("model", "text", "The curve's form.", required=True, choices=("average_rrf", "linear", "quadratic")),
        Column("slope", "number", "The slope of y on x, or the average response factor. Empty where none fits."),
        Column("intercept", "number", "y at x = 0."),
        Column("curvature", "number", "The coefficient of x²."),
        Column("r2", "number", "The coefficient of determination, with the curve's weights."),
        Column("rsd_pct", "number", "The relative standard deviation of the response factors.", "%"),
        Column("passed", "flag", "Whether every check that can reject the curve passed."),
        Column("weight", "text", "The weight of each point in the regression."),
        Column("through_zero", "flag", "Whether the curve was forced through the origin."),
        Column("levels", "count", "The number of different concentrations in the fit."),
        Column("points", "count", "The number of injections in the fit."),
        Column("unit", "text", "The unit of the standards."),
        Column("response", "text", "What is measured on a peak.", choices=("area", "height")),
        Column("internal_standard", "text", "The internal standard, if there is one."),
        Column("internal_standard_concentration", "number", "Its concentration in the standards."),
        Column("fraction", "number", "An isomer group's share of its analyte in the standards; else 1."),
        Column("lowest", "number", "The lowest standard of the working range.", "standards' unit"),
        Column("highest", "number", "The top standard of the working range.", "standards' unit"),
        Column("residual_sd", "number", "The residual standard deviation s_y (ISO 8466-1).", "unit of y"),
        Column("method_sd", "number", "The method standard deviation s_x0 (ISO 8466-1).", "standards' unit"),
        Column("method_cv_pct", "number", "s_x0 over the mean of the standards.", "%"),
        Column("rse_pct", "number", "The relative standard error of the back-calculated standards.", "%"),
        Column("mandel_pct", "number", "The confidence that a quadratic fits better than the line.", "%"),
        Column("unequal_variance_pct", "number", "The confidence that the range's ends differ in variance.", "%"),
        Column("decision_limit", "number", "DIN 32645's decision limit, at 99 %.", "standards' unit"),
        Column("detection_limit", "number", "DIN 32645's detection limit.", "standards' unit"),
        Column("quantitation_limit", "number", "DIN 32645's limit of quantitation, with k = 3.", "standards' unit"),
        SOURCE_BATCH,
        Column("recalibrated_from", "text", "For a daily recalibration, the batch that set the working range."),
        Column("calibrated_at", "time", "When the last standard was injected."),
    ),
)

CALIBRATION_POINTS = Table(
    "calibration_points",
    "curve and standard",
    ("analyte", "column", "injection"),
    (
        BATCH,
        CURVE,
        COLUMN,
        INJECTION,
        Column("level", "text", "The standard's level.", required=True),
        Column("concentration", "number", "Its concentration.", "standards' unit", required=True),
        Column("x", "number", "The concentration, over the internal standard's where there is one.", required=True),
        Column("y", "number", "The response, over the internal standard's where there is one."),
        Column("used", "flag", "Whether the point is in the fit.", required=True),
        Column("excluded", "flag", "Whether the user left it out.", required=True),
        Column("reason", "text", "The user's reason, or what is missing."),
        Column("back_calculated", "number", "The concentration that the curve gives for y.", "standards' unit"),
        Column("error_pct", "number", "Its error.", "%"),
        SOURCE_BATCH,
    ),
)

REFERENCES = Table(
    "references",
    "column, peak and quantity: a mean over the standards",
    ("column", "peak", "quantity", "mz"),
    (
        BATCH,
        COLUMN,
        Column("peak", "text", "The peak's name.", required=True),
        Column(
            "quantity",
            "text",
            "What was averaged. `least_ion_area` is the smallest area that a standard showed on the ion.",
            required=True,
            choices=(
                "rt_min",
                "rrt",
                "response",
                "second_standard_ratio",
                "ion_ratio",
                "least_ion_area",
                "interferent_ratio",
            ),
        ),
        Column("mz", "number", "The ion, for a quantity that has one."),
        Column("value", "number", "The reference value.", required=True),
    ),
)
