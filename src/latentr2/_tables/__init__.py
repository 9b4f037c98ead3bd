"""The one reader of data files, for the command, the studies and the download."""

from latentr2._tables.column_types import check_column
from latentr2._tables.metadata import notes_on
from latentr2._tables.numbers import decimal_marks
from latentr2._tables.reader import read_table, read_text_table, sheet_names

__all__ = [
    "check_column",
    "decimal_marks",
    "notes_on",
    "read_table",
    "read_text_table",
    "sheet_names",
]
