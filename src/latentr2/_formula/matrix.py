"""The model matrix, for the rows of a fit and for new rows.

formulaic builds it. That library would run any Python that it is given, so it sees only stand-in
names (v0, v1, …) and level numbers, and never a word of the user's.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.expressions import Evaluator, TransformState
from latentr2._formula.syntax import Node, find_column
from latentr2._formula.terms import Terms, columns_in
from latentr2._formula.values import Logical, Value, categorical
from latentr2._tables.column_types import unseen_level
from latentr2._tables.metadata import FileMetadata
from latentr2._tables.typed_table import TableEncoding, TypedTable, strip_attrs
from latentr2._wording import listing, to_builtin

_BLOCK_SIZE = 2_000_000  # entries at a time, as formulaic holds several copies of what it builds


@dataclass(frozen=True)
class _Variable:
    """One expression of a formula, and the columns that it has by itself."""

    node: Node
    parts: list[Any]  # a factor's levels, or the numbers of a matrix's columns
    is_factor: bool
    categorical: bool  # a factor, or a number with two values

    @property
    def width(self) -> int:
        return max(len(self.parts) - self.is_factor, 1)

    def coded(self, values: Value) -> Value:
        """Return the values for formulaic: floats, a matrix, or a factor of level numbers."""
        if not self.is_factor:
            return np.asarray(values)
        values = categorical(values)
        places = {level: at for at, level in enumerate(self.parts)}
        recoded = np.array([places.get(to_builtin(level), -1) for level in values.categories])
        codes = recoded[values.codes]
        if (codes < 0).any():
            reason = unseen_level(values[codes < 0][0], self.parts)
            raise InputError(f"In {self.node.label}, {reason}.")
        if len(self.parts) == 1:  # It keeps a column, so that it is reported as constant.
            return np.ones(len(codes))
        return pd.Categorical.from_codes(codes, range(len(self.parts)))


@dataclass(frozen=True)
class Coding:
    """How the values of a formula's variables become the columns of x, without an intercept."""

    variables: dict[str, _Variable]  # by stand-in name
    products: list[str]  # each term in stand-in names, like v0:v2
    names: list[str]
    term_of: list[str]
    categorical: np.ndarray

    @property
    def factors(self) -> list[Node]:
        """The variables that are factors with more than one level."""
        return [v.node for v in self.variables.values() if v.is_factor and len(v.parts) > 1]

    def matrix(self, values: Mapping[Node, Value], rows: int) -> Floats:
        """Return x for these values of the variables, building it in blocks of rows."""
        size_caps.check_matrix(rows, len(self.names))
        coded = {name: v.coded(values[v.node]) for name, v in self.variables.items()}
        x = np.empty((rows, len(self.names)), order="F")
        step = max(20_000, _BLOCK_SIZE // (len(self.names) + 1))
        for start in range(0, rows, step):
            block = range(start, min(start + step, rows))
            x[start : block.stop] = _build(self.products, coded, block).to_numpy(float)[:, 1:]
        return x


def find_coding(terms: Terms, values: Mapping[Node, Value], rows: int, n: float) -> Coding:
    """Work out the columns of x and their names, or refuse a model that is too large.

    `values` holds each variable in the `rows` that the model keeps, which stand for n observations.
    """
    stand_in = {node: f"v{j}" for j, node in enumerate(terms.variables)}
    variables = {name: _describe(node, values[node], n) for node, name in stand_in.items()}
    fewest_columns = sum(
        prod(variables[stand_in[node]].width for node in term) for term in terms.products
    )
    levels = {v.node: len(v.parts) for v in variables.values() if v.is_factor}
    # A term brings its margins along, so it needs a column for each combination of its levels.
    widest = max((prod(levels.get(node, 1) for node in term) for term in terms.products), default=1)
    size_caps.check_matrix(rows, max(fewest_columns, widest - 1))
    products = [":".join(stand_in[node] for node in term) for term in terms.products]
    first = {name: v.coded(values[v.node][:1]) for name, v in variables.items()}
    structure = _build(products, first, range(1)).model_spec.structure[1:]
    stand_ins = [name for term in structure for name in term.columns]
    term_of = [
        terms.label(variables[factor.expr].node for factor in term.term.factors)
        for term in structure
        for _ in term.columns
    ]

    def spell(match: re.Match[str]) -> str:
        name, contrast, part = match.groups(default="")
        suffix = f"[{contrast}{variables[name].parts[int(part)]}]" if part else ""
        return variables[name].node.label + suffix

    names = [re.sub(r"(v\d+)(?:\[(T\.)?(\d+)\])?", spell, name) for name in stand_ins]
    twice = {name for name in names if names.count(name) > 1}
    if twice:
        raise InputError(f"Two model columns are named {listing(twice)}. Rename a table column.")
    is_categorical = [
        all(variables[v].categorical for v in re.findall(r"v\d+", name)) for name in stand_ins
    ]
    return Coding(variables, products, names, term_of, np.array(is_categorical, dtype=bool))


def is_two_valued(values: Floats) -> bool:
    return bool(((values == values.min()) | (values == values.max())).all())


def _describe(node: Node, values: Value, n: float) -> _Variable:
    """Return what kind of variable the values are, with the levels in use if it is a factor."""
    if values.ndim == 2:
        return _Variable(node, list(range(1, values.shape[1] + 1)), False, False)
    if not isinstance(values, pd.Categorical | Logical):
        return _Variable(node, [], False, is_two_valued(values))
    levels = [
        to_builtin(level) for level in categorical(values).remove_unused_categories().categories
    ]
    size_caps.check_factor(node.label, levels, n)
    return _Variable(node, levels, True, True)


@np.errstate(over="ignore", invalid="ignore")  # the fitter refuses a product that overflows
def _build(products: list[str], coded: Mapping[str, Value], rows: range) -> Any:
    """Have formulaic build these rows of the model matrix, with an intercept."""

    def block(values: Value) -> Any:
        values = values[rows.start : rows.stop]
        if isinstance(values, pd.Categorical):
            return pd.Series(values)
        return dict(enumerate(values.T)) if values.ndim == 2 else values

    return Formula(["1", *products]).get_model_matrix(
        pd.DataFrame(index=range(len(rows))),
        context={name: block(values) for name, values in coded.items()},
        na_action="ignore",
    )


@dataclass(frozen=True)
class ModelSpec:
    """A fitted formula, which codes new rows as it coded those of the fit."""

    terms: Terms
    offsets: list[Node]  # the formula's, and the column given as the offset
    schema: TableEncoding
    state: TransformState
    coding: Coding

    @property
    def columns(self) -> list[str]:
        """The table's columns behind x and the offset."""
        return columns_in([*self.terms.variables, *self.offsets])

    @property
    def reference_levels(self) -> dict[str, Any]:
        """The level with which each factor's other levels are compared."""
        factors = (v for v in self.coding.variables.values() if v.is_factor and len(v.parts) > 1)
        return {factor.node.label: factor.parts[0] for factor in factors}

    def build(self, data: pd.DataFrame) -> tuple[Floats, Floats | None]:
        """Return x and the offset for new rows. Both are NaN in a row that is incomplete."""
        if not isinstance(data, pd.DataFrame):
            raise InputError(f"New rows must be a pandas DataFrame, not a {type(data).__name__}.")
        metadata, data = FileMetadata.from_attrs(data.attrs), strip_attrs(data)
        rows = data[[find_column(name, list(data.columns)) for name in self.columns]]
        x = np.full((len(rows), len(self.coding.names)), np.nan)
        if not len(rows):
            return x, np.empty(0) if self.offsets else None
        evaluator = Evaluator(
            TypedTable(rows.set_axis(self.columns, axis=1), self.schema, metadata), self.state
        )
        values = {node: evaluator.variable(node) for node in self.terms.variables}
        shifts = [evaluator.numeric(node, "offset") for node in self.offsets]
        kept = ~evaluator.incomplete
        evaluator.refuse_failures(kept)
        x[kept] = self.coding.matrix({node: v[kept] for node, v in values.items()}, kept.sum())
        return x, np.where(kept, np.sum(shifts, axis=0), np.nan) if shifts else None
