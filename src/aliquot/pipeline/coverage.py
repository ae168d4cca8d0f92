"""Warns of filters, limit values and sites that meet nothing: a misspelt name would otherwise pass in silence."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from aliquot.errors import suggest
from aliquot.method import Method
from aliquot.pipeline.memo import Facts
from aliquot.pipeline.outcomes import counted
from aliquot.pipeline.request import Request
from aliquot.programme import Programme
from aliquot.programme.filters import is_method
from aliquot.programme.loading import BATCHES


@dataclass
class _Seen:
    """Of the batches of one programme."""

    folders: set[str] = field(default_factory=set)
    sites: set[str] = field(default_factory=set)
    limited: set[str] = field(default_factory=set)  # the analytes whose limit values apply to one of them


class RunCoverage:
    """Keeps sets of names and not the batches' facts, so it stays small however many batches there are."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._homes = [f"{programme.folder / BATCHES}" for programme in request.programmes]
        self._seen: dict[str, _Seen] = defaultdict(_Seen)
        self._methods: dict[tuple[object, ...], Method] = {}
        self._undated: set[str] = set()

    def note(self, folder: str, facts: Facts) -> None:
        seen = self._seen[self._home(folder)]
        seen.folders.add(folder)
        seen.sites.update(site for site, _ in facts.samples if site)
        seen.limited.update(facts.limited_analytes)
        self._methods.setdefault((facts.method.name, facts.method.standard, facts.method.matrix), facts.method)
        if not any(day for _, day in facts.samples):
            self._undated.add(folder)

    def warnings(self, withdrawn: set[str]) -> Iterator[str]:
        yield from self._of_filters()
        for programme, home in zip(self._request.programmes, self._homes, strict=True):
            seen, is_whole = self._seen[home], programme in self._request.whole_programmes
            folders = {each.source for each in self._request.targets if each.batch not in withdrawn}
            own = {folder for folder in folders if self._home(folder) == home}
            if is_whole:
                yield from _of_programme(programme, seen, own)
            yield from _of_site_limits(
                programme, seen.sites, all_are_known=is_whole and bool(own) and own <= seen.folders
            )

    def _home(self, folder: str) -> str:
        return next((home for home in self._homes if folder.startswith((f"{home}/", f"{home}\\"))), "")

    def _of_filters(self) -> Iterator[str]:
        options = self._request.options
        sites = {site for seen in self._seen.values() for site in seen.sites}
        for site in options.sites:
            if site not in sites:
                yield f"No batch has a sample from the site '{site}'. {suggest(site, sorted(sites))}"
        for wanted in options.methods:
            if not any(is_method(method, wanted) for method in self._methods.values()):
                names = sorted({method.name for method in self._methods.values()})
                yield f"No batch has the method '{wanted}'. {suggest(wanted, names)}"
        if self._undated and (options.first_day or options.last_day):
            yield f"The dates cannot select {counted(len(self._undated), 'batch', 'batches')} whose sheet has no date."


def _of_programme(programme: Programme, seen: _Seen, folders: set[str]) -> Iterator[str]:
    yield from programme.warnings
    if not folders:
        yield f"The programme has no batches: put each in a folder of its own under {programme.folder / BATCHES}."
    idle = sorted({limit.analyte for limit in programme.file.limit_values} - seen.limited)
    if idle and folders and folders <= seen.folders:
        yield f"programme.toml has limit values that apply to no batch. Check the name and unit of: {', '.join(idle)}."
    if len(programme.sites) and (strangers := seen.sites - set(programme.sites["site"])):
        yield f"These sites have samples, but are not in the programme's sites: {', '.join(sorted(strangers))}."


def _of_site_limits(programme: Programme, sampled: set[str], all_are_known: bool) -> Iterator[str]:
    limited = dict.fromkeys(limit.site for limit in programme.file.limit_values if limit.site)
    spellings = defaultdict(list)
    for site in sorted(sampled - limited.keys()):
        spellings[_loosely(site)].append(site)
    unmet = []
    for site in limited:
        for other in spellings.get(_loosely(site), ()):
            yield (
                f"programme.toml has a limit value for the site '{site}', which does not apply to the samples from "
                f"'{other}'. If that is the same site, mend the sample sheet: a spreadsheet may have changed it."
            )
        if site not in sampled and _loosely(site) not in spellings:
            unmet.append(f"'{site}'")
    if unmet and all_are_known:
        yield f"programme.toml has limit values for sites that no sample is from: {', '.join(unmet)}."


def _loosely(site: str) -> str:
    """The same for `007`, `7` and `7.0`, and for `R-1` and `r 01`."""
    return re.sub(r"(?<!\d)0+(?=\d)|\.0+$|(?<!\d)[\W_]+|[\W_]+(?!\d)", "", site.casefold())
