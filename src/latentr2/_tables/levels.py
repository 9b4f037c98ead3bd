"""The levels of a factor: matching values to them, ordering them, and finding them in numbers."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._wording import listing, to_builtin

_ALWAYS_LEVELS = 20  # Up to so many distinct values are levels, however few the rows are.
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
    """Return the number that a value spells, or else its text. 1, "1.0" and True share one."""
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
    """Return the position in `levels` of each value, or -1, like R's match().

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
    """Return a user's levels as a list. They may be one text, like 'low,mid,"high, or more"'."""
    if isinstance(given, str):
        fields = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True), [])
        return [field.strip() for field in fields]
    if isinstance(given, set | frozenset | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{argument} must be a list of the levels.")
    return [to_builtin(level) for level in given]


def given_order(order: Any, levels: Sequence[Any], codes: Sequence[float] = ()) -> list[Any]:
    """Return the user's `order`, with each entry spelt as in `levels` if it names one of them.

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
    """Return the levels' own order, or [] if they have none, and a caveat if it is in doubt.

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
    is_default_order = is_alphabetical(stored)
    if not as_in_r:
        if dtype.ordered:
            return stored, ""
        return (evident, "") if evident or is_default_order else (stored, "in their stored order")
    if evident == [level for level in stored if level in seen]:
        return stored, ""
    if is_default_order and _numeric_order(seen):  # "1", "10", "2"
        return evident, "by their numbers, and not in their stored order, which is the alphabet's"
    if is_default_order:
        return stored, "in alphabetical order, as in R"
    return stored, "in their stored order, as in R" if evident else ""


def combine_codes(codes: Ints, values: Any) -> Ints:
    """Number the distinct pairs of a code and a value from 0, in the order in which they occur."""
    own, levels = pd.factorize(np.asarray(values) if isinstance(values, np.ndarray) else values)
    return pd.factorize(codes * len(levels) + own)[0]


def mostly_distinct(levels: Sequence[Any], n: float) -> bool:
    """Return whether n observations have so many levels that these are ids or measurements."""
    return len(levels) > max(_ALWAYS_LEVELS, n / 2)


def alphabetical(levels: Iterable[Any]) -> list[Any]:
    """Sort levels as R does in an English locale."""
    return sorted(levels, key=lambda level: (str(level).casefold(), str(level).swapcase()))


def is_alphabetical(levels: Iterable[Any]) -> bool:
    """Return whether the levels are words in the order that R or pandas would give them."""
    words = list(levels)
    if not all(isinstance(word, str) for word in words):
        return False
    letters = ["".join(filter(str.isalnum, word.casefold())) for word in words]
    return words in (sorted(words), alphabetical(words)) or letters == sorted(letters)


def _pair_order(levels: Sequence[Any]) -> list[Any]:
    """Return two levels like "yes" and "no" from low to high, or [] for any others."""
    words = {str(level).strip().casefold(): level for level in levels}
    for pair in _PAIRS:
        if len(levels) == 2 and set(pair) == set(words):
            return [words[word] for word in pair]
    return []


def _numeric_order(levels: Sequence[Any]) -> list[Any]:
    """Sort numbers, or answers like "1 - Very poor", by size. Return [] for other levels."""
    by_key = {level_key(level): level for level in levels}
    if len(by_key) == len(levels) and not any(isinstance(key, str) for key in by_key):
        return [by_key[key] for key in sorted(by_key)]
    by_text = {str(level): level for level in levels}
    return (
        [by_text[text] for text in numbered_answers(by_text)] if len(by_text) == len(levels) else []
    )


# Answers to questionnaires, which may have a number attached, or be no answer at all

_LONGEST_ANSWER = 300  # characters
_CODE = r"(?P<code>[-+−]?\d{1,4})"
_CODE_ALONE = re.compile(rf"{_CODE}(?P<label>)")  # 2
_CODE_AND_SIGN = re.compile(rf"[(\[]?{_CODE} ?[-–—=:.)\]_] ?(?P<label>[^\W\d_].*)")  # 1 - Poor
_CODE_AND_BRACKETS = re.compile(rf"{_CODE} ?[(\[](?P<label>.+)[)\]]")  # 1 (never)
#: "1 Poor" and "Poor (1)". These may be amounts or counts, so their numbers must be consecutive.
_LOOSE_CODES = [
    re.compile(rf"[(\[]?{_CODE}(?: [-–—=:]|[.):\]])? (?P<label>.+)"),
    re.compile(rf"(?P<label>\D.*?) ?(?:[(\[]|[-–=:] ){_CODE}[)\]]?"),
]
_UNIT = re.compile(
    r"([dghlmsty]|(?i:(sec(ond)?|min(ute)?|h(ou)?r|day|w(ee)?k|mo(nth)?|y(ea)?r|time|[mµμnkc][glm])s?"
    r"|(stunde|tag|woche|monat|jahr)e?n?|(heure|jour|semaine|an|hora|día|semana|año)s?|mois|mes(es)?))\b"
)
_RANGE_WITH_UNIT = re.compile(r"(\d+) [-–] (\d+) (\w+)")
_NO_ANSWER = re.compile(
    r"(i )?(do ?n[o']?t|does ?n[o']?t|did ?n[o']?t) (know|apply|answer|remember|recall)"
    r"|(i )?(can ?n?[o']?t) (say|choose|tell|remember)|not (sure|applicable|answered|asked|stated)"
    r"|not (ascertained|reported|recorded|available)|no (answer|response|opinion|reply|data)"
    r"|(i('d| would)? )?(prefer|rather) not( to)?( say| answer| disclose| respond)?"
    r"|(declined?|refused?)( to (answer|say|state|respond))?|refusal|unknown|unsure|missing"
    r"|inapplicable|skipped|dk|dna|iap|na|n\.a|k\. ?a|keine angabe|weiss (ich )?nicht"
    r"|(angabe )?verweigert|unbekannt|fehlend"
    r"|(je )?ne sai[st] pas|nsp|refus|sans (réponse|opinion)|no (sabe|contesta|responde)|ns|nc"
)


def numbered_answers(levels: Collection[str]) -> dict[str, float]:
    """Return the number of each level, in rising order, if all are answers like "1 - Very poor".

    The result is empty for any other levels, such as plain numbers or amounts like "2 weeks".
    """
    parts = {level: part for level in levels if (part := split_answer(level))}
    codes = {level: code for level, (code, _) in parts.items()}
    labels = {level: label for level, (_, label) in parts.items() if label}
    each_has_own_code = len(set(codes.values())) == len(levels) >= 2
    if not each_has_own_code or not labels:
        return {}
    scale = [code for level, code in codes.items() if not is_no_answer(level)]
    unused_steps = max(scale) - min(scale) + 1 - len(scale) if scale else 0
    if _are_amounts(labels, unused_steps):
        return {}
    has_bare_numbers = len(labels) < len(levels)
    are_plainly_codes = all(
        _CODE_AND_SIGN.fullmatch(level) or _CODE_AND_BRACKETS.fullmatch(level) for level in labels
    )
    if unused_steps > 1 and not are_plainly_codes and not has_bare_numbers:
        return {}
    return dict(sorted(codes.items(), key=lambda pair: pair[1]))


def _are_amounts(labels: Mapping[str, str], unused_steps: float) -> bool:
    """Return whether the levels' numbers have units, so that "1 year" is more than "6 months"."""
    with_unit = [level for level, label in labels.items() if _UNIT.match(label)]
    plain_amounts = [level for level in with_unit if re.match(r"\d+[- ][^\W\d]", level)]
    if len(plain_amounts) >= min(2, len(labels)):
        return True
    # "1 = Day", "2 = Week" is a scale, but "1 - year", "6 - month" skips steps.
    if len(with_unit) == len(labels) > 1 and unused_steps > 0:
        return True
    # "1 - 2 weeks" and "2 - 3 days" are ranges in different units.
    ranges = [match.groups() for match in map(_RANGE_WITH_UNIT.match, labels) if match]
    units = {u.rstrip("s") for low, high, u in ranges if int(low) < int(high) and _UNIT.match(u)}
    return len(units) > 1


def has_named_ends(scale: Sequence[str]) -> bool:
    """Return whether a scale's ends have different words, as "1 (never)" and "5 (always)"."""
    ends = filter(None, map(split_answer, (scale[0], scale[-1])))
    return len({label for _, label in ends if label}) == 2


def split_answer(level: str) -> tuple[float, str] | None:
    """Return the number and the words of an answer like "1 - Very poor", or None."""
    for pattern in (_CODE_ALONE, _CODE_AND_SIGN, _CODE_AND_BRACKETS, *_LOOSE_CODES):
        if len(level) < _LONGEST_ANSWER and (match := pattern.fullmatch(level)):
            return float(match["code"].replace("−", "-")), match["label"]
    return None


def is_no_answer(level: object) -> bool:
    """Return whether a level says "Don't know", "Refused" or the like, or several of these."""
    text = str(level).strip()
    _, words = split_answer(text) or (None, text)
    words = words.casefold().replace("’", "'").strip(" .[]")
    words = re.sub(r" \(\D*\)$", "", words)  # As in "Refused (volunteered)".
    if words in ("na", "ns", "nc", "dk", "dna"):  # Alone, these are as often places or molecules.
        return False
    return all(_NO_ANSWER.fullmatch(part) for part in re.split(r" ?[/,;] ?| or ", words))


# The levels of a column of numbers, despite the noise of floating-point arithmetic

_MIN_STEP_TO_NOISE = 1e3  # Noise is this many times smaller than any true step between levels,
_MAX_NOISE_SHARE = 1e-4  # and at most this share of the largest value.
_SINGLE_NOISE, _DOUBLE_NOISE = 1e-7, 1e-12  # Relative errors in each precision.
_MAX_VALUES = 20_000  # With more, the column is a measurement, whatever is merged.


@dataclass(frozen=True)
class NumericLevels:
    """The distinct values of a column of numbers, and a remark if any were merged."""

    values: Floats  # rising
    tolerance: float  # how far from its level a number may lie
    remark: str = ""

    def positions(self, x: Floats) -> Ints:
        """Return the position of each number's level, or -1 if it has none."""
        nearest = np.searchsorted(self.values[:-1] / 2 + self.values[1:] / 2, x)
        return np.where(abs(x - self.values[nearest]) <= self.tolerance, nearest, -1)


def find_levels(x: Floats) -> NumericLevels:
    """Return the distinct values, merging those that differ only by rounding noise.

    So 2.5 - 2.4 and 0.6 - 0.5 are the one level 0.1.
    """
    values = np.unique(x)
    if values.size > _MAX_VALUES or (values == values.round()).all():
        return NumericLevels(values, 0.0)
    noise = _noise_size(values)
    groups = np.split(values, np.flatnonzero(np.diff(values) > noise) + 1)
    if any(sum(map(_is_round, group)) > 1 for group in groups):  # doses of 0, 1e-9 and 1
        return NumericLevels(values, 0.0)
    names = np.array([_simplest_value(group, noise) for group in groups])
    if (np.diff(names) <= 0).any():
        return NumericLevels(values, 0.0)
    tolerance = max(abs(group - name).max() for group, name in zip(groups, names, strict=True))
    remark = ""
    merged = next((group for group in groups if group.size > 1), None)
    if merged is not None:
        remark = (
            f"values that differ only by rounding noise, such as {to_builtin(merged[0])} and "
            f"{to_builtin(merged[-1])}, count as one level"
        )
    return NumericLevels(names, 2 * tolerance, remark)


def near_misses(x: Floats, bounds: Floats) -> int:
    """Count the numbers that differ from their bound, but only by rounding noise."""
    gap = abs(x - bounds)
    size = np.nanmax(abs(x), initial=0)
    return int(np.count_nonzero((gap > 0) & (gap <= _DOUBLE_NOISE * size)))


def _noise_size(values: Floats) -> float:
    """Return the largest gap between sorted values that is far below all larger gaps, or 0."""
    size = abs(values).max()
    ladder = np.sort([*np.diff(values), size])
    gaps, next_larger = ladder[:-1], ladder[1:]
    tiny = gaps[(_MIN_STEP_TO_NOISE * gaps <= next_larger) & (gaps <= _MAX_NOISE_SHARE * size)]
    if not tiny.size:
        return 0.0
    # Steps that are small only beside the values themselves, as in 1000.25 and 1000.26, are true.
    is_noise = (tiny < gaps[-1]) | (tiny <= _DOUBLE_NOISE * size)
    return float(tiny[is_noise].max(initial=0.0))


def _is_round(value: float) -> bool:
    """Return whether a number has so few digits that it was typed, and is not noise."""
    return round(float(value), 4) == value or float(f"{value:.6g}") == value


def _simplest_value(group: Floats, noise: float) -> float:
    """Return the number with the fewest digits that these noisy values could have been."""
    if round_values := [value for value in group if _is_round(value)]:
        return float(round_values[0])
    middle = float(np.median(group))
    is_float32 = abs(middle) < 1e38 and float(np.float32(middle)) == middle
    slack = max(2 * noise, abs(middle) * (_SINGLE_NOISE if is_float32 else _DOUBLE_NOISE))
    shorter = (0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 7)))
    return next((value for value in shorter if abs(value - middle) <= slack), middle)
