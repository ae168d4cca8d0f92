"""Why a raw file cannot be read, in the words that every reader uses."""

EXPORT_ANDI = "Export the run as ANDI (AIA netCDF) from the instrument's software."
COPY_AGAIN = "Copy or export it again from the instrument's computer."


class FormatError(Exception):
    """Raised by a reader. `read_raw` adds the file's name and passes it on as an `InputError`."""

    def __init__(self, problem: str, cure: str = COPY_AGAIN, row: int | None = None) -> None:
        super().__init__(problem, cure, row)
        self.problem, self.cure, self.row = problem, cure, row


def cut_off(sign: str, row: int | None = None) -> FormatError:
    return FormatError(f"the file is cut off: {sign}", row=row)


def damaged(sign: str, row: int | None = None) -> FormatError:
    return FormatError(f"the file is damaged: {sign}", row=row)


def check_point_count(found: int, declared: int, channel: str) -> None:
    if found != declared:
        fault = cut_off if found < declared else damaged
        raise fault(f"{channel} holds {found:,} points, and its header declares {declared:,}")
