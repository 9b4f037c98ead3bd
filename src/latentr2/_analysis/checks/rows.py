"""The checks as a table of plain text, for the terminal, notebooks and the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from latentr2._analysis.blocks import outcome_cells
from latentr2._analysis.records import Outcome

_TESTS = {
    "brant": "Brant",
    "parallel_slopes": "Parallel slopes, likelihood ratio",
    "hosmer_lemeshow": "Hosmer–Lemeshow",
    "lipsitz": "Lipsitz",
    "pulkstenis_robinson": "Pulkstenis–Robinson, χ²",
}
_ERRORS = {"brier": "Brier score", "log_loss": "Log loss", "misclassification": "Misclassification"}


class CheckRow(NamedTuple):
    """Unescaped text: a label can hold a user's column name. An empty cell is an empty string."""

    label: str
    statistic: str
    df: str
    p: str
    note: str


def check_rows(checks: Mapping[str, Any]) -> list[CheckRow]:
    """A row for each test and prediction error that `checks` holds."""
    rows = []
    for key in (key for key in _TESTS if key in checks):
        label, test = _TESTS[key], checks[key]
        rows.append(_row(label, test))
        parts = test.get("by_term", test.get("by_predictor", {}))
        rows += [_row(f"{label}: {term}", part) for term, part in parts.items()]
        if "deviance" in test and test["deviance"]["p"] is not None:
            rows.append(_row(label.replace("χ²", "deviance"), test["deviance"]))
    errors = {label: checks[key] for key, label in _ERRORS.items() if key in checks}
    return rows + [CheckRow(label, f"{value:.3f}", "", "", "") for label, value in errors.items()]


def _row(label: str, test: Outcome) -> CheckRow:
    statistic, df, p = outcome_cells(test)
    return CheckRow(label, statistic, df, p, test["note"] or "")
