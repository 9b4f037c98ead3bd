"""The ways in which some tables can be brought to one row a sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd

from latentr2._arrays import Ints
from latentr2._studies.panel import names
from latentr2._studies.panel.columns import Column, numeric_columns
from latentr2._wording import quote

_MANY = 20  # distinct values that an identifier or a measurement has at least
_KEYS = 3  # identifiers tried in one table
_MOST_JOINED = 12  # tables


@dataclass(frozen=True, eq=False)
class Layout:
    files: tuple[str, ...]
    place: str
    table: pd.DataFrame  # as read, or what is the same in all rows of a sample
    columns: list[Column]  # the numbers, one for each row of `table`
    how: tuple[str, ...]  # sentences on what was done
    evident: bool  # whether names alone vouch for it
    sources: tuple[pd.DataFrame, ...]  # the tables as read, which carry the reader's notes


def as_read(file: str, place: str, table: pd.DataFrame) -> Layout:
    return Layout((file,), place, table, numeric_columns(table, place), (), True, (table,))


def by_sample(read: Layout, sample: str | None) -> list[Layout]:
    """The table averaged over each possible grouping of its rows, and then the table as it is.
    `sample` is the user's name for the column that identifies the sample."""
    if sample in read.table:
        return [_grouped(read, _codes(read.table[sample]), f"column {quote(sample)}", True)]
    found: dict[bytes, Layout] = {}
    for codes, words, evident in _groupings(read):
        if _MANY <= codes.max() + 1 <= 2 / 3 * codes.size and codes.tobytes() not in found:
            found[codes.tobytes()] = _grouped(read, codes, words, evident)
    return [*found.values(), read]


def _groupings(read: Layout) -> Iterator[tuple[Ints, str, bool]]:
    table, rows = read.table, len(read.table)
    distinct = table.nunique()
    repeating = [name for name in table if _MANY <= distinct[name] <= 2 / 3 * rows]
    for name in _identifiers(table, repeating):
        if not table[name].hasnans:
            yield _codes(table[name]), f"column {quote(name)}", names.role(name) == "sample"
        else:  # written once, at the top of each sample's rows
            words = f"column {quote(name)}, filled downwards"
            yield _codes(table[name].ffill()), words, False

    # Without an identifier, a sample is known by its measurements.
    alike: Ints = np.zeros(rows, dtype=np.int64)
    for name in sorted(repeating, key=lambda name: -distinct[name]):
        if (finer := _paired(alike, _codes(table[name]))).max() < rows / 2:
            alike = finer
    if alike.max() + 1 < _MANY:
        return
    # Two samples can have the same measurements. Each assessor then rates those twice.
    for name in distinct.index[distinct.between(2, 2 * _MANY)]:
        turn = pd.Series(alike).groupby([alike, _codes(table[name])]).cumcount().to_numpy()
        if np.mean(turn == 0) > 0.7:
            words = f"their measurements, with one row for each value of {quote(name)}"
            yield _paired(alike, turn), words, False
    runs = np.cumsum(np.diff(alike, prepend=-1) != 0) - 1
    yield runs, "runs of rows with the same measurements", False
    for size in range(2 * _MANY, 1, -1):
        if rows % size == 0 and np.array_equal(alike, np.tile(alike[: rows // size], size)):
            yield np.arange(rows) % (rows // size), f"their place in {size} equal blocks", False
    yield alike, "their measurements", False


def _identifiers(table: pd.DataFrame, candidates: Sequence[str]) -> list[str]:
    """Those of whole numbers or text, the best named first."""
    fractions = [
        name for name in candidates if table[name].dtype == float and (table[name] % 1).any()
    ]
    kept = [name for name in candidates if name not in fractions]
    return sorted(kept, key=lambda name: names.role(name) != "sample")[:_KEYS]


def _codes(column: pd.Series) -> Ints:
    return pd.factorize(column, use_na_sentinel=False)[0]


def _paired(first: Ints, second: Ints) -> Ints:
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _grouped(read: Layout, codes: Ints, words: str, evident: bool) -> Layout:
    """Columns that are the same throughout each sample stay, and ratings are averaged."""
    columns = []
    for column in read.columns:
        groups = pd.Series(column.values).groupby(codes)
        if not (groups.max() > groups.min()).any():
            columns.append(replace(column, values=groups.first().to_numpy()))
        elif column.is_mostly(rated := column.on_scale(read.table.index)):
            means = pd.Series(rated.values).groupby(codes).mean().to_numpy()
            columns.append(replace(rated, values=means, averaged=True))
    steady = read.table.groupby(codes).nunique().max() <= 1
    first = read.table.loc[:, steady].iloc[np.unique(codes, return_index=True)[1]]
    how = f"The {codes.size:,} rows were averaged into {len(first):,} samples by {words}."
    return replace(read, table=first, columns=columns, how=(*read.how, how), evident=evident)


def stacked(tables: Sequence[Layout]) -> Iterator[Layout]:
    """Tables with the same columns, one below the other, as when each batch has a sheet."""
    for heading in dict.fromkeys(tuple(each.table.columns) for each in tables):
        if len(parts := [each for each in tables if tuple(each.table.columns) == heading]) > 1:
            place = " and ".join(part.place for part in parts)
            table = pd.concat([part.table for part in parts])
            whole = replace(as_read("", place, table), how=("They were stacked.",))
            yield _together(whole, parts, evident=False)


def joined(tables: Sequence[list[Layout]]) -> Iterator[Layout]:
    """Each layout with the other tables' columns beside it. `tables` holds each one's layouts."""
    tables = tables[:_MOST_JOINED]
    keys = {layout: _keys(layout.table) for layouts in tables for layout in layouts}
    for own in tables:
        for base in own:
            for name, key in keys[base].items():
                links = (_link(name, key, others, keys) for others in tables if others is not own)
                if found := [link for link in links if link]:
                    yield _join(base, name, found)
    for (*_, base), (*_, other) in permutations(tables, 2):  # without any identifier
        if len(base.table) == len(other.table):
            yield _join(base, None, [(other, None, np.arange(len(base.table)))])


_Link = tuple[Layout, str | None, Ints]  # a table, its key, and its row for each of ours or −1


def _keys(table: pd.DataFrame) -> dict[str, pd.Index]:
    """The columns that could identify the rows. 7, 7.0 and "007" are the same sample."""
    unique = [name for name in table if table[name].nunique() == table[name].count() >= _MANY]
    keys = {}
    for name in _identifiers(table, unique):
        text = table[name].astype("str").str.strip().str.casefold()
        text = text.str.replace(r"^0+(?=\d)|\.0$", "", regex=True)
        # A row without an identifier gets one that matches nothing.
        if (key := pd.Index([v if isinstance(v, str) else object() for v in text])).is_unique:
            keys[name] = key
    return keys


def _link(
    name: str, key: pd.Index, layouts: list[Layout], keys: dict[Layout, dict[str, pd.Index]]
) -> _Link | None:
    """The other table's key that has the same name, or else the most samples in common."""
    best, found = (False, False, 0.5), None
    for layout in layouts:
        for other, theirs in keys[layout].items():
            rows = theirs.get_indexer(key)
            shared = np.count_nonzero(rows >= 0) / min(len(key), len(theirs))
            merit = (other.casefold() == name.casefold(), names.role(other) == "sample", shared)
            if shared > 0.5 and merit > best:
                best, found = merit, (layout, other, rows)
    return found


def _join(base: Layout, name: str | None, links: list[_Link]) -> Layout:
    columns, how = list(base.columns), list(base.how)
    for layout, key, rows in links:
        columns += [
            replace(column, values=np.where(rows >= 0, column.values[rows], np.nan))
            for column in layout.columns
            if column.name != key
        ]
        on = (
            "row by row"
            if key is None
            else f"on {quote(name)}" + f" = {quote(key)}" * (key != name)
        )
        how += [*layout.how, f"{np.count_nonzero(rows >= 0):,} samples were joined {on}."]
    parts = [base, *(layout for layout, _, _ in links)]
    named = all(names.role(key or "") == "sample" for key in (name, *(key for _, key, _ in links)))
    whole = replace(base, place=" and ".join(p.place for p in parts), columns=columns, how=(*how,))
    return _together(whole, parts, named and all(part.evident for part in parts))


def _together(whole: Layout, parts: Sequence[Layout], evident: bool) -> Layout:
    files = tuple(dict.fromkeys(file for part in parts for file in part.files))
    tables = tuple(table for part in parts for table in part.sources)
    return replace(whole, files=files, evident=evident, sources=tables)
