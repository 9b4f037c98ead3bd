"""Penalties that users write as arithmetic. The text is parsed and walked, never executed."""

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from latentr2._errors import InputError
from latentr2._models.counts import effective_categories

Number = Any  # a float, or an array with one value a fit

_MAX_LENGTH = 300  # characters
# The names that the first release refused. This list never grows: a stored config may be older
# than a measure, and its penalty of that name then takes the measure's place.
_RESERVED_NAMES = {
    *("lambda1", "lambda2", "lambda3", "lambda4", "lambda5", "lambda6"),
    *("r", "ols", "ug3", "mcfadden", "mcfadden_adjusted", "cox_snell", "nagelkerke"),
    *("aldrich_nelson", "veall_zimmermann", "mckelvey_zavoina", "tjur", "efron"),
}
_FUNCTIONS = {"sqrt": np.sqrt, "log": np.log, "log2": np.log2, "log10": np.log10, "exp": np.exp}
_BINARY_FUNCTIONS = {"min": np.minimum, "max": np.maximum}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_ALLOWED = (
    "A penalty is made of numbers, r, r_eff, pi, + - * / ^ and "
    f"{', '.join(_FUNCTIONS | _BINARY_FUNCTIONS)}, as in sqrt(2 * r)."
)


def penalty_value(name: str, expression: str, r: Number, r_eff: Number) -> Number:
    """Return λ for these numbers of categories. It must be positive and finite (equation 3.1)."""
    if name in _RESERVED_NAMES:
        raise InputError(f"The penalty {name!r} has the name of a measure or variable. Rename it.")
    r, r_eff = np.broadcast_arrays(np.asarray(r, dtype=float), r_eff)
    text = str(expression).strip()
    try:
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"it is longer than {_MAX_LENGTH} characters")
        tree = ast.parse(text.replace("^", "**"), mode="eval")
        with np.errstate(all="ignore"):
            value = _evaluate(tree.body, {"r": r, "r_eff": r_eff, "pi": np.pi}) + np.zeros(r.shape)
    except (SyntaxError, ValueError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"Cannot read the penalty {name} = {text}: {cause}. {_ALLOWED}") from None
    bad = np.flatnonzero(~(np.isfinite(value) & (value > 0)))
    if bad.size:
        at = f"r = {r.flat[bad[0]]:g}"
        if "r_eff" in text:
            at += f", r_eff = {r_eff.flat[bad[0]]:.3g}"
        raise InputError(
            f"The penalty {name} = {text} is {value.flat[bad[0]]:g} at {at}. "
            "Change it so that it is positive and finite for every r in use."
        )
    return value


def penalized(penalties: Mapping[str, str], mcfadden: Number, counts: Number) -> dict[str, Number]:
    """Return the modified measure under each penalty, for fits with these counts (last axis)."""
    # Every start of Snakemake checks the config with this module, and must not wait for SciPy.
    from latentr2._measures.measures import modified_mcfadden

    if not penalties:
        return {}
    r, r_eff = np.count_nonzero(counts, axis=-1), effective_categories(counts)
    return {
        name: modified_mcfadden(1 - mcfadden, penalty_value(name, penalties[name], r, r_eff))
        for name in sorted(penalties)
    }


def _evaluate(node: ast.expr, variables: Mapping[str, Number]) -> Number:
    """Return the value of a parsed expression. Raise a ValueError for all but arithmetic."""
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id=name) if name in variables:
            return variables[name]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(operand, variables))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left, variables), _evaluate(right, variables))
        case ast.Call(func=ast.Name(id=name), args=[only], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_evaluate(only, variables))
        case ast.Call(func=ast.Name(id=name), args=[left, right], keywords=[]) if (
            name in _BINARY_FUNCTIONS
        ):
            return _BINARY_FUNCTIONS[name](_evaluate(left, variables), _evaluate(right, variables))
    raise ValueError(f"{ast.unparse(node)} is not allowed")
