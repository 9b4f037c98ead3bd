"""The columns of a DataFrame that a model uses, with missing values applied and types settled."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._spelling import NUMBER_TYPES, TEXT_TYPES
from latentr2._tables.column_types import (
    ColumnEncoding,
    TypedColumn,
    check_spellings,
    count_cells,
    infer_encoding,
    level_warnings,
    refuse_stray,
    verbatim_encoding,
)
from latentr2._tables.dates import to_dates, to_durations
from latentr2._tables.labels import (
    as_labels,
    has_long_integers,
    has_lost_digits,
    labels_of_long_integers,
    spelling_warnings,
    spellings_of,
)
from latentr2._tables.levels import combine_codes
from latentr2._tables.metadata import NA_LEVEL, FileMetadata, RawColumn, ValueLabels, with_labels
from latentr2._tables.missing import (
    remaining_labels,
    remove_missing,
    remove_missing_ids,
    unmatched_notes,
    warn_of_missing_codes,
)
from latentr2._tables.numbers import convert_columns, is_coded_text, is_text, tidy_text
from latentr2._tables.options import Declared, Missing, parse_missing
from latentr2._wording import listing, quote

#: How a model reads a column:
#: - "inferred": as whatever it holds, after checks for stray text. Dates in text become days.
#: - "label": as a group or in factor(). Any cell is a level, and is compared as it was written.
#: - "listed": as a response whose levels the user lists. Any cell is a level.
#: - "verbatim": by its stored type, unchecked, for a function that only parses or tests it.
ColumnMode = Literal["inferred", "label", "listed", "verbatim"]


@dataclass
class TableEncoding:
    """What was settled on the rows of a fit, so that new rows are read in the same way."""

    missing: Missing
    labels: dict[str, ValueLabels]
    r_factors: Collection[str]  # The columns that were R's factors, whose order counts.
    encodings: dict[tuple[str, ColumnMode], ColumnEncoding] = field(default_factory=dict)


class TypedTable:
    """The columns that a model uses, each of which gets its type when it is first asked for.

    Attributes:
        cells: The columns as the user gave them, without the values declared missing.
        warnings: The warnings on the columns that have been typed so far.
    """

    def __init__(self, rows: pd.DataFrame, schema: TableEncoding, metadata: FileMetadata) -> None:
        """Take the columns of a fit, or new rows whose columns are named as in the fit."""
        self.schema, self.cells = schema, strip_attrs(rows)
        self.warnings: list[str] = []
        self._metadata = metadata
        self._as_written: dict[str, pd.Series] = {}  # Columns of numbers, as labels.
        for name in self.cells.columns:
            self.cells[name] = self._prepared(name).array

    def _prepared(self, name: str) -> pd.Series:
        """Return a column without its declared missing values, as numbers if it spells them."""
        given = self.cells[name]
        labels = self.schema.labels.get(name, {})
        cells, declared = remove_missing_ids(given, self.schema.missing.of(name))
        cells = remove_missing(cells, declared, labels) if declared else cells
        if pd.api.types.infer_dtype(given) not in TEXT_TYPES:
            return cells
        if name in self._metadata.times:
            durations = to_durations(cells)
            return durations if durations.count() == cells.count() else cells
        mark = self._metadata.identifiers.get(name)
        had_declared_words = cells.count() < given.count() and not is_coded_text(tidy_text(given))
        if not mark and not had_declared_words:
            return cells
        column = RawColumn(name, tidy_text(cells), stored_as_text=True)
        text = column.cells
        is_converted = convert_columns({name: column}, mark or self._metadata.decimal)
        cells = remove_missing(column.cells, declared, labels)
        if is_converted and (mark or column.written is not None):
            self._as_written[name] = as_labels(text, cells)
        return cells

    @classmethod
    def for_fit(
        cls,
        data: pd.DataFrame,
        names: Iterable[str],
        missing: Declared = None,
        without_na_level: Collection[str] = (),
    ) -> "TypedTable":
        """Take the named columns for a fit, and remove the declared missing values.

        In the columns `without_na_level`, the level that R's addNA() adds is missing again.
        """
        metadata, data = FileMetadata.from_attrs(data.attrs), strip_attrs(data)
        # The copy stores each column in one piece, which makes the many passes over it quick.
        rows = pd.DataFrame({name: data[name] for name in names})
        declared, notes = parse_missing(missing).resolve(list(data), [c for _, c in data.items()])
        value_labels = {name: metadata.labels_of(rows[name]) for name in rows}
        table = cls(rows, TableEncoding(declared, value_labels, metadata.factors), metadata)
        table.warnings = notes
        for name, labels in value_labels.items():
            table.warnings += unmatched_notes(rows[name], declared.by_column.get(name, ()), labels)
            value_labels[name] = remaining_labels(labels, declared.of(name))
            cells = table.cells[name]
            if cells.count() < rows[name].count():
                cells = with_labels(cells, value_labels[name])
            if name in without_na_level and NA_LEVEL in getattr(cells.dtype, "categories", ()):
                cells = remove_missing(cells, [NA_LEVEL], {})
            table.cells[name] = cells.array
        return table

    def column(self, name: str, mode: ColumnMode = "inferred") -> TypedColumn:
        """Return a column's typed values. Its encoding is settled on first use, and then kept."""
        labels = self.schema.labels.get(name, {})
        if mode == "verbatim":
            return verbatim_encoding(self.cells[name], labels).read(self.cells[name])
        cells = self._cells_for(name, mode)
        if (name, mode) not in self.schema.encodings:
            if mode == "inferred" and name in self._metadata.times and is_text(cells):
                stray = cells[to_durations(cells).isna()].dropna()
                refuse_stray(cells, stray.iloc[0], "but otherwise holds times")
            try:
                encoding, warnings = infer_encoding(cells, labels, as_factor=mode != "inferred")
            except InputError as error:
                raise self.explained(error, [name]) from None
            self.schema.encodings[name, mode] = encoding
            self.warnings += warnings
            if mode == "label" and has_lost_digits(cells):
                self.warnings.append(
                    f"The labels in column {quote(name)} are stored as floats, which round "
                    "numbers this long, so different ones may have become equal. Store them as "
                    "text."
                )
        return self.schema.encodings[name, mode].read(cells)

    def check_labels(self, name: str) -> None:
        """Refuse labels that differ only in case or spaces, as a predictor's levels would be."""
        cells = self.cells[name]
        if pd.api.types.infer_dtype(cells) in TEXT_TYPES:
            check_spellings(cells, count_cells(cells))

    def groups(self, names: Iterable[str], at: Ints) -> Ints:
        """Number the combinations of these columns' labels in the rows `at`, from 0."""
        groups: Ints = np.zeros(len(at), dtype=int)
        for name in names:
            self.check_labels(name)
            groups = combine_codes(groups, self.column(name, "label").values[at])
        return groups

    def explained(self, error: InputError, names: Collection[str]) -> InputError:
        """Return the error with the reader's notes on these columns, which may give its cause."""
        return InputError(" ".join([str(error), *self._metadata.sentences_on(names)]))

    def _cells_for(self, name: str, mode: ColumnMode) -> pd.Series:
        """Return a column's cells.

        For labels, numbers are replaced by their text if some differ only in their spelling, or are
        too long for a float.
        """
        cells, encoding = self.cells[name], self.schema.encodings.get((name, mode))
        is_numbers = pd.api.types.infer_dtype(cells) in NUMBER_TYPES
        if mode != "label" or not is_numbers:
            return cells
        if encoding and encoding.kind == "number":
            if name in self._as_written and self._as_written[name].nunique() > cells.nunique():
                raise InputError(
                    f"Column {quote(name)} has labels that are equal as numbers, like 1.1 and "
                    "1.10, and the fit knew only one of them. Remove the rows of the other, or "
                    "spell each label in one way."
                )
            return cells
        if name not in self._as_written:
            text = spellings_of(cells, self._metadata)
            if text is not None:
                self._as_written[name] = as_labels(text, cells)
                self.warnings += spelling_warnings(text, cells)
            elif cells.dtype.kind != "f" and has_long_integers(cells):
                self._as_written[name] = labels_of_long_integers(cells)
        return self._as_written.get(name, cells)

    def value_warnings(
        self, name: str, at: Ints, *, in_response: bool, is_response: bool, in_call: bool
    ) -> Iterator[str]:
        """Warn of likely missing codes, odd levels and unused value labels in the rows `at`.

        The flags say whether the response uses the column, whether it is the column alone, and
        whether a function or an operator takes the column.
        """
        mode, encoding = self._encoding(name)
        cells, labels = self._cells_for(name, mode).iloc[at], self.schema.labels[name]
        yield from warn_of_missing_codes(
            cells,
            encoding,
            labels,
            is_scale=in_response or in_call,
            is_label=mode == "label",
            is_group=mode == "label" and not in_call,
        )
        if mode in ("inferred", "label") and not is_response and not labels:
            yield from level_warnings(cells, encoding, in_call or mode == "label")
        # A factor that is the response has its unused levels reported with its order.
        reports_labels = not is_response if encoding.kind == "factor" else in_response
        if reports_labels:
            used = set(cells.unique())
            if unused := [label for label, code in labels.items() if not {label, code} & used]:
                yield f"No row used has {name} = {listing(unused)}, which the file has a label for."

    def as_read(self, names: Iterable[str], at: Ints) -> pd.DataFrame:
        """Return these columns in the rows `at`, with dates and labels as the model read them."""
        rows = self.cells[list(names)].iloc[at]
        for name in rows:
            _, encoding = self._encoding(name)
            if name in self._as_written and (name, "label") in self.schema.encodings:
                rows[name] = self._as_written[name].array[at]
            if encoding.kind == "date" and pd.api.types.infer_dtype(rows[name]) == "string":
                rows[name] = to_dates(rows[name], encoding.date_order).array
        return rows

    def _encoding(self, name: str) -> tuple[ColumnMode, ColumnEncoding]:
        """Return the strictest mode in which the model has read a column, and its encoding."""
        modes: tuple[ColumnMode, ...] = ("inferred", "label", "listed")
        for mode in modes:
            if (name, mode) in self.schema.encodings:
                return mode, self.schema.encodings[name, mode]
        return "verbatim", verbatim_encoding(self.cells[name], self.schema.labels.get(name, {}))


def strip_attrs(data: pd.DataFrame) -> pd.DataFrame:
    """Return the table with text for column names, and without `attrs`, which slow pandas down."""
    data = data.set_axis([str(name) for name in data.columns], axis=1)
    data.attrs = {}
    return data
