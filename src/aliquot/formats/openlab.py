"""Agilent OpenLab CDS (`.dx`): a zip archive of `.ch` channels under a manifest."""

import zlib
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from aliquot.formats import agilent_ch, limits
from aliquot.formats.dates import iso_time
from aliquot.formats.errors import EXPORT_ANDI, FormatError, damaged
from aliquot.formats.run import RawRun
from aliquot.formats.safe_xml import parse_xml, text_of

_MANIFEST = "injection.acmd"
_FIELDS = ("RunDateTime", "RunOperator", "AcquisitionMethod", "Location", "InjectionVolume", "InjectionVolumeUnits")
_DIRECTORY_TAIL = 2**18


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04"):
        return False
    with path.open("rb") as stream:  # an archive lists its members at its end
        stream.seek(max(0, path.stat().st_size - _DIRECTORY_TAIL))
        return _MANIFEST.encode() in head + stream.read() or path.suffix.casefold() == ".dx"


def read(path: Path) -> RawRun:
    try:
        with ZipFile(path) as archive:
            return _read_archive(archive)
    except (BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError) as error:
        raise FormatError(f"the archive is cut off or damaged ({error})") from None


def _read_archive(archive: ZipFile) -> RawRun:
    members = {member.filename.casefold(): member for member in archive.infolist()}
    if _MANIFEST not in members:
        raise damaged(f"it lacks {_MANIFEST}")
    limits.DESCRIPTION_BYTES.check(members[_MANIFEST].file_size)
    manifest = parse_xml(_unpack(archive, members[_MANIFEST]), _MANIFEST)
    # The other encodings are instruments' pressures and temperatures, and diode-array spectra.
    signals = [signal for signal in manifest.iterfind(".//{*}Signal") if "/Signal" in text_of(signal, "Encoding")]
    limits.CHANNELS.check(len(signals))
    if not signals:
        raise FormatError("it holds no detector channel that can be decoded", EXPORT_ANDI)
    names = [f"{text_of(signal, 'TraceId')}.ch".casefold() for signal in signals]
    if missing := [name for name in names if name not in members]:
        raise damaged(f"it lacks its channel {missing[0]}")
    limits.UNPACKED_BYTES.check(sum(members[name].file_size for name in names))
    parts = [_channel(archive, members[name], signal) for name, signal in zip(names, signals, strict=True)]
    return RawRun(
        "Agilent OpenLab .dx",
        tuple(sorted((part.traces[0] for part in parts), key=lambda trace: trace.channel)),
        injected_at=iso_time(text_of(manifest, "RunDateTime")),
        sample_name=text_of(manifest, "SampleName"),
        metadata={field: text_of(manifest, field) for field in _FIELDS},
        warnings=tuple(warning for part in parts for warning in part.warnings),
    )


def _unpack(archive: ZipFile, member: ZipInfo) -> bytes:
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or member.flag_bits & 1:
        raise FormatError("it is encrypted, or packed in a way that OpenLab does not use", EXPORT_ANDI)
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)  # with a size, no more is unpacked than was declared


def _channel(archive: ZipFile, member: ZipInfo, signal: Element) -> RawRun:
    agilent_ch.check_size(member.file_size)
    name, count = text_of(signal, "Description") or text_of(signal, "ChannelName"), text_of(signal, "NumberOfValues")
    part = agilent_ch.decode(_unpack(archive, member), name, int(count) if count.isdecimal() else None)
    trace = part.traces[0]
    return replace(part, traces=(replace(trace, channel=name, unit=text_of(signal, "Units") or trace.unit),))
