"""What the commands share in reading their arguments."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import Any

from latentr2._errors import InputError
from latentr2._wording import quote

EXPORT_SUFFIXES = (".csv", ".md", ".tex", ".html", ".htm")


class Parser(argparse.ArgumentParser):
    """A parser for one command line, in which a flag that takes one value cannot be given two.

    By default argparse keeps the last value and drops the others. Subcommands inherit this class.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in (None, "store"):
            self.register("action", name, _StoreOnce)


class _StoreOnce(argparse.Action):
    given = False

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if self.given and values != (first := getattr(namespace, self.dest)):
            raise InputError(
                f"{option_string} was given twice, as {quote(first)} and as {quote(values)}, but "
                "it takes one value. Give it once."
            )
        self.given = True
        setattr(namespace, self.dest, values)


def check_output(flag: str, path: Path, suffixes: Collection[str], data: Path) -> None:
    """Refuse, before any work is done, an output of the wrong kind or in the data file's place."""
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(
            f"{flag} needs the name of a file to write, not {str(path)!r}. It must end in one of: "
            f"{', '.join(suffixes)}."
        )
    # resolve() also sees through "new/../data.csv", where the folder is yet to be made.
    target, data = path.resolve(), data.expanduser()
    if target.exists() and data.exists() and target.samefile(data):
        raise InputError(f"{flag} would overwrite the data file. Choose another name.")


def check_export(path: Path, data: Path) -> None:
    check_output("--export", path, EXPORT_SUFFIXES, data)
