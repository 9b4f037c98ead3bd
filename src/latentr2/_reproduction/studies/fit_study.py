"""From a study's files to its record: the table, the fits and the curve over r."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import pandas as pd

from latentr2._errors import InputError
from latentr2._reproduction.config.published import PrintedTable, published_entries
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.studies import prepare, readings
from latentr2._reproduction.studies.models import StudyModels
from latentr2._reproduction.studies.records import (
    Reading,
    Source,
    StudyRecord,
    TableRow,
    empty_record,
)
from latentr2._reproduction.studies.source_files import locate


def study_record(
    name: str, settings: Settings, source: Source, downloads: Path, printed: PrintedTable
) -> tuple[StudyRecord, pd.DataFrame | None]:
    """The record, and the data behind its table. `printed` may be another study's table."""
    study, penalties = settings["studies"][name], settings["penalties"]
    record = empty_record(name, study) | {"source": source}
    follow = printed["study"] == name and settings["follow_printed"]
    try:
        files = locate(source, downloads)
        raw = prepare.load(name, study, files, source["origin"], printed if follow else None)
        data, exclusions = prepare.transform(name, study, raw)
        models = {when: StudyModels(study, frame) for when, frame in data.items()}
        reading, match = record["reading"], None
        if printed["study"] == name:
            tables = _tables(models, readings.alternatives(reading) if follow else [reading])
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


def _tables(
    models: Mapping[str, StudyModels], choices: list[Reading]
) -> list[tuple[Reading, list[TableRow]]]:
    """Each reading with its table. The readings share their fits wherever they agree."""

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
