"""The one reader of tables that people save or type."""

from aliquot.tables.conventions import Conventions
from aliquot.tables.fields import Field
from aliquot.tables.files import find_table
from aliquot.tables.findings import Sheet
from aliquot.tables.numbers import decimal_mark_of, parse_number
from aliquot.tables.reader import read_table
from aliquot.tables.text import decode_text
from aliquot.tables.times import parse_time

__all__ = [
    "Conventions",
    "Field",
    "Sheet",
    "decimal_mark_of",
    "decode_text",
    "find_table",
    "parse_number",
    "parse_time",
    "read_table",
]
