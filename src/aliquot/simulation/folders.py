"""Writes into a folder only where nothing can be lost."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from aliquot.errors import Fault, InputError


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """A scratch folder whose contents move into `folder`, which must be new or empty, once they are complete."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(Fault(str(folder), "it is there already, and is not empty", "Name a new folder."))
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".unfinished-", dir=folder) as scratch:
            yield Path(scratch)
            for entry in sorted(
                Path(scratch).iterdir(), key=lambda entry: entry.suffix == ".txt"
            ):  # a marker goes last
                entry.rename(folder / entry.name)
    except OSError as error:
        raise InputError(
            Fault(str(folder), f"it cannot be written: {error.strerror}", "Name another folder.")
        ) from None
