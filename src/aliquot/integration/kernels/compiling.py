"""How the kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: sums keep their order, so a fresh kernel and a cached one give the same bits.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))

# Numba compiles a kernel once more for each literal that it is called with. These make a literal an ordinary value.
any_int = cast(Callable[[int], int], np.int64)
any_bool = cast(Callable[[bool], bool], np.bool_)
# An index that cannot count from the end needs no test, which is much of the work in an inner loop.
unsigned = cast(Callable[[int], int], np.uint64)


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call. It is cached as a part of its callers."""
    return cast(Function, njit(**_OPTIONS | {"no_cpython_wrapper": True})(function))


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the code on disk where a folder is writable."""
    # Numba sees a change only in the function's own file. The cache is named after the function.
    function.__qualname__ += f"_{_SOURCES_CHECKSUM:08x}"
    options = _OPTIONS | {"nogil": True}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no folder to write to
        return cast(Function, njit(**options)(function))
