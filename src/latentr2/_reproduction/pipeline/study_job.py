"""A study's job: from what was fetched to its record, its data and its tables."""

from pathlib import Path

from latentr2._errors import InputError
from latentr2._files import PathLike, atomic, read_json, write_json, write_text
from latentr2._reproduction.config.published import PrintedTable
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.report.study_table import write_tables
from latentr2._reproduction.studies.records import empty_record


def run_study(
    name: str,
    settings: Settings,
    printed: PrintedTable,
    fetched: PathLike,
    downloads: PathLike,
    record: PathLike,
    data: PathLike,
    csv: PathLike,
    tex: PathLike,
    html: PathLike,
) -> None:
    """Fit a study from the source.json at `fetched`, and write the five files that follow it.

    A study without a table leaves `data` empty, unless the setting `strict` makes that an error.
    """
    source, rows = read_json(fetched), None
    if "problem" in source:
        found = empty_record(name, settings["studies"][name], source["problem"])
    else:
        # Imported here, so that a study without data does not load pandas and the fitters.
        from latentr2._reproduction.studies.fit_study import study_record

        found, rows = study_record(name, settings, source, Path(downloads), printed)
    problem = found["problem"] or " ".join(found["failures"].values())
    if settings["strict"] and problem:
        raise InputError(f"The study {name} is incomplete, and strict is true. {problem}")
    if rows is None:
        write_text(data, "")
    else:
        with atomic(data) as partial:
            rows.to_parquet(partial)
    write_json(record, found)
    write_tables(found, csv, tex, html, settings["penalties"])
