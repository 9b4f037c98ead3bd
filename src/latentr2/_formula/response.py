"""The order of a response's categories. It is never guessed from the alphabet."""

import csv
from collections.abc import Iterable
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._wording import listing, plain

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


def encode(
    response: pd.Series, order: str | Iterable[Any] | None, n: float
) -> tuple[Ints, list[Any], list[str]]:
    """Codes from 0, the levels observed from lowest to highest, and warnings."""
    name = str(response.name)
    codes, found = pd.factorize(response)
    size_caps.check_response(name, found, n)
    seen = [plain(level) for level in found]
    if len(seen) < 2:
        raise InputError(
            f"The response {name!r} has only one category, {listing(seen)}, in the rows used. "
            "A model needs at least two."
        )
    if order is not None:
        wanted = _given_order(name, seen, order)
    elif isinstance(response.dtype, pd.CategoricalDtype) and response.dtype.ordered:
        wanted = [plain(level) for level in response.dtype.categories]
    else:
        wanted = _evident_order(name, seen)
    levels = [level for level in wanted if level in seen]
    warnings = []
    if unused := [level for level in wanted if level not in seen]:
        warnings.append(
            f"No row used has {name} = {listing(unused)}, so r is {len(levels)}, the number of "
            "categories observed."
        )
    return np.array([levels.index(level) for level in seen])[codes], levels, warnings


def _given_order(name: str, seen: list[Any], order: str | Iterable[Any]) -> list[Any]:
    if isinstance(order, str):
        listed = next(csv.reader([" ".join(order.splitlines())], skipinitialspace=True), [])
        order = [word.strip() for word in listed]
    elif isinstance(order, set | frozenset) or not isinstance(order, Iterable):
        raise InputError("The order must be a list of the levels, from lowest to highest.")
    by_meaning = {_meaning(level): level for level in seen}
    wanted = [
        level if level in seen else by_meaning.get(_meaning(level), level)
        for level in map(plain, order)
    ]
    if twice := {level for level in wanted if wanted.count(level) > 1}:
        raise InputError(f"The order names {listing(twice)} more than once.")
    if unlisted := [level for level in seen if level not in wanted]:
        raise InputError(
            f"The response {name!r} has {listing(unlisted)}, which the order leaves out. List "
            'every level in --order, one with a comma in double quotes: no,"yes, often". If it '
            "marks a missing value, say so with --missing."
        )
    return wanted


def _evident_order(name: str, seen: list[Any]) -> list[Any]:
    meanings = {_meaning(level): level for level in seen}
    if len(meanings) == len(seen) and not any(isinstance(key, str) for key in meanings):
        return [meanings[key] for key in sorted(meanings)]
    words = {str(level).strip().casefold(): level for level in seen}
    for pair in _PAIRS:
        if len(seen) == 2 and set(pair) == set(words):
            return [words[word] for word in pair]
    raise InputError(
        f"The response {name!r} has the levels {listing(sorted(seen, key=str), 20)}, whose order "
        "is not evident. List them from lowest to highest, like --order low,mid,high "
        "(in Python, order=[...]). Of two levels, the second is the event."
    )


def _meaning(level: Any) -> float | str:
    """The number that a level spells, so that "2", "2.0" and 2 match, or else its text."""
    text = str(level).strip()
    with suppress(ValueError):
        if "_" not in text and isfinite(number := float(text)):
            return number
    return {"false": 0.0, "true": 1.0}.get(text.casefold(), text)
