"""The first look at a batch: has it arrived, is it wanted, and has anything changed?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from aliquot.batch import Batch, load_batch
from aliquot.batch.decisions import remembered
from aliquot.pipeline.job import Inputs, Job, Parcel
from aliquot.pipeline.listing import Listing, digest
from aliquot.pipeline.memo import Facts, Memo, applicable_limits, current_page, read_memo
from aliquot.pipeline.options import Reprocessing
from aliquot.pipeline.outcomes import Fate, Outcome
from aliquot.pipeline.overlay import overruled_values
from aliquot.pipeline.request import RequestedBatch, Run
from aliquot.schema.review import DECISIONS
from aliquot.store import Manifest, Withdrawal
from aliquot.store.code import numbers_hash


@dataclass(frozen=True, slots=True)
class Errand:
    """A batch to be taken up. Its lender is the batch whose calibration it uses."""

    target: RequestedBatch
    needed: bool = False  # whatever the filters say
    follows: bool = False  # it is taken up only because its lender changed, and so keeps its own method
    lender: Outcome | None = None  # None until it is known to have one, and that one is done


@dataclass(frozen=True, eq=False)
class Survey:
    """With neither an `outcome` nor a `job`, the batch is left out by the filters or waits for its lender."""

    facts: Facts | None = None
    selected: bool = True
    outcome: Outcome | None = None
    lender_version: int | None = None  # an unchanged batch stays so only while its lender is at this version
    job: Job | None = None


def glance(run: Run, errand: Errand, version: int) -> Survey | None:
    """What can be told from the sizes and times of a batch's files. None if they must be read."""
    listing = Listing(errand.target.folder, run.store.root)
    if waiting := _still_arriving(errand.target, listing):
        return waiting
    memo = _memo(run, errand.target, version)
    if memo is None:
        return None
    return _chosen(run, errand, memo.method_file, partial(_recalled, run, errand.target, listing, memo))


def survey(run: Run, errand: Errand, use_memo: bool = True) -> Survey:
    target, lender = errand.target, errand.lender
    if withdrawal := run.store.withdrawal(target.batch):
        return passed_over(target, withdrawal)
    listing = Listing(target.folder, run.store.root)
    if waiting := _still_arriving(target, listing):
        return waiting
    if lender and lender.status in ("failed", "waiting", "withdrawn"):
        state = "failed" if lender.status == "failed" else f"is {lender.status}"
        message = f"it uses the calibration of {lender.batch}, which {state}"
        return Survey(outcome=_outcome(target, "waiting" if lender.status == "waiting" else "failed", message=message))
    latest = run.store.latest(target.batch)
    memo = _memo(run, target, latest.version) if latest and use_memo and not lender else None

    def look(method_file: str | None) -> Survey:
        recalled = _recalled(run, target, listing, memo, method_file) if memo else None
        return recalled or _loaded(run, errand, listing, latest, method_file)

    found = _chosen(run, errand, latest.method_file if latest else None, look)
    assert found is not None
    if found.facts and found.facts.lender != (lender and lender.folder):
        if lender:
            return Survey(outcome=_outcome(target, "waiting", message="its files changed while it was being processed"))
        return replace(found, job=None)
    return found


def passed_over(target: RequestedBatch, withdrawal: Withdrawal) -> Survey:
    message = f"{withdrawal.by} withdrew it ({withdrawal.reason})"
    return Survey(outcome=_outcome(target, "withdrawn", message=message))


def _outcome(target: RequestedBatch, status: Fate, message: str) -> Outcome:
    return Outcome(target.batch, target.source, status, message=message)


def _still_arriving(target: RequestedBatch, listing: Listing) -> Survey | None:
    reason = listing.still_arriving(target.arrival) if target.arrival else ""
    return Survey(outcome=_outcome(target, "waiting", message=reason)) if reason else None


def _memo(run: Run, target: RequestedBatch, version: int) -> Memo | None:
    memo = read_memo(run.store, target.batch) if version and not run.options.redo else None
    return memo if memo and memo.version == version else None


def _chosen(run: Run, errand: Errand, kept: str | None, look: Callable[[str | None], Survey | None]) -> Survey | None:
    """`look` takes the method file to lay over the batch's own. One that reprocessing `kept` there stays."""
    reprocessing = None if errand.follows else run.reprocessing
    if run.options.filters and not errand.needed:
        found = look(None if reprocessing else kept)
        if found and found.facts and not found.facts.passes(run.options):
            return Survey(found.facts, selected=False)
        if not (found and reprocessing and reprocessing.method_file):
            return found
    return look(reprocessing.method_file if reprocessing else kept)


def _recalled(run: Run, target: RequestedBatch, listing: Listing, memo: Memo, method_file: str | None) -> Survey | None:
    if memo.fingerprint != _fingerprint(target, method_file, listing, memo.watched):
        return None
    page = current_page(run, target.batch, memo.version)
    unchanged = Outcome(target.batch, target.source, "unchanged", memo.version, summary=memo.summary, page=page)
    return Survey(memo.facts, outcome=unchanged, lender_version=memo.lender_version)


def _loaded(run: Run, errand: Errand, listing: Listing, latest: Manifest | None, method_file: str | None) -> Survey:
    target = errand.target
    batch = load_batch(target.folder, replace(target.settings, method_file=method_file))
    if latest and any(row["action"] == "accept" and not row["value"] for row in batch.decisions):
        stored = DECISIONS.rows(run.store.frame("decisions", latest.tables.get("decisions")))
        batch = replace(batch, decisions=remembered(batch.decisions, stored))
    raw_files = [file for file in batch.samples["file"] if file]
    watched = sorted({*batch.input_hashes, *raw_files})
    trusted = listing.is_trustworthy(watched if batch.has_traces else batch.input_hashes)
    inputs = Inputs(
        _with_own_limits(batch),
        Facts.of(batch),
        watched,
        listing.marks(watched),
        {file: listing.mark(file) for file in raw_files if listing.is_trustworthy([file])},
        _fingerprint(target, method_file, listing, watched) if trusted else "",
        overruled_values(target.folder, method_file) if method_file else {},
        latest,
    )
    own_run = replace(run, reprocessing=_without_method(run)) if errand.follows else run
    return Survey(inputs.facts, job=Job(own_run, target.batch, Parcel(inputs), errand.lender))


def _without_method(run: Run) -> Reprocessing | None:
    return run.reprocessing and run.reprocessing.model_copy(update={"method_file": None})


def _with_own_limits(batch: Batch) -> Batch:
    """So that a change in the limit value of another site or analyte makes no new version of this batch."""
    sites = {None, *batch.samples["site"]}
    limits = tuple(limit for limit in applicable_limits(batch) if limit.site in sites)
    return replace(batch, settings=replace(batch.settings, limit_values=limits))


def _fingerprint(target: RequestedBatch, method_file: str | None, listing: Listing, watched: list[str]) -> str:
    return digest(numbers_hash(), target.source, repr(target.settings), method_file, listing.fingerprint(watched))
