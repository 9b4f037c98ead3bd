"""Where the table lies among titles, units and footnotes, in a text file or a sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import median_low

import pandas as pd

from latentr2._errors import InputError
from latentr2._spelling import is_number, is_word, stands_for_number
from latentr2._tables.answers import is_no_answer
from latentr2._tables.cells import is_text, tidy_text, whole_as_integers
from latentr2._tables.footers import find_footers
from latentr2._tables.metadata import RawColumn
from latentr2._tables.options import ReadOptions, option
from latentr2._wording import listing

Row = Sequence[str]
HEAD_ROWS = 300  # The layout is judged on this many rows that are not empty.
JOINT = " - "  # Between a question and its item, in a name made of two rows.
_UNIT = re.compile(
    r"[\[(].*[\])]|[%‰$€£¥]|[A-Z]{1,2}\$|°[CF]?|[mµμnkc]?[glm]|pp[mb]|[^\W\d]{1,4}/\w{1,4}"
    r"|EUR|USD|GBP|CHF|mmHg|min|(hour|day|week|month|year)s"
)
_WHOLE_ANSWER = ("Response", "Open-Ended Response")  # SurveyMonkey's, under a question.
_RESPONDENT = re.compile("respondent ?id", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    names: list[str]
    start: int  # The number of rows above the data.


def find_header(head: Sequence[Row], options: ReadOptions, notes: list[str]) -> Header:
    """Find the column names and the first row of data among the first rows, which are tidy."""
    width = max(map(len, head), default=0)
    missing = set(options.missing.anywhere())
    rows = {
        number: ["" if cell in missing else cell for cell in row] + [""] * (width - len(row))
        for number, row in enumerate(head, 1)
        if any(row)
    }
    if not rows:
        raise InputError("It is empty. Check that the export worked.")
    numeric = number_columns(list(rows.values()))
    header = options.header_row or (min(rows) if options.keep_rows else _names_row(rows, numeric))
    if header not in rows:
        raise InputError(
            f"Row {header} is empty. Set {option('header_row')} to the row of column names."
        )
    if options.keep_rows:
        return Header(list(head[header - 1]), header)
    second = _second_header(rows, header, given=bool(options.header_row))
    header = second - 1 if second else header
    if not options.header_row and header > min(rows):
        notes.append(
            f"The column names were taken from row {header}, and the rows above it skipped "
            "(--header-row)."
        )
    if second:
        notes.append(
            f"Rows {header} and {second} were joined into the column names, as a question and "
            "its items (--keep-rows)."
        )
        return Header(_joined(head[header - 1], head[second - 1]), second)
    start = header
    below = [number for number in rows if number > header]
    for at, number in enumerate(below[:2]):
        if not _describes_columns(rows[number], [rows[n] for n in below[at + 1 :]], numeric):
            break
        cells = listing(filter(None, rows[number]), 4)
        notes.append(f"Row {number} was skipped as units or labels: {cells} (--keep-rows).")
        start = number
    return Header(list(head[header - 1]), start)


def data_columns(
    header: Header, columns: Sequence[pd.Series], options: ReadOptions, notes: list[str]
) -> list[RawColumn]:
    """The cells below the header, which are text or floats, without empty rows and footers."""
    table = pd.DataFrame(
        {at: tidy_text(c) if is_text(c) else c for at, c in enumerate(columns)}, copy=False
    )
    table.index = pd.RangeIndex(len(table), name="row") + header.start + 1
    filled = table.notna()
    if not (used := filled.any(axis=1)).all():
        table = table[used]
    names = [name or f"column {at}" for at, name in enumerate(header.names, 1)]
    named = table.set_axis(names, axis=1).loc[:, filled.any().to_numpy()]
    if not options.keep_rows and (footers := find_footers(named, notes)):
        table = table.drop(footers)
    return [
        RawColumn(name, cells if is_text(cells) else whole_as_integers(cells))
        for name, (_, cells) in zip(header.names, table.items(), strict=True)
    ]


def lower_half(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows that are most surely data."""
    return rows[len(rows) // 2 :]


def number_columns(rows: Sequence[Row]) -> list[int]:
    """The positions of the columns that hold mostly numbers. The rows are equally long."""
    columns = enumerate(zip(*lower_half(rows), strict=True))
    return [at for at, cells in columns if sum(map(is_number, cells)) > sum(map(is_word, cells))]


def _second_header(rows: dict[int, list[str]], header: int, given: bool) -> int | None:
    """The row of items, if the names take two rows: each question once, with its items below."""
    top = header if given else min(rows)
    for first in sorted({top, header - 1, header} & set(rows)):
        if first + 1 not in rows or (given and first != header):
            continue
        questions, items = rows[first], rows[first + 1]
        below = [row for number, row in rows.items() if number > first + 1]
        answers = [{row[at] for row in below} - {""} for at in range(len(items))]
        pairs = list(zip(questions, items, answers, strict=True))
        if sum(map(bool, questions)) < 2:  # A title.
            continue
        marks = sum(item in _WHOLE_ANSWER and item not in seen for q, item, seen in pairs if q)
        if marks > 1 or (marks and any(q and not item for q, item, _ in pairs)):
            return first + 1
        # The respondent's number has a name but no item, and a further item has no question.
        unnumbered = bool(questions[0] and not items[0] and below and all(r[0] for r in below))
        continued = [len(seen) < 2 or item not in seen for q, item, seen in pairs if item and not q]
        only_items = continued and all(continued) and not any(map(is_number, items))
        if unnumbered and only_items and (_RESPONDENT.fullmatch(questions[0]) or header == first):
            return first + 1
    return None


def _joined(questions: Row, items: Row) -> list[str]:
    names, question = [], ""
    for own, item in zip_longest(questions, items, fillvalue=""):
        question = own or question
        whole = not item or item in _WHOLE_ANSWER
        names.append(own if whole else JOINT.join(filter(None, (question, item))))
    return names


def _names_row(rows: dict[int, list[str]], numeric: list[int]) -> int:
    """The row above the first full row of data that best names the number columns."""
    data = lower_half(list(rows.values()))
    used = [at for at, cells in enumerate(zip(*data, strict=True)) if any(cells)]

    def filled(row: Row, columns: Sequence[int] = used) -> int:
        return sum(bool(row[at]) for at in columns)

    if not numeric:  # The first column may hold row names, and then has no name itself.
        usual = median_low(filled(row, used[1:]) for row in data)
        full = next(number for number, row in rows.items() if filled(row, used[1:]) >= usual)
        recurring = sum(any(row[at] == rows[full][at] != "" for row in data) for at in used)
        is_data = full - 1 in rows and rows[full] is not data[0] and 2 * recurring > len(used)
        return full - 1 if is_data else full  # The row above then has names, if not for all.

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
    """Whether a row under the names holds units or labels: no number, and no word of the data."""
    words = {at: cell for at, cell in enumerate(row) if is_word(cell)}
    words = {at: word for at, word in words.items() if not stands_for_number(word)}
    if not below or not numeric or any(map(is_number, row)):
        return False
    if any(word == other[at] for at, word in words.items() for other in below):
        return False
    units = {word for at, word in words.items() if at in numeric and not is_no_answer(word)}
    if len(units) > 1 or any(map(_UNIT.fullmatch, units)):
        return True
    # One word among numbers may be a spoilt cell, unless its row holds nothing else.
    return set(row) <= {"", "-", "–", "—", *units} and sum(map(bool, row)) > (0 if units else 1)
