"""What the reader knew about a file, kept with the frame so that it reaches the model.

It is one JSON string under `frame.attrs`: pandas copies a string cheaply at every step, and
stores it in Parquet files.
"""

import json
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field

import pandas as pd

from latentr2._wording import listing

Labels = dict[str, float | str]  # The code behind each label.
NA_LEVEL = "<NA>"  # What R's addNA() adds to a factor.
_KEY = "latentr2"


@dataclass
class Record:
    notes: list[str] = field(default_factory=list)  # On the whole file.
    column_notes: dict[str, list[str]] = field(default_factory=dict)  # The columns of each note.
    labels: dict[str, Labels] = field(default_factory=dict)  # By column.
    factors: list[str] = field(default_factory=list)  # R's factors, whose levels have an order.

    def note(self, column: str, text: str) -> None:
        """Note something about a column. Columns with the same text are listed at its {}."""
        self.column_notes.setdefault(text, []).append(column)

    def sentences(self, columns: Collection[str] | None = None) -> list[str]:
        found = list(self.notes)
        for text, about in self.column_notes.items():
            if named := [name for name in about if columns is None or name in columns]:
                found.append(text.replace("{}", listing(named, 5), 1))
        return found

    def labels_of(self, column: pd.Series) -> Labels:
        """A column's value labels, unless it was since recoded. A renamed factor is recognized."""
        own = self.labels.get(str(column.name), {})
        if not isinstance(column.dtype, pd.CategoricalDtype):
            return own if pd.api.types.is_numeric_dtype(column.dtype) else {}
        if column.name in self.factors or not column.cat.ordered:
            return {}
        levels = list(column.cat.categories)
        if own:
            return {level: own[level] for level in levels} if set(levels) <= set(own) else {}
        alike = [labels for labels in self.labels.values() if list(labels) == levels]
        return alike[0] if alike and all(labels == alike[0] for labels in alike) else {}

    def attach(self, frame: pd.DataFrame) -> None:
        frame.attrs = {"notes": self.sentences(), _KEY: json.dumps(asdict(self))}


def record_in(attrs: dict) -> Record:
    try:
        return Record(**json.loads(attrs[_KEY]))
    except (KeyError, TypeError, ValueError):
        return Record()


def notes_on(frame: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    """What `read_table` assumed or skipped, less what concerns only other columns."""
    notes = frame.attrs.get("notes")
    if not isinstance(notes, list):  # Other code may keep anything under that key.
        return []
    record = record_in(frame.attrs)
    known = record.sentences()
    added = [note for note in notes if isinstance(note, str) and note not in known]
    return [*(record.sentences(set(columns)) if notes else []), *added]
