"""A result as tables and sentences."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from latentr2._analysis.blocks import WIDTH, Block, Table
from latentr2._analysis.fit_statistics import FitStatistics
from latentr2._analysis.records import Estimate, Interval, Outcome
from latentr2._measures.registry import MEASURES, short_label
from latentr2._models.cumulative import CUMULATIVE
from latentr2._models.families import FAMILIES
from latentr2._models.family import Family
from latentr2._models.links import LINKS
from latentr2._wording import counted, p_value

_UNORDERED = ("mcfadden", "nagelkerke")  # they lead where there is no latent R² to estimate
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


def result_blocks(result: FitStatistics) -> Iterator[Block]:
    yield list(model_lines(result))
    yield from measure_blocks(
        result.r2, result.omitted, result.intervals, family_of(result).ordered
    )
    yield list(interval_notes(result))
    yield from estimate_blocks(result)
    yield from term_blocks(result)
    yield from check_blocks(result.checks or {})
    yield [f"Warning: {warning}" for warning in result.warnings]


def family_of(result: FitStatistics) -> Family:
    """With two categories, every family is the same model."""
    return FAMILIES[result.family] if len(result.levels) > 2 else CUMULATIVE


def leading(r2: Mapping[str, float], ordered: bool = True) -> list[str]:
    """The few measures that we recommend: ours, that of the latent variance, and the paper's."""
    if not ordered:
        return [name for name in _UNORDERED if name in r2]
    reasons = {n: (m.ours, m.needs_latent, m.recommended) for n, m in MEASURES.items() if n in r2}
    return sorted((n for n in reasons if any(reasons[n])), key=reasons.__getitem__, reverse=True)


def model_lines(result: FitStatistics) -> Iterator[str]:
    name, levels, family = result.response, result.levels, family_of(result)
    link, subject = result.link.split()[-1], result.formula or name
    counts = [f"{a} ({b:,.12g})" for a, b in zip(levels, result.counts, strict=True)]
    yield f"{'Binary' if len(levels) == 2 else family.title} {link} model: {subject}"
    if len(levels) == 2:
        offset = " + offset" if result.offset else ""
        yield (f"P({name} = {levels[1]}) = F(x′β{offset} − τ), F(z) = {LINKS[link].formula}")
        yield f"Levels (counts): {' < '.join(counts)}. The event is {levels[1]}."
    else:
        slopes = "βⱼ" if result.nonparallel or not family.ordered else "β"
        predictor = f"τⱼ − x′{slopes}{' − offset' if result.offset else ''}"
        yield family.equation.format(y=name, z=predictor, F=LINKS[link].formula)
        if result.nonparallel:
            yield f"A slope for each threshold: {', '.join(result.nonparallel)}"
        if family.ordered:
            yield f"Levels (counts): {' < '.join(counts)}"
        else:
            yield f"Levels (counts), unordered: {', '.join(counts)}"
    used, dropped = counted(result.n, "observation"), counted(result.n_dropped, "row")
    within = " in {count:,} clusters of {column}".format(**result.cluster) if result.cluster else ""
    yield f"{used} used{within}, {dropped} dropped"
    yield (
        f"Log-likelihood {result.loglik:.3f}, without predictors {result.loglik_null:.3f}; "
        f"AIC {result.aic:.2f}, BIC {result.bic:.2f}"
    )
    if (p := result.lr_test["p"]) is not None:
        statistic, df, _ = _test_cells(result.lr_test)
        assumed = ", were the rows independent" if result.cluster else ""
        yield f"Likelihood-ratio test: χ² = {statistic} on {df} df, {_p(p)}{assumed}"
    if (robust := result.lr_test.get("p_cluster")) is not None:
        yield f"Wald test that allows for the clusters: {_p(robust)}"


def _p(p: float) -> str:
    return f"p = {p_value(p)}".replace("= <", "< ")


def measure_blocks(
    r2: Mapping[str, float],
    omitted: Mapping[str, str],
    intervals: Mapping[str, Interval] | None = None,
    ordered: bool = True,
) -> Iterator[Block]:
    """A table of the leading measures, and the others in a few lines."""
    first = leading(r2, ordered) or list(r2)
    yield measure_table(first, r2, intervals)
    lines = ["Other measures:"]
    for name in (others := [name for name in r2 if name not in first]):
        item = f"{short_label(name)} {r2[name]:z.4f}"
        item += f" ({_span(intervals[name])})" if intervals else ""
        item += "." if name == others[-1] else ","
        if len(lines[-1]) + len(item) >= WIDTH:
            lines.append(" ")
        lines[-1] += f" {item}"
    yield [*credits(first), *(lines if others else []), *left_out(omitted)]


def measure_table(
    names: list[str], r2: Mapping[str, float], intervals: Mapping[str, Interval] | None
) -> Table:
    rows = [["Measure", "R²", *(["95% interval"] if intervals else [])]]
    for name in names:
        mark = " *" if MEASURES[name].recommended else ""
        rows.append([MEASURES[name].label + mark, f"{r2[name]:z.4f}"])
        if intervals:
            rows[-1].append(_span(intervals[name]))
    return Table(rows)


def _span(interval: Interval) -> str:
    return f"{interval['lower']:z.4f} to {interval['upper']:z.4f}"


def credits(names: list[str]) -> Iterator[str]:
    said = []
    if any(MEASURES[name].recommended for name in names):
        said.append("* Recommended by Ugba & Gertheiss (2023).")
    if any(MEASURES[name].ours for name in names):
        said.append('"Ours" is proposed by latentr2, and is not in that paper.')
    yield from filter(None, [" ".join(said)])


def left_out(omitted: Mapping[str, str]) -> Iterator[str]:
    for reason in dict.fromkeys(omitted.values()):
        names = ", ".join(short_label(name) for name in omitted if omitted[name] == reason)
        yield f"Left out: {names}. {reason}"


def interval_notes(result: FitStatistics) -> Iterator[str]:
    if result.intervals and (settings := result.bootstrap):
        yield (
            "Intervals are for the population value, allowing for bias "
            f"({settings['resamples']} {'cluster ' if result.cluster else ''}resamples, "
            f"seed {settings['seed']})."
        )


def estimate_blocks(result: FitStatistics) -> Iterator[Block]:
    cuts = family_of(result).cut_names(result.levels)
    if result.coefficients:
        yield _estimates("Coefficient β", result.coefficients)
    yield _estimates("Threshold τ", dict(zip(cuts, result.thresholds, strict=True)))
    if ratios := {name: row for name, row in result.coefficients.items() if "odds_ratio" in row}:
        rows = [["Odds ratio", "exp(β)", "95% interval"]]
        for name, row in ratios.items():
            ends = _number(row["odds_ratio_lower"]), _number(row["odds_ratio_upper"])
            rows.append([name, _number(row["odds_ratio"]), " to ".join(ends)])
        yield Table(rows)
    if result.cluster:
        df = result.cluster["count"] - 1
        yield [f"These intervals and p use the cluster SE, and Student's t on {df:,} df."]


def _estimates(title: str, estimates: Mapping[str, Estimate]) -> Table:
    clustered = any("se_cluster" in row for row in estimates.values())
    second = "SE (cluster)" if clustered else "SE (observed)"
    rows = [[title, "Estimate", "SE", second, "95% interval", "p"]]
    for name, row in estimates.items():
        values = row["estimate"], row["se"], row.get("se_cluster", row["se_observed"])
        interval = f"{_number(row['lower'])} to {_number(row['upper'])}"
        rows.append([name, *map(_number, values), interval, p_value(row["p"])])
    return Table(rows)


def _number(value: float | None) -> str:
    if value is None:
        return "∞"
    return f"{value:z.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"


def term_blocks(result: FitStatistics) -> Iterator[Block]:
    if not result.terms:
        return
    shown, clustered = leading(result.r2, family_of(result).ordered)[:3], bool(result.cluster)
    rows = [["Term", "LR χ²", "df", "p", *(["p (cluster)"] if clustered else [])]]
    rows[0] += [f"Δ {short_label(name)}" for name in shown]
    for term, test in result.terms.items():
        robust = test.get("p_cluster")
        rows.append([term, *_test_cells(test)])
        if clustered:
            rows[-1].append("" if robust is None else p_value(robust))
        rows[-1] += [f"{test['r2'][name]:z.4f}" if test["r2"] else "" for name in shown]
    yield Table(rows)
    notes = [f"{term}: {test['note']}" for term, test in result.terms.items() if test["note"]]
    yield ["Δ is what the term adds to that measure, given the other terms.", *notes]


def check_blocks(checks: Mapping[str, Any]) -> Iterator[Block]:
    """The table of the tests and prediction errors that `checks` holds, and its notes."""
    if rows := check_rows(checks):
        yield Table([["Check", "Statistic", "df", "p"], *([*row[:4]] for row in rows)])
        yield [f"{row.label}: {row.note}" for row in rows if row.note]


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


def _check_row(label: str, test: Outcome) -> CheckRow:
    statistic, df, p = _test_cells(test)
    return CheckRow(label, statistic, df, p, test["note"] or "")


def _test_cells(test: Outcome) -> list[str]:
    """The statistic, the degrees of freedom and p."""
    if (statistic := test["statistic"]) is None or test["p"] is None:
        return ["", "", ""]
    return [
        format(statistic, ".3f" if statistic < 1e7 else ".3e"),
        str(test["df"]),
        p_value(test["p"]),
    ]
