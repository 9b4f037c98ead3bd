"""A table's columns: their cells as numbers, and what their names suggest."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._wording import counted, quote

_MAX_CODES = 6  # distinct values of a category or of one assessor's ratings
_MAX_INVALID_SHARE = 0.3  # of a column's cells. With more, it holds something else
_MAX_RATING = 5
# A number, also as the start of a label such as "0 = untainted".
_NUMBER = r"^(-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(?:$| ?[=:] ?\D| - \D| \()"
# How laboratories write "below the limit of detection", in English and German.
_BELOW_DETECTION = (
    r"(?i)\s*([<≤].*|n\.? ?[ndq]\.?|b?\.?d\.?l\.?|[bl]?lo[dq]|bql|u?\.? ?nwg|not (detect|quantif)"
    r"\w+|(below|under|unter) .*|undetect\w+|nicht (nachweisbar|nachgewiesen))\s*"
)


@dataclass(frozen=True, eq=False)
class NumericColumn:
    """A column as numbers, with a record of the cells that were not usable as such."""

    name: str
    values: Floats  # NaN where missing
    rows: pd.Index  # their numbers in the file
    invalid: tuple[str, ...] = ()  # a sentence for each kind of cell that was set to missing
    censored: tuple[str, ...] = ()  # each cell such as "'<LOD' in row 5", which is 0 in `values`
    averaged: bool = False  # over a sample's rows

    @property
    def known(self) -> Floats:
        """The values that are not missing."""
        return self.values[np.isfinite(self.values)]

    @property
    def is_code(self) -> bool:
        """Whether it has the few values of a category, or of one assessor's ratings."""
        distinct = np.unique(self.known)
        whole = not self.averaged and not np.any(distinct % 1)
        return distinct.size <= (_MAX_CODES if whole else 2)

    def mask(self, wrong: np.ndarray, rule: str, text: pd.Series | None = None) -> Self:
        """Set the cells that break a rule to missing. `text` holds them as they were written."""
        if not wrong.any():
            return self
        first, others = int(wrong.argmax()), int(wrong.sum()) - 1
        cell = f"{self.values[first]:g}" if text is None else quote(text.iloc[first])
        more = f" (and the like in {counted(others, 'more row')})" if others else ""
        note = (
            f"Column {quote(self.name)} has {cell} in row {self.rows[first]}{more}, where {rule}."
        )
        values = np.where(wrong, np.nan, self.values)
        return replace(self, values=values, invalid=(*self.invalid, note))

    def keeps_most_of(self, original: "NumericColumn") -> bool:
        """Return whether masking has left enough of the original's values."""
        return self.known.size >= (1 - _MAX_INVALID_SHARE) * original.known.size

    def as_ratings(self) -> Self:
        """Set the values that are off the rating scale to missing."""
        outside = (self.values < 0) | (self.values > _MAX_RATING)
        return self.mask(outside, f"ratings run from 0 to {_MAX_RATING}").uncensored()

    def uncensored(self) -> Self:
        """Note cells such as "<LOD" as invalid, which they are for all but androstenone."""
        if not self.censored:
            return self
        note = f"Column {quote(self.name)} has {self.censored[0]}, where a number is needed."
        return replace(self, invalid=(*self.invalid, note))


def numeric_columns(table: pd.DataFrame) -> list[NumericColumn]:
    """Return the table's columns that hold mostly numbers."""
    columns = (_parse(table[name]) for name in table)
    return [column for column in columns if column and column.known.size]


def _parse(cells: pd.Series) -> NumericColumn | None:
    """Read cells as numbers. Return None if too many of them are words."""
    name, rows = str(cells.name), cells.index
    if pd.api.types.is_numeric_dtype(cells.dtype):
        values = cells.to_numpy(float, na_value=np.nan)
        column = NumericColumn(name, np.where(values == -np.inf, np.nan, values), rows)  # log(0)
        return column.mask(values == np.inf, "a finite number is needed")
    text = cells.astype("str")
    values = text.str.extract(_NUMBER)[0].str.replace(",", ".").to_numpy(float, na_value=np.nan)
    below = text.str.fullmatch(_BELOW_DETECTION).to_numpy(bool, na_value=False)
    words = cells.notna().to_numpy() & np.isnan(values) & ~below
    if words.sum() > _MAX_INVALID_SHARE * cells.count():
        return None
    censored = tuple(f"{quote(cell)} in row {row}" for row, cell in text[below].items())
    column = NumericColumn(name, np.where(below, 0, values), rows, censored=censored)
    return column.mask(words, "a number is needed", text)


# What a name suggests, in English or German. A name is a clue, never a proof. Each pattern is
# sought in the name's words, in lower case and joined by spaces.

_UNITS = r"( (log|ln|lg|z|[mμunk]?[gl]|pp[mb]|\d+|per|pro|fat|fett|con\w*|kon\w*|mean))*"
_MEAN = r"(mean|avg|ave|average|mittel\w*|mw|durchschnitt\w*)"
_ROLES = {
    "AN": rf"androstenon|\bandro\b|^(log|ln|lg|z)? ?(an|andr?|andros|androst)\b{_UNITS}$",
    "SK": rf"s[kc]atol|methylindol|^(log|ln|lg|z)? ?(sk|skat?)\b{_UNITS}$",
    "rating": r"rating|score|bewertung|geruch|abweichung|odou?r|smell|taint|sensor|intensit|panel\b"
    rf"|\b(note|urteil|devia\w+)\b|^{_MEAN}( assessors?| panel\w*)?$|^panel\w*mean$",
    "sample": r"^((sample|proben?|animal|tier|carcass|pig|boar|eber|lfd|fat) ?)?"
    r"(id|nr|no|num|number|nummer|code)?$",
}
_ASSESSOR = r"(assessor|panell?ist|rater|judge|taster|tester|sniffer|prue?fer|bewerter)(in)?\b"
_LOGGED = r"\b(log|ln|lg)|log\b|\b(z|std|stand\w*|scaled)\b"
# A statistic, a class or a sensitivity is not the variable itself.
_DERIVED = (
    r"\b(sd|sem?|var|median|min|max|sum|n|count|ratio|sqrt|pred\w*|bin\w*|group|gruppe)\b"
    r"|class|klasse|[ck]ategor|sensiti|empfindlich|schwelle|threshold"
)


def role_of(name: str) -> str | None:
    """Return "AN", "SK", "rating" or "sample", if the name suggests exactly one of them."""
    words = _words(name)
    if not words or re.search(_DERIVED, words):
        return None
    roles = [role for role, pattern in _ROLES.items() if re.search(pattern, words)]
    return roles[0] if len(roles) == 1 else None


def is_named_as_log(name: str) -> bool:
    """Return whether the name says that the values are logarithms, standardized or not."""
    return bool(re.search(_LOGGED, _words(name)))


def stem_of(name: str) -> str | None:
    """Return what the name may share with those of other assessors: "p #" for P1, P2, …"""
    words = re.sub(r" 0 (to |bis )?5$", "", _words(name))  # the scale is no assessor's number
    if re.search(rf"{_MEAN}\b", words) or role_of(name) in ("AN", "SK"):
        return None
    if person := re.match(f"{_ASSESSOR} ", words):
        return f"{person[1]} #"
    return re.sub(r"\d+", "#", words) if re.search(r"\d", words) else None


def is_assessor_stem(stem: str) -> bool:
    """Return whether a stem has a word for assessors or ratings, or at most an abbreviation."""
    abbreviated = re.fullmatch(r"(([aprjtx]|pr|pp|ass|pan) )?#", stem)
    return bool(abbreviated or re.search(_ASSESSOR, stem) or role_of(stem) == "rating")


def _words(name: str) -> str:
    """Split a name into lower-case words without accents: logAN_µg gives "log an μg"."""
    name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", name.casefold()))
