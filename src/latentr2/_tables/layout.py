"""Where the table lies among titles, units and footnotes, in a text file or a sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

from latentr2._errors import InputError
from latentr2._tables.options import Options, option
from latentr2._tables.spelling import is_number, is_word, stands_for_number
from latentr2._wording import listing

Row = Sequence[str]
HEAD_ROWS = 300  # The layout is judged on this many rows that are not empty.
JOINT = " - "  # Between a question and its item, in a name made of two rows.
_UNIT = re.compile(r"[\[(].*[\])]|%|°[CF]|[mµμnkc]?[glm]|pp[mb]|[mµμnkc]?[glm]/\w{1,3}")
_TOTAL = re.compile(r"(grand )?totals?|sum|summe|(ins)?gesamt|gesamtergebnis", re.IGNORECASE)
_STATISTIC = re.compile(
    r"mean|average|median|sd|stdev|min|max|mittelwert|durchschnitt", re.IGNORECASE
)


@dataclass(frozen=True)
class Layout:
    names: list[str]
    start: int  # The number of rows above the data.


def find_layout(head: Sequence[Row], options: Options, notes: list[str]) -> Layout:
    """Find the column names and the first row of data among the first rows, which are tidy."""
    width = max(map(len, head), default=0)
    rows = {
        number: ["" if cell in options.missing else cell for cell in row]
        + [""] * (width - len(row))
        for number, row in enumerate(head, 1)
        if any(row)
    }
    if not rows:
        raise InputError("It is empty. Check that the export worked.")
    numeric = number_columns(list(rows.values()))
    header = options.header_row or _find_header(rows, numeric)
    if header not in rows:
        raise InputError(
            f"Row {header} is empty. Set {option('header_row')} to the row of column names."
        )
    if not options.header_row and header > min(rows):
        notes.append(
            f"The column names were taken from row {header}, and the rows above it skipped "
            "(--header-row)."
        )
    start = header
    below = [number for number in rows if number > header]
    for at, number in enumerate(below[:2]):
        if not _describes_columns(rows[number], [rows[n] for n in below[at + 1 :]], numeric):
            break
        cells = listing(filter(None, rows[number]), 4)
        notes.append(f"Row {number} was skipped as units or labels: {cells}.")
        start = number
    return Layout(list(head[header - 1]), start)


def lower_half(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows that are most surely data."""
    return rows[len(rows) // 2 :]


def number_columns(rows: Sequence[Row]) -> list[int]:
    """The positions of the columns that hold mostly numbers. The rows are equally long."""
    columns = enumerate(zip(*lower_half(rows), strict=True))
    return [at for at, cells in columns if sum(map(is_number, cells)) > sum(map(is_word, cells))]


def is_footer(row: Row, n_rows: int) -> bool:
    """Whether one of the last rows reads as a footnote or a total."""
    cells = [cell for cell in row if cell]
    label = cells[0].rstrip(": ")
    # "Average" may be a level in a short table of counts, and "Max" a name among other words.
    statistic = _STATISTIC.fullmatch(label) and n_rows > 20 and not any(map(is_word, cells[1:]))
    if statistic or _TOTAL.fullmatch(label):
        return True
    return len(row) > 1 and cells == [row[0]] and is_word(label) and not stands_for_number(label)


def _find_header(rows: dict[int, list[str]], numeric: list[int]) -> int:
    """The row above the first full row of data that best names the number columns."""
    data = lower_half(list(rows.values()))
    used = [at for at, cells in enumerate(zip(*data, strict=True)) if any(cells)]

    def filled(row: Row, columns: Sequence[int] = used) -> int:
        return sum(bool(row[at]) for at in columns)

    if not numeric:  # The first column may hold row names, and then has no name itself.
        usual = median_low(filled(row, used[1:]) for row in data)
        return next(number for number, row in rows.items() if filled(row, used[1:]) >= usual)

    usual = median_low(map(filled, data))
    scores: dict[int, tuple[int, ...]] = {}
    for number, row in rows.items():
        words = sum(is_word(row[at]) and not stands_for_number(row[at]) for at in numeric)
        if not words and filled(row) >= usual and any(is_number(row[at]) for at in numeric):
            if scores or number + 1 in rows:  # Else a line of export details, set apart.
                break
        elif words and 2 * filled(row) >= usual:
            names = [cell for cell in row if cell]
            plain = not row[0].startswith("#")
            distinct = 2 * len(set(names)) > len(names) + 1
            scores[number] = (words, plain, filled(row), distinct, number - 1 not in rows)
    if not scores:
        raise InputError(
            f"No row of column names was found above row {number}, which looks like data: "
            f"{listing(row, 5)}. Add such a row, or point to it with {option('header_row')}."
        )
    best = [number for number, score in scores.items() if score == max(scores.values())]
    return best[-1] if scores[best[0]][-1] else best[0]


def _describes_columns(row: Row, below: Sequence[Row], numeric: list[int]) -> bool:
    """Whether a row under the names holds units or labels: no number, and no cell of the data."""
    words = [row[at] for at in numeric if is_word(row[at]) and not stands_for_number(row[at])]
    if not below or any(map(is_number, row)):
        return False
    if any(is_word(cell) and cell == other[at] for at, cell in enumerate(row) for other in below):
        return False
    dashes = [row[at] for at in numeric if row[at] in ("-", "–")]
    if len(dashes) > 1 and set(row) <= {"", *dashes}:
        return True
    return len(set(words)) > 1 or any(_UNIT.fullmatch(word) for word in words)
