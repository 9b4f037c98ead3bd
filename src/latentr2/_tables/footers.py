"""Totals, statistics and footnotes under a table. A label alone never gets a row skipped."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import prod

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._spelling import (
    NUMBER,
    is_number,
    is_word,
    marks_of,
    stands_for_number,
    with_decimal_point,
)
from latentr2._tables.answers import is_no_answer
from latentr2._tables.cells import is_text, to_numbers
from latentr2._wording import listing, quote, to_builtin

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
    last = {number: _spelt(cells) for number, *cells in tail}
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
    if unlabelled and _are_totals(_numbers(row, table.iloc[:-1])):
        notes.append(
            f"Row {number} holds the sums of the rows above, but has no label, so it counts as "
            "data. If it is a total, delete it."
        )
    # A total may also head the table, or have been sorted into it.
    for cells in filter(is_text, (cells for _, cells in table.iloc[:, :_LABEL_COLUMNS].items())):
        totals = cells.index[cells.str.contains(rf"(?i)^(?:{_TOTAL})(?: ?\(.*\))?:?$")]
        if len(totals) == 1 and (number := totals[0]) <= end and number not in skipped:
            row, others = _spelt(table.loc[number]), table.drop([number, *skipped])
            has_sum = any(n.equals(_TOTAL) for cell in _numbers(row, others) for n in cell)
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
        if statistic == _TOTAL and _are_totals(_numbers(row, data.loc[repeats[-1] + 1 :])):
            notes.append(
                f"The rows with {labelled} look like subtotals, but count as data. If they are, "
                "delete them."
            )
        return False
    numbers = _numbers(row, data)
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


def _spelt(row: Iterable[object]) -> list[str]:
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


def _numbers(row: Sequence[str], above: pd.DataFrame) -> list[list[_FooterNumber]]:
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
