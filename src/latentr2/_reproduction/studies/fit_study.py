"""From a study's files to its record: read the table, exclude rows, transform, and fit."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._formula.model_data import columns_used
from latentr2._reproduction.config.published import PrintedTable, published_entries
from latentr2._reproduction.config.sections import Settings, StudySettings
from latentr2._reproduction.studies import readings
from latentr2._reproduction.studies.models import StudyModels
from latentr2._reproduction.studies.panel.fingerprint import Fingerprint
from latentr2._reproduction.studies.panel.search import load_panel
from latentr2._reproduction.studies.records import (
    RawData,
    Reading,
    Source,
    StudyRecord,
    TableRow,
    empty_record,
)
from latentr2._reproduction.studies.source_files import locate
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


def study_record(
    name: str, settings: Settings, source: Source, downloads: Path, printed: PrintedTable
) -> tuple[StudyRecord, pd.DataFrame | None]:
    """Fit a study, and return its record and the data behind its table.

    `printed` counts only if it is this study's table. Data that cannot be used give a record with
    a `problem`, and no error.
    """
    study, penalties = settings["studies"][name], settings["penalties"]
    record = empty_record(name, study) | {"source": source}
    follow = printed["study"] == name and settings["follow_printed"]
    try:
        files = locate(source, downloads)
        raw = _load(name, study, files, source["origin"], printed if follow else None)
        data, exclusions = _transform(name, study, raw)
        models = {when: StudyModels(study, frame) for when, frame in data.items()}
        reading, match = record["reading"], None
        if printed["study"] == name:
            tables = _tables_by_reading(
                models, readings.alternatives(reading) if follow else [reading]
            )
            reading, match = readings.best_reading(tables, published_entries(printed))
        chosen = models[reading["standardized"]]
        fitted = chosen.fit(penalties, reading["closed"], checks=True)
        curve = chosen.curve(penalties)
    except InputError as error:
        return record | {"problem": str(error)}, None
    record |= {
        "files": raw.files,
        "rows_read": len(raw.frame),
        "n": fitted.n,
        "notes": [*raw.notes, *exclusions, *fitted.notes],
        "by_fingerprint": raw.by_fingerprint,
        "reading": reading,
        "match": match,
        "table": readings.with_p_values(fitted.table, reading),
        "fits": {model: result.to_dict() for model, result in fitted.results.items()},
        "failures": fitted.failures,
        "curve": curve,
    }
    return record, chosen.data


def _tables_by_reading(
    models: Mapping[str, StudyModels], choices: list[Reading]
) -> list[tuple[Reading, list[TableRow]]]:
    """Return each reading with its table. The readings share their fits wherever they agree."""

    @cache
    def table(standardized: str, side: str) -> list[TableRow]:
        return models[standardized].fit({}, {"binary": side, "ordinal": side}, checks=False).table

    tables = []
    for reading in choices:
        when, closed = reading["standardized"], reading["closed"]
        rows = [row for row in table(when, closed["binary"]) if row["model"] != "ordinal"]
        rows += [row for row in table(when, closed["ordinal"]) if row["model"] == "ordinal"]
        tables.append((reading, rows))
    return tables


def _load(
    name: str,
    study: StudySettings,
    files: Mapping[str, Path],
    origin: str,
    printed: PrintedTable | None,
) -> RawData:
    """Read the study's table. The `printed` one may help to find a panel's columns."""
    if study["layout"] == "boar_taint_panel":
        return load_panel(files, name, study, Fingerprint.of(printed) if printed else None)
    if len(files) > 1:
        key = "zenodo.file" if origin == "zenodo" else "file"
        raise InputError(
            f"There are several tables: {', '.join(files)}. Name one with studies.{name}.{key}."
        )
    [path] = files.values()
    return RawData(read_table(path, **study.get("read", {})), list(files))


def _transform(
    name: str, study: StudySettings, raw: RawData
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Exclude rows and transform the formula's columns. Return the data, and notes on the rows.

    The data come in two forms: transformed "after" the rows are excluded, and "before".
    """
    frame = raw.frame[columns_used(study["formula"], list(raw.frame.columns))]
    steps = study.get("transform", {})
    if not steps:
        # Incomplete rows stay, as the formula's own transforms see them in R too.
        return {"after": frame, "before": frame}, []
    _check_steps(name, steps, frame)
    kept, notes = _exclude(frame, steps)
    # A column that the file holds standardized was standardized before any row was excluded.
    remaining = {
        column: [step for step in each if step != "standardize" or column not in raw.standardized]
        for column, each in steps.items()
    }
    after = _apply_steps(name, frame[kept], steps, strict=True)
    before = _apply_steps(name, frame, remaining, strict=False)[kept]
    return {"after": after, "before": before}, notes


def _check_steps(name: str, steps: Mapping[str, list[str]], raw: pd.DataFrame) -> None:
    """Refuse a transform of anything but a numeric column of the formula."""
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
    """Return which rows are kept, and a note for each reason why others are not."""
    reasons = {f"{column} is missing": raw[column].isna() for column in raw}
    reasons |= {
        f"{column} is 0": raw[column] == 0 for column in steps if "drop_zero" in steps[column]
    }
    kept, notes = np.ones(len(raw), dtype=bool), []
    for reason, rows in reasons.items():
        excluded = kept & rows.to_numpy(bool, na_value=False)
        if excluded.any():
            notes.append(f"Dropped {counted(int(excluded.sum()), 'row')} where {reason}.")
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
        drop_zero_first = sorted(steps[column], key=lambda step: step != "drop_zero")
        for step in drop_zero_first:
            with np.errstate(all="ignore"):
                result = _STEPS[step](values)
            bad = np.flatnonzero(~np.isfinite(result))
            if strict and bad.size:
                raise InputError(
                    f"Cannot apply {step} to {column!r}, which is {values.iloc[bad[0]]:g} in row "
                    f"{values.index[bad[0]]}. Correct the file, or change the config key "
                    f"studies.{name}.transform.{column} (drop_zero excludes zeros)."
                )
            values = result.where(np.isfinite(result))
        data[column] = values
    return data
