"""The flags that `fit` and `convert` share: how to read a file, and how to show the result.

What needs pandas is imported late, since a single `convert` does without it.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from latentr2._cli.arguments import check_output
from latentr2._output.blocks import Printable, TableStyle, text

if TYPE_CHECKING:
    import pandas as pd

_READING_OPTIONS = (
    "sheet",
    "encoding",
    "delimiter",
    "decimal",
    "header_row",
    "missing",
    "keep_rows",
)


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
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


def read_file(options: argparse.Namespace, as_text: bool = False) -> "pd.DataFrame":
    """Read the command's file as its flags say. With `as_text`, text is not made into numbers."""
    from latentr2._tables import read_table, read_text_table

    given = {name: value for name in _READING_OPTIONS if (value := vars(options)[name]) is not None}
    return (read_text_table if as_text else read_table)(options.file, **given)


def add_output_flags(parser: argparse.ArgumentParser, figures: bool = False) -> None:
    """Add the output's flags. `figures` says whether the command's result has a figure."""
    add = parser.add_argument_group("output").add_argument
    add("--all-measures", action="store_true", help="show every measure, and what was left out")
    add("--digits", metavar="N", type=int, help="decimals (default: 4, and 3 in exported tables)")
    add("--json", action="store_true", help="print JSON in place of the tables")
    add(
        "--export",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="also write tables for a paper (.docx, .tex, .md, .html), "
        + ("the figure (.pdf, .png, .svg), " if figures else "")
        + "or all numbers (.csv, .xlsx); may be repeated",
    )
    parser.set_defaults(figures=figures)


def check_output_flags(options: argparse.Namespace, data: Path) -> None:
    """Refuse bad digits or a bad name for an export, before any work is done."""
    TableStyle(digits=options.digits)
    for path in options.export:
        from latentr2._api.export import FIGURE_SUFFIXES, TABLE_SUFFIXES

        figures = FIGURE_SUFFIXES if options.figures else ()
        check_output("--export", path, [*TABLE_SUFFIXES, *figures], data)


def show(result: Any, options: argparse.Namespace, as_json: object) -> None:
    """Print a result or a DataFrame of studies, or with --json `as_json`, and write the exports."""
    style = TableStyle(options.all_measures, options.digits)
    try:
        if options.json:
            print(json.dumps(as_json, indent=2, allow_nan=False))
        elif isinstance(result, Printable):
            print(result.summary(all_measures=style.all_measures, digits=style.digits))
        else:
            from latentr2._api.convert_studies import studies_blocks

            print(text(studies_blocks(result, style)))
    finally:  # a reader such as `head` may have left, and still wants the files
        for path in options.export:
            from latentr2._api.export import export

            export(result, path, all_measures=style.all_measures, digits=style.digits)
            print(f"Wrote {path}", file=sys.stderr)
