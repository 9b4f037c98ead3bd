"""A table's columns as numbers, with what had to be assumed to get them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._wording import counted, quote

SCALE = (0, 5)
FEW = 7  # distinct values that a code or a single rating has at most
_STRAY = 0.3  # the share of a column's cells that may be something else, if the fingerprint agrees
# A number, also as the start of a label such as "0 = untainted".
_NUMBER = r"^(-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(?:$| ?[=:] ?\D| - \D| \()"
_BELOW_DETECTION = (
    r"(?i)\s*([<≤].*|n\.? ?[ndq]\.?|b?\.?d\.?l\.?|[bl]?lo[dq]|bql|u?\.? ?nwg|not (detect|quantif)"
    r"\w+|(below|under|unter) .*|undetect\w+|nicht (nachweisbar|nachgewiesen))\s*"
)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    place: str  # its file and sheet, in words
    values: Floats  # NaN where missing
    below: int = 0  # cells such as "<LOD", which are 0 in `values`
    first_below: str = ""  # the first of them, and its row
    flaws: tuple[str, ...] = ()  # why cells were taken as missing, which only a match can justify
    averaged: bool = False  # over a sample's rows

    @property
    def known(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @property
    def is_whole(self) -> bool:
        return not self.averaged and bool(np.all(self.known % 1 == 0))

    @property
    def is_code(self) -> bool:
        """Whether it has the few values of a category, or of one assessor's ratings."""
        distinct = np.unique(self.known).size
        return distinct <= 2 or (self.is_whole and distinct < FEW)

    def without(self, wrong: np.ndarray, rows: pd.Index, rule: str) -> "Column":
        """The column with these cells missing, and that on record."""
        if not wrong.any():
            return self
        first = int(wrong.argmax())
        flaw = _flaw(self.name, f"{self.values[first]:g}", rows[first], int(wrong.sum()), rule)
        return replace(self, values=np.where(wrong, np.nan, self.values), flaws=(*self.flaws, flaw))

    def is_mostly(self, kept: "Column") -> bool:
        return kept.known.size >= (1 - _STRAY) * self.known.size

    def on_scale(self, rows: pd.Index) -> "Column":
        wrong = (self.values < SCALE[0]) | (self.values > SCALE[1])
        return self.without(wrong, rows, "ratings run from 0 to 5").strictly()

    def strictly(self) -> "Column":
        """For any variable but androstenone, "<LOD" is no value."""
        if not self.below:
            return self
        flaw = f"Column {quote(self.name)} has {self.first_below}, where a number is needed."
        return replace(self, flaws=(*self.flaws, flaw))


def numeric_columns(table: pd.DataFrame, place: str) -> list[Column]:
    found = (_numbers(table[name], place) for name in table)
    return [column for column in found if column and column.known.size]


def _numbers(cells: pd.Series, place: str) -> Column | None:
    name = str(cells.name)
    if pd.api.types.is_numeric_dtype(cells.dtype):
        values = cells.to_numpy(float, na_value=np.nan)
        column = Column(name, place, np.where(values == -np.inf, np.nan, values))  # the log of 0
        return column.without(values == np.inf, cells.index, "a finite number is needed")
    text = cells.astype("str")
    values = text.str.extract(_NUMBER)[0].str.replace(",", ".").to_numpy(float, na_value=np.nan)
    below = text.str.fullmatch(_BELOW_DETECTION).to_numpy(bool, na_value=False)
    stray = cells.notna().to_numpy() & np.isnan(values) & ~below
    if stray.sum() > _STRAY * cells.count():
        return None
    column = Column(name, place, np.where(below, 0, values), int(below.sum()))
    if below.any():
        at = int(below.argmax())
        column = replace(column, first_below=f"{quote(text.iloc[at])} in row {cells.index[at]}")
    if stray.any():
        at, count = int(stray.argmax()), int(stray.sum())
        flaw = _flaw(name, quote(text.iloc[at]), cells.index[at], count, "a number is needed")
        column = replace(column, flaws=(flaw,))
    return column


def _flaw(name: str, cell: str, row: object, count: int, rule: str) -> str:
    more = f" (and the like in {counted(count - 1, 'more row')})" * (count > 1)
    return f"Column {quote(name)} has {cell} in row {row}{more}, where {rule}."
