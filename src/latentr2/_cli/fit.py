"""Fit a binary or ordinal model to a table, and print its R² measures."""

import argparse
import io
import json
import sys

from latentr2._cli import reading


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a CSV, TSV, Excel, Parquet, R, SPSS or Stata file"
    )
    parser.add_argument("formula", metavar="FORMULA", help='as in R, like "y ~ a * b + log(c)"')

    add = parser.add_argument_group("model").add_argument
    add("--link", default="probit", help="probit (default), logit, cloglog, loglog or cauchit")
    add("--order", metavar="LEVELS", help="the response's levels, lowest first: low,mid,high")
    add("--weights", metavar="COL", help="a column of frequencies")
    add("--offset", metavar="COL", help="a column that enters with coefficient 1")

    add = parser.add_argument_group("output").add_argument
    add("--bootstrap", metavar="N", type=int, default=0, help="95%% intervals from N resamples")
    add("--seed", type=int, default=1, help="the seed of the resamples (default: 1)")
    add("--checks", action="store_true", help="also test whether the model fits")
    add("--json", action="store_true", help="print JSON in place of the tables")

    reading.configure(parser)


def run(options: argparse.Namespace) -> int:
    from latentr2._analysis.api import fit

    result = fit(
        options.formula,
        reading.read(options),
        link=options.link,
        order=options.order,
        weights=options.weights,
        offset=options.offset,
        bootstrap=options.bootstrap,
        seed=options.seed,
        checks=options.checks,
    )
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy code page has no λ
        sys.stdout.reconfigure(errors="backslashreplace")
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if options.json else result)
    return 0
