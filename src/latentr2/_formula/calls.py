"""Matching a call to its function and arguments as R does, with advice where that fails."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches
from inspect import BoundArguments, Parameter, signature

from latentr2._errors import InputError
from latentr2._formula.column_names import NO_CONTRASTS
from latentr2._formula.functions import FUNCTIONS
from latentr2._formula.syntax import Node
from latentr2._formula.values import Value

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


def find_function(call: Node) -> Callable[..., Value]:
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


def bind(call: Node, values: Sequence[Value]) -> BoundArguments:
    """Named arguments take their places first, and the others fill those that remain."""
    expected = signature(FUNCTIONS[call.value])
    parameters = expected.parameters.values()

    def refusal(cause: str) -> InputError:
        usage = ", ".join(
            "..." if p.kind is p.VAR_POSITIONAL else _in_r(p.name) for p in parameters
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
        optional = [_in_r(p.name) for p in parameters if p.kind is p.KEYWORD_ONLY]
        by_name = f" Give {' and '.join(optional)} by name." if optional else ""
        raise refusal(f"There are too many.{by_name}")
    return BoundArguments(expected, named)


def _in_r(parameter: str) -> str:
    irregular = {"boundary_knots": "Boundary.knots", "ordered_result": "ordered_result"}
    return irregular.get(parameter, parameter.replace("_", "."))


def _keyword_advice(call: Node, keyword: str, names: list[str]) -> str:
    if call.keywords.count(keyword) > 1:
        return f"{keyword} is given twice."
    if close := get_close_matches(keyword.lower(), names, n=1):
        return f"Did you mean {_in_r(close[0])} =?"
    if call.calls("I", "ifelse") or call.keywords == (keyword,):
        return "To compare, write ==."
    return f"It has no argument {keyword} here."
