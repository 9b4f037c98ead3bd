"""The model matrix. formulaic codes the factors, and sees only stand-in names and level numbers."""

import re
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.expressions import variable
from latentr2._formula.functions import Value, factor
from latentr2._formula.syntax import Node
from latentr2._formula.terms import Terms
from latentr2._wording import listing, plain

_BLOCK = 2_000_000  # cells at a time, as formulaic holds several copies of what it builds


@dataclass(frozen=True)
class _Variable:
    label: str
    values: Value  # floats, a matrix, or a Categorical of level numbers
    parts: list[Any]  # a factor's levels, or the numbers of a matrix's columns
    categorical: bool

    @property
    def width(self) -> int:
        return max(len(self.parts) - self.categorical, 1)

    def block(self, rows: slice) -> Any:
        values = self.values[rows]
        if isinstance(values, pd.Categorical):
            return pd.Series(values)
        return dict(enumerate(values.T)) if values.ndim == 2 else values


def model_matrix(
    terms: Terms, rows: pd.DataFrame, n: float
) -> tuple[Floats, list[str], np.ndarray]:
    """The matrix without an intercept, its columns' names, and which of them are categorical."""
    variables = {name: _read(node, rows, n) for name, node in terms.variables.items()}
    least = sum(prod(variables[name].width for name in product) for product in terms.products)
    size_caps.check_matrix(len(rows), least)
    formula = Formula(["1", *(":".join(product) for product in terms.products)])

    @np.errstate(over="ignore", invalid="ignore")  # the fitter refuses a product that overflows
    def build(block: slice) -> Any:
        return formula.get_model_matrix(
            pd.DataFrame(index=range(len(rows.index[block]))),
            context={name: value.block(block) for name, value in variables.items()},
            na_action="ignore",
        )

    stand_ins = list(build(slice(1)).columns)[1:]
    size_caps.check_matrix(len(rows), len(stand_ins))
    x = np.empty((len(rows), len(stand_ins)), order="F")
    step = max(20_000, _BLOCK // (len(stand_ins) + 1))
    for start in range(0, len(rows), step):
        block = slice(start, start + step)
        x[block] = build(block).to_numpy(float)[:, 1:]

    def spell(match: re.Match[str]) -> str:
        name, contrast, part = match.groups(default="")
        suffix = f"[{contrast}{variables[name].parts[int(part)]}]" if part else ""
        return variables[name].label + suffix

    names = [re.sub(r"(v\d+)(?:\[(T\.)?(\d+)\])?", spell, name) for name in stand_ins]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two model columns are named {listing(twice)}. Rename a table column.")
    marks = [all(variables[v].categorical for v in re.findall(r"v\d+", name)) for name in stand_ins]
    return x, names, np.array(marks, dtype=bool)


def is_two_valued(values: Floats) -> bool:
    return bool(((values == values.min()) | (values == values.max())).all())


def _read(node: Node, rows: pd.DataFrame, n: float) -> _Variable:
    values = variable(node, rows)
    if values.ndim == 2:
        return _Variable(node.label, values, list(range(1, values.shape[1] + 1)), False)
    if not isinstance(values, pd.Categorical) and values.dtype != bool:
        return _Variable(node.label, values, [], is_two_valued(values))
    values = factor(values).remove_unused_categories()
    levels = [plain(level) for level in values.categories]
    size_caps.check_factor(node.label, levels, n)
    # A factor with one level keeps a column, so that it is reported as constant.
    codes = pd.Categorical(values.codes) if len(levels) > 1 else np.ones(len(rows))
    return _Variable(node.label, codes, levels, True)
