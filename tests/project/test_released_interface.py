"""What programs written against a release rely on: names, arguments, flags and abbreviations."""

import inspect
from importlib import import_module

import pytest

import latentr2
from latentr2._cli.arguments import Parser

# A star stands before the arguments that are passed by name only.
ARGUMENTS = {
    "convert": "* mcfadden cox_snell nagelkerke counts categories chi2 loglik loglik_null df "
    "n deviance",
    "export": "result path * all_measures digits",
    "report": "result path * all_measures digits source",
    "convert_studies": "studies",
    "fit": "formula data * link order weights offset bootstrap seed checks family "
    "nonparallel cluster terms missing controls importance",
    "r2": "result * bootstrap seed checks terms controls importance",
    "read_table": "path * sheet encoding delimiter decimal header_row missing keep_rows",
    "replay": "design * n sigma replication config",
    "score": "y probabilities * levels order weights null_shares held_out",
    "summarize": "folder * penalties seed",
}
READING = "sheet encoding delimiter decimal header-row missing"
# The flags that each release added to a command.
FLAGS = {
    "fit": [
        f"help link order weights offset bootstrap seed checks json {READING}",
        "family nonparallel cluster terms report keep-rows",
        "export",
        "controls importance all-measures digits",
    ],
    "convert": [
        "help mcfadden cox-snell nagelkerke counts categories json",
        f"chi2 loglik loglik-null df studies export {READING} keep-rows",
        "n deviance all-measures digits",
    ],
    "compare": ["help all"],
    "fits": ["help seed design unused remove yes"],
}
POSITIONAL = {"fit": ["data.csv", "y ~ x"], "compare": ["results"]}


def test_released_names_stay():
    assert {*ARGUMENTS, "FitResult", "Score", "Conversion", "InputError"} <= set(latentr2.__all__)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_released_arguments_stay(name):
    by_position, _, by_name = ARGUMENTS[name].partition("*")
    parameters = inspect.signature(getattr(latentr2, name)).parameters
    positional = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert positional[: len(by_position.split())] == by_position.split()
    assert set(by_name.split()) <= set(parameters)


def abbreviations(command):
    """Each start of a flag that was unique in some release, with the flag that it stood for."""
    flags = []
    for added in FLAGS[command]:
        flags += added.split()
        for flag in flags:
            for start in (flag[:length] for length in range(1, len(flag) + 1)):
                if start == flag or sum(other.startswith(start) for other in flags) == 1:
                    yield start, flag


def parse(command, flag):
    """What the command makes of a flag, with or without a value: its options or its exit status."""
    parser = Parser(prog=f"latentr2 {command}")
    import_module(f"latentr2._cli.{command}").configure(parser)
    try:
        return parser.parse_known_args([*POSITIONAL.get(command, []), f"--{flag}", "1"])
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize("command", FLAGS)
def test_released_flags_and_their_abbreviations_stay(command):
    # --n is a flag of its own, which takes a value below 1 for --nagelkerke. The tests of
    # `convert` hold it to that.
    for start, flag in set(abbreviations(command)) - {("n", "nagelkerke")}:
        expected = parse(command, flag)
        assert expected == 0 if flag == "help" else f"--{flag}" not in expected[1]
        assert parse(command, start) == expected, f"--{start} stood for --{flag}"
