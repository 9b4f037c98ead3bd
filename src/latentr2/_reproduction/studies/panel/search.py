"""From a study's files to the panel's data, and the notes that say what was taken and why."""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path

import numpy as np

from latentr2._errors import InputError
from latentr2._reproduction.config.sections import StudySettings
from latentr2._reproduction.studies.panel import by_name, reshape
from latentr2._reproduction.studies.panel.candidates import Candidate
from latentr2._reproduction.studies.panel.fingerprint import Fingerprint
from latentr2._reproduction.studies.panel.reshape import SourceTable
from latentr2._reproduction.studies.records import RawData
from latentr2._tables import notes_on, read_table, sheet_names
from latentr2._wording import counted, quote


def load_panel(
    files: Mapping[str, Path], name: str, study: StudySettings, fingerprint: Fingerprint | None
) -> RawData:
    """One row a sample, with the columns AN, SK and rating. Names that leave no doubt decide,
    unless another candidate has the fingerprint and theirs does not."""
    configured = {key: _as_list(study.get("columns", {}).get(key)) for key in by_name.VARIABLES}
    sources, unreadable = _read_all(files, study)
    tables = [reshape.by_sample(reshape.as_read(each), configured["sample"]) for each in sources]
    named, doubt = None, ""
    try:
        named = by_name.choose(tables, unreadable, configured, name)
    except InputError as error:
        doubt = str(error)
    why = "Their names chose them."
    if fingerprint and named and fingerprint.matches(named):
        why = "Their names chose them, and they give the printed linear model."
    elif fingerprint:
        stacks = (
            t for s in reshape.stacked(sources) for t in reshape.by_sample(s, configured["sample"])
        )
        if found := fingerprint.search(chain(*tables, reshape.joined(tables), stacks), configured):
            why = (
                "They were chosen because they give the four printed estimates of the linear model "
                "and its R²."
            )
            return _describe(found, sources, why, by_fingerprint=True)
        why = "Their names chose them; no choice of columns gives the printed linear model."
        doubt += " No choice of columns gives the printed linear model."
    if not named:
        raise InputError(doubt)
    return _describe(named, sources, why, by_fingerprint=False)


def _as_list(names: str | list[str] | None) -> list[str]:
    return [names] if names and isinstance(names, str) else list(names or ())


def _read_all(
    files: Mapping[str, Path], study: StudySettings
) -> tuple[list[SourceTable], dict[str, InputError]]:
    """Every sheet of every file, and the errors of those that cannot be read, by their labels."""
    sources, unreadable, options = [], {}, study.get("read", {})
    for file, path in files.items():
        try:
            sheets = [options["sheet"]] if options.get("sheet") else sheet_names(path)
        except InputError:
            sheets = []  # read_table raises the same again
        for sheet in sheets or [None]:
            label = f"the file {file!r}" + (f", table {quote(sheet)}" if sheet else "")
            try:
                frame = read_table(path, **{**options, "sheet": sheet})
                sources.append(SourceTable(file, label, frame))
            except InputError as error:
                unreadable[label] = error
    return sources, unreadable


def _describe(
    chosen: Candidate, sources: list[SourceTable], why: str, by_fingerprint: bool
) -> RawData:
    table, an, sk, rating = chosen.table, chosen.an, chosen.sk, chosen.rating
    used = [column.name for column in (an.column, sk.column, *rating.columns)]
    notes = [
        f"The data come from {table.label}.",
        *(note for source in table.sources for note in notes_on(source.frame, used)),
        *table.steps,
        f"Androstenone is {an}, skatole is {sk}, and the rating is {rating}.",
        why,
    ]
    if censored := an.column.censored:
        notes.append(
            f"Androstenone is below the limit of detection in {counted(len(censored), 'row')} "
            f"(first {censored[0]}), which counts as 0."
        )
    notes += [f"{cells} That was taken as missing." for cells in chosen.invalid_cells()]
    gaps = sum(np.isnan(column.values).sum() for column in rating.columns)
    if gaps and len(rating.columns) > 1:
        notes.append(f"Missing ratings ({gaps:,}) were left out of their samples' means.")
    if unused := [source.label for source in sources if source not in table.sources]:
        notes.append(f"Not used: {'; '.join(unused)}.")
    files = list(dict.fromkeys(source.file for source in table.sources))
    standardized = [key for key, each in (("AN", an), ("SK", sk)) if each.standardized]
    return RawData(chosen.frame(), files, notes, by_fingerprint, standardized)
