"""Compounds by any of their names."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files


@dataclass(frozen=True)
class Compound:
    name: str
    cas: str
    synonyms: tuple[str, ...]
    wqx_characteristic: str
    wqx_fraction_required: bool


def folded(name: str) -> str:
    """A name without the differences of case, spaces and dashes that people do not mean."""
    return re.sub(r"[\s_\-‐–—−]+", "-", unicodedata.normalize("NFKC", name).strip().casefold())


@cache
def _compounds() -> dict[str, Compound]:
    text = files("aliquot.data").joinpath("compounds.csv").read_text(encoding="utf-8")
    compounds = [
        Compound(
            row["name"],
            row["cas"],
            tuple(filter(None, row["synonyms"].split("|"))),
            row["wqx_characteristic"],
            row["wqx_fraction_required"] == "true",
        )
        for row in csv.DictReader(text.splitlines())
    ]
    return {folded(name): each for each in compounds for name in (each.name, each.cas, *each.synonyms) if name}


def lookup(name: str) -> Compound | None:
    """The built-in compound with this name, synonym or CAS number, or with two of them, as in `A (B)`."""
    if compound := _compounds().get(folded(name)):
        return compound
    first, _, second = name.strip().removesuffix(")").partition(" (")
    compound = _compounds().get(folded(first))
    return compound if compound == _compounds().get(folded(second)) else None


class NameIndex:
    """Finds a method's own spelling of a name. A name that could mean two of its entries finds neither."""

    def __init__(self, other_names: Mapping[str, Iterable[str]]) -> None:
        self._exact = set(other_names)
        self._own: dict[str, set[str]] = {}
        self._other: dict[str, set[str]] = {}
        for name, others in other_names.items():
            self._own.setdefault(folded(name), set()).add(name)
            for other in filter(None, (name, *others)):
                self._other.setdefault(identity(other), set()).add(name)

    def find(self, name: str) -> str | None:
        if name in self._exact:
            return name
        matches = self._own.get(folded(name)) or self._other.get(identity(name), set())
        return next(iter(matches)) if len(matches) == 1 else None


def identity(name: str) -> str:
    """The same text for every name of one compound."""
    compound = lookup(name)
    return folded(compound.name if compound else name)
