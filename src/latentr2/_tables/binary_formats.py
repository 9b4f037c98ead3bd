"""Files from SPSS, Stata and SAS, read through pyreadstat, and Parquet files, through pyarrow."""

import io
import json
import re
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from latentr2._errors import InputError
from latentr2._tables.dates import from_seconds
from latentr2._tables.labels import has_long_integers
from latentr2._tables.metadata import FileMetadata, RawColumn
from latentr2._tables.options import ReadOptions, pick_sheet
from latentr2._tables.source import CELL_BYTES, check_size, size_limit
from latentr2._wording import listing, quote

_READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_RECORD_BYTES = 80  # The length of a record in a transport file.
_SECONDS_A_DAY = 86_400
#: By program, the display formats that mark a number as a time, and what that number counts.
#: pyreadstat converts only some of them. Stata's %ty is a year, which stays a number.
_TIME_FORMATS = {
    "Stata": {
        "%-?t[cC].*": "milliseconds",
        "%-?t?d.*": "days",
        "%-?tw.*": "weeks",
        "%-?tm.*": "months",
        "%-?tq.*": "quarters",
        "%-?th.*": "half-years",
    },
    "SPSS": {"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR": "seconds", "[DM]?TIME": "duration"},
    "SAS": {
        "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YYQC)|NLDATM.*"
        "|(IS|[BE])8601D[NTXZ]": "seconds",
        "DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|NLDATE.*"
        "|(WEEK|WORD)DAT[EX]|EURDF(DD|DE|MY|WDX|WKX)|(IS|[BE])8601DA": "days",
        "TIME|TIMEAMPM|HHMM|MMSS|TOD|(IS|[BE])8601TM": "duration",
    },
}
_FIRST_DAY = {"SPSS": date(1582, 10, 14), "Stata": date(1960, 1, 1), "SAS": date(1960, 1, 1)}
_MONTHS = {"months": 1, "quarters": 3, "half-years": 6}


def read_labelled(
    data: bytes, kind: str, path: Path, options: ReadOptions, notes: list[str]
) -> list[RawColumn]:
    """Return the columns of an SPSS, Stata or SAS file, with their value labels.

    Values that the file declares missing become missing, and lose their labels.
    """
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"{kind} files need pyreadstat, which is not installed. Run `pip install pyreadstat` "
            "(or install the extra `labelled`), or save the data as CSV."
        ) from None
    if kind == "SAS transport":
        members = transport_members(data)
        data = members[pick_sheet(list(members), list(members), options.sheet, "data set")]

    def read(**settings: Any) -> Any:
        if kind != "SPSS portable":  # That format declares its own characters.
            settings["encoding"] = options.encoding
        return getattr(pyreadstat, _READERS[kind])(
            io.BytesIO(data), disable_datetime_conversion=True, **settings
        )

    _, about = read(metadataonly=True, **({"user_missing": True} if kind == "SPSS" else {}))
    row_size = CELL_BYTES * max(about.number_columns, 1)
    if about.number_rows:
        check_size(about.number_rows * row_size)
        frame, found = read()
    else:  # The file does not say.
        frame, found = read(row_limit=size_limit() // row_size + 1)
        check_size(len(frame) * row_size)

    labels = found.variable_value_labels
    if kind == "SAS" and (catalog := _catalog_beside(path)):
        formats = pyreadstat.read_sas7bcat(catalog, encoding=options.encoding)[1].value_labels
        labels = {name: formats.get(key, {}) for name, key in found.variable_to_label.items()}
        notes.append(f"Value labels were taken from {quote(catalog.name)}.")
    columns = []
    for name, cells in frame.items():
        missing_ranges = about.missing_ranges.get(name, [])
        label_by_code = {
            code: label
            for code, label in labels.get(name, {}).items()
            if not any(span["lo"] <= code <= span["hi"] for span in missing_ranges)
        }
        columns.append(RawColumn(name, cells, label_by_code))
        _convert_times(columns[-1], kind.split()[0], found.original_variable_types.get(name) or "")
    return columns


def _convert_times(column: RawColumn, program: str, display: str) -> None:
    """Turn a column into dates or durations if its display format marks it as such."""
    name = display if program == "Stata" else display.upper().rstrip("0123456789.")
    units = [unit for form, unit in _TIME_FORMATS[program].items() if re.fullmatch(form, name)]
    if not units or pd.api.types.infer_dtype(column.cells) == "string":
        return
    [unit], count = units, column.cells.astype(float)
    column.label_by_code = {}
    if unit == "duration":
        column.cells = from_seconds(count) - pd.Timestamp(0)
    elif unit == "weeks" or unit in _MONTHS:  # Stata's year has 52 weeks, and a long last one.
        months = count // 52 * 12 if unit == "weeks" else count // 1 * _MONTHS[unit]
        months_since_1970 = (months - 10 * 12).to_numpy()  # Stata counts from 1960.
        first = pd.Series(months_since_1970.astype("M8[M]").astype("M8[us]"))
        column.cells = first + pd.to_timedelta(count // 1 % 52 * 7 if unit == "weeks" else 0, "D")
        column.notes.append(
            f"The {unit} in {{}} were read as the dates of their first days, so a slope is per day."
        )
    else:
        origin = (date(1970, 1, 1) - _FIRST_DAY[program]).days * _SECONDS_A_DAY
        scale = {"milliseconds": 1e-3, "seconds": 1, "days": _SECONDS_A_DAY}[unit]
        column.cells = from_seconds(count * scale - origin)


def transport_members(data: bytes) -> dict[str, bytes]:
    """Split a SAS transport file into one file for each data set, by name.

    pyreadstat would run the data sets together.
    """
    found = re.finditer(rb"HEADER RECORD\*{7}MEMB(ER|V8)", data)
    starts = [match for match in found if match.start() % _RECORD_BYTES == 0]
    members = {}
    for match, end in zip(starts, [*(m.start() for m in starts[1:]), len(data)], strict=False):
        # The name stands in the member's third record, and the file's own header has three.
        name = data[match.start() + 2 * _RECORD_BYTES + 8 :][: 32 if match[1] == b"V8" else 8]
        members[name.decode("latin-1").strip()] = (
            data[: 3 * _RECORD_BYTES] + data[match.start() : end]
        )
    return members


def _catalog_beside(path: Path) -> Path | None:
    """Return the file in which SAS keeps the value labels, if it lies beside the data."""
    candidates = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next(filter(Path.is_file, candidates), None)


# Parquet


def read_parquet(data: bytes) -> list[RawColumn]:
    """Return the columns of a Parquet file, with the factors and labels that pandas noted."""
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
    """Refuse a Parquet file that would be too large once it is unpacked.

    The file's size is no guide: a run of equal values, or a long text that recurs, takes almost no
    room in it.
    """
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
            size = _add_text_size(size, batches)
        except (OSError, pa.ArrowNotImplementedError):  # Its encoding allows no dictionary.
            step = max(1, min(2**16, 2**28 // longest))
            size = _add_text_size(
                size, pq.ParquetFile(pa.BufferReader(data)).iter_batches(step, None, [path])
            )


def _add_text_size(size: int, batches: pa.RecordBatchReader) -> int:
    """Add the bytes of a column's text to `size`, and refuse as soon as that is too large."""
    for batch in batches:
        size += sum(map(_text_size, batch.columns))
        check_size(size)
    return size


def _text_size(cells: pa.Array) -> int:
    """Return how many bytes a column's text takes once every repeat is written out."""
    if pa.types.is_dictionary(cells.type):
        return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
    if pa.types.is_struct(cells.type):
        return sum(map(_text_size, cells.flatten()))
    return _text_size(cells.values) if pa.types.is_nested(cells.type) else cells.nbytes
