"""The choices that the paper leaves open, and the set of them that matches most of its table."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product

from scipy.special import ndtr

from latentr2._config.published import CellKey, printed
from latentr2._studies.records import Closed, Information, Match, Reading, TableRow

#: For the binary and the ordinal model: as `glm` and `vglm`, `glm` and `clm`, or `clm` twice.
_INFORMATION: tuple[tuple[Information, Information], ...] = (
    ("expected", "expected"),
    ("expected", "observed"),
    ("observed", "observed"),
)


def readings(configured: Reading) -> Iterator[Reading]:
    """The configured one first. Intervals that the config closes on the right stay so."""
    sides: list[Closed] = (
        ["right"] if "right" in configured["closed"].values() else ["left", "right"]
    )
    for when, ordinal, binary, kinds in product(("after", "before"), sides, sides, _INFORMATION):
        yield Reading(
            closed={"binary": binary, "ordinal": ordinal},
            information={"binary": kinds[0], "ordinal": kinds[1]},
            standardized="after" if when == "after" else "before",
        )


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


def cell_values(rows: Iterable[TableRow], reading: Reading) -> dict[CellKey, float]:
    values: dict[CellKey, float] = {}
    for row in with_p_values(rows, reading):
        cells = {"estimate": row["estimate"], "se": standard_error(row, reading), "p": row["p"]}
        values |= {(row["model"], row["term"], q): v for q, v in cells.items() if v is not None}
    return values


def best_reading(
    candidates: Iterable[Reading],
    table_under: Callable[[Reading], list[TableRow]],
    cells: Mapping[CellKey, str],
) -> tuple[Reading, Match]:
    """The first that matches most cells. If most estimates match under none, the data are
    probably others, chance would pick among the readings, and the first one stays."""
    found = []
    for reading in candidates:
        values = cell_values(table_under(reading), reading)
        found.append(
            (reading, [k for k in cells if k in values and values[k] in printed(cells[k])])
        )
    estimates = sum(key[2] == "estimate" for key in cells)
    most = max(sum(key[2] == "estimate" for key in matched) for _, matched in found)
    plausible = 2 * most >= estimates
    reading, matched = max(found, key=lambda each: len(each[1])) if plausible else found[0]
    return reading, Match(
        cells=len(cells),
        cells_matched=len(matched),
        estimates=estimates,
        estimates_matched=most,
        plausible=plausible,
    )
