"""The `latentr2` command. Each subcommand is a module with `configure` and `run`."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from latentr2 import __version__
from latentr2._cli.arguments import Parser
from latentr2._errors import InputError

_COMMANDS = ("reproduce", "fit", "convert", "compare", "fits")
_INTERRUPTED, _CLOSED_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return the exit status: 2, with one message, for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy code page has no λ
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            return _run(list(sys.argv[1:] if argv is None else argv))
        finally:
            print(end="", flush=True)  # a closed pipe shows here, and not as Python exits
    except InputError as error:
        print(f"latentr2: {error}", file=sys.stderr)
        return 2
    except MemoryError as error:
        asked = f" ({error})" if str(error) else ""
        print(
            f"latentr2: There is not enough memory{asked}. Use fewer rows, columns or model "
            "terms, or a machine with more memory.",
            file=sys.stderr,
        )
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED


def _run(words: list[str]) -> int:
    """Parse the command line, and run the subcommand that it names."""
    parser = Parser(
        prog="latentr2", description="R² for binary and ordinal models (Ugba & Gertheiss 2023)."
    )
    parser.add_argument("--version", action="version", version=f"latentr2 {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    # A subcommand loads nothing of the others. Only the list of them needs them all.
    names = words[:1] if words and words[0] in _COMMANDS else _COMMANDS
    modules = {name: import_module(f"{__name__}.{name}") for name in names}
    for name, module in modules.items():
        about = module.__doc__
        module.configure(commands.add_parser(name, help=about, description=about))
    if words[:1] == ["reproduce"] and words[1:] not in (["-h"], ["--help"]):
        words.insert(1, "--")  # the rest is Snakemake's to parse
    options = parser.parse_args(words)
    return modules[options.command].run(options)
