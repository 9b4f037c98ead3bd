"""Computing a formula's expressions. As in R, that is done on all rows of the table."""

from collections.abc import Callable, Iterable, Sequence
from inspect import BoundArguments, Parameter, signature

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._formula.functions import ARITHMETIC, FACTORS, FUNCTIONS, RELATIONS
from latentr2._formula.syntax import NO_CONTRASTS, Node
from latentr2._formula.values import (
    Dates,
    FittedTransform,
    PartialResult,
    Value,
    as_text,
    is_missing,
    numbers,
    value_of,
)
from latentr2._spelling import similar_names
from latentr2._tables.levels import near_misses
from latentr2._tables.typed_table import ColumnMode, TypedTable
from latentr2._wording import counted, to_builtin

#: What each call such as scale(x) took from the rows of the fit.
TransformState = dict[Node, FittedTransform]


class Evaluator:
    """Computes expressions on a table, and keeps track of the rows that they leave without value.

    A row is `incomplete` if a missing cell is the cause. Any other failure, such as the log of 0,
    waits for `refuse_failures`, since it does no harm in a row that is dropped anyway.
    """

    def __init__(self, table: TypedTable, state: TransformState) -> None:
        self.table, self.rows, self.state = table, table.cells, state
        self.incomplete = np.zeros(len(self.rows), dtype=bool)
        self.warnings: list[str] = []
        self._failures: list[tuple[np.ndarray, Callable[[np.ndarray], str]]] = []

    def variable(self, node: Node, mode: ColumnMode = "inferred") -> Value:
        """Compute an expression that gives one value, or one row of a matrix, for each row."""
        with np.errstate(all="ignore"):
            value = self._finite(node, mode)
        if not self._is_column(value):
            raise InputError(f"{node.text} in the formula is a constant, where a column is needed.")
        self.incomplete |= is_missing(value) & self.missing_in(node.columns())
        return value

    def numeric(self, node: Node, role: str) -> Floats:
        """Compute an expression that must be numbers to serve in its `role`, like "offset"."""
        try:
            return numbers(self.variable(node))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{node.label!r} cannot be the {role}: {error}.") from None

    def missing_in(self, columns: Iterable[str]) -> np.ndarray:
        """Return a mask of the rows that lack a value in any of these columns."""
        found = np.zeros(len(self.rows), dtype=bool)
        for name in set(columns):
            found |= self.rows[name].isna().to_numpy()
        return found

    def refuse_failures(self, kept: np.ndarray) -> None:
        """Refuse the first expression that failed in a row which the model keeps."""
        for rows, explain in self._failures:
            if (rows & kept).any():
                raise InputError(explain(rows & kept))

    def _is_column(self, value: Value) -> bool:
        return not isinstance(value, list) and np.ndim(value) > 0 and len(value) == len(self.rows)

    def _finite(self, node: Node, mode: ColumnMode = "inferred") -> Value:
        """Compute an expression, and record as failed the rows where it is not finite.

        Infinite values become NaN. A row that a missing cell leaves without a value has not failed.
        """
        value = self._value(node, mode)
        if not self._is_column(value):
            return value
        bad = is_missing(value)
        if bad.any():
            bad = bad & ~self.missing_in(node.columns())
        if isinstance(value, np.ndarray) and (infinite := np.isinf(value)).any():
            bad = bad | infinite.reshape(len(value), -1).any(axis=1)
            value = np.where(infinite, np.nan, value)
        if bad.any():
            self._failures.append((bad, lambda rows: self._explain_undefined(node, rows)))
        return value

    def _explain_undefined(self, node: Node, rows: np.ndarray) -> str:
        """Return the message for an expression that is infinite or undefined in these rows."""
        first = self.rows[rows].iloc[:1]
        cells = (f"{name!r} is {to_builtin(first[name].iloc[0])!r}" for name in node.columns())
        return (
            f"{node.text} is infinite or undefined in {counted(rows.sum(), 'row')}, first in row "
            f"{to_builtin(first.index[0])}, where {' and '.join(dict.fromkeys(cells))}. "
            "Correct or remove those rows, or change the term."
        )

    def _value(self, node: Node, mode: ColumnMode = "inferred") -> Value:
        """Compute a constant, a column or a call, and record the rows in which it fails."""
        if node.kind == "constant":
            return node.value
        is_call = node.kind == "call"
        result = self._call(node) if is_call else value_of(self.table.column(node.value, mode))
        if not isinstance(result, PartialResult):
            return result

        def explain(rows: np.ndarray) -> str:
            row = to_builtin(self.rows.index[rows][0])
            return f"{node.text} cannot be computed in row {row}: {result.why(rows)}."

        if len(result.rows) == len(self.rows) and result.rows.any():
            self._failures.append((result.rows, explain))
        return result.value

    def _call(self, node: Node) -> Value:
        """Compute a call. One like scale(x) reuses what it took from the rows of the fit."""
        function = _find_function(node)
        bound = _bind_arguments(
            node, [self._argument(node, argument) for argument in node.arguments]
        )
        try:
            self._warn_of_near_misses(node, bound.args)
            if node not in self.state:
                result = function(*bound.args, **bound.kwargs)
                if not isinstance(result, FittedTransform):
                    return result
                self.state[node] = result
                if result.remark:
                    self.warnings.append(f"In {node.text}, {result.remark}.")
            return self.state[node].apply(bound.args[0])
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{node.text} cannot be computed: {str(error).rstrip('.')}.") from None

    def _argument(self, call: Node, node: Node) -> Value:
        """Compute an argument, reading a column in the way that the function needs."""
        # What is only parsed or tested has no levels, so new rows may bring new values.
        source = node.unwrapped("factor", "as.factor", "as.character")
        is_parsed = call.calls("as.numeric") and node.calls("as.character")
        if source.kind == "column" and (is_parsed or call.calls("as.Date", "is.na")):
            cells = value_of(self.table.column(source.value, "verbatim")).value
            return cells if source == node or isinstance(cells, Dates) else as_text(cells)
        if call.value in ARITHMETIC:
            return self._value(node)
        if call.value not in FACTORS:
            return self._finite(node)
        node = node.unwrapped("I")
        is_new = node.kind == "column" and call not in self.state
        if is_new and not _lists_levels(call):
            self.table.check_labels(node.value)
        return self._finite(node, "label")

    def _warn_of_near_misses(self, node: Node, arguments: tuple[Value, ...]) -> None:
        """Warn if rounding noise decides on which side of a bound a number falls."""
        has_listed_bounds = node.calls("cut", "%in%") and isinstance(arguments[1], list)
        if node.calls("floor", "ceiling"):
            x, other = arguments[0], np.round(numbers(arguments[0]))
        elif node.calls(*RELATIONS) or has_listed_bounds:
            x, other = arguments[:2]
            if not isinstance(x, np.ndarray):  # As in 0.1 == x.
                x, other = other, x
        else:
            return
        bounds = other if isinstance(other, list) else [other]
        compares_text = any(isinstance(bound, str | pd.Categorical) for bound in bounds)
        if compares_text or not isinstance(x, np.ndarray):
            return
        count = sum(near_misses(numbers(x), numbers(bound)) for bound in bounds)
        if count:
            self.warnings.append(
                f"In {node.text}, rounding noise decides {counted(count, 'row')}, as it would in "
                "R. Round first, like round(x, 8)."
            )


def _lists_levels(call: Node) -> bool:
    """Return whether a call like factor() names its levels or labels, and so settles them."""
    has_second_argument = call.keywords.count("") > 1 and not call.calls("relevel")
    return has_second_argument or not {"levels", "labels"}.isdisjoint(call.keywords)


# Matching a call to its function and arguments as R does, with advice where that fails

_ALTERNATIVES = {
    "s te rcs pspline cr cc nsk bSpline": "For a smooth curve, write ns(x, 3) or bs(x, 5).",
    "polym pol": "For a polynomial, write poly(x, 2).",
    "Treatment Sum Helmert contr.treatment contr.sum fct_relevel": NO_CONTRASTS,
    "interaction": "For an interaction, write a:b.",
    "cbind": "It can only be the whole response. Join predictors with +.",
    "offset": "An offset is added on its own: y ~ x + offset(z).",
    "stats::offset": "R takes that for a predictor. For an offset, leave out the stats::.",
    "cluster": "Name the column with --cluster, or add a random intercept like (1 | judge).",
    "Q": "Put a column's odd name in backticks: `body mass`.",
    "if_else case_when where": "Write ifelse(test, yes, no), nested if need be.",
    "as.integer as.double": "Write as.numeric(x), or floor(x) for whole numbers.",
    "&& ||": "Row by row, 'and' is & and 'or' is |.",
}
_ADVICE = {name: advice for names, advice in _ALTERNATIVES.items() for name in names.split()}


def _find_function(call: Node) -> Callable[..., Value]:
    """Return the function that a call names, or refuse it and name an alternative."""
    if call.value in FUNCTIONS:
        return FUNCTIONS[call.value]
    package, _, name = call.value.rpartition("::")
    known = sorted((name for name in FUNCTIONS if name[0].isalpha()), key=str.lower)
    advice = f"Compute that column beforehand, or use one of: {', '.join(known)}."
    if package and name in FUNCTIONS:
        advice = f"For R's own {name}(), leave out the {package}::."
    advice = _ADVICE.get(call.value) or _ADVICE.get(name, advice)
    shown = f"{call.value}()" if call.value[-1].isalnum() else call.value
    raise InputError(f"A formula cannot use {shown} here. {advice}")


def _bind_arguments(call: Node, values: Sequence[Value]) -> BoundArguments:
    """Match a call's values to its function's parameters, or refuse them.

    As in R, named arguments take their places first, and the others fill those that remain.
    """
    expected = signature(FUNCTIONS[call.value])
    parameters = expected.parameters.values()

    def refusal(cause: str) -> InputError:
        usage = ", ".join(
            "..." if p.kind is p.VAR_POSITIONAL else _name_in_r(p.name) for p in parameters
        )
        return InputError(f"The arguments of {call.text} do not fit {call.value}({usage}). {cause}")

    names = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    named, unnamed = {}, []
    for keyword, value in zip(call.keywords, values, strict=True):
        name = keyword.replace(".", "_").lower()
        if not keyword or call.calls("c"):
            unnamed.append(value)
        elif name not in names or name in named:
            raise refusal(_keyword_advice(call, keyword, names))
        else:
            named[name] = value
    for parameter in parameters:
        if parameter.name in named:
            continue
        if parameter.kind is Parameter.VAR_POSITIONAL:
            named[parameter.name], unnamed = tuple(unnamed), []
        elif unnamed and parameter.kind is not Parameter.KEYWORD_ONLY:
            named[parameter.name] = unnamed.pop(0)
        elif parameter.default is Parameter.empty:
            raise refusal(f"Its argument {parameter.name} is missing.")
    if unnamed and call.calls("min", "max"):
        raise refusal(f"To compare within each row, write p{call.value}().")
    if unnamed:
        optional = [_name_in_r(p.name) for p in parameters if p.kind is p.KEYWORD_ONLY]
        by_name = f" Give {' and '.join(optional)} by name." if optional else ""
        raise refusal(f"There are too many.{by_name}")
    return BoundArguments(expected, named)


def _name_in_r(parameter: str) -> str:
    """Return a parameter's name as R spells it, like na.rm for na_rm."""
    irregular = {"boundary_knots": "Boundary.knots", "ordered_result": "ordered_result"}
    return irregular.get(parameter, parameter.replace("_", "."))


def _keyword_advice(call: Node, keyword: str, names: list[str]) -> str:
    """Return advice on a named argument that the function cannot take."""
    if call.keywords.count(keyword) > 1:
        return f"{keyword} is given twice."
    if close := similar_names(keyword, names):
        return f"Did you mean {_name_in_r(close[0])} =?"
    if call.calls("I", "ifelse") or call.keywords == (keyword,):
        return "To compare, write ==."
    return f"It has no argument {keyword} here."
