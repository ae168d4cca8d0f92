"""A whole run: a glance at every batch, the work on those that need it, and then the run's end.

Nothing that goes wrong with one batch, or with a report, stops the rest. The report says what did.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial

from aliquot.errors import Fault, InputError
from aliquot.pipeline import finishing, news, webhook
from aliquot.pipeline.agenda import Agenda
from aliquot.pipeline.coverage import RunCoverage
from aliquot.pipeline.engine import Engine
from aliquot.pipeline.memo import current_page, forget_page, read_memo
from aliquot.pipeline.outcomes import Outcome, RunReport, explained, failure
from aliquot.pipeline.request import Request, RequestedBatch
from aliquot.pipeline.survey import Errand, Survey, glance, passed_over
from aliquot.pipeline.watching import Watcher
from aliquot.programme.loading import BATCHES
from aliquot.store import layout
from aliquot.store.claims import claim_for_earlier_releases
from aliquot.store.files import reaching
from aliquot.store.records import Summary

# The driver looks whether so many new batches have arrived, to spare starting workers. More are left to the workers.
_MOST_NEW_AT_A_GLANCE = 50
_GLANCES_AT_ONCE = 256
_SUMMARY_FIELDS, _SUMMARY_TEXTS = set(Summary.model_fields), ("errors", "warnings", "not_measured")


class Runner:
    def __init__(self, request: Request, watcher: Watcher) -> None:
        """Glances at every batch, which reads none. `unsettled` then says whether any work is left."""
        self.request, self.run, self.watcher = request, request.run, watcher
        store = self.run.store
        self.report = RunReport(store.url, problems=list(request.problems))
        watcher.phase("Looking for changes")
        with reaching(store.url, "The store"):
            self._versions = store.versions()
            self._withdrawn = {each.batch: each for each in store.withdrawals()}
            self._failed_before = {each.batch: each for each in store.failure_records()}
            self._refused = self._refused_namesakes()
            if not self.run.is_trial:
                self._begin()
        self._coverage = RunCoverage(request)
        self._agenda = Agenda(request.targets, self.run.options, self._concluded)
        self._is_counting = False
        self._shared = cache(lambda words: words)  # one copy for thousands of batches
        self._work: list[Errand] = []
        self._pages_due: dict[str, int] = {}
        self._glance()

    @property
    def unsettled(self) -> int:
        """How many batches may need a worker."""
        return self._agenda.unsettled

    @property
    def is_idle(self) -> bool:
        """Whether no batch and no page is to be made."""
        return not (self.unsettled or self._pages_due)

    def take_batches(self, engine: Engine) -> None:
        self.watcher.phase("Batches", len(self._agenda.outcomes) + self.unsettled)
        self._is_counting = True
        for outcome in self._agenda.outcomes.values():
            self.watcher.done(outcome.batch)
        try:
            while self._work or self._agenda.add_followers(self._versions.__contains__):
                work, self._work = self._work, []
                if work:
                    engine.take(self.run, work, self._hear)
                self._glance()
            self._agenda.give_up_waiting()
        finally:
            if self.run.is_trial:
                with self._attempt("The trial's files were not removed"):
                    self.run.store.files.remove_tree(self.run.area)
        self._write_pages(engine)
        self.report.outcomes = sorted(self._agenda.outcomes.values(), key=lambda outcome: outcome.batch)
        self.report.filtered_out = len(self._agenda.left_out)
        self.report.warnings += self._coverage.warnings(set(self._withdrawn))

    def update_store(self, engine: Engine) -> None:
        """The tables under current/, and the dashboard."""
        if self.run.is_trial:
            return
        self.watcher.phase("Tables and dashboard")
        calls = [(self.run, table) for table in finishing.CURRENT_TABLES]
        for answer in engine.each("tables", finishing.combine_table, calls):
            with self._attempt("The tables under current/ are not complete"):
                if answer:
                    raise answer
        if self.run.reports is not None:
            with self._attempt("The dashboard was not written"):
                self.report.dashboard = engine.call("dashboard", finishing.write_dashboard, self.run)

    def tell_webhook(self, engine: Engine) -> None:
        programme = next((each for each in self.request.programmes if each.file.webhook), None)
        if programme is None or self.run.is_trial:
            return
        with self.telling("The webhook", layout.NOTIFIED, engine) as latest:
            if latest:
                address = str(programme.file.webhook)
                engine.call_here("webhook", webhook.post, address, webhook.message(programme.name, self.report, latest))

    @contextmanager
    def telling(self, listener: str, ledger: str, engine: Engine) -> Iterator[news.News]:
        """What a listener has not heard yet. It counts as told only if the block ends well."""
        store, standings = self.run.store, news.standings(self.report)
        try:
            latest = engine.call("news", news.gather, store, ledger, standings, self.report.problems)
        except Exception as error:
            latest = news.News()
            self.report.warnings.append(f"{listener} was not told, and the next run tries again: {explained(error)}")
        try:
            yield latest
            news.note_told(store, ledger, latest)
        except Exception as error:
            why = error if isinstance(error, ConnectionError) else explained(error)
            self.report.warnings.append(f"{listener} was not told, and the next run tries again: {why}")

    def _begin(self) -> None:
        store, programmes = self.run.store, self.request.programmes
        if len(programmes) > 1:
            shown = f"A store has one programme's name, sites and rules of approval: those of {programmes[0].name}."
            self.report.warnings.append(shown)
        with reaching(store.url, "The store", "written"):
            claim_for_earlier_releases(store, list(self._versions))
            if programmes:
                store.record_programme(programmes[0].record())
            present = {target.source for target in self.request.targets}
            homes = tuple(str(programme.folder / BATCHES) for programme in self.request.whole_programmes)
            for failed in list(self._failed_before.values()):
                if failed.source.startswith(homes) and failed.source not in present:  # renamed or removed
                    forget_page(store, failed.batch)
                    store.clear_failure(self._failed_before.pop(failed.batch).batch)

    def _refused_namesakes(self) -> dict[str, Outcome]:
        """By folder. Of folders that share a name, only the one that the store has the batch from goes on."""
        by_name: dict[str, list[RequestedBatch]] = defaultdict(list)
        for target in self.request.targets:
            by_name[target.batch].append(target)
        refused: dict[str, Outcome] = {}
        for batch, targets in by_name.items():
            if len(targets) > 1:
                folders = sorted(target.source for target in targets)
                own = next((source for source in self._sources(batch) if source in folders), None)
                problem = "these folders have the same name, and a batch is known by its folder's name"
                cure = f"The store has the one in {own}: rename the others." if own else "Rename all but one."
                error = InputError(Fault(" and ".join(folders), problem, cure))
                refused |= {folder: failure(batch, folder, error) for folder in folders if folder != own}
        return refused

    def _sources(self, batch: str) -> Iterator[str]:
        with suppress(InputError):
            if latest := self.run.store.latest(batch):
                yield latest.source
        if memo := read_memo(self.run.store, batch):
            yield memo.folder

    def _glance(self) -> None:
        while errands := self._agenda.take_due():
            few_are_new = sum(each.target.batch not in self._versions for each in errands) <= _MOST_NEW_AT_A_GLANCE
            for start in range(0, len(errands), _GLANCES_AT_ONCE):
                share = errands[start : start + _GLANCES_AT_ONCE]
                answers = self.run.store.each(partial(self._glanced, also_new=few_are_new), share)
                for errand, found in zip(share, answers, strict=True):
                    if found:
                        self._hear(errand, found)
                    else:
                        self._work.append(errand)

    def _glanced(self, errand: Errand, also_new: bool) -> Survey | None:
        target = errand.target
        if refusal := self._refused.get(target.source):
            return Survey(outcome=refusal)
        if target.batch in self._withdrawn:
            return passed_over(target, self._withdrawn[target.batch])
        version = self._versions.get(target.batch, 0)
        if errand.lender or not (version or (also_new and target.arrival)):
            return None
        try:
            return glance(self.run, errand, version)
        except Exception:  # the survey meets it too, and then retries or reports it
            return None

    def _hear(self, errand: Errand, found: Survey) -> None:
        if found.facts:
            self._coverage.note(errand.target.source, found.facts)
        if self._is_counting and not found.selected:
            self.watcher.done(errand.target.batch)
        self._agenda.hear(errand, found)

    def _concluded(self, outcome: Outcome) -> Outcome:
        if self._is_counting:
            self.watcher.done(outcome.batch)
        outcome = self._compact(outcome)
        if self.run.is_trial:
            return outcome
        if outcome.version and outcome.message:
            self.report.problems.append(f"{outcome.batch} is stored, but its report was not written: {outcome.message}")
            return replace(outcome, message="")
        with self._attempt("A batch's failure was not recorded"):
            return self._with_failure_noted(outcome)
        return outcome

    def _compact(self, outcome: Outcome) -> Outcome:
        """The report keeps every outcome, and most of their words are the same."""
        summary = outcome.summary
        texts = {name: self._shared(tuple(map(sys.intern, getattr(summary, name)))) for name in _SUMMARY_TEXTS}
        summary = Summary.model_construct(_SUMMARY_FIELDS, **dict(summary) | texts)
        return replace(outcome, summary=summary, stages_run=self._shared(outcome.stages_run))

    def _with_failure_noted(self, outcome: Outcome) -> Outcome:
        """Records or clears the batch's failure. Its page shows that too, and so becomes due."""
        store, batch = self.run.store, outcome.batch
        before, version = self._failed_before.get(batch), outcome.version
        if outcome.status == "failed":
            if before is None or before.message != outcome.message:
                forget_page(store, batch)
                store.record_failure(batch, outcome.message, outcome.folder, outcome.traceback)
            version = self._versions.get(batch, 0)
            if current_page(self.run, batch, version):
                return outcome
        elif version and before and not any(each.batch == batch for each in self._refused.values()):
            forget_page(store, batch)
            store.clear_failure(batch)
            outcome = replace(outcome, page=None)
        if version and outcome.page is None and self.run.reports is not None:
            self._pages_due[outcome.folder] = version
        return outcome

    def _write_pages(self, engine: Engine) -> None:
        """Of the batches that no step has taken up, or whose failure has come or gone."""
        outcomes = [self._agenda.outcomes[folder] for folder in self._pages_due]
        calls = [(self.run, each.batch, self._pages_due[each.folder]) for each in outcomes]
        for outcome, page in zip(outcomes, engine.each("pages", finishing.write_page, calls), strict=True):
            with self._attempt(f"{outcome.batch} is stored, but its report was not written"):
                if isinstance(page, Exception):
                    raise page
                self._agenda.outcomes[outcome.folder] = replace(outcome, page=page)

    @contextmanager
    def _attempt(self, consequence: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if (problem := f"{consequence}: {explained(error)}") not in self.report.problems:
                self.report.problems.append(problem)
