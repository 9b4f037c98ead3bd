"""The ways to bring tables to one row a sample: averaging long ones, stacking and joining."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentr2._arrays import Ints
from latentr2._reproduction.studies.panel import names
from latentr2._reproduction.studies.panel.columns import NumericColumn, numeric_columns
from latentr2._wording import quote

MIN_SAMPLES = 20
_MAX_ASSESSORS = 40
_MAX_IDENTIFIERS = 3  # tried in one table
_MAX_JOINED_TABLES = 12


@dataclass(frozen=True, eq=False)
class SourceTable:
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
    return SampleTable((source,), source.frame, numeric_columns(source.frame))


def by_sample(table: SampleTable, configured: Sequence[str]) -> list[SampleTable]:
    """The table averaged over each plausible grouping of its rows, and then the table as it is.
    If it has the `configured` identifier, that grouping is the only one."""
    frame, wanted = table.frame, [name.strip().casefold() for name in configured]
    for name in frame:
        if name.casefold() in wanted:
            return [_average(table, _codes(frame[name]), f"column {quote(name)}", by_name=True)]
    averaged: dict[bytes, SampleTable] = {}
    for samples, how, by_name in _groupings(frame):
        if _is_grouping(samples.max() + 1, len(frame)) and samples.tobytes() not in averaged:
            averaged[samples.tobytes()] = _average(table, samples, how, by_name)
    return [*averaged.values(), table]


def _is_grouping(groups: int, rows: int) -> bool:
    return MIN_SAMPLES <= groups <= 2 / 3 * rows


def _groupings(frame: pd.DataFrame) -> Iterator[tuple[Ints, str, bool]]:
    """Each row's sample number, what it was taken from, and whether names justify that."""
    rows, distinct = len(frame), frame.nunique()
    repeating = [name for name in frame if _is_grouping(distinct[name], rows)]
    for name in _identifiers(frame, repeating):
        if frame[name].hasnans:  # written once, at the top of each sample's rows
            yield _codes(frame[name].ffill()), f"column {quote(name)}, filled downwards", False
        else:
            yield _codes(frame[name]), f"column {quote(name)}", names.role(name) == "sample"

    # Without an identifier, a sample is known by its measurements.
    measured: Ints = np.zeros(rows, dtype=np.int64)
    for name in sorted(repeating, key=lambda name: -distinct[name]):
        if (finer := _crossed(measured, _codes(frame[name]))).max() < rows / 2:
            measured = finer
    if measured.max() + 1 < MIN_SAMPLES:
        return
    # Two samples with equal measurements are told apart by an assessor's rating them twice, by
    # standing apart, or by their positions in a block of rows for each assessor.
    for name in distinct.index[distinct.between(2, _MAX_ASSESSORS)]:
        repeat = pd.Series(measured).groupby([measured, _codes(frame[name])]).cumcount().to_numpy()
        if np.mean(repeat == 0) > 0.7:
            how = f"their measurements, with one row for each value of {quote(name)}"
            yield _crossed(measured, repeat), how, False
    runs = np.cumsum(np.diff(measured, prepend=-1) != 0) - 1
    yield runs, "runs of rows with the same measurements", False
    for blocks in range(_MAX_ASSESSORS, 1, -1):
        if np.array_equal(measured, np.tile(measured[: rows // blocks], blocks)):
            yield np.arange(rows) % (rows // blocks), f"their place in {blocks} equal blocks", False
    yield measured, "their measurements", False


def _identifiers(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Those that hold whole numbers or text, the ones named like an identifier first."""
    kept = [name for name in columns if frame[name].dtype != float or not (frame[name] % 1).any()]
    return sorted(kept, key=lambda name: names.role(name) != "sample")[:_MAX_IDENTIFIERS]


def _codes(column: pd.Series) -> Ints:
    return pd.factorize(column, use_na_sentinel=False)[0]


def _crossed(first: Ints, second: Ints) -> Ints:
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _average(table: SampleTable, samples: Ints, how: str, by_name: bool) -> SampleTable:
    """Keep the columns that are constant within each sample, and average those of ratings."""
    constant = table.frame.groupby(samples).nunique().max() <= 1
    frame = table.frame.loc[:, constant].iloc[np.unique(samples, return_index=True)[1]]
    columns = []
    for column in table.columns:
        groups = pd.Series(column.values).groupby(samples)
        if not (groups.max() > groups.min()).any():
            columns.append(replace(column, values=groups.first().to_numpy(), rows=frame.index))
        elif (ratings := column.as_ratings()).keeps_most_of(column):
            means = pd.Series(ratings.values).groupby(samples).mean().to_numpy()
            columns.append(replace(ratings, values=means, rows=frame.index, averaged=True))
    step = f"The {samples.size:,} rows were averaged into {len(frame):,} samples by {how}."
    return SampleTable(table.sources, frame, columns, (*table.steps, step), by_name)


def stacked(sources: Sequence[SourceTable]) -> Iterator[SampleTable]:
    """Tables with the same columns, one below the other, as when each batch has a sheet."""
    for header in dict.fromkeys(tuple(source.frame) for source in sources):
        if len(parts := tuple(s for s in sources if tuple(s.frame) == header)) > 1:
            frame = pd.concat([part.frame for part in parts])
            yield SampleTable(parts, frame, numeric_columns(frame), ("They were stacked.",), False)


class _Partner(NamedTuple):
    """The right-hand table of a left join."""

    table: SampleTable
    key: str | None  # None for a join row by row
    rows: Ints  # its row for each row on the left, or −1


def joined(tables: Sequence[list[SampleTable]]) -> Iterator[SampleTable]:
    """Each table with the others' columns beside it. `tables` holds `by_sample` of each source."""
    tables = tables[:_MAX_JOINED_TABLES]
    keys = [[(table, *key) for table in forms for key in _keys(table.frame)] for forms in tables]
    for own in keys:
        for table, name, values in own:
            partners = (_partner(name, values, other) for other in keys if other is not own)
            if found := [partner for partner in partners if partner]:
                yield _join(table, name, found)
    for (*_, left), (*_, right) in permutations(tables, 2):
        if len(left.frame) == len(right.frame):
            yield _join(left, None, [_Partner(right, None, np.arange(len(left.frame)))])


def _keys(frame: pd.DataFrame) -> Iterator[tuple[str, pd.Index]]:
    """The columns that could identify the rows. 7, 7.0 and "007" are the same sample."""
    unique = [name for name in frame if frame[name].nunique() == frame[name].count() >= MIN_SAMPLES]
    for name in _identifiers(frame, unique):
        text = frame[name].astype("str").str.strip().str.casefold()
        text = text.str.replace(r"^0+(?=\d)|\.0$", "", regex=True)
        # A row without an identifier gets one that matches nothing.
        if (values := pd.Index([v if isinstance(v, str) else object() for v in text])).is_unique:
            yield name, values


def _partner(
    name: str, values: pd.Index, keys: list[tuple[SampleTable, str, pd.Index]]
) -> _Partner | None:
    """Of another source's keys that share most samples with ours, the one with the same name, or
    else one named like an identifier, or else the one with the most samples in common."""
    ranked = []
    for table, key, theirs in keys:
        rows = theirs.get_indexer(values)
        if (shared := np.count_nonzero(rows >= 0) / min(len(values), len(theirs))) > 0.5:
            rank = key.casefold() == name.casefold(), names.role(key) == "sample", shared
            ranked.append((rank, _Partner(table, key, rows)))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _join(left: SampleTable, name: str | None, partners: list[_Partner]) -> SampleTable:
    for right, key, rows in partners:
        columns = [
            replace(c, values=np.where(rows >= 0, c.values[rows], np.nan), rows=left.frame.index)
            for c in right.columns
            if c.name != key
        ]
        on = "on " + " = ".join(map(quote, dict.fromkeys([name, key]))) if key else "row by row"
        step = f"{np.count_nonzero(rows >= 0):,} samples were joined {on}."
        by_name = names.role(name or "") == names.role(key or "") == "sample"
        left = SampleTable(
            left.sources + right.sources,
            left.frame,
            left.columns + columns,
            (*left.steps, *right.steps, step),
            by_name and left.by_name and right.by_name,
        )
    return left
