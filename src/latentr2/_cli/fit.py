"""Fit a binary, ordinal or multinomial model to a table, and print its R² measures."""

import argparse
import json
import sys
from pathlib import Path

from latentr2._cli import reading
from latentr2._errors import InputError

# Each is a flag here and an argument of `latentr2.fit`.
_OPTIONS = "link order weights offset bootstrap seed checks family nonparallel cluster terms"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV, TSV, Excel, Parquet, R, SPSS, Stata or SAS file, or example:wine",
    )
    parser.add_argument("formula", metavar="FORMULA", help='as in R, like "y ~ a * b + log(c)"')

    add = parser.add_argument_group("model").add_argument
    add(
        "--family",
        default="cumulative",
        help="cumulative (default), continuation, or the logit models adjacent and multinomial",
    )
    add("--link", help="probit (default), logit, cloglog, loglog or cauchit")
    add(
        "--nonparallel",
        metavar="TERMS",
        action="append",
        help='terms with a slope for each threshold, like "a + b", or . for all',
    )
    add("--order", metavar="LEVELS", help="the response's levels, lowest first: low,mid,high")
    add("--weights", metavar="COL", help="a column of frequencies")
    add("--offset", metavar="COL", help="a column that enters with coefficient 1")
    add("--cluster", metavar="COL", help="a column that marks rows which belong together")

    add = parser.add_argument_group("output").add_argument
    add("--bootstrap", metavar="N", type=int, default=0, help="95%% intervals from N resamples")
    add("--seed", type=int, default=1, help="the seed of the resamples (default: 1)")
    add("--terms", action="store_true", help="also test each term, and give what it adds to R²")
    add("--checks", action="store_true", help="also test whether the model fits")
    add("--json", action="store_true", help="print JSON in place of the tables")
    add("--report", metavar="PAGE.html", type=Path, help="also write a page with plots")

    reading.configure(parser)


def run(options: argparse.Namespace) -> int:
    from latentr2._analysis.api import fit

    if options.report:
        _check_page(options.report, Path(options.file))
    given = {name: vars(options)[name] for name in _OPTIONS.split()}
    if options.nonparallel:
        given["nonparallel"] = " + ".join(options.nonparallel)
    result = fit(options.formula, reading.read(options), **given)
    try:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if options.json else result)
    finally:  # a reader such as `head` may have left, and still wants the page
        if options.report:
            from latentr2._report.fit_page import write_page

            write_page(result, options.report, source=Path(options.file).name)
            print(f"Wrote {options.report}", file=sys.stderr)
    return 0


def _check_page(page: Path, data: Path) -> None:
    """A slip of the hand must not put a page in the place of a data file."""
    if page.suffix.lower() not in (".html", ".htm") or page.is_dir():
        raise InputError(f"--report needs the name of an .html file to write, not {str(page)!r}.")
    if page.exists() and data.exists() and page.samefile(data):
        raise InputError("--report would overwrite the data file. Choose another name.")
