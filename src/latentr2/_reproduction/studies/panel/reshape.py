"""The ways to bring tables to one row a sample: averaging long ones, stacking and joining."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentr2._arrays import Ints
from latentr2._reproduction.studies.panel.columns import NumericColumn, numeric_columns, role_of
from latentr2._wording import quote

MIN_SAMPLES = 20
_MAX_ASSESSORS = 40
_MAX_IDENTIFIERS = 3  # tried in one table
_MAX_JOINED_TABLES = 12
_MAX_SAMPLES_PER_ROW = 2 / 3  # in a table that counts as having several rows for each sample
_MIN_FIRST_RATINGS = 0.7  # the share of rows that are an assessor's first with their measurements
_MIN_SHARED_SAMPLES = 0.5  # of the smaller table, for a join


@dataclass(frozen=True, eq=False)
class SourceTable:
    """A file, or one of its sheets, as it was read."""

    file: str
    label: str  # its file and sheet, in words
    frame: pd.DataFrame


@dataclass(frozen=True, eq=False)
class SampleTable:
    """One or more source tables, arranged so that each row may be one sample."""

    sources: tuple[SourceTable, ...]
    frame: pd.DataFrame  # the cells that are constant within each sample, identifiers among them
    columns: list[NumericColumn]
    steps: tuple[str, ...] = ()  # a sentence for each thing that was done
    by_name: bool = True  # whether the columns' names alone justify those steps

    @property
    def label(self) -> str:
        return " and ".join(source.label for source in self.sources)


def as_read(source: SourceTable) -> SampleTable:
    """Take each row of the source for one sample."""
    return SampleTable((source,), source.frame, numeric_columns(source.frame))


# Averaging a table that has several rows for each sample


class _Grouping(NamedTuple):
    """One guess at which rows belong to the same sample."""

    samples: Ints  # each row's sample, numbered from 0
    how: str  # completes "The rows were averaged by …"
    by_name: bool = False  # whether a column's name alone justifies it


def arrangements(table: SampleTable, configured: Sequence[str]) -> list[SampleTable]:
    """Return the table averaged over each plausible grouping of its rows, and then as it is.

    If it has the `configured` identifier, that grouping is the only one.
    """
    frame, wanted = table.frame, [name.strip().casefold() for name in configured]
    for name in frame:
        if name.casefold() in wanted:
            return [_average(table, _Grouping(_codes(frame[name]), f"column {quote(name)}", True))]
    averaged: dict[bytes, SampleTable] = {}  # each grouping once
    for grouping in _groupings(frame):
        key = grouping.samples.tobytes()
        if _could_be_samples(grouping.samples.max() + 1, len(frame)) and key not in averaged:
            averaged[key] = _average(table, grouping)
    return [*averaged.values(), table]


def _could_be_samples(groups: int, rows: int) -> bool:
    return MIN_SAMPLES <= groups <= _MAX_SAMPLES_PER_ROW * rows


def _groupings(frame: pd.DataFrame) -> Iterator[_Grouping]:
    """Yield the groupings by an identifier, and then those by the measurements."""
    distinct = frame.nunique()
    repeating = [name for name in frame if _could_be_samples(distinct[name], len(frame))]
    for name in _identifiers(frame, repeating):
        column, how = frame[name], f"column {quote(name)}"
        if column.hasnans:  # written once, at the top of each sample's rows
            yield _Grouping(_codes(column.ffill()), f"{how}, filled downwards")
        else:
            yield _Grouping(_codes(column), how, by_name=role_of(name) == "sample")

    # Without an identifier, a sample is known by the measurements that its rows repeat.
    measured: Ints = np.zeros(len(frame), dtype=np.int64)
    for name in sorted(repeating, key=lambda name: -distinct[name]):
        finer = _crossed(measured, _codes(frame[name]))
        if finer.max() < len(frame) / 2:
            measured = finer
    if measured.max() + 1 >= MIN_SAMPLES:
        assessors = distinct.index[distinct.between(2, _MAX_ASSESSORS)]
        yield from _separate_equal_measurements(measured, frame[assessors])
        yield _Grouping(measured, "their measurements")


def _separate_equal_measurements(measured: Ints, assessors: pd.DataFrame) -> Iterator[_Grouping]:
    """Yield the ways to tell apart two samples that have the same measurements.

    One assessor may rate both, their rows may stand apart, or the table may have a block of rows
    for each assessor. `assessors` holds the columns that might name the assessor.
    """
    rows = measured.size
    for name in assessors:
        by_assessor = pd.Series(measured).groupby([measured, _codes(assessors[name])])
        repeat = by_assessor.cumcount().to_numpy()
        if np.mean(repeat == 0) > _MIN_FIRST_RATINGS:
            how = f"their measurements, with one row for each value of {quote(name)}"
            yield _Grouping(_crossed(measured, repeat), how)
    runs = np.cumsum(np.diff(measured, prepend=-1) != 0) - 1
    yield _Grouping(runs, "runs of rows with the same measurements")
    for blocks in range(_MAX_ASSESSORS, 1, -1):
        length = rows // blocks
        if np.array_equal(measured, np.tile(measured[:length], blocks)):
            yield _Grouping(np.arange(rows) % length, f"their place in {blocks} equal blocks")


def _identifiers(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Return a few columns of whole numbers or text, those named like an identifier first."""
    kept = [name for name in columns if frame[name].dtype != float or not (frame[name] % 1).any()]
    return sorted(kept, key=lambda name: role_of(name) != "sample")[:_MAX_IDENTIFIERS]


def _codes(column: pd.Series) -> Ints:
    """Number the column's distinct values from 0. Missing counts as one of them."""
    return pd.factorize(column, use_na_sentinel=False)[0]


def _crossed(first: Ints, second: Ints) -> Ints:
    """Number the distinct pairs of two codes from 0."""
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _average(table: SampleTable, grouping: _Grouping) -> SampleTable:
    """Keep the columns that are constant within each sample, and average those of ratings."""
    samples = grouping.samples
    constant = table.frame.groupby(samples).nunique().max() <= 1
    _, first_rows = np.unique(samples, return_index=True)
    frame = table.frame.loc[:, constant].iloc[first_rows]
    columns = []
    for column in table.columns:
        groups = pd.Series(column.values).groupby(samples)
        varies = (groups.max() > groups.min()).any()
        if not varies:
            columns.append(replace(column, values=groups.first().to_numpy(), rows=frame.index))
            continue
        ratings = column.as_ratings()
        if ratings.keeps_most_of(column):
            means = pd.Series(ratings.values).groupby(samples).mean().to_numpy()
            columns.append(replace(ratings, values=means, rows=frame.index, averaged=True))
    step = f"The {samples.size:,} rows were averaged into {len(frame):,} samples by {grouping.how}."
    return SampleTable(table.sources, frame, columns, (*table.steps, step), grouping.by_name)


# Putting several tables together


def stacked(sources: Sequence[SourceTable]) -> Iterator[SampleTable]:
    """Yield tables with the same columns one below the other, as when each batch has a sheet."""
    for header in dict.fromkeys(tuple(source.frame) for source in sources):
        parts = tuple(source for source in sources if tuple(source.frame) == header)
        if len(parts) > 1:
            frame = pd.concat([part.frame for part in parts])
            yield SampleTable(parts, frame, numeric_columns(frame), ("They were stacked.",), False)


class _Key(NamedTuple):
    """A column that could identify a table's rows."""

    table: SampleTable
    name: str
    values: pd.Index


class _Partner(NamedTuple):
    """The right-hand table of a left join."""

    table: SampleTable
    key: str | None  # None for a join row by row
    rows: Ints  # its row for each row on the left, or −1


def joined(tables: Sequence[list[SampleTable]]) -> Iterator[SampleTable]:
    """Yield each table with the others' columns beside it: by a key, and then row by row.

    `tables` holds the `arrangements` of each source.
    """
    tables = tables[:_MAX_JOINED_TABLES]
    keys_by_source = [[key for table in source for key in _keys(table)] for source in tables]
    for own in keys_by_source:
        others = [keys for keys in keys_by_source if keys is not own]
        for key in own:
            partners = list(filter(None, (_partner(key, keys) for keys in others)))
            if partners:
                yield _join(key.table, key.name, partners)
    for left, right in permutations([source[-1] for source in tables], 2):
        if len(left.frame) == len(right.frame):
            yield _join(left, None, [_Partner(right, None, np.arange(len(left.frame)))])


def _keys(table: SampleTable) -> Iterator[_Key]:
    """Yield the columns that could identify the rows. 7, 7.0 and "007" are the same sample."""
    frame = table.frame
    unique = [name for name in frame if frame[name].nunique() == frame[name].count() >= MIN_SAMPLES]
    for name in _identifiers(frame, unique):
        text = frame[name].astype("str").str.strip().str.casefold()
        text = text.str.replace(r"^0+(?=\d)|\.0$", "", regex=True)
        # A row without an identifier gets one that matches nothing.
        values = pd.Index([cell if isinstance(cell, str) else object() for cell in text])
        if values.is_unique:
            yield _Key(table, name, values)


def _partner(ours: _Key, theirs: list[_Key]) -> _Partner | None:
    """Return the best of another source's keys to join on, if any shares most samples with ours.

    The best has the same name, or else is named like an identifier, or else shares the most.
    """
    ranked = []
    for key in theirs:
        rows = key.values.get_indexer(ours.values)
        shared = np.count_nonzero(rows >= 0) / min(len(ours.values), len(key.values))
        if shared > _MIN_SHARED_SAMPLES:
            same_name = key.name.casefold() == ours.name.casefold()
            rank = same_name, role_of(key.name) == "sample", shared
            ranked.append((rank, _Partner(key.table, key.name, rows)))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _join(left: SampleTable, name: str | None, partners: list[_Partner]) -> SampleTable:
    """Add the partners' columns to the left table, whose key is the column `name`."""
    for right, key, rows in partners:
        columns = [
            replace(c, values=np.where(rows >= 0, c.values[rows], np.nan), rows=left.frame.index)
            for c in right.columns
            if c.name != key
        ]
        on = "on " + " = ".join(map(quote, dict.fromkeys([name, key]))) if key else "row by row"
        step = f"{np.count_nonzero(rows >= 0):,} samples were joined {on}."
        both_are_identifiers = role_of(name or "") == role_of(key or "") == "sample"
        left = SampleTable(
            left.sources + right.sources,
            left.frame,
            left.columns + columns,
            (*left.steps, *right.steps, step),
            both_are_identifiers and left.by_name and right.by_name,
        )
    return left
