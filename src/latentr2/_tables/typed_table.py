"""The columns of a DataFrame that a model uses, with missing values applied and types settled."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._tables.cells import convert_columns, is_coded_text, tidy_text
from latentr2._tables.column_types import (
    ColumnEncoding,
    TypedColumn,
    infer_encoding,
    level_warnings,
    verbatim_encoding,
)
from latentr2._tables.dates import to_dates
from latentr2._tables.metadata import NA_LEVEL, FileMetadata, Labels, RawColumn, with_labels
from latentr2._tables.missing import (
    Declared,
    Missing,
    blank,
    labels_left,
    parse_missing,
    unmatched,
)
from latentr2._tables.missing_codes import undeclared_codes
from latentr2._tables.spelling import TEXT_TYPES
from latentr2._wording import listing

#: "inferred" checks the column, and reads dates written as text. "factor" takes any cell for a
#: level. "verbatim" does so too, but leaves stored dates as days and accepts new levels later.
ColumnMode = Literal["inferred", "factor", "verbatim"]


@dataclass
class TableEncoding:
    """What was settled on the rows of a fit, so that new rows are read in the same way."""

    missing: Missing
    labels: dict[str, Labels]
    r_factors: Collection[str]  # The columns that were R's factors, whose order counts.
    encodings: dict[tuple[str, ColumnMode], ColumnEncoding] = field(default_factory=dict)


class TypedTable:
    """Types each column when it is first asked for, and collects the warnings.

    Attributes:
        cells: The columns as the user gave them, less the values declared missing.
    """

    def __init__(self, rows: pd.DataFrame, schema: TableEncoding) -> None:
        """New rows, whose columns have the names that they had in the fit."""
        self.schema, self.cells = schema, bare(rows)
        self.warnings: list[str] = []
        self._metadata = FileMetadata()
        for name in filter(schema.missing.of, self.cells.columns):
            labels, values = schema.labels.get(name, {}), schema.missing.of(name)
            before, cells = self.cells[name], blank(self.cells[name], values, labels)
            is_words = pd.api.types.infer_dtype(before) in TEXT_TYPES
            if is_words and cells.count() < before.count() and not is_coded_text(tidy_text(before)):
                column = RawColumn(name, tidy_text(cells), stored_as_text=True)
                convert_columns({name: column})  # Numbers may be left.
                cells = blank(column.cells, values, labels)
            self.cells[name] = cells.array

    @classmethod
    def for_fit(
        cls,
        data: pd.DataFrame,
        names: Iterable[str],
        missing: Declared = None,
        without_na_level: Collection[str] = (),
    ) -> "TypedTable":
        """The named columns as `read_table` would have given them with these missing values.

        In the columns `without_na_level`, the level that R's addNA() adds is missing again.
        """
        metadata, data = FileMetadata.from_attrs(data.attrs), bare(data)
        # The copy stores each column in one piece, which makes the many passes over it quick.
        rows = pd.DataFrame({name: data[name] for name in names})
        declared, notes = parse_missing(missing).resolve(list(data), [c for _, c in data.items()])
        known = {name: metadata.labels_of(rows[name]) for name in rows}
        table = cls(rows, TableEncoding(declared, known, metadata.factors))
        table.warnings, table._metadata = notes, metadata
        for name, labels in known.items():
            table.warnings += unmatched(rows[name], declared.by_column.get(name, ()), labels)
            known[name], cells = labels_left(labels, declared.of(name)), table.cells[name]
            if cells.count() < rows[name].count():
                cells = with_labels(cells, known[name])
            if name in without_na_level and NA_LEVEL in getattr(cells.dtype, "categories", ()):
                cells = blank(cells, [NA_LEVEL], {})
            table.cells[name] = cells.array
        return table

    def column(self, name: str, mode: ColumnMode = "inferred") -> TypedColumn:
        cells, labels = self.cells[name], self.schema.labels.get(name, {})
        if mode == "verbatim":
            return verbatim_encoding(cells, labels).read(cells)
        if (name, mode) not in self.schema.encodings:
            try:
                encoding, warnings = infer_encoding(cells, labels, mode == "factor")
            except InputError as error:  # The reader may have said why it left the column as text.
                notes = self._metadata.sentences_on([name])
                raise InputError(" ".join([str(error), *notes])) from None
            self.schema.encodings[name, mode] = encoding
            self.warnings += warnings
        return self.schema.encodings[name, mode].read(cells)

    def value_warnings(
        self, name: str, at: Ints, *, in_response: bool, is_response: bool, in_call: bool
    ) -> Iterator[str]:
        """Of codes that may mean "no answer", odd levels and unused labels, in the rows `at`.

        The flags say whether the response uses the column, whether it is the column alone, and
        whether a function or an operator takes the column.
        """
        cells, labels = self.cells[name].iloc[at], self.schema.labels[name]
        encoding = self._encoding(name)
        yield from undeclared_codes(cells, encoding, labels, in_response or in_call)
        if (name, "inferred") in self.schema.encodings and not is_response and not labels:
            yield from level_warnings(cells, encoding, in_call)
        # A factor that is the response has its unused levels reported with its order.
        reports_labels = not is_response if encoding.kind == "factor" else in_response
        if reports_labels:
            used = set(cells.unique())
            if unused := [label for label, code in labels.items() if not {label, code} & used]:
                yield f"No row used has {name} = {listing(unused)}, which the file has a label for."

    def with_dates(self, names: Iterable[str], at: Ints) -> pd.DataFrame:
        """These columns in the rows `at`, with dates in place of the text that spelt them."""
        rows = self.cells[list(names)].iloc[at]
        for name in rows:
            encoding = self._encoding(name)
            if encoding.kind == "date" and pd.api.types.infer_dtype(rows[name]) == "string":
                rows[name] = to_dates(rows[name], encoding.date_order).array
        return rows

    def _encoding(self, name: str) -> ColumnEncoding:
        known = self.schema.encodings
        return (
            known.get((name, "inferred"))
            or known.get((name, "factor"))
            or verbatim_encoding(self.cells[name], self.schema.labels.get(name, {}))
        )


def bare(data: pd.DataFrame) -> pd.DataFrame:
    """The table with text for names, and without the attributes that pandas would keep copying."""
    data = data.set_axis([str(name) for name in data.columns], axis=1)
    data.attrs = {}
    return data
