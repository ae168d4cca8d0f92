"""Faults in users' files, kept apart from bugs: these are shown as messages, never as tracebacks."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is, what it is, and how to mend it."""

    file: str
    problem: str
    cure: str = ""
    row: int | None = None  # as an editor or a spreadsheet numbers it

    def __str__(self) -> str:
        place = self.file if self.row is None else f"{self.file}, row {self.row}"
        return f"{place}: {self.problem.rstrip('.')}. {self.cure}".strip()


class InputError(Exception):
    """An input cannot be used. `faults` lists everything found wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def suggest(word: str, known: Iterable[str]) -> str:
    """A cure for an unknown word: the nearest known one, or else the choices."""
    spellings = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word.casefold(), spellings, n=1):
        return f"Did you mean '{spellings[nearest[0]]}'?"
    if not spellings:
        return ""
    choices = list(spellings.values())
    return f"Use one of: {', '.join(choices[:20])}{', …' if len(choices) > 20 else '.'}"
