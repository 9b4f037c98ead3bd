"""A table's columns as numbers, with a record of the cells that were not usable as such."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._wording import counted, quote

_MAX_CODES = 6  # distinct values of a category or of one assessor's ratings
_MAX_INVALID_SHARE = 0.3
# A number, also as the start of a label such as "0 = untainted".
_NUMBER = r"^(-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(?:$| ?[=:] ?\D| - \D| \()"
_BELOW_DETECTION = (
    r"(?i)\s*([<≤].*|n\.? ?[ndq]\.?|b?\.?d\.?l\.?|[bl]?lo[dq]|bql|u?\.? ?nwg|not (detect|quantif)"
    r"\w+|(below|under|unter) .*|undetect\w+|nicht (nachweisbar|nachgewiesen))\s*"
)


@dataclass(frozen=True, eq=False)
class NumericColumn:
    name: str
    values: Floats  # NaN where missing
    rows: pd.Index  # their numbers in the file
    invalid: tuple[str, ...] = ()  # a sentence for each kind of cell that was set to missing
    censored: tuple[str, ...] = ()  # each cell such as "'<LOD' in row 5", which is 0 in `values`
    averaged: bool = False  # over a sample's rows

    @property
    def known(self) -> Floats:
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
        return self.known.size >= (1 - _MAX_INVALID_SHARE) * original.known.size

    def as_ratings(self) -> Self:
        outside = (self.values < 0) | (self.values > 5)
        return self.mask(outside, "ratings run from 0 to 5").uncensored()

    def uncensored(self) -> Self:
        """For any variable but androstenone, "<LOD" is invalid."""
        if not self.censored:
            return self
        note = f"Column {quote(self.name)} has {self.censored[0]}, where a number is needed."
        return replace(self, invalid=(*self.invalid, note))


def numeric_columns(table: pd.DataFrame) -> list[NumericColumn]:
    columns = (_parse(table[name]) for name in table)
    return [column for column in columns if column and column.known.size]


def _parse(cells: pd.Series) -> NumericColumn | None:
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
