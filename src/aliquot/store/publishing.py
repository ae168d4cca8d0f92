"""Making a version out of tables."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from aliquot.processed import ProcessedBatch
from aliquot.schema import TABLES
from aliquot.store.records import Manifest, StoredFile, Summary
from aliquot.store.store import Store
from aliquot.version import __version__

_CODE_SUFFIXES = {".py", ".toml", ".csv"}
_FOLDER_PACKAGES = ("data", "expectations", "flows", "tasks")


@cache
def code_version() -> str:
    """The release, and a hash of the installed code and built-in methods, which also tells two checkouts apart."""
    folders = {"": Path(__file__).parents[1]}
    for name in _FOLDER_PACKAGES:  # in an editable install these lie outside the package's folder
        if (spec := find_spec(f"aliquot.{name}")) and spec.origin:
            folders[f"{name}/"] = Path(spec.origin).parent
    files = {
        prefix + path.relative_to(folder).as_posix(): path
        for prefix, folder in folders.items()
        for path in folder.rglob("*")
        if path.suffix in _CODE_SUFFIXES
    }
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode("utf-8") + b"\0" + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"


def summarise(store: Store, tables: Mapping[str, StoredFile]) -> Summary:
    results = store.frame("results", tables["results"], ["status", "exceeds_limit"])
    passed = store.frame("checks", tables["checks"], ["passed"])["passed"]
    notes = store.frame("notes", tables["notes"], ["kind", "message"])
    kinds = list(zip(notes["kind"], notes["message"], strict=True))
    return Summary(
        results=len(results),
        rejected=int(results["status"].isin(["rejected", "no_data"]).sum()),
        failed_checks=int((~passed).sum()),
        exceedances=int(results["exceeds_limit"].sum()),
        errors=tuple(message for kind, message in kinds if kind == "error"),
        warnings=tuple(message for kind, message in kinds if kind == "warning"),
        not_measured=tuple(message for kind, message in kinds if kind == "not_measured"),
    )


def publish_batch(store: Store, batch: ProcessedBatch) -> Manifest:
    """Store a batch that was processed in memory as its next version. The manifest then names no inputs."""
    tables = {
        name: store.write_table(batch.id, name, batch.tables[name] if name in batch.tables else table.frame())
        for name, table in TABLES.items()
    }
    while True:
        latest = store.latest(batch.id)
        manifest = Manifest(
            batch=batch.id,
            version=latest.version + 1 if latest else 1,
            code_version=code_version(),
            summary=summarise(store, tables),
            tables=tables,
            resolved_method=json.loads(batch.method.to_json()),
        )
        if store.publish(manifest):
            return manifest
