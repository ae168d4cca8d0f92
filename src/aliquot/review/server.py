"""The review's routes, and the local server that they run on."""

import gc
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from typing import Any

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from aliquot.errors import Fault, InputError
from aliquot.pipeline.outcomes import explained
from aliquot.reports.pdf import render_data_package, render_test_report
from aliquot.review import pages, signing, spectra
from aliquot.review.desk import Desk
from aliquot.review.edits import Edit, Signature
from aliquot.review.guards import Guard
from aliquot.review.session import Session, StaleView
from aliquot.store.files import is_io_fault

_LOOPBACK = "127.0.0.1"
_OBJECTS_BETWEEN_COLLECTIONS = 500_000  # at the usual 700, collecting takes a third of a decision's time
_STALE = "The batch was changed in another tab or by another program, so this was not done."


@dataclass(frozen=True)
class _Call:
    desk: Desk
    key: str
    query: QueryParams
    body: bytes

    @property
    def session(self) -> Session:
        return self.desk.open(self.key)


class _Routes:
    """Each answers with a response, or with what goes into one as JSON."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._pages = desk, pages.Pages(desk)

    def queue_page(self, call: _Call) -> Response:
        return HTMLResponse(self._pages.queue())

    def queue(self, call: _Call) -> Any:
        entries = [self._desk.entry(key, process=False) for key in self._desk.sessions]
        return {"entries": entries, "problems": self._desk.problems}

    def entry(self, call: _Call) -> Any:
        return self._desk.entry(call.key, process=True)

    def batch_page(self, call: _Call) -> Response:
        try:
            return HTMLResponse(self._pages.batch(call.session))
        except InputError as error:
            advice = "Mend that, and load this page again. <a href='../../'>Back to the queue</a>"
            return HTMLResponse(f"<h1>This batch cannot be opened</h1><pre>{escape(str(error))}</pre><p>{advice}", 422)

    def marks(self, call: _Call) -> Any:
        session = self._desk.sessions[call.key]
        return {"revision": session.revision(), "store_mark": signing.store_mark(session.store, session.folder.name)}

    def update(self, call: _Call) -> Any:
        return self._updated(call, call.query.get("revision", ""))

    def chromatogram(self, call: _Call) -> Any:
        return {"packed": pages.chromatogram(call.session.current().processed, call.query.get("injection", ""))}

    def spectrum(self, call: _Call) -> Any:
        session, place = call.session, [call.query.get(name, "") for name in ("injection", "peak")]
        moment = session.current()
        return spectra.compare(moment.batch, moment.processed, session.computer.earlier, *place)

    def test_report(self, call: _Call) -> Response:
        return _pdf(render_test_report(self._desk.store, self._desk.sessions[call.key].folder.name))

    def data_package(self, call: _Call) -> Response:
        return _pdf(render_data_package(self._desk.store, self._desk.sessions[call.key].folder.name))

    def preview(self, call: _Call) -> Any:
        edit = Edit.model_validate_json(call.body)
        now, then = call.session.preview(edit)
        return {"packed": pages.preview(now.processed, then.processed, [each.analyte for each in edit.decisions])}

    def edit(self, call: _Call) -> Any:
        edit = Edit.model_validate_json(call.body)
        call.session.save(edit)
        for action in {decision.action for decision in edit.decisions} | {"integrate" for _ in edit.integrations}:
            self._desk.note_reason(action, edit.reason)
        return self._updated(call, edit.revision)

    def undo(self, call: _Call) -> Any:
        return self._signed(call, lambda session, signature: session.undo(signature.revision))

    def publish(self, call: _Call) -> Any:
        return self._signed(call, signing.publish)

    def sign(self, call: _Call) -> Any:
        return self._signed(call, signing.sign)

    def withdraw(self, call: _Call) -> Any:
        return self._signed(call, signing.withdraw)

    def _signed(self, call: _Call, act: Callable[[Session, Signature], object]) -> Any:
        signature = Signature.model_validate_json(call.body)
        act(call.session, signature)
        return self._updated(call, signature.revision)

    def _updated(self, call: _Call, revision: str) -> Any:
        return {"packed": self._pages.update(call.session, revision)}


def _pdf(content: bytes) -> Response:
    return Response(content, media_type="application/pdf")


def review_app(desk: Desk, token: str) -> ASGIApp:
    """No route takes a path: a batch is named by its key, which is looked up among those under review."""

    def endpoint(answer: Callable[[_Call], Any]) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            key = request.path_params.get("key", "")
            if key and key not in desk.sessions:
                return PlainTextResponse("No such batch is under review.", 404)
            return await run_in_threadpool(
                _answered, answer, _Call(desk, key, request.query_params, await request.body())
            )

        return respond

    own = _Routes(desk)
    read = {
        "": own.batch_page,
        "entry": own.entry,
        "marks": own.marks,
        "update": own.update,
        "chromatogram": own.chromatogram,
        "spectrum": own.spectrum,
        "test-report.pdf": own.test_report,
        "data-package.pdf": own.data_package,
    }
    written = (own.preview, own.edit, own.undo, own.publish, own.sign, own.withdraw)
    routes = [
        Route("/", endpoint(own.queue_page)),
        Route("/queue", endpoint(own.queue)),
        *(Route(f"/batches/{{key}}/{name}", endpoint(answer)) for name, answer in read.items()),
        *(Route(f"/batches/{{key}}/{each.__name__}", endpoint(each), methods=["POST"]) for each in written),
    ]
    return Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token)


def _answered(answer: Callable[[_Call], Any], call: _Call) -> Response:
    """What the user can mend is an answer like any other: the page shows its `problem`."""
    try:
        content = answer(call)
    except StaleView:
        content = {"problem": _STALE, "stale": True}
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()[:5])
        return JSONResponse({"problem": "; ".join(faults)}, 400)
    except Exception as error:
        if not (isinstance(error, InputError) or is_io_fault(error)):
            raise
        content = {"problem": explained(error)}
    return content if isinstance(content, Response) else JSONResponse(content)


@contextmanager
def serving(desk: Desk, port: int = 0) -> Iterator[str]:
    """Runs the server on loopback while the block lasts, and gives its address, which holds the token."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(Fault(f"Port {port}", f"it cannot be used ({error.strerror})", "Give another.")) from None
    token = secrets.token_urlsafe(24)
    config = uvicorn.Config(
        review_app(desk, token), lifespan="off", ws="none", access_log=False, log_config=None, proxy_headers=False
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="review", daemon=True)
    thresholds = gc.get_threshold()
    with listener:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.freeze()  # the libraries' objects need never be looked at again
        thread.start()
        try:
            yield f"http://{_LOOPBACK}:{listener.getsockname()[1]}/{token}/"
        finally:
            server.should_exit = True  # a request under way is finished first
            thread.join()
            gc.set_threshold(*thresholds)
            gc.unfreeze()
