"""The values that a user declares missing, in every column or in one."""

import re
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._spelling import (
    MISSING,
    MISSING_NUMBER,
    NUMBER_TYPES,
    TEXT_TYPES,
    TIME_TYPES,
    code_in,
    tidy,
)
from latentr2._tables.column_types import ColumnEncoding, count_cells
from latentr2._tables.dates import parse_date, spell_date, to_dates, to_moments
from latentr2._tables.levels import is_no_answer, level_key, numbered, split_answer
from latentr2._tables.metadata import NA_LEVEL, Labels
from latentr2._tables.numbers import are_identifiers, has_long_integers
from latentr2._tables.options import flag
from latentr2._wording import listing, quote, to_builtin

_MAX_LEVELS = 2_000  # Beyond this, a column holds names or free text.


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


def _key(value: Any) -> float | str:
    """A code is a number with either decimal mark, and a label has either apostrophe."""
    text = tidy(str(to_builtin(value))).replace("’", "'")
    return text if code_in(text) is None else level_key(text.replace(",", "."))


# --- missing_codes

_CODE = re.compile(r"-[1-9]|[789]|-?(9+[5-9]|8{2,}|7{2,}|6{2,}|9{2,}\.9+)|-1{3,}|-9\.9+")
_PLACEHOLDER_DATES = [
    datetime(1899, 12, 30),
    datetime(1900, 1, 1),
    datetime(9999, 9, 9),
    datetime(9999, 12, 31),
]
_MAX_SEARCHED = 200  # Only so many of the commonest levels are searched for words like "Refused".
#: Levels that would be missing among numbers. "na" may be a word, and R's "<NA>" is meant.
_GAPS = tuple(gap for gap in MISSING + MISSING_NUMBER if gap not in ("na", NA_LEVEL))


def undeclared_codes(
    cells: pd.Series, encoding: ColumnEncoding, labels: Labels, is_scale: bool, is_label: bool
) -> Iterator[str]:
    """`is_scale` says that the order or the codes of a factor's levels matter to the model."""
    if encoding.kind == "number" and not labels and not is_label:  # Most columns end here.
        ends = np.array([cells.min(), cells.max()], dtype=float)
        if not _run_of_codes(ends, -1) and not _run_of_codes(ends[::-1], 1):
            return
    counts = cells.value_counts(sort=False)
    counts = counts[counts > 0]
    if encoding.kind == "text" or (encoding.kind == "factor" and cells.dtype == object):
        counts = pd.Series(count_cells(cells), dtype=int)  # 1 and "1" are one level.
    found: list[Any]
    if encoding.kind == "number":
        named = {code: label for label, code in labels.items() if is_no_answer(label)}
        apart = _outlying_codes(counts.index.to_numpy(float), counts.to_numpy(float))
        found = sorted({*apart, *(code for code in named if code in counts.index)})
    elif encoding.kind == "date":
        found = _placeholders(counts.index.to_series(), encoding)
    elif encoding.kind == "logical":
        return
    else:
        found = _suspect_levels(counts, encoding, is_scale)
    if is_label:
        found = list(dict.fromkeys([*found, *_oversized_code(counts)]))
    if found:
        name = str(cells.name)
        one = len(found) == 1
        yield (
            f"Column {quote(name)} has {listing(found)}, which "
            f"{'looks like a code' if one else 'look like codes'} for a missing answer, but "
            f"{'counts' if one else 'count'} as data here. To drop such rows, add "
            f"{flag(name, *found)} (`missing` in Python or under a study's `read`)."
        )


def _suspect_levels(counts: pd.Series, encoding: ColumnEncoding, is_scale: bool) -> list[Any]:
    """Return the levels of a factor that look like codes or words for a missing answer."""
    rows = counts.to_dict()
    levels = [level for level in encoding.levels if level in rows]
    commonest = set(counts.nlargest(_MAX_SEARCHED).index)
    found = [level for level in levels if level in commonest and is_no_answer(level)]
    if encoding.ordered:  # In the middle of a scale, "Not sure" is an answer.
        answers = [level for level in levels if level not in found]
        inside = levels[levels.index(answers[0]) : levels.index(answers[-1])] if answers else []
        found = [level for level in found if level not in inside]
    signs = () if "+" in rows else ("-", "–", "—", "?")  # Beside "+", these are test results.
    found += [level for level in levels if str(level).strip() in (*_GAPS, *signs)]
    if encoding.codes and not is_scale:
        return list(dict.fromkeys(found))

    codes = dict(zip(encoding.levels, encoding.codes, strict=False))
    spelt = {level: codes.get(level, code_in(str(level))) for level in levels}
    numbers = {level: number for level, number in spelt.items() if number is not None}
    if len(numbers) < len(levels) and all(map(_is_long_code, numbers.values())):
        found += numbers  # Such as -99 among words.
    else:
        sizes = pd.Series([rows[level] for level in numbers], list(numbers.values()), float)
        sizes = sizes.groupby(level=0).sum()
        apart = _outlying_codes(sizes.index.to_numpy(float), sizes.to_numpy())
        found += [level for level, number in numbers.items() if number in apart]
    return list(dict.fromkeys(found))


def _oversized_code(counts: pd.Series) -> list[Any]:
    """Return the label of the largest group, if it is like 9999 and far larger than the others.

    Labels have no order, so such a code need not lie apart from the rest.
    """
    largest = counts.nlargest(2)
    if len(counts) < 3 or largest.iloc[0] < max(3, 2 * largest.iloc[1]):
        return []
    number = code_in(str(largest.index[0]))
    return [largest.index[0]] if number is not None and _is_long_code(number) else []


def _is_long_code(number: float) -> bool:
    """Return whether a number is a usual code, other than the single digits 7, 8 and 9."""
    return not 0 <= number < 10 and _CODE.fullmatch(f"{number:.12g}") is not None


def _placeholders(cells: pd.Series, encoding: ColumnEncoding) -> list[str]:
    kind = pd.api.types.infer_dtype(cells)
    if kind in TIME_TYPES:
        return []
    dates = to_dates(cells, encoding.date_order) if kind == "string" else to_moments(cells)
    odd = dates.isin(_PLACEHOLDER_DATES)
    if odd.all() or dates[~odd].min().year < 1920:
        return []
    return [cell if kind == "string" else spell_date(date) for cell, date in dates[odd].items()]


def _outlying_codes(values: Floats, counts: Floats) -> list[float]:
    """The usual codes that lie at either end of the values, well away from the others."""
    order = np.argsort(values)
    values, counts = values[order], counts[order]
    low, high = _run_of_codes(values, -1), _run_of_codes(values[::-1], 1)
    for dropped in sorted(np.ndindex(low + 1, high + 1), key=sum, reverse=True):
        start, stop = dropped[0], len(values) - dropped[1]
        if stop - start < 2:
            continue
        rest, sizes = values[start:stop], counts[start:stop]
        if start and not _is_below(values[start - 1], rest):
            continue
        if stop == len(values) or _is_above(values[stop:], counts[stop:].sum(), rest, sizes):
            return [*values[:start], *values[stop:]]
    return []


def _run_of_codes(values: Floats, sign: int) -> int:
    spelt = [
        np.sign(v) == sign and _CODE.fullmatch(f"{v:.7g}" if v % 1 else f"{v:.0f}")
        for v in values[:9]
    ]
    return next((at for at, is_code in enumerate(spelt) if not is_code), len(spelt))


def _is_below(code: float, rest: Floats) -> bool:
    if rest[0] < 0:
        return bool(code <= -9 and rest[0] - code > np.ptp(rest))
    if rest[0] > 0:  # The scale -3, -1, 1, 3 has no code in it, and nor has -2, -1, 1, 2.
        return bool(code <= -7 or rest[0] != -code or rest[1] == rest[0] + 1 < rest[-1])
    return bool(code < -2 or rest[-1] >= 10 or ((rest % 1).any() and rest.size > 10))


def _is_above(codes: Floats, rows: float, rest: Floats, sizes: Floats) -> bool:
    gap = codes[0] - rest[-1]
    if codes[0] < 10:  # A single digit is a code only above the unbroken steps of a short scale.
        if rest[0] not in (0, 1) or (np.diff(rest) != 1).any() or gap < 2:
            return False
        thin_tail = sizes[-1] <= 3 and rows <= 2  # as counts have
        return bool(gap >= 4 or ((codes[-1] >= 9 or gap >= 3) and not thin_tail))
    piled_up = rows >= max(3, 2 * sizes[-3:].max()) and gap > 3 * np.median(np.diff(rest[-10:]))
    return bool(gap > np.ptp(rest) or piled_up)
