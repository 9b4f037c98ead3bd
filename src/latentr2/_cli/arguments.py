"""What the commands share in reading their arguments."""

import argparse
import sys
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from latentr2._errors import InputError
from latentr2._wording import quote

# argparse accepts any unique start of a flag. These were unique in a release, before a later flag
# came to share them, and keep their meaning.
_RELEASED_ABBREVIATIONS = {
    "latentr2 fit": {"--c": "--checks", "--e": "--encoding"},
    "latentr2 convert": {"--h": "--help", "--he": "--help", "--m": "--mcfadden"},
}


class Parser(argparse.ArgumentParser):
    """Parse one command line, and refuse two values for a flag that takes one.

    By default argparse keeps the last value and drops the others. Subcommands inherit this class.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in (None, "store"):
            self.register("action", name, _StoreOnce)

    def parse_known_args(self, args: Iterable[str] | None = None, namespace: Any = None) -> Any:
        """Spell out the abbreviations of earlier releases, and then parse as argparse does."""
        words = list(sys.argv[1:] if args is None else args)
        abbreviations = _RELEASED_ABBREVIATIONS.get(self.prog, {})
        end_of_flags = words.index("--") if "--" in words else len(words)
        for position, word in enumerate(words[:end_of_flags]):
            flag, equals, value = word.partition("=")
            words[position] = abbreviations.get(flag, flag) + equals + value
        return super().parse_known_args(words, namespace)


class _StoreOnce(argparse.Action):
    """Store a flag's value, and refuse a second value that differs."""

    given = False

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        """Store the value, unless the flag already has another."""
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
