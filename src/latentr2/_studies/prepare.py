"""From a study's file to the rows and columns that its models use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from latentr2._config.published import PrintedTable
from latentr2._config.records import StudySettings
from latentr2._errors import InputError
from latentr2._formula.model_data import columns_used
from latentr2._studies.fetch import file_paths
from latentr2._studies.panel.fingerprint import Fingerprint
from latentr2._studies.panel.search import load_panel
from latentr2._studies.records import Source
from latentr2._tables import check_column, read_table
from latentr2._wording import counted

_STEPS: dict[str, Callable[[pd.Series], pd.Series]] = {
    "drop_zero": lambda column: column.mask(column == 0),
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "center": lambda column: column - column.mean(),
    "standardize": lambda column: (column - column.mean()) / column.std(ddof=1),
}


@dataclass(frozen=True)
class Prepared:
    #: The rows, with each column transformed "after" rows are excluded, or "before".
    data: dict[str, pd.DataFrame]
    files: list[str]
    rows_read: int
    notes: list[str]
    by_fingerprint: bool


def prepare(
    name: str, study: StudySettings, source: Source, folder: Path, printed: PrintedTable | None
) -> Prepared:
    """The `printed` table may help to find a panel's columns."""
    files = file_paths(source, folder)
    steps = first = study.get("transform", {})
    if study["layout"] == "boar_taint_panel":
        panel = load_panel(files, name, study, Fingerprint.of(printed) if printed else None)
        table, used, notes, chosen = panel.frame, panel.files, panel.notes, panel.by_fingerprint
        first = {
            column: [s for s in each if s != "standardize" or column not in panel.standardized]
            for column, each in steps.items()
        }
    elif len(files) > 1:
        key = "zenodo.file" if source["origin"] == "zenodo" else "file"
        raise InputError(
            f"There are several tables: {', '.join(files)}. Name one with studies.{name}.{key}."
        )
    else:
        used, notes, chosen = list(files), [], False
        table = read_table(files[used[0]], **study.get("read", {}))
    raw = table[columns_used(study["formula"], list(table.columns))]
    if not steps:  # incomplete rows stay, as the formula's own transforms see them in R too
        return Prepared({"after": raw, "before": raw}, used, len(raw), notes, chosen)
    _check_steps(name, steps, raw)
    kept, dropped = _exclude(raw, steps)
    data = {
        "after": _transform(name, raw[kept], steps, strict=True),
        "before": _transform(name, raw, first, strict=False)[kept],
    }
    return Prepared(data, used, len(raw), [*notes, *dropped], chosen)


def _check_steps(name: str, steps: Mapping[str, list[str]], raw: pd.DataFrame) -> None:
    for column in steps:
        key = f"studies.{name}.transform.{column}"
        if column not in raw:
            raise InputError(
                f"Config key {key} names no column of the formula: {', '.join(raw.columns)}."
            )
        check_column(raw[column])
        if not pd.api.types.is_numeric_dtype(raw[column]):
            raise InputError(f"Column {column!r} does not hold numbers. Remove {key}.")


def _exclude(raw: pd.DataFrame, steps: Mapping[str, list[str]]) -> tuple[np.ndarray, list[str]]:
    reasons = {f"{column} is missing": raw[column].isna() for column in raw}
    reasons |= {
        f"{column} is 0": raw[column] == 0 for column in steps if "drop_zero" in steps[column]
    }
    kept, notes = np.ones(len(raw), dtype=bool), []
    for reason, rows in reasons.items():
        if count := int((excluded := kept & rows.to_numpy(bool, na_value=False)).sum()):
            notes.append(f"Dropped {counted(count, 'row')} where {reason}.")
            kept &= ~excluded
    if not kept.any():
        raise InputError(" ".join(["No row is left.", *notes, "Check the file and the formula."]))
    return kept, notes


def _transform(
    name: str, raw: pd.DataFrame, steps: Mapping[str, list[str]], strict: bool
) -> pd.DataFrame:
    """Apply each column's steps in turn. Unless `strict`, impossible values become NaN."""
    data = raw.copy()
    for column in steps:
        values = raw[column].astype(float)
        for step in sorted(steps[column], key=lambda step: step != "drop_zero"):
            with np.errstate(all="ignore"):
                result = _STEPS[step](values)
            if strict and (bad := np.flatnonzero(~np.isfinite(result))).size:
                raise InputError(
                    f"Cannot apply {step} to {column!r}, which is {values.iloc[bad[0]]:g} in row "
                    f"{values.index[bad[0]]}. Correct the file, or change the config key "
                    f"studies.{name}.transform.{column} (drop_zero excludes zeros)."
                )
            values = result.where(np.isfinite(result))
        data[column] = values
    return data
