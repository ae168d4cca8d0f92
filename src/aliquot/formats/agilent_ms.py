"""The mass spectra of Agilent ChemStation (`data.ms`, `dataSim.ms`, `MSD1.MS`)."""

import struct
from pathlib import Path

import numpy as np

from aliquot.formats import limits
from aliquot.formats.agilent_ch import counted_text, version_of
from aliquot.formats.dates import written_time
from aliquot.formats.errors import cut_off, damaged
from aliquot.formats.mass_channels import mass_traces, split_by_mode
from aliquot.formats.run import RawRun
from aliquot.formats.spectra import Spectra, gather

_TEXTS = {"operator": 148, "date": 178, "instrument": 208, "method": 228}
_SAMPLE, _OFFSETS, _SCAN_COUNT, _HEADER_SIZE = 24, 260, 278, 512
# A scan's record, in 16-bit words: its length, its time in ms (two words), a second length, its mode, a status,
# its number of points, its base peak (two), the pairs of mass and abundance, and five words that end in its total.
_TIME, _MODE, _COUNT, _PAIRS, _WORDS_BESIDE_PAIRS = 1, 4, 6, 9, 14
_SIM_MODE = 0b10
_INDEX_ENTRY_SIZE = 12
_STEPS_PER_MASS = 20


def recognises(path: Path, head: bytes) -> bool:
    return version_of(head) == 2 and head[2:4] == b"\0\0"


def read(path: Path) -> RawRun:
    data = path.read_bytes()
    if len(data) < _HEADER_SIZE:
        raise cut_off("it ends within its header")
    words = np.frombuffer(data, ">u2", len(data) // 2)
    records = _find_records(data)
    counts = words[records + _COUNT].astype(np.int64)
    pairs = gather(records + _PAIRS, counts, stride=2)
    packed = words[1:][pairs]  # 14 bits of value under 2 bits that count powers of 8

    def long_at(word: np.ndarray) -> np.ndarray:
        return words[word] * 65536.0 + words[word + 1]

    scans = Spectra.from_points(
        long_at(records + _TIME) / 1000,
        counts,
        words[pairs] / np.float32(_STEPS_PER_MASS),
        (packed & 0x3FFF).astype(np.int32) << 3 * (packed >> 14),
        long_at(records + words[records] - 2),
    )
    is_sim = words[records + _MODE] & _SIM_MODE > 0
    scan_sets = split_by_mode(scans, is_sim if is_sim.any() else None)
    metadata = {field: counted_text(data, at) for field, at in _TEXTS.items()}
    return RawRun(
        "Agilent .ms",
        tuple(mass_traces(scan_sets)),
        tuple(scan_sets),
        written_time(metadata["date"]),
        counted_text(data, _SAMPLE),
        metadata,
    )


def _find_records(data: bytes) -> np.ndarray:
    """The word at which each scan starts. The header's offsets count words, from 1."""
    index, at = (offset - 1 for offset in struct.unpack_from(">II", data, _OFFSETS))
    (scans,) = struct.unpack_from(">I", data, _SCAN_COUNT)
    limits.SCANS.check(scans)
    if not scans or not 0 < at < index:
        raise cut_off("its header counts no scans, as when a run was never finished")
    if 2 * index + _INDEX_ENTRY_SIZE * scans > len(data):
        raise cut_off(f"it is too short for the {scans:,} scans that its header declares")
    records = np.empty(scans, np.int64)
    for scan in range(scans):
        length, count = struct.unpack_from(">H10xH", data, 2 * at) if at + _COUNT < index else (0, 0)
        if length != _WORDS_BESIDE_PAIRS + 2 * count or at + length > index:
            raise damaged(f"scan {scan + 1:,} of {scans:,} has an impossible length")
        records[scan] = at
        at += length
    if at != index:
        raise damaged(f"it holds more than the {scans:,} scans that its header declares")
    return records
