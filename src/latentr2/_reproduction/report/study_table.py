"""A study's table in the layout of the paper's Table 1, as CSV, LaTeX and HTML."""

import re
from typing import NamedTuple

from markupsafe import Markup

from latentr2._files import PathLike, write_csv, write_text
from latentr2._measures.measures import PENALTIES
from latentr2._measures.registry import MEASURES
from latentr2._output.latex import latex, with_needs
from latentr2._output.render import number
from latentr2._reproduction.report.render import render
from latentr2._reproduction.studies.readings import standard_error
from latentr2._reproduction.studies.records import StudyRecord

_COLUMNS = ["model", "term", "estimate", "se", "se_observed", "p"]
_PAPER_ROWS = ("cox_snell", "nagelkerke", "mckelvey_zavoina", "tjur", "mcfadden")


class TableLine(NamedTuple):
    html: str
    latex: str
    cells: list[str]  # B, SE and p for each model in turn


class StudyTable(NamedTuple):
    models: list[str]
    coefficients: list[TableLine]
    measures: list[TableLine]
    information: str  # that the standard errors come from


def write_tables(record: StudyRecord, csv: PathLike, tex: PathLike, html: PathLike) -> None:
    """Without data the CSV has its header alone, and the other two say why."""
    if record["table"]:
        import pandas as pd  # a study without data has no other use for it

        write_csv(csv, pd.DataFrame(record["table"], columns=_COLUMNS))
    else:
        write_text(csv, ",".join(_COLUMNS) + "\n")
    values = {"record": record, "layout": study_table(record)}
    write_text(tex, with_needs(render("table.tex", **values)))
    write_text(html, render("table.html", **values))


def study_table(record: StudyRecord) -> StudyTable:
    models = list(dict.fromkeys(row["model"] for row in record["table"]))
    coefficients: dict[str, dict[str, list[str]]] = {}
    measures: dict[str, dict[str, list[str]]] = {}
    for row in record["table"]:
        if (se := standard_error(row, record["reading"])) is None:
            measures.setdefault(row["term"], {})[row["model"]] = [
                "",
                _decimals(row["estimate"]),
                "",
            ]
        else:
            cells = [_decimals(row["estimate"]), _decimals(se), _p_value(row["p"])]
            coefficients.setdefault(row["term"], {})[row["model"]] = cells

    def line(labels: tuple[str, str], by_model: dict[str, list[str]]) -> TableLine:
        return TableLine(
            *labels, [cell for model in models for cell in by_model.get(model, [""] * 3)]
        )

    kinds = record["reading"]["information"]
    mixed = " (binary) and observed (ordinal)" if kinds["binary"] != kinds["ordinal"] else ""
    terms = sorted(coefficients, key=lambda term: not re.fullmatch(r"alpha\d*", term))
    ours = [name for name, measure in MEASURES.items() if measure.ours and not record["match"]]
    shown = [
        *_PAPER_ROWS,
        *PENALTIES,
        *(name for name in measures if name not in MEASURES),
        *ours,
        "ols",
    ]
    return StudyTable(
        models,
        [line(_term_labels(term), coefficients[term]) for term in terms],
        [line(_measure_labels(name), measures[name]) for name in shown if name in measures],
        kinds["binary"] + mixed,
    )


def _decimals(value: float) -> str:
    """Three decimals, as in the paper, unless a column's units would hide the number."""
    return number(value, ".3f" if value == 0 or 0.0005 <= abs(value) < 1e6 else ".2e")


def _p_value(p: float | None) -> str:
    return number(p, ".2f") + (" ***" if p is not None and p < 0.001 else "")


def _term_labels(term: str) -> tuple[str, str]:
    if alpha := re.fullmatch(r"alpha(\d*)", term):
        return Markup("α<sub>{}</sub>").format(alpha[1]), rf"$\alpha_{{{alpha[1]}}}$"
    return term, latex(term)


def _measure_labels(name: str) -> tuple[str, str]:
    if name in _PAPER_ROWS or name == "ols":
        tag = MEASURES[name].tag
        html = Markup('<abbr title="{}">R²<sub>({})</sub></abbr>').format(MEASURES[name].label, tag)
        return html, rf"$R^2_{{\mathrm{{({tag})}}}}$"
    if name in MEASURES and MEASURES[name].ours:
        return MEASURES[name].label, latex(MEASURES[name].label)
    if name in PENALTIES:
        html = Markup("R²<sub>(r)</sub>: λ<sub>{}</sub>").format(name[-1])
        return html, rf"$R^2_{{(r)}}$: $\lambda_{name[-1]}$"
    return Markup("R²<sub>(r)</sub>: {}").format(name), f"$R^2_{{(r)}}$: {latex(name)}"
