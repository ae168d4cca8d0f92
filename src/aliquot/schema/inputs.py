"""The sample sheet, and the tables that ingestion gives."""

from aliquot.schema.columns import BATCH, INJECTION, Column, Table

STANDARD_TYPES = ("calibration", "check", "identification", "tune")
BLANK_TYPES = ("solvent_blank", "blank", "field_blank")
SPIKE_TYPES = ("lcs", "matrix_spike", "matrix_spike_duplicate")
FIELD_TYPES = ("sample", "duplicate")
REPORTED_TYPES = (*BLANK_TYPES, *SPIKE_TYPES, *FIELD_TYPES)

TYPE = Column("type", "text", "What was injected.", required=True, choices=(*STANDARD_TYPES, *REPORTED_TYPES))
SAMPLE_ID = Column("sample_id", "text", "The sample's id. Injections of one sample share it.", required=True)
SITE = Column("site", "text", "Where the sample was taken.")
COLUMN = Column("column", "text", "The chromatographic column, where the batch has two.")
PARENT = Column("parent", "text", "The sample_id that a spike or a duplicate was made from.")
DEPTH = Column("depth_cm", "number", "The depth in a core.", "cm")

TIMES = (
    Column("collected_at", "time", "When the sample was taken."),
    Column("extracted_at", "time", "When it was extracted."),
    Column("injected_at", "time", "When it was injected: from the sheet, or else from the raw file."),
)

AMOUNTS = (
    Column("sample_mass_g", "number", "The mass of the test sample, as weighed.", "g"),
    Column("dry_matter_pct", "number", "Its dry matter.", "%"),
    Column("sample_volume_ml", "number", "The volume of water extracted.", "mL"),
    Column("extract_volume_ml", "number", "The final volume of the extract.", "mL"),
    Column("methanol_volume_ml", "number", "The volume of methanol that the sample was extracted with.", "mL"),
    Column("concentration_factor", "number", "By how much the extract was concentrated after extraction."),
    Column("internal_standard_ug", "number", "The mass of internal standard added to the sample.", "µg"),
    Column("aliquot_ul", "number", "The volume of extract put into the headspace vial.", "µL"),
    Column("water_volume_ml", "number", "The volume of water in the headspace vial.", "mL"),
    Column("gas_volume_l", "number", "The volume of gas sampled, as metered.", "L"),
    Column("pressure_mbar", "number", "The pressure at the gas meter.", "mbar"),
    Column("temperature_c", "number", "The temperature at the gas meter.", "°C"),
    Column("moisture_factor", "number", "The correction from wet gas to dry; 1 where it was metered dry."),
    Column("spike_volume_ml", "number", "The volume of spiking solution added.", "mL"),
    Column("surrogate_ug_l", "number", "The concentration of each surrogate added to the sample.", "µg/L"),
    Column("surrogate_ug", "number", "The mass of each surrogate added to the sample.", "µg"),
)

SAMPLES = Table(
    "samples",
    "injection, in run order",
    ("injection",),
    (
        BATCH,
        INJECTION,
        Column("row", "count", "The row in the sample sheet.", required=True),
        Column("file", "text", "The raw file, relative to the batch's folder."),
        TYPE,
        SAMPLE_ID,
        SITE,
        Column("level", "text", "The standard or spiking solution, by its level in standards.csv or the method."),
        PARENT,
        Column("section", "text", "The section of a sorbent tube.", choices=("front", "backup")),
        COLUMN,
        Column("dilution", "number", "The dilution, which multiplies the result.", required=True),
        Column("sampling", "text", "How the sample was taken. `core` starts the clock on its storage time."),
        Column("cleanup", "flag", "Whether the extract, or a check standard, went through a clean-up column."),
        *TIMES,
        *AMOUNTS,
        DEPTH,
    ),
    carries_extras=True,
)

FILES = Table(
    "files",
    "injection",
    ("injection",),
    (
        BATCH,
        INJECTION,
        Column("file", "text", "The raw file or peak table, relative to the batch's folder."),
        Column("sha256", "text", "The hash of the file, or of a folder's files."),
        Column("format", "text", "The format that the content was recognised as."),
        Column("injected_at", "time", "The time of injection that the file states."),
        Column("channels", "text", "The file's own names for the channels that are measured."),
        Column("signal_unit", "text", "Their units, where the file states them."),
        Column("problem", "text", "Why the file could not be read. Empty where it could."),
        Column("warnings", "text", "What is doubtful about the file, one to a line."),
    ),
)

TRACES = Table(
    "traces",
    "injection and signal that the method uses",
    ("injection", "channel", "mz"),
    (
        BATCH,
        INJECTION,
        Column("channel", "text", "The method's name for the channel, where it gives one."),
        Column("mz", "number", "The ion, for an ion's chromatogram."),
        Column("name", "text", "The file's own name for the channel."),
        Column("unit", "text", "The signal's unit, where the file states it."),
        Column("time_s", "numbers", "The time of each point.", "s"),
        Column("signal", "numbers", "The signal at each point."),
    ),
)

INTEGRATIONS = Table(
    "integrations",
    "manual integration that the batch asks for, even in an injection that could not be read",
    ("injection", "peak"),
    (
        BATCH,
        INJECTION,
        Column("peak", "text", "The peak's name, as in the method.", required=True),
        Column("start_min", "number", "Where integration is to start. Empty where the peak is struck out.", "min"),
        Column("end_min", "number", "Where it is to end.", "min"),
        Column("by", "text", "Who decided on it."),
        Column("reason", "text", "Why."),
    ),
)

TUNE_SPECTRA = Table(
    "tune_spectra",
    "tune injection and ion",
    ("injection", "mz"),
    (
        BATCH,
        INJECTION,
        Column("mz", "number", "The ion.", required=True),
        Column("abundance", "number", "Its abundance, less the background.", required=True),
    ),
)
