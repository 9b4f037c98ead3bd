"""`convert_studies`: `convert` for a table with a row for each study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from latentr2._api.convert import Conversion, convert, counts_text, measure_columns
from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._measures.registry import MEASURES, short_label
from latentr2._output.blocks import Block, TableStyle, TextTable
from latentr2._published.sheet import SheetRow, read_sheet
from latentr2._tables import read_text_table
from latentr2._wording import listing, to_builtin

_SHOWN = ("calibrated", "calibrated_adjusted", "lambda2", "mcfadden", "nagelkerke")
_NOTE = (
    "The calibrated R² is that of the software latentr2. It assumes a roughly normal linear "
    "predictor, and a sample that was not drawn on the outcome, as that of a case-control study is."
)


@dataclass(frozen=True)
class ConvertedStudy:
    """A row of the table, with either its conversion or the reason why it has none."""

    row: SheetRow
    conversion: Conversion | None
    error: str | None

    @property
    def warnings(self) -> list[str]:
        return self.conversion.warnings if self.conversion else self.row.warnings

    def to_dict(self) -> dict[str, Any]:
        """Return the study as `latentr2 convert --studies FILE --json` lists it."""
        found = self.conversion.to_dict() if self.conversion else {"r2": {}}
        return {
            "row": to_builtin(self.row.index),
            "study": self.row.description,
            **found,
            "warnings": self.warnings,
            "error": self.error,
        }


def convert_studies(studies: pd.DataFrame | PathLike, **read_options: Any) -> pd.DataFrame:
    """Apply `convert` to each row of a table of published values.

    Args:
        studies: A DataFrame, or a file that `read_table` can read. Its columns are named like the
            arguments of `convert`. A cell is empty, or holds NR or a dash, where a study does not
            print that value. Pass the file itself if it has counts like `310,90`, which pandas
            may take for a number.
        **read_options: For a file, the keywords of `read_table`, such as `sheet` and `decimal`.

    Returns:
        The table with further columns: one for each measure, the ends of the intervals like
        `calibrated_lower` and `calibrated_upper`, `warnings`, `error`, and what was read as
        `study_read`, `n_read` and `counts_read`. A row that cannot be converted has its message
        in `error`, and no measures. A column of yours that has one of those names, like
        `mcfadden`, is renamed to `given_mcfadden`. `attrs["notes"]` says what the reader skipped,
        and names the columns that were not used.

    Raises:
        InputError: If the table has no column with a published value.

    Examples:
        >>> import latentr2, pandas
        >>> studies = pandas.DataFrame({"mcfadden": [0.2, 20], "counts": ["500,500", "80,40"]})
        >>> found = latentr2.convert_studies(studies)
        >>> found["calibrated"].round(3).tolist(), found["error"][1][:24]
        ([0.379, nan], "McFadden cannot be '20.0")
    """
    if not isinstance(studies, pd.DataFrame):
        studies = read_text_table(studies, **read_options)
    elif read_options:
        raise InputError(f"A DataFrame is already read. Leave out {listing(read_options)}.")
    return convert_table(studies)[1]


def convert_table(table: pd.DataFrame) -> tuple[list[ConvertedStudy], pd.DataFrame]:
    """Convert each row. Return the studies, and the table that `convert_studies` describes."""
    rows, notes = read_sheet(table)
    studies = [_convert_row(row) for row in rows]
    results = [study.conversion for study in studies]
    added = {
        **measure_columns(results),
        "warnings": [" ".join(study.warnings) for study in studies],
        "error": [study.error or "" for study in studies],
        "study_read": [row.name for row in rows],
        "n_read": pd.array([each.n if each else None for each in results], dtype="Int64"),
        # A spreadsheet would take 5/22/26 for a date, and 310,90 for a number.
        "counts_read": [counts_text(each, "|") if each else "" for each in results],
    }

    def unclaimed(name: str) -> str:
        while name in added or name in MEASURES:
            name = f"given_{name}"
            while name in table:
                name = f"given_{name}"
        return name

    frame = table.rename(columns=unclaimed).assign(**added)
    frame.attrs["notes"] = [*table.attrs.get("notes", []), *notes]
    return studies, frame


def _convert_row(row: SheetRow) -> ConvertedStudy:
    if row.error:
        return ConvertedStudy(row, None, row.error)
    try:
        result = convert(**row.arguments)
    except InputError as error:
        return ConvertedStudy(row, None, str(error))
    return ConvertedStudy(row, replace(result, warnings=row.warnings + result.warnings), None)


def studies_blocks(frame: pd.DataFrame, style: TableStyle) -> Iterator[Block]:
    """Yield a table of the main measures in a result of `convert_studies`, and its warnings."""
    names = [*_SHOWN, *MEASURES] if style.all_measures else _SHOWN
    shown = [name for name in dict.fromkeys(names) if name in frame]
    rows, notes = [], []
    for index, study in zip(frame.index, frame.to_dict("records"), strict=True):
        cells = {column: cell for column, cell in study.items() if pd.notna(cell) is True}
        name = str(cells.get("study_read", ""))
        row = {
            "Study": name or f"Row {index}",
            "n": f"{cells['n_read']:.0f}" if "n_read" in cells else "",
            "Counts": cells.get("counts_read", "").replace("|", "/"),
        }
        for measure in shown:
            row[short_label(measure)] = style.number(cells[measure]) if measure in cells else ""
            if measure == "calibrated" and "calibrated_lower" in frame:
                ends = study["calibrated_lower"], study["calibrated_upper"]
                row["95% interval"] = style.span(*ends) if "calibrated_lower" in cells else ""
        rows.append(row)
        place = f"{name} (row {index})" if name else f"Row {index}"
        if cells.get("error"):
            notes.append(f"Not converted, {place}: {cells['error']}")
        if cells.get("warnings"):
            notes.append(f"Warning, {place}: {cells['warnings']}")
    if not rows:
        raise InputError("The table has no study left to show.")
    yield TextTable(
        [list(rows[0]), *(list(row.values()) for row in rows)],
        caption="R² measures converted from the values that each study prints",
        notes=[_NOTE] if "calibrated" in shown else [],
    )
    yield notes
