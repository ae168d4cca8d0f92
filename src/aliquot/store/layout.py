"""Where each thing lies in a store. docs/store.md describes the same for outside readers."""

import hashlib
import re

FORMAT = 1
MARKER = "aliquot-store.json"
PROGRAMME = "programme.json"
MANIFESTS = "manifests"
APPROVALS = "approvals"
FAILURES = "failures"
TABLE_FILES = "tables"
CURRENT = "current"
CACHE = "cache"
NOTIFIED = "notified.json"
TRIALS = "trials"
REPORTS = "reports"

_NUMBERED = re.compile(r"[^/]+/([^/]+)/(\d{6,})\.json")


def batch_key(batch: str) -> str:
    """A file name for a batch that is safe on any system, and differs even where the ids differ only in case."""
    readable = re.sub(r"[^A-Za-z0-9_-]", "_", batch)[:48]
    return f"{readable}-{hashlib.sha256(batch.encode('utf-8', 'surrogatepass')).hexdigest()[:12]}"


def batch_of_key(key: str) -> str | None:
    """The batch's id, where its key spells it out."""
    batch = key.rpartition("-")[0]
    return batch if batch_key(batch) == key else None


def numbered(area: str, key: str, version: int) -> str:
    return f"{area}/{key}/{version:06d}.json"


def parse_numbered(names: list[str]) -> list[tuple[str, int]]:
    """The key and the version of each manifest or approval among `names`, in order."""
    return sorted((match[1], int(match[2])) for match in map(_NUMBERED.fullmatch, names) if match)


def table_file(area: str, batch: str, table: str, sha256: str) -> str:
    return f"{area}/{batch_key(batch)}/{table}-{sha256[:24]}.parquet"


def current_file(table: str) -> str:
    return f"{CURRENT}/{table}.parquet"
