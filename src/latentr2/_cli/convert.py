"""Turn the values that a paper prints about a model into every measure that follows from them."""

import argparse
import json
import sys
from pathlib import Path

from latentr2._cli import reading
from latentr2._cli.arguments import check_export
from latentr2._errors import InputError

# Each is a flag here and an argument of `latentr2.convert`. Values stay text, to keep their digits.
_VALUES = {
    "mcfadden": ("VALUE", "McFadden's R², which Stata prints as 'Pseudo R2'"),
    "cox_snell": ("VALUE", "Cox and Snell's R²"),
    "nagelkerke": ("VALUE", "Nagelkerke's R², which SPSS prints"),
    "chi2": ("VALUE", "the likelihood-ratio χ² against the model without predictors"),
    "loglik": ("VALUE", "the model's log-likelihood"),
    "loglik_null": ("VALUE", "the log-likelihood without predictors"),
    "df": ("Q", "the number of slopes, for the adjusted measures and 95%% intervals"),
    "counts": ("N,N,…", "the observations in each category, lowest first; or 70%%,20%%,10%%"),
    "categories": ("R", "the number of categories, if the counts are not known"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("one study").add_argument
    for name, (metavar, about) in _VALUES.items():
        add(f"--{name.replace('_', '-')}", metavar=metavar, help=about)
    add = parser.add_argument_group("many studies").add_argument
    add(
        "--studies",
        dest="file",
        metavar="FILE",
        help="a row a study, with columns named like those options",
    )
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--export", metavar="FILE", type=Path, help="also write a .csv, .md, .tex or .html file")
    reading.configure(parser)


def run(options: argparse.Namespace) -> int:
    given = {name: value for name in _VALUES if (value := vars(options)[name]) is not None}
    if options.export:
        check_export(options.export, Path(options.file or ""))
    if options.file is None:
        _convert_one(given, options)
    elif given:
        raise InputError(
            f"--studies takes every value from its file. Put {', '.join(given)} in a column there."
        )
    else:
        _convert_many(options)
    return 0


def _convert_one(given: dict[str, str], options: argparse.Namespace) -> None:
    from latentr2._api.convert import conversion_blocks, convert

    found = convert(**given)  # type: ignore[arg-type]
    if options.export:
        import pandas as pd

        from latentr2._api.convert_studies import convert_studies
        from latentr2._output.export import export

        export(options.export, convert_studies(pd.DataFrame([given])), conversion_blocks(found))
    print(json.dumps(found.to_dict(), indent=2, allow_nan=False) if options.json else found)


def _convert_many(options: argparse.Namespace) -> None:
    from latentr2._api.convert_studies import convert_rows, studies_blocks, studies_frame
    from latentr2._output.blocks import text
    from latentr2._output.export import export

    table = reading.read(options, as_text=True)
    studies = convert_rows(table)
    if not any(study.conversion for study in studies):
        errors = "\n".join(f"Row {study.row}: {study.error}" for study in studies)
        raise InputError(f"No row could be converted.\n{errors}")
    for note in table.attrs["notes"]:
        print(f"Warning: {note}", file=sys.stderr)
    if options.export:
        export(options.export, studies_frame(table, studies), studies_blocks(studies))
    if options.json:
        print(json.dumps([study.to_dict() for study in studies], indent=2, allow_nan=False))
    else:
        print(text(studies_blocks(studies)))
