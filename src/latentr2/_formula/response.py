"""The order of a response's categories. Any order that nobody chose is refused or reported."""

import csv
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.functions import FACTORS
from latentr2._formula.rounding import find_levels
from latentr2._formula.syntax import Node
from latentr2._formula.values import Coded, Logical, Value, alphabetical, is_alphabetical
from latentr2._tables.answers import is_no_answer, numbered
from latentr2._tables.missing import flag
from latentr2._wording import listing, plain

_CODES = "level by code"
_AS_IN_R = "stored order"  # An R factor or ordered(): the order counts even if nobody chose it.
_PAIRS = [
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
    ("f", "t"),
    ("absent", "present"),
    ("negative", "positive"),
    ("neg", "pos"),
    ("failure", "success"),
    ("fail", "pass"),
    ("low", "high"),
    ("nein", "ja"),
    ("non", "oui"),
    ("falsch", "wahr"),
]


def response_series(
    node: Node, values: Value, at: Ints, rows: pd.DataFrame, r_factors: Collection[str]
) -> pd.Series:
    """The response in the rows `at`. Its `attrs` tell `encode` what is known of its order."""
    kept: Value = np.asarray(values[at], dtype=bool) if isinstance(values, Logical) else values[at]
    if not isinstance(values, pd.Categorical):
        return pd.Series(kept, rows.index[at], name=node.label)
    factor = pd.Categorical.from_codes(kept.codes, dtype=kept.dtype)
    response = pd.Series(factor, rows.index[at], name=node.label)
    if isinstance(values, Coded):
        response.attrs[_CODES] = dict(zip(values.level_codes, values.categories, strict=True))
    while node.calls("(", "I", *FACTORS) and len(inner := _subjects(node)) == 1:
        node = inner[0]
    if node.kind == "column" and not getattr(rows[node.value].dtype, "ordered", False):
        response.attrs[_AS_IN_R] = node.value in r_factors or (
            values.ordered and not isinstance(values, Coded)
        )
    return response


def encode(
    response: pd.Series, order: str | Iterable[Any] | None, n: float, *, ordered: bool = True
) -> tuple[Ints, list[Any], list[str]]:
    """Codes from 0, the levels observed from lowest to highest, and warnings.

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
    seen = [plain(level) for level in found]
    if len(seen) < 2:
        raise InputError(
            f"The response {name!r} has only one category, {listing(seen)}, in the rows used. "
            "A model needs at least two."
        )
    if order is not None:
        wanted = _given_order(name, seen, order, response.attrs.get(_CODES, {}))
    else:
        wanted, doubt = _own_order(response, seen)
        if ordered and not wanted:
            raise _no_order(name, seen)
        if ordered and doubt:
            shown = " < ".join(listing([level]) for level in wanted if level in seen)
            warnings.append(
                f"The levels of {name!r} were taken {doubt}: {shown}. If that is not their order, "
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


def _subjects(node: Node) -> list[Node]:
    """A factor call's arguments, of which there is one unless levels or labels are given."""
    return [*node.arguments, *(child for key, child in node.keywords if key != "ordered")]


def _own_order(response: pd.Series, seen: list[Any]) -> tuple[list[Any], str]:
    """The order that the levels bring along, if any, and how it came about if it is in doubt."""
    evident = _evident_order(seen)
    if not isinstance(response.dtype, pd.CategoricalDtype):
        return evident, ""
    stored = [plain(level) for level in response.dtype.categories]
    unchosen = is_alphabetical(stored)
    if not response.attrs.get(_AS_IN_R):
        if response.dtype.ordered:
            return stored, ""
        return (evident, "") if evident or unchosen else (stored, "in their stored order")
    if evident == [level for level in stored if level in seen]:
        return stored, ""
    if unchosen and _numeric_order(seen):  # "1", "10", "2"
        return evident, "by their numbers, and not in their stored order, which is the alphabet's"
    if unchosen:
        return stored, "in alphabetical order, as in R"
    return stored, "in their stored order, as in R" if evident else ""


def _given_order(
    name: str, seen: list[Any], order: str | Iterable[Any], by_code: Mapping[float, Any]
) -> list[Any]:
    if isinstance(order, str):
        listed = next(csv.reader([" ".join(order.splitlines())], skipinitialspace=True), [])
        order = [word.strip() for word in listed]
    elif isinstance(order, set | frozenset) or not isinstance(order, Iterable):
        raise InputError("The order must be a list of the levels, from lowest to highest.")
    given = [plain(level) for level in order]
    by_meaning: dict[Any, Any] = {_meaning(level): level for level in seen}
    if not set(by_meaning) <= set(map(_meaning, given)):  # Codes may stand for their labels.
        by_meaning |= by_code
    wanted = [v if v in seen and not by_code else by_meaning.get(_meaning(v), v) for v in given]
    if twice := {level for level in wanted if wanted.count(level) > 1}:
        raise InputError(f"The order names {listing(twice)} more than once.")
    if unlisted := [level for level in seen if level not in wanted]:
        raise InputError(
            f"The response {name!r} has {listing(unlisted)}, which the order leaves out. List "
            'every level in --order, one with a comma in double quotes: no,"yes, often". If it '
            f"marks a missing value, say so with {flag(name, unlisted[0])}."
        )
    return wanted


def _evident_order(seen: list[Any]) -> list[Any]:
    words = {str(level).strip().casefold(): level for level in seen}
    for pair in _PAIRS:
        if len(seen) == 2 and set(pair) == set(words):
            return [words[word] for word in pair]
    return _numeric_order(seen)


def _numeric_order(seen: list[Any]) -> list[Any]:
    meanings = {_meaning(level): level for level in seen}
    if len(meanings) == len(seen) and not any(isinstance(key, str) for key in meanings):
        return [meanings[key] for key in sorted(meanings)]
    spelt = {str(level): level for level in seen}
    return [spelt[text] for text in numbered(spelt)] if len(spelt) == len(seen) else []


def _no_order(name: str, seen: list[Any]) -> InputError:
    silent = list(filter(is_no_answer, seen))
    return InputError(
        f"The response {name!r} has the levels {listing(sorted(seen, key=str), 20)}, whose order "
        "is not evident. List them from lowest to highest, like --order low,mid,high "
        "(in Python, order=[...]). Of two levels, the second is the event."
        + (f" To drop the rows with no answer, add {flag(name, *silent)}." if silent else "")
    )


def _meaning(level: Any) -> float | str:
    """The number that a level spells, so that "2", "2.0" and 2 match, or else its text."""
    text = str(level).strip()
    with suppress(ValueError):
        if "_" not in text and isfinite(number := float(text)):
            return number
    return {"false": 0.0, "true": 1.0}.get(text.casefold(), text)
