"""Turn one published pseudo-R² into every measure that follows from it."""

import argparse
import json


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--mcfadden", metavar="VALUE", type=float, help="as Stata prints it under 'Pseudo R2'")
    add("--cox-snell", metavar="VALUE", type=float, help="Cox and Snell's R²")
    add("--nagelkerke", metavar="VALUE", type=float, help="as SPSS prints it")
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--counts", metavar="N,N,…", help="the observations in each category, lowest first")
    add("--categories", metavar="R", type=int, help="their number, if the counts are not known")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def run(options: argparse.Namespace) -> int:
    from latentr2._analysis.convert import convert

    names = ("mcfadden", "cox_snell", "nagelkerke", "counts", "categories")
    found = convert(**{name: vars(options)[name] for name in names})
    print(json.dumps(found.to_dict(), indent=2, allow_nan=False) if options.json else found)
    return 0
