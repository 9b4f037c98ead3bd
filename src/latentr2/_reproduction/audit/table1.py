"""Table 1: its entries against the data and against each other, and the sentences about it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtr

from latentr2._interval_arithmetic import RoundingInterval, propagate_interval
from latentr2._measures import measures
from latentr2._measures.registry import MEASURES, short_label
from latentr2._reproduction.audit.finding import (
    Finding,
    Judgement,
    Outcome,
    claim_finding,
    claim_judged,
    fill,
    how_many,
    join_sentences,
    judged,
    significant,
    unchecked,
)
from latentr2._reproduction.config.published import (
    Claim,
    EntryKey,
    PrintedTable,
    published_entries,
    rounding_interval,
)
from latentr2._reproduction.studies.readings import entry_values
from latentr2._reproduction.studies.records import StudyRecord

Entries = Mapping[EntryKey, float]

_QUANTITIES = {"estimate": "estimate", "se": "SE", "p": "p-value"}
_EFFECTS = ("AN", "SK", "AN:SK")
_SAMPLES, _LINEAR_R2 = ("study", "", "samples"), ("linear", "ols", "estimate")
_SMALLEST_PRINTED_P = 0.001
# The linear model's degrees of freedom are not printed. The study has over 1,000 samples.
_LINEAR_DF, _NORMAL_DF = RoundingInterval(100, 1e9), RoundingInterval(1e9, 1e9)
_NOT_INDEPENDENT = (
    "The printed linear model chose the columns, so this entry is not independent evidence."
)


def _why_unchecked(table: PrintedTable, record: StudyRecord | None) -> str | None:
    """Return why the study says nothing about the printed table, or None if it does."""
    if record is None:
        return f"The config removes the study {table['study']}. Put it back."
    match = record["match"]
    if match and not match["plausible"]:
        return (
            "These are probably not the paper's data or columns: at best, "
            f"{match['estimates_matched']} of the {match['estimates']} printed estimates match."
        )
    return record["problem"]


def _source_note(record: StudyRecord) -> str:
    source, files = record["source"], " and ".join(record["files"])
    if source and source["origin"] == "zenodo":
        return f"From {files}, downloaded from {source['url']}."
    return f"From the local file {files}, which was not verified against Zenodo."


def _entry_finding(
    table: PrintedTable, key: EntryKey, group: str, judgement: Judgement, **results: Any
) -> Finding:
    """Return a finding on one entry, whose quotation is the printed value."""
    model, term, quantity = key
    label = short_label(term) if term in MEASURES else f"{term}, {_QUANTITIES[quantity]}"
    printed = published_entries(table)[key]
    return Finding(
        id=".".join((group, *key)),
        what=f"{model.capitalize()} model: {label}",
        where=table["where"],
        section=table["where"],
        published=printed,
        quote=printed,
        **judgement,
        **results,
    )


# The entries against the data


def check_entries(table: PrintedTable, record: StudyRecord | None) -> Iterator[Finding]:
    """Hold each entry against our value, all under one reading of the paper."""
    ours = entry_values(record["table"], record["reading"]) if record else {}
    for key, printed in published_entries(table).items():
        model, term, _ = key
        value = ours.get(key)
        shown = "" if value is None else f"{value:.6g}"
        fields = {"criterion": "Our value rounds to the printed one.", "reproduced": shown}
        reason = _why_unchecked(table, record) or (record and record["failures"].get(model))
        if reason or not record:
            yield _entry_finding(table, key, "table1", unchecked("data"), **fields, result=reason)
            continue
        holds, remark = value is not None and value in rounding_interval(printed), ""
        if value is None:
            remark = "Our model has no such term."
        elif term == "lambda6" and not holds:
            gamma = 1 - ours[model, "mcfadden", "estimate"]
            r = len(record["fits"][model]["levels"])
            remark = _implied_penalty(RoundingInterval(gamma, gamma), printed, r)
        chose_columns = model == "linear" and record["by_fingerprint"]
        yield _entry_finding(
            table,
            key,
            "table1",
            judged(holds, "data", is_number=True),
            **fields,
            result=f"It is printed as {printed}, and the data give {shown or 'no value'}.",
            detail=join_sentences(_source_note(record), _NOT_INDEPENDENT if chose_columns else ""),
            remark=remark,
        )


def _implied_penalty(gamma: RoundingInterval, printed: str, r: int) -> str:
    """Say which penalty would give the printed value, and whether 2 + (r − 2)ᵏ does."""
    implied = propagate_interval(measures.exact_penalty, gamma, rounding_interval(printed))
    for power, raised in enumerate(("", "²", "³"), 1):
        penalty = 2 + (r - 2) ** power
        if r > 3 and penalty in implied:
            return f"The exponent {power} would match, with λ = 2 + (r − 2){raised} = {penalty}."
    return f"The printed value implies a λ of {implied:.2f}."


# The entries against each other


def check_consistency(table: PrintedTable) -> Iterator[Finding]:
    """Check the entries that follow from others. This needs no data."""
    entries = published_entries(table)
    for key, implied, source, remark in _implied_entries(table):
        holds = implied.overlaps(rounding_interval(entries[key]))
        tiny = implied.high < _SMALLEST_PRINTED_P
        span = f"less than {_SMALLEST_PRINTED_P}" if tiny else f"{implied:.3f}"
        yield _entry_finding(
            table,
            key,
            "consistency",
            judged(holds, "printed table"),
            reproduced=f"≤ {implied.high:.1e}" if tiny else span,
            criterion="A value that the other entries allow rounds to it.",
            result=f"It is printed as {entries[key]}, and {source} give {span}.",
            remark="" if holds else remark,
        )


def _implied_entries(table: PrintedTable) -> Iterator[tuple[EntryKey, RoundingInterval, str, str]]:
    """Yield each entry that others determine, the values that they allow, words for those others,
    and a remark for the case that it disagrees with them."""
    entries = published_entries(table)
    for model, column in table["models"].items():
        df = _LINEAR_DF if model == "linear" else _NORMAL_DF
        for term in column["coefficients"]:
            estimate, se = entries[model, term, "estimate"], entries[model, term, "se"]
            p = propagate_interval(_p_value, rounding_interval(estimate), rounding_interval(se), df)
            if 0 in rounding_interval(estimate):
                p = RoundingInterval(p.low, 1)
            yield (model, term, "p"), p, f"B = {estimate} and SE = {se}", ""

        printed = {name: entries[model, name, "estimate"] for name in column["measures"]}
        if "mcfadden" not in printed or "r" not in column:
            continue
        mcfadden, r = rounding_interval(printed["mcfadden"]), column["r"]
        source = f"McFadden's {printed['mcfadden']}"
        if {"cox_snell", "nagelkerke"} <= set(printed):
            cox_snell = printed["cox_snell"]
            implied = propagate_interval(_nagelkerke, mcfadden, rounding_interval(cox_snell))
            key = (model, "nagelkerke", "estimate")
            yield key, implied, f"{source} and Cox–Snell's {cox_snell}", ""
        gamma = RoundingInterval(1 - mcfadden.high, 1 - mcfadden.low)
        for name in (name for name in measures.PENALTIES if name in printed):
            penalty = measures.PENALTIES[name](r)
            exact = RoundingInterval(penalty, penalty)
            implied = propagate_interval(measures.modified_mcfadden, gamma, exact)
            remark = _implied_penalty(gamma, printed[name], r)
            yield (model, name, "estimate"), implied, f"{source} and λ({r}) = {penalty:.3f}", remark


def _p_value(estimate: float, se: float, df: float) -> float:
    return 2 * stdtr(df, -abs(estimate / se))


def _nagelkerke(mcfadden: float, cox_snell: float) -> float:
    """Return Nagelkerke's R² from two measures that together fix both log-likelihoods."""
    loglik_null = np.log1p(-cox_snell) / (2 * mcfadden)
    return measures.nagelkerke((1 - mcfadden) * loglik_null, loglik_null, 1)


# The sentences of Section 5


def _signed_rank(entries: Entries, model: str, term: str) -> float:
    """Return an effect's rank by size among the model's effects, with its sign."""
    effect = entries[model, term, "estimate"]
    sizes = [abs(entries[model, other, "estimate"]) for other in _EFFECTS]
    return np.sign(effect) * sum(size <= abs(effect) for size in sizes)


#: Each statistic's value for one entry, which is named by its model and term.
_STATISTICS: dict[str, Callable[[Entries, str, str], float]] = {
    "samples": lambda entries, *_: entries[_SAMPLES],
    "p": lambda entries, model, term: entries[model, term, "p"],
    "relative_distance": lambda entries, model, term: abs(
        entries[model, term, "estimate"] / entries[_LINEAR_R2] - 1
    ),
    "drop_from_linear": lambda entries, model, term: (
        entries[_LINEAR_R2] - entries[model, term, "estimate"]
    ),
    "change_in_pattern": lambda entries, model, term: abs(
        _signed_rank(entries, model, term) - _signed_rank(entries, "linear", term)
    ),
}


def check_statements(
    claims: Sequence[Claim], table: PrintedTable, record: StudyRecord | None
) -> Iterator[Finding]:
    """Judge the sentences about Table 1 on our table, or without one on the printed table.

    The printed table can refute a sentence or bear it out, but only the data can reproduce it.
    """
    rebuilt = None if _why_unchecked(table, record) else record
    if rebuilt:
        entries = entry_values(rebuilt["table"], rebuilt["reading"])
        entries |= {_SAMPLES: rebuilt["rows_read"]}
    else:
        intervals = {key: rounding_interval(text) for key, text in published_entries(table).items()}
        entries = {key: (each.low + each.high) / 2 for key, each in intervals.items()}
    for claim in claims:
        yield _check_statement(claim, entries, published_entries(table), rebuilt)


def _check_statement(
    claim: Claim, entries: Entries, printed: Mapping[EntryKey, str], rebuilt: StudyRecord | None
) -> Finding:
    """Judge one sentence by its worst entry. `rebuilt` is the study, if the entries are ours."""
    if not claim.statistic:
        return claim_finding(claim, "study", unchecked("data"), result="No number can decide it.")
    cells = claim.cells or [""]
    values, rivals = (_values(claim, entries, names) for names in (cells, claim.versus))
    if len(values) < len(cells):
        reason = "Our table lacks an entry for it." if rebuilt else "It needs the data."
        return claim_finding(claim, "study", unchecked("data"), result=reason)
    best_rival = max(min(rivals.values(), default=1), 1e-12)
    values = {name: value / best_rival for name, value in values.items()}
    worst = min(values, key=lambda name: claim.margin(values[name]))
    failing = sum(bool(claim.margin(value) <= 0) for value in values.values())

    if rebuilt:
        judgement, source = claim_judged(claim, not failing, "data"), _source_note(rebuilt)
    elif failing:
        judgement = claim_judged(claim, False, "printed table")
        source = "The printed table goes against it."
    else:
        judgement = unchecked("printed table", Outcome.CONSISTENT)
        source = "The printed table bears it out, but only the data could reproduce it."

    value, (model, _, term) = values[worst], worst.partition(".")
    estimates: dict[str, dict[str, float]] = defaultdict(dict)
    for (each_model, each_term, quantity), estimate in entries.items():
        if quantity == "estimate":
            estimates[each_model][each_term] = estimate
    result = fill(
        claim.finds,
        value=value,
        p=significant(value) if rebuilt else printed.get((model, term, "p")),
        entry=estimates[model].get(term),
        how_many=how_many(len(values) - failing, len(values)),
        **estimates,
    )
    is_printed_p = claim.statistic == "p" and not rebuilt  # too coarse to pass for a value
    return claim_finding(
        claim,
        "study",
        judgement,
        reproduced="" if is_printed_p else f"{value:.4g}",
        cases=len(values),
        cases_failing=failing,
        worst_case=f"{short_label(term)} in the {model} model" if term else "",
        worst_value=float(value),
        result=result,
        detail=source,
    )


def _values(claim: Claim, entries: Entries, names: Sequence[str]) -> dict[str, float]:
    """Return the claim's statistic for those of the entries ("model.term") that have one."""
    values = {}
    for name in names:
        model, _, term = name.partition(".")
        try:
            values[name] = _STATISTICS[claim.statistic](entries, model, term)
        except (KeyError, ZeroDivisionError):
            continue
    return values
