"""Makes one storage operation of a run fail, as SQLite's tests do, and looks at what that leaves.

The run is a real one, in a forked process. To save time, the stages' arithmetic is remembered from the clean run by the
content of its inputs, and so are the batches' sheets unless the fault is to fall in their reading.
"""

import errno
import gc
import hashlib
import os
import pickle
import re
import shutil
import signal
import sys
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO
from unittest import mock

import pandas as pd
from upath import UPath

from aliquot import InputError
from aliquot.basics.paths import files_under, is_local
from aliquot.batch import load_batch
from aliquot.pipeline import survey
from aliquot.pipeline.stages import Stage
from aliquot.schema import TABLES
from aliquot.store import Store
from aliquot.store.verification import verify_store
from support.batches import edit, run_directly, write, write_batch, write_programme

ERROR, LOST_REPLY, KILL = "error", "lost reply", "kill"
_AUDITED = {"open", "os.listdir", "os.scandir", "os.rename", "os.link", "os.remove", "os.mkdir"}
_CHANGES = {"os.rename", "os.link", "os.remove", "os.mkdir", "create", "fsync", "PutObject", "DeleteObject"}


@dataclass(frozen=True)
class Operation:
    number: int  # among the same calls on the same path, since threads may take others in any order
    in_sheets: bool
    name: str
    path: str

    @property
    def kind(self):
        """The same for the same call on another table, claim or raw file."""
        path = re.sub(rf"(?<=/)({'|'.join(TABLES)})(-\w+)?\.parquet|std\d+", "*", self.path)
        return self.name, re.sub(r"claims/\w\w\b|[0-9a-f]{12,}", "#", path)

    @property
    def ways_to_fail(self):
        """A kill before a read leaves what a kill before the next change does."""
        if self.name not in _CHANGES:
            return [ERROR]
        return [ERROR, KILL, *([LOST_REPLY] if self.name.endswith("Object") else [])]


class Scene:
    """A programme whose approved batch `a` has changed to exceed its limit, and whose new `b` uses a's calibration."""

    def __init__(self, scratch, root=None):
        local = write_programme(scratch / "rivers", a={})
        write(local / "batches/a/decisions.csv", "action,sample_id,value,by,reason\nqualify,S,J,analyst 1,cloudy\n")
        write(local / "base.toml", "figures = 2\n")
        self.root = UPath(local) if root is None else root
        self.store = self.root / "store"
        self._upload(local)
        assert run_directly(self.root).ok
        Store(self.store).approve("a", "analyst 1")
        assert run_directly(self.root).ok
        self.before = self._state()
        write_batch(local / "batches/a", 7)
        edit(local / "batches/a/method.toml", "name =", 'extends = "../../base.toml"\nname =')
        write_batch(local / "batches/b", 3, lender="a", raw=True)
        self._upload(local)
        time.sleep(0.05)  # the time of a file that changed within a clock tick is not trusted
        self._files = {name: (self.store / name).read_bytes() for name in files_under(self.store)}
        self._mended, self._sheets = set(), {}
        with mock.patch.object(survey, "load_batch", self._load_and_keep):
            assert run_directly(self.root).ok
        self.clean = self._state()
        results = [(rows[0]["reported"], rows[0]["exceeds_limit"]) for rows in self.clean["current"].values()]
        assert results == [("7.0", True), ("3.00", False)], results

    def operations(self):
        self.reset()
        _, operations = self.run(Operation(-1, True, "", ""))
        assert self._state() == self.clean
        return operations

    def trial(self, operation, way):
        self.reset()
        was_green, met = self.run(operation, way)
        assert (was_green is None) == (way == KILL), "the kill did not come"
        assert way == KILL or operation in met, "the fault did not come"
        self.look(was_green)

    def look(self, was_green=False):
        self.look_as_a_reader(was_green)
        # What the next run does depends on the store's files alone, so each state of them is tried once.
        if (left := self._left()) not in self._mended:
            self._look_at_the_next_run()
            self._mended.add(left)

    def look_as_a_reader(self, was_green=False):
        """Readers see whole batches, and nothing wrong is published."""
        state = self._state()
        for view in ("manifests", "current"):
            assert "a" in state[view]
            for batch, seen in state[view].items():
                assert seen in (self.before[view].get(batch), self.clean[view][batch]), f"{view} of {batch} is wrong"
        assert not was_green or state == self.clean, "the run was green, and yet it left something undone"

    def _look_at_the_next_run(self):
        assert self.run()[0], "the next run failed"
        assert self._state() == self.clean
        store = Store(self.store)
        assert (verify_store(store).faults, store.failure_records()) == ([], [])
        assert (store.approval("a", 1).by, store.approval("a")) == ("analyst 1", None)

    def reset(self):
        if is_local(self.store):
            shutil.rmtree(self.store)
            changed = self._files
        else:
            listed = self.store.fs.find(self.store.path, detail=True)
            tags = {name.removeprefix(f"{self.store.path}/"): each["ETag"].strip('"') for name, each in listed.items()}
            if new := [f"{self.store.path}/{name}" for name in tags.keys() - self._files.keys()]:
                self.store.fs.rm(new)
            changed = {
                name: data for name, data in self._files.items() if tags.get(name) != hashlib.md5(data).hexdigest()
            }
        for name, content in changed.items():
            if is_local(self.store):
                (self.store / name).parent.mkdir(parents=True, exist_ok=True)
            (self.store / name).write_bytes(content)

    def run(self, fault=None, way=None, kill_after_s=None):
        """Whether the run was green, or None if it was killed; and the operations that it came to."""
        reading, writing = os.pipe()
        gc.freeze()  # or the child's collector would touch, and so copy, all of the parent's memory
        if (child := os.fork()) == 0:
            try:
                os.write(writing, pickle.dumps(self._run_here(fault, way)))
            finally:
                os._exit(0)
        os.close(writing)
        if kill_after_s is not None:
            time.sleep(kill_after_s)
            os.kill(child, signal.SIGKILL)
        with open(reading, "rb") as stream:  # noqa: PTH123
            answer = stream.read()
        if os.WIFSIGNALED(status := os.waitpid(child, 0)[1]):
            assert os.WTERMSIG(status) == signal.SIGKILL
            return None, []
        was_green, met, bug = pickle.loads(answer)
        assert not bug, bug
        return was_green, met

    def _load_and_keep(self, folder, settings):
        self._sheets[folder.name, settings] = load_batch(folder, settings)
        return self._sheets[folder.name, settings]

    def _run_here(self, fault, way):
        met, counts, loading = [], Counter(), []

        def load(folder, settings):
            if not (fault and fault.in_sheets) and (folder.name, settings) in self._sheets:
                return replace(self._sheets[folder.name, settings], folder=folder)  # S3's client cannot be forked
            loading.append(folder)
            try:
                return load_batch(folder, settings)
            finally:
                loading.pop()

        def meet(name, path):
            """True if the operation is to be done and its reply lost."""
            call = bool(loading), name, re.sub(r"\w+\.draft", "draft", path.removeprefix(self.root.path))
            met.append(this := Operation(counts[call], *call))
            counts[call] += 1
            if this != fault:
                return False
            if way == KILL:
                os.kill(os.getpid(), signal.SIGKILL)
            if way == ERROR:
                raise OSError(errno.EIO, "Input/output error") if is_local(self.root) else _unavailable(name)
            return True

        survey.load_batch = load
        (_intercept_disk if is_local(self.root) else _intercept_s3)(self.root.path, meet)
        try:
            report = run_directly(str(self.root))
        except InputError:
            return False, met, ""
        except Exception as error:
            return False, met, f"the user would see a traceback: {error!r}"
        bugs = [line for line in report.errors if "Aliquot itself failed" in line]
        return report.ok and not report.waiting, met, "\n".join(bugs)

    def _state(self):
        store = Store(self.store)
        manifests = {batch: store.manifest(batch, version) for batch, version in store.versions().items()}
        rows = pd.read_parquet(BytesIO(store.files.read("current/results.parquet"))).drop(columns="published_at")
        rows = rows.astype(object).where(rows.notna(), None)
        return {
            "manifests": {batch: each.model_dump(exclude={"created_at"}) for batch, each in manifests.items()},
            "current": {batch: own.to_dict("records") for batch, own in rows.groupby("batch")},
        }

    def _left(self):
        """The store's files. Those that can be replaced, with whether they were."""
        names = files_under(self.store)
        replaceable = [name for name in names if name in self._files and name.startswith(("cache", "current", "prog"))]
        replaced = [name for name in replaceable if (self.store / name).read_bytes() != self._files[name]]
        return frozenset(re.sub(r"\w+\.draft", "", name) for name in names), tuple(replaced)

    def _upload(self, local):
        if not is_local(self.root):
            self.root.fs.put(f"{local}/", self.root.path, recursive=True)


@contextmanager
def stages_remembered():
    real, known = Stage.run, {}

    def run(stage, batch, tables, earlier=None, **more):
        frames = [*tables.items(), *(earlier or {}).items()]
        contents = [(name, repr([each.tolist() for _, each in rows.items()])) for name, rows in frames]
        key = stage.name, stage.settings(batch), repr(contents)
        if key not in known:
            known[key] = real(stage, batch, tables, earlier, **more)
        return known[key]

    Stage.run = run
    try:
        yield
    finally:
        Stage.run = real


def one_of_each_kind(operations):
    return list({operation.kind: operation for operation in operations}.values())


def _intercept_disk(root, meet):
    def audit(event, arguments):
        if event in _AUDITED and isinstance(arguments[0], str | os.PathLike):
            path = os.fspath(arguments[1 if event in ("os.rename", "os.link") else 0])
            if path.startswith(root):
                meet("create" if event == "open" and arguments[2] & os.O_CREAT else event, path)

    real_stat, real_fsync = os.stat, os.fsync

    def stat(path, **more):
        if str(path).startswith(root):
            meet("stat", str(path))
        return real_stat(path, **more)

    def fsync(descriptor):
        meet("fsync", "")
        real_fsync(descriptor)

    os.stat, os.fsync = stat, fsync
    sys.addaudithook(audit)


def _intercept_s3(root, meet):
    from aiobotocore.client import AioBaseClient

    real = AioBaseClient._make_api_call

    async def call(client, name, parameters):
        is_lost = meet(name, f"{parameters['Bucket']}/{parameters.get('Key') or parameters.get('Prefix', '')}")
        reply = await real(client, name, parameters)
        if is_lost:
            raise _unavailable(name)
        return reply

    AioBaseClient._make_api_call = call


def _unavailable(name):
    """As the client raises it once its own retries are spent."""
    from botocore.exceptions import ClientError

    error = {"Code": "ServiceUnavailable", "Message": "Service Unavailable"}
    return ClientError({"Error": error, "ResponseMetadata": {"HTTPStatusCode": 503}}, name)
