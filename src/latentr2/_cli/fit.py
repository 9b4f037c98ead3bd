"""Fit a binary, ordinal or multinomial model to a table, and print its R² measures."""

import argparse
import json
import sys
from pathlib import Path

from latentr2._cli import reading
from latentr2._cli.arguments import check_export, check_output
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
    add(
        "--export",
        metavar="FILE",
        type=Path,
        help="also write the measures and coefficients as .csv, .md, .tex or .html",
    )

    reading.configure(parser)


def run(options: argparse.Namespace) -> int:
    from latentr2._api.fit import fit

    _check_outputs(options)
    given = {name: vars(options)[name] for name in _OPTIONS.split()}
    if options.nonparallel:
        given["nonparallel"] = " + ".join(options.nonparallel)
    result = fit(options.formula, reading.read(options), **given)
    try:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if options.json else result)
    finally:  # a reader such as `head` may have left, and still wants the files
        if options.export:
            from latentr2._output.export import export
            from latentr2._output.fit_tables import result_blocks

            export(options.export, result.to_frame(), result_blocks(result, for_paper=True))
            print(f"Wrote {options.export}", file=sys.stderr)
        if options.report:
            from latentr2._output.fit_page import write_page

            write_page(result, result._model, options.report, source=Path(options.file).name)
            print(f"Wrote {options.report}", file=sys.stderr)
    return 0


def _check_outputs(options: argparse.Namespace) -> None:
    data, page, tables = Path(options.file), options.report, options.export
    if page:
        check_output("--report", page, (".html", ".htm"), data)
    if tables:
        check_export(tables, data)
    if page and tables and page.resolve() == tables.resolve():
        raise InputError("--report and --export name the same file. Choose two names.")
