"""The paper's sentences about Table 1."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from latentr2._audit.finding import Finding, Outcome, join_sentences, judged, subject_of, unchecked
from latentr2._audit.table_cells import obstacle, source_note
from latentr2._config.claims import Claim
from latentr2._config.published import CellKey, PrintedTable, printed, published_cells
from latentr2._measures.registry import short_label
from latentr2._studies.readings import cell_values
from latentr2._studies.records import StudyRecord

Cells = Mapping[CellKey, float]
_SAMPLES, _LINEAR = ("study", "", "samples"), ("linear", "ols", "estimate")

#: Each statistic in words, and its value for the cell (model, term).
_STATISTICS: dict[str, tuple[str, Callable[[Cells, str, str], float]]] = {
    "samples": ("Samples in the file", lambda cells, *_: cells[_SAMPLES]),
    "p": ("p", lambda cells, model, term: cells[model, term, "p"]),
    "relative_distance": (
        "|Measure / linear R² − 1|",
        lambda cells, model, term: abs(cells[model, term, "estimate"] / cells[_LINEAR] - 1),
    ),
    "drop_from_linear": (
        "The drop from the linear R²",
        lambda cells, model, term: cells[_LINEAR] - cells[model, term, "estimate"],
    ),
    "drop_from_ordinal": (
        "The drop from the same measure in the ordinal model",
        lambda cells, model, term: (
            cells["ordinal", term, "estimate"] - cells[model, term, "estimate"]
        ),
    ),
}


def check_statements(
    claims: Sequence[Claim], table: PrintedTable, record: StudyRecord | None
) -> Iterator[Finding]:
    """Judged on our table. Without one, the printed table can refute a sentence or bear it out,
    but only the data can reproduce it."""
    why = obstacle(table, record)
    if record and not why:
        cells = cell_values(record["table"], record["reading"]) | {_SAMPLES: record["rows_read"]}
    else:
        intervals = {key: printed(text) for key, text in published_cells(table).items()}
        cells = {key: (each.low + each.high) / 2 for key, each in intervals.items()}
    for claim in claims:
        words = _STATISTICS[claim.statistic][0]
        words += ", as a multiple of the least of the other measures'," * bool(claim.versus)
        about = subject_of(claim, f"study.{claim.id}", words)
        values = _values(claim, claim.statistic, cells)
        if len(values) < max(len(claim.cells), 1):
            reason = "It needs the data." if why else "Our table lacks a cell for it."
            yield Finding(**about, **unchecked("data"), note=reason)
            continue
        worst = min(values, key=lambda cell: claim.margin(values[cell]))
        failing = sum(claim.margin(value) <= 0 for value in values.values())
        if record and not why:
            judgement, source = judged(not failing, "data"), source_note(record)
        elif failing:
            judgement, source = judged(False, "printed table"), "The printed table goes against it."
        else:
            judgement = unchecked("printed table", Outcome.CONSISTENT)
            source = "The printed table bears it out. Only the data could reproduce it."
        remark = join_sentences(_other_reading(claim, cells), claim.remark)
        yield Finding(
            **about,
            **judgement,
            reproduced="" if why and claim.statistic == "p" else f"{values[worst]:.4g}",
            note=join_sentences(source, remark),
            remark=remark,
            cases=len(values),
            cases_failing=failing,
            worst_case=_name(worst),
            worst_value=values[worst],
        )


def _values(claim: Claim, statistic: str, cells: Cells) -> dict[str, float]:
    """The statistic for each of the claim's cells that has one."""

    def of(names: Sequence[str]) -> Iterator[tuple[str, float]]:
        for name in names:
            model, _, term = name.partition(".")
            try:
                yield name, _STATISTICS[statistic][1](cells, model, term)
            except (KeyError, ZeroDivisionError):
                continue

    scale = min((value for _, value in of(claim.versus)), default=1)
    return {name: value / max(scale, 1e-12) for name, value in of(claim.cells or [""])}


def _other_reading(claim: Claim, cells: Cells) -> str:
    if not claim.other_reading or not (values := _values(claim, claim.other_reading, cells)):
        return ""
    taken, other = (_STATISTICS[name][0] for name in (claim.statistic, claim.other_reading))
    failing = [
        f"{short_label(name.partition('.')[2])} ({value:+.3f})".replace("-", "−")
        for name, value in values.items()
        if claim.margin(value) <= 0
    ]
    return (
        f"The sentence has two readings. We take it to mean t{taken[1:]}. Read as t{other[1:]}, it "
        f"is true of {len(values) - len(failing)} of {len(values)} measures"
        + f", and not of {', '.join(failing)}" * bool(failing)
        + "."
    )


def _name(cell: str) -> str:
    model, _, term = cell.partition(".")
    return f"{short_label(term)} in the {model} model" if term else ""
