"""The measures and the checks as tables, for `fit`, `score` and `convert` alike.

The project's one advice on which R² to report is `headline`. The console, the page, the sentence
and the exports all follow it.

`latent` says whether the model has a latent R². If not, no measure is presented as an estimate
of it.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from latentr2._inference.records import TEST_LABELS, ChiSquareTest, ConfidenceInterval
from latentr2._measures import registry
from latentr2._output.blocks import Block, TableStyle, TextTable

Measures = Mapping[str, float]

NO_LATENT = (
    "No measure here is a latent R²: the model has no single latent response with a variance."
)
_LATENT_SHARE = "the share of the latent response's variance that the predictors explain"
_OF_THE_PAPER = ("lambda2", "lambda4")  # the two penalties that it recommends
_FAMILIAR = ("mcfadden", "nagelkerke", "tjur")  # those that other programs print
_RANDOM_INTERCEPT_LABELS = {
    "mckelvey_zavoina": "McKelvey–Zavoina, marginal",
    "mckelvey_zavoina_adjusted": "Adjusted McKelvey–Zavoina, marginal",
}
ERROR_LABELS = {
    "brier": "Brier score",
    "log_loss": "Log loss",
    "misclassification": "Misclassification",
}


def main_measure(r2: Measures, latent: bool = True) -> str | None:
    """Return the one measure to report, or None if there is none.

    That is McKelvey–Zavoina where the rows are at hand, and otherwise the calibrated R². A model
    without a latent R² has McFadden's pseudo-R².
    """
    candidates = ("mckelvey_zavoina", "calibrated") if latent else ("mcfadden",)
    return next((name for name in candidates if name in r2), None)


def headline(r2: Measures, latent: bool = True) -> list[str]:
    """Return the main measure, its adjusted value if overfitting matters, and the conditional R²
    of a model with a random intercept."""
    main = main_measure(r2, latent)
    if main is None:
        return []
    names, adjusted = [main], f"{main}_adjusted"
    if latent and adjusted in r2 and r2[main] - r2[adjusted] >= registry.NOTABLE_OVERFITTING:
        names.append(adjusted)
    if "mckelvey_zavoina_conditional" in r2:
        names.append("mckelvey_zavoina_conditional")
    return names


def in_order(r2: Measures, latent: bool = True) -> list[str]:
    """Return all the measures: the headline, the paper's two, the familiar ones, and the rest."""
    return list(dict.fromkeys([*_usually_shown(r2, latent), *r2]))


def shown_measures(r2: Measures, latent: bool, all_measures: bool) -> dict[str, str]:
    """Return the measures to show, each with its label. λ₂ and λ₄ share a row if they are equal."""
    names = in_order(r2, latent) if all_measures else _usually_shown(r2, latent) or list(r2)
    labels = {name: measure_label(name, r2) for name in names}
    if latent and set(_OF_THE_PAPER) <= labels.keys():
        if r2["lambda2"] == r2["lambda4"] and not all_measures:
            del labels["lambda4"]
            labels["lambda2"] = "Modified McFadden, λ₂ and λ₄"
        labels |= {name: f"{labels[name]} *" for name in _OF_THE_PAPER if name in labels}
    return labels


def _usually_shown(r2: Measures, latent: bool) -> list[str]:
    names = [*headline(r2, latent), *(_OF_THE_PAPER if latent else ()), *_FAMILIAR]
    return [name for name in dict.fromkeys(names) if name in r2]


def measure_label(name: str, r2: Measures, *, short: bool = False) -> str:
    """Return a measure's label, which for McKelvey–Zavoina depends on a random intercept."""
    if "mckelvey_zavoina_conditional" in r2 and name in _RANDOM_INTERCEPT_LABELS:
        return _RANDOM_INTERCEPT_LABELS[name]
    return registry.short_label(name) if short else registry.label(name)


def interval_cell(ends: ConfidenceInterval | None, style: TableStyle) -> str:
    """Format a measure's interval. None gives an empty cell."""
    return style.span(ends["lower"], ends["upper"]) if ends else ""


def without_empty_columns(rows: list[list[str]]) -> list[list[str]]:
    """Drop the columns that have nothing below their heading."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def measure_blocks(
    r2: Measures,
    omitted: Mapping[str, str],
    intervals: Mapping[str, ConfidenceInterval] | None = None,
    style: TableStyle | None = None,
    *,
    latent: bool = True,
    caption: str = "",
    notes: Iterable[str] = (),
    also_assumes: str = "",
) -> Iterator[Block]:
    """Yield the table of the measures, with its explanations and then `notes` below it.

    On a screen the familiar measures take one line below the table. For a paper they are rows.
    `also_assumes` continues the sentence on what the calibrated R² assumes.
    """
    style, intervals = style or TableStyle(), intervals or {}
    labels, first = shown_measures(r2, latent, style.all_measures), headline(r2, latent)
    in_line = [name for name in labels if name in _FAMILIAR and name not in first]
    if style.all_measures or style.for_paper or not latent or len(in_line) == len(labels):
        in_line = []

    rows = [["Measure", "R²", "95% interval"]]
    rows += [
        [label, style.number(r2[name]), interval_cell(intervals.get(name), style)]
        for name, label in labels.items()
        if name not in in_line
    ]
    others = ", ".join(
        f"{labels[name]} {style.number(r2[name])}"
        + (f" ({interval_cell(intervals[name], style)})" if name in intervals else "")
        for name in in_line
    )
    lines = [f"Pseudo-R²: {others}."] if others else []
    lines += [*_explanations(r2, labels, latent, style, also_assumes), *notes]
    if not style.for_paper and (style.all_measures or not labels):
        lines += _left_out(omitted)
    yield TextTable(without_empty_columns(rows), len(first), caption, lines) if labels else lines


def _explanations(
    r2: Measures, labels: Mapping[str, str], latent: bool, style: TableStyle, also_assumes: str
) -> Iterator[str]:
    """Yield what the headline means, and on a screen that it is the measure to report."""
    main = main_measure(r2, latent)
    if not latent:
        yield NO_LATENT + (" Report McFadden's." if main and not style.for_paper else "")
        return
    if "mckelvey_zavoina_conditional" in r2:
        yield (
            f"The marginal R² is {_LATENT_SHARE}. The conditional R² adds the random intercept's "
            f"share.{'' if style.for_paper else ' Report both.'}"
        )
    elif main:
        name = "McKelvey–Zavoina" if main == "mckelvey_zavoina" else "the calibrated R²"
        subject = name[0].upper() + name[1:] if style.for_paper else f"Report {name}, which"
        yield f"{subject} estimates {_LATENT_SHARE}."
    if f"{main}_adjusted" in headline(r2):
        yield "The adjusted value allows for overfitting."
    if "calibrated" in labels:
        role = "" if main == "calibrated" else " Here it is only a cross-check."
        yield (
            "The calibrated R² is defined by the software latentr2. It is on the probit scale, and "
            f"assumes a roughly normal linear predictor{also_assumes}.{role}"
        )
    if "lambda2" in labels:
        yield "* As proposed by Ugba and Gertheiss (2023), with the penalties that they recommend."


def _left_out(omitted: Mapping[str, str]) -> Iterator[str]:
    for reason in dict.fromkeys(omitted.values()):
        names = (registry.short_label(name) for name in omitted if omitted[name] == reason)
        yield f"Left out: {', '.join(names)}. {reason}"


class CheckRow(NamedTuple):
    """One check as unescaped text. A label can hold a user's column name."""

    label: str
    statistic: str
    df: str
    p: str
    note: str


def labelled_tests(checks: Mapping[str, Any]) -> Iterator[tuple[str, str, ChiSquareTest]]:
    """Yield the key, the label and the result of each test in `checks`, and of its parts."""
    for key, label in TEST_LABELS.items():
        if key not in checks:
            continue
        test = checks[key]
        yield key, label, test
        for term, part in test.get("by_term", test.get("by_predictor", {})).items():
            yield f"{key}:{term}", f"{label}: {term}", part
        if "deviance" in test and test["deviance"]["p"] is not None:
            yield f"{key}_deviance", label.replace("χ²", "deviance"), test["deviance"]


def check_rows(checks: Mapping[str, Any], style: TableStyle | None = None) -> list[CheckRow]:
    """Return a row for each test and prediction error. A test that was not made has empty cells."""
    style, rows = style or TableStyle(), []
    for _, label, test in labelled_tests(checks):
        statistic, df, p = chi_square_cells(test, style)
        rows.append(CheckRow(label, statistic, df, p, test["note"] or ""))
    errors = {label: checks[key] for key, label in ERROR_LABELS.items() if key in checks}
    rounded = TableStyle(digits=style.digits or 3).number
    return rows + [CheckRow(label, rounded(value), "", "", "") for label, value in errors.items()]


def check_blocks(
    checks: Mapping[str, Any], style: TableStyle, notes: Iterable[str] = ()
) -> Iterator[Block]:
    """Yield the table of the checks that were made. Its notes say why the others were not."""
    rows = check_rows(checks, style)
    made = [row for row in rows if row.statistic]
    if not made:
        return
    whole_tests = [label for key, label, _ in labelled_tests(checks) if key in checks]
    explained = [
        row for row in rows if row.statistic or (row.label in whole_tests and not style.for_paper)
    ]
    reasons = []
    for note in dict.fromkeys(row.note for row in explained if row.note):
        labels = [row.label for row in explained if row.note == note]
        # A whole test stands for its terms, whose labels start with its own.
        labels = [
            label for label in labels if not label.startswith(tuple(f"{x}: " for x in labels))
        ]
        reasons.append(f"{'; '.join(labels)}: {note}")
    cells = [["Check", "Statistic", "df", "p"], *(list(row[:4]) for row in made)]
    yield TextTable(
        without_empty_columns(cells), caption="Checks of the model", notes=[*reasons, *notes]
    )


def chi_square_cells(test: ChiSquareTest, style: TableStyle) -> list[str]:
    """Return the statistic, the degrees of freedom and p, or empty cells if there is no test."""
    if test["statistic"] is None or test["p"] is None:
        return ["", "", ""]
    return [style.statistic(test["statistic"]), str(test["df"]), style.p(test["p"])]
