"""The reader's options, among them the declared missing values, and how messages name them."""

import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from latentr2._errors import InputError
from latentr2._spelling import similar_names, tidy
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
    """The values that the user declares missing, in every column or in one."""

    everywhere: tuple[str, ...] = ()  # Until `resolve`, this includes those like "y=9".
    by_column: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def of(self, name: str) -> tuple[str, ...]:
        """Return the values that are missing in this column."""
        return self.everywhere + self.by_column.get(name, ())

    def anywhere(self) -> tuple[str, ...]:
        """Return every text that may mark a missing value in some column."""
        after = [text.partition("=")[2].strip() for text in self.everywhere if "=" in text]
        return (*self.everywhere, *after, *(v for own in self.by_column.values() for v in own))

    def resolve(
        self, names: Collection[str], columns: Collection[pd.Series]
    ) -> tuple["Missing", list[str]]:
        """Assign each value like "y=9" to its column, and return the result with any notes.

        If some cell holds that very text, such as "<=5", it is a value for every column.
        """
        for name in self.by_column:
            if name not in names:
                raise _unknown_column(name, names)
        everywhere, by_column, notes = [], dict(self.by_column), []
        for text in self.everywhere:
            if "=" not in text or _is_a_cell(text, columns):
                everywhere.append(text)
                continue
            # A column's name may itself hold a =, so each one is tried.
            splits = [
                (text[: sign.start()].strip().strip("`"), text[sign.end() :].strip())
                for sign in re.finditer("=", text)
            ]
            known = [(name, value) for name, value in splits if name in names]
            first_name = splits[0][0]
            if known:
                name, value = known[-1]
                by_column[name] = (*by_column.get(name, ()), value)
            elif similar_names(first_name, names):
                raise _unknown_column(first_name, names)
            elif re.search(r"\w", first_name):
                notes.append(
                    f"--missing {quote(text)} changed nothing: no column is named "
                    f"{quote(first_name)}, and no cell holds that text."
                )
        return Missing(tuple(everywhere), by_column), notes


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. None means that the reader finds out. See `read_table`."""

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
    """Check the options from flags, a config or Python. Numbers may arrive as text."""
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


def option_names(name: str) -> str:
    """Return the words that name an option in a message: its flag, keyword and config key."""
    return f"--{name.replace('_', '-')} (`{name}` in Python or under a study's `read`)"


def pick_sheet(names: Sequence[str], likely: Sequence[str], wanted: str | None, kind: str) -> str:
    """Return the name of the sheet, R object or data set to read.

    That is the one `wanted`, by name or by position, or else the only `likely` one. Messages call
    it a `kind`.
    """
    if not names:
        raise InputError(f"It holds no {kind} with data. Check that this is the right file.")
    if wanted is None:
        if len(likely) == 1:
            return likely[0]
        raise InputError(
            f"It holds more than one {kind}: {listing(names)}. "
            f"Pick one with {option_names('sheet')}."
        )
    if wanted in names:
        return wanted
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"It has no {kind} {quote(wanted)}. Set {option_names('sheet')} to one of {listing(names)}."
    )


def _refusal(name: str, value: object, expected: str) -> InputError:
    return InputError(f"{option_names(name)} cannot be {quote(value)}. Give {expected}.")


def parse_missing(declared: Declared) -> Missing:
    """Read the `missing` option: one value, a list, or a mapping from columns to either."""
    if not isinstance(declared, Mapping):
        return Missing(_as_texts(declared))
    return Missing((), {str(name): _as_texts(values) for name, values in declared.items()})


def missing_flags(name: str, *values: object) -> str:
    """Return the flags that declare these values missing, as they are typed into a shell."""
    texts = [printable(f"{name}={to_builtin(value)}") for value in values]
    return " ".join(
        f'--missing "{text}"'
        if "'" in text and not set(text) & set('"$`\\!')
        else f"--missing {shlex.quote(text)}"
        for text in texts
    )


def _as_texts(values: Any) -> tuple[str, ...]:
    """Return one declared value, or a list of them, as tidy text."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [] if values is None else [values]
    values = list(values)
    if odd := [v for v in values if isinstance(v, Iterable) and not isinstance(v, str)]:
        raise InputError(
            f"`missing` cannot hold {quote(odd[0])}. Give a list like [-99, 'y=9'], or a mapping "
            "like {'y': [8, 9]}."
        )
    return tuple(tidy(str(value)) for value in values)


def _is_a_cell(text: str, columns: Collection[pd.Series]) -> bool:
    return any(cells.dtype.kind == "O" and cells.isin([text]).any() for cells in columns)


def _unknown_column(name: str, names: Collection[str]) -> InputError:
    hint = "".join(f" Did you mean {quote(other)}?" for other in similar_names(name, names))
    return InputError(
        f"--missing names the column {quote(name)}, which the table lacks.{hint} Its columns are "
        f"{listing(names, 30)}."
    )
