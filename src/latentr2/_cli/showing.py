"""The flags with which `fit` and `convert` print and export their result.

What needs pandas is imported late, since a single `convert` does without it.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from latentr2._cli.arguments import check_output
from latentr2._output.blocks import Printable, TableStyle, text


def configure(parser: argparse.ArgumentParser, figures: bool = False) -> None:
    """Add the flags. `figures` says whether the command's result has a figure."""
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


def check(options: argparse.Namespace, data: Path) -> None:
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
