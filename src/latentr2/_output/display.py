"""Measures and checks as tables and notes, for `fit`, `score` and `convert` alike.

`latent` says whether the model has a latent R². If not, no measure is presented as an estimate
of it.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from latentr2._inference.records import ChiSquareTest, ConfidenceInterval
from latentr2._measures import registry
from latentr2._measures.registry import MEASURES
from latentr2._output.blocks import WIDTH, Block, TextTable
from latentr2._wording import counted, p_value

NO_LATENT = (
    "No measure here is a latent R²: the model has no single latent response with a variance."
)
_LEADING_WITHOUT_LATENT = ("mcfadden", "nagelkerke")
_RANDOM_INTERCEPT_KINDS = {
    "mckelvey_zavoina": "marginal",
    "mckelvey_zavoina_conditional": "conditional",
}
_SIGNIFICANCE_LEVEL = 0.05
_TEST_LABELS = {
    "brant": "Brant",
    "parallel_slopes": "Parallel slopes, likelihood ratio",
    "hosmer_lemeshow": "Hosmer–Lemeshow",
    "lipsitz": "Lipsitz",
    "pulkstenis_robinson": "Pulkstenis–Robinson, χ²",
}
_ERROR_LABELS = {
    "brier": "Brier score",
    "log_loss": "Log loss",
    "misclassification": "Misclassification",
}


def advised(r2: Mapping[str, float], latent: bool = True) -> list[str]:
    """The estimates of the latent R² that the manual advises to report."""
    return [name for name in registry.ADVISED if name in r2] if latent else []


def overfitted(r2: Mapping[str, float]) -> bool:
    """Whether the adjustment for the number of slopes changes the calibrated R² notably."""
    adjusted = r2.get("calibrated_adjusted")
    return adjusted is not None and r2["calibrated"] - adjusted >= registry.NOTABLE_OVERFITTING


def leading(r2: Mapping[str, float], latent: bool = True) -> list[str]:
    """The measures that come first: the advised ones, then those that the paper recommends."""
    if not latent:
        return [name for name in _LEADING_WITHOUT_LATENT if name in r2]
    adjusted = ["calibrated_adjusted"] if overfitted(r2) else []
    return [*advised(r2), *adjusted, *(name for name in r2 if MEASURES[name].recommended)]


def in_order(r2: Mapping[str, float], latent: bool = True) -> list[str]:
    """All the measures, the leading ones first."""
    return list(dict.fromkeys([*leading(r2, latent), *r2]))


def measure_label(name: str, r2: Mapping[str, float], *, short: bool = False) -> str:
    """With a random intercept, McKelvey–Zavoina comes in two kinds."""
    if "mckelvey_zavoina_conditional" in r2 and name in _RANDOM_INTERCEPT_KINDS:
        kind = _RANDOM_INTERCEPT_KINDS[name]
        return f"{kind.capitalize()} R²" if short else f"McKelvey–Zavoina, {kind}"
    return registry.short_label(name) if short else registry.label(name)


def measure_blocks(
    r2: Mapping[str, float],
    omitted: Mapping[str, str],
    intervals: Mapping[str, ConfidenceInterval] | None = None,
    *,
    latent: bool = True,
    notes: Iterable[str] = (),
    full: bool = False,
    link: str = "probit",
) -> Iterator[Block]:
    """A table of the leading measures, its notes, and the other measures in a few lines. With
    `full`, the table has them all. `notes` stand directly below it."""
    names = in_order(r2, latent) if full else leading(r2, latent) or list(r2)
    spans = {
        name: f"{ends['lower']:z.4f} to {ends['upper']:z.4f}"
        for name, ends in (intervals or {}).items()
    }
    rows = [["Measure", "R²", "95% interval"]]
    for name in names:
        mark = " *" if latent and MEASURES[name].recommended else ""
        rows.append([measure_label(name, r2) + mark, f"{r2[name]:z.4f}", spans.get(name, "")])
    if names:
        yield TextTable([row if spans else row[:2] for row in rows], bold=len(advised(r2, latent)))
    others = [
        f"{registry.short_label(name)} {value:z.4f}"
        + (f" ({spans[name]})" if name in spans else "")
        for name, value in r2.items()
        if name not in names
    ]
    yield [
        *notes,
        *(_explanations(names, r2, link) if latent else [NO_LATENT]),
        *_other_measures(others),
        *_left_out(omitted),
    ]


def _explanations(names: list[str], r2: Mapping[str, float], link: str) -> Iterator[str]:
    if "mckelvey_zavoina_conditional" in names:
        yield (
            "The marginal R² is the share of the latent variance that the predictors explain. The "
            "conditional R² adds the random intercept's share."
        )
    if any(MEASURES[name].recommended for name in names):
        yield "* Recommended by Ugba & Gertheiss (2023)."
    if "calibrated" in names:
        gap = f" Expect a gap from this {link} model's McKelvey–Zavoina."
        yield registry.CALIBRATED_CREDIT + ("" if link == "probit" else gap)
    if "calibrated_adjusted" in names and overfitted(r2):
        yield "The adjusted calibrated R² removes what the slopes would explain by chance."


def _other_measures(items: list[str]) -> list[str]:
    """Lines that never break within an item."""
    lines = ["Other measures:"] if items else []
    for i, item in enumerate(items, 1):
        if len(lines[-1]) + len(item) + 1 >= WIDTH:
            lines.append(" ")
        lines[-1] += f" {item}{',' if i < len(items) else '.'}"
    return lines


def _left_out(omitted: Mapping[str, str]) -> Iterator[str]:
    for reason in dict.fromkeys(omitted.values()):
        names = (registry.short_label(name) for name in omitted if omitted[name] == reason)
        yield f"Left out: {', '.join(names)}. {reason}"


def rejection(checks: Mapping[str, Any]) -> str | None:
    """A warning if any test of the whole model rejects it. Tests of single terms do not count."""
    tests = {label: checks[key] for key, label in _TEST_LABELS.items() if key in checks}
    p_values = {label: test["p"] for label, test in tests.items() if test["p"] is not None}
    rejecting = [
        f"{name}, {p_equals(p)}" for name, p in p_values.items() if p < _SIGNIFICANCE_LEVEL
    ]
    if not rejecting:
        return None
    survives_bonferroni = min(p_values.values()) * len(p_values) < _SIGNIFICANCE_LEVEL
    return (
        f"The checks reject this model at the {_SIGNIFICANCE_LEVEL:.0%} level in {len(rejecting)} "
        f"of {counted(len(p_values), 'test')} ({'; '.join(rejecting)})"
        f"{'' if survives_bonferroni else ', which with so many tests may be chance'}. The "
        "measures assume that the model is right, so they may mislead."
    )


def p_equals(p: float) -> str:
    return f"p = {p_value(p)}".replace("= <", "< ")


def check_blocks(checks: Mapping[str, Any]) -> Iterator[Block]:
    """The table of the tests and prediction errors that `checks` holds, and its notes."""
    if rows := check_rows(checks):
        yield TextTable([["Check", "Statistic", "df", "p"], *([*row[:4]] for row in rows)])
        yield [
            f"{'; '.join(row.label for row in rows if row.note == note)}: {note}"
            for note in dict.fromkeys(row.note for row in rows if row.note)
        ]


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
    for key in (key for key in _TEST_LABELS if key in checks):
        label, test = _TEST_LABELS[key], checks[key]
        rows.append(_check_row(label, test))
        parts = test.get("by_term", test.get("by_predictor", {}))
        rows += [_check_row(f"{label}: {term}", part) for term, part in parts.items()]
        if "deviance" in test and test["deviance"]["p"] is not None:
            rows.append(_check_row(label.replace("χ²", "deviance"), test["deviance"]))
    errors = {label: checks[key] for key, label in _ERROR_LABELS.items() if key in checks}
    return rows + [CheckRow(label, f"{value:.3f}", "", "", "") for label, value in errors.items()]


def _check_row(label: str, test: ChiSquareTest) -> CheckRow:
    statistic, df, p = chi_square_cells(test)
    return CheckRow(label, statistic, df, p, test["note"] or "")


def chi_square_cells(test: ChiSquareTest) -> list[str]:
    """The statistic, the degrees of freedom and p."""
    if (statistic := test["statistic"]) is None or test["p"] is None:
        return ["", "", ""]
    return [
        format(statistic, ".3f" if statistic < 1e7 else ".3e"),
        str(test["df"]),
        p_value(test["p"]),
    ]
