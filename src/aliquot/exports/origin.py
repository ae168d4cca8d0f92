"""What a document says about where a batch's version comes from."""

from aliquot.store import Manifest, ProgrammeRecord


def time_zone(manifest: Manifest, programme: ProgrammeRecord | None) -> str:
    """The zone that the batch's sheet was read in, so that its dates come out as they were written."""
    return _setting("time_zone", manifest, programme) or "UTC"


def laboratory(manifest: Manifest, programme: ProgrammeRecord | None) -> str:
    return _setting("laboratory", manifest, programme) or ""


def _setting(name: str, manifest: Manifest, programme: ProgrammeRecord | None) -> str | None:
    # A version records the programme's settings of its own day, and those count before today's.
    return manifest.resolved_method.get(name) or manifest.settings.get(name, getattr(programme, name, None))
