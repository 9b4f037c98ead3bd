"""The paper's statements in words about Table 1 and about the shapes of its penalties."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from latentr2._arrays import Floats
from latentr2._audit.finding import NOT_CHECKED, Finding, about, margin, verdict
from latentr2._audit.table_cells import source_note
from latentr2._measures.measures import PENALTIES
from latentr2._measures.registry import short_label

Claims = Sequence[Mapping[str, Any]]
Rows = Mapping[str, Mapping[str, float]]  # the study's table by "model.term"

_OF_CELLS: dict[str, tuple[str, Callable[[Rows, str], float]]] = {
    "samples": ("Rows read", lambda rows, _: rows["study"]["rows_read"]),
    "p": ("p", lambda rows, cell: rows[cell]["p"]),
    "relative_distance": (
        "|Measure / linear R² − 1|",
        lambda rows, cell: abs(rows[cell]["estimate"] / rows["linear.ols"]["estimate"] - 1),
    ),
    "drop_in_binary": (
        "Ordinal − binary",
        lambda rows, cell: (
            rows[cell.replace("binary", "ordinal")]["estimate"] - rows[cell]["estimate"]
        ),
    ),
}
_OF_PENALTIES: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "distance_from_two": ("|λ(2) − 2|", lambda curve: np.abs(curve[:1] - 2)),
    "first_difference": ("First difference, r = 2 … 10,", np.diff),
    "second_difference": ("Second difference, r = 2 … 10,", lambda curve: np.diff(curve, 2)),
}


def check_study_statements(
    claims: Claims, record: Mapping[str, Any], published: Mapping[tuple[str, str, str], str]
) -> Iterator[Finding]:
    """Judged on our table. The printed one can refute a statement, but never confirm it."""
    ours = {"study": record} | {f"{row['model']}.{row['term']}": row for row in record["table"]}
    theirs = {
        f"{model}.{term}": {"estimate": float(text)}
        for (model, term, quantity), text in published.items()
        if quantity == "estimate"
    }
    for claim in claims:
        words = _OF_CELLS[claim["statistic"]][0]
        words += ", as a multiple of the least of the other measures'," * ("versus" in claim)
        known = about(claim, f"study.{claim['id']}", words)
        in_print = _worst_cell(claim, theirs)
        if in_print and margin(claim, in_print[1]) <= 0:
            found, source = in_print, "The printed table itself goes against it."
        elif not record["problem"] and (in_ours := _worst_cell(claim, ours)):
            found, source = in_ours, source_note(record)
        else:
            reason = "It needs the data." if record["problem"] else "Our table lacks a cell for it."
            yield Finding(**known, verdict=NOT_CHECKED, note=reason)
            continue
        (model, _, term), value = found[0].partition("."), found[1]
        note = source + f" Worst case: {short_label(term)} in the {model} model." * bool(term)
        holds = margin(claim, value) > 0
        yield Finding(**known, reproduced=f"{value:.4g}", verdict=verdict(holds), note=note)


def _worst_cell(claim: Mapping[str, Any], rows: Rows) -> tuple[str, float] | None:
    statistic = _OF_CELLS[claim["statistic"]][1]
    try:
        scale = min((statistic(rows, cell) for cell in claim.get("versus", [])), default=1)
        values = {cell: statistic(rows, cell) / scale for cell in claim.get("cells", [""])}
    except KeyError:
        return None
    return min(values.items(), key=lambda item: margin(claim, item[1]))


def check_penalty_shapes(claims: Claims) -> Iterator[Finding]:
    r = np.arange(2.0, 11)
    for claim in claims:
        words, statistic = _OF_PENALTIES[claim["statistic"]]
        cases = [(name, v) for name in claim["measures"] for v in statistic(PENALTIES[name](r))]
        name, value = min(cases, key=lambda case: margin(claim, case[1]))
        yield Finding(
            **about(claim, f"penalties.{claim['id']}", words),
            reproduced=f"{value:.3g}",
            verdict=verdict(margin(claim, value) > 0),
            note=f"Worst case: {short_label(name)}.",
        )
