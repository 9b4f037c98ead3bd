"""The checks as a table of plain text, for the terminal, notebooks and the report."""

from typing import Any, NamedTuple

from latentr2._analysis.checks.outcome import Outcome
from latentr2._wording import p_value

_ERRORS = {"brier": "Brier score", "log_loss": "Log loss", "misclassification": "Misclassification"}


class CheckRow(NamedTuple):
    """Unescaped text: a label can hold a user's column name. An empty cell is an empty string."""

    label: str
    statistic: str
    df: str
    p: str
    note: str


def check_rows(checks: dict[str, Any]) -> list[CheckRow]:
    """A row for each test and prediction error in the result of `run_checks`."""
    patterns = checks["pulkstenis_robinson"]
    rows = [
        _row("Brant", checks["brant"]),
        *(_row(f"Brant: {term}", test) for term, test in checks["brant"]["by_predictor"].items()),
        _row("Parallel slopes, likelihood ratio", checks["parallel_slopes"]),
        _row("Hosmer–Lemeshow", checks["hosmer_lemeshow"]),
        _row("Lipsitz", checks["lipsitz"]),
        _row("Pulkstenis–Robinson, χ²", patterns),
    ]
    if patterns["deviance"]["p"] is not None:
        rows.append(_row("Pulkstenis–Robinson, deviance", patterns["deviance"]))
    rows += [CheckRow(label, f"{checks[key]:.3f}", "", "", "") for key, label in _ERRORS.items()]
    return rows


def _row(label: str, test: Outcome) -> CheckRow:
    if test["p"] is None:
        return CheckRow(label, "", "", "", test["note"])
    statistic = format(test["statistic"], ".3f" if test["statistic"] < 1e7 else ".3e")
    return CheckRow(label, statistic, str(test["df"]), p_value(test["p"]), test["note"] or "")
