"""The paper's sentences about Table 1."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from latentr2._measures.registry import short_label
from latentr2._reproduction.audit.finding import (
    Finding,
    Outcome,
    claim_judged,
    subject_of,
    unchecked,
)
from latentr2._reproduction.audit.sentences import Quantity, join_sentences
from latentr2._reproduction.audit.table_entries import obstacle, source_note
from latentr2._reproduction.config.claims import Claim
from latentr2._reproduction.config.published import (
    EntryKey,
    PrintedTable,
    published_entries,
    rounding_interval,
)
from latentr2._reproduction.studies.readings import entry_values
from latentr2._reproduction.studies.records import StudyRecord
from latentr2._wording import series

Entries = Mapping[EntryKey, float]
_SAMPLES, _LINEAR = ("study", "", "samples"), ("linear", "ols", "estimate")

#: Each statistic, and its value for the entry (model, term).
_STATISTICS: dict[str, tuple[Quantity, Callable[[Entries, str, str], float]]] = {
    "samples": (
        Quantity("the number of samples in the file"),
        lambda entries, *_: entries[_SAMPLES],
    ),
    "p": (Quantity("the p-value of {}"), lambda entries, model, term: entries[model, term, "p"]),
    "relative_distance": (
        Quantity("the distance of {} from the linear R²", percent_of="that R²"),
        lambda entries, model, term: abs(entries[model, term, "estimate"] / entries[_LINEAR] - 1),
    ),
    "drop_from_linear": (
        Quantity("the drop from the linear R² to {}"),
        lambda entries, model, term: entries[_LINEAR] - entries[model, term, "estimate"],
    ),
    "drop_from_ordinal": (
        Quantity("the drop in {} from the ordinal model to the binary one"),
        lambda entries, model, term: (
            entries["ordinal", term, "estimate"] - entries[model, term, "estimate"]
        ),
    ),
}


def check_statements(
    claims: Sequence[Claim], table: PrintedTable, record: StudyRecord | None
) -> Iterator[Finding]:
    """Judged on our table. Without one, the printed table can refute a sentence or bear it out,
    but only the data can reproduce it."""
    why = obstacle(table, record)
    if record and not why:
        entries = entry_values(record["table"], record["reading"]) | {_SAMPLES: record["rows_read"]}
    else:
        intervals = {key: rounding_interval(text) for key, text in published_entries(table).items()}
        entries = {key: (each.low + each.high) / 2 for key, each in intervals.items()}
    for claim in claims:
        quantity = _STATISTICS[claim.statistic][0]
        rival = "the closest other measure" if claim.versus else ""
        each = "each of them" if len(claim.cells) > 1 else "".join(map(_name, claim.cells))
        about = subject_of(claim, f"study.{claim.id}", quantity.criterion(claim, each, rival))
        values = _values(claim, claim.statistic, entries)
        if len(values) < max(len(claim.cells), 1):
            reason = "It needs the data." if why else "Our table lacks an entry for it."
            yield Finding(**about, **unchecked("data"), result=reason)
            continue
        worst = min(values, key=lambda entry: claim.margin(values[entry]))
        failing = sum(claim.margin(value) <= 0 for value in values.values())
        stated = quantity.result(values[worst], claim, _name(worst), rival)
        result = f"At worst, {stated}." if len(values) > 1 else f"Here {stated}."
        if record and not why:
            judgement, source = claim_judged(claim, not failing, "data"), source_note(record)
        elif failing:
            judgement = claim_judged(claim, False, "printed table")
            source = "The printed table goes against it."
        else:
            judgement = unchecked("printed table", Outcome.CONSISTENT)
            source = "The printed table bears it out, but only the data could reproduce it."
        exact = not (why and claim.statistic == "p")  # a printed p is too coarse to quote
        yield Finding(
            **about,
            **judgement,
            reproduced=f"{values[worst]:.4g}" if exact else "",
            cases=len(values),
            cases_failing=failing,
            worst_case=_name(worst),
            worst_value=values[worst],
            result=result if exact else source,
            detail=source if exact else "",
            remark=join_sentences(_other_reading(claim, entries), claim.remark),
        )


def _values(claim: Claim, statistic: str, entries: Entries) -> dict[str, float]:
    """The statistic for each of the claim's entries that has one."""

    def of(names: Sequence[str]) -> Iterator[tuple[str, float]]:
        for name in names:
            model, _, term = name.partition(".")
            try:
                yield name, _STATISTICS[statistic][1](entries, model, term)
            except (KeyError, ZeroDivisionError):
                continue

    scale = min((value for _, value in of(claim.versus)), default=1)
    return {name: value / max(scale, 1e-12) for name, value in of(claim.cells or [""])}


def _other_reading(claim: Claim, entries: Entries) -> str:
    if not claim.other_reading or not (values := _values(claim, claim.other_reading, entries)):
        return ""
    failing = [
        f"{short_label(name.partition('.')[2])} ({value:+.3f})".replace("-", "−")
        for name, value in values.items()
        if claim.margin(value) <= 0
    ]
    other = _STATISTICS[claim.other_reading][0].words.format("each measure")
    return (
        f"The sentence could also mean {other}. Read so, it is true of "
        f"{len(values) - len(failing)} of {len(values)} measures"
        + (f", and not of {series(failing)}." if failing else ".")
    )


def _name(entry: str) -> str:
    model, _, term = entry.partition(".")
    return f"{short_label(term)} in the {model} model" if term else ""
