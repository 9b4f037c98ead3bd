"""What could be androstenone (AN), skatole (SK) or the panel's mean rating in one table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._reproduction.studies.panel.columns import (
    NumericColumn,
    is_assessor_stem,
    role_of,
    stem_of,
)
from latentr2._reproduction.studies.panel.reshape import SampleTable
from latentr2._wording import listing, quote

#: The config's column names for "AN", "SK", "rating" and "sample". A list is empty if none is set.
ConfiguredColumns = Mapping[str, list[str]]
Block = tuple[NumericColumn, ...]  # the columns of a panel's assessors

_ASSESSORS = 10  # as the paper says
_MAX_LOG = 50  # a larger value is no concentration's logarithm
_STANDARDIZED_TOLERANCE = 0.1  # in the mean and the SD, as rows may have been left out afterwards
_MAX_CODES_AT_AN_END = 3  # of a block of assessors' columns
_MIN_TRIMMED_BLOCK = 3  # columns


@dataclass(frozen=True, eq=False)
class Concentration:
    """A column that is taken for a concentration, or for its logarithm."""

    column: NumericColumn
    logged: bool  # whether the file holds logarithms

    @property
    def raw(self) -> Floats:
        """The concentration. A logarithm's base does not matter, as standardizing removes it."""
        return np.exp(self.column.values) if self.logged else self.column.values

    @property
    def log(self) -> Floats:
        values = self.column.values
        return values if self.logged else np.log(np.where(values > 0, values, np.nan))

    @property
    def standardized(self) -> bool:
        """Whether the file holds logarithms with a mean near 0 and an SD near 1."""
        known = self.column.known
        distance = max(abs(known.mean()), abs(known.std() - 1)) if self.logged else np.inf
        return bool(distance < _STANDARDIZED_TOLERANCE)

    def __str__(self) -> str:
        form = "logged and standardized" if self.standardized else "logged"
        return f"column {quote(self.column.name)}" + (f", already {form}" if self.logged else "")


@dataclass(frozen=True, eq=False)
class Rating:
    """Columns whose mean in each row is taken for the panel's rating."""

    columns: tuple[NumericColumn, ...]
    by_name: bool  # whether their names say that they are ratings

    @property
    def values(self) -> Floats:
        """The means. They are rounded, so that one on a cut point does not fall just below it."""
        block = np.array([column.values for column in self.columns])
        count = np.isfinite(block).sum(axis=0)
        return (np.nansum(block, axis=0) / np.where(count, count, np.nan)).round(12)

    def __str__(self) -> str:
        if len(self.columns) == 1:
            return f"column {quote(self.columns[0].name)}"
        listed = listing(column.name for column in self.columns)
        return f"the mean of the {len(self.columns)} columns {listed}"


@dataclass(frozen=True)
class Candidate:
    """One choice of the three variables in one table."""

    table: SampleTable
    an: Concentration
    sk: Concentration
    rating: Rating

    def frame(self) -> pd.DataFrame:
        """Return the data, untransformed. Skatole of 0 is missing, as it has no logarithm."""
        sk = np.where(self.sk.raw > 0, self.sk.raw, np.nan)
        values = {"AN": self.an.raw, "SK": sk, "rating": self.rating.values}
        return pd.DataFrame(values, self.table.frame.index)

    def invalid_cells(self) -> list[str]:
        """Return a sentence for each kind of cell that was set to missing."""
        sk = self.sk.column.uncensored()
        if not sk.censored and not self.sk.logged:
            sk = sk.mask(sk.values == 0, "its logarithm is needed")
        return [note for c in (self.an.column, sk, *self.rating.columns) for note in c.invalid]


def select(table: SampleTable, wanted: Sequence[str]) -> list[NumericColumn]:
    """Return the columns with these names, in any case. Return none unless all of them exist."""
    found = []
    for name in wanted:
        alike = [c for c in table.columns if c.name.casefold() == name.strip().casefold()]
        if not alike:
            return []
        found.append(next((c for c in alike if c.name == name), alike[0]))
    return found


def concentrations(table: SampleTable) -> Iterator[Concentration]:
    """Yield each measured column as raw values and as logarithms, where its values allow that."""
    for column in table.columns:
        if column.is_code or column.averaged:
            continue
        raw = raw_concentration(column)
        if raw.column.keeps_most_of(column):
            yield raw
        if not column.censored and np.abs(column.known).max() < _MAX_LOG:
            yield Concentration(column, logged=True)


def raw_concentration(column: NumericColumn) -> Concentration:
    """Take the column for a concentration, in which negative values are invalid."""
    rule = "a concentration cannot be negative or on a log scale"
    return Concentration(column.mask(column.values < 0, rule), logged=False)


def ratings(table: SampleTable, configured: Sequence[str]) -> list[Rating]:
    """Return what could be the rating: the configured columns, or else every possibility.

    Means that we compute come before those in the file, which may be rounded. Within each kind,
    those that are named like ratings come first.
    """
    if configured:
        columns = tuple(column.as_ratings() for column in select(table, configured))
        return [Rating(columns, by_name=True)] if columns else []
    assessors: list[NumericColumn | None] = []  # None for any other column, which ends a run
    means = []
    for original in table.columns:
        column = original.as_ratings()
        on_scale = column.keeps_most_of(original)
        assessors.append(column if on_scale and _is_assessor(column) else None)
        if on_scale and not column.is_code:
            means.append(Rating((column,), by_name=role_of(column.name) == "rating"))
    blocks = [Rating(block, by_name) for block, by_name in _blocks(assessors).items()]

    def rank(rating: Rating) -> tuple[bool, bool]:
        is_in_file = len(rating.columns) == 1 and not rating.columns[0].averaged
        return is_in_file, not rating.by_name

    return sorted([*blocks, *means], key=rank)


def _is_assessor(column: NumericColumn) -> bool:
    """Return whether a column could be one person's ratings."""
    in_half_points = not np.any(2 * column.known % 1)
    return bool(not column.averaged and in_half_points and np.ptp(column.known) > 0)


def _blocks(columns: list[NumericColumn | None]) -> dict[Block, bool]:
    """Return the sets of columns that could be the panel, each with whether its names say so."""
    assessors = tuple(filter(None, columns))
    by_stem = defaultdict(list)
    for column in assessors:
        by_stem[stem_of(column.name)].append(column)
    blocks = {tuple(block): is_assessor_stem(stem) for stem, block in by_stem.items() if stem}
    adjacent = [tuple(filter(None, run)) for _, run in groupby(columns, bool)]
    for block in (*adjacent, assessors):
        blocks.setdefault(block, False)
    for block in list(blocks):
        for part in _parts(block):
            blocks.setdefault(part, False)
    return {block: by_name for block, by_name in blocks.items() if len(block) > 1}


def _parts(block: Block) -> Iterator[Block]:
    """Yield the parts of a block that could be the panel.

    A code such as the batch or the sex looks like ratings, and can stand at either end or inside.
    """
    size = len(block)
    for start in range(size - _ASSESSORS + 1):
        yield block[start : start + _ASSESSORS]
    if _MIN_TRIMMED_BLOCK < size <= 2 * _ASSESSORS:
        for left, right in product(range(_MAX_CODES_AT_AN_END + 1), repeat=2):
            if size - left - right >= _MIN_TRIMMED_BLOCK:
                yield block[left : size - right]
        for inside in range(size):
            yield block[:inside] + block[inside + 1 :]
