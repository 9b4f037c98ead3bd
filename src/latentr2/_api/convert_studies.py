"""`convert` for a table with a row a study."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from inspect import signature
from typing import Any

import pandas as pd

from latentr2._api.convert import Conversion, convert
from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._measures.registry import MEASURES, short_label
from latentr2._output.blocks import Block, TextTable, span
from latentr2._tables import read_text_table
from latentr2._wording import listing, to_builtin

_ARGUMENTS = {name.replace("_", ""): name for name in signature(convert).parameters}
_SHOWN = ("calibrated", "calibrated_adjusted", "lambda2", "mcfadden", "nagelkerke")


@dataclass(frozen=True)
class ConvertedStudy:
    row: Hashable
    description: dict[str, Any]  # the row's cells in the columns that `convert` does not read
    conversion: Conversion | None
    error: str | None

    def to_dict(self) -> dict[str, Any]:
        found = self.conversion.to_dict() if self.conversion else {"r2": {}, "warnings": []}
        return {
            "row": to_builtin(self.row),
            "study": self.description,
            **found,
            "error": self.error,
        }


def convert_studies(studies: pd.DataFrame | PathLike) -> pd.DataFrame:
    """Apply `convert` to each row of a table of published values.

    Args:
        studies: A DataFrame, or a file that `read_table` can read. Its columns are named like the
            arguments of `convert`, and a cell is empty where a study does not print that value.
            Pass the file itself if it has counts like `310,90`, which a reader takes for a number.

    Returns:
        The table with further columns: one for each measure, `lower` and `upper` ends like
        `calibrated_lower`, `warnings` and `error`. A row that cannot be converted has its message
        in `error`, and no measures. A column of yours that has one of those names, like
        `mcfadden`, is renamed to `given_mcfadden`.

    Raises:
        InputError: If the table has no column with a published value.

    Examples:
        >>> import latentr2, pandas
        >>> studies = pandas.DataFrame({"mcfadden": [0.2, 20], "counts": ["500,500", "80,40"]})
        >>> found = latentr2.convert_studies(studies)
        >>> found["calibrated"].round(3).tolist(), found["error"][1][:24]
        ([0.379, nan], "McFadden cannot be '20.0")
    """
    table = studies if isinstance(studies, pd.DataFrame) else read_text_table(studies)
    return studies_frame(table, convert_rows(table))


def convert_rows(table: pd.DataFrame) -> list[ConvertedStudy]:
    arguments = _argument_columns(table)
    studies = []
    for row, cells in zip(table.index, table.to_dict("records"), strict=True):
        filled = {name: cell for name, cell in cells.items() if not _is_empty(cell)}
        given = {arguments[name]: cell for name, cell in filled.items() if name in arguments}
        description = {
            str(name): to_builtin(filled[name]) for name in filled if name not in arguments
        }
        try:
            studies.append(ConvertedStudy(row, description, convert(**given), None))
        except InputError as error:
            studies.append(ConvertedStudy(row, description, None, str(error)))
    return studies


def studies_frame(table: pd.DataFrame, studies: list[ConvertedStudy]) -> pd.DataFrame:
    conversions = [study.conversion for study in studies]
    columns: dict[str, list[Any]] = {}
    for name in MEASURES:
        if any(each and name in each.r2 for each in conversions):
            columns[name] = [each.r2.get(name) if each else None for each in conversions]
        if any(each and name in each.intervals for each in conversions):
            intervals = [each.intervals.get(name) if each else None for each in conversions]
            columns[f"{name}_lower"] = [ends["lower"] if ends else None for ends in intervals]
            columns[f"{name}_upper"] = [ends["upper"] if ends else None for ends in intervals]
    columns["warnings"] = [" ".join(each.warnings) if each else "" for each in conversions]
    columns["error"] = [study.error or "" for study in studies]

    def unclaimed(name: str) -> str:
        while name in columns or name in MEASURES:
            name = f"given_{name}"
            while name in table:
                name = f"given_{name}"
        return name

    return table.rename(columns=unclaimed).assign(**columns)


def studies_blocks(studies: list[ConvertedStudy]) -> Iterator[Block]:
    """The main measures of each study, under its first cell that is no published value."""
    conversions = [study.conversion for study in studies if study.conversion]
    shown = [name for name in _SHOWN if any(name in each.r2 for each in conversions)]
    with_intervals = any(each.intervals for each in conversions)
    rows, notes = [["Study", *map(short_label, shown)]], []
    for study in studies:
        name = str(next(iter(study.description.values()), f"Row {study.row}"))
        place = f"{name} (row {study.row})" if study.description else name
        found = study.conversion
        rows.append(
            [name, *(f"{found.r2[m]:.4f}" if found and m in found.r2 else "" for m in shown)]
        )
        if with_intervals:
            ends = found.intervals.get("calibrated") if found else None
            rows[-1].insert(2, span(ends["lower"], ends["upper"]) if ends else "")
        notes += [f"Warning, {place}: {warning}" for warning in (found.warnings if found else [])]
        if study.error:
            notes.append(f"Not converted, {place}: {study.error}")
    if with_intervals:
        rows[0].insert(2, "95% interval")
    yield TextTable(rows)
    yield notes


def _argument_columns(table: pd.DataFrame) -> dict[Hashable, str]:
    """The argument of `convert` behind each column that names one, like "Cox-Snell"."""
    keys = {name: re.sub(r"[^a-z0-9]", "", str(name).lower()) for name in table.columns}
    found = {name: _ARGUMENTS[key] for name, key in keys.items() if key in _ARGUMENTS}
    if len(set(found.values())) < len(found) or not table.columns.is_unique:
        raise InputError(f"Two of the columns {listing(table.columns)} mean the same. Keep one.")
    if table.empty or set(found.values()) <= {"counts", "categories", "df"}:
        raise InputError(
            f"The table holds no published value. It needs a row a study, and columns named among "
            f"{listing(_ARGUMENTS.values())}. Its columns are {listing(table.columns)}."
        )
    return found


def _is_empty(cell: object) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True
