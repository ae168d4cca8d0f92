"""Puts a page together as one file: its template, style, scripts and data."""

import base64
import uuid
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from upath import UPath

from aliquot.reports.packing import Packable, pack
from aliquot.version import __version__

_ASSETS = files("aliquot.reports") / "assets"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("aliquot.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render_page(kind: str, data: Mapping[str, Packable], **context: Any) -> bytes:
    """`kind` names a template and a folder of assets. The scripts unpack each entry of `data` when they need it."""
    packed = {name: pack(content) for name, content in data.items()}
    page = _TEMPLATES.get_template(f"{kind}.html").render(
        kind=kind, data=packed, aliquot_version=__version__, **_assets(kind), **context
    )
    return page.encode("utf-8", errors="replace")


def write_atomically(path: UPath, content: bytes) -> UPath:
    """A reader sees the old file or the new one, never a part of one."""
    if path.protocol not in ("", "file", "local"):
        # An object store shows an object only once it is whole, and serves it as the type that it was given.
        media_type = "text/html; charset=utf-8" if path.suffix == ".html" else "application/pdf"
        path.fs.pipe_file(path.path, content, **({"ContentType": media_type} if path.protocol == "s3" else {}))
        return path
    target = Path(path.path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        partial.write_bytes(content)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return path


@cache
def _assets(kind: str) -> dict[str, Any]:
    """The page's own assets and the common ones. An import map lets ES modules load from inside the file."""
    sources = {
        f"{folder}/{file.name}": file.read_text(encoding="utf-8")
        for folder in ("vendor", "common", kind)
        for file in sorted((_ASSETS / folder).iterdir(), key=lambda file: file.name)
    }
    modules = {name: text for name, text in sources.items() if name.endswith(".js") and not name.startswith("vendor/")}
    return {
        "licences": sources["vendor/LICENSES.txt"],
        "libraries": [sources["vendor/d3.min.js"], sources["vendor/plot.umd.min.js"]],
        "style": "\n".join(text for name, text in sources.items() if name.endswith(".css")),
        "import_map": {"imports": {name: _module_url(name, text) for name, text in modules.items()}},
    }


def _module_url(name: str, source: str) -> str:
    named = f"{source}\n//# sourceURL={name}"
    return "data:text/javascript;charset=utf-8;base64," + base64.b64encode(named.encode("utf-8")).decode("ascii")
