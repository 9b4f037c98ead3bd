"""Finding the boar-taint panel's data among files whose names and layout we have not seen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._studies.panel_columns import NotThePanel, extract
from latentr2._tables import read_table, sheet_names
from latentr2._wording import quote


@dataclass(frozen=True)
class Panel:
    """One row a sample, untransformed: AN, SK, and the panel's mean rating from 0 to 5."""

    frame: pd.DataFrame
    file: str
    notes: list[str]


def load_panel(
    files: Mapping[str, Path], *, read: Mapping[str, Any], columns: Mapping[str, Any]
) -> Panel:
    """The one table that holds all three variables, among all sheets of all `files`.

    `files` maps names to paths, `read` holds options of `read_table`, and `columns` holds the
    user's names for AN, SK, rating and sample. A table that has the variables but cannot be used
    stops the search, since another that can be used may be a mere excerpt.
    """
    found: dict[str, Panel] = {}
    passed: dict[str, InputError] = {}
    for file, place, table in _tables(files, read):
        if isinstance(table, InputError):
            passed[place] = table
            continue
        try:
            frame, notes = extract(table, columns)
        except NotThePanel as error:
            passed[place] = error
        except InputError as error:
            raise InputError(f"In {place}: {error}") from error
        else:
            notes = [f"The data come from {place}.", *table.attrs["notes"], *notes]
            found[place] = Panel(frame, file, notes)
    if not found:
        reasons = " ".join(f"In {place}: {error}" for place, error in passed.items())
        several = "No table has androstenone, skatole and a rating. " if len(passed) != 1 else ""
        raise InputError(f"{several}{reasons}".strip())

    panel, *others = found.values()
    if not all(_same(panel.frame, other.frame) for other in others):
        choices = "; ".join(f"{place} ({len(p.frame):,} samples)" for place, p in found.items())
        raise InputError(
            f"Different tables could be the data: {choices}. Pick a file with "
            "studies.boar_taint.zenodo.file, or a sheet with studies.boar_taint.read.sheet."
        )
    notes = [f"The same data are in {place}." for place in list(found)[1:]]
    for place, reason in passed.items():
        why = "lacks a variable" if isinstance(reason, NotThePanel) else "is not a readable table"
        notes.append(f"Passed over: {place}, which {why}.")
    return Panel(panel.frame, panel.file, panel.notes + notes)


def _tables(
    files: Mapping[str, Path], read: Mapping[str, Any]
) -> Iterator[tuple[str, str, pd.DataFrame | InputError]]:
    """Each table, or why it cannot be read, with its file and its place in words."""
    for file, path in files.items():
        try:
            sheets = [read["sheet"]] if read.get("sheet") else sheet_names(path)
        except InputError:
            sheets = []  # read_table says the same again.
        for sheet in sheets or [None]:
            place = f"the file {file!r}" + (f", table {quote(sheet)}" if sheet else "")
            try:
                yield file, place, read_table(path, **{**read, "sheet": sheet})
            except InputError as error:
                yield file, place, error


def _same(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Equal in any order of rows, up to the single precision that Stata uses by default."""
    if one.shape != other.shape:
        return False
    rows = [frame.sort_values(list(frame.columns)).to_numpy() for frame in (one, other)]
    return np.allclose(rows[0], rows[1], rtol=1e-6, atol=0, equal_nan=True)
