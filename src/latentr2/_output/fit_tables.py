"""A fit as tables, for the terminal, notebooks, the page and the exports."""

from collections.abc import Iterator

from latentr2._inference.bootstrap import gave_intervals
from latentr2._inference.checks import rejection
from latentr2._inference.fit_warnings import DISAGREEMENT
from latentr2._inference.records import Estimate, FitStatistics, family_of, has_latent_r2
from latentr2._measures.registry import short_label
from latentr2._output import display
from latentr2._output.blocks import Block, TableStyle, TextTable
from latentr2._output.fit_wording import (
    TermLabels,
    equation,
    model_lines,
    model_name,
    observations,
    title,
    wording_of_test,
)
from latentr2._wording import series

#: With all measures, the tables that have a column for each show these beside the main one.
_FURTHER_COLUMNS = ("mckelvey_zavoina_conditional", "lambda2", "mcfadden", "nagelkerke")
_FROM_PROBABILITIES = ("tjur", "efron", "zhang")
_PERCENT = TableStyle(digits=1)


def result_blocks(result: FitStatistics, style: TableStyle, labels: TermLabels) -> Iterator[Block]:
    """Yield all the tables of a fit. For a paper, their captions and notes describe the model."""
    if not style.for_paper:
        yield [title(result), *model_lines(result, style)]
    yield from measure_blocks(result, style)
    yield from gain_blocks(result, style, labels)
    yield from importance_blocks(result, style, labels)
    yield from estimate_blocks(result, style, labels)
    yield from term_blocks(result, style, labels)
    yield from check_blocks(result, style)


def measure_warnings(result: FitStatistics) -> list[str]:
    """Return the warnings that stand beside the measures, since they cast doubt on the headline."""
    rejected = rejection(result.checks or {})
    return [text for text in result.warnings if text == rejected or text.startswith(DISAGREEMENT)]


def other_warnings(result: FitStatistics) -> list[str]:
    """Return the warnings that stand at the end."""
    beside_the_measures = measure_warnings(result)
    return [text for text in result.warnings if text not in beside_the_measures]


# The measures


def measure_blocks(result: FitStatistics, style: TableStyle, warn: bool = True) -> Iterator[Block]:
    """Yield the table of the measures. `warn` puts the warnings about them among its notes."""
    notes = list(_measure_notes(result, style))
    if style.for_paper:  # where the warnings themselves are not printed below the table
        if result.rough_interval:
            notes.append("The interval is rough: its coverage may be below 95%.")
        if rejection(result.checks or {}):
            notes.append("The checks reject this model.")
    elif warn:
        notes += [f"Warning: {warning}" for warning in measure_warnings(result)]
    name = model_name(result).lower()
    yield from display.measure_blocks(
        result.r2,
        result.omitted,
        result.intervals,
        style,
        latent=has_latent_r2(result),
        caption=f"R² of the {name} of {result.response} ({observations(result)})",
        notes=notes,
    )


def _measure_notes(result: FitStatistics, style: TableStyle) -> Iterator[str]:
    """Yield what a random intercept, an offset and the bootstrap mean for the measures shown."""
    shown = display.shown_measures(result.r2, has_latent_r2(result), style.all_measures)
    averaged = [short_label(name) for name in _FROM_PROBABILITIES if name in shown]
    if result.random and averaged:
        yield (
            f"{series(averaged)} {'use' if len(averaged) > 1 else 'uses'} probabilities averaged "
            f"over the groups of {result.random['column']}, not each group's own."
        )
    if result.offset:
        counting = [short_label(m) for m in ("mckelvey_zavoina", "tjur", "efron") if m in shown]
        if counting:
            yield f"The offset counts as explained in {series(counting)}."
        if not result.random:
            yield (
                f"The {'other ' if counting else ''}measures do not count the offset, since their "
                "model without predictors has it too."
            )
    if result.bootstrap and gave_intervals(result.bootstrap):
        unit = "groups" if result.random else "clusters" if result.cluster else "observations"
        yield (
            f"Intervals from {result.bootstrap['resamples']:,} bootstrap resamples of the {unit} "
            f"(seed {result.bootstrap['seed']}), allowing for overfitting."
        )


def gain_blocks(result: FitStatistics, style: TableStyle, labels: TermLabels) -> Iterator[Block]:
    """Yield the R² of the controls alone and of the whole model, side by side."""
    if not (gain := result.gain):
        return
    latent, intervals = has_latent_r2(result), gain.get("intervals", {})
    names = (
        display.in_order(result.r2, latent)
        if style.all_measures
        else display.headline(result.r2, latent)
    )
    heading = "Measure" if style.for_paper else "Gain in R²"  # a screen shows no caption
    rows = [[heading, "Controls", "Whole model", "Gain", "95% interval"]]
    for name in names:
        values = (gain["r2_controls"][name], result.r2[name], gain["r2"][name])
        interval = display.interval_cell(intervals.get(name), style)
        rows.append([display.measure_label(name, result.r2), *map(style.number, values), interval])
    added, controls = (
        series(labels.of(term) for term in gain[key]) for key in ("added", "controls")
    )
    test = wording_of_test(gain, style)
    notes = [f"Controls: {controls}.", f"Added: {added}{test and f'; {test}'}."]
    notes += filter(None, [gain["note"]])
    caption = "The gain in R² over the controls"
    yield TextTable(display.without_empty_columns(rows), 0, caption, notes) if names else notes


def _column_measures(result: FitStatistics, style: TableStyle) -> dict[str, str]:
    """Return the measures, with their labels, for a table that has a column for each."""
    main = display.main_measure(result.r2, has_latent_r2(result))
    names = [main, *(_FURTHER_COLUMNS if style.all_measures else ())]
    return {
        name: display.measure_label(name, result.r2, short=True)
        for name in names
        if name and name in result.r2
    }


def ranked_shares(result: FitStatistics) -> dict[str, float]:
    """Return each term's share of the main measure, the largest first."""
    main = display.main_measure(result.r2, has_latent_r2(result))
    if not (main and result.importance):
        return {}
    shares = {term: each[main] for term, each in result.importance.items()}
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def importance_blocks(
    result: FitStatistics, style: TableStyle, labels: TermLabels
) -> Iterator[Block]:
    """Yield each term's share of the R², or of the gain over the controls."""
    shares, measures = ranked_shares(result), _column_measures(result, style)
    if not (shares and result.importance):
        return
    by_term = [(labels.of(term), result.importance[term]) for term in shares]
    totals = {name: sum(each[name] for _, each in by_term) for name in measures}
    main, *further = measures
    heading = "Term" if style.for_paper else "Share of R²"
    rows = [[heading, measures[main], "Percent", *(measures[name] for name in further)]]
    for label, each in [*by_term, ("Total", totals)]:
        share, *others = (style.number(each[name]) for name in measures)
        percent = _PERCENT.number(100 * each[main] / totals[main]) if totals[main] > 0 else ""
        rows.append([label, share, percent, *others])
    notes = [
        "A share is what the term adds, averaged over the orders in which the terms can enter"
        f"{' after the controls' if result.gain else ''} (Shapley's decomposition)."
    ]
    if not result.gain and result.offset and main == "mckelvey_zavoina":
        notes.append("The total leaves out what the offset explains alone.")
    if not result.gain and "mckelvey_zavoina_conditional" in measures:
        notes.append("The conditional total leaves out what the random intercept explains alone.")
    caption = f"Each term's share of the {'gain in ' if result.gain else ''}R²"
    yield TextTable(display.without_empty_columns(rows), 0, caption, notes)


def term_blocks(result: FitStatistics, style: TableStyle, labels: TermLabels) -> Iterator[Block]:
    """Yield the test of each term, and what it adds to the R² given the others."""
    if not result.terms:
        return
    measures = _column_measures(result, style)
    rows = [["Term", "LR χ²", "df", "p", "p (cluster)", *(f"Δ {m}" for m in measures.values())]]
    notes = ["Δ is what the term adds to the R², given the other terms."] if measures else []
    for term, test in result.terms.items():
        label = labels.of(term)
        added = [style.number(test["r2"][name]) if test["r2"] else "" for name in measures]
        p_cluster = style.p(test.get("p_cluster"))
        cells = [*display.chi_square_cells(test, style), p_cluster, *added]
        if any(cells):
            rows.append([label, *cells])
        if test["note"]:
            notes.append(f"{label}: {test['note']}")
    table = TextTable(display.without_empty_columns(rows), 0, "Tests of the terms", notes)
    yield table if table.rows else notes


def check_blocks(result: FitStatistics, style: TableStyle) -> Iterator[Block]:
    """Yield the table of the checks, if they were made."""
    averaged = ["The prediction errors use probabilities averaged over the groups."]
    return display.check_blocks(result.checks or {}, style, averaged if result.random else [])


# The estimates


def named_thresholds(result: FitStatistics) -> list[tuple[str, Estimate]]:
    """Return each threshold with a name such as "low | mid"."""
    return list(zip(family_of(result).cut_names(result.levels), result.thresholds, strict=True))


def estimate_blocks(
    result: FitStatistics, style: TableStyle, labels: TermLabels
) -> Iterator[Block]:
    """Yield the coefficients, the thresholds, the odds ratios and the random intercept."""
    notes = list(_estimate_notes(result, labels))
    if style.for_paper:
        yield _estimates_for_paper(result, style, labels, notes)
    else:
        yield from _estimates_for_screen(result, style, labels, notes)
    yield from _random_intercept(result, style)


def _estimates_for_screen(
    result: FitStatistics, style: TableStyle, labels: TermLabels, notes: list[str]
) -> Iterator[Block]:
    """Yield a table each for the coefficients, the thresholds and the odds ratios."""
    errors = _standard_errors(result, style)
    header = ["Estimate", *errors.values(), "95% interval"]
    if result.coefficients:
        rows = [
            [labels.of(name), *_estimate_cells(row, errors, style), style.p(row["p"])]
            for name, row in result.coefficients.items()
        ]
        yield TextTable([["Coefficient β", *header, "p"], *rows], notes=notes)
    rows = [[name, *_estimate_cells(row, errors, style)] for name, row in named_thresholds(result)]
    yield TextTable([["Threshold τ", *header], *rows])
    if _has_odds_ratios(result):
        rows = [
            [labels.of(name), *_odds_ratio_cells(row, style)]
            for name, row in result.coefficients.items()
        ]
        yield TextTable([["Odds ratio", "exp(β)", "95% interval"], *rows])


def _estimates_for_paper(
    result: FitStatistics, style: TableStyle, labels: TermLabels, notes: list[str]
) -> TextTable:
    """Return one table of all estimates. With odds ratios, the interval shown is theirs."""
    errors, ratios = _standard_errors(result, style), _has_odds_ratios(result)
    rows = [["Term", "Estimate", *errors.values(), "Odds ratio", "95% interval", "p"]]
    for name, row in result.coefficients.items():
        *values, interval = _estimate_cells(row, errors, style)
        effect = _odds_ratio_cells(row, style) if ratios else ["", interval]
        rows.append([labels.of(name), *values, *effect, style.p(row["p"])])
    for name, row in named_thresholds(result):
        *values, interval = _estimate_cells(row, errors, style)
        rows.append([f"Threshold {name}", *values, "", "" if ratios else interval, ""])
    test = wording_of_test(result.lr_test, style)
    notes = [*notes, f"{equation(result)}.", f"AIC {result.aic:.1f}{test and f'; {test}'}."]
    caption = f"{model_name(result)} of {result.response} ({observations(result)})"
    return TextTable(display.without_empty_columns(rows), 0, caption, notes)


def _standard_errors(result: FitStatistics, style: TableStyle) -> dict[str, str]:
    """Return the heading of each standard error to show: the one that p rests on, or all."""
    if not style.all_measures or result.random:  # a random intercept has only one kind
        return {"se_cluster": "SE (cluster)"} if result.cluster else {"se": "SE"}
    second = {"se_cluster": "SE (cluster)"} if result.cluster else {"se_observed": "SE (observed)"}
    return {"se": "SE", **second}


def _estimate_cells(row: Estimate, errors: dict[str, str], style: TableStyle) -> list[str]:
    """Return the estimate, its standard errors and its interval, all with the same decimals."""
    se = row.get("se_cluster", row["se"])
    values = [row["estimate"], *(row[key] for key in errors)]  # type: ignore[literal-required]
    return [*(style.number(v, se) for v in values), style.span(row["lower"], row["upper"], se)]


def _has_odds_ratios(result: FitStatistics) -> bool:
    return any("odds_ratio" in row for row in result.coefficients.values())


def _odds_ratio_cells(row: Estimate, style: TableStyle) -> list[str]:
    slopes, se = (row["estimate"], row["lower"], row["upper"]), row.get("se_cluster", row["se"])
    ratio, lower, upper = (style.odds_ratio(slope, se) for slope in slopes)
    return [ratio, f"{lower} to {upper}"]


def _estimate_notes(result: FitStatistics, labels: TermLabels) -> Iterator[str]:
    """Yield what the coefficients compare, and what their intervals rest on."""
    references = [
        f"{labels.of(factor)} = {level}"
        for factor, level in labels.reference_levels.items()
        if any(f"{factor}[T." in name for name in result.coefficients)
    ]
    if references:
        yield f"Reference level{'s' if len(references) > 1 else ''}: {', '.join(references)}."
    if result.cluster:
        df = result.cluster["count"] - 1
        yield f"Intervals and p use the cluster SE, and Student's t on {df:,} df."
    if result.random and result.coefficients:
        yield f"The coefficients compare observations with the same {result.random['column']}."


def _random_intercept(result: FitStatistics, style: TableStyle) -> Iterator[Block]:
    """Yield the SD of the random intercept and the intraclass correlation, and their test."""
    if not (random := result.random):
        return
    rows = [
        ["Random intercept u", "Estimate", "95% interval"],
        ["SD", style.number(random["sd"]), style.span(random["sd_lower"], random["sd_upper"])],
    ]
    if random["icc"] is not None:
        interval = style.span(random["icc_lower"], random["icc_upper"])
        rows.append(["Intraclass correlation", style.number(random["icc"]), interval])
    notes = [
        "The intervals are from the profile likelihood.",
        f"Test of SD = 0: likelihood-ratio χ² = {style.statistic(random['statistic'])}, "
        f"{style.p_equals(random['p'])}, which allows for zero being the boundary.",
    ]
    yield TextTable(rows, 0, f"The random intercept for each {random['column']}", notes)
