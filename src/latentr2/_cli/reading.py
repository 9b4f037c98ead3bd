"""The flags that say how to read a data file."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_OPTIONS = ("sheet", "encoding", "delimiter", "decimal", "header_row", "missing", "keep_rows")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the reader's flags to a command."""
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--sheet", metavar="NAME", help="the Excel sheet, or the object in an R data file")
    add("--encoding", metavar="NAME", help="like utf-8 or cp1252")
    add("--delimiter", metavar="CHAR", help="the character between cells")
    add("--decimal", metavar="CHAR", help="the decimal mark: . or ,")
    add("--header-row", metavar="N", type=int, help="the row that holds the names, from 1")
    add(
        "--missing",
        metavar="[COL=]VALUE",
        action="append",
        help="a code or label that means missing, in one column or in all; repeatable",
    )
    add("--keep-rows", action="store_true", help="skip no title, units, total or footnote")


def read(options: argparse.Namespace, as_text: bool = False) -> "pd.DataFrame":
    """Read the command's file as its flags say. With `as_text`, text is not made into numbers."""
    from latentr2._tables import read_table, read_text_table

    given = {name: value for name in _OPTIONS if (value := vars(options)[name]) is not None}
    return (read_text_table if as_text else read_table)(options.file, **given)
