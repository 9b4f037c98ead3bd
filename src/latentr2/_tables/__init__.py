"""The one reader of data files, for the command, the studies and the download.

`reader` turns a file into a DataFrame. It takes the bytes from `source`, hands them to the module
for their format (`delimited`, `workbook`, `binary_formats` or `r_data`), and has `numbers` convert
the text that spells numbers, while `labels` keeps ids like 1.1 and 1.10 apart. `typed_table` then
gives a model the columns of any DataFrame, with the checks of `column_types` and `missing`.

The contract: a value is read as the user or the file's format says, or in the one way that its
column allows. Anything else gets a note or a refusal. docs/data-files.md has the rules.
"""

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
