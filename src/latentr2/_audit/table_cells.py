"""Table 1 against the data, cell by cell."""

from collections.abc import Iterator, Mapping
from typing import Any

from scipy.special import ndtr

from latentr2._audit.finding import NOT_CHECKED, Finding, verdict
from latentr2._audit.printed import printed
from latentr2._measures.registry import short_label

Key = tuple[str, str, str]  # model, term, and "estimate", "se" or "p"
_QUANTITIES = {"estimate": "estimate", "se": "SE", "p": "p-value"}


def published_cells(table: Mapping[str, Any]) -> dict[Key, str]:
    cells: dict[Key, str] = {}
    for model, entries in table["models"].items():
        for term, values in entries["coefficients"].items():
            cells |= {(model, term, q): text for q, text in zip(_QUANTITIES, values, strict=True)}
        cells |= {(model, name, "estimate"): text for name, text in entries["measures"].items()}
    return cells


def describe(key: Key) -> str:
    model, term, quantity = key
    label = short_label(term)
    return f"{model.capitalize()} model: {label}" + f", {_QUANTITIES[quantity]}" * (label == term)


def source_note(record: Mapping[str, Any]) -> str:
    source = record["source"]
    if source["origin"] == "zenodo":
        return f"From {record['file']}, downloaded from {source['url']}."
    return f"From the local file {record['file']}, which was not verified against Zenodo."


def check_cells(table: Mapping[str, Any], record: Mapping[str, Any]) -> Iterator[Finding]:
    cells, ours = published_cells(table), _values(record["table"], "expected")
    matches = reading_matches(table, record)
    for key, text in cells.items():
        known: dict[str, Any] = {
            "id": ".".join(("table1", *key)),
            "what": describe(key),
            "where": table["where"],
            "published": text,
            "criterion": "Our value rounds to the printed one",
        }
        if record["problem"] or key[0] in record["failures"]:
            note = record["problem"] or record["failures"][key[0]]
            yield Finding(**known, verdict=NOT_CHECKED, note=note)
            continue
        value, note = ours.get(key), source_note(record)
        holds = value is not None and value in printed(text)
        if value is None:
            note += " Our model has no such term."
        elif not holds:
            note += " " + _other_readings(key, cells, matches)
        shown = "" if value is None else f"{value:.6g}"
        yield Finding(**known, reproduced=shown, verdict=verdict(holds), note=note)


def reading_matches(table: Mapping[str, Any], record: Mapping[str, Any]) -> dict[str, set[Key]]:
    """The cells that each reading of the paper reproduces, by the reading's description."""
    cells, matches = published_cells(table), {}
    for reading in record.get("readings", []):
        for information in ("expected", "observed"):
            name = (
                f"intervals closed on the {reading['closed']}, standardizing "
                f"{reading['standardized']} the exclusion, {information} information"
            )
            values = _values(reading["table"], information)
            matches[name] = {k for k in cells if k in values and values[k] in printed(cells[k])}
    return matches


def _other_readings(key: Key, cells: Mapping[Key, str], matches: Mapping[str, set[Key]]) -> str:
    if not (matching := [name for name in matches if key in matches[name]]):
        return "No other reading of the paper matches it."
    model = {cell for cell in cells if cell[0] == key[0]}
    best = max(matching, key=lambda name: len(matches[name] & model))
    return (
        f"It matches with {best}, which gives {len(matches[best] & model)} of this model's "
        f"{len(model)} cells."
    )


def _values(rows: list[dict[str, Any]], information: str) -> dict[Key, float]:
    values: dict[Key, float] = {}
    for row in rows:
        if information == "observed" and row["se_observed"]:
            se = row["se_observed"]
            row = {**row, "se": se, "p": 2 * ndtr(-abs(row["estimate"]) / se)}
        values |= {
            (row["model"], row["term"], q): row[q] for q in _QUANTITIES if row[q] is not None
        }
    return values
