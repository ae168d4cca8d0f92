"""From the paths that a user gives to the batches that a run must look at."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from upath import UPath

from aliquot.basics.arguments import several
from aliquot.basics.paths import Location, child, exists, is_file, is_folder
from aliquot.batch import BatchSettings
from aliquot.errors import Fault, InputError
from aliquot.pipeline.options import Reprocessing, RunOptions, WrongCall
from aliquot.programme import Programme, is_programme, load_programme
from aliquot.programme.folders import batches_at, batches_under
from aliquot.programme.loading import BATCHES, PROGRAMME_FILE, programme_folder_of
from aliquot.store import Store, layout
from aliquot.store.files import locate, reaching

_QUIET_BY_HAND_S = 2.0  # shows a copy that is under way, and keeps nobody waiting
_QUIET_SCHEDULED_S = 300.0  # outlasts the pauses of a slow upload


@dataclass(frozen=True)
class Arrival:
    """When a batch counts as completely copied in."""

    quiet_s: float
    ready_file: str | None


@dataclass(frozen=True, slots=True)
class RequestedBatch:
    """It shares its parent with its siblings, since a path for each would be half of what a run keeps of a batch."""

    parent: UPath
    batch: str
    source: str  # the folder, as text
    settings: BatchSettings
    arrival: Arrival | None  # None where the user's word that it is there is all that there is to go by

    @property
    def folder(self) -> UPath:
        return child(self.parent, self.batch)


def _requested(
    folder: UPath, settings: BatchSettings, arrival: Arrival | None, parents: dict[UPath, UPath]
) -> RequestedBatch:
    return RequestedBatch(parents.setdefault(folder.parent, folder.parent), folder.name, str(folder), settings, arrival)


@dataclass(frozen=True)
class Run:
    """What every step of a run knows."""

    store: Store
    options: RunOptions
    reprocessing: Reprocessing | None = None
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])

    @property
    def is_trial(self) -> bool:
        return self.reprocessing is not None and self.reprocessing.trial

    @property
    def area(self) -> str:
        """Where new table files go."""
        return f"{layout.TRIALS}/{self.id}" if self.is_trial else layout.TABLE_FILES

    @property
    def reports(self) -> UPath | None:
        return self.store.root / layout.REPORTS if self.options.reports and not self.is_trial else None


@dataclass
class Request:
    folders: list[UPath]  # as they were named
    store: UPath
    targets: list[RequestedBatch]
    programmes: list[Programme]  # those that were named, or that a named batch lies in
    whole_programmes: list[Programme]  # those that were named
    problems: list[str]
    options: RunOptions
    reprocessing: Reprocessing | None

    @cached_property
    def run(self) -> Run:
        """Opens the store. Reprocessing needs one that exists, and a plain run makes it."""
        return Run(
            Store(self.store) if self.reprocessing else Store.create(self.store), self.options, self.reprocessing
        )

    @property
    def name(self) -> str:
        """The programme's, or else the first folder's."""
        return self.programmes[0].name if self.programmes else self.folders[0].name


def resolve(
    paths: Location | Sequence[Location],
    store: Location | None,
    options: RunOptions,
    reprocessing: Reprocessing | None = None,
) -> Request:
    """A faulty programme is noted as a problem, so that the other paths still run."""
    targets: dict[str, RequestedBatch] = {}
    parents: dict[UPath, UPath] = {}
    programmes: dict[UPath, Programme] = {}
    whole, homeless = [], []
    faults: list[Fault] = []
    cause: BaseException | None = None
    folders = list(dict.fromkeys(map(_folder, several(paths))))
    if not folders:
        raise WrongCall(Fault("folders", "no folder is named", "Give the folder of a batch or of a programme."))
    for path in folders:
        try:
            with reaching(path, "the folder"):
                home = path if is_programme(path) else programme_folder_of(path)
                if home is None:
                    homeless.append(path)
                    targets[str(path)] = _requested(
                        path, BatchSettings(), _arrival(None, options, is_named=True), parents
                    )
                    continue
                programme = programmes.get(home) or _loaded(home)
                found = batches_under(home / BATCHES) if home == path else batches_at(path)
        except InputError as error:
            faults += error.faults
            cause = error.__cause__ or cause
            continue
        programmes[home] = programme
        faults += found.faults
        whole += [programme] if home == path else []
        is_named = found.folders == [path]
        settings, arrival = programme.settings, _arrival(programme, options, is_named)
        for each in found.folders:
            if is_named or str(each) not in targets:
                targets[str(each)] = _requested(each, settings, arrival, parents)
    faults = list(dict.fromkeys(faults))
    if faults and not (programmes or homeless):
        raise InputError(*faults) from cause
    root = locate(store) if store is not None else _own_store(list(programmes.values()), homeless)
    ordered = sorted(targets.values(), key=lambda target: target.batch)
    problems = list(map(str, faults))
    return Request(folders, root, ordered, list(programmes.values()), whole, problems, options, _located(reprocessing))


def requested(folder: Location, options: RunOptions) -> RequestedBatch:
    """A batch that joins a run because another uses its calibration."""
    path = locate(folder)
    home = programme_folder_of(path)
    programme = None if home is None else load_programme(home)
    settings = programme.settings if programme else BatchSettings()
    return _requested(path, settings, _arrival(programme, options, is_named=True), {})


def _loaded(home: UPath) -> Programme:
    """A faulty suite is said once, here, and not by every batch."""
    programme = load_programme(home)
    if programme.suites:
        from aliquot.expectations.own_suites import check_suites

        check_suites(programme.suites)
    return programme


def _located(reprocessing: Reprocessing | None) -> Reprocessing | None:
    if not (reprocessing and reprocessing.method_file):
        return reprocessing
    method_file = locate(reprocessing.method_file)
    with reaching(method_file, "the file"):
        if not is_file(method_file):
            raise WrongCall(Fault(reprocessing.method_file, "there is no such file", "Give a method file."))
    return reprocessing.model_copy(update={"method_file": str(method_file)})


def _folder(path: Location) -> UPath:
    folder = locate(path)
    with reaching(folder, "the folder"):
        if not is_folder(folder):
            if folder.name in (PROGRAMME_FILE, "method.toml") and is_file(folder):
                return folder.parent
            problem = "this is not a folder" if exists(folder) else "there is no such folder"
            raise WrongCall(Fault(str(path), problem, "Give the folder of a batch or of a programme."))
        return folder.parent if folder.name == BATCHES and is_programme(folder.parent) else folder


def _arrival(programme: Programme | None, options: RunOptions, is_named: bool) -> Arrival | None:
    quiet_s, ready_file = (programme.file.quiet_seconds, programme.file.ready_file) if programme else (None, None)
    if is_named and not options.scheduled:
        return Arrival(0, ready_file) if ready_file else None
    default_s = _QUIET_SCHEDULED_S if options.scheduled else _QUIET_BY_HAND_S
    return Arrival(default_s if quiet_s is None else quiet_s, ready_file)


def _own_store(programmes: list[Programme], homeless: list[UPath]) -> UPath:
    if homeless:
        raise WrongCall(Fault(str(homeless[0]), "no programme names a store for this batch", "Add `--store URL`."))
    stores = {programme.store for programme in programmes}
    if len(stores) != 1:
        names = ", ".join(programme.name for programme in programmes)
        raise WrongCall(Fault(names, "these have different stores", "Run them one at a time, or add `--store URL`."))
    return stores.pop()
