"""The order of a response's categories. Any order that nobody chose is refused or reported."""

from collections.abc import Collection, Iterable, Mapping
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.functions import FACTORS
from latentr2._formula.syntax import Node
from latentr2._formula.values import Labelled, Logical, Value
from latentr2._tables.levels import (
    alphabetical,
    find_levels,
    given_order,
    is_no_answer,
    natural_order,
)
from latentr2._tables.options import missing_flags
from latentr2._wording import listing, to_builtin

_CODES, _SOURCE = "code by level", "source of the order"  # the keys of a response's `attrs`
_NOT_AS_IN_R = "by their meaning, where R would go by the alphabet"


class _OrderSource(Enum):
    """Where a factor's order comes from, which decides how far it is trusted."""

    DTYPE = auto()  # The dtype says all there is to know.
    R_FACTOR = auto()  # An R factor, or ordered(): the order counts even if nobody chose it.
    RELEVEL = auto()  # The user chose the first level, and only that.
    TEXT = auto()  # factor() of text, which R would sort by the alphabet.


def response_series(
    node: Node, values: Value, at: Ints, rows: pd.DataFrame, r_factors: Collection[str]
) -> pd.Series:
    """Return the response in the rows `at`, with what is known of its order in `attrs`."""
    kept: Value = np.asarray(values[at], dtype=bool) if isinstance(values, Logical) else values[at]
    if not isinstance(values, pd.Categorical):
        return pd.Series(np.asarray(kept), rows.index[at], name=node.label)
    factor = pd.Categorical.from_codes(kept.codes, dtype=kept.dtype)
    response = pd.Series(factor, rows.index[at], name=node.label)
    if isinstance(values, Labelled):
        response.attrs[_CODES] = dict(zip(values.categories, values.level_codes, strict=True))
    response.attrs[_SOURCE] = _order_source(node, values, rows, r_factors)
    return response


def encode_response(
    response: pd.Series, order: str | Iterable[Any] | None, n: float, *, ordered: bool = True
) -> tuple[Ints, list[Any], list[str]]:
    """Return the response as codes from 0, its observed levels from low to high, and warnings.

    Unless the model is `ordered`, levels with no known order come alphabetically.
    """
    name, warnings = str(response.name), []
    if response.dtype.kind == "f":
        numeric = find_levels(response.to_numpy(float))
        response = pd.Series(numeric.values[numeric.positions(response.to_numpy(float))])
        if numeric.remark:
            warnings.append(f"In the response {name!r}, {numeric.remark}.")
    codes, found = pd.factorize(response)
    size_caps.check_response(name, found, n)
    seen = [to_builtin(level) for level in found]
    if len(seen) < 2:
        raise InputError(
            f"The response {name!r} has only one category, {listing(seen)}, in the rows used. "
            "A model needs at least two."
        )
    if order is not None:
        wanted = _given_order(name, seen, order, response.attrs.get(_CODES, {}))
    else:
        wanted, caveat = _own_order(response, seen)
        if ordered and not wanted:
            raise _no_order_error(name, seen)
        # Without an order, the first level still matters: it is the reference.
        if (caveat and ordered) or caveat == _NOT_AS_IN_R:
            shown = " < ".join(listing([level]) for level in wanted if level in seen)
            warnings.append(
                f"The levels of {name!r} were taken {caveat}: {shown}. If that is not their order, "
                "give it with --order."
            )
        wanted = wanted or alphabetical(seen)
    levels = [level for level in wanted if level in seen]
    if unused := [level for level in wanted if level not in seen]:
        warnings.append(
            f"No row used has {name} = {listing(unused)}, so r is {len(levels)}, the number of "
            "categories observed."
        )
    return np.array([levels.index(level) for level in seen])[codes], levels, warnings


def _order_source(
    node: Node, values: pd.Categorical, rows: pd.DataFrame, r_factors: Collection[str]
) -> _OrderSource:
    """Find where the order of a response comes from, looking through calls like factor()."""
    is_factor_call = False
    while node.calls("(", "I", *FACTORS) and len(inner := _arguments_but_ordered(node)) == 1:
        node, is_factor_call = inner[0], is_factor_call or node.value in FACTORS
    if node.calls("relevel"):
        return _OrderSource.RELEVEL
    dtype = rows[node.value].dtype if node.kind == "column" else None
    if isinstance(dtype, pd.CategoricalDtype):
        made_ordered = values.ordered and not isinstance(values, Labelled)
        is_stored = not dtype.ordered and (node.value in r_factors or made_ordered)
        return _OrderSource.R_FACTOR if is_stored else _OrderSource.DTYPE
    is_plain = node.kind == "column" or node.calls("ifelse", "as.character")
    return _OrderSource.TEXT if is_plain and is_factor_call else _OrderSource.DTYPE


def _arguments_but_ordered(node: Node) -> list[Node]:
    """Return a call's arguments except `ordered`. More than one means levels or labels."""
    return [a for a, key in zip(node.arguments, node.keywords, strict=True) if key != "ordered"]


def _own_order(response: pd.Series, seen: list[Any]) -> tuple[list[Any], str]:
    """Return the order that the levels bring along, or [], and a caveat if it is in doubt."""
    source = response.attrs.get(_SOURCE)
    if source is _OrderSource.RELEVEL:
        stored = [to_builtin(level) for level in response.cat.categories]
        return stored, "as relevel() leaves them" if len(seen) > 2 else ""
    is_ordered_text = source is _OrderSource.TEXT and response.cat.ordered
    as_in_r = source is _OrderSource.R_FACTOR or is_ordered_text
    wanted, caveat = natural_order(seen, response.dtype, as_in_r=as_in_r)
    is_words = all(isinstance(level, str) for level in seen)
    if source is _OrderSource.TEXT and is_words and wanted != alphabetical(wanted):
        caveat = _NOT_AS_IN_R
    return wanted, caveat


def _given_order(name: str, seen: list[Any], order: Any, codes: Mapping[Any, float]) -> list[Any]:
    """Return the levels in the user's order, and refuse an order that leaves one out."""
    wanted = given_order(order, list(codes) or seen, list(codes.values()))
    if unlisted := [level for level in seen if level not in wanted]:
        raise InputError(
            f"The response {name!r} has {listing(unlisted)}, which the order leaves out. List "
            'every level in --order, one with a comma in double quotes: no,"yes, often". If it '
            f"marks a missing value, say so with {missing_flags(name, unlisted[0])}."
        )
    return wanted


def _no_order_error(name: str, seen: list[Any]) -> InputError:
    """Return the refusal of a response whose levels have no evident order."""
    non_answers = list(filter(is_no_answer, seen))
    return InputError(
        f"The response {name!r} has the levels {listing(sorted(seen, key=str), 20)}, whose order "
        "is not evident. List them from lowest to highest, like --order low,mid,high "
        "(in Python, order=[...]). Of two levels, the second is the event."
        + (
            f" To drop the rows with no answer, add {missing_flags(name, *non_answers)}."
            if non_answers
            else ""
        )
    )
