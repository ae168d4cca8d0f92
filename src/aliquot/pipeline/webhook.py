"""Tells a programme's webhook of failures and exceeded limits, once each."""

import json
import os
from typing import Any

import httpx

from aliquot.errors import Fault, InputError
from aliquot.pipeline.listing import digest
from aliquot.pipeline.outcomes import RunReport, counted
from aliquot.store import Store, layout

_COLUMNS = ["batch", "sample_id", "site", "analyte", "value", "reported", "unit", "qualifiers", "limit_value"]
_MOST_LISTED = 200
_TIMEOUT_S = 10


def notify(store: Store, programme: str, webhook: str, report: RunReport) -> None:
    """What was told is noted only after the delivery, so a message that is lost goes out with the next run."""
    told: dict[str, str] = json.loads(store.files.read_if_present(layout.NOTIFIED) or b"{}")
    state = dict(told)
    failures: list[dict[str, Any]] = []
    exceedances: list[dict[str, Any]] = []

    def note(subject: str, items: list[dict[str, Any]], news: list[dict[str, Any]], mark: str) -> None:
        state.pop(subject, None)
        if items:
            state[subject] = mark
            news += items if told.get(subject) != mark else []

    note("problems", [{"batch": None, "message": each} for each in report.problems], failures, digest(report.problems))
    for outcome in report.outcomes:
        if outcome.status == "waiting":
            continue
        messages = [outcome.message] if outcome.status == "failed" else list(outcome.summary.errors)
        items = [{"batch": outcome.batch, "message": message} for message in messages]
        note(f"failed {outcome.batch}", items, failures, digest(messages))
        subject = f"exceeded {outcome.batch}"
        version, _, seen = told.get(subject, "").partition(" ")
        if outcome.version and version != str(outcome.version):
            rows = _exceedances(store, outcome.batch, outcome.version) if outcome.summary.exceedances else []
            mark = digest([[row[name] for name in ("sample_id", "analyte", "reported", "limit_value")] for row in rows])
            note(subject, rows, exceedances if mark != seen else [], f"{outcome.version} {mark}")
    if failures or exceedances:
        _post(webhook, _message(programme, report, failures, exceedances))
    if state != told:
        store.files.write(layout.NOTIFIED, json.dumps(state, indent=1).encode("utf-8"))


def _exceedances(store: Store, batch: str, version: int) -> list[dict[str, Any]]:
    results = store.read("results", batch, version, [*_COLUMNS, "exceeds_limit"])
    over = results.loc[results["exceeds_limit"].fillna(False), _COLUMNS]
    return over.astype(object).where(over.notna(), None).to_dict("records")


def _message(programme: str, report: RunReport, failures: list[Any], exceedances: list[Any]) -> dict[str, Any]:
    news = f"{counted(len(failures), 'new failure')}, {counted(len(exceedances), 'new result')} over a limit value"
    return {
        "text": f"{programme}: {news}. {report.headline}.",
        "programme": programme,
        "store": report.store,
        "dashboard": report.dashboard,
        "failure_count": len(failures),
        "failures": failures[:_MOST_LISTED],
        "exceedance_count": len(exceedances),
        "exceedances": exceedances[:_MOST_LISTED],
    }


def _post(webhook: str, message: dict[str, Any]) -> None:
    """The address is often a secret, so no message repeats it."""
    url = os.environ.get(webhook[1:]) if webhook.startswith("$") else webhook
    if not url:
        raise InputError(Fault("programme.toml", f"`webhook` names {webhook}, which is not set", "Set the variable."))
    try:
        response = httpx.post(url, json=message, timeout=_TIMEOUT_S)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise ConnectionError(f"no answer: {type(error).__name__}") from None
    if response.is_server_error or response.status_code == httpx.codes.TOO_MANY_REQUESTS:
        raise ConnectionError(f"HTTP {response.status_code}")
    if not response.is_success:
        raise InputError(
            Fault("programme.toml", f"the webhook answered HTTP {response.status_code}", "Check `webhook`.")
        )
