"""From a study's file to the rows and columns that its models use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._files import PathLike, atomic, read_json, write_json
from latentr2._formula.model_data import columns_used
from latentr2._studies.panel import load_panel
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
    about: dict[str, Any]  # the source, and either `problem` or what was read and dropped
    data: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The same rows, had each column been transformed before any row was excluded.
    transformed_first: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def read(cls, about: PathLike, data: PathLike, transformed_first: PathLike) -> "Prepared":
        return cls(read_json(about), pd.read_parquet(data), pd.read_parquet(transformed_first))

    def write(self, about: PathLike, data: PathLike, transformed_first: PathLike) -> None:
        write_json(about, self.about)
        for path, frame in ((data, self.data), (transformed_first, self.transformed_first)):
            with atomic(path) as partial:
                frame.to_parquet(partial)


def prepare(name: str, study: Mapping[str, Any], source: Mapping[str, Any]) -> Prepared:
    if "problem" in source:
        return Prepared({"source": None, "problem": source["problem"]})
    try:
        table, file, notes = _read(study, source)
        raw = table[columns_used(study["formula"], list(table.columns))]
        steps = study.get("transform", {})
        _check_steps(name, steps, raw)
        kept, dropped = _exclude(raw, steps)
        data = _transform(name, raw[kept], steps, strict=True)
        first = _transform(name, raw, steps, strict=False)[kept]
    except InputError as error:
        return Prepared({"source": source, "problem": str(error)})
    about = {"source": source, "file": file, "rows_read": len(raw), "notes": [*notes, *dropped]}
    return Prepared(about, data, first)


def _read(study: Mapping[str, Any], source: Mapping[str, Any]) -> tuple[pd.DataFrame, str, list]:
    files = {file["name"]: Path(file["path"]) for file in source["files"]}
    if study["layout"] == "boar_taint_panel":
        panel = load_panel(files, read=study.get("read", {}), columns=study.get("columns", {}))
        return panel.frame, panel.file, panel.notes
    if len(files) > 1:
        raise InputError(
            f"The record has several tables: {', '.join(files)}. "
            "Name one with the study's config key zenodo.file."
        )
    [(file, path)] = files.items()
    table = read_table(path, **study.get("read", {}))
    return table, file, table.attrs["notes"]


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
