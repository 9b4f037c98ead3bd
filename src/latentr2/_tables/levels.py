"""Matching a value to a level of a factor, and ordering levels from lowest to highest."""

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


# --- answers

_CODE = r"(?P<code>[-+−]?\d{1,4})"
_BARE = re.compile(rf"{_CODE}(?P<label>)")
_MARKED = re.compile(rf"[(\[]?{_CODE} ?[-–—=:.)\]_] ?(?P<label>[^\W\d_].*)")
_BRACKETED = re.compile(rf"{_CODE} ?[(\[](?P<label>.+)[)\]]")
#: These may be amounts or counts, so their numbers must run on like those of a scale.
_LOOSE = [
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


def numbered(levels: Collection[str]) -> dict[str, float]:
    """The number in each level, rising, if all are answers like "1 - Very poor". Else nothing."""
    parts = {level: split_answer(level) for level in levels}
    found = {level: part for level, part in parts.items() if part}
    codes = {level: code for level, (code, _) in found.items()}
    labels = {level: label for level, (_, label) in found.items() if label}
    if len(set(codes.values())) < max(len(levels), 2) or not labels:
        return {}
    scale = [code for level, code in codes.items() if not is_no_answer(level)]
    unused = max(scale) - min(scale) + 1 - len(scale) if scale else 0
    if _are_amounts(labels, unused):
        return {}
    has_bare_numbers = len(labels) < len(levels)
    are_codes = all(_MARKED.fullmatch(level) or _BRACKETED.fullmatch(level) for level in labels)
    if unused > 1 and not are_codes and not has_bare_numbers:
        return {}
    return dict(sorted(codes.items(), key=lambda pair: pair[1]))


def _are_amounts(labels: Mapping[str, str], unused_steps: float) -> bool:
    """Whether the numbers have units, so that "1 year" is more than "6 months"."""
    with_unit = [level for level, label in labels.items() if _UNIT.match(label)]
    amounts = [level for level in with_unit if re.match(r"\d+[- ][^\W\d]", level)]
    ranges = filter(
        None, map(_RANGE_WITH_UNIT.match, labels)
    )  # As in "1 - 2 weeks" and "2 - 3 days".
    return (
        len(amounts) >= min(2, len(labels))
        or (len(with_unit) == len(labels) > 1 and unused_steps > 0)
        or len({r[3].rstrip("s") for r in ranges if int(r[1]) < int(r[2]) and _UNIT.match(r[3])})
        > 1
    )


def has_named_ends(scale: Sequence[str]) -> bool:
    """Whether rising answers start and end with different words, as "1 (never)" … "5 (always)"."""
    ends = filter(None, map(split_answer, (scale[0], scale[-1])))
    return len({label for _, label in ends if label}) == 2


def split_answer(level: str) -> tuple[float, str] | None:
    """The number and the words of one answer."""
    for pattern in (_BARE, _MARKED, _BRACKETED, *_LOOSE):
        if len(level) < 300 and (match := pattern.fullmatch(level)):
            return float(match["code"].replace("−", "-")), match["label"]
    return None


def is_no_answer(level: object) -> bool:
    """Whether a level says "Don't know", "Refused" or the like, or several of these."""
    text = str(level).strip()
    words = ((split_answer(text) or (0, text))[1]).casefold().replace("’", "'").strip(" .[]")
    words = re.sub(r" \(\D*\)$", "", words)  # As in "Refused (volunteered)".
    if words in ("na", "ns", "nc", "dk", "dna"):  # Alone, these are as often places or molecules.
        return False
    return all(_NO_ANSWER.fullmatch(part) for part in re.split(r" ?[/,;] ?| or ", words))


# --- rounding

_MIN_RATIO = 1e3  # Noise is this many times smaller than any true step between levels,
_MAX_SHARE = 1e-4  # and at most this share of the largest value.
_MAX_VALUES = 20_000  # With more, the column is a measurement, whatever is merged.


@dataclass(frozen=True)
class NumericLevels:
    values: Floats  # rising
    tolerance: float  # how far from its level a number may lie
    remark: str = ""

    def positions(self, x: Floats) -> Ints:
        """Each number's level, or -1."""
        nearest = np.searchsorted(self.values[:-1] / 2 + self.values[1:] / 2, x)
        return np.where(abs(x - self.values[nearest]) <= self.tolerance, nearest, -1)


def find_levels(x: Floats) -> NumericLevels:
    """The distinct values, with 2.5 - 2.4 and 0.6 - 0.5 as the one level 0.1."""
    values = np.unique(x)
    if values.size > _MAX_VALUES or (values == values.round()).all():
        return NumericLevels(values, 0.0)
    noise = _noise(values)
    groups = np.split(values, np.flatnonzero(np.diff(values) > noise) + 1)
    if any(sum(map(_is_round, group)) > 1 for group in groups):  # doses of 0, 1e-9 and 1
        return NumericLevels(values, 0.0)
    names = np.array([_shortest(group, noise) for group in groups])
    if (np.diff(names) <= 0).any():
        return NumericLevels(values, 0.0)
    tolerance = max(abs(group - name).max() for group, name in zip(groups, names, strict=True))
    remark = ""
    if merged := next((group for group in groups if group.size > 1), np.empty(0)).tolist():
        remark = (
            f"values that differ only by rounding noise, such as {to_builtin(merged[0])} and "
            f"{to_builtin(merged[-1])}, count as one level"
        )
    return NumericLevels(names, 2 * tolerance, remark)


def near_misses(x: Floats, bounds: Floats) -> int:
    """How many numbers differ from their bound, but by no more than rounding noise."""
    gap = abs(x - bounds)
    size = np.nanmax(abs(x), initial=0)
    return int(np.count_nonzero((gap > 0) & (gap <= 1e-12 * size)))


def _noise(values: Floats) -> float:
    """The largest gap between values that is far smaller than all the larger gaps, or 0."""
    size = abs(values).max()
    gaps = np.sort([*np.diff(values), size])
    tiny = gaps[:-1][(_MIN_RATIO * gaps[:-1] <= gaps[1:]) & (gaps[:-1] <= _MAX_SHARE * size)]
    # Steps that are small only beside the values themselves, as in 1000.25 and 1000.26, are true.
    tiny = tiny[(tiny < gaps[-2]) | (tiny <= 1e-12 * size)] if tiny.size else tiny
    return float(tiny.max(initial=0.0))


def _is_round(value: float) -> bool:
    return round(float(value), 4) == value or float(f"{value:.6g}") == value


def _shortest(group: Floats, noise: float) -> float:
    """The number with the fewest digits that the group could have been."""
    if round_values := [value for value in group if _is_round(value)]:
        return float(round_values[0])
    middle = float(np.median(group))
    single = abs(middle) < 1e38 and float(np.float32(middle)) == middle
    slack = max(2 * noise, abs(middle) * (1e-7 if single else 1e-12))
    shorter = (0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 7)))
    return next((value for value in shorter if abs(value - middle) <= slack), middle)
