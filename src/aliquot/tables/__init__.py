"""The one reader of tables that people save or type."""

from aliquot.tables.conventions import Conventions
from aliquot.tables.fields import Field
from aliquot.tables.files import find_table
from aliquot.tables.findings import Sheet
from aliquot.tables.reader import read_table
from aliquot.tables.text import decode_text

__all__ = [
    "Conventions",
    "Field",
    "Sheet",
    "decode_text",
    "find_table",
    "read_table",
]
