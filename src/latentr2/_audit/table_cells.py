"""Table 1 against the data, cell by cell, all under one reading of the paper."""

from collections.abc import Iterator

from latentr2._audit.finding import About, Finding, judged, sentences, unchecked
from latentr2._config.published import (
    CellKey,
    Interval,
    PrintedTable,
    carried,
    printed,
    published_cells,
)
from latentr2._measures.measures import exact_penalty
from latentr2._measures.registry import short_label
from latentr2._studies.readings import cell_values
from latentr2._studies.records import StudyRecord

_QUANTITIES = {"estimate": "estimate", "se": "SE", "p": "p-value"}
_NOT_INDEPENDENT = (
    "The printed linear model chose the columns, so this cell is not independent evidence."
)


def describe(key: CellKey) -> str:
    model, term, quantity = key
    label = short_label(term)
    return f"{model.capitalize()} model: {label}" + f", {_QUANTITIES[quantity]}" * (label == term)


def obstacle(table: PrintedTable, record: StudyRecord | None) -> str | None:
    """Why the study says nothing about the printed table, if it does not."""
    if record is None:
        return f"The config removes the study {table['study']}. Put it back."
    if (match := record["match"]) and not match["plausible"]:
        return (
            "These are probably not the paper's data or columns: under no reading do more than "
            f"{match['estimates_matched']} of the {match['estimates']} printed estimates match."
        )
    return record["problem"]


def source_note(record: StudyRecord) -> str:
    source, files = record["source"], " and ".join(record["files"])
    if source and source["origin"] == "zenodo":
        return f"From {files}, downloaded from {source['url']}."
    return f"From the local file {files}, which was not verified against Zenodo."


def check_cells(table: PrintedTable, record: StudyRecord | None) -> Iterator[Finding]:
    ours = cell_values(record["table"], record["reading"]) if record else {}
    for key, text in published_cells(table).items():
        known = About(
            id=".".join(("table1", *key)),
            what=describe(key),
            where=table["where"],
            published=text,
            criterion="Our value rounds to the printed one",
        )
        model, value = key[0], ours.get(key)
        shown = "" if value is None else f"{value:.6g}"
        why = obstacle(table, record) or (record and record["failures"].get(model))
        if why or not record:
            yield Finding(**known, **unchecked("data"), reproduced=shown, note=why or "")
            continue
        holds, remark = value is not None and value in printed(text), ""
        if value is None:
            remark = "Our model has no such term."
        elif key[1] == "lambda6" and not holds:
            gamma = 1 - ours[model, "mcfadden", "estimate"]
            implied = carried(exact_penalty, Interval(gamma, gamma), printed(text))
            remark = other_exponent(implied, len(record["fits"][model]["levels"])).strip()
        chosen = _NOT_INDEPENDENT * (model == "linear" and record["by_fingerprint"])
        note = sentences(source_note(record), chosen, remark)
        judgement = judged(holds, "data", number=True)
        yield Finding(**known, **judgement, reproduced=shown, note=note, remark=remark)


def other_exponent(implied: Interval, r: int) -> str:
    """A sentence, if a whole exponent in the formula of λ₃ and λ₆ gives the implied penalty."""
    for power, raised in enumerate(("", "²", "³"), 1):
        if r > 3 and (penalty := 2 + (r - 2) ** power) in implied:
            return f" The exponent {power} would match: λ = 2 + (r − 2){raised} = {penalty}."
    return ""
