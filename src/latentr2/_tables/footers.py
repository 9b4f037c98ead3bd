"""Totals, statistics and footnotes under a table. A label alone never gets a row skipped."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import prod

import numpy as np
import pandas as pd
import pyarrow as pa

from latentr2._arrays import Floats, Ints
from latentr2._tables.answers import is_no_answer
from latentr2._tables.spelling import is_number, is_word, marks_of, stands_for_number
from latentr2._wording import quote

_MOST_FOOTERS = 12
_CHANCE = 0.01  # A row of data matches a statistic in all of its columns less often than this.
_TOTAL = r"(grand |sub)?totals?|sum|summe|(ins)?gesamt|gesamtergebnis|all|overall"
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
class _Number:
    """A number in a possible footer, with the numbers above it."""

    value: float
    slack: float  # Half a unit of its last digit.
    above: Floats

    def equals(self, statistic: str) -> bool:
        slack = self.slack + 1e-9 * abs(self.value)
        if statistic == _TOTAL and (self.above % 1).any():  # The terms may have been rounded too.
            slack += min(self.slack, 0.05) * self.above.size**0.5
        return any(abs(self.value - x) <= slack for x in _STATISTICS[statistic](self.above))

    def is_rate(self) -> bool:
        """Whether it may be what a row of totals has under means or percentages."""
        return bool(self.value % 1) and self.above.min() < self.value < self.above.max()

    def chance(self) -> float:
        """How often a row of data would have this value."""
        share = float(np.mean(self.above == self.value))
        foreign = bool(self.value % 1) and not (self.above % 1).any()
        return 0 if foreign else share or 1 / (2 * self.above.size) ** (1 + bool(self.value % 1))


def may_be_footer(row: Sequence[str]) -> bool:
    """Whether a row is labelled like a statistic, or is nothing but a text in its first cell."""
    cells = [cell for cell in row if cell]
    return bool(cells) and (_statistic(cells[0]) is not None or _is_lone_text(row))


def without_footers(
    columns: Sequence[pa.ChunkedArray], rows: Ints, first_number: int, notes: list[str]
) -> Ints:
    """`rows` are the positions that are not empty, and `first_number` is position 0 in the file."""
    last = {at: _cells(columns, at) for at in rows[1:][-_MOST_FOOTERS:].tolist()}
    tail: list[int] = []
    for at in reversed(last):
        if not may_be_footer(last[at]):
            break
        tail.insert(0, at)

    skipped: list[int] = []
    borne_out = False
    for at in tail:
        row, above = last[at], rows[rows < (skipped[0] if skipped else at)]
        label, number = next(filter(None, row)), at + first_number
        column = columns[row.index(label)].take(above)
        if _is_lone_text(row):
            apart = bool(skipped) or at - 1 not in rows
            if _is_footnote(label, column.to_pandas(), apart):
                skipped.append(at)
                notes.append(
                    f"Row {number} was skipped as a footnote: {quote(label)} (--keep-rows)."
                )
            continue
        statistic = _statistic(label) or ""
        if (repeats := np.flatnonzero(column.to_pandas() == label)).size:
            if statistic == _TOTAL and _are_totals(
                _numbers(columns, row, above[repeats[-1] + 1 :])
            ):
                notes.append(
                    f"The rows labelled {quote(label)} look like subtotals, but count as data. "
                    "If they are, delete them."
                )
            continue
        numbers = _numbers(columns, row, above)
        if statistic == _TOTAL:
            matches = sure = _are_totals(numbers)
        else:
            matches = bool(numbers) and all(any(n.equals(statistic) for n in c) for c in numbers)
            sure = matches and (borne_out or prod([c[0].chance() for c in numbers]) < _CHANCE)
        if sure:
            skipped.append(at)
            borne_out = True
            notes.append(
                f"Row {number} was skipped as a footer, since its numbers are the {quote(label)} "
                "of the rows above (--keep-rows)."
            )
        elif matches or skipped or (numbers and _stands_out(numbers, row)):
            notes.append(
                f"Row {number} is labelled {quote(label)}, but its numbers do not prove it a "
                "footer, so it counts as data. If it is one, delete it."
            )
    if not tail and last and not (row := last[rows[-1]])[0]:
        numbers = _numbers(columns, row, rows[:-1]) if not any(map(is_word, row)) else []
        if len(rows) > 3 and _are_totals(numbers) and _stands_out(numbers, []):
            notes.append(
                f"Row {rows[-1] + first_number} holds the sums of the rows above, but has no "
                "label, so it counts as data. If it is a total, delete it."
            )
    return rows[~np.isin(rows, skipped)] if skipped else rows


def _statistic(label: str) -> str | None:
    label = re.sub(r" ?\(.*\)$", "", label.rstrip(":. ")).casefold()
    return next((pattern for pattern in _STATISTICS if re.fullmatch(pattern, label)), None)


def _is_lone_text(row: Sequence[str]) -> bool:
    lone = len(row) > 1 and bool(row[0]) and not any(row[1:])
    return lone and is_word(row[0]) and not stands_for_number(row[0])


def _is_footnote(text: str, above: pd.Series, set_apart: bool) -> bool:
    """Whether a lone text is unlike its column. A last subject with no answers is like it."""
    cells = [cell for cell in above.tail(300).dropna().map(str) if cell]
    if (above == text).any() or is_no_answer(text):
        return False
    if set_apart or 2 * sum(map(is_number, cells)) > len(cells):
        return True
    if _NOTE.match(text):
        return not any(map(_NOTE.match, cells))
    return text.count(" ") >= 3 and len(text) > 2 * max(map(len, cells), default=0)


def _are_totals(numbers: list[list[_Number]]) -> bool:
    sums = [any(n.equals(_TOTAL) for n in cell) for cell in numbers]
    rates = [any(n.is_rate() for n in cell) for cell in numbers]
    return any(sums) and all(map(max, sums, rates))


def _stands_out(numbers: list[list[_Number]], row: Sequence[str]) -> bool:
    """Whether a row is unlike those above: one number is their sum or far larger, or is absent."""
    large = [n.value > 2 * n.above.max() > 0 or n.equals(_TOTAL) for c in numbers for n in c]
    return any(large) or "" in row


def _cells(columns: Sequence[pa.ChunkedArray], at: int) -> list[str]:
    values = (column[at].as_py() for column in columns)
    return ["" if value is None else str(value) for value in values]


def _numbers(
    columns: Sequence[pa.ChunkedArray], row: Sequence[str], above: Ints
) -> list[list[_Number]]:
    """Each number in the row, in each of its readings. Nothing if one cannot be checked."""
    found = [
        list(_readings(cell, column.take(above).to_pandas()))
        for cell, column in zip(row, columns, strict=True)
        if is_number(cell)
    ]
    return found if all(found) else []


def _readings(cell: str, above: pd.Series) -> Iterator[_Number]:
    for mark in sorted(marks_of(cell), reverse=True):
        ignored = f"[ '’{',' if mark == '.' else '.'}]"
        values = above
        if above.dtype.kind != "f":
            if mark == "," and "," not in cell and not above.str.contains(",").any():
                continue
            spelt = above.str.replace(ignored, "", regex=True).str.replace(",", ".")
            values = pd.to_numeric(spelt, errors="coerce")
        numbers = values.to_numpy(float)
        number = Decimal(re.sub(ignored, "", cell).replace(",", "."))
        if (numbers := numbers[np.isfinite(numbers)]).size > 1 and np.isfinite(float(number)):
            digit = min(int(number.as_tuple().exponent), 0)
            yield _Number(float(number), 0.5 * 10.0**digit, numbers)
