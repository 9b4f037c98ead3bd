"""What a file says about its columns besides their values: value labels, factors and notes."""

import json
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from latentr2._spelling import tidy
from latentr2._wording import listing, quote, series, to_builtin

ValueLabels = dict[str, float | str]  # Value labels: the code behind each, like {"Often": 4}.
NA_LEVEL = "<NA>"  # What R's addNA() adds to a factor.
_KEY = "latentr2"


@dataclass
class RawColumn:
    """A column as its format stores it, before text is read as numbers or as missing."""

    name: str
    cells: pd.Series  # Its index holds the rows' numbers in the file.
    label_by_code: Mapping[Any, Any] = field(default_factory=dict)
    is_r_factor: bool = False
    stored_as_text: bool = False  # Whether it is text in a format that has types.
    has_dates: bool = False  # Whether a workbook stores some of the cells as dates.
    has_times: bool = False  # Whether it stores some as durations or times of day.
    stored_numbers: pd.Series | None = None  # What it stores as numbers, in a column with text.
    written: pd.Series | None = None  # The text of `cells`, if two spellings became one number.
    notes: list[str] = field(default_factory=list)  # With {} where the column is to be named.

    def typed_text(self) -> pd.Series:
        """Return the cells of a text column, without those that a workbook stores as numbers."""
        if self.stored_numbers is None:
            return self.cells
        return self.cells[self.stored_numbers.isna()]


@dataclass
class FileMetadata:
    """What the reader knew about a file, kept with the frame so that it reaches the model.

    It is one JSON string under `frame.attrs`: pandas copies a string cheaply at every step, and
    stores it in Parquet files.
    """

    notes: list[str] = field(default_factory=list)  # On the whole file.
    column_notes: dict[str, list[str]] = field(default_factory=dict)  # The columns, by note.
    labels: dict[str, ValueLabels] = field(default_factory=dict)  # By column.
    factors: list[str] = field(default_factory=list)  # R's factors, whose levels have an order.
    times: list[str] = field(default_factory=list)  # Times that stray text turned into text.
    delimiter: str | None = None  # Of a text file.
    decimal: str | None = None  # The decimal mark, if the user gave one.
    #: The decimal mark of each column of numbers that was left as text, to keep its labels apart.
    identifiers: dict[str, str] = field(default_factory=dict)
    #: By column, the numbers that were written in several ways: (text, number, rows) for each way.
    spellings: dict[str, list[tuple[str, float, list[int]]]] = field(default_factory=dict)

    @classmethod
    def from_attrs(cls, attrs: Mapping[Any, Any]) -> "FileMetadata":
        """Return the metadata in a frame's `attrs`. It is empty if they hold none."""
        try:
            return cls(**json.loads(attrs[_KEY]))
        except (KeyError, TypeError, ValueError):
            return cls()

    def attach(self, frame: pd.DataFrame) -> None:
        """Store the metadata in the frame, with all notes as `frame.attrs["notes"]`."""
        frame.attrs = {"notes": self.sentences(), _KEY: json.dumps(vars(self))}

    def sentences(self, columns: Collection[str] | None = None) -> list[str]:
        """Return the notes on the file and on these columns."""
        return self.notes + self.sentences_on(columns)

    def sentences_on(self, columns: Collection[str] | None) -> list[str]:
        """Return the notes on these columns, or on all, with the names filled in."""
        found = []
        for text, about in self.column_notes.items():
            if named := [name for name in about if columns is None or name in columns]:
                found.append(text.replace("{}", name_columns(named), 1))
        return found

    def labels_of(self, column: pd.Series) -> ValueLabels:
        """Return a column's value labels, or none if it has since been recoded."""
        own = self.labels.get(str(column.name), {})
        if not isinstance(column.dtype, pd.CategoricalDtype):
            return own if pd.api.types.is_numeric_dtype(column.dtype) else {}
        if column.name in self.factors or not column.cat.ordered:
            return {}
        levels = list(column.cat.categories)
        if own:
            return {level: own[level] for level in levels} if set(levels) <= set(own) else {}
        # The factor may have been renamed, and is then known by its levels.
        alike = [labels for labels in self.labels.values() if list(labels) == levels]
        return alike[0] if alike and all(labels == alike[0] for labels in alike) else {}


def name_columns(names: Sequence[str]) -> str:
    """Return words like "column 'a'" or "columns 'a' and 'b'". Of many, the first are named."""
    if len(names) == 1:
        return f"column {quote(names[0])}"
    return f"columns {series(map(quote, names)) if len(names) <= 5 else listing(names, 5)}"


def notes_on(frame: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    """Return what `read_table` assumed or skipped, without the notes on other columns."""
    notes = frame.attrs.get("notes")
    if not isinstance(notes, list):  # Other code may keep anything under that key.
        return []
    metadata = FileMetadata.from_attrs(frame.attrs)
    known = metadata.sentences()
    added = [note for note in notes if isinstance(note, str) and note not in known]
    return [*(metadata.sentences(set(columns)) if notes else []), *added]


def distinct_labels(column: pd.Series, by_code: Mapping[Any, Any]) -> ValueLabels:
    """Return the value labels that suit the column's type, in the order of their codes.

    If two codes in use share a label, each gets its code added, as in "Other (8)".
    """
    if isinstance(column.dtype, pd.CategoricalDtype) or not by_code:
        return {label: code for code, label in by_code.items()}
    is_text = not pd.api.types.is_numeric_dtype(column.dtype)
    found = {}
    for code, label in by_code.items():
        if isinstance(code, str) and not is_text:  # Stata's .a to .z, or digits stored as text.
            code = float(code) if code.isdecimal() else None
        if not pd.isna(code) and isinstance(code, str) == is_text and tidy(str(label)):
            found[to_builtin(code)] = tidy(str(label))
    seen = set(column.dropna().unique())
    uses = Counter(label for code, label in found.items() if code in seen)
    return {
        label if uses[label] < 2 else f"{label} ({code})": code
        for code, label in sorted(found.items())
        if code in seen or not uses[label]
    }


def with_labels(column: pd.Series, labels: ValueLabels) -> pd.Series:
    """Return the column as an ordered factor if every value has a label, or else unchanged.

    So an age whose only label is 99 = "99 or more" stays a number.
    """
    if isinstance(column.dtype, pd.CategoricalDtype) or not labels or column.isna().all():
        return column
    ranked = sorted(labels, key=labels.__getitem__)
    positions = pd.Index([labels[label] for label in ranked]).get_indexer(column)
    if ((positions < 0) & column.notna()).any():
        return column
    factor = pd.Categorical.from_codes(positions, ranked, ordered=True)
    return pd.Series(factor, column.index, name=column.name)
