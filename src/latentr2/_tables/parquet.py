"""Parquet files, measured before they are unpacked."""

import json

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from latentr2._tables.metadata import FileMetadata, RawColumn
from latentr2._tables.source import CELL_BYTES, check_size
from latentr2._tables.written import has_long_integers
from latentr2._wording import listing


def read_parquet(data: bytes) -> list[RawColumn]:
    file = pq.ParquetFile(pa.BufferReader(data))
    _check_unpacked_size(data, file.metadata)
    table = file.read(use_threads=False)
    # pandas notes which columns were factors, since Parquet keeps only those with words.
    described = (table.schema.pandas_metadata or {}).get("columns", [])
    factors = {
        about.get("field_name"): bool((about.get("metadata") or {}).get("ordered"))
        for about in described
        if about.get("pandas_type") == "categorical"
    }
    attrs = json.loads((table.schema.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    metadata = FileMetadata.from_attrs(attrs)
    columns = []
    for name, cells in zip(table.column_names, table.columns, strict=True):
        if name.startswith("__index_level_"):
            continue
        column, notes = _parquet_column(cells), []
        if name in factors and not isinstance(column.dtype, pd.CategoricalDtype):
            column = column.astype(pd.CategoricalDtype(ordered=factors[name]))
            if factors[name]:
                notes.append(
                    "The order of the levels of {} was lost, since Parquet stores it only for "
                    f"text. They were taken in rising order: {listing(column.cat.categories, 5)}. "
                    "If a response has another order, give it with --order."
                )
        labels = {code: label for label, code in metadata.labels_of(column.rename(name)).items()}
        columns.append(RawColumn(name, column, labels, name in metadata.factors, notes=notes))
    return columns


def _parquet_column(cells: pa.ChunkedArray) -> pd.Series:
    """Convert a column to pandas without rounding long whole numbers, which may be identifiers."""
    if not pa.types.is_decimal(cells.type):
        exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
        return cells.to_pandas(types_mapper=exact.get if cells.null_count else None)
    numbers = cells.cast(pa.float64()).to_pandas()
    is_long = cells.type.scale == 0 and has_long_integers(numbers)
    return cells.cast(pa.string()).to_pandas() if is_long else numbers


def _check_unpacked_size(data: bytes, about: pq.FileMetaData) -> None:
    """A run of equal values, or a long text that recurs, takes almost no room in the file."""
    groups = [about.row_group(at) for at in range(about.num_row_groups)]
    size, texts = 0, {}
    for at in range(about.num_columns):
        column, chunks = about.schema.column(at), [group.column(at) for group in groups]
        values = sum(chunk.num_values for chunk in chunks)
        stored = [chunk.total_uncompressed_size for chunk in chunks]
        size += max(values * max(CELL_BYTES, column.length or 0), sum(stored))
        if column.physical_type == "BYTE_ARRAY" and values:
            texts[column.path] = max(stored)
    check_size(size)

    for path, longest in texts.items():
        try:
            file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=[path])
            batches = file.iter_batches(columns=[path], use_threads=False)
            size = _with_text(size, batches)
        except (OSError, pa.ArrowNotImplementedError):  # Its encoding allows no dictionary.
            step = max(1, min(2**16, 2**28 // longest))
            size = _with_text(
                size, pq.ParquetFile(pa.BufferReader(data)).iter_batches(step, None, [path])
            )


def _with_text(size: int, batches: pa.RecordBatchReader) -> int:
    for batch in batches:
        size += sum(map(_text_size, batch.columns))
        check_size(size)
    return size


def _text_size(cells: pa.Array) -> int:
    if pa.types.is_dictionary(cells.type):
        return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
    if pa.types.is_struct(cells.type):
        return sum(map(_text_size, cells.flatten()))
    return _text_size(cells.values) if pa.types.is_nested(cells.type) else cells.nbytes
