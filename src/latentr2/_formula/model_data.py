"""From a formula and a table to a response, a model matrix, weights and an offset."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._formula import weighting
from latentr2._formula.expressions import Evaluator
from latentr2._formula.matrix import ModelSpec, find_coding
from latentr2._formula.response import response_series
from latentr2._formula.syntax import Node, column, find_column
from latentr2._formula.terms import Term, Terms, columns_in, read_terms
from latentr2._formula.values import Value
from latentr2._formula.weighting import check_counts, count_response, count_table
from latentr2._spelling import backquote
from latentr2._tables import notes_on
from latentr2._tables.options import Declared
from latentr2._tables.typed_table import TypedTable
from latentr2._wording import counted, listing, printable


@dataclass(frozen=True)
class ModelData:
    """The rows that a model keeps, as arrays. The response's index says which rows they are."""

    response: pd.Series
    x: Floats  # without an intercept
    column_names: list[str]  # of x
    term_of: list[str]  # for each column of x, the formula's term that it codes
    categorical: np.ndarray  # the columns of x that code categorical predictors only
    weights: Floats | None
    offset: Floats | None
    clusters: Ints | None  # each row's cluster, numbered from 0
    group_column: str | None  # of the random intercept
    groups: Ints | None  # each row's group, numbered from 0
    nonparallel: tuple[str, ...]  # the terms with a slope for each threshold, in the model's order
    controls: tuple[str, ...]  # the terms of the smaller model, in the model's order
    added_controls: tuple[str, ...]  # those of them that the formula did not have
    predictors: pd.DataFrame  # the table's columns behind x and the offset
    design: ModelSpec
    n_dropped: int  # rows with a missing value
    notes: list[str]
    reader_notes: list[str]  # what `read_table` assumed or skipped


def columns_used(formula: str, available: Sequence[str]) -> list[str]:
    """Return the columns that the formula reads, the response's first."""
    return read_terms(formula, list(available)).columns()


def evaluate(
    formula: str,
    data: pd.DataFrame,
    *,
    weights: str | None = None,
    offset: str | None = None,
    cluster: str | None = None,
    missing: Declared = None,
    nonparallel: str | Iterable[str] | None = None,
    controls: str | Iterable[str] | None = None,
    levels_given: bool = False,
) -> ModelData:
    """Turn a formula and a table into the arrays that a model is fitted to.

    The options are those of `latentr2.fit`. As in R, transforms see every row, and factors keep
    the levels of the complete rows.

    With `levels_given`, the response is taken as it stands, and never as dates or proportions.
    """
    available = [str(name) for name in data.columns]
    weights, offset = (
        None if name is None else find_column(name, available) for name in (weights, offset)
    )
    cluster_columns = _cluster_columns(cluster, available)
    extras = [name for name in (weights, offset, *cluster_columns) if name is not None]
    terms = read_terms(formula, available, extras, nonparallel, controls)
    names = [*terms.columns(), *extras]
    if data.empty or not names:
        raise InputError("The table has no rows, or the formula uses none of its columns.")
    # R's factor() and ordered() take addNA's level away again, and it has no place in an order.
    refactored = [node for node in terms.nodes() if node.calls("factor", "ordered", "as.ordered")]
    table = TypedTable.for_fit(data, names, missing, columns_in([terms.response, *refactored]))
    rows = table.cells

    # Compute every expression on all rows.
    evaluator = Evaluator(table, {})
    _check_some_are_complete(evaluator, rows.isna().all().any())
    outcome = _response_values(evaluator, terms.response, levels_given)
    values = {node: evaluator.variable(node) for node in terms.variables}
    offsets = [*terms.offsets, *([] if offset is None else [column(offset)])]
    shifts = [evaluator.numeric(node, "offset") for node in offsets]
    frequencies = None if weights is None else evaluator.numeric(column(weights), "weights")
    groupings = [*cluster_columns, *terms.group_columns]
    complete = ~(evaluator.incomplete | evaluator.missing_in(groupings))
    _check_some_are_complete(evaluator, not complete.any())
    notes = list(_missing_notes(rows, complete))

    # Keep the complete rows of positive weight.
    kept = complete
    if weights is not None and frequencies is not None:
        check_counts(weights, frequencies[complete], rows.index[complete], "weights")
        kept = complete & (frequencies > 0)
        frequencies = frequencies[kept]
    evaluator.refuse_failures(kept)
    at = np.flatnonzero(kept)  # each model row's place in the table
    if not kept.all():
        values = {node: value[at] for node, value in values.items()}

    # The response is one value a row, or else a count of trials for each category.
    trials: Floats | None  # a row for each category, and a column for each row of the table
    if terms.response.calls("cbind"):
        counts = [category[at] for category in outcome]
        trials, remarks = count_table(terms.response, counts, frequencies, rows.index[at])
    else:
        response = response_series(terms.response, outcome, at, rows, table.schema.r_factors)
        weighted = weighting.WeightedRows(terms.response, response, values, weights, frequencies)
        trials, remarks = weighting.interpret_weights(weighted, levels_given)
    notes += remarks

    # Code the predictors and the groups, and gather the warnings.
    n = len(at) if frequencies is None else frequencies.sum()
    observations = max(len(at), n if trials is None else trials.sum())
    coding = find_coding(terms, values, len(at), observations)
    x = coding.matrix(values, len(at))
    design = ModelSpec(terms, offsets, table.schema, evaluator.state, coding)
    clusters = table.groups(cluster_columns, at) if cluster_columns else None
    groups = table.groups(terms.group_columns, at) if terms.group_columns else None
    notes += [*table.warnings, *evaluator.warnings]
    weights_are_trials = trials is not None and not terms.response.calls("cbind")
    if terms.group and groups is not None and frequencies is not None and not weights_are_trials:
        notes += weighting.group_weight_warnings(frequencies, groups, terms.group)
    if terms.added:
        notes.append(
            f"The formula lacks the nonparallel {listing(map(terms.label, terms.added))}, which "
            "the model now has, as with clm(nominal =) in R."
        )
    notes += _column_warnings(design, table, at, groupings, trials is not None)
    removed = data.iloc[:, list(map(available.index, columns_in(terms.removed)))].iloc[at]
    notes += _differences_from_r(terms, coding.factors, removed)

    # Counts become one weighted row for each category that a row has.
    if trials is not None:
        category, row = np.nonzero(trials)
        x, at, frequencies = x[row], at[row], trials[category, row]
        clusters, groups = (
            None if codes is None else pd.factorize(codes[row])[0] for codes in (clusters, groups)
        )
        response = count_response(terms.response, category, rows.index[at])
    return ModelData(
        response=response,
        x=x,
        column_names=coding.names,
        term_of=coding.term_of,
        categorical=coding.categorical,
        weights=frequencies,
        offset=np.sum(shifts, axis=0)[at] if shifts else None,
        clusters=clusters,
        group_column=terms.group,
        groups=groups,
        nonparallel=tuple(map(terms.label, terms.nonparallel)),
        controls=tuple(map(terms.label, terms.controls)),
        added_controls=tuple(map(terms.label, terms.added_controls)),
        predictors=table.as_read(design.columns, at),
        design=design,
        n_dropped=int((~complete).sum()),
        notes=notes,
        reader_notes=notes_on(data, rows.columns),
    )


def _response_values(evaluator: Evaluator, response: Node, levels_given: bool) -> Value:
    """Compute the response: one column, or a list with each count of cbind()."""
    if response.calls("cbind"):
        return [evaluator.numeric(node, "counts") for node in response.arguments]
    values = evaluator.variable(response, "listed" if levels_given else "inferred")
    if np.ndim(values) > 1:
        raise InputError(f"The response {response.text} must be a single column.")
    return values


def _missing_counts(rows: pd.DataFrame) -> str:
    """Return the words that count each column's missing values, like "3 in 'x'"."""
    return ", ".join(f"{count:,} in {name!r}" for name, count in rows.isna().sum().items() if count)


def _check_some_are_complete(evaluator: Evaluator, none_is_complete: bool) -> None:
    """Refuse a table without a complete row, with any note that may give the cause."""
    if none_is_complete:
        missing = _missing_counts(evaluator.rows)
        refusal = InputError(
            f"No row is complete. Values are missing: {missing}. Use fewer columns."
        )
        raise evaluator.table.explained(
            refusal, evaluator.rows.columns[evaluator.rows.isna().any()]
        )


def _missing_notes(rows: pd.DataFrame, complete: np.ndarray) -> Iterator[str]:
    """Say how many rows were dropped for missing values, and which were kept despite them."""
    if not complete.all():
        dropped = f"{(~complete).sum():,} of {counted(len(rows), 'row')}"
        yield f"Dropped {dropped} for missing values: {_missing_counts(rows[~complete])}."
    if missing := _missing_counts(rows[complete]):
        yield (
            f"Rows with missing values were kept where, as in R, the formula still gives them a "
            f"value: {missing}."
        )


def _column_warnings(
    design: ModelSpec, table: TypedTable, at: Ints, groupings: list[str], has_counts: bool
) -> Iterator[str]:
    """Warn of likely missing codes, odd levels and unused labels in the model's columns."""
    response = design.terms.response
    in_response = [] if has_counts else list(response.columns())
    in_calls = columns_in(node for node in design.terms.nodes() if node.kind == "call")
    for name in dict.fromkeys([*in_response, *design.columns, *groupings]):
        yield from table.value_warnings(
            name,
            at,
            in_response=name in in_response,
            is_response=response == column(name),
            in_call=name in in_calls,
        )


def _cluster_columns(cluster: str | None, available: Sequence[str]) -> list[str]:
    """Return the columns that `cluster` names: one, or several as in "site:judge"."""
    if cluster is None:
        return []
    parts = [part.strip() for part in cluster.split(":")]
    is_combination = cluster not in available and all(part in available for part in parts)
    return [find_column(name, available) for name in (parts if is_combination else [cluster])]


# Warnings where a model differs, on purpose, from the one that R fits


def _differences_from_r(
    terms: Terms, factors: Collection[Node], removed: pd.DataFrame
) -> list[str]:
    """Return a warning for each way in which R would fit another model.

    `removed` holds the columns of the terms that a minus took out, in the rows of the model.
    """
    return [
        *_dot_warning(terms),
        *_removed_terms_warning(removed),
        *_margins_warning(terms, factors),
        *_parallel_margins_warning(terms, factors),
    ]


def _dot_warning(terms: Terms) -> Iterator[str]:
    """Warn if the . leaves out a column that has another role, such as the weights."""
    if names := terms.reserved:
        yield (
            f"The . leaves out {listing(names)}, which the model uses in another role. R would "
            f"make that a predictor too. For R's model, add + {printable(backquote(names[0]))}."
        )


def _removed_terms_warning(removed: pd.DataFrame) -> Iterator[str]:
    """Warn if rows were kept that lack a value only in a term which the formula removes."""
    missing = removed.isna()
    rows = missing.any(axis=1).sum()
    if rows:
        yield (
            f"The model keeps {counted(rows, 'row')} with no value in "
            f"{listing(missing.columns[missing.any()])}, which the formula removes. R would drop "
            "such rows all the same."
        )


def _margins_warning(terms: Terms, factors: Collection[Node]) -> Iterator[str]:
    """Warn if the interactions bring along a lower-order term that R would leave out.

    R codes a factor by contrasts if the rest of its term is part of any earlier term. In
    x:g + f:g, it takes x:g to have supplied g, which it has not. The model then depends on the
    reference level of f. Here every term brings along its margins, so it never does.
    """
    ours: dict[frozenset[Node], Term] = {}
    in_r: set[frozenset[Node]] = {frozenset()}
    earlier: list[frozenset[Node]] = [frozenset()]
    for term in terms.products:
        own, variables = [node for node in term if node in factors], frozenset(term)
        by_contrasts = {node for node in own if any(variables - {node} <= e for e in earlier)}
        earlier.append(variables)
        for size in range(len(own) + 1):
            for omitted in combinations(own, size):
                margin = variables.difference(omitted)
                ours.setdefault(margin, tuple(node for node in term if node in margin))
                if by_contrasts.isdisjoint(omitted):
                    in_r.add(margin)
    if lacking := [terms.label(term) for margin, term in ours.items() if margin not in in_r]:
        yield (
            f"The interactions imply {listing(lacking)}, which the model includes. R would leave "
            "that out, and fit a smaller model that depends on the reference levels. To get the "
            f"same fit in both, add {printable(' + '.join(lacking))} to the formula."
        )


def _parallel_margins_warning(terms: Terms, factors: Collection[Node]) -> Iterator[str]:
    """Warn if x stays parallel beside a nonparallel x:g, where clm() would free it too."""
    margins = [set(term) - {node} for term in terms.nonparallel for node in term if node in factors]
    parallel = [term for term in terms.products if term not in terms.nonparallel]
    if names := [terms.label(term) for term in parallel if set(term) in margins]:
        yield (
            f"{listing(names)} stays parallel within a nonparallel interaction, so the model "
            "depends on the reference levels. R's clm(nominal =) would free that too. For its "
            "model, name that among the nonparallel terms."
        )
