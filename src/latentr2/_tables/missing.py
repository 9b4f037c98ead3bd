"""The values that a user declares missing, in every column or in one."""

import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._spelling import (
    MISSING,
    MISSING_NUMBER,
    NUMBER_TYPES,
    TEXT_TYPES,
    code_in,
    tidy,
)
from latentr2._tables.answers import numbered, split_answer
from latentr2._tables.dates import parse_date, to_moments
from latentr2._tables.levels import level_key
from latentr2._tables.metadata import Labels
from latentr2._tables.written import are_identifiers, has_long_integers
from latentr2._wording import listing, printable, quote, to_builtin

Value = str | float
Declared = Value | Iterable[Value] | Mapping[str, Value | Iterable[Value]] | None
_MAX_LEVELS = 2_000  # Beyond this, a column holds names or free text.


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


def parse_missing(declared: Declared) -> Missing:
    if not isinstance(declared, Mapping):
        return Missing(_texts(declared))
    return Missing((), {str(name): _texts(values) for name, values in declared.items()})


def blank(column: pd.Series, values: Collection[str], labels: Labels) -> pd.Series:
    """The column without these values, codes or labels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.categories  # remove_categories() would sort those that are left.
        return column.cat.set_categories(levels.drop(_levels_named(levels, values, labels)))
    if not values or not (gone := _rows_named(column, values, labels)).any():
        return column
    if column.dtype.kind in "iub":  # NumPy's whole numbers have no missing value.
        column = column.convert_dtypes() if has_long_integers(column) else column.astype(float)
    return column.mask(gone)


def blank_identifiers(column: pd.Series, values: Collection[str]) -> tuple[pd.Series, list[str]]:
    """Remove the declared values that are ids in a text column, and return the other values too.

    An id is matched as it is written, so that declaring 1.10 missing keeps 1.1.
    """
    if not values or not isinstance(column.dtype, pd.StringDtype):
        return column, list(values)
    is_declared = column.isin(values)
    if not is_declared.any() or not are_identifiers(column[~is_declared]):
        return column, list(values)
    found = set(column[is_declared].unique())
    return column.mask(is_declared), [value for value in values if value not in found]


def labels_left(labels: Labels, values: Collection[str]) -> Labels:
    gone = _levels_named(labels, values, labels)
    return {label: code for label, code in labels.items() if label not in gone}


def unmatched(column: pd.Series, values: Collection[str], labels: Labels) -> list[str]:
    """A note on words that the column does not have, which may be misspelt. A code may be rare."""
    known = [*labels, *getattr(column.dtype, "categories", [])]
    absent = [
        value
        for value in values
        if code_in(value) is None
        and value not in MISSING + MISSING_NUMBER
        and not _levels_named(known, [value], labels)
        and not _rows_named(column, [value], labels).any()
    ]
    return [f"--missing found no {listing(absent)} in {quote(column.name)}."] if absent else []


def _levels_named(levels: Iterable[Any], values: Collection[str], labels: Labels) -> list[Any]:
    """The levels that are named in full, by their code, or by a part of "9 - Refused"."""
    wanted = {_key(value) for value in values}
    levels = list(levels)
    if len(levels) > _MAX_LEVELS:
        return [level for level in levels if str(level) in values]
    answers = numbered([str(level) for level in levels])

    def is_named(level: Any) -> bool:
        answer = split_answer(str(level)) if str(level) in answers else None
        code = labels.get(level, level)
        spellings = [level, code, str(level).removesuffix(f" ({code})"), *(answer or ())]
        is_blank = not str(level).strip()
        return any(_key(text) in wanted for text in spellings if text != "" or is_blank)

    return list(filter(is_named, levels)) if values else []


def _rows_named(column: pd.Series, values: Collection[str], labels: Labels) -> np.ndarray:
    kind = pd.api.types.infer_dtype(column)
    if kind in TEXT_TYPES:
        text = column.map(str, na_action="ignore") if column.dtype == object else column
        return text.isin(_levels_named(text.dropna().unique(), values, labels)).to_numpy(bool)
    if kind.startswith("date"):
        return to_moments(column).isin(list(filter(None, map(parse_date, values)))).to_numpy()
    if kind == "categorical":
        return column.isin(_levels_named(column.cat.categories, values, labels)).to_numpy()
    if kind not in NUMBER_TYPES:
        return np.zeros(len(column), dtype=bool)
    if column.dtype.kind in "iu" and has_long_integers(column):  # As floats, neighbours are equal.
        whole = [key for key in map(_key, values) if isinstance(key, int)]
        return column.astype(object).isin(whole).to_numpy(bool)
    named = [*map(code_in, values), *map(labels.get, _levels_named(labels, values, {}))]
    codes = [code for code in named if isinstance(code, float | int)]
    return _is_code(column.to_numpy(float, na_value=np.nan), codes)


def _is_code(values: np.ndarray, codes: Collection[float]) -> np.ndarray:
    """Which values are among the codes. Stata and others keep 99.9 in single precision."""
    with np.errstate(over="ignore"):
        single = [float(np.float32(code)) for code in codes if code % 1]
    return np.isin(values, [*codes, *single])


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


def _key(value: Any) -> float | str:
    """A code is a number with either decimal mark, and a label has either apostrophe."""
    text = tidy(str(to_builtin(value))).replace("’", "'")
    return text if code_in(text) is None else level_key(text.replace(",", "."))


def _close(name: str, names: Collection[str]) -> list[str]:
    folded = {other.casefold(): other for other in names}
    return [folded[key] for key in get_close_matches(name.casefold(), folded, n=1)]


def _no_column(name: str, names: Collection[str]) -> InputError:
    hint = "".join(f" Did you mean {quote(other)}?" for other in _close(name, names))
    return InputError(
        f"--missing names the column {quote(name)}, which the table lacks.{hint} Its columns are "
        f"{listing(names, 30)}."
    )
