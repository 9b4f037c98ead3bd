"""From a formula and a table to a response, a model matrix, weights and an offset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.expressions import numeric_variable, unwrapped_columns, variable
from latentr2._formula.matrix import model_matrix
from latentr2._formula.syntax import Node, column
from latentr2._formula.terms import Terms, read_terms, require_column
from latentr2._tables import check_column
from latentr2._wording import counted, plain


@dataclass(frozen=True)
class ModelData:
    """The rows that the model keeps. The response's index says which they are."""

    response: pd.Series
    x: Floats  # without an intercept
    terms: list[str]
    categorical: np.ndarray  # the columns of x that code categorical predictors only
    weights: Floats | None
    offset: Floats | None
    n_dropped: int  # rows with a missing value
    notes: list[str]
    reader_notes: list[str]  # what `read_table` assumed or skipped


def columns_used(formula: str, available: Sequence[str]) -> list[str]:
    """The columns that the formula reads, the response's first."""
    return read_terms(formula, list(available)).columns()


def evaluate(
    formula: str,
    data: pd.DataFrame,
    *,
    weights: str | None = None,
    offset: str | None = None,
    levels_given: bool = False,
) -> ModelData:
    """Incomplete rows go first, so that they shape no factor's levels and no transform."""
    data = data.set_axis([str(name) for name in data.columns], axis=1)
    available, extras = list(data.columns), [name for name in (weights, offset) if name is not None]
    for name in extras:
        require_column(name, available)
    terms = read_terms(formula, available, extras)
    rows = data[list(dict.fromkeys([*terms.columns(), *extras]))]
    _check_columns(rows, terms, extras, levels_given)
    rows, notes = _complete(rows)
    n_dropped = len(data) - len(rows)

    frequencies = None
    if weights is not None:
        frequencies = _counts(column(weights), rows, "weights")
        rows, frequencies = rows[frequencies > 0], frequencies[frequencies > 0]
    n = len(rows) if frequencies is None else frequencies.sum()
    if grouped := terms.response.calls("cbind"):
        trials = _trials(terms.response, rows) * (1 if frequencies is None else frequencies)
        n = trials.sum()

    x, names, categorical = model_matrix(terms, rows, max(n, len(rows)))
    offsets = [*terms.offsets, *([] if offset is None else [column(offset)])]
    shift = np.sum([numeric_variable(o, rows, "offset") for o in offsets], 0) if offsets else None
    if grouped:  # one row for a group's successes, and one for its failures
        outcome, group = np.nonzero(trials)
        response = pd.Series(1 - outcome, rows.index[group])
        x, frequencies = x[group], trials[outcome, group]
        shift = None if shift is None else shift[group]
    elif np.ndim(values := variable(terms.response, rows)) > 1:
        raise InputError(f"The response {terms.response.text} must be a single column.")
    else:
        response = pd.Series(values, rows.index)
    response.name = terms.response.label
    return ModelData(
        response, x, names, categorical, frequencies, shift, n_dropped, notes, _reader_notes(data)
    )


def _reader_notes(data: pd.DataFrame) -> list[str]:
    """Other code may keep anything under that key."""
    notes = data.attrs.get("notes")
    return [note for note in notes if isinstance(note, str)] if isinstance(notes, list) else []


def _check_columns(rows: pd.DataFrame, terms: Terms, extras: list[str], levels_given: bool) -> None:
    nodes = terms.nodes()[levels_given and terms.response.kind == "column" :]
    for name in dict.fromkeys([*(n for node in nodes for n in unwrapped_columns(node)), *extras]):
        check_column(rows[name])


def _complete(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    if rows.empty:
        raise InputError("The table has no rows, or the formula uses none of its columns.")
    missing = rows.isna()
    if not (incomplete := missing.any(axis=1).to_numpy()).any():
        return rows, []
    gaps = ", ".join(f"{count:,} in {name!r}" for name, count in missing.sum().items() if count)
    if incomplete.all():
        raise InputError(f"No row is complete. Values are missing: {gaps}. Use fewer columns.")
    dropped = f"{incomplete.sum():,} of {counted(len(rows), 'row')}"
    return rows[~incomplete], [f"Dropped {dropped} for missing values: {gaps}."]


def _counts(node: Node, rows: pd.DataFrame, role: str) -> Floats:
    counts = numeric_variable(node, rows, role)
    if (wrong := np.flatnonzero((counts < 0) | (counts > size_caps.MAX_COUNT))).size:
        raise InputError(
            f"The {role} {node.label!r} are frequencies, from 0 to {size_caps.MAX_COUNT:.0e}, "
            f"but row {plain(rows.index[wrong[0]])} has {plain(counts[wrong[0]])}."
        )
    if not counts.any():
        raise InputError(f"The {role} {node.label!r} are 0 in every complete row.")
    return counts


def _trials(response: Node, rows: pd.DataFrame) -> Floats:
    if len(response.children()) != 2:
        raise InputError("A grouped response has two columns: cbind(successes, failures).")
    return np.array([_counts(node, rows, "counts") for node in response.children()])
