"""Keeping the text of labels that are equal as numbers, such as the ids 1.1 and 1.10.

A reader cannot know whether a column will serve as a number or as a label. In most columns each
number has one spelling, and the numbers serve as both. If some number has two, then:

- A column that looks like identifiers stays text, which survives whatever is done to the frame. A
  model that needs numbers converts it.
- Any other column, such as a measurement with 2 beside 2.0, becomes numbers. The metadata records
  which rows had which spelling, and a model that needs labels restores them.

The look of a column thus decides its type in the frame, but never a fit.
"""

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._spelling import NUMBER_TYPES
from latentr2._tables.metadata import FileMetadata, RawColumn
from latentr2._wording import listing, quote, to_builtin

LONG_INTEGER = 2**53  # From here on, a float cannot hold every whole number.
_IDENTIFIER = r"^(?:[0-9]+(?:[eE][0-9]+)?|[1-9][0-9]*[.,][1-9][0-9]*)$"
_MANY_VALUES = 10_000
_SAMPLE_ROWS = 300


def merges_labels(text: pd.Series, numbers: pd.Series) -> bool:
    """Return whether the numbers, which were read from the text, lose what tells labels apart."""
    values = np.sort((numbers.dropna() if numbers.hasnans else numbers).to_numpy())
    if (
        values.size
        and values[-1] >= LONG_INTEGER
        and has_lost_digits(numbers)
        and text.dropna().str.isdecimal().all()
    ):
        return True
    distinct = np.count_nonzero(values[1:] != values[:-1]) + 1
    if distinct >= values.size:
        return False
    # Comparing the text of very many values is slow, and pointless in a measurement.
    if distinct > _MANY_VALUES and not are_identifiers(text.head(_SAMPLE_ROWS)):
        return False
    spellings = pd.Series(text.unique()).dropna()
    return spellings.size > distinct and _without_negative_zero(spellings).nunique() > distinct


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
    return cells.dtype.kind == "f" and has_long_integers(cells)


def are_identifiers(text: pd.Series) -> bool:
    """Return whether all cells are shaped like the ids 007, 1E1 or 1.10, and none like 2.0."""
    return bool(text.dropna().str.contains(_IDENTIFIER).all())


def keep_spellings(name: str, column: RawColumn, mark: str, metadata: FileMetadata) -> None:
    """Put a converted column's text back, or record it, if the numbers merge different labels."""
    if column.written is None:
        return
    text = _without_negative_zero(column.written.where(column.cells.notna()))
    shared = _shared_numbers(text, column.cells)
    is_long = has_lost_digits(column.cells)
    spellings_recur = len(shared) > 0 and shared.text.value_counts().min() > 1
    looks_like_ids = (is_long or spellings_recur) and are_identifiers(text)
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


def restore_spellings(numbers: pd.Series, metadata: FileMetadata) -> pd.Series | None:
    """Return a column's text as `keep_spellings` recorded it, or None if there is no record.

    A record is recognized by its rows and numbers, so the column may have been renamed, and its
    rows filtered or sorted.
    """
    for name, spellings in sorted(metadata.spellings.items(), key=lambda s: s[0] != numbers.name):
        record = pd.DataFrame(spellings, columns=["text", "number", "row"]).explode("row")
        affected = numbers.isin(record.number).to_numpy()
        if not affected.any():
            continue
        found = record.set_index("row").reindex(numbers.index[affected].to_flat_index())
        same_numbers = np.array_equal(found.number, numbers[affected])
        if numbers.index.name == "row" and same_numbers:
            text = _spelt(numbers).to_numpy(object)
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


def _spelt(numbers: pd.Series) -> pd.Series:
    return numbers.map({number: str(to_builtin(number)) for number in numbers.dropna().unique()})


def _shared_numbers(text: pd.Series, numbers: pd.Series) -> pd.DataFrame:
    """Return the text and the number of each row whose number has more than one spelling."""
    rows = pd.DataFrame({"text": text.array, "number": numbers.array}, numbers.index).dropna()
    return rows[rows.groupby("number").text.transform("nunique").to_numpy() > 1]


def _example(shared: pd.DataFrame) -> str:
    first, second, *_ = shared.text[shared.number == shared.number.iloc[0]].unique()
    return f"{listing([first])} and {listing([second])}"
