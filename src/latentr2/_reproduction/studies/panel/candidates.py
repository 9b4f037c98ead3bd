"""What could be androstenone (AN), skatole (SK) or the panel's mean rating in one table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._reproduction.studies.panel import names
from latentr2._reproduction.studies.panel.columns import NumericColumn
from latentr2._reproduction.studies.panel.reshape import SampleTable
from latentr2._wording import listing, quote

#: The config's column names for "AN", "SK", "rating" and "sample". A list is empty if none is set.
ConfiguredColumns = Mapping[str, list[str]]

_ASSESSORS = 10  # as the paper says
_MAX_LOG = 50


@dataclass(frozen=True, eq=False)
class Concentration:
    column: NumericColumn
    logged: bool  # whether the file holds logarithms

    @property
    def raw(self) -> Floats:
        """The base of a logarithm drops out when the column is standardized."""
        return np.exp(self.column.values) if self.logged else self.column.values

    @property
    def log(self) -> Floats:
        values = self.column.values
        return values if self.logged else np.log(np.where(values > 0, values, np.nan))

    @property
    def standardized(self) -> bool:
        """Only roughly so, as rows may have been left out of the file afterwards."""
        known = self.column.known
        return bool(self.logged and abs(known.mean()) < 0.1 and abs(known.std() - 1) < 0.1)

    def __str__(self) -> str:
        form = "logged and standardized" if self.standardized else "logged"
        return f"column {quote(self.column.name)}" + (f", already {form}" if self.logged else "")


@dataclass(frozen=True, eq=False)
class Rating:
    """The row mean of some columns."""

    columns: tuple[NumericColumn, ...]
    by_name: bool  # whether their names say that they are ratings

    @property
    def values(self) -> Floats:
        """Rounding keeps a mean that is exactly on a cut point from falling just below it."""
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
    table: SampleTable
    an: Concentration
    sk: Concentration
    rating: Rating

    def frame(self) -> pd.DataFrame:
        """One row a sample, untransformed. Skatole has no logarithm at 0, so that is missing."""
        sk = np.where(self.sk.raw > 0, self.sk.raw, np.nan)
        values = {"AN": self.an.raw, "SK": sk, "rating": self.rating.values}
        return pd.DataFrame(values, self.table.frame.index)

    def invalid_cells(self) -> list[str]:
        """A sentence for each kind of cell that was set to missing."""
        sk = self.sk.column.uncensored()
        if not sk.censored and not self.sk.logged:
            sk = sk.mask(sk.values == 0, "its logarithm is needed")
        return [note for c in (self.an.column, sk, *self.rating.columns) for note in c.invalid]


def select(table: SampleTable, wanted: Sequence[str]) -> list[NumericColumn]:
    """The columns with these names, in any case, or none unless the table has them all."""
    found = []
    for name in wanted:
        alike = [c for c in table.columns if c.name.casefold() == name.strip().casefold()]
        found += ([c for c in alike if c.name == name] or alike)[:1]
    return found if len(found) == len(wanted) else []


def concentrations(table: SampleTable) -> Iterator[Concentration]:
    """Each measured column, as raw values and as logarithms."""
    for column in table.columns:
        if not column.is_code and not column.averaged:
            if (raw := raw_concentration(column)).column.keeps_most_of(column):
                yield raw
            if not column.censored and np.abs(column.known).max() < _MAX_LOG:
                yield Concentration(column, logged=True)


def raw_concentration(column: NumericColumn) -> Concentration:
    rule = "a concentration cannot be negative or on a log scale"
    return Concentration(column.mask(column.values < 0, rule), logged=False)


def ratings(table: SampleTable, configured: Sequence[str]) -> list[Rating]:
    """Means that we compute come before one in the file, which may be rounded. Within each kind,
    those that are named like ratings come first."""
    if configured:
        columns = tuple(column.as_ratings() for column in select(table, configured))
        return [Rating(columns, by_name=True)] if columns else []
    # None holds the place of any other column, so that runs of adjacent ones can be found.
    scaled = [r if (r := c.as_ratings()).keeps_most_of(c) else None for c in table.columns]
    blocks = _blocks([column if column and _is_assessor(column) else None for column in scaled])
    means = [Rating((c,), names.role(c.name) == "rating") for c in scaled if c and not c.is_code]
    found = [*(Rating(block, by_name) for block, by_name in blocks.items()), *means]
    return sorted(found, key=lambda r: (r in means and not r.columns[0].averaged, not r.by_name))


def _is_assessor(column: NumericColumn) -> bool:
    """Whether it could be one person's ratings: in whole or half points, and not constant."""
    return bool(not column.averaged and not np.any(2 * column.known % 1) and np.ptp(column.known))


def _blocks(columns: list[NumericColumn | None]) -> dict[tuple[NumericColumn, ...], bool]:
    """The sets of columns that could be the panel, and whether their names say so."""
    assessors, by_stem = tuple(filter(None, columns)), defaultdict(list)
    for column in assessors:
        by_stem[names.stem(column.name)].append(column)
    blocks = {tuple(b): names.is_assessor_stem(stem) for stem, b in by_stem.items() if stem}
    for run in (*(tuple(filter(None, run)) for _, run in groupby(columns, bool)), assessors):
        blocks.setdefault(run, False)
    # A code such as the batch or the sex can stand at either end of a block, or inside it.
    for block in list(blocks):
        n = len(block)
        parts = [block[i : i + _ASSESSORS] for i in range(n - _ASSESSORS + 1)]
        if 3 < n <= 2 * _ASSESSORS:
            parts += [block[i : n - j] for i in range(4) for j in range(4) if n - i - j > 2]
            parts += [block[:i] + block[i + 1 :] for i in range(n)]
        blocks |= {part: False for part in parts if part not in blocks}
    return {block: by_name for block, by_name in blocks.items() if len(block) > 1}
