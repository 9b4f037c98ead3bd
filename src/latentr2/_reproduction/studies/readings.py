"""The choices that the paper leaves open, and the set of them that matches most of its table."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import get_args

from scipy.special import ndtr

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
    """The configured one first. Intervals that the config closes on the right stay so."""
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
    """The rows with each p from the standard error that the reading takes."""
    found = []
    for row in rows:
        if reading["information"].get(row["model"]) == "observed" and row["se_observed"]:
            row = row | {"p": float(2 * ndtr(-abs(row["estimate"]) / row["se_observed"]))}
        found.append(row)
    return found


def standard_error(row: TableRow, reading: Reading) -> float | None:
    observed = reading["information"].get(row["model"]) == "observed"
    return row["se_observed"] if observed else row["se"]


def entry_values(rows: Iterable[TableRow], reading: Reading) -> dict[EntryKey, float]:
    values: dict[EntryKey, float] = {}
    for row in with_p_values(rows, reading):
        entries = {"estimate": row["estimate"], "se": standard_error(row, reading), "p": row["p"]}
        values |= {(row["model"], row["term"], q): v for q, v in entries.items() if v is not None}
    return values


def best_reading(
    tables: Sequence[tuple[Reading, list[TableRow]]], entries: Mapping[EntryKey, str]
) -> tuple[Reading, Match]:
    """The first reading that matches most printed entries. If none matches half of the estimates,
    these are probably other data. Chance would then pick the reading, so the first one stays."""
    found = []
    for reading, table in tables:
        values = entry_values(table, reading)
        matched = [
            key for key in entries.keys() & values if values[key] in rounding_interval(entries[key])
        ]
        found.append((reading, matched))
    estimates = sum(key[2] == "estimate" for key in entries)
    most = max(sum(key[2] == "estimate" for key in matched) for _, matched in found)
    plausible = 2 * most >= estimates
    reading, matched = max(found, key=lambda each: len(each[1])) if plausible else found[0]
    return reading, Match(
        cells=len(entries),
        cells_matched=len(matched),
        estimates=estimates,
        estimates_matched=most,
        plausible=plausible,
    )
