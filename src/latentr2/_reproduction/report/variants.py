"""What the verdicts under other seeds and readings come to, in sentences."""

from collections.abc import Sequence
from dataclasses import dataclass

from latentr2._reproduction.audit.finding import Outcome
from latentr2._reproduction.audit.robustness import VariantVerdict
from latentr2._reproduction.audit.sentences import SETTINGS, join_sentences
from latentr2._reproduction.report.overview import MAIN_RESULT
from latentr2._wording import counted, series


@dataclass(frozen=True)
class Paragraph:
    lead: str
    text: str = ""
    claims: Sequence[str] = ()  # a list that follows the text


@dataclass(frozen=True)
class VariantsText:
    summary: str  # for the first screen and the letter
    paragraphs: list[Paragraph]


def describe_variants(verdicts: Sequence[VariantVerdict]) -> VariantsText:
    """The first variant is the run's own seed, and the others are held against it."""
    variants: dict[tuple[str, str], list[VariantVerdict]] = {}
    for verdict in verdicts:
        variants.setdefault((verdict.kind, verdict.title), []).append(verdict)
    own = {verdict.id: verdict.outcome for verdict in variants.pop(next(iter(variants)))}
    if set(own.values()) == {Outcome.NOT_CHECKED}:
        lead = "No claim could be judged under other seeds or readings."
        return VariantsText(lead, [Paragraph(lead, "They too need the paper's whole grid.")])
    seeds = [rows for (kind, _), rows in variants.items() if kind == "seed"]
    readings = {title: rows for (kind, title), rows in variants.items() if kind == "reading"}
    paragraphs = [_of_seeds(own, seeds)] if seeds else []
    summary = join_sentences(*(each.lead for each in paragraphs), _of_readings(own, readings))
    paragraphs += [_of_reading(own, title, rows) for title, rows in readings.items()]
    return VariantsText(summary, paragraphs)


def _of_seeds(own: dict[str, Outcome], seeds: Sequence[Sequence[VariantVerdict]]) -> Paragraph:
    changed = [row for rows in seeds for row in rows if row.outcome is not own[row.id]]
    decided = [row for row in changed if Outcome.FAILS in (row.outcome, own[row.id])]
    others, count = counted(len(seeds), "other seed"), len({row.id for row in changed})
    text = f"Between them, they change {count or 'none'} of the {len(own)} outcomes."
    if decided:
        lead = f"Under {others}, whether a claim fails depends on the seed."
        return Paragraph(lead, f"{text} These fail under some seeds only:", _listed(decided))
    how = "They only add or remove exceptions, or leave a claim too close to call." if count else ""
    lead = f"Under {others}, no claim changes from holding to failing, or back."
    return Paragraph(lead, join_sentences(text, how))


def _of_readings(own: dict[str, Outcome], readings: dict[str, list[VariantVerdict]]) -> str:
    failing = {
        title: found for title, rows in readings.items() if (found := _newly_failing(own, rows))
    }
    if not failing:
        return "No other reading of the paper's text makes a claim fail." if readings else ""
    main = [
        title
        for title, rows in failing.items()
        if any(row.id.rpartition(".")[0] in MAIN_RESULT for row in rows)
    ]
    parts = [
        f"{what} with {series(titles, 'or')}"
        for what, titles in (
            ("the main result fails", main),
            ("lesser claims fail", [title for title in failing if title not in main]),
        )
        if titles
    ]
    return f"The reading of the text matters: {', and '.join(parts)}."


def _of_reading(own: dict[str, Outcome], title: str, rows: Sequence[VariantVerdict]) -> Paragraph:
    claims = _listed(_newly_failing(own, rows))
    count = sum(row.outcome is not own[row.id] for row in rows)
    text = f"This reading changes {count or 'none'} of the {len(own)} outcomes."
    if not claims:
        return Paragraph(f"With {title}, no further claim fails.", text)
    verb = "fails" if len(claims) == 1 else "fail"
    return Paragraph(f"With {title}, {counted(len(claims), 'further claim')} {verb}.", text, claims)


def _newly_failing(own: dict[str, Outcome], rows: Sequence[VariantVerdict]) -> list[VariantVerdict]:
    return [row for row in rows if row.outcome.contradicts and not own[row.id].contradicts]


def _listed(rows: Sequence[VariantVerdict]) -> list[str]:
    """Each claim once, with the settings that it concerns."""
    settings: dict[str, set[str]] = {}
    for row in rows:
        settings.setdefault(row.what, set()).add(SETTINGS[row.setting])
    return [f"“{what}”, in {series(sorted(names))}" for what, names in settings.items()]
