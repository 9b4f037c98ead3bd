"""A sheet with a row for each study: what its columns mean, and the values in each row."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from latentr2._errors import InputError
from latentr2._published.category_counts import respell_counts, split_at_separators
from latentr2._published.printed_values import digits_of, doubtful_mark, is_reported, respell
from latentr2._published.study import LABELS
from latentr2._spelling import is_ambiguous, is_number, marks_of
from latentr2._tables import decimal_marks
from latentr2._tables.metadata import FileMetadata
from latentr2._wording import listing, quote, to_builtin

_R2 = r"(pseudo)?(r2|rsq|rsquared?|rquadrat)?"
_LOGLIK = r"loglik(elihood)?"
#: The headings that name each argument of `convert`, as patterns for what `_simplified` leaves.
#: A heading must match in full, so "Δ Nagelkerke" and "Wald χ²" name none.
_HEADINGS = {
    "mcfadden": rf"{_R2}mcfaddens?{_R2}",
    "cox_snell": rf"{_R2}cox(and)?snells?{_R2}",
    "nagelkerke": rf"{_R2}(nagelkerke|cragg(and)?uhler)s?{_R2}",
    "chi2": r"(model)?(lr|likelihoodratio)?(chi|χ)(2|sq|squared?|quadrat)",
    "loglik": rf"(model)?{_LOGLIK}",
    "loglik_null": rf"null{_LOGLIK}|{_LOGLIK}(null|0)",
    "deviance": rf"(model|residual)?deviance|2(ll|{_LOGLIK})",
    "df": r"df|degreesoffreedom",
    "n": r"(total)?n|n(total|obs)|samplesize|(numberof)?observations",
    "counts": r"(category)?counts",
    "categories": r"(numberof)?categories",
}
_NEWER = {"n", "deviance"}  # The arguments that releases before 0.4 lacked.
#: The headings that releases before 0.4 read. See `_was_always_read`.
_FIRST_HEADINGS = {name.replace("_", "") for name in _HEADINGS} - _NEWER
#: A heading that is not read, but whose cells the user may expect to count.
_LIKE_A_VALUE = re.compile(r"r2|rsq|fadd|snell|nagel|(chi|χ)(2|sq)|loglik|deviance|2ll")
_A_CHANGE = re.compile(r"[δ∆+]|delta|change|diff|increment")
#: The headings of a column that names the studies, from the surest.
_STUDY_HEADINGS = (
    r"stud(y|ies|ie)(name|label)?",
    r"(first)?authors?(and)?(year)?|paper|article|reference|citation",
    r"(study)?id|name|label|source|trial",
)


@dataclass
class SheetRow:
    """One study, as its row has it."""

    index: Hashable  # its number in the file, or its label in a DataFrame
    name: str  # empty if the row has none
    description: dict[str, Any]  # the cells that are carried along
    arguments: dict[str, Any] = field(default_factory=dict)  # of `convert`, with decimal points
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


def read_sheet(table: pd.DataFrame) -> tuple[list[SheetRow], list[str]]:
    """Return the studies in a table of text and numbers, and the notes on the table as a whole.

    The reader chooses each column's decimal mark, by the rules that hold for any file.
    """
    arguments = _argument_columns(table)
    others = [column for column in table.columns if column not in arguments]
    study_column = _study_column(table[others])
    marks = _decimal_marks(table, arguments)
    has_decimal_commas = any(mark == "," for mark, _ in marks.values())

    rows = []
    for index, cells in zip(table.index, table.to_dict("records"), strict=True):
        filled = {column: cell for column, cell in cells.items() if not _is_empty(cell)}
        description = {
            str(column): to_builtin(cell)
            for column, cell in filled.items()
            if not (column in arguments and _was_always_read(column))
        }
        row = SheetRow(index, str(to_builtin(filled.get(study_column, ""))), description)
        try:
            for column, argument in arguments.items():
                if is_reported(cells[column]):
                    _add_argument(row, argument, column, cells[column], *marks[str(column)])
        except InputError as error:
            row.error = str(error)
        if has_decimal_commas:
            row.warnings += _lost_zeros_warnings(row.arguments)
        row.warnings += _unread_value_warnings(each for each in others if is_reported(cells[each]))
        rows.append(row)

    unused = [column for column in others if column != study_column]
    notes = [f"Columns that were not used: {listing(unused, len(unused))}."] if unused else []
    return rows, notes


def _add_argument(
    row: SheetRow, argument: str, column: Hashable, cell: Any, mark: str | None, notes: list[str]
) -> None:
    """Add a cell to the row's arguments, with the `notes` on its decimal mark if they matter."""
    # Earlier releases carried these columns along, so "about 50" must not stop the row.
    if argument in _NEWER and not is_number(digits_of(cell)):
        row.warnings.append(f"No use was made of {quote(column)}: {quote(cell)} is not one number.")
        return
    read = _read_counts if argument == "counts" else _read_number
    row.arguments[argument] = read(cell, column, mark)
    if any(map(is_ambiguous, _numbers_in(cell, argument))):
        row.warnings += notes


def _simplified(heading: Hashable) -> str:
    """Lower a heading's case and drop its punctuation, but keep signs of a change like Δ or +."""
    text = unicodedata.normalize("NFKC", str(heading)).casefold()
    return re.sub(r"""[\s_\-–—−.,:;&'’`"()\[\]/^*†‡#?]""", "", text)


def _was_always_read(heading: Hashable) -> bool:
    """Whether every release reads a column of this heading.

    Sheets from earlier releases may carry other columns along, such as N. Those stay in a study's
    description, and never get a sheet refused.
    """
    return _simplified(heading) in _FIRST_HEADINGS


def _argument_columns(table: pd.DataFrame) -> dict[Hashable, str]:
    """Return the argument of `convert` that each column holds, for the columns that hold one."""
    found = {}
    for argument, pattern in _HEADINGS.items():
        columns = [each for each in table.columns if re.fullmatch(pattern, _simplified(each))]
        exact = list(filter(_was_always_read, columns))
        if len(exact) > 1:
            raise InputError(f"The columns {listing(exact)} mean the same. Keep one.")
        if exact or len(columns) == 1:  # Of a pair like n and N, neither is surely the one.
            found[(exact or columns)[0]] = argument
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()]
        raise InputError(f"Two columns are named {quote(repeated[0])}. Rename one.")
    if table.empty or not LABELS.keys() & found.values():
        raise InputError(
            "The table holds no published value. It needs a row for each study, and columns named "
            f"among {listing(_HEADINGS)}. Its columns are {listing(table.columns)}."
        )
    return found


def _study_column(others: pd.DataFrame) -> Hashable | None:
    """Pick the column that names the studies: by its heading, or else the first with words."""
    for pattern in _STUDY_HEADINGS:
        for column in others.columns:
            if re.fullmatch(pattern, _simplified(column)):
                return column
    candidates = [
        column
        for column, heading in zip(others, map(_simplified, others), strict=True)
        if not (_LIKE_A_VALUE.search(heading) or re.fullmatch(_HEADINGS["n"], heading))
    ]
    for column in candidates:
        if any(is_reported(cell) and not is_number(digits_of(cell)) for cell in others[column]):
            return column
    return candidates[0] if candidates else None


def _is_empty(cell: object) -> bool:
    return not cell.strip() if isinstance(cell, str) else not is_reported(cell)


def _numbers_in(cell: object, argument: str | None) -> list[str]:
    """List the numbers that a cell spells as text. Counts like 310,90 are no number."""
    if not isinstance(cell, str):
        return []
    items = split_at_separators(cell) if argument == "counts" else [cell]
    return list(filter(is_number, map(digits_of, items)))


def _decimal_marks(
    table: pd.DataFrame, arguments: Mapping[Hashable, str]
) -> dict[str, tuple[str | None, list[str]]]:
    """Ask the reader for each column's decimal mark, and for its notes on that choice.

    It sees only the cells that are numbers, so that one spoilt cell spoils no other row.
    """
    numbers = {
        str(column): pd.Series(
            [text for cell in cells for text in _numbers_in(cell, arguments.get(column))],
            dtype="str",
        )
        for column, cells in table.items()
    }
    marks = decimal_marks(numbers, table.attrs)
    # Values copied from several papers may mix both marks. The user's word then still holds.
    stated = FileMetadata.from_attrs(table.attrs).decimal
    return {column: (mark or stated, notes) for column, (mark, notes) in marks.items()}


def _read_number(cell: Any, column: Hashable, mark: str | None) -> Any:
    """Respell a number with a decimal point. One like 1.234 needs its column's mark."""
    if not isinstance(cell, str) or not is_number(digits := digits_of(cell)):
        return cell
    if not is_ambiguous(digits):
        return respell(cell, max(marks_of(digits)))
    if mark is None:
        raise doubtful_mark(cell, quote(column))
    return respell(cell, mark)


def _read_counts(cell: Any, column: Hashable, mark: str | None) -> Any:
    """Respell the counts with a decimal point, and refuse those that a spreadsheet has changed."""
    is_date = isinstance(cell, date) or re.match(r"\d{4}-\d\d-\d\d", str(cell))
    if is_date or isinstance(cell, int | float):
        raise InputError(
            f"The counts are stored as one {'date' if is_date else 'number'}, "
            f"{quote(to_builtin(cell))}, so what was typed is lost: a spreadsheet makes 140.6 of "
            f"140,60, and a date of 5/22/26. Format the column {quote(column)} as text, and type "
            "the counts again."
        )
    return respell_counts(cell, mark) if mark and isinstance(cell, str) else cell


def _lost_zeros_warnings(arguments: Mapping[str, Any]) -> list[str]:
    """Warn about counts like 140,6 in a sheet with decimal commas, which may have been 140,60."""
    counts = arguments.get("counts")
    if "n" in arguments or not (isinstance(counts, str) and re.fullmatch(r"\d+,\d*[1-9]", counts)):
        return []
    return [
        f"A spreadsheet with decimal commas drops the last zeros of counts like {quote(counts)}. "
        "To be sure that none is lost, give n, or write the counts like 140/60."
    ]


def _unread_value_warnings(columns: Iterable[Hashable]) -> list[str]:
    """Warn about the filled cells of a row that look like published values, but are not read."""
    warnings = []
    for column in columns:
        heading = _simplified(column)
        if not _LIKE_A_VALUE.search(heading):
            continue
        if _A_CHANGE.search(heading):
            reason = "a change between two models is not the fit of one"
        else:
            reason = "a heading must name a value that convert takes, like 'McFadden R2' or 'chi2'"
        warnings.append(f"No use was made of {quote(column)}: {reason}.")
    return warnings
