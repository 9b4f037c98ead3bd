"""Where the table lies among titles, units, totals and footnotes, in a text file or a sheet.

Each row that is skipped gets a note. A label such as "Total" alone never gets a row skipped: its
numbers must bear the label out.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest
from math import prod
from statistics import median_low
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._spelling import (
    NUMBER,
    is_number,
    is_word,
    marks_of,
    stands_for_number,
    with_decimal_point,
)
from latentr2._tables.levels import is_no_answer
from latentr2._tables.metadata import RawColumn
from latentr2._tables.numbers import is_text, tidy_text, to_numbers, whole_as_integers
from latentr2._tables.options import ReadOptions, option_names
from latentr2._wording import listing, quote, to_builtin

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
    """The names of the columns, and where the data begin."""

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
    header = options.header_row or (
        min(rows) if options.keep_rows else _row_of_names(rows, numeric)
    )
    if header not in rows:
        raise InputError(
            f"Row {header} is empty. Set {option_names('header_row')} to the row of column names."
        )
    if options.keep_rows:
        return Header(list(head[header - 1]), header)
    second = _row_of_items(rows, header, given=bool(options.header_row))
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
        return Header(_joined_names(head[header - 1], head[second - 1]), second)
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
    """Return the columns below the header, without empty rows and footers.

    The `columns` hold text or floats. The result's index has each row's number in the file.
    """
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
    """Return the later half of the rows, which are the most surely data."""
    return rows[len(rows) // 2 :]


def number_columns(rows: Sequence[Row]) -> list[int]:
    """Return the positions of the columns that hold mostly numbers, in equally long rows."""
    columns = enumerate(zip(*lower_half(rows), strict=True))
    return [at for at, cells in columns if sum(map(is_number, cells)) > sum(map(is_word, cells))]


def _row_of_items(rows: dict[int, list[str]], header: int, given: bool) -> int | None:
    """Return the number of the second row of names, or None if the names take one row.

    Survey tools write each question once, with its items in the row below. `header` is the row
    of names that was found, or that the user has `given`.
    """
    candidates = {header} if given else {min(rows), header - 1, header}
    for first in sorted(candidates & set(rows)):
        if first + 1 in rows and _are_questions_and_items(rows, first, is_header=first == header):
            return first + 1
    return None


def _are_questions_and_items(rows: dict[int, list[str]], first: int, is_header: bool) -> bool:
    """Return whether the row `first` holds a survey's questions, and the next one their items."""
    questions, items = rows[first], rows[first + 1]
    if sum(map(bool, questions)) < 2:  # A title.
        return False
    below = [row for number, row in rows.items() if number > first + 1]
    answers = [{row[at] for row in below} - {""} for at in range(len(items))]
    columns = list(zip(questions, items, answers, strict=True))

    # SurveyMonkey writes "Response" under a question that has no items.
    markers = sum(item in _WHOLE_ANSWER and item not in seen for q, item, seen in columns if q)
    has_lone_question = any(question and not item for question, item, _ in columns)
    if markers > 1 or (markers and has_lone_question):
        return True

    # The respondent's number has a name but no item, and a further item has no question.
    starts_with_id = bool(questions[0] and not items[0] and below and all(r[0] for r in below))
    unlike_answers = [
        len(seen) < 2 or item not in seen for q, item, seen in columns if item and not q
    ]
    has_further_items = bool(unlike_answers) and all(unlike_answers)
    is_top_row = is_header or _RESPONDENT.fullmatch(questions[0]) is not None
    return starts_with_id and has_further_items and is_top_row and not any(map(is_number, items))


def _joined_names(questions: Row, items: Row) -> list[str]:
    """Join each item to its question, as in "Rate us - price"."""
    names, question = [], ""
    for own, item in zip_longest(questions, items, fillvalue=""):
        question = own or question
        whole = not item or item in _WHOLE_ANSWER
        names.append(own if whole else JOINT.join(filter(None, (question, item))))
    return names


class _NamesScore(NamedTuple):
    """How much a row looks like the column names. An earlier field outweighs the later ones."""

    words_above_numbers: int
    is_no_comment: bool
    filled_cells: int
    is_mostly_distinct: bool
    follows_empty_row: bool


def _row_of_names(rows: dict[int, list[str]], numeric: list[int]) -> int:
    """Return the number of the row that best names the columns, above the first row of data."""
    data = lower_half(list(rows.values()))
    used = [at for at, cells in enumerate(zip(*data, strict=True)) if any(cells)]
    if not numeric:
        return _row_of_names_above_text(rows, used)

    usual = median_low(_count_filled(row, used) for row in data)
    scores: dict[int, _NamesScore] = {}
    for number, row in rows.items():
        filled = _count_filled(row, used)
        words = sum(is_word(row[at]) and not stands_for_number(row[at]) for at in numeric)
        is_like_data = not words and filled >= usual and any(is_number(row[at]) for at in numeric)
        is_export_detail = not scores and number + 1 not in rows  # Set apart, above all names.
        if is_like_data and not is_export_detail:
            break
        if words and 2 * filled >= usual:
            names = [cell for cell in row if cell]
            scores[number] = _NamesScore(
                words_above_numbers=words,
                is_no_comment=not row[0].startswith("#"),
                filled_cells=filled,
                is_mostly_distinct=2 * len(set(names)) > len(names) + 1,
                follows_empty_row=number - 1 not in rows,
            )
    if not scores:
        raise InputError(
            f"No row of column names was found above row {number}, which looks like data: "
            f"{listing(row, 5)}. Add such a row, or point to it with {option_names('header_row')}."
        )
    top = max(scores.values())
    best = [number for number, score in scores.items() if score == top]
    return best[-1] if top.follows_empty_row else best[0]


def _row_of_names_above_text(rows: dict[int, list[str]], used: list[int]) -> int:
    """Return the row of names in a table without numbers: the first full row that is not data."""
    data = lower_half(list(rows.values()))
    named = used[1:]  # The first column may hold row names, and then has no name itself.
    usual = median_low(_count_filled(row, named) for row in data)
    first = next(number for number, row in rows.items() if _count_filled(row, named) >= usual)
    recurring = sum(any(row[at] == rows[first][at] != "" for row in data) for at in used)
    is_data = rows[first] is not data[0] and 2 * recurring > len(used)
    return first - 1 if is_data and first - 1 in rows else first


def _count_filled(row: Row, columns: Sequence[int]) -> int:
    return sum(bool(row[at]) for at in columns)


def _describes_columns(row: Row, below: Sequence[Row], numeric: list[int]) -> bool:
    """Return whether a row under the names holds units or descriptions.

    Such a row has no number, and no word that recurs in the rows `below`.
    """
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
    has_nothing_else = set(row) <= {"", "-", "–", "—", *units}
    return has_nothing_else and (bool(units) or sum(map(bool, row)) > 1)


# Totals, statistics and footnotes under a table

_MAX_FOOTERS = 12
_LABEL_COLUMNS = 3  # The first columns, in which a row may be labelled as the total.
_MAX_CHANCE = 0.01  # That a row of data matches a statistic in all of its columns.
_TOTAL = r"(?:grand |sub)?totals?|sum|summe|(?:ins)?gesamt|gesamtergebnis|all|overall"
#: By the pattern of its label, the values that a statistic may have.
_STATISTICS: dict[str, Callable[[Floats], list[float]]] = {
    _TOTAL: lambda x: [x.sum()],
    "mean|average|avg|mittelwert|durchschnitt": lambda x: [x.mean()],
    "median": lambda x: [float(np.median(x))],
    r"sd|st(an)?d(ard)?\.? ?(dev(iation)?)?|standardabweichung": lambda x: [x.std(ddof=1), x.std()],
    "sem?": lambda x: [x.std(ddof=1) / x.size**0.5],
    "var(iance)?": lambda x: [x.var(ddof=1), x.var()],
    "min(imum)?": lambda x: [x.min()],
    "max(imum)?": lambda x: [x.max()],
    "n|count|anzahl": lambda x: [x.size],
}
_FOOTNOTE_START = re.compile(
    r"[^\w\s<>≤≥+-]|(notes?|sources?|quelle|anmerkung(en)?)\b|.*\w: \S", re.IGNORECASE
)


@dataclass(frozen=True)
class _FooterNumber:
    """A number in a possible footer under one decimal mark, with the numbers above it."""

    column: str
    value: float
    tolerance: float  # Half a unit of its last digit.
    above: Floats

    def equals(self, statistic: str) -> bool:
        """Return whether the number is that statistic of those above, as far as it is printed."""
        tolerance = self.tolerance + 1e-9 * abs(self.value)
        if statistic == _TOTAL and (self.above % 1).any():  # The terms may have been rounded too.
            tolerance += min(self.tolerance, 0.05) * self.above.size**0.5
        return any(abs(self.value - x) <= tolerance for x in _STATISTICS[statistic](self.above))

    def is_rate(self) -> bool:
        """Return whether it could be an overall mean or percentage in a row of totals."""
        return bool(self.value % 1) and self.above.min() < self.value < self.above.max()

    def chance(self) -> float:
        """Return roughly how often a row of data would have this value."""
        if self.value % 1 and not (self.above % 1).any():
            return 0
        # A value that no row has is rare, and a fraction is rarer than a whole number.
        unseen = 1 / (2 * self.above.size) ** (2 if self.value % 1 else 1)
        return float(np.mean(self.above == self.value)) or unseen


def may_be_footer(row: Sequence[str]) -> bool:
    """Return whether a row is labelled like a statistic, or has only a first cell of text."""
    return bool(_statistic_named(next(filter(None, row), ""))) or _is_lone_text(row)


def find_footers(table: pd.DataFrame, notes: list[str]) -> list[int]:
    """Return the numbers of the rows to skip, in a table that has no empty row or column."""
    tail = table.iloc[1:].tail(_MAX_FOOTERS).itertuples(name=None)
    last_rows = {number: _row_as_text(cells) for number, *cells in tail}
    end_of_data = max((n for n, row in last_rows.items() if not may_be_footer(row)), default=0)
    skipped: list[int] = []
    for number, row in last_rows.items():
        if number <= end_of_data:
            continue
        above = table.loc[: min([number, *skipped]) - 1]
        if _is_lone_text(row):
            set_apart = bool(skipped) or number - 1 not in table.index
            is_footer = _is_footnote(number, row[0], above.iloc[:, 0], set_apart, notes)
        else:
            is_footer = _is_summary(number, row, above, bool(skipped), notes)
        if is_footer:
            skipped.append(number)
    _note_unlabelled_total(table, notes)
    _skip_totals_within(table, end_of_data, skipped, notes)
    return skipped


def _note_unlabelled_total(table: pd.DataFrame, notes: list[str]) -> None:
    """Note a last row that has the sums of the others, but no label to get it skipped."""
    if len(table) <= 3:
        return
    [(number, *cells)] = table.tail(1).itertuples(name=None)
    row = _row_as_text(cells)
    is_unlabelled = not row[0] and not any(map(is_word, row))
    if is_unlabelled and _are_totals(_footer_numbers(row, table.iloc[:-1])):
        notes.append(
            f"Row {number} holds the sums of the rows above, but has no label, so it counts as "
            "data. If it is a total, delete it."
        )


def _skip_totals_within(
    table: pd.DataFrame, end_of_data: int, skipped: list[int], notes: list[str]
) -> None:
    """Add to `skipped` a row of totals that heads the table, or has been sorted into it."""
    for _, cells in table.iloc[:, :_LABEL_COLUMNS].items():
        if not is_text(cells):
            continue
        totals = cells.index[cells.str.contains(rf"(?i)^(?:{_TOTAL})(?: ?\(.*\))?:?$")]
        if len(totals) != 1 or totals[0] > end_of_data or totals[0] in skipped:
            continue
        number = totals[0]
        row, others = _row_as_text(table.loc[number]), table.drop([number, *skipped])
        if _has_sum(_footer_numbers(row, others)) and _is_summary(
            number, row, others, False, notes
        ):
            skipped.append(number)


def _is_summary(
    number: int, row: Sequence[str], data: pd.DataFrame, below_footer: bool, notes: list[str]
) -> bool:
    """Return whether a row's numbers are the statistic of the data that its label names.

    A note says that the row was skipped, or that it was kept although it looks like a footer.
    """
    label = next(filter(_statistic_named, row))
    statistic, labels = _statistic_named(label), data.iloc[:, row.index(label)]
    labelled = f"{quote(label)} in column {quote(labels.name)}"
    repeats = labels.index[labels == label]
    if repeats.size:  # The label is one of the column's levels.
        if statistic == _TOTAL and _are_totals(_footer_numbers(row, data.loc[repeats[-1] + 1 :])):
            notes.append(
                f"The rows with {labelled} look like subtotals, but count as data. If they are, "
                "delete them."
            )
        return False
    numbers = _footer_numbers(row, data)
    misfits = [cell[0].column for cell in numbers if not _matches_statistic(cell, statistic)]
    if statistic == _TOTAL:
        is_proved = _are_totals(numbers)
    else:
        is_beyond_chance = below_footer or prod(cell[0].chance() for cell in numbers) < _MAX_CHANCE
        is_proved = bool(numbers) and not misfits and is_beyond_chance
    is_large = any(n.value > 2 * n.above.max() > 0 for cell in numbers for n in cell)
    is_partly_matched = len(misfits) < len(numbers)
    has_empty_cells = bool(numbers) and "" in row
    if is_proved:
        notes.append(
            f"Row {number} was skipped, since it has {labelled}, and its numbers are that "
            "statistic of the other rows (--keep-rows)."
        )
    elif below_footer or is_large or is_partly_matched or has_empty_cells:
        where = f" in {listing(misfits, 5)}" if misfits else ""
        notes.append(
            f"Row {number} has {labelled}, but its numbers{where} do not prove it a footer, so it "
            "counts as data. If it is one, delete it."
        )
    return is_proved


def _row_as_text(row: Iterable[object]) -> list[str]:
    return ["" if pd.isna(cell) else str(to_builtin(cell)) for cell in row]


def _statistic_named(label: str) -> str:
    """Return the key of `_STATISTICS` that a label like "Mean (SD):" names, or ""."""
    label = re.sub(r" ?\(.*\)$", "", label.rstrip(":. ")).casefold()
    return next((pattern for pattern in _STATISTICS if re.fullmatch(pattern, label)), "")


def _is_lone_text(row: Sequence[str]) -> bool:
    lone = len(row) > 1 and not any(row[1:])
    return lone and is_word(row[0]) and not stands_for_number(row[0])


def _is_footnote(
    number: int, text: str, above: pd.Series, set_apart: bool, notes: list[str]
) -> bool:
    """Return whether a text that is alone in its row is a footnote, and note it if so.

    A footnote is unlike the cells above it, while the name of a last subject who gave no answers is
    like them.
    """
    cells = above.tail(300).dropna().map(str).tolist()
    if (above == text).any() or is_no_answer(text):
        return False
    if _FOOTNOTE_START.match(text):
        is_unlike = not any(map(_FOOTNOTE_START.match, cells))
    else:  # It may be a sentence, far longer than the cells above it.
        is_unlike = text.count(" ") >= 3 and len(text) > 2 * max(map(len, cells), default=0)
    is_under_numbers = 2 * sum(map(is_number, cells)) > len(cells)
    is_footnote = set_apart or is_unlike or is_under_numbers
    if is_footnote:
        notes.append(
            f"Row {number} was skipped as a footnote: {quote(text)} in column {quote(above.name)} "
            "(--keep-rows)."
        )
    return is_footnote


def _matches_statistic(readings: list[_FooterNumber], statistic: str) -> bool:
    return any(n.equals(statistic) or (statistic == _TOTAL and n.is_rate()) for n in readings)


def _has_sum(numbers: list[list[_FooterNumber]]) -> bool:
    return any(reading.equals(_TOTAL) for cell in numbers for reading in cell)


def _are_totals(numbers: list[list[_FooterNumber]]) -> bool:
    """Return whether a row has at least one sum, and otherwise only what may be rates."""
    return _has_sum(numbers) and all(_matches_statistic(cell, _TOTAL) for cell in numbers)


def _footer_numbers(row: Sequence[str], above: pd.DataFrame) -> list[list[_FooterNumber]]:
    """Return each number in the row, in each of its readings, except those under text."""
    found = [
        list(_number_readings(c, above.iloc[:, at])) for at, c in enumerate(row) if is_number(c)
    ]
    return list(filter(None, found))


def _number_readings(cell: str, above: pd.Series) -> Iterator[_FooterNumber]:
    """Yield the cell's value under each decimal mark that fits the most cells above it."""
    columns = {
        mark: to_numbers(above[above.str.contains(NUMBER[mark])], mark) if is_text(above) else above
        for mark in sorted(marks_of(cell), reverse=True)
    }
    most = max(column.count() for column in columns.values())
    for mark, column in columns.items():
        numbers = column[np.isfinite(column)].to_numpy(float)
        number = Decimal(with_decimal_point(cell, mark))
        if column.count() == most and numbers.size > 1 and np.isfinite(float(number)):
            digit = min(int(number.as_tuple().exponent), 0)
            yield _FooterNumber(str(above.name), float(number), 0.5 * 10.0**digit, numbers)
