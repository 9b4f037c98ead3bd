"""From a study's files to the panel's data, and the sentences that say what was taken and why."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from latentr2._config.records import StudySettings
from latentr2._errors import InputError
from latentr2._studies.panel import by_name, layouts
from latentr2._studies.panel.fingerprint import Fingerprint
from latentr2._studies.panel.layouts import Layout
from latentr2._studies.panel.variables import Choice, Given
from latentr2._tables import notes_on, read_table, sheet_names
from latentr2._wording import counted, quote


@dataclass(frozen=True)
class Panel:
    frame: pd.DataFrame  # one row a sample, untransformed: AN, SK, and the mean rating
    files: list[str]
    notes: list[str]
    by_fingerprint: bool
    standardized: tuple[str, ...]  # the variables that the file holds in that form


def load_panel(
    files: Mapping[str, Path], name: str, study: StudySettings, fingerprint: Fingerprint | None
) -> Panel:
    """Names that leave no doubt decide, unless another choice has the fingerprint and theirs does
    not. `files` maps names to paths, and `name` is the study's."""
    given = _given(study.get("columns", {}))
    read, unread = [], {}
    for file, place, table in _tables(files, study.get("read", {})):
        if isinstance(table, InputError):
            unread[place] = table
        else:
            read.append(layouts.as_read(file, place, table))
    own = [_by_sample(table, given) for table in read]

    named, doubt = None, None
    try:
        named = _by_names(own, unread, given, name)
    except InputError as error:
        doubt = error
    if fingerprint and named and fingerprint.matches(named):
        return _panel(
            named, read, "Their names chose them, and they give the printed linear model."
        )
    if fingerprint:
        stacks = (each for whole in layouts.stacked(read) for each in _by_sample(whole, given))
        if found := fingerprint.search(chain(*own, layouts.joined(own), stacks), given):
            why = (
                "They were chosen because they give the four printed estimates of the linear model "
                "and its R²."
            )
            return _panel(found, read, why, by_fingerprint=True)
    if named:
        why = "; no choice of columns gives the printed linear model." if fingerprint else "."
        return _panel(named, read, f"Their names chose them{why}")
    raise InputError(
        f"{doubt}" + " No choice of columns gives the printed linear model." * bool(fingerprint)
    )


def _given(columns: Mapping[str, str | list[str] | None]) -> Given:
    listed = {key: columns.get(key) or [] for key in ("AN", "SK", "rating", "sample")}
    return {key: [value] if isinstance(value, str) else value for key, value in listed.items()}


def _by_sample(read: Layout, given: Given) -> list[Layout]:
    wanted = [name.strip().casefold() for name in given["sample"]]
    return layouts.by_sample(read, next((n for n in read.table if n.casefold() in wanted), None))


def _tables(
    files: Mapping[str, Path], read: Mapping[str, Any]
) -> Iterator[tuple[str, str, pd.DataFrame | InputError]]:
    """Each table, or why it cannot be read, with its file and its place in words."""
    for file, path in files.items():
        try:
            sheets = [read["sheet"]] if read.get("sheet") else sheet_names(path)
        except InputError:
            sheets = []  # read_table says the same again.
        for sheet in sheets or [None]:
            place = f"the file {file!r}" + (f", table {quote(sheet)}" if sheet else "")
            try:
                yield file, place, read_table(path, **{**read, "sheet": sheet})
            except InputError as error:
                yield file, place, error


def _by_names(
    own: list[list[Layout]], unread: Mapping[str, InputError], given: Given, study: str
) -> Choice:
    """The one table that has all three variables, or failing that the one join. A table that has
    them but cannot be used stops the search, since another that can may be a mere excerpt."""
    passed = dict(unread)

    def choices(tables: list[list[Layout]]) -> Iterator[Choice]:
        for table in tables:
            try:
                yield by_name.choose(table, given, study)
            except by_name.NotThePanel as error:
                if len(table[0].sources) == 1:
                    passed[table[0].place] = error
            except InputError as error:
                raise InputError(f"In {table[0].place}: {error}") from error

    found = list(choices(own)) or list(choices([[j] for j in layouts.joined(own) if j.evident]))
    if not found:
        reasons = " ".join(f"In {place}: {error}" for place, error in passed.items())
        several = "No table has androstenone, skatole and a rating. " * (len(passed) != 1)
        raise InputError(f"{several}{reasons}".strip())
    if not all(_same(found[0].frame(), other.frame()) for other in found[1:]):
        places = "; ".join(f"{c.layout.place} ({len(c.layout.table):,} samples)" for c in found)
        raise InputError(
            f"Different tables could be the data: {places}. Pick a file with "
            f"studies.{study}.zenodo.file, or a sheet with studies.{study}.read.sheet."
        )
    return found[0]


def _same(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Equal in any order of rows, up to the single precision that Stata uses by default."""
    rows = [frame.dropna().sort_values(list(frame.columns)).to_numpy() for frame in (one, other)]
    return rows[0].shape == rows[1].shape and np.allclose(rows[0], rows[1], rtol=1e-6, atol=0)


def _panel(choice: Choice, read: list[Layout], why: str, by_fingerprint: bool = False) -> Panel:
    layout, an, sk, rating = choice.layout, choice.an, choice.sk, choice.rating
    used = [column.name for column in (an.column, sk.column, *rating.columns)]
    notes = [
        f"The data come from {layout.place}.",
        *(note for table in layout.sources for note in notes_on(table, used)),
        *layout.how,
        f"Androstenone is {an}, skatole is {sk}, and the rating is {rating}.",
        why,
    ]
    if an.column.below:
        notes.append(
            f"Androstenone is below the limit of detection in {counted(an.column.below, 'row')} "
            f"(first {an.column.first_below}), which counts as 0."
        )
    notes += [f"{flaw} That was taken as missing." for flaw in by_name.flaws(choice)]
    gaps = sum(np.isnan(column.values).sum() for column in rating.columns)
    if gaps and len(rating.columns) > 1:
        notes.append(f"Missing ratings ({gaps:,}) were left out of their samples' means.")
    unused = [t.place for t in read if not any(t.table is source for source in layout.sources)]
    if unused:
        notes.append(f"Not used: {'; '.join(unused)}.")
    standardized = tuple(key for key, form in (("AN", an), ("SK", sk)) if form.standardized)
    return Panel(choice.frame(), list(layout.files), notes, by_fingerprint, standardized)
