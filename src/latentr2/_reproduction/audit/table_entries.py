"""The entries of Table 1, held against the data and against each other."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr

from latentr2._interval_arithmetic import RoundingInterval, propagate_interval
from latentr2._measures import measures
from latentr2._measures.registry import MEASURES, short_label
from latentr2._reproduction.audit.finding import Finding, Subject, judged, unchecked
from latentr2._reproduction.audit.sentences import join_sentences
from latentr2._reproduction.config.published import (
    EntryKey,
    PrintedTable,
    published_entries,
    rounding_interval,
)
from latentr2._reproduction.studies.readings import entry_values
from latentr2._reproduction.studies.records import StudyRecord

_QUANTITIES = {"estimate": "estimate", "se": "SE", "p": "p-value"}
_NOT_INDEPENDENT = (
    "The printed linear model chose the columns, so this entry is not independent evidence."
)
# The linear model's degrees of freedom are not printed. The study has over 1,000 samples.
_DEGREES_OF_FREEDOM = {"linear": RoundingInterval(100, 1e9)}
_NORMAL = RoundingInterval(1e9, 1e9)


def _describe(key: EntryKey) -> str:
    model, term, quantity = key
    label = short_label(term) if term in MEASURES else f"{term}, {_QUANTITIES[quantity]}"
    return f"{model.capitalize()} model: {label}"


def obstacle(table: PrintedTable, record: StudyRecord | None) -> str | None:
    """Why the study says nothing about the printed table, if it does not."""
    if record is None:
        return f"The config removes the study {table['study']}. Put it back."
    if (match := record["match"]) and not match["plausible"]:
        return (
            "These are probably not the paper's data or columns: under no reading do more than "
            f"{match['estimates_matched']} of the {match['estimates']} printed estimates match."
        )
    return record["problem"]


def source_note(record: StudyRecord) -> str:
    source, files = record["source"], " and ".join(record["files"])
    if source and source["origin"] == "zenodo":
        return f"From {files}, downloaded from {source['url']}."
    return f"From the local file {files}, which was not verified against Zenodo."


def check_entries(table: PrintedTable, record: StudyRecord | None) -> Iterator[Finding]:
    """Each entry against our value, all under one reading of the paper."""
    ours = entry_values(record["table"], record["reading"]) if record else {}
    for key, text in published_entries(table).items():
        about = Subject(
            id=".".join(("table1", *key)),
            what=_describe(key),
            where=table["where"],
            published=text,
            criterion="It is reproduced if our value rounds to the printed one.",
        )
        model, value = key[0], ours.get(key)
        shown = "" if value is None else f"{value:.6g}"
        why = obstacle(table, record) or (record and record["failures"].get(model))
        if why or not record:
            yield Finding(**about, **unchecked("data"), reproduced=shown, result=why or "")
            continue
        holds, remark = value is not None and value in rounding_interval(text), ""
        if value is None:
            remark = "Our model has no such term."
        elif key[1] == "lambda6" and not holds:
            gamma = 1 - ours[model, "mcfadden", "estimate"]
            implied = propagate_interval(
                measures.exact_penalty, RoundingInterval(gamma, gamma), rounding_interval(text)
            )
            remark = _other_exponent(implied, len(record["fits"][model]["levels"]))
        chosen = model == "linear" and record["by_fingerprint"]
        yield Finding(
            **about,
            **judged(holds, "data", number=True),
            reproduced=shown,
            result=f"It is printed as {text}, and the data give {shown or 'no value'}.",
            detail=join_sentences(source_note(record), _NOT_INDEPENDENT if chosen else ""),
            remark=remark,
        )


def _other_exponent(implied: RoundingInterval, r: int) -> str:
    """A sentence, if a whole exponent in the formula of λ₃ and λ₆ gives the implied penalty."""
    for power, raised in enumerate(("", "²", "³"), 1):
        if r > 3 and (penalty := 2 + (r - 2) ** power) in implied:
            return f"The exponent {power} would match, with λ = 2 + (r − 2){raised} = {penalty}."
    return ""


def check_consistency(table: PrintedTable) -> Iterator[Finding]:
    """Some entries follow from others, so these checks need no data."""
    entries = published_entries(table)

    def finding(key: EntryKey, implied: RoundingInterval, source: str, remark: str = "") -> Finding:
        holds = implied.overlaps(rounding_interval(entries[key]))
        shown = f"≤ {implied.high:.1e}" if implied.high < 0.001 else f"{implied:.3f}"
        span = "less than 0.001" if implied.high < 0.001 else shown
        return Finding(
            id=".".join(("consistency", *key)),
            what=_describe(key),
            where=table["where"],
            published=entries[key],
            reproduced=shown,
            **judged(holds, "printed table"),
            criterion="It is consistent if a value that the others allow rounds to it.",
            result=f"It is printed as {entries[key]}, and {source} give {span}.",
            remark="" if holds else remark,
        )

    for model, column in table["models"].items():
        for term in column["coefficients"]:
            estimate, se = entries[model, term, "estimate"], entries[model, term, "se"]
            df = _DEGREES_OF_FREEDOM.get(model, _NORMAL)
            p = propagate_interval(_p_value, rounding_interval(estimate), rounding_interval(se), df)
            if 0 in rounding_interval(estimate):
                p = RoundingInterval(p.low, 1)
            yield finding((model, term, "p"), p, f"B = {estimate} and SE = {se}")
        r2 = {name: entries[model, name, "estimate"] for name in column["measures"]}
        if "mcfadden" not in r2 or "r" not in column:
            continue
        mcfadden, source, r = (
            rounding_interval(r2["mcfadden"]),
            f"McFadden's {r2['mcfadden']}",
            column["r"],
        )
        if {"cox_snell", "nagelkerke"} <= set(r2):
            yield finding(
                (model, "nagelkerke", "estimate"),
                propagate_interval(_nagelkerke, mcfadden, rounding_interval(r2["cox_snell"])),
                f"{source} and Cox–Snell's {r2['cox_snell']}",
            )
        gamma = RoundingInterval(1 - mcfadden.high, 1 - mcfadden.low)
        for name in filter(r2.__contains__, measures.PENALTIES):
            penalty = measures.PENALTIES[name](r)
            implied = propagate_interval(measures.exact_penalty, gamma, rounding_interval(r2[name]))
            yield finding(
                (model, name, "estimate"),
                propagate_interval(
                    measures.modified_mcfadden, gamma, RoundingInterval(penalty, penalty)
                ),
                f"{source} and λ({r}) = {penalty:.3f}",
                join_sentences(
                    f"The printed value implies a λ of {implied:.2f}.", _other_exponent(implied, r)
                ),
            )


def _p_value(estimate: float, se: float, df: float) -> float:
    return 2 * stdtr(df, -abs(estimate / se))


def _nagelkerke(mcfadden: float, cox_snell: float) -> float:
    """Together the two measures fix both log-likelihoods per observation."""
    loglik_null = np.log1p(-cox_snell) / (2 * mcfadden)
    return measures.nagelkerke((1 - mcfadden) * loglik_null, loglik_null, 1)
