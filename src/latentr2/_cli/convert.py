"""Turn the values that a paper prints about a model into every measure that follows from them."""

import argparse
import sys
from pathlib import Path

from latentr2._cli.shared_flags import (
    add_output_flags,
    add_reading_flags,
    check_output_flags,
    read_file,
    show,
)
from latentr2._errors import InputError

# Each is a flag here and an argument of `latentr2.convert`. Values stay text, to keep their digits.
_VALUES = {
    "mcfadden": ("VALUE", "McFadden's R², which Stata prints as 'Pseudo R2'"),
    "cox_snell": ("VALUE", "Cox and Snell's R²"),
    "nagelkerke": ("VALUE", "Nagelkerke's R², which SPSS prints"),
    "chi2": ("VALUE", "the likelihood-ratio χ² against the model without predictors"),
    "loglik": ("VALUE", "the model's log-likelihood"),
    "loglik_null": ("VALUE", "the log-likelihood without predictors"),
    "deviance": ("VALUE", "the model's −2 log-likelihood, as SPSS prints it"),
    "df": ("Q", "the number of slopes, for the adjusted measures and 95%% intervals"),
    "counts": ("N,N,…", "the observations in each category, lowest first; or 70%%,20%%,10%%"),
    "categories": ("R", "the number of categories, if the counts are not known"),
    "n": ("N", "the number of observations, if the counts do not give it"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `latentr2 convert`."""
    add = parser.add_argument_group("one study").add_argument
    for name, (metavar, about) in _VALUES.items():
        add(f"--{name.replace('_', '-')}", metavar=metavar, help=about)
    add = parser.add_argument_group("many studies").add_argument
    add(
        "--studies",
        dest="file",
        metavar="FILE",
        help="a table with a row for each study, and columns named like those options",
    )
    add_output_flags(parser)
    add_reading_flags(parser)


def run(options: argparse.Namespace) -> int:
    """Convert the values in the flags, or the studies in a file."""
    given = {name: value for name in _VALUES if (value := vars(options)[name]) is not None}
    check_output_flags(options, Path(options.file or ""))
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
    """Convert and show the values in the flags."""
    from latentr2._api.convert import convert
    from latentr2._published.printed_values import respell

    if options.decimal:
        from latentr2._published.category_counts import respell_counts
        from latentr2._tables.options import parse_options

        mark = str(parse_options(decimal=options.decimal).decimal)
        given = {
            name: (respell_counts if name == "counts" else respell)(text, mark)
            for name, text in given.items()
        }
    result = convert(**_with_n_as_nagelkerke(given))  # type: ignore[arg-type]
    show(result, options, result.to_dict())


def _with_n_as_nagelkerke(given: dict[str, str]) -> dict[str, str]:
    """Take `--n 0.21` for `--nagelkerke 0.21`, which it abbreviated before there was a `--n`."""
    from latentr2._published.printed_values import digits_of
    from latentr2._spelling import code_in, is_ambiguous

    digits = digits_of(given.get("n", ""))
    number = code_in(digits)
    is_an_r2 = number is not None and number <= 1 and not is_ambiguous(digits)  # not 1,000
    if not is_an_r2:
        return given
    given = dict(given)
    text = given.pop("n")
    if given.setdefault("nagelkerke", text) != text:
        raise InputError(f"--n cannot be {text}. Give the number of observations.")
    return given


def _convert_many(options: argparse.Namespace) -> None:
    """Convert and show the studies in a file. It is an error only if none can be converted."""
    from latentr2._api.convert_studies import convert_table

    studies, frame = convert_table(read_file(options, as_text=True))
    notes = frame.attrs["notes"]
    if not any(study.conversion for study in studies):
        errors = [f"Row {study.row.index}: {study.error}" for study in studies]
        raise InputError("\n".join(["No row could be converted.", *errors, *notes]))
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)
    show(frame, options, [study.to_dict() for study in studies])
