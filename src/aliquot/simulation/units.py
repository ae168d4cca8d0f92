"""The simulator's own units, so that a slip in the quantitation's cannot cancel itself out."""

from aliquot.errors import Fault, InputError

MICROGRAMS = {"pg": 1e-6, "ng": 1e-3, "ug": 1.0, "mg": 1e3, "g": 1e6, "kg": 1e9}
MILLILITRES = {"ul": 1e-3, "ml": 1.0, "dl": 100.0, "l": 1e3, "m3": 1e6, "nm3": 1e6}
GRAMS = {name: micrograms / 1e6 for name, micrograms in MICROGRAMS.items()}


def in_micrograms(unit: str) -> float:
    """One `unit` in µg/mL, µg/g or µg, whichever it is a multiple of."""
    plain = unit.casefold().replace("μ", "u").replace("³", "3").replace(" ", "")
    mass, _, per = plain.partition("/")
    sizes = {"": 1.0} | MILLILITRES | GRAMS
    if mass not in MICROGRAMS or per not in sizes:
        problem = f"a sample's preparation cannot be simulated in the unit '{unit}'"
        raise InputError(Fault("method", problem, "Use a mass, or a mass in a volume or a mass, such as µg/L."))
    return MICROGRAMS[mass] / sizes[per]
