"""Where the table lies among titles, units and footnotes, in a text file or a sheet."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest
from math import prod
from statistics import median_low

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
from latentr2._tables.options import ReadOptions, option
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


# --- footers

_MAX_FOOTERS = 12
_LABEL_COLUMNS = 3  # The first columns, in which a row may be labelled as the total.
_MAX_CHANCE = 0.01  # That a row of data matches a statistic in all of its columns.
_TOTAL = r"(?:grand |sub)?totals?|sum|summe|(?:ins)?gesamt|gesamtergebnis|all|overall"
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
_NOTE = re.compile(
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
        tolerance = self.tolerance + 1e-9 * abs(self.value)
        if statistic == _TOTAL and (self.above % 1).any():  # The terms may have been rounded too.
            tolerance += min(self.tolerance, 0.05) * self.above.size**0.5
        return any(abs(self.value - x) <= tolerance for x in _STATISTICS[statistic](self.above))

    def is_rate(self) -> bool:
        """Whether it may be what a row of totals has under means or percentages."""
        return bool(self.value % 1) and self.above.min() < self.value < self.above.max()

    def chance(self) -> float:
        """How often a row of data would have this value."""
        if self.value % 1 and not (self.above % 1).any():
            return 0
        unseen = 1 / (2 * self.above.size) ** (2 if self.value % 1 else 1)
        return float(np.mean(self.above == self.value)) or unseen


def may_be_footer(row: Sequence[str]) -> bool:
    """Whether a row is labelled like a statistic, or is nothing but a text in its first cell."""
    return bool(_statistic(next(filter(None, row), ""))) or _is_lone_text(row)


def find_footers(table: pd.DataFrame, notes: list[str]) -> list[int]:
    """The numbers of the rows to skip, in a table that has no empty row or column."""
    tail = table.iloc[1:].tail(_MAX_FOOTERS).itertuples(name=None)
    last = {number: _row_as_text(cells) for number, *cells in tail}
    end = max((n for n, row in last.items() if not may_be_footer(row)), default=0)
    skipped: list[int] = []
    for number, row in last.items():
        if number > end:
            above = table.loc[: min([number, *skipped]) - 1]
            set_apart = bool(skipped) or number - 1 not in table.index
            if _is_lone_text(row):
                is_footer = _is_footnote(number, row[0], above.iloc[:, 0], set_apart, notes)
            else:
                is_footer = _is_summary(number, row, above, bool(skipped), notes)
            skipped += [number] if is_footer else []
    unlabelled = len(table) > 3 and not row[0] and not any(map(is_word, row))  # The last row.
    if unlabelled and _are_totals(_footer_numbers(row, table.iloc[:-1])):
        notes.append(
            f"Row {number} holds the sums of the rows above, but has no label, so it counts as "
            "data. If it is a total, delete it."
        )
    # A total may also head the table, or have been sorted into it.
    for cells in filter(is_text, (cells for _, cells in table.iloc[:, :_LABEL_COLUMNS].items())):
        totals = cells.index[cells.str.contains(rf"(?i)^(?:{_TOTAL})(?: ?\(.*\))?:?$")]
        if len(totals) == 1 and (number := totals[0]) <= end and number not in skipped:
            row, others = _row_as_text(table.loc[number]), table.drop([number, *skipped])
            has_sum = any(n.equals(_TOTAL) for cell in _footer_numbers(row, others) for n in cell)
            if has_sum and _is_summary(number, row, others, False, notes):
                skipped.append(number)
    return skipped


def _is_summary(
    number: int, row: Sequence[str], data: pd.DataFrame, below_footer: bool, notes: list[str]
) -> bool:
    """Whether a row's numbers are the statistic of the data that its label names."""
    label = next(filter(_statistic, row))
    statistic, labels = _statistic(label), data.iloc[:, row.index(label)]
    labelled = f"{quote(label)} in column {quote(labels.name)}"
    if (repeats := labels.index[labels == label]).size:
        if statistic == _TOTAL and _are_totals(_footer_numbers(row, data.loc[repeats[-1] + 1 :])):
            notes.append(
                f"The rows with {labelled} look like subtotals, but count as data. If they are, "
                "delete them."
            )
        return False
    numbers = _footer_numbers(row, data)
    misfits = [cell[0].column for cell in numbers if not _fits(cell, statistic)]
    if statistic == _TOTAL:
        is_proved = _are_totals(numbers)
    else:
        no_chance = below_footer or prod(cell[0].chance() for cell in numbers) < _MAX_CHANCE
        is_proved = bool(numbers) and not misfits and no_chance
    is_large = any(n.value > 2 * n.above.max() > 0 for cell in numbers for n in cell)
    if is_proved:
        notes.append(
            f"Row {number} was skipped, since it has {labelled}, and its numbers are that "
            "statistic of the other rows (--keep-rows)."
        )
    elif below_footer or is_large or len(misfits) < len(numbers) or (numbers and "" in row):
        where = f" in {listing(misfits, 5)}" if misfits else ""
        notes.append(
            f"Row {number} has {labelled}, but its numbers{where} do not prove it a footer, so it "
            "counts as data. If it is one, delete it."
        )
    return is_proved


def _row_as_text(row: Iterable[object]) -> list[str]:
    return ["" if pd.isna(cell) else str(to_builtin(cell)) for cell in row]


def _statistic(label: str) -> str:
    label = re.sub(r" ?\(.*\)$", "", label.rstrip(":. ")).casefold()
    return next((pattern for pattern in _STATISTICS if re.fullmatch(pattern, label)), "")


def _is_lone_text(row: Sequence[str]) -> bool:
    lone = len(row) > 1 and not any(row[1:])
    return lone and is_word(row[0]) and not stands_for_number(row[0])


def _is_footnote(
    number: int, text: str, above: pd.Series, set_apart: bool, notes: list[str]
) -> bool:
    """Whether a lone text is unlike its column. A last subject with no answers is like it."""
    cells = above.tail(300).dropna().map(str).tolist()
    if (above == text).any() or is_no_answer(text):
        return False
    if _NOTE.match(text):
        is_unlike = not any(map(_NOTE.match, cells))
    else:
        is_unlike = text.count(" ") >= 3 and len(text) > 2 * max(map(len, cells), default=0)
    if is_footnote := set_apart or is_unlike or 2 * sum(map(is_number, cells)) > len(cells):
        notes.append(
            f"Row {number} was skipped as a footnote: {quote(text)} in column {quote(above.name)} "
            "(--keep-rows)."
        )
    return is_footnote


def _fits(readings: list[_FooterNumber], statistic: str) -> bool:
    return any(n.equals(statistic) or (statistic == _TOTAL and n.is_rate()) for n in readings)


def _are_totals(numbers: list[list[_FooterNumber]]) -> bool:
    has_sum = any(n.equals(_TOTAL) for cell in numbers for n in cell)
    return has_sum and all(_fits(cell, _TOTAL) for cell in numbers)


def _footer_numbers(row: Sequence[str], above: pd.DataFrame) -> list[list[_FooterNumber]]:
    """Each number in the row, in each of its readings. Those under text are left out."""
    found = [list(_readings(c, above.iloc[:, at])) for at, c in enumerate(row) if is_number(c)]
    return list(filter(None, found))


def _readings(cell: str, above: pd.Series) -> Iterator[_FooterNumber]:
    """The cell's values under the decimal marks that fit the most cells above it."""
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
