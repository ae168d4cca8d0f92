"""What `--method` means."""

import re
from functools import cache

from aliquot.method import Method, built_in_names, load_method


def is_method(method: Method, wanted: str) -> bool:
    """Whether the method extends the built-in one of that name, or else has `wanted` in its name or its standard."""
    if built_in := _built_in(wanted):
        return (method.standard, method.matrix) == (built_in.standard, built_in.matrix)
    return any(_letters(wanted) in _letters(text) for text in (method.name, method.standard))


@cache
def _built_in(name: str) -> Method | None:
    return load_method(name) if name in built_in_names() else None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())
