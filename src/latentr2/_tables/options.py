"""The reader's options, checked, and the words in which messages speak of them."""

import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import pandas as pd

from latentr2._errors import InputError
from latentr2._spelling import tidy
from latentr2._wording import listing, printable, quote, to_builtin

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


Value = str | float
Declared = Value | Iterable[Value] | Mapping[str, Value | Iterable[Value]] | None


@dataclass(frozen=True)
class Missing:
    everywhere: tuple[str, ...] = ()  # Those with a = may yet prove to name a column.
    by_column: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def of(self, name: str) -> tuple[str, ...]:
        return self.everywhere + self.by_column.get(name, ())

    def anywhere(self) -> tuple[str, ...]:
        """Every text that may mark a missing value in some column."""
        after = [text.partition("=")[2].strip() for text in self.everywhere if "=" in text]
        return (*self.everywhere, *after, *(v for own in self.by_column.values() for v in own))

    def resolve(
        self, names: Collection[str], columns: Collection[pd.Series]
    ) -> tuple["Missing", list[str]]:
        """Give each COL=VALUE to its column, unless a cell holds that very text. Also notes."""
        for name in self.by_column:
            if name not in names:
                raise _no_column(name, names)
        everywhere, by_column, notes = [], dict(self.by_column), []
        for text in self.everywhere:
            splits = [
                (text[: sign.start()].strip().strip("`"), text[sign.end() :].strip())
                for sign in re.finditer("=", text)
            ]
            if not splits or any(c.dtype.kind == "O" and c.isin([text]).any() for c in columns):
                everywhere.append(text)
            elif named := [split for split in splits if split[0] in names]:
                name, value = named[-1]
                by_column[name] = (*by_column.get(name, ()), value)
            elif _close(splits[0][0], names):
                raise _no_column(splits[0][0], names)
            elif re.search(r"\w", splits[0][0]):
                notes.append(
                    f"--missing {quote(text)} changed nothing: no column is named "
                    f"{quote(splits[0][0])}, and no cell holds that text."
                )
        return Missing(tuple(everywhere), by_column), notes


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


def parse_missing(declared: Declared) -> Missing:
    if not isinstance(declared, Mapping):
        return Missing(_texts(declared))
    return Missing((), {str(name): _texts(values) for name, values in declared.items()})


def flag(name: str, *values: object) -> str:
    """The flags that declare these values missing, as they are typed into a shell."""
    texts = [printable(f"{name}={to_builtin(value)}") for value in values]
    return " ".join(
        f'--missing "{text}"'
        if "'" in text and not set(text) & set('"$`\\!')
        else f"--missing {shlex.quote(text)}"
        for text in texts
    )


def _texts(values: Any) -> tuple[str, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [] if values is None else [values]
    values = list(values)
    if odd := [v for v in values if isinstance(v, Iterable) and not isinstance(v, str)]:
        raise InputError(
            f"`missing` cannot hold {quote(odd[0])}. Give a list like [-99, 'y=9'], or a mapping "
            "like {'y': [8, 9]}."
        )
    return tuple(tidy(str(value)) for value in values)


def _close(name: str, names: Collection[str]) -> list[str]:
    folded = {other.casefold(): other for other in names}
    return [folded[key] for key in get_close_matches(name.casefold(), folded, n=1)]


def _no_column(name: str, names: Collection[str]) -> InputError:
    hint = "".join(f" Did you mean {quote(other)}?" for other in _close(name, names))
    return InputError(
        f"--missing names the column {quote(name)}, which the table lacks.{hint} Its columns are "
        f"{listing(names, 30)}."
    )
