"""Keeping apart the labels that are equal as numbers, such as the ids 1.1 and 1.10.

A reader cannot know whether a column will serve as a number or as a label, such as a group's.
If each number has one spelling, the numbers serve as both. If some number has two, like
the ids 1.1 and 1.10, then:

- A column that looks like identifiers stays text, which survives whatever is done to the frame. A
  model that needs numbers converts it.
- Any other column, such as a measurement with 2 beside 2.0, becomes numbers. The metadata records
  which rows had which spelling, and a model that needs labels restores them.

The look of a column thus decides its type in the frame, but never a fit.
"""

import re

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._spelling import (
    NUMBER_TYPES,
)
from latentr2._tables.metadata import FileMetadata, RawColumn
from latentr2._wording import quote, series, to_builtin

LONG_INTEGER = 2**53  # From here on, a float cannot hold every whole number.
_LONG_IN_SINGLE = 2**24  # The same for single precision, which is Stata's default.
_IDENTIFIER = r"^(?:[0-9]+(?:[eE][0-9]+)?|[1-9][0-9]*[.,][1-9][0-9]*)$"
_PADDED = r"^0[0-9]|[.,][0-9]+0$"  # Like 007 and 1.10.
_MANY_ROWS = 10_000
_SAMPLE_ROWS = 300


def merges_labels(text: pd.Series, numbers: pd.Series) -> bool:
    """Return whether the numbers, which were read from the text, lose what tells labels apart."""
    if _is_long_measurement(text):  # It is nobody's labels, and comparing its text is slow.
        return False
    values = np.sort((numbers.dropna() if numbers.hasnans else numbers).to_numpy())
    is_rounded = values.dtype.kind == "f" and values.size > 0 and values[-1] >= LONG_INTEGER
    if is_rounded and text.dropna().str.isdecimal().all():
        return True
    distinct = np.count_nonzero(values[1:] != values[:-1]) + 1
    if distinct >= values.size:
        return False
    spellings = pd.Series(text.unique()).dropna()
    return spellings.size > distinct and _without_negative_zero(spellings).nunique() > distinct


def _is_long_measurement(text: pd.Series) -> bool:
    """Return whether a long column starts like a measurement that a program wrote.

    Its values are mostly distinct, and many are shaped like no id. A program writes them all with
    the same number of decimals, or else all without padding, unlike the ids 1.0, 1.1, …, 1.10.
    """
    if len(text) < _MANY_ROWS:
        return False
    first = {cell for cell in text.iloc[:_SAMPLE_ROWS].tolist() if isinstance(cell, str)}
    unlike_ids = sum(not re.match(_IDENTIFIER, cell) for cell in first)
    decimals = {len(re.sub(r"^[^.,]*", "", cell)) for cell in first}
    if len(decimals) > 1 and any(re.search(_PADDED, cell) for cell in first):
        return False
    return len(first) > 0.8 * _SAMPLE_ROWS and unlike_ids > 0.05 * _SAMPLE_ROWS


def _without_negative_zero(text: pd.Series) -> pd.Series:
    """Respell -0.0 as 0.0. Programs write it for a small negative number that they rounded."""
    is_negative = text.str.startswith("-0").to_numpy(bool)
    zeros = [cell for cell in text[is_negative].unique().tolist() if not cell.strip("-0.,")]
    return text.replace({zero: zero[1:] for zero in zeros}) if zeros else text


def has_long_integers(cells: pd.Series) -> bool:
    """Return whether a column of numbers reaches the size at which floats skip whole numbers."""
    if pd.api.types.infer_dtype(cells) not in NUMBER_TYPES or not cells.count():
        return False
    cells = cells.dropna() if cells.dtype == object else cells
    return max(-float(cells.min()), float(cells.max())) >= LONG_INTEGER


def has_lost_digits(cells: pd.Series) -> bool:
    """Return whether a column holds floats so large that they may have been rounded."""
    if cells.dtype.kind != "f":
        return False
    is_single = getattr(cells.dtype, "itemsize", 8) == 4
    return bool((cells.abs() >= (_LONG_IN_SINGLE if is_single else LONG_INTEGER)).any())


def are_identifiers(text: pd.Series) -> bool:
    """Return whether all cells are shaped like the ids 007, 1E1 or 1.10, and none like 2.0."""
    return bool(text.dropna().str.contains(_IDENTIFIER).all())


def _are_numbered(text: pd.Series) -> bool:
    """Return whether cells shaped like ids are also numbered like them.

    The part after the point counts from 1 in ids like 1.1, 1.2, …, 1.10, but not in heights like
    1.7 and 1.70. And no measurement has leading zeros.
    """
    spellings = pd.Series(text.dropna().unique())
    has_mark = spellings.str.contains("[.,]")
    if not has_mark.any() or spellings.str.match("0[0-9]").any():
        return True
    return bool(has_mark.all() and spellings.str.contains("[.,]1$").any())


def keep_spellings(name: str, column: RawColumn, mark: str, metadata: FileMetadata) -> None:
    """Put a converted column's text back, or record it, if the numbers merge different labels."""
    if column.written is None:
        return
    text = _without_negative_zero(column.written.where(column.cells.notna()))
    shared = _shared_numbers(text, column.cells)
    is_long = has_lost_digits(column.cells)
    spellings_recur = len(shared) > 0 and shared.text.value_counts().min() > 1
    looks_like_ids = (is_long or spellings_recur) and are_identifiers(text) and _are_numbered(text)
    if looks_like_ids or (column.stored_as_text and len(shared)):
        cause = "they have too many digits for a number"
        if not is_long:
            cause = f"{_example(shared)} are equal as numbers"
        column.cells, metadata.identifiers[name] = text, mark
        column.notes.append(
            f"The values of {{}} were kept as text, since {cause}. As groups or in factor() they "
            "are compared as they are written, and elsewhere in a formula they are numbers."
        )
    elif len(shared):
        metadata.spellings[name] = [
            (spelling, float(rows.number.iloc[0]), rows.index.tolist())
            for spelling, rows in shared.groupby("text")
        ]


def spellings_of(numbers: pd.Series, metadata: FileMetadata) -> pd.Series | None:
    """Return the text of a column in which a number has several spellings, or else None.

    Decimals keep their own spelling. For other numbers, `keep_spellings` has made a record. It is
    recognized by its rows and numbers, so the column may have been renamed, and its rows filtered
    or sorted.
    """
    if pd.api.types.infer_dtype(numbers) == "decimal":
        text = numbers.map(str, na_action="ignore").astype("str")
        return text if text.nunique() > numbers.nunique() else None
    own_first = sorted(metadata.spellings, key=lambda name: name != numbers.name)
    for name in own_first:
        record = pd.DataFrame(metadata.spellings[name], columns=["text", "number", "row"]).explode(
            "row"
        )
        affected = numbers.isin(record.number).to_numpy()
        if not affected.any():
            continue
        found = record.set_index("row").reindex(numbers.index[affected].to_flat_index())
        same_numbers = np.array_equal(found.number, numbers[affected])
        if numbers.index.name == "row" and same_numbers:
            text = _numbers_as_text(numbers).to_numpy(object)
            text[affected] = found.text
            return pd.Series(text, numbers.index, "str")
        if name == numbers.name:
            raise InputError(
                f"In the file, column {quote(name)} has {_example(record)}, which are equal as "
                "numbers but differ as labels. The table has since lost its row numbers or some "
                "of its values, so they cannot be told apart. Keep the index that read_table "
                "gave, or spell each label in one way in the file."
            )
    return None


def as_labels(text: pd.Series, numbers: pd.Series) -> pd.Series:
    """Return the text of a column of numbers as a factor, with its levels in numerical order."""
    pairs = pd.DataFrame({"number": numbers.array, "text": text.array}).dropna().drop_duplicates()
    levels = pairs.sort_values(["number", "text"]).text.unique()
    factor = pd.Categorical(text.where(numbers.notna().to_numpy()), levels)
    return pd.Series(factor, numbers.index, name=numbers.name)


def labels_of_long_integers(numbers: pd.Series) -> pd.Series:
    """Return long whole numbers as a factor, since a model would round them as floats."""
    return numbers.astype("category").cat.rename_categories(str)


def spelling_warnings(text: pd.Series, numbers: pd.Series) -> list[str]:
    """Warn that labels which are equal as numbers were kept apart."""
    shared = _shared_numbers(text, numbers)
    if shared.empty:
        return []
    return [
        f"Column {quote(numbers.name)} has {_example(shared)}, which are equal as numbers but "
        "count as different labels. If they mean the same, spell them in one way."
    ]


def _numbers_as_text(numbers: pd.Series) -> pd.Series:
    return numbers.map({number: str(to_builtin(number)) for number in numbers.dropna().unique()})


def _shared_numbers(text: pd.Series, numbers: pd.Series) -> pd.DataFrame:
    """Return the text and the number of each row whose number has more than one spelling."""
    rows = pd.DataFrame({"text": text.array, "number": numbers.array}, numbers.index).dropna()
    return rows[rows.groupby("number").text.transform("nunique").to_numpy() > 1]


def _example(shared: pd.DataFrame) -> str:
    first, second, *_ = shared.text[shared.number == shared.number.iloc[0]].unique()
    return series([quote(first), quote(second)])
