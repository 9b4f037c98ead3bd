"""Matching a value to a level of a factor, and ordering levels from lowest to highest."""

import csv
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._tables.answers import numbered
from latentr2._wording import listing, to_builtin

#: Two levels whose order needs no explanation, the lower one first.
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


def level_key(value: Any) -> float | str:
    """The number that a value spells, or else its text. 1, 1.0, "1" and True share a key."""
    text = str(to_builtin(value)).strip()
    if "_" not in text:  # Python reads "1_000" as a number.
        with suppress(ValueError):
            return int(text)  # Long identifiers would run together as floats.
        with suppress(ValueError):
            if isfinite(number := float(text)):
                return number
    return {"false": 0, "true": 1}.get(text.casefold(), text)


def match_levels(
    values: Iterable[Any], levels: Iterable[Any], codes: Iterable[float] = ()
) -> list[int]:
    """The position in `levels` of each value, or -1, like R's match().

    A value names the level that is spelt like it, or else the only one with its `level_key`.
    `codes` holds the number behind each level, as with value labels. A number is looked up among
    the codes first, and text among the levels first.
    """
    values, levels = list(values), list(levels)
    by_text = {str(to_builtin(level)): at for at, level in enumerate(levels)}
    if all(isinstance(value, str) and value in by_text for value in values):  # The usual case.
        return [by_text[value] for value in values]
    keys = [level_key(level) for level in levels]
    uses = Counter(keys)
    by_key = {key: at for at, key in enumerate(keys) if uses[key] == 1}
    by_code: dict[float | str, int] = {code: at for at, code in enumerate(codes)}

    def position(value: Any) -> int:
        key = level_key(value)
        if key in by_code and not isinstance(value, str):
            return by_code[key]
        return by_text.get(str(to_builtin(value)), by_key.get(key, by_code.get(key, -1)))

    return [position(value) for value in values]


def parse_levels(given: Any, argument: str = "The order") -> list[Any]:
    """A user's list of levels, which may be one text like 'low,mid,"high, or more"'."""
    if isinstance(given, str):
        fields = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True), [])
        return [field.strip() for field in fields]
    if isinstance(given, set | frozenset | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{argument} must be a list of the levels.")
    return [to_builtin(level) for level in given]


def given_order(order: Any, levels: Sequence[Any], codes: Sequence[float] = ()) -> list[Any]:
    """The user's `order`, with each entry spelt as in `levels` if it names one of them.

    Codes stand for their levels only if the order does not already name every level. The caller
    decides what to do about entries that name no level, and about levels that are left out.
    """
    given = parse_levels(order)
    positions = match_levels(given, levels)
    if codes and not set(positions) >= set(range(len(levels))):
        # An order may leave out unused levels, so the reading that names more of them wins.
        by_code = match_levels(map(level_key, given), levels, codes)
        positions = max(by_code, positions, key=lambda found: sum(at >= 0 for at in found))
    ranked = [value if at < 0 else levels[at] for value, at in zip(given, positions, strict=True)]
    if twice := [level for level, uses in Counter(ranked).items() if uses > 1]:
        raise InputError(f"The order names {listing(twice)} more than once.")
    return ranked


def natural_order(
    seen: Sequence[Any], dtype: Any = None, *, as_in_r: bool = False
) -> tuple[list[Any], str]:
    """The order that the levels have without being told, or [], and a caveat if it is in doubt.

    Args:
        seen: The levels that occur.
        dtype: The column's type. A Categorical's stored order counts, and brings along the levels
            that do not occur, unless it is unordered and merely alphabetical.
        as_in_r: Whether the column is one of R's factors, whose order counts even then.

    The caveat completes the sentence "The levels were taken ...".
    """
    evident = _pair_order(seen) or _numeric_order(seen)
    if not isinstance(dtype, pd.CategoricalDtype):
        return evident, ""
    stored = [to_builtin(level) for level in dtype.categories]
    unchosen = is_alphabetical(stored)
    if not as_in_r:
        if dtype.ordered:
            return stored, ""
        return (evident, "") if evident or unchosen else (stored, "in their stored order")
    if evident == [level for level in stored if level in seen]:
        return stored, ""
    if unchosen and _numeric_order(seen):  # "1", "10", "2"
        return evident, "by their numbers, and not in their stored order, which is the alphabet's"
    if unchosen:
        return stored, "in alphabetical order, as in R"
    return stored, "in their stored order, as in R" if evident else ""


def combine_codes(codes: Ints, values: Any) -> Ints:
    """Number the distinct pairs of a code and a value from 0, in the order in which they occur."""
    own, levels = pd.factorize(np.asarray(values) if isinstance(values, np.ndarray) else values)
    return pd.factorize(codes * len(levels) + own)[0]


def mostly_distinct(levels: Sequence[Any], n: float) -> bool:
    """Whether n observations have so many levels that these are identifiers or measurements."""
    return len(levels) > max(20, n / 2)


def alphabetical(levels: Iterable[Any]) -> list[Any]:
    """Sorted as R sorts a factor's levels in an English locale."""
    return sorted(levels, key=lambda level: (str(level).casefold(), str(level).swapcase()))


def is_alphabetical(levels: Iterable[Any]) -> bool:
    """Whether the levels are words that stand as R or pandas would sort them."""
    words = list(levels)
    if not all(isinstance(word, str) for word in words):
        return False
    letters = ["".join(filter(str.isalnum, word.casefold())) for word in words]
    return words in (sorted(words), alphabetical(words)) or letters == sorted(letters)


def _pair_order(levels: Sequence[Any]) -> list[Any]:
    words = {str(level).strip().casefold(): level for level in levels}
    for pair in _PAIRS:
        if len(levels) == 2 and set(pair) == set(words):
            return [words[word] for word in pair]
    return []


def _numeric_order(levels: Sequence[Any]) -> list[Any]:
    """Numbers by their size, and answers like "1 - Very poor" by their numbers."""
    by_key = {level_key(level): level for level in levels}
    if len(by_key) == len(levels) and not any(isinstance(key, str) for key in by_key):
        return [by_key[key] for key in sorted(by_key)]
    by_text = {str(level): level for level in levels}
    return [by_text[text] for text in numbered(by_text)] if len(by_text) == len(levels) else []
