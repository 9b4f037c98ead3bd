"""What a table's column means to a model: numbers, a truth value, days or levels."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.rounding import find_levels
from latentr2._formula.syntax import quote as formula_name
from latentr2._formula.values import Coded, Incomplete, Text, Value, alphabetical, logical
from latentr2._tables import check_column, dates
from latentr2._tables.answers import numbered
from latentr2._tables.check import count_values
from latentr2._tables.missing import flag
from latentr2._tables.record import Labels
from latentr2._tables.spelling import code_in
from latentr2._wording import listing, plain, printable, quote

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
_TEXT = ("string", "mixed", "mixed-integer")
_DATES = ("date", "datetime", "datetime64", "period")
_DURATIONS = ("timedelta", "timedelta64")
_TRUTHS = {"true": 1.0, "false": 0.0, "1": 1.0, "0": 0.0}


@dataclass(frozen=True)
class Meaning:
    """How a column was read when the model was fitted. New rows are read in the same way."""

    kind: Literal["number", "logical", "date", "text", "factor"]
    levels: tuple[Any, ...] = ()
    ordered: bool = False
    codes: tuple[float, ...] = ()  # the number that each level stands for
    date_order: dates.Order = "ymd"
    same: dict[str, float] = field(default_factory=dict)  # the level that a noisy one belongs to

    def read(self, series: pd.Series) -> Value:
        kind = _kind(series)
        if self.kind in ("text", "factor"):
            return self._levels(_spelt_dates(series) if kind in _DATES else series)
        if self.kind == "date" and kind in _DATES + _DURATIONS:
            return dates.to_days(series)
        if self.kind != "date" and kind in (*_NUMERIC, "boolean"):
            values = series.to_numpy(dtype=float, na_value=np.nan)
        elif self.kind == "date":
            values = dates.to_days(dates.to_dates(series, self.date_order))
        else:
            words = series.astype(object).map(lambda cell: str(cell).casefold())
            values = words.map(_TRUTHS.get if self.kind == "logical" else code_in).to_numpy(float)
        wanted = {"number": "a number", "logical": "TRUE or FALSE", "date": "a date"}[self.kind]
        if self.kind == "logical":
            values = logical(values, (values != 0) & (values != 1))
        return Incomplete(
            values,
            np.isnan(np.asarray(values)) & series.notna().to_numpy(),
            lambda rows: f"the model needs {wanted} there, not {quote(series[rows].iloc[0])}",
        )

    def _levels(self, series: pd.Series) -> Incomplete:
        codes, seen = pd.factorize(series)
        places = {str(plain(code)): at for at, code in enumerate(self.codes)}
        places |= {str(plain(level)): at for at, level in enumerate(self.levels)}
        places |= {old: self.levels.index(new) for old, new in self.same.items()}
        spelt = [str(plain(level)) for level in seen]
        truths = [word.upper() if word in ("True", "False") else word for word in spelt]
        found = [places.get(a, places.get(b, -1)) for a, b in zip(spelt, truths, strict=True)]
        positions = np.array([*found, -1])[codes]
        kind = Coded if self.codes else Text if self.kind == "text" else pd.Categorical
        values = kind.from_codes(positions, list(self.levels), self.ordered)
        if isinstance(values, Coded):
            values.level_codes = self.codes
        return Incomplete(
            values,
            (positions < 0) & (codes >= 0),
            lambda rows: unseen_level(series[rows].iloc[0], self.levels),
        )


def unseen_level(level: Any, levels: Any) -> str:
    return f"{listing([level])} is not among the levels of the fitted model, {listing(levels)}"


def meaning_of(series: pd.Series, labels: Labels, declared: bool) -> tuple[Meaning, list[str]]:
    """The meaning, and warnings. A column that is `declared` a factor is taken as it stands."""
    kind = _kind(series)
    if kind in _DATES and declared:
        return Meaning("text", tuple(sorted(_spelt_dates(series).dropna().unique()))), []
    if kind in _DATES + _DURATIONS:
        return Meaning("date"), []
    if kind in _TEXT:
        return _meaning_of_text(series, declared)
    if not declared:
        check_column(series)
    if kind == "categorical":
        return _meaning_of_factor(series, labels, declared)
    if kind == "boolean":
        return Meaning("logical"), []
    if kind in _NUMERIC:
        return Meaning("number"), [] if declared else _packed_dates(series)
    raise InputError(
        f"The column {series.name!r} holds {kind} values, which a model cannot use. "
        "Convert it to numbers, dates or text."
    )


def _kind(series: pd.Series) -> str:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return "categorical"
    kind = pd.api.types.infer_dtype(series)
    return pd.api.types.infer_dtype(series.dropna()) if kind.startswith("mixed") else kind


def _spelt_dates(series: pd.Series) -> pd.Series:
    return dates.to_moments(series).map(dates.spell_date, na_action="ignore")


def _packed_dates(series: pd.Series) -> list[str]:
    if not series.count() or not 1900_01_01 <= series.min() <= series.max() <= 2100_12_31:
        return []
    spelt = series.dropna().drop_duplicates().map(lambda number: str(plain(number)))
    if pd.to_datetime(spelt, format="%Y%m%d", errors="coerce").hasnans:
        return []
    return [
        f"Column {quote(series.name)} has numbers like {spelt.iloc[0]}, which look like dates but "
        f'count as numbers. For days, write as.Date(factor({_spelt(series)}), "%Y%m%d").'
    ]


def _meaning_of_factor(
    series: pd.Series, labels: Labels, declared: bool
) -> tuple[Meaning, list[str]]:
    levels, ordered = tuple(series.cat.categories), bool(series.cat.ordered)
    if labels:
        codes = tuple(code for code in map(labels.get, levels) if isinstance(code, int | float))
        return Meaning("factor", levels, ordered, codes), []
    spelt = np.array([code_in(str(level)) for level in levels], dtype=float)
    if levels and np.isfinite(spelt).all() and (numeric := find_levels(spelt)).remark:
        merged = numeric.values[numeric.positions(spelt)].tolist()
        same = {str(plain(old)): new for old, new in zip(levels, merged, strict=True)}
        return Meaning("factor", tuple(dict.fromkeys(merged)), ordered, same=same), [
            f"In column {quote(series.name)}, {numeric.remark}."
        ]
    warnings = []
    if not declared and levels and all(dates.is_date(str(level)) for level in levels):
        warnings.append(
            f"Column {quote(series.name)} holds dates, but is stored as a factor, so each date "
            f"is a level of its own. For days, write as.Date({_spelt(series)})."
        )
    return Meaning("factor", levels, ordered), warnings


def _meaning_of_text(series: pd.Series, declared: bool) -> tuple[Meaning, list[str]]:
    counts = Counter[str]()
    for value, rows in count_values(series).items():
        counts[str(plain(value))] += rows
    words, warnings = list(counts), []
    if len(words) <= size_caps.MAX_LEVELS and (codes := numbered(words)):
        return Meaning("factor", tuple(codes), True, tuple(codes.values())), []
    if not declared and _mostly_dates(counts):
        if order := _date_order(series, words):
            first = dates.spell_date(dates.to_dates(pd.Series(words[:1]), order).iloc[0])
            example = "" if first == words[0] else f" ({quote(words[0])} is {first})"
            return Meaning("date", date_order=order), [
                f"Column {quote(series.name)} holds dates as text{example}. They count as days "
                f"since 1970. For one level a date, write factor({_spelt(series)})."
            ]
        doubt = (
            f"Column {quote(series.name)} holds dates like {quote(words[0])}, which can be read "
            "in more than one way. For days, give their format, like "
            f'as.Date({_spelt(series)}, "%d/%m/%Y").'
        )
        if size_caps.too_many_levels(words, counts.total()):
            raise InputError(doubt)
        warnings.append(f"{doubt} Here each date is a level of its own.")
    elif not declared:
        check_column(series)
    return Meaning("text", tuple(alphabetical(words))), warnings


def _mostly_dates(counts: Counter[str]) -> bool:
    return sum(n if dates.is_date(cell) else -n for cell, n in islice(counts.items(), 200)) > 0


def _date_order(series: pd.Series, words: list[str]) -> dates.Order | None:
    if order := dates.sure_order(words):
        return order
    if stray := [word for word in words if not dates.is_date(word)]:
        row = series.index[series.astype(str) == stray[0]][0]
        raise InputError(
            f"Column {quote(series.name)} has {quote(stray[0])} in row {plain(row)}, but is "
            f"otherwise dates. Correct it, or declare it missing with "
            f"{flag(str(series.name), stray[0])}. If the column is a factor, put C() around it in "
            "the formula."
        )
    return None


def _spelt(series: pd.Series) -> str:
    return printable(formula_name(str(series.name)))
