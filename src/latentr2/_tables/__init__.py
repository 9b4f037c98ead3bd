"""The one reader of data files, for the command, the studies and the download."""

from latentr2._tables.check import check_column
from latentr2._tables.reader import read_table, sheet_names
from latentr2._tables.record import notes_on

__all__ = ["check_column", "notes_on", "read_table", "sheet_names"]
