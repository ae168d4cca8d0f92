"""Matches a table of peaks that are already integrated to the method and the sample sheet."""

from difflib import get_close_matches

import pandas as pd

from aliquot.batch.plan import Plan, peak_settings
from aliquot.errors import Fault, suggest
from aliquot.method.model import Analyte, Method
from aliquot.schema.peaks import IONS, PEAKS
from aliquot.traces import is_same_ion


def match_peak_table(
    table: pd.DataFrame, file: str, method: Method, samples: pd.DataFrame
) -> tuple[pd.DataFrame, list[Fault], list[Fault]]:
    """The rows that the batch uses, with its own names, and the faults and warnings. `main` marks the measured ion."""
    faults, warnings = [], []
    on_sheet = {name.casefold(): name for name in samples["injection"]} | {name: name for name in samples["injection"]}
    injections = {name: on_sheet.get(name, on_sheet.get(name.casefold())) for name in table["injection"].unique()}
    unlisted = [name for name in samples["injection"] if name not in set(injections.values())]
    for name in (name for name, known in injections.items() if known is None):
        row = _first_row(table, "injection", name)
        # Left alone, a misspelt injection would read as a sample in which nothing was detected.
        if near := get_close_matches(name, unlisted, n=1, cutoff=0.75):
            problem = f"the injection '{name}' is not in the sample sheet, whose '{near[0]}' has no row here"
            faults.append(Fault(file, problem, "Spell them alike, or remove these rows.", row))
        else:
            warnings.append(Fault(file, f"the injection '{name}' is not in the sample sheet, and is left out", row=row))

    names = {name: method.find(name) for name in table["peak"].unique()}
    for name, known in names.items():
        row = _first_row(table, "peak", name)
        if known is None:
            cure = suggest(name, method.analytes) if get_close_matches(name, method.analytes) else ""
            warnings.append(Fault(file, f"the compound '{name}' is not in the method, and is left out", cure, row))
        elif known in method.sums or method.analytes[known].parts:
            names[name] = None
            warnings.append(Fault(file, f"'{name}' is computed from its peaks, so its rows are left out", row=row))

    table = table.assign(injection=table["injection"].map(injections), peak=table["peak"].map(names))
    table = table.dropna(subset=["injection", "peak"]).assign(main=False)
    interferents = [each.interference_mz for each in method.analytes.values() if each.interference_mz]
    for name, rows in table.groupby("peak", sort=False):
        settings = peak_settings(method, name)
        main = _measured_ion(rows, settings)
        table.loc[rows.index, "main"] = main
        if not main.any():
            problem = f"it is not clear on which ion {name} is measured"
            faults.append(Fault(file, problem, f'Set `mz` under [analytes."{name}"].', int(rows["row"].iloc[0])))
        wanted = _near(rows["mz"], [*settings.qualifier_mz, settings.interference_mz])
        marked = rows["qualifier"].astype(bool) & rows["mz"].notna() & ~_near(rows["mz"], interferents)
        table = table.drop(rows.index[~(main | wanted | marked)])

    ion = table["mz"].where(~table["main"])
    for row in table[table.assign(mz=ion).duplicated(["injection", "peak", "mz"])].to_dict("records"):
        faults.append(Fault(file, f"{row['injection']} has {row['peak']} twice", "Keep one row.", row["row"]))
    return table, faults, warnings


def _measured_ion(rows: pd.DataFrame, settings: Analyte) -> pd.Series:
    candidates = ~rows["qualifier"].astype(bool)
    named = candidates & (rows["mz"].isna() | _near(rows["mz"], [settings.mz]))
    if named.any():
        return named
    # The laboratory measured one ion alone, so it is the one, whatever the method's starting value.
    candidates &= ~_near(rows["mz"], [settings.interference_mz])
    return candidates & (rows.loc[candidates, "mz"].nunique() == 1)


def _near(mz: pd.Series, ions: list[float] | list[float | None]) -> pd.Series:
    return mz.map(lambda given: any(is_same_ion(given, ion) for ion in ions)).astype(bool)


def _first_row(table: pd.DataFrame, column: str, name: str) -> int:
    return int(table.loc[table[column] == name, "row"].iloc[0])


def peaks_from_table(batch_id: str, table: pd.DataFrame, samples: pd.DataFrame, plan: Plan) -> dict[str, pd.DataFrame]:
    """`peaks` and `ions`, as integration would give them."""
    key = ["injection", "peak"]
    found = table[table["main"] & (table["area"].fillna(table["height"]) > 0)]
    grid = pd.MultiIndex.from_product([samples["injection"], list(plan.peaks)], names=key).to_frame(index=False)
    peaks = grid.merge(found[[*key, "mz", "rt_min", "area", "height"]], how="left", on=key)

    further = table[~table["main"]]
    ions = found[key].merge(further[["peak", "mz"]].drop_duplicates(), on="peak")
    ions = ions.merge(further[[*key, "mz", "area", "height"]], how="left", on=[*key, "mz"])
    ions = ions[ions["peak"].isin(list(plan.peaks))].assign(area=ions["area"].fillna(0).clip(lower=0))
    return {
        "peaks": PEAKS.frame(peaks, batch=batch_id, integration="table", needs_review=False),
        "ions": IONS.frame(ions, batch=batch_id),
    }
