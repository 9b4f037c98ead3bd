"""What could be androstenone, skatole or the panel's mean rating in one layout."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._studies.panel import names
from latentr2._studies.panel.columns import Column
from latentr2._studies.panel.layouts import Layout
from latentr2._wording import listing, quote

Given = Mapping[str, list[str]]  # the user's names for AN, SK and rating; empty where none is set

_ASSESSORS = 10  # as the paper says
_LARGEST_LOG = 50


@dataclass(frozen=True, eq=False)
class Concentration:
    column: Column
    logged: bool  # already, in the file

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
        """Already, and perhaps before rows were left out of the file."""
        known = self.column.known
        return bool(self.logged and abs(known.mean()) < 0.1 and abs(known.std() - 1) < 0.1)

    def __str__(self) -> str:
        form = ", already logged" * self.logged + " and standardized" * self.standardized
        return f"column {quote(self.column.name)}{form}"


@dataclass(frozen=True, eq=False)
class Rating:
    columns: tuple[Column, ...]
    named: bool  # whether the names say that these are ratings

    @property
    def is_stated(self) -> bool:
        """Whether the file holds this mean, rather than the ratings behind it."""
        return len(self.columns) == 1 and not self.columns[0].averaged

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
class Choice:
    layout: Layout
    an: Concentration
    sk: Concentration
    rating: Rating

    def frame(self) -> pd.DataFrame:
        """One row a sample, untransformed. Skatole has no logarithm at 0, so that is missing."""
        sk = np.where(self.sk.raw > 0, self.sk.raw, np.nan)
        values = {"AN": self.an.raw, "SK": sk, "rating": self.rating.values}
        return pd.DataFrame(values, self.layout.table.index)


def picked(layout: Layout, wanted: list[str]) -> list[Column]:
    """The columns that the config names, whatever their case."""
    found = []
    for name in wanted:
        alike = [c for c in layout.columns if c.name.casefold() == name.strip().casefold()]
        found += ([c for c in alike if c.name == name] or alike)[:1]
    return found if len(found) == len(wanted) else []


def concentrations(layout: Layout) -> list[Concentration]:
    found = []
    for column in layout.columns:
        if not column.is_code and not column.averaged:
            if column.is_mostly((raw := as_raw(column, layout)).column):
                found.append(raw)
            if not column.below and np.abs(column.known).max() < _LARGEST_LOG:
                found.append(Concentration(column, logged=True))
    return found


def as_raw(column: Column, layout: Layout) -> Concentration:
    rule = "a concentration cannot be negative or on a log scale"
    return Concentration(column.without(column.values < 0, layout.table.index, rule), logged=False)


def ratings(layout: Layout, given: Given) -> list[Rating]:
    """Raw ratings come before a stated mean, which may be rounded, and the named ones first."""
    rows = layout.table.index
    if given["rating"]:
        columns = tuple(column.on_scale(rows) for column in picked(layout, given["rating"]))
        return [Rating(columns, named=True)] if columns else []
    scaled = [(column, column.on_scale(rows)) for column in layout.columns]
    rated = [kept if column.is_mostly(kept) else None for column, kept in scaled]
    votes = [column if column and _are_votes(column) else None for column in rated]

    by_name = defaultdict(list)
    for column in filter(None, votes):
        by_name[names.series(column.name)].append(column)
    blocks = {
        tuple(block): bool(stem and names.says_ratings(stem))
        for stem, block in by_name.items()
        if stem and len(block) > 1
    }
    runs = [tuple(filter(None, run)) for _, run in groupby(votes, bool)]
    runs = [run for run in (*runs, tuple(filter(None, votes))) if len(run) > 1]
    blocks |= {run: False for run in runs if run not in blocks}
    parts = dict.fromkeys(part for block in blocks for part in _parts(block) if part not in blocks)
    means = [column for column in filter(None, rated) if not column.is_code]
    found = [
        *(Rating(block, named) for block, named in blocks.items()),
        *(Rating(part, named=False) for part in parts),
        *(Rating((column,), names.role(column.name) == "rating") for column in means),
    ]
    return sorted(found, key=lambda rating: (rating.is_stated, not rating.named))


def _are_votes(column: Column) -> bool:
    """Ratings in whole or half points."""
    known = column.known
    return bool(not column.averaged and np.all(2 * known % 1 == 0) and np.ptp(known))


def _parts(block: tuple[Column, ...]) -> Iterator[tuple[Column, ...]]:
    """A block can have a code such as the batch or the sex at an end, or in its midst."""
    size = len(block)
    yield from (block[i : i + _ASSESSORS] for i in range(size - _ASSESSORS + 1))
    if size <= 2 * _ASSESSORS:
        yield from (block[i : size - j] for i in range(4) for j in range(4) if size - i - j > 2)
        yield from (block[:i] + block[i + 1 :] for i in range(size) if size > 3)
