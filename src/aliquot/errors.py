"""Faults in users' files, kept apart from bugs: these are shown as messages, never as tracebacks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import groupby


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is, what it is, and how to mend it."""

    file: str
    problem: str
    cure: str = ""
    row: int | None = None  # as an editor or a spreadsheet numbers it

    def __str__(self) -> str:
        return self.at(self.file if self.row is None else f"{self.file}, row {self.row}")

    def at(self, place: str) -> str:
        return f"{place}: {self.problem.rstrip('.')}. {self.cure}".strip()


class InputError(Exception):
    """An input cannot be used. `faults` lists everything found wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(in_lines(self.faults))


def in_lines(faults: Iterable[Fault]) -> list[str]:
    """A line for each fault. One that several rows of a file have is said once, with all of those rows."""
    alike: dict[tuple[Fault, bool], dict[int, Fault]] = {}
    for fault in faults:
        alike.setdefault((replace(fault, row=None), fault.row is None), {})[fault.row or 0] = fault
    return [
        shared.at(f"{shared.file}, rows {_ranges(rows)}") if len(rows) > 1 else str(*rows.values())
        for (shared, _), rows in alike.items()
    ]


def _ranges(numbers: Iterable[int]) -> str:
    runs = [[number for _, number in run] for _, run in groupby(enumerate(sorted(numbers)), lambda at: at[1] - at[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)


def suggest(word: str, known: Iterable[str]) -> str:
    """A cure for an unknown word: the nearest known one, or else the choices."""
    spellings = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word.casefold(), spellings, n=1):
        return f"Did you mean '{spellings[nearest[0]]}'?"
    if not spellings:
        return ""
    choices = list(spellings.values())
    return f"Use one of: {', '.join(choices[:20])}{', …' if len(choices) > 20 else '.'}"
