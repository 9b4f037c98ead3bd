"""Choosing the columns by their names, where these leave no doubt."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._reproduction.studies.panel import candidates, names
from latentr2._reproduction.studies.panel.candidates import (
    Candidate,
    Concentration,
    ConfiguredColumns,
)
from latentr2._reproduction.studies.panel.reshape import SampleTable, joined
from latentr2._wording import listing, quote

VARIABLES = {"AN": "androstenone", "SK": "skatole", "rating": "the rating", "sample": "the sample"}
_ROUNDING = 0.0501  # A mean printed with one decimal still agrees with its ratings.


class _LacksVariableError(InputError):
    """The table lacks one of the three variables, as a codebook does."""


def choose(
    tables: list[list[SampleTable]],
    unreadable: Mapping[str, InputError],
    configured: ConfiguredColumns,
    study: str,
) -> Candidate:
    """From the one source that has all three variables, or else from the one join that does.

    `tables` holds `by_sample` of each source. One that has the variables but cannot be used ends
    the search, since another that can be used may be a mere excerpt.
    """
    skipped = dict(unreadable)

    def matching(forms: list[SampleTable]) -> Iterator[Candidate]:
        for table in (form for form in forms if form.by_name):
            try:
                yield _choose_in(table, configured, study)
                return
            except _LacksVariableError as error:
                if len(table.sources) == 1:
                    skipped[table.label] = error
            except InputError as error:
                raise InputError(f"In {table.label}: {error}") from error

    found = [candidate for forms in tables for candidate in matching(forms)]
    found = found or [candidate for table in joined(tables) for candidate in matching([table])]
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
    """Equal in any order of rows, up to the single precision that Stata uses by default."""
    a, b = (frame.dropna().sort_values(list(frame)).to_numpy() for frame in (one, other))
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-6, atol=0)


def _choose_in(table: SampleTable, configured: ConfiguredColumns, study: str) -> Candidate:
    def with_cure(key: str, problem: str) -> str:
        more = ", or to the list of the assessors' columns" if key == "rating" else ""
        columns = dict.fromkeys(name for source in table.sources for name in source.frame)
        return (
            f"{problem} The columns are {listing(columns, 60)}. Set studies.{study}.columns.{key} "
            f"to the column for {VARIABLES[key]}{more}."
        )

    an, sk = (_concentrations(table, key, configured[key]) for key in ("AN", "SK"))
    if an and sk and not configured["sample"]:
        pairs = pd.DataFrame({"AN": an[0].raw, "SK": sk[0].raw}).dropna()
        if pairs.duplicated().mean() > 0.5:
            problem = "There seem to be several rows for each sample, but no column that names it."
            raise InputError(with_cure("sample", problem))
    ratings = [r for r in candidates.ratings(table, configured["rating"]) if r.by_name]
    for key, found in (("AN", an), ("SK", sk), ("rating", ratings)):
        if not found:
            problem = f"No column was recognized as {VARIABLES[key]}."
            if configured[key]:
                problem = f"There is no column {listing(configured[key])} with one number a sample."
            if key == "rating" and any(names.role(c.name) == key for c in table.columns):
                problem += " A panel's mean lies from 0 to 5, and is not all whole numbers."
            raise _LacksVariableError(with_cure(key, problem))
    for key, several in (("AN", an), ("SK", sk)):
        if len(several) > 1:
            problem = f"{listing(each.column.name for each in several)} could each be {key}."
            raise InputError(with_cure(key, problem))
    if an[0].column.name == sk[0].column.name:
        raise InputError(with_cure("SK", f"{quote(an[0].column.name)} cannot be both AN and SK."))
    if not all(np.allclose(r.values, ratings[0].values, 0, _ROUNDING, True) for r in ratings):
        problem = f"The rating could be {'; or '.join(map(str, ratings))}. They differ."
        raise InputError(with_cure("rating", problem))
    candidate = Candidate(table, an[0], sk[0], ratings[0])
    if invalid := candidate.invalid_cells():
        raise InputError(
            f"{invalid[0]} Name the raw column under studies.{study}.columns, or list a code for "
            f"missing under studies.{study}.read.missing."
        )
    return candidate


def _concentrations(table: SampleTable, key: str, configured: list[str]) -> list[Concentration]:
    """The raw ones if there are any. To count as logged, a column needs a name that says so and a
    negative value."""
    named = (c for c in table.columns if names.role(c.name) == key and not c.is_code)
    columns = candidates.select(table, configured) if configured else list(named)
    columns = [column for column in columns if not column.averaged]
    named_log = [column for column in columns if names.says_logged(column.name)]
    logs = [Concentration(column, logged=True) for column in named_log if column.known.min() < 0]
    raw = [column for column in columns if column not in named_log or (configured and not logs)]
    return [candidates.raw_concentration(column) for column in raw] or logs
