"""Say whether a run agrees with another, or with the baseline that comes with latentr2."""

import argparse
import textwrap
from pathlib import Path

from latentr2._wording import printable

_SHOWN = 10  # entries under each table, without --all
_LINES = textwrap.TextWrapper(
    width=120,
    initial_indent=" " * 4,
    subsequent_indent=" " * 8,
    break_long_words=False,
    break_on_hyphens=False,
)
_OUTCOMES = {0: "identical", 3: "equal within Monte Carlo error", 1: "different"}  # by exit status
# These go by the names of `Agreement`, whose module is too slow to import for --help.
_WORDS = {
    "IDENTICAL": "identical",
    "ROUNDING": "equal to seven digits",
    "WITHIN_ERROR": "equal within Monte Carlo error",
    "DIFFERENT": "different",
    "NOT_COMPARED": "not compared",
}
_STATUS = {"IDENTICAL": 0, "ROUNDING": 3, "WITHIN_ERROR": 3, "DIFFERENT": 1}
# The baseline was made on another machine, so its last digits may be rounded differently.
_BASELINE_STATUS = _STATUS | {"ROUNDING": 0, "NOT_COMPARED": 2}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("a", metavar="RESULTS_A", type=Path, help="a run's results folder")
    parser.add_argument(
        "b",
        metavar="RESULTS_B",
        type=Path,
        nargs="?",
        help="another run's (default: the baseline, which holds the tables of the default run)",
    )
    parser.add_argument("--all", action="store_true", help="list every row, not the first ten")
    statuses = "; ".join(f"{status} {words}" for status, words in _OUTCOMES.items())
    parser.epilog = f"Exit status: {statuses}; 2 bad input."


def run(options: argparse.Namespace) -> int:
    """Print how each table compares and a conclusion, and return the exit status."""
    from latentr2._reproduction.pipeline.baseline import compare_with_baseline
    from latentr2._reproduction.pipeline.compare import compare, newer_run, overall, read_run

    if options.b is None:
        found = compare_with_baseline(options.a)
        comparisons, conclusion = found.comparisons, found.sentence
        status = _BASELINE_STATUS[overall(comparisons).name]
    else:
        runs = read_run(options.a), read_run(options.b)
        comparisons = compare(*runs)
        status = _STATUS[overall(comparisons).name]
        conclusion = f"The runs are {_OUTCOMES[status]}."
        if newer := newer_run(*runs):
            conclusion += (
                f" A later version of latentr2 made {newer.label}, and what that version "
                "added does not count as a difference."
            )
    for each in comparisons:
        print(f"{printable(each.file)}: {_WORDS[each.agreement.name]}")
        _print_entries(each.differences, options.all)
        _print_entries(each.remarks, options.all)
    print(printable(conclusion))
    return status


def _print_entries(entries: list[str], everything: bool) -> None:
    """Print the first few entries, or all of them, indented under their table."""
    shown = entries if everything else entries[:_SHOWN]
    for entry in shown:
        print(_LINES.fill(printable(entry)))
    if rest := len(entries) - len(shown):
        print(f"    and {rest} more, which --all lists")
