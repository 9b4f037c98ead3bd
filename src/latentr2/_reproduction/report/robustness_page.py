"""results/robustness/report.html: what other seeds and designs do to the verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from latentr2._reproduction.audit.finding import MAIN_RESULT, Outcome
from latentr2._reproduction.audit.robustness import VariantKind, VariantVerdict
from latentr2._reproduction.config.published import PrintedTable, published_entries
from latentr2._reproduction.report.render import render

_MISSED = (Outcome.FAILS, Outcome.NOT_CARRIED_OVER)


@dataclass(frozen=True)
class VariantEffect:
    """How one variant's outcomes differ from those of the run's own simulation."""

    kind: VariantKind
    name: str
    title: str
    changed: list[VariantVerdict]
    reversed: list[VariantVerdict]  # those that miss their criterion in just one of the two

    @property
    def misses_main_result(self) -> bool:
        return any(v.subject in MAIN_RESULT and v.outcome in _MISSED for v in self.reversed)


def robustness_page(verdicts: Sequence[VariantVerdict], figure: Path, printed: PrintedTable) -> str:
    """Return the page. The first variant is the run's own, and the others are held against it."""
    variants: dict[str, list[VariantVerdict]] = {}
    for verdict in verdicts:
        variants.setdefault(verdict.variant, []).append(verdict)
    own_run, *others = variants.values()
    own = {verdict.id: verdict.outcome for verdict in own_run}
    effects = [
        VariantEffect(
            kind=rows[0].kind,
            name=rows[0].variant,
            title=rows[0].title,
            changed=[v for v in rows if v.outcome is not own[v.id]],
            reversed=[v for v in rows if (v.outcome in _MISSED) != (own[v.id] in _MISSED)],
        )
        for rows in others
    ]
    return render(
        "robustness.html",
        own_run=own_run,
        effects=effects,
        figure=figure,
        printed=published_entries(printed),
    )
