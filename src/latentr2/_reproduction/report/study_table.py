"""Tables in the layout of the paper's Table 1: a study's, or the printed one itself."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from markupsafe import Markup

from latentr2._files import PathLike, write_csv, write_text
from latentr2._measures.measures import PENALTIES
from latentr2._measures.registry import MEASURES
from latentr2._output.latex import latex, with_needs
from latentr2._output.render import number
from latentr2._reproduction.config.published import QUANTITIES, PrintedTable
from latentr2._reproduction.report.render import render
from latentr2._reproduction.studies.readings import standard_error
from latentr2._reproduction.studies.records import StudyRecord

_COLUMNS = ["model", "term", "estimate", "se", "se_observed", "p"]
_EXISTING = ("cox_snell", "nagelkerke", "mckelvey_zavoina", "tjur", "mcfadden")
_MEASURE_QUANTITIES = ("", "estimate", "")  # as in the paper, an R² stands in the middle column

_Cells = Mapping[str, Mapping[str, Sequence[str]]]  # three cells of text, by term and model


class TableLine(NamedTuple):
    html: str  # the row's label
    latex: str
    cells: list[str]  # B, SE and p for each model in turn
    entries: list[str]  # each cell's name in the audit: "model.term.quantity"


class TableLayout(NamedTuple):
    models: list[str]
    coefficients: list[TableLine]
    measures: list[TableLine]


def write_tables(
    record: StudyRecord,
    csv: PathLike,
    tex: PathLike,
    html: PathLike,
    own_penalties: Collection[str] = (),
) -> None:
    """Write a study's table as CSV and LaTeX, and as a page with the checks of its models.

    Without data the CSV has its header alone, and the other two say why.
    """
    checks = {}
    if record["table"]:  # a study without data has no use for these slow imports
        import pandas as pd

        from latentr2._output.display import check_rows

        write_csv(csv, pd.DataFrame(record["table"], columns=_COLUMNS))
        checks = {model: check_rows(fit["checks"]) for model, fit in record["fits"].items()}
    else:
        write_text(csv, ",".join(_COLUMNS) + "\n")
    values = {"record": record, "layout": study_table(record, own_penalties)}
    write_text(tex, with_needs(render("table.tex", **values)))
    write_text(html, render("table.html", **values, checks=checks))


def study_table(record: StudyRecord, own_penalties: Collection[str] = ()) -> TableLayout:
    """Lay out a study's estimates. Our own measures stay out of a table that the paper prints."""
    coefficients: dict[str, dict[str, list[str]]] = defaultdict(dict)
    measures: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for row in record["table"]:
        estimate, se = _decimals(row["estimate"]), standard_error(row, record["reading"])
        if se is None:
            measures[row["term"]][row["model"]] = ["", estimate, ""]
        else:
            coefficients[row["term"]][row["model"]] = [estimate, _decimals(se), _p_value(row["p"])]
    own = [name for name in measures if name in own_penalties or name not in MEASURES]
    ours = [name for name in MEASURES if MEASURES[name].ours and name not in own]
    models = list(dict.fromkeys(row["model"] for row in record["table"]))
    return _layout(models, coefficients, measures, own, [] if record["match"] else ours)


def printed_table(table: PrintedTable) -> TableLayout:
    """Lay out the values that the paper prints."""
    coefficients: dict[str, dict[str, list[str]]] = defaultdict(dict)
    measures: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for model, column in table["models"].items():
        for term, cells in column["coefficients"].items():
            coefficients[term][model] = [cell.replace("-", "−") for cell in cells]
        for name, value in column["measures"].items():
            measures[name][model] = ["", value, ""]
    others = [name for name in measures if name not in (*_EXISTING, *PENALTIES, "ols")]
    return _layout(list(table["models"]), coefficients, measures, [], others)


def _layout(
    models: list[str], coefficients: _Cells, measures: _Cells, own: list[str], others: list[str]
) -> TableLayout:
    """Order the rows as the paper does. The config's `own` penalties and any `others` are added."""

    def line(
        term: str, labels: tuple[str, str], rows: _Cells, quantities: Sequence[str]
    ) -> TableLine:
        cells = [cell for model in models for cell in rows[term].get(model, [""] * 3)]
        entries = [f"{model}.{term}.{quantity}" for model in models for quantity in quantities]
        return TableLine(*labels, cells, entries)

    terms = sorted(coefficients, key=lambda term: not re.fullmatch(r"alpha\d*", term))
    names = [name for name in (*_EXISTING, *PENALTIES, *own, *others, "ols") if name in measures]
    return TableLayout(
        models,
        [line(term, _term_labels(term), coefficients, QUANTITIES) for term in terms],
        [line(n, _measure_labels(n, n in own), measures, _MEASURE_QUANTITIES) for n in names],
    )


def _decimals(value: float) -> str:
    """Format to three decimals, as the paper does, unless that would hide the number."""
    return number(value, ".3f" if value == 0 or 0.0005 <= abs(value) < 1e6 else ".2e")


def _p_value(p: float | None) -> str:
    return number(p, ".2f") + (" ***" if p is not None and p < 0.001 else "")


def _term_labels(term: str) -> tuple[str, str]:
    """Return a coefficient's label in HTML and in LaTeX."""
    if alpha := re.fullmatch(r"alpha(\d*)", term):
        return Markup("α<sub>{}</sub>").format(alpha[1]), rf"$\alpha_{{{alpha[1]}}}$"
    return term, latex(term)


def _measure_labels(name: str, is_own_penalty: bool) -> tuple[str, str]:
    """Return a measure's label in HTML and in LaTeX, in the paper's notation where it has one."""
    if is_own_penalty:
        words = f"{name} (your penalty)"
        return Markup("R²<sub>(r)</sub>: {}").format(words), f"$R^2_{{(r)}}$: {latex(words)}"
    if name in PENALTIES:
        html = Markup("R²<sub>(r)</sub>: λ<sub>{}</sub>").format(name[-1])
        return html, rf"$R^2_{{(r)}}$: $\lambda_{name[-1]}$"
    measure = MEASURES[name]
    if name not in (*_EXISTING, "ols"):
        return measure.label, latex(measure.label)
    html = Markup('<abbr title="{}">R²<sub>({})</sub></abbr>').format(measure.label, measure.tag)
    return html, rf"$R^2_{{\mathrm{{({measure.tag})}}}}$"
