"""From a study's file to the rows and columns that its models use."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._formula.model_data import columns_used
from latentr2._reproduction.config.published import PrintedTable
from latentr2._reproduction.config.sections import StudySettings
from latentr2._reproduction.studies.panel.fingerprint import Fingerprint
from latentr2._reproduction.studies.panel.search import load_panel
from latentr2._reproduction.studies.records import RawData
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


def load(
    name: str,
    study: StudySettings,
    files: Mapping[str, Path],
    origin: str,
    printed: PrintedTable | None,
) -> RawData:
    """The `printed` table may help to find a panel's columns."""
    if study["layout"] == "boar_taint_panel":
        return load_panel(files, name, study, Fingerprint.of(printed) if printed else None)
    if len(files) > 1:
        key = "zenodo.file" if origin == "zenodo" else "file"
        raise InputError(
            f"There are several tables: {', '.join(files)}. Name one with studies.{name}.{key}."
        )
    [path] = files.values()
    return RawData(read_table(path, **study.get("read", {})), list(files))


def transform(
    name: str, study: StudySettings, raw: RawData
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The formula's columns, transformed "after" rows are excluded and "before", and notes on the
    excluded rows."""
    frame = raw.frame[columns_used(study["formula"], list(raw.frame.columns))]
    if not (steps := study.get("transform", {})):
        # Incomplete rows stay, as the formula's own transforms see them in R too.
        return {"after": frame, "before": frame}, []
    _check_steps(name, steps, frame)
    kept, notes = _exclude(frame, steps)
    remaining = {
        column: [step for step in each if step != "standardize" or column not in raw.standardized]
        for column, each in steps.items()
    }
    after = _apply_steps(name, frame[kept], steps, strict=True)
    before = _apply_steps(name, frame, remaining, strict=False)[kept]
    return {"after": after, "before": before}, notes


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


def _apply_steps(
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
