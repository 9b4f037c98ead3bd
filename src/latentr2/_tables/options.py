"""The reader's options, checked, and the words in which messages speak of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from latentr2._errors import InputError
from latentr2._tables.missing import Missing, parse_missing
from latentr2._wording import listing, quote

WHITESPACE = " "
_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "space": WHITESPACE,
    "whitespace": WHITESPACE,
}
_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    missing: Missing = field(default_factory=Missing)
    keep_rows: bool = False
    as_text: bool = False  # Whether to leave the cells of a text file as they are spelt.


def parse_options(
    sheet: Any = None,
    encoding: Any = None,
    delimiter: Any = None,
    decimal: Any = None,
    header_row: Any = None,
    missing: Any = None,
    keep_rows: Any = None,
) -> ReadOptions:
    """Check what came from flags, a config or Python. Numbers may arrive as text."""
    if encoding is not None:
        try:
            b"test".decode(encoding, "ignore")
        except (LookupError, TypeError, ValueError):
            raise _refusal("encoding", encoding, "utf-8, cp1252 or another encoding") from None
    if delimiter is not None:
        delimiter = _DELIMITERS.get(str(delimiter).lower(), str(delimiter))
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise _refusal("delimiter", delimiter, "one ASCII character, tab or space")
    if decimal is not None and str(decimal) not in _MARKS:
        raise _refusal("decimal", decimal, "'.' or ','")
    if header_row is not None and not (str(header_row).isdecimal() and int(header_row) > 0):
        raise _refusal("header_row", header_row, "a row number, counted from 1")
    if keep_rows not in (True, False, None):
        raise _refusal("keep_rows", keep_rows, "true or false")
    return ReadOptions(
        sheet=None if sheet is None else str(sheet),
        encoding=encoding,
        delimiter=delimiter,
        decimal=None if decimal is None else _MARKS[decimal],
        header_row=None if header_row is None else int(header_row),
        missing=parse_missing(missing),
        keep_rows=bool(keep_rows),
    )


def option(name: str) -> str:
    """An option as a flag, and as the keyword and config key."""
    return f"--{name.replace('_', '-')} (`{name}` in Python or under a study's `read`)"


def pick_sheet(names: Sequence[str], likely: Sequence[str], wanted: str | None, kind: str) -> str:
    """The sheet or R object asked for by name or position, or else the only likely one."""
    if not names:
        raise InputError(f"It holds no {kind} with data. Check that this is the right file.")
    if wanted is None:
        if len(likely) == 1:
            return likely[0]
        raise InputError(
            f"It holds more than one {kind}: {listing(names)}. Pick one with {option('sheet')}."
        )
    if wanted in names:
        return wanted
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"It has no {kind} {quote(wanted)}. Set {option('sheet')} to one of {listing(names)}."
    )


def _refusal(name: str, value: object, expected: str) -> InputError:
    return InputError(f"{option(name)} cannot be {quote(value)}. Give {expected}.")
