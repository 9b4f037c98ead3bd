"""Text files: finding the delimiter, and splitting the rows into columns of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice, zip_longest
from statistics import fmean

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from latentr2._errors import InputError
from latentr2._spelling import is_number, is_word, marks_of, tidy
from latentr2._tables.labels import merges_labels
from latentr2._tables.layout import (
    HEAD_ROWS,
    Row,
    data_columns,
    find_header,
    lower_half,
    may_be_footer,
)
from latentr2._tables.metadata import RawColumn
from latentr2._tables.options import WHITESPACE, ReadOptions, option_names
from latentr2._tables.source import CELL_BYTES, check_size, to_utf8
from latentr2._wording import listing, quote

_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)  # The earlier wins a tie.
_PLAIN_GAPS = ("", "NA")
_FLOAT_DIGITS = 15
_MANY_LINES = 20  # So many lines of the table's width in one cell are rows, and not prose.
_BATCH = 20_000  # Rows that Python's parser holds at a time.
_MAX_WIDTH = 100_000  # Cells in a row.
_MAX_EMPTY = 10_000  # Rows that are passed over in search of the first ones with data.


@contextmanager
def _long_cells_allowed() -> Iterator[None]:
    """Lift the csv module's limit of 131,072 characters a cell, and then restore it."""
    limit = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


@_long_cells_allowed()
def read_delimited(
    data: bytes, options: ReadOptions, notes: list[str]
) -> tuple[list[RawColumn], str]:
    """Return the columns of a text file, and its delimiter."""
    data = to_utf8(data, options.encoding, notes)
    delimiter = options.delimiter
    if hint := re.match(rb'"?sep=([!-~\t])"?[\t;,]*(?=[\r\n])', data):  # A line meant for Excel.
        delimiter, data = delimiter or hint[1].decode(), data[hint.end() :]
    delimiter = delimiter or _find_delimiter(data)
    head = _first_rows(data, delimiter, HEAD_ROWS + (options.header_row or 0))
    header = find_header(_align_names(head, delimiter, options, notes), options, notes)

    width = len(header.names)
    check_size(CELL_BYTES * width * (data.count(b"\n") or data.count(b"\r")))
    short: dict[int, InputError | None] = {}  # Rows with too few cells, and their refusals.
    split = _split_quickly(data, delimiter, head, header.start, width)
    split = split or _split_carefully(data, delimiter, header.start, width, short)
    if b'"' in data:
        _check_quotes(split, delimiter, header.start)
    columns = data_columns(header, [_to_series(cells, options) for cells in split], options, notes)
    _check_short_rows(short, columns[0].cells.index, notes)
    return columns, delimiter


def _rows(data: bytes, delimiter: str) -> Iterator[list[str]]:
    """Yield the cells of each row, with Python's parser."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    number = 0
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            number += 1
            yield row
    except csv.Error:
        raise _open_quote_error(number + 1) from None


def _first_rows(data: bytes, delimiter: str, count: int) -> list[list[str]]:
    """Return the first rows as tidy cells, until `count` of them are not empty."""
    head: list[list[str]] = []
    for row in islice(_rows(data, delimiter), count + _MAX_EMPTY):
        if len(row) > _MAX_WIDTH:
            raise InputError(
                f"Row {len(head) + 1} has {len(row):,} cells, and the limit is {_MAX_WIDTH:,}. "
                "Save only the columns that the model uses."
            )
        head.append([tidy(cell) for cell in row])
        count -= any(head[-1])
        if not count:
            break
    return head


def _usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest number of cells in a row of data."""
    counts = Counter(map(len, lower_half([row for row in rows if any(row)])))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _find_delimiter(data: bytes) -> str:
    """Return the delimiter that leaves the most numbers, and the fewest cells with another one."""
    merit: dict[str, float] = {}
    evenness: dict[str, float] = {}  # The share of the rows that have the usual width.
    regular: dict[str, set[int]] = {}  # The positions of those rows.
    for delimiter in _DELIMITERS:
        if delimiter != WHITESPACE and delimiter.encode() not in data:
            continue
        try:
            head = _first_rows(data, delimiter, HEAD_ROWS // 3)
        except InputError:
            continue
        width = _usual_width(head)
        if width < 2:
            continue
        body = lower_half([row for row in head if any(row)])
        even = sum(len(row) == width for row in body) / len(body)
        # Spaces also stand between words, so they must split the rows more evenly than a rival.
        to_beat = evenness.get("\t", 0.9 if evenness else 0.5)
        if delimiter == WHITESPACE and even <= to_beat:
            continue
        merit[delimiter] = fmean(_cell_merit(cell) for row in body for cell in row if cell)
        evenness[delimiter] = even
        regular[delimiter] = {at for at, row in enumerate(head) if len(row) == width and any(row)}

    # A character within one column's cells, as in 1;2;3, splits the data but not the names.
    rivals = [rows for delimiter, rows in regular.items() if delimiter != WHITESPACE]
    likely = [
        delimiter
        for delimiter, rows in regular.items()
        if not any(rows < other and min(other) < min(rows) for other in rivals)
    ]
    first_line = next(iter(data[:1000].lstrip().splitlines()), b"")
    default = next((mark for mark in "\t;|" if mark.encode() in first_line), ",")
    return max(likely, key=lambda mark: (merit[mark], evenness[mark]), default=default)


def _cell_merit(cell: str) -> int:
    """Return 1 for a number, -1 for a cell that seems not to be fully split, and otherwise 0."""
    if is_number(cell):
        return 1
    return -1 if re.search('[\t;|,"]', cell) else 0


def _align_names(
    head: list[list[str]], delimiter: str, options: ReadOptions, notes: list[str]
) -> list[list[str]]:
    """Return the first rows, changed so that each name stands over its column.

    NumPy puts a # before the names, and R leaves the column of row names without one.
    """
    head, width = list(head), _usual_width(head)
    if delimiter == WHITESPACE:
        for at, row in enumerate(head):
            if row[:1] == ["#"] and len(row) == width + 1:  # As NumPy writes its header.
                head[at] = row[1:]
            elif len(row) > width and at + 1 != options.header_row:  # A title stays one cell.
                head[at] = [" ".join(row)]
    # R's write.table gives no name to its first column, which holds distinct row names.
    first = next((at for at, row in enumerate(head) if len(row) == width and any(row)), 0)
    at = options.header_row - 1 if options.header_row else first - 1
    full = [row for row in head[at + 1 :] if len(row) == width]
    lacks_one_name = 0 <= at < len(head) and len(head[at]) == width - 1 and any(head[at])
    if lacks_one_name and _may_have_row_names(full):
        last_is_mostly_empty = 2 * sum(bool(row[-1]) for row in full) <= len(full)
        if last_is_mostly_empty:  # As a column of remarks would be.
            raise InputError(
                f"Row {at + 1} has {width - 1} names, but the rows below it have {width} cells, "
                f"like {listing(max(full, key=lambda row: row[-1]), 5)}. Either the first or the "
                "last column lacks a name. Add it, or pick another row with --header-row."
            )
        head[at] = ["", *head[at]]
        notes.append("The first column has no name, and was taken for row names as R writes them.")
    return head


def _may_have_row_names(rows: Sequence[Row]) -> bool:
    """Return whether the rows are data, with distinct first cells and a last column in use."""
    if not any(row[-1] for row in rows) or len({row[0] for row in rows}) < len(rows):
        return False
    # The first row may itself be the names, and then has words where the last has numbers.
    above_numbers = [cell for cell, last in zip(rows[0], rows[-1], strict=True) if is_number(last)]
    return not above_numbers or not all(map(is_word, above_numbers))


def _split_quickly(
    data: bytes, delimiter: str, head: Sequence[Row], start: int, width: int
) -> list[pa.ChunkedArray] | None:
    """Split the rows from `start` on into columns with Arrow's parser, which is fast.

    Return None if the rows are not all alike, or Arrow would misread them.
    """
    rows = [row for row in head[start:] if any(row)]
    above = re.match(rb"(?:[^\r\n]*+(?:\r\n|\r|\n)){%d}" % start, data)
    broken_title = any(re.search("[\r\n]", cell) for row in head[:start] for cell in row)
    if not above or broken_title or any(len(row) != width for row in rows):
        return None
    quoted = data.find(b'"', above.end()) >= 0
    if quoted and f'{delimiter} "'.encode() in data:  # Arrow sees no quote after a space.
        return None
    # Nor can it take a run of spaces for one delimiter.
    if delimiter == WHITESPACE and re.search(rb"\t|  |[\r\n] | [\r\n]| \Z", data):
        return None
    names = [str(at) for at in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[above.end() :]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    except pa.ArrowInvalid:
        return None


def _split_carefully(
    data: bytes, delimiter: str, start: int, width: int, short: dict[int, InputError | None]
) -> list[pa.ChunkedArray]:
    """Split the rows from `start` on into columns with Python's parser.

    It is slower than Arrow's, but takes any row and can say what is wrong with it. Rows with too
    few cells go into `short`, each with the error to raise unless it proves to be a footer.
    """
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    rows = islice(enumerate(_rows(data, delimiter), 1), start, None)
    while batch := list(islice(rows, _BATCH)):
        for number, row in batch:
            if len(row) == width or not any(map(tidy, row)):
                continue
            if any(re.search("[\r\n].", cell) for cell in row):
                raise _open_quote_error(number)
            if any(map(tidy, row[width:])):
                raise _width_error(number, row, width, delimiter)
            if len(row) < width and delimiter != WHITESPACE:
                short[number] = None
            elif len(row) < width:  # Nothing shows which cell is the empty one.
                short[number] = refusal = _width_error(number, row, width, delimiter)
                if not may_be_footer([*map(tidy, row), ""]):
                    raise refusal
        columns = zip_longest([""] * width, *(row for _, row in batch), fillvalue="")
        for chunk, cells in zip(chunks, columns, strict=False):
            chunk.append(pa.array(cells[1:], pa.string()))
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]


def _to_series(cells: pa.ChunkedArray, options: ReadOptions) -> pd.Series:
    """Return a column as floats if it plainly holds numbers, and as text otherwise.

    This is a shortcut for whole numbers and decimal points. `convert_columns` does the rest.
    """
    first = set(cells.slice(0, HEAD_ROWS).to_pylist()) - set(_PLAIN_GAPS)
    if options.as_text or not all(map(is_number, first)):
        return cells.to_pandas()
    is_gap = pc.is_in(cells, pa.array(_PLAIN_GAPS))
    text = pc.if_else(is_gap, None, cells) if pc.any(is_gap).as_py() else cells
    has_point = options.decimal != "," and any(marks_of(cell) == {"."} for cell in first)
    if has_point or _are_short_integers(text):
        with suppress(pa.ArrowInvalid):
            numbers = text.cast(pa.float64()).to_pandas()
            if not merges_labels(text.to_pandas(), numbers):
                return numbers
    return cells.to_pandas()


def _are_short_integers(text: pa.ChunkedArray) -> bool:
    """Return whether all cells are whole numbers that a float holds exactly."""
    digits = pc.ascii_ltrim(text, "-")
    if not pc.all(pc.ascii_is_decimal(digits)).as_py():
        return False
    return pc.max(pc.binary_length(digits)).as_py() <= _FLOAT_DIGITS


def _check_short_rows(
    short: dict[int, InputError | None], kept: pd.Index, notes: list[str]
) -> None:
    """Refuse or note the rows with too few cells, unless they were skipped as footers."""
    numbers = [number for number in short if number in kept]
    if refusal := next(filter(None, map(short.get, numbers)), None):
        raise refusal
    if numbers:
        notes.append(
            f"Rows with fewer cells than there are names: {len(numbers):,}, the first being row "
            f"{numbers[0]}. Their last cells count as missing."
        )


def _check_quotes(columns: Sequence[pa.ChunkedArray], delimiter: str, start: int) -> None:
    """Refuse a cell that has swallowed whole rows, as it does after a stray quote."""
    for column in columns:
        has_line_break = pc.match_substring_regex(column, r"[\r\n]").combine_chunks()
        for at in pc.indices_nonzero(has_line_break).to_pylist():
            lines = [line.split(delimiter) for line in column[at].as_py().splitlines()[1:]]
            like_rows = [cells for cells in lines if len(cells) == len(columns)]
            has_numbers = any(is_number(cell) for cells in like_rows for cell in cells)
            is_mostly_rows = len(like_rows) >= max(_MANY_LINES, 0.9 * len(lines))
            if has_numbers or is_mostly_rows:
                raise _open_quote_error(start + at + 1)


def _open_quote_error(number: int) -> InputError:
    return InputError(
        f'Row {number} opens a quote (") that runs on into the next rows. Close or remove it.'
    )


def _width_error(number: int, row: Row, width: int, delimiter: str) -> InputError:
    """Return the error for a row that has too many or too few cells."""
    cure = (
        "Write NA for empty cells and put quotes around text with spaces"
        if delimiter == WHITESPACE
        else f"Put quotes around cells that hold {delimiter!r}"
    )
    return InputError(
        f"Row {number} has {len(row)} cells, but there are {width} column names: "
        f"{quote(delimiter.join(row))}. {cure}, or set {option_names('delimiter')} or --header-row."
    )
