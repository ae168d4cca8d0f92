"""Classic netCDF, as ANDI files use it.

Variables are views of the file's bytes, and every size is tested against the file's length first. So a damaged
header cannot ask for memory, and a file that lacks its end is refused even if only unused variables lie there.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aliquot.formats import limits
from aliquot.formats.errors import cut_off, damaged

MAGIC = (b"CDF\x01", b"CDF\x02")
_TYPES = {1: "i1", 2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12

Attributes = dict[str, str | float]


@dataclass(frozen=True)
class Variable:
    values: NDArray[Any]
    attributes: Attributes


@dataclass(frozen=True)
class _Layout:
    name: str
    shape: list[int]  # 0 first for a variable that grows by records
    attributes: Attributes
    dtype: np.dtype[Any]
    begin: int

    @property
    def by_records(self) -> bool:
        return self.shape[:1] == [0]

    @property
    def row_length(self) -> int:
        return math.prod(self.shape[self.by_records :])


class _Header:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 4

    def take(self, size: int) -> bytes:
        start, self.at = self.at, self.at + _padded(size)
        if self.at > len(self.data):
            raise cut_off("it ends within its netCDF header")
        limits.DESCRIPTION_BYTES.check(self.at)
        return self.data[start : start + size]

    def integer(self, size: int = 4) -> int:
        return int.from_bytes(self.take(size), "big")

    def text(self, size: int) -> str:
        content = self.take(size).split(b"\0")[0]  # vendors leave stale memory after the terminator
        try:
            return content.decode("utf-8").strip()
        except UnicodeDecodeError:
            return content.decode("cp1252", "replace").strip()

    def name(self) -> str:
        return self.text(self.integer())

    def entries(self, tag: int) -> range:
        if self.integer() not in (0, tag):
            raise damaged("its netCDF header is out of order")
        return range(self.integer())

    def dtype(self) -> np.dtype[Any]:
        if (code := self.integer()) not in _TYPES:
            raise damaged("its netCDF header names an unknown type")
        return np.dtype(_TYPES[code])

    def attributes(self) -> Attributes:
        found: Attributes = {}
        for _ in self.entries(_ATTRIBUTES):
            name, dtype, count = self.name(), self.dtype(), self.integer()
            if dtype.kind == "S":
                found[name] = self.text(count)
            elif count:
                found[name] = float(np.frombuffer(self.take(count * dtype.itemsize), dtype)[0])
        return found

    def layout(self, dimensions: list[int]) -> _Layout:
        name, rank = self.name(), self.integer()
        axes = [self.integer() for _ in range(min(rank, 8))]
        if rank > 8 or any(axis >= len(dimensions) for axis in axes):
            raise damaged("its netCDF header names an unknown dimension")
        attributes, dtype = self.attributes(), self.dtype()
        self.integer()  # the size, which follows from the shape
        begin = self.integer(4 if self.data[3] == 1 else 8)
        return _Layout(name, [dimensions[axis] for axis in axes], attributes, dtype, begin)


def _padded(size: int) -> int:
    return size + -size % 4


def read_netcdf(data: bytes) -> tuple[Attributes, dict[str, Variable]]:
    """The global attributes, and each variable as rows (one, unless it grows by records)."""
    header = _Header(data)
    records = header.integer()
    dimensions = [(header.name(), header.integer())[1] for _ in header.entries(_DIMENSIONS)]
    attributes = header.attributes()
    layouts = [header.layout(dimensions) for _ in header.entries(_VARIABLES)]
    sizes = [layout.row_length * layout.dtype.itemsize for layout in layouts if layout.by_records]
    record_size = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
    return attributes, {layout.name: _view(data, layout, records, record_size) for layout in layouts}


def _view(data: bytes, layout: _Layout, records: int, record_size: int) -> Variable:
    rows, step = (records, record_size) if layout.by_records else (1, 0)
    if not rows * layout.row_length:
        return Variable(np.empty((0, 0), layout.dtype), layout.attributes)
    if layout.begin + (rows - 1) * step + layout.row_length * layout.dtype.itemsize > len(data) or step > len(data):
        raise cut_off(f"it ends before the values of {layout.name!r} do")
    values = np.ndarray((rows, layout.row_length), layout.dtype, data, layout.begin, (step, layout.dtype.itemsize))
    return Variable(values, layout.attributes)
