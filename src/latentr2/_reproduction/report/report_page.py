"""results/report.html, and the note to the authors that goes with it."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from latentr2._files import read_json
from latentr2._measures.measures import PENALTIES
from latentr2._output.display import CheckRow, check_rows
from latentr2._reproduction.audit.finding import Audit
from latentr2._reproduction.audit.robustness import read_verdicts
from latentr2._reproduction.audit.sentences import SETTINGS
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.config.settings import suite_cells
from latentr2._reproduction.report import overview
from latentr2._reproduction.report.render import render
from latentr2._reproduction.report.study_table import StudyTable, study_table
from latentr2._reproduction.report.variants import describe_variants
from latentr2._reproduction.simulation.limits import exact_penalties
from latentr2._reproduction.studies.records import StudyRecord

_INDENT = re.compile(r"^(?:\d+\.|-)? *")  # of an item of a list, or of its next paragraph


@dataclass(frozen=True)
class Report:
    page: str
    note: str  # to the authors
    sentences: list[str]  # the answer, and then each result in a sentence
    notices: list[str]


class _Study(NamedTuple):
    record: StudyRecord
    table: StudyTable
    checks: dict[str, list[CheckRow]]  # by model


def make_report(
    settings: Settings,
    files: Mapping[str, Path],
    records: Sequence[StudyRecord],
    table1_study: str,
    provenance: Mapping[str, Any],
    config_text: str,
    baseline: tuple[bool, str],
) -> Report:
    """`files` holds the job's inputs by their names under results/, and nothing else is read.
    `baseline` says whether this run agrees with the shipped one, and how."""
    audit = Audit.read(files["audit/findings.json"])
    items = overview.items(audit.findings)
    table1 = next((record for record in records if record["name"] == table1_study), None)
    robustness = files.get("robustness/verdicts.csv")
    verdicts = read_verdicts(robustness) if robustness else []
    seeds = [(verdict.id, verdict.outcome) for verdict in verdicts if verdict.kind == "seed"]
    sentences = overview.answer(items, table1, seeds)
    notices = list(overview.notices(items, records, table1, settings["published_values"]))
    agrees, comparison = baseline
    notices += [] if agrees else [comparison]
    results = [point for point in audit.points if point.kind in ("ours", "result")]
    shared = {
        "items": items,
        "results": results,
        "remarks": [point for point in audit.points if point not in results],
        "settings": settings,
        "provenance": provenance,
        "sentences": sentences,
        "notices": notices,
        "setting_names": SETTINGS,
        "table1": table1 and _study(table1),
        "robustness": describe_variants(verdicts) if verdicts else None,
    }
    note = _wrapped(render("note.txt", **shared))
    page = render(
        "report.html",
        **shared,
        files=files,
        config_text=config_text,
        note=note,
        agreement=comparison if agrees else "",
        tally=list(overview.tally(items)),
        closest=audit.closest,
        studies=[_study(record) for record in records if record is not table1],
        ranking=pd.read_csv(
            files["audit/ranking_by_setting.csv"], keep_default_na=False, na_values=[""]
        ),
        real_data=read_json(files["real_data/overview.json"]),
        outcomes=pd.read_csv(files["simulation/outcomes.csv"]),
        exact=_distance_from_exact(pd.read_csv(files["simulation/limits.csv"])),
        designs=(designs := {cell.design: cell for cell in suite_cells(settings, "designs")}),
        design_outcomes=pd.read_csv(files["designs/outcomes.csv"]) if designs else None,
    )
    titles = [
        f"Our addition: {point.title[0].lower()}{point.title[1:]}"
        if point.kind == "ours"
        else point.title
        for point in results
    ]
    return Report(page, note, [*sentences, *titles], notices)


def _wrapped(text: str) -> str:
    def fill(line: str) -> str:
        indent = " " * len(_INDENT.findall(line)[0])
        return textwrap.fill(
            line, 88, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )

    return "".join(f"{fill(line)}\n" for line in text.splitlines())


def _study(record: StudyRecord) -> _Study:
    checks = {model: check_rows(fit["checks"]) for model, fit in record["fits"].items()}
    return _Study(record, study_table(record), checks)


def _distance_from_exact(limits: pd.DataFrame) -> list[tuple[str, float]]:
    """Each penalty's largest relative distance from the exact one, the nearest first."""
    if limits.empty:
        return []
    exact = exact_penalties(limits)
    r = exact.index.get_level_values("r").to_numpy()
    distances = {name: (penalty(r) / exact - 1).abs().max() for name, penalty in PENALTIES.items()}
    return sorted(distances.items(), key=lambda item: item[1])
