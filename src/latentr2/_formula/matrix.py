"""The model matrix. formulaic codes the factors, and sees only stand-in names and level numbers."""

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
from latentr2._formula.columns import unseen_level
from latentr2._formula.factors import categorical
from latentr2._formula.terms import Terms
from latentr2._formula.values import Logical, Value
from latentr2._wording import listing, plain

_BLOCK = 2_000_000  # cells at a time, as formulaic holds several copies of what it builds


@dataclass(frozen=True)
class _Variable:
    label: str
    parts: list[Any]  # a factor's levels, or the numbers of a matrix's columns
    is_factor: bool
    categorical: bool  # a factor, or a number with two values

    @property
    def width(self) -> int:
        return max(len(self.parts) - self.is_factor, 1)

    def coded(self, values: Value) -> Value:
        """Floats, a matrix, or a Categorical of level numbers."""
        if not self.is_factor:
            return np.asarray(values)
        values = categorical(values)
        places = {level: at for at, level in enumerate(self.parts)}
        codes = np.array([places.get(plain(level), -1) for level in values.categories])[
            values.codes
        ]
        if (codes < 0).any():
            raise InputError(f"In {self.label}, {unseen_level(values[codes < 0][0], self.parts)}.")
        if len(self.parts) == 1:  # It keeps a column, so that it is reported as constant.
            return np.ones(len(codes))
        return pd.Categorical.from_codes(codes, range(len(self.parts)))


@dataclass(frozen=True)
class Coding:
    """How the values of a formula's variables become the columns of x, without an intercept."""

    variables: dict[str, _Variable]  # by stand-in name
    products: list[tuple[str, ...]]
    names: list[str]
    term_of: list[str]
    categorical: np.ndarray

    def matrix(self, values: Mapping[str, Value], rows: int) -> Floats:
        size_caps.check_matrix(rows, len(self.names))
        coded = {name: variable.coded(values[name]) for name, variable in self.variables.items()}
        x = np.empty((rows, len(self.names)), order="F")
        step = max(20_000, _BLOCK // (len(self.names) + 1))
        for start in range(0, rows, step):
            block = range(start, min(start + step, rows))
            x[start : block.stop] = _build(self.products, coded, block).to_numpy(float)[:, 1:]
        return x


def find_coding(terms: Terms, values: Mapping[str, Value], rows: int, n: float) -> Coding:
    """`values` holds each variable on the rows that the model keeps."""
    variables = {name: _describe(v.label, values[name], n) for name, v in terms.variables.items()}
    least = sum(prod(variables[name].width for name in product) for product in terms.products)
    size_caps.check_matrix(rows, least)
    first = {name: variable.coded(values[name][:1]) for name, variable in variables.items()}
    structure = _build(terms.products, first, range(1)).model_spec.structure[1:]
    stand_ins = [name for term in structure for name in term.columns]
    term_of = [
        terms.label([factor.expr for factor in term.term.factors])
        for term in structure
        for _ in term.columns
    ]

    def spell(match: re.Match[str]) -> str:
        name, contrast, part = match.groups(default="")
        suffix = f"[{contrast}{variables[name].parts[int(part)]}]" if part else ""
        return variables[name].label + suffix

    names = [re.sub(r"(v\d+)(?:\[(T\.)?(\d+)\])?", spell, name) for name in stand_ins]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two model columns are named {listing(twice)}. Rename a table column.")
    marks = [all(variables[v].categorical for v in re.findall(r"v\d+", name)) for name in stand_ins]
    return Coding(variables, terms.products, names, term_of, np.array(marks, dtype=bool))


def is_two_valued(values: Floats) -> bool:
    return bool(((values == values.min()) | (values == values.max())).all())


def _describe(label: str, values: Value, n: float) -> _Variable:
    if values.ndim == 2:
        return _Variable(label, list(range(1, values.shape[1] + 1)), False, False)
    if not isinstance(values, pd.Categorical | Logical):
        return _Variable(label, [], False, is_two_valued(values))
    levels = [plain(level) for level in categorical(values).remove_unused_categories().categories]
    size_caps.check_factor(label, levels, n)
    return _Variable(label, levels, True, True)


@np.errstate(over="ignore", invalid="ignore")  # the fitter refuses a product that overflows
def _build(products: list[tuple[str, ...]], coded: Mapping[str, Value], rows: range) -> Any:
    def block(values: Value) -> Any:
        values = values[rows.start : rows.stop]
        if isinstance(values, pd.Categorical):
            return pd.Series(values)
        return dict(enumerate(values.T)) if values.ndim == 2 else values

    return Formula(["1", *(":".join(product) for product in products)]).get_model_matrix(
        pd.DataFrame(index=range(len(rows))),
        context={name: block(values) for name, values in coded.items()},
        na_action="ignore",
    )
