"""The choices that the paper leaves open, and which of them match most of its table.

One way to make all these choices is a reading. docs/boar-taint.md lists them.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import get_args

from latentr2._reproduction.config.published import EntryKey, rounding_interval
from latentr2._reproduction.studies.records import (
    Closed,
    Information,
    Match,
    Reading,
    Standardized,
    TableRow,
)

#: For the binary and the ordinal model: as `glm` and `vglm`, `glm` and `clm`, or `clm` twice.
_INFORMATION: tuple[tuple[Information, Information], ...] = (
    ("expected", "expected"),
    ("expected", "observed"),
    ("observed", "observed"),
)


def alternatives(configured: Reading) -> list[Reading]:
    """Return all readings, the configured one first. Intervals closed on the right stay so."""
    on_right = "right" in configured["closed"].values()
    sides: list[Closed] = ["right"] if on_right else ["left", "right"]
    return [
        Reading(
            closed={"binary": binary, "ordinal": ordinal},
            information={"binary": information[0], "ordinal": information[1]},
            standardized=when,
        )
        for when, ordinal, binary, information in product(
            get_args(Standardized), sides, sides, _INFORMATION
        )
    ]


def with_p_values(rows: Iterable[TableRow], reading: Reading) -> list[TableRow]:
    """Return the rows, with each p value based on the standard error that the reading takes."""
    found = []
    for row in rows:
        if reading["information"].get(row["model"]) == "observed" and row["se_observed"]:
            z = row["estimate"] / row["se_observed"]
            row = row | {"p": math.erfc(abs(z) / math.sqrt(2))}  # 2Φ(−|z|)
        found.append(row)
    return found


def standard_error(row: TableRow, reading: Reading) -> float | None:
    """Return the row's standard error under this reading."""
    observed = reading["information"].get(row["model"]) == "observed"
    return row["se_observed"] if observed else row["se"]


def entry_values(rows: Iterable[TableRow], reading: Reading) -> dict[EntryKey, float]:
    """Return the table's numbers under this reading, keyed as the printed entries are."""
    values: dict[EntryKey, float] = {}
    for row in with_p_values(rows, reading):
        entries = {"estimate": row["estimate"], "se": standard_error(row, reading), "p": row["p"]}
        values |= {(row["model"], row["term"], q): v for q, v in entries.items() if v is not None}
    return values


def best_reading(
    tables: Sequence[tuple[Reading, list[TableRow]]], entries: Mapping[EntryKey, str]
) -> tuple[Reading, Match]:
    """Return the first reading that matches most printed entries, and how well it does.

    If no reading matches half of the estimates, these are probably other data. Chance would then
    pick the reading, so the first one stays.
    """
    matches = [(reading, _matched(table, reading, entries)) for reading, table in tables]
    estimates = {key for key in entries if key[2] == "estimate"}
    most_estimates = max(len(matched & estimates) for _, matched in matches)
    plausible = 2 * most_estimates >= len(estimates)
    reading, matched = max(matches, key=lambda pair: len(pair[1])) if plausible else matches[0]
    return reading, Match(
        cells=len(entries),
        cells_matched=len(matched),
        estimates=len(estimates),
        estimates_matched=most_estimates,
        plausible=plausible,
    )


def _matched(
    table: list[TableRow], reading: Reading, entries: Mapping[EntryKey, str]
) -> set[EntryKey]:
    """Return the printed entries that the table's numbers round to."""
    values = entry_values(table, reading)
    shared = entries.keys() & values.keys()
    return {key for key in shared if values[key] in rounding_interval(entries[key])}
