"""Missing values: removing those that the user declares, and warning of likely codes for them."""

import re
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from itertools import takewhile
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
from latentr2._tables.dates import parse_date, spell_date, to_dates, to_timestamps
from latentr2._tables.labels import are_identifiers, has_long_integers
from latentr2._tables.levels import is_no_answer, level_key, numbered_answers, split_answer
from latentr2._tables.metadata import NA_LEVEL, ValueLabels
from latentr2._tables.options import missing_flags
from latentr2._wording import listing, quote, to_builtin

_MAX_LEVELS = 2_000  # Beyond this, a column holds names or free text.


def remove_missing(column: pd.Series, values: Collection[str], labels: ValueLabels) -> pd.Series:
    """Return the column with these values, codes or labels made missing."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.categories  # remove_categories() would sort those that are left.
        return column.cat.set_categories(levels.drop(_levels_named(levels, values, labels)))
    if not values or not (declared := _rows_named(column, values, labels)).any():
        return column
    if column.dtype.kind in "iub":  # NumPy's whole numbers have no missing value.
        column = column.convert_dtypes() if has_long_integers(column) else column.astype(float)
    return column.mask(declared)


def remove_missing_ids(column: pd.Series, values: Collection[str]) -> tuple[pd.Series, list[str]]:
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


def remaining_labels(labels: ValueLabels, values: Collection[str]) -> ValueLabels:
    """Return the value labels without those that are declared missing."""
    declared = _levels_named(labels, values, labels)
    return {label: code for label, code in labels.items() if label not in declared}


def unmatched_notes(column: pd.Series, values: Collection[str], labels: ValueLabels) -> list[str]:
    """Return a note on declared words that the column lacks, since they may be misspelt.

    A number gets no note, since a code may well be unused.
    """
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


def _levels_named(levels: Iterable[Any], values: Collection[str], labels: ValueLabels) -> list[Any]:
    """Return the levels that the values name: in full, by code, or by part of "9 - Refused"."""
    wanted = {_match_key(value) for value in values}
    levels = list(levels)
    if len(levels) > _MAX_LEVELS:
        return [level for level in levels if str(level) in values]
    answers = numbered_answers([str(level) for level in levels])

    def is_named(level: Any) -> bool:
        answer = split_answer(str(level)) if str(level) in answers else None
        code = labels.get(level, level)
        spellings = [level, code, str(level).removesuffix(f" ({code})"), *(answer or ())]
        is_blank = not str(level).strip()
        return any(_match_key(text) in wanted for text in spellings if text != "" or is_blank)

    return list(filter(is_named, levels)) if values else []


def _rows_named(column: pd.Series, values: Collection[str], labels: ValueLabels) -> np.ndarray:
    """Return a mask of the rows whose cell is one of the values, whatever the column's type."""
    kind = pd.api.types.infer_dtype(column)
    if kind in TEXT_TYPES:
        text = column.map(str, na_action="ignore") if column.dtype == object else column
        return text.isin(_levels_named(text.dropna().unique(), values, labels)).to_numpy(bool)
    if kind.startswith("date"):
        return to_timestamps(column).isin(list(filter(None, map(parse_date, values)))).to_numpy()
    if kind == "categorical":
        return column.isin(_levels_named(column.cat.categories, values, labels)).to_numpy()
    if kind not in NUMBER_TYPES:
        return np.zeros(len(column), dtype=bool)
    if column.dtype.kind in "iu" and has_long_integers(column):  # As floats, neighbours are equal.
        whole = [key for key in map(_match_key, values) if isinstance(key, int)]
        return column.astype(object).isin(whole).to_numpy(bool)
    named = [*map(code_in, values), *map(labels.get, _levels_named(labels, values, {}))]
    codes = [code for code in named if isinstance(code, float | int)]
    return _is_among(column.to_numpy(float, na_value=np.nan), codes)


def _is_among(values: np.ndarray, codes: Collection[float]) -> np.ndarray:
    """Return which values are among the codes, also if 99.9 was kept in single precision."""
    with np.errstate(over="ignore"):
        single = [float(np.float32(code)) for code in codes if code % 1]
    return np.isin(values, [*codes, *single])


def _match_key(value: Any) -> float | str:
    """Return what a value is compared by, so that decimal marks and apostrophes may differ."""
    text = tidy(str(to_builtin(value))).replace("’", "'")
    return text if code_in(text) is None else level_key(text.replace(",", "."))


# Values that look like codes for "no answer". They are reported, and never removed unasked.

#: The usual codes: -1 to -9, 7 to 9, and the likes of 99, 998, -99, 888, 77, 99.9 and -111.
_CODE = re.compile(r"-[1-9]|[789]|-?(9+[5-9]|8{2,}|7{2,}|6{2,}|9{2,}\.9+)|-1{3,}|-9\.9+")
_MAX_CODES = 9  # At either end of a column's values.
_MAX_WORD_SHARE = 0.2  # Of a column's labels. More words than this are names like any other.
_OLDEST_PLAIN_YEAR = 1920  # In data older than this, 1 January 1900 may be a true date.
_PLACEHOLDER_DATES = [
    datetime(1899, 12, 30),
    datetime(1900, 1, 1),
    datetime(9999, 9, 9),
    datetime(9999, 12, 31),
]
_MAX_SEARCHED = 200  # Only so many of the commonest levels are searched for words like "Refused".
#: Levels that would be missing among numbers. "na" may be a word, and R's "<NA>" is meant.
_MISSING_WORDS = tuple(text for text in MISSING + MISSING_NUMBER if text not in ("na", NA_LEVEL))
#: What programs write where they have no value: Excel's errors and blanks, and Stata's .a to .z.
_PROGRAM_FILLER = re.compile(r"#[A-Z/0]+[!?]|\(blank\)|\.[a-z]")


def warn_of_missing_codes(
    cells: pd.Series,
    encoding: ColumnEncoding,
    labels: ValueLabels,
    *,
    is_scale: bool,
    is_label: bool,
    is_group: bool,
) -> Iterator[str]:
    """Warn of values that look like codes for a missing answer, but count as data.

    `is_scale` says that the order or the codes of a factor's levels matter to the model,
    `is_label` that the column names groups or stands in factor(), and `is_group` the former alone.
    """
    if encoding.kind == "number" and not labels and not is_label:  # Most columns end here.
        ends = np.array([cells.min(), cells.max()], dtype=float)
        if not _count_leading_codes(ends, -1) and not _count_leading_codes(ends[::-1], 1):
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
        found = _placeholder_dates(counts.index.to_series(), encoding)
    elif encoding.kind == "logical":
        return
    else:
        found = _suspect_levels(counts, encoding, is_scale)
    if is_label:
        found = list(dict.fromkeys([*found, *_oversized_code(counts)]))
    if is_group and encoding.kind == "text":
        found = list(dict.fromkeys([*found, *_words_among_ids(counts.index)]))
    if found:
        name = str(cells.name)
        one = len(found) == 1
        yield (
            f"Column {quote(name)} has {listing(found)}, which "
            f"{'looks like a code' if one else 'look like codes'} for a missing answer, but "
            f"{'counts' if one else 'count'} as data here. To drop such rows, add "
            f"{missing_flags(name, *found)} (`missing` in Python or under a study's `read`)."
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
    found += [level for level in levels if str(level).strip() in (*_MISSING_WORDS, *signs)]
    found += [level for level in levels if _PROGRAM_FILLER.fullmatch(str(level))]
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


def _words_among_ids(labels: Collection[str]) -> list[str]:
    """Return the labels without a digit, such as "None", if nearly all others have one."""
    words = [label for label in labels if not re.search(r"\d", label)]
    return words if len(words) <= _MAX_WORD_SHARE * len(labels) else []


def _is_long_code(number: float) -> bool:
    """Return whether a number is a usual code, other than the single digits 7, 8 and 9."""
    return not 0 <= number < 10 and _CODE.fullmatch(f"{number:.12g}") is not None


def _placeholder_dates(cells: pd.Series, encoding: ColumnEncoding) -> list[str]:
    """Return the dates like 1900-01-01 that programs write where there is none."""
    kind = pd.api.types.infer_dtype(cells)
    if kind in TIME_TYPES:
        return []
    dates = to_dates(cells, encoding.date_order) if kind == "string" else to_timestamps(cells)
    odd = dates.isin(_PLACEHOLDER_DATES)
    if odd.all() or dates[~odd].min().year < _OLDEST_PLAIN_YEAR:
        return []
    return [cell if kind == "string" else spell_date(date) for cell, date in dates[odd].items()]


def _outlying_codes(values: Floats, counts: Floats) -> list[float]:
    """Return the usual codes that lie at either end of the distinct values, apart from the rest.

    `counts` holds the rows of each value. The most codes are tried first, so that 98 and 99 are
    found together.
    """
    order = np.argsort(values)
    values, counts = values[order], counts[order]
    most_low, most_high = _count_leading_codes(values, -1), _count_leading_codes(values[::-1], 1)
    for low, high in sorted(np.ndindex(most_low + 1, most_high + 1), key=sum, reverse=True):
        stop = len(values) - high
        rest, rest_counts = values[low:stop], counts[low:stop]
        if rest.size < 2:
            continue
        if low and not _lies_apart_below(values[low - 1], rest):
            continue
        if high and not _lies_apart_above(values[stop:], counts[stop:].sum(), rest, rest_counts):
            continue
        return [*values[:low], *values[stop:]]
    return []


def _count_leading_codes(values: Floats, sign: int) -> int:
    """Count how many of the first values are usual codes with this sign."""

    def is_code(value: float) -> bool:
        # Stata keeps seven digits of 99.9.
        text = f"{value:.0f}" if float(value).is_integer() else f"{value:.7g}"
        return np.sign(value) == sign and _CODE.fullmatch(text) is not None

    return len(list(takewhile(is_code, values[:_MAX_CODES])))


#: No rating scale reaches down to this, so it is a code below any positive values.
_BELOW_ANY_SCALE = -7
#: Among negative values, only a code of this size or more can be told from the data.
_CODE_AMONG_NEGATIVES = -9
_LONGEST_SCALE = 10  # The steps of a rating scale, whose codes may be single digits.
_MIN_CODE_GAP, _SURE_CODE_GAP = 2, 4  # From the top of such a scale to a code.


def _lies_apart_below(code: float, rest: Floats) -> bool:
    """Return whether a negative code lies apart from the rest, which are distinct and rising."""
    lowest, highest = rest[0], rest[-1]
    if lowest < 0:
        is_far = lowest - code > highest - lowest
        return bool(code <= _CODE_AMONG_NEGATIVES and is_far)
    if lowest > 0:
        # The -1 is an answer in the scales -1, 1, 3 and -1, 1, 2, but a code before 1, 2, 3.
        mirrors_lowest = code == -lowest
        counts_upward = rest[1] == lowest + 1 and rest.size > 2
        return bool(code <= _BELOW_ANY_SCALE or not mirrors_lowest or counts_upward)
    # The rest start at 0, so -1 and -2 may be the lower half of a rating scale.
    is_measurement = (rest % 1).any() and rest.size > _LONGEST_SCALE
    return bool(code < -2 or highest >= _LONGEST_SCALE or is_measurement)


def _lies_apart_above(codes: Floats, code_rows: float, rest: Floats, rest_rows: Floats) -> bool:
    """Return whether positive codes lie apart from the rest, which are distinct and rising.

    `code_rows` counts the rows that have any of the codes, and `rest_rows` those of each other
    value.
    """
    gap = codes[0] - rest[-1]
    if codes[0] >= _LONGEST_SCALE:
        is_far = gap > rest[-1] - rest[0]
        # An age of 99 is not far from 85, but is suspect if many more have it than 83, 84 or 85.
        is_frequent = code_rows >= max(3, 2 * rest_rows[-3:].max())
        usual_step = np.median(np.diff(rest[-10:]))
        return bool(is_far or (is_frequent and gap > 3 * usual_step))

    # A single digit is a code only above the unbroken steps of a rating scale.
    is_rating_scale = rest[0] in (0, 1) and (np.diff(rest) == 1).all()
    if not is_rating_scale or gap < _MIN_CODE_GAP:
        return False
    if gap >= _SURE_CODE_GAP:
        return True
    thins_out_like_counts = rest_rows[-1] <= 3 and code_rows <= 2
    is_likely_code = codes[-1] >= 9 or gap > _MIN_CODE_GAP
    return bool(is_likely_code and not thins_out_like_counts)
