"""The values of a formula's expressions, on the rows that the model keeps."""

from collections.abc import Iterator
from inspect import signature

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._formula.functions import ARITHMETIC, FACTORS, FUNCTIONS, Value, numbers
from latentr2._formula.syntax import Node
from latentr2._wording import counted, plain

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal")
_TEXT = ("string", "mixed", "mixed-integer")


def variable(node: Node, rows: pd.DataFrame) -> Value:
    """One finite value, or one row of a matrix, for each row."""
    with np.errstate(all="ignore"):
        value = _finite(node, rows)
    if isinstance(value, list) or np.ndim(value) == 0:
        raise InputError(f"{node.text} in the formula is a constant, where a column is needed.")
    return value


def numeric_variable(node: Node, rows: pd.DataFrame, role: str) -> Floats:
    try:
        return numbers(variable(node, rows))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{node.label!r} cannot be the {role}: {error}.") from None


def unwrapped_columns(node: Node) -> Iterator[str]:
    """The columns that an expression uses without declaring them to be factors."""
    if node.kind == "column":
        yield node.value
    for child in node.children():
        if not (node.calls(*FACTORS) and child.kind == "column"):
            yield from unwrapped_columns(child)


def _finite(node: Node, rows: pd.DataFrame) -> Value:
    value = _value(node, rows)
    if isinstance(value, np.ndarray) and value.ndim and not np.isfinite(value).all():
        bad = np.flatnonzero(~np.isfinite(value).reshape(len(rows), -1).all(axis=1))
        cells = (f"{name!r} is {plain(rows[name].iloc[bad[0]])!r}" for name in node.columns())
        raise InputError(
            f"{node.text} is infinite or undefined in {counted(bad.size, 'row')}, first in row "
            f"{plain(rows.index[bad[0]])}, where {' and '.join(dict.fromkeys(cells))}. "
            "Correct or remove those rows, or change the term."
        )
    return value


def _value(node: Node, rows: pd.DataFrame) -> Value:
    if node.kind == "constant":
        return node.value
    if node.kind == "column":
        return _column(rows[node.value])
    if node.value not in FUNCTIONS:
        known = sorted((name for name in FUNCTIONS if name[0].isalpha()), key=str.lower)
        raise InputError(
            f"A formula cannot use {node.value}() here. Compute that column beforehand, or use "
            f"one of: {', '.join(known)}."
        )
    function, evaluate = FUNCTIONS[node.value], _value if node.value in ARITHMETIC else _finite
    arguments = [evaluate(argument, rows) for argument in node.arguments]
    keywords = {name.replace(".", "_"): evaluate(value, rows) for name, value in node.keywords}
    try:
        signature(function).bind(*arguments, **keywords)
    except TypeError:
        names = ", ".join(signature(function).parameters).replace("_", ".")
        raise InputError(
            f"The arguments of {node.text} do not fit {node.value}({names}). To compare, write ==."
        ) from None
    try:
        return function(*arguments, **keywords)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{node.text} cannot be computed: {str(error).rstrip('.')}.") from None


def _column(series: pd.Series) -> Value:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.array
    kind = pd.api.types.infer_dtype(series)
    if kind == "boolean":
        return series.to_numpy(dtype=bool)
    if kind in _NUMERIC:
        return series.to_numpy(dtype=float)
    if kind not in _TEXT:
        raise InputError(
            f"The column {series.name!r} holds {kind} values, which a model cannot use. "
            "Convert it to numbers (a date to days since a start, say) or to text."
        )
    text = series.astype(str)
    levels = sorted(text.unique(), key=lambda word: (word.casefold(), word.swapcase()))  # as in R
    return pd.Categorical(text, levels)
