"""Which batch is due next. One that uses another's calibration goes after that lender, and brings it into the run."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from aliquot.errors import InputError
from aliquot.pipeline.options import RunOptions
from aliquot.pipeline.outcomes import Outcome, failure
from aliquot.pipeline.request import RequestedBatch, requested
from aliquot.pipeline.survey import Errand, Survey
from aliquot.store.files import locate, reaching


class Agenda:
    """Everything is keyed by the batch's folder. Who lends to whom is learnt as the batches are surveyed."""

    def __init__(
        self, targets: Iterable[RequestedBatch], options: RunOptions, conclude: Callable[[Outcome], Outcome]
    ) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self.left_out: dict[str, tuple[RequestedBatch, str | None]] = {}  # by the filters; each with its lender
        self._options = options
        self._conclude = conclude
        self._due = [Errand(target) for target in targets]
        self._known = {errand.target.source for errand in self._due}
        self._borrowers: dict[str, list[tuple[Errand, Survey]]] = defaultdict(list)  # by the lender that they await

    @property
    def unsettled(self) -> int:
        return len(self._known) - len(self.outcomes) - len(self.left_out)

    def take_due(self) -> list[Errand]:
        due, self._due = self._due, []
        return due

    def hear(self, errand: Errand, found: Survey) -> None:
        folder, lender = errand.target.source, found.facts.lender if found.facts else None
        if not found.selected:
            self.left_out[folder] = errand.target, lender
            if folder in self._borrowers:
                self._bring_in(folder)
        elif lender and not errand.lender:
            self._borrowers[lender].append((errand, replace(found, facts=None)))
            self._bring_in(lender)
        else:
            assert found.outcome is not None
            # The words that came back from a worker are copies.
            self._settle(replace(found.outcome, batch=errand.target.batch, folder=folder))

    def add_followers(self, is_stored: Callable[[str], bool]) -> bool:
        """A stored batch must not be left on a calibration that has changed, whatever the filters say."""
        for folder, (target, lent_by) in list(self.left_out.items()):
            lender = self.outcomes.get(lent_by or "")
            if lender and (lender.status == "published" or _tried_anew(lender)) and is_stored(target.batch):
                del self.left_out[folder]
                self._due.append(Errand(target, needed=True, follows=True, lender=lender))
        return bool(self._due)

    def give_up_waiting(self) -> None:
        """Batches wait for each other only if their methods were edited into a circle during the run."""
        waiting, self._borrowers = self._borrowers, defaultdict(list)
        for target in (errand.target for borrowers in waiting.values() for errand, _ in borrowers):
            message = "its files changed while it was being processed"
            self._settle(Outcome(target.batch, target.source, "waiting", message=message))

    def _bring_in(self, lender: str) -> None:
        """A calibration is always taken from a stored version of its batch."""
        if lender in self.outcomes:
            self._release(self.outcomes[lender])
        elif lender in self.left_out:
            self._due.append(Errand(self.left_out.pop(lender)[0], needed=True))
        elif lender not in self._known:
            self._known.add(lender)
            try:
                with reaching(lender, "the folder"):
                    self._due.append(Errand(requested(lender, self._options), needed=True))
            except InputError as error:
                self._settle(failure(locate(lender).name, lender, error))

    def _settle(self, outcome: Outcome) -> None:
        self.outcomes[outcome.folder] = self._conclude(outcome)
        self._release(outcome)

    def _release(self, lender: Outcome) -> None:
        for errand, found in self._borrowers.pop(lender.folder, ()):
            if found.outcome and lender.version and lender.version == found.lender_version and not _tried_anew(lender):
                self._settle(found.outcome)
            else:
                self._due.append(replace(errand, lender=replace(lender, differences=None)))


def _tried_anew(lender: Outcome) -> bool:
    return lender.status == "tried" and bool(lender.stages_run)
