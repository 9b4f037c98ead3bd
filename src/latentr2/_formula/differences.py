"""Warnings for the terms and rows in which a model differs, on purpose, from the one R fits."""

from collections.abc import Collection, Iterator
from itertools import combinations

import pandas as pd

from latentr2._formula.syntax import Node, backquote
from latentr2._formula.terms import Term, Terms
from latentr2._wording import counted, listing, printable


def differences_from_r(terms: Terms, factors: Collection[Node], removed: pd.DataFrame) -> list[str]:
    """`removed` holds the columns of the terms that - took out, in the rows of the model."""
    return [
        *_dot(terms),
        *_removed_terms(removed),
        *_margins(terms, factors),
        *_parallel_margins(terms, factors),
    ]


def _dot(terms: Terms) -> Iterator[str]:
    if names := terms.reserved:
        yield (
            f"The . leaves out {listing(names)}, which the model uses in another role. R would "
            f"make that a predictor too. For R's model, add + {printable(backquote(names[0]))}."
        )


def _removed_terms(removed: pd.DataFrame) -> Iterator[str]:
    gaps = removed.isna()
    if rows := gaps.any(axis=1).sum():
        yield (
            f"The model keeps {counted(rows, 'row')} with no value in "
            f"{listing(gaps.columns[gaps.any()])}, which the formula removes. R would drop such "
            "rows all the same."
        )


def _margins(terms: Terms, factors: Collection[Node]) -> Iterator[str]:
    """R codes a factor by contrasts if the rest of its term is part of any earlier term.

    In x:g + f:g, it takes x:g to have supplied g, which it has not. The model then depends on the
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


def _parallel_margins(terms: Terms, factors: Collection[Node]) -> Iterator[str]:
    """clm() codes its nominal terms by themselves, so there x:g frees x as well."""
    margins = [set(term) - {node} for term in terms.nonparallel for node in term if node in factors]
    parallel = [term for term in terms.products if term not in terms.nonparallel]
    if names := [terms.label(term) for term in parallel if set(term) in margins]:
        yield (
            f"{listing(names)} stays parallel within a nonparallel interaction, so the model "
            "depends on the reference levels. R's clm(nominal =) would free that too. For its "
            "model, name that among the nonparallel terms."
        )
