"""Fit a binary, ordinal or multinomial model to a table, and print its R² measures."""

import argparse
import sys
from pathlib import Path

from latentr2._cli.arguments import check_output
from latentr2._cli.shared_flags import (
    add_output_flags,
    add_reading_flags,
    check_output_flags,
    read_file,
    show,
)
from latentr2._errors import InputError

# Each is a flag here and an argument of `latentr2.fit`.
_OPTIONS = (
    "link order weights offset bootstrap seed checks family nonparallel cluster terms controls "
    "importance"
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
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

    add = parser.add_argument_group("further results").add_argument
    add(
        "--controls",
        metavar="TERMS",
        action="append",
        help='the gain in R² over these terms alone, like "a + b"',
    )
    add("--importance", action="store_true", help="each term's share of the R²")
    add("--terms", action="store_true", help="test each term, and give what it adds to the others")
    add("--checks", action="store_true", help="test whether the model fits")
    add(
        "--bootstrap",
        metavar="N",
        type=int,
        default=0,
        help="95%% intervals for all measures and the gain, from N resamples",
    )
    add("--seed", type=int, default=1, help="the seed of the resamples (default: 1)")
    add("--report", metavar="PAGE.html", type=Path, help="write a page with plots and a sentence")

    add_output_flags(parser, figures=True)
    add_reading_flags(parser)


def run(options: argparse.Namespace) -> int:
    """Fit the model, print the result, and write the files that were asked for."""
    from latentr2._api.export import report
    from latentr2._api.fit import fit

    data = Path(options.file)
    check_output_flags(options, data)
    if options.report:
        _check_page(options.report, options.export, data)
    given = {name: vars(options)[name] for name in _OPTIONS.split()}
    for name in ("nonparallel", "controls"):  # which may be repeated
        given[name] = given[name] and " + ".join(given[name])
    result = fit(options.formula, read_file(options), **given)
    try:
        show(result, options, result.to_dict())
    finally:  # a reader such as `head` may have left, and still wants the page
        if options.report:
            shown = {"all_measures": options.all_measures, "digits": options.digits}
            report(result, options.report, **shown, source=data.name)
            print(f"Wrote {options.report}", file=sys.stderr)
    return 0


def _check_page(page: Path, exports: list[Path], data: Path) -> None:
    from latentr2._api.export import PAGE_SUFFIXES

    check_output("--report", page, PAGE_SUFFIXES, data)
    if page.resolve() in (path.resolve() for path in exports):
        raise InputError("--report and --export name the same file. Choose two names.")
