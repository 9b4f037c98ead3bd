"""From a study's files to the panel's data, and the notes that say what was taken and why."""

from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._reproduction.config.sections import StudySettings
from latentr2._reproduction.studies.panel import candidates
from latentr2._reproduction.studies.panel.candidates import (
    Candidate,
    Concentration,
    ConfiguredColumns,
)
from latentr2._reproduction.studies.panel.columns import is_named_as_log, role_of
from latentr2._reproduction.studies.panel.fingerprint import Fingerprint
from latentr2._reproduction.studies.panel.reshape import (
    SampleTable,
    SourceTable,
    arrangements,
    as_read,
    joined,
    stacked,
)
from latentr2._reproduction.studies.records import RawData
from latentr2._tables import notes_on, read_table, sheet_names
from latentr2._wording import counted, listing, quote

_VARIABLES = {"AN": "androstenone", "SK": "skatole", "rating": "the rating", "sample": "the sample"}
_MEAN_ROUNDING = 0.0501  # a mean printed with one decimal still agrees with its ratings
_SINGLE_PRECISION = 1e-6  # relative. Stata stores numbers so by default
_MAX_REPEATED_SHARE = 0.5  # of the rows' measurements, in a table with one row a sample
_COLUMNS_LISTED = 60


def load_panel(
    files: Mapping[str, Path], name: str, study: StudySettings, fingerprint: Fingerprint | None
) -> RawData:
    """Return the panel's data, with a row for each sample and the columns AN, SK and rating.

    Names that leave no doubt decide, unless other columns have the fingerprint and theirs do not.
    """
    configured = {key: _as_list(study.get("columns", {}).get(key)) for key in _VARIABLES}
    sources, unreadable = _read_all(files, study)
    tables = [arrangements(as_read(source), configured["sample"]) for source in sources]
    try:
        named, doubt = _choose_by_name(tables, unreadable, configured, name), ""
    except InputError as error:
        named, doubt = None, str(error)

    if fingerprint is None:
        if named is None:
            raise InputError(doubt)
        return _describe(named, sources, "Their names chose them.")
    if named and fingerprint.matches(named):
        why = "Their names chose them, and they give the printed linear model."
        return _describe(named, sources, why)
    stacks = (arrangements(stack, configured["sample"]) for stack in stacked(sources))
    found = fingerprint.search(
        chain(*tables, joined(tables), chain.from_iterable(stacks)), configured
    )
    if found:
        why = (
            "They were chosen because they give the four printed estimates of the linear model "
            "and its R²."
        )
        return _describe(found, sources, why, by_fingerprint=True)
    if named is None:
        raise InputError(f"{doubt} No choice of columns gives the printed linear model.")
    why = "Their names chose them; no choice of columns gives the printed linear model."
    return _describe(named, sources, why)


def _as_list(names: str | list[str] | None) -> list[str]:
    return [names] if names and isinstance(names, str) else list(names or ())


def _read_all(
    files: Mapping[str, Path], study: StudySettings
) -> tuple[list[SourceTable], dict[str, InputError]]:
    """Read every sheet of every file. Return the tables, and the others' errors by their labels."""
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
    chosen: Candidate, sources: list[SourceTable], why: str, by_fingerprint: bool = False
) -> RawData:
    """Return the chosen data, with notes on where they came from and what was done to them."""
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


# Choosing the columns by their names


class _LacksVariableError(InputError):
    """The table lacks one of the three variables, as a codebook does."""


def _choose_by_name(
    tables: list[list[SampleTable]],
    unreadable: Mapping[str, InputError],
    configured: ConfiguredColumns,
    study: str,
) -> Candidate:
    """Choose from the one source that has all three variables, or else from the one join that does.

    `tables` holds the arrangements of each source. A source that has the variables but cannot be
    used ends the search, since another that can be used may be a mere excerpt.
    """
    skipped = dict(unreadable)

    def first_match(forms: Iterable[SampleTable]) -> Candidate | None:
        """Choose in the first arrangement that has the variables. Note why others were skipped."""
        for table in (form for form in forms if form.by_name):
            try:
                return _choose_in(table, configured, study)
            except _LacksVariableError as error:
                if len(table.sources) == 1:
                    skipped[table.label] = error
            except InputError as error:
                raise InputError(f"In {table.label}: {error}") from error
        return None

    found = list(filter(None, map(first_match, tables)))
    if not found:
        found = list(filter(None, (first_match([table]) for table in joined(tables))))
    if not found:
        summary = [] if len(skipped) == 1 else ["No table has androstenone, skatole and a rating."]
        raise InputError(" ".join(summary + [f"In {at}: {why}" for at, why in skipped.items()]))
    if not all(_same_data(found[0].frame(), other.frame()) for other in found[1:]):
        labels = "; ".join(f"{c.table.label} ({len(c.table.frame):,} samples)" for c in found)
        raise InputError(
            f"Different tables could be the data: {labels}. Pick a file with "
            f"studies.{study}.zenodo.file, or a sheet with studies.{study}.read.sheet."
        )
    return found[0]


def _same_data(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Return whether two tables have the same complete rows, in any order."""
    a, b = (frame.dropna().sort_values(list(frame)).to_numpy() for frame in (one, other))
    return a.shape == b.shape and np.allclose(a, b, rtol=_SINGLE_PRECISION, atol=0)


def _choose_in(table: SampleTable, configured: ConfiguredColumns, study: str) -> Candidate:
    """Return the columns that one table's names point to, or refuse if they leave any doubt."""

    def with_cure(key: str, problem: str) -> str:
        more = ", or to the list of the assessors' columns" if key == "rating" else ""
        columns = dict.fromkeys(name for source in table.sources for name in source.frame)
        return (
            f"{problem} The columns are {listing(columns, _COLUMNS_LISTED)}. "
            f"Set studies.{study}.columns.{key} to the column for {_VARIABLES[key]}{more}."
        )

    an, sk = (_named_concentrations(table, key, configured[key]) for key in ("AN", "SK"))
    if an and sk and not configured["sample"]:
        measurements = pd.DataFrame({"AN": an[0].raw, "SK": sk[0].raw}).dropna()
        if measurements.duplicated().mean() > _MAX_REPEATED_SHARE:
            problem = "There seem to be several rows for each sample, but no column that names it."
            raise InputError(with_cure("sample", problem))
    ratings = [each for each in candidates.ratings(table, configured["rating"]) if each.by_name]
    for key, found in (("AN", an), ("SK", sk), ("rating", ratings)):
        if not found:
            raise _LacksVariableError(with_cure(key, _why_not_found(table, key, configured[key])))
    for key, several in (("AN", an), ("SK", sk)):
        if len(several) > 1:
            problem = f"{listing(each.column.name for each in several)} could each be {key}."
            raise InputError(with_cure(key, problem))
    if an[0].column.name == sk[0].column.name:
        raise InputError(with_cure("SK", f"{quote(an[0].column.name)} cannot be both AN and SK."))
    ratings_agree = all(
        np.allclose(each.values, ratings[0].values, rtol=0, atol=_MEAN_ROUNDING, equal_nan=True)
        for each in ratings
    )
    if not ratings_agree:
        problem = f"The rating could be {'; or '.join(map(str, ratings))}. They differ."
        raise InputError(with_cure("rating", problem))
    candidate = Candidate(table, an[0], sk[0], ratings[0])
    if invalid := candidate.invalid_cells():
        raise InputError(
            f"{invalid[0]} Name the raw column under studies.{study}.columns, or list a code for "
            f"missing under studies.{study}.read.missing."
        )
    return candidate


def _why_not_found(table: SampleTable, key: str, configured: list[str]) -> str:
    """Say why the table has no column for one of the variables."""
    if configured:
        problem = f"There is no column {listing(configured)} with one number a sample."
    else:
        problem = f"No column was recognized as {_VARIABLES[key]}."
    if key == "rating" and any(role_of(column.name) == key for column in table.columns):
        problem += " A panel's mean lies from 0 to 5, and is not all whole numbers."
    return problem


def _named_concentrations(
    table: SampleTable, key: str, configured: list[str]
) -> list[Concentration]:
    """Return the columns that are named as AN or SK: the raw ones, or else the logged ones.

    To count as logged, a column needs both a name that says so and a negative value. One with only
    the name is passed over, unless the config names it.
    """
    if configured:
        columns = candidates.select(table, configured)
    else:
        columns = [c for c in table.columns if role_of(c.name) == key and not c.is_code]
    columns = [column for column in columns if not column.averaged]
    logged = [c for c in columns if is_named_as_log(c.name) and c.known.min() < 0]
    raw = (
        columns
        if configured and not logged
        else [c for c in columns if not is_named_as_log(c.name)]
    )
    if raw:
        return list(map(candidates.raw_concentration, raw))
    return [Concentration(column, logged=True) for column in logged]
