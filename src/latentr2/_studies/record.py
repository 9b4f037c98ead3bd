"""From a study's source to its record: the table, the fits and the curve over r."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from latentr2._config.published import PrintedTable, published_cells
from latentr2._config.records import Settings, StudySettings
from latentr2._errors import InputError
from latentr2._studies import models, readings
from latentr2._studies.prepare import Prepared, prepare
from latentr2._studies.records import Closed, Reading, Source, StudyRecord, TableRow, empty_record

_MOST_CATEGORIES = 10


def study_record(
    name: str, settings: Settings, source: Source, folder: Path, table: PrintedTable
) -> tuple[StudyRecord, pd.DataFrame | None]:
    """The record, and the data behind its table. The printed `table` may be of another study."""
    study = settings["studies"][name]
    record = empty_record(name, study) | {"source": source}
    printed = table if table["study"] == name else None
    follow = printed if settings["follow_printed"] else None
    try:
        prepared = prepare(name, study, source, folder, follow)
        if printed:
            record["reading"], record["match"] = readings.best_reading(
                readings.readings(record["reading"]) if follow else [record["reading"]],
                _tables(study, prepared),
                published_cells(printed),
            )
        data = prepared.data[record["reading"]["standardized"]]
        found = models.fit_models(study, data, settings["penalties"], record["reading"]["closed"])
        curve = _curve(study, data, settings["penalties"]) if models.has_cuts(study) else []
    except InputError as error:
        return empty_record(name, study, str(error)) | {"source": source}, None
    record |= {
        "files": prepared.files,
        "rows_read": prepared.rows_read,
        "n": found.rows,
        "notes": [*prepared.notes, *found.notes],
        "by_fingerprint": prepared.by_fingerprint,
        "table": readings.with_p_values(found.table, record["reading"]),
        "fits": {model: result.to_dict() for model, result in found.fits.items()},
        "failures": found.failures,
        "curve": curve,
    }
    return record, data


def _tables(study: StudySettings, prepared: Prepared) -> Callable[[Reading], list[TableRow]]:
    """The table under any reading. Many readings share their fits."""

    @cache
    def rows(standardized: str, side: Closed) -> list[TableRow]:
        closed = {"binary": side, "ordinal": side}
        return models.fit_models(study, prepared.data[standardized], {}, closed, checks=False).table

    return lambda reading: [
        row
        for model in ("linear", "binary", "ordinal")
        for row in rows(reading["standardized"], reading["closed"].get(model, study["closed"]))
        if row["model"] == model
    ]


def _curve(
    study: StudySettings, data: pd.DataFrame, penalties: Mapping[str, str]
) -> list[dict[str, float]]:
    """Each measure with the response cut at its own quantiles, as in the simulation.

    An r is left out if ties leave a category empty, or its model has no estimates.
    """
    design = models.continuous_design(study["formula"], data)
    points = []
    for r in range(2, _MOST_CATEGORIES + 1):
        found = models.measures_at_shares(design, np.ones(r), study["link"], penalties)
        if not isinstance(found, str):
            points.append({"r": r, **found})
    return points
