"""A fit as tables and sentences, for the terminal, notebooks, the page and the exports."""

from collections.abc import Iterator, Mapping
from typing import cast

from latentr2._inference.fit_statistics import FitStatistics, family_of, has_latent_r2
from latentr2._inference.records import Estimate
from latentr2._models.links import LINKS
from latentr2._output import display
from latentr2._output.blocks import Block, TextTable, number, span
from latentr2._wording import counted, p_value

_MAX_TERM_MEASURES = 3


def result_blocks(result: FitStatistics, *, for_paper: bool = False) -> Iterator[Block]:
    """A paper gets every measure in the table, and only the standard error that p rests on."""
    yield [title(result), *model_lines(result)]
    yield from measures(result, full=for_paper)
    yield from estimate_blocks(result, both_errors=not for_paper)
    yield from term_blocks(result)
    yield from display.check_blocks(result.checks or {})
    yield [f"Warning: {warning}" for warning in other_warnings(result)]


def other_warnings(result: FitStatistics) -> list[str]:
    """All but the one that stands beside the measures."""
    rejection = display.rejection(result.checks or {})
    return [warning for warning in result.warnings if warning != rejection]


def model_name(result: FitStatistics) -> str:
    kind = "Binary" if len(result.levels) == 2 else family_of(result).title
    return f"{kind} {_link(result)} model"


def title(result: FitStatistics) -> str:
    return f"{model_name(result)}: {result.formula or result.response}"


def _link(result: FitStatistics) -> str:
    return result.link.split()[-1]  # of "multinomial logit"


def model_lines(result: FitStatistics) -> Iterator[str]:
    name, levels, family = result.response, result.levels, family_of(result)
    cdf = LINKS[_link(result)].formula
    shifts = [term for term, used in (("offset", result.offset), ("u", result.random)) if used]
    counts = [f"{a} ({b:,.12g})" for a, b in zip(levels, result.counts, strict=True)]
    if len(levels) == 2:
        yield f"P({name} = {levels[1]}) = F({' + '.join(['x′β', *shifts])} − τ), F(z) = {cdf}"
        yield f"Levels (counts): {' < '.join(counts)}. The event is {levels[1]}."
    else:
        slopes = "x′βⱼ" if result.nonparallel or not family.ordered else "x′β"
        yield family.equation.format(y=name, z=" − ".join(["τⱼ", slopes, *shifts]), F=cdf)
        if result.nonparallel:
            yield f"A slope for each threshold: {', '.join(result.nonparallel)}"
        if family.ordered:
            yield f"Levels (counts): {' < '.join(counts)}"
        else:
            yield f"Levels (counts), unordered: {', '.join(counts)}"
    used, dropped = counted(result.n, "observation"), counted(result.n_dropped, "row")
    yield f"{used} used{grouping(result)}, {dropped} dropped"
    if random := result.random:
        icc = "" if random["icc"] is None else f", intraclass correlation {random['icc']:.4f}"
        yield f"Random intercept u for each {random['column']}: SD {number(random['sd'])}{icc}"
    yield (
        f"Log-likelihood {result.loglik:.3f}, without predictors {result.loglik_null:.3f}; "
        f"AIC {result.aic:.2f}, BIC {result.bic:.2f}"
    )
    if (p := result.lr_test["p"]) is not None:
        statistic, df, _ = display.chi_square_cells(result.lr_test)
        assumed = ", were the rows independent" if result.cluster else ""
        yield f"Likelihood-ratio test: χ² = {statistic} on {df} df, {display.p_equals(p)}{assumed}"
    if (robust := result.lr_test.get("p_cluster")) is not None:
        yield f"Wald test that allows for the clusters: {display.p_equals(robust)}"


def grouping(result: FitStatistics) -> str:
    """The words that follow the number of observations, if these are not independent."""
    if result.random:
        return f" in {result.random['count']:,} groups of {result.random['column']}"
    if result.cluster:
        return f" in {result.cluster['count']:,} clusters of {result.cluster['column']}"
    return ""


def measures(result: FitStatistics, *, full: bool, warn: bool = True) -> Iterator[Block]:
    """`warn` puts a rejection by the checks directly below the table."""
    rejection = display.rejection(result.checks or {})
    yield from display.measure_blocks(
        result.r2,
        result.omitted,
        result.intervals,
        latent=has_latent_r2(result),
        notes=[f"Warning: {rejection}"] if rejection and warn else [],
        full=full,
        link=result.link,
    )
    if result.intervals and (settings := result.bootstrap):
        unit = (
            " of whole groups" if result.random else " of whole clusters" if result.cluster else ""
        )
        yield [
            "Intervals are for the population value, allowing for bias "
            f"({settings['resamples']} resamples{unit}, seed {settings['seed']})."
        ]


def named_thresholds(result: FitStatistics) -> list[tuple[str, Estimate]]:
    return list(zip(family_of(result).cut_names(result.levels), result.thresholds, strict=True))


def estimate_blocks(result: FitStatistics, *, both_errors: bool = True) -> Iterator[Block]:
    errors = {"se": "SE", "se_cluster": "SE (cluster)"} if result.cluster else {"se": "SE"}
    if not both_errors and result.cluster:
        del errors["se"]
    elif both_errors and not (result.cluster or result.random):  # which has only the observed one
        errors["se_observed"] = "SE (observed)"
    if result.coefficients:
        yield _estimates("Coefficient β", list(result.coefficients.items()), errors)
    yield _estimates("Threshold τ", named_thresholds(result), errors)
    ratios = [
        [name, number(row["odds_ratio"]), span(row["odds_ratio_lower"], row["odds_ratio_upper"])]
        for name, row in result.coefficients.items()
        if "odds_ratio" in row
    ]
    if ratios:
        yield TextTable([["Odds ratio", "exp(β)", "95% interval"], *ratios])
    if result.cluster:
        df = result.cluster["count"] - 1
        yield [f"These intervals and p use the cluster SE, and Student's t on {df:,} df."]
    if result.random and result.coefficients:
        yield [f"The coefficients compare observations with the same {result.random['column']}."]


def _estimates(
    heading: str, named: list[tuple[str, Estimate]], errors: Mapping[str, str]
) -> TextTable:
    """`errors` has the heading of each standard error to show."""
    rows = [[heading, "Estimate", *errors.values(), "95% interval", "p"]]
    for name, row in named:
        values = [row["estimate"], *(cast(float, row.get(key)) for key in errors)]
        rows.append(
            [name, *map(number, values), span(row["lower"], row["upper"]), p_value(row["p"])]
        )
    return TextTable(rows)


def term_blocks(result: FitStatistics) -> Iterator[Block]:
    if not result.terms:
        return
    first = display.leading(result.r2, has_latent_r2(result))
    shown = [name for name in first if name != "calibrated_adjusted"][:_MAX_TERM_MEASURES]
    rows = [["Term", "LR χ²", "df", "p", *(["p (cluster)"] if result.cluster else [])]]
    rows[0] += [f"Δ {display.measure_label(name, result.r2, short=True)}" for name in shown]
    for term, test in result.terms.items():
        rows.append([term, *display.chi_square_cells(test)])
        if result.cluster:
            robust = test.get("p_cluster")
            rows[-1].append("" if robust is None else p_value(robust))
        rows[-1] += [f"{test['r2'][name]:z.4f}" if test["r2"] else "" for name in shown]
    yield TextTable(rows)
    notes = [f"{term}: {test['note']}" for term, test in result.terms.items() if test["note"]]
    if shown:
        notes.insert(0, "Δ is what the term adds to that measure, given the other terms.")
    yield notes
