"""results/report.html, and the note to the authors that goes with it."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from latentr2._analysis.display import check_rows
from latentr2._audit.finding import Outcome
from latentr2._audit.stored import read_findings
from latentr2._config.published import load_published
from latentr2._config.records import Settings
from latentr2._config.settings import suite_cells
from latentr2._files import read_json
from latentr2._measures.measures import PENALTIES
from latentr2._report import overview
from latentr2._report.render import render
from latentr2._report.study_table import study_table
from latentr2._simulation.limits import exact_penalties
from latentr2._studies.records import StudyRecord


@dataclass(frozen=True)
class Report:
    page: str
    note: str  # to the authors
    sentences: list[str]  # the answer
    notices: list[str]


def make_report(
    settings: Settings,
    records: Sequence[StudyRecord],
    provenance: Mapping[str, Any],
    config_text: str,
    baseline: tuple[bool, str],
    results: Path,
) -> Report:
    """`baseline` says whether this run agrees with the shipped one, and how."""
    items = overview.items(read_findings(results / "audit/findings.json"))
    printed = load_published(settings["published_values"])["table1"]
    table1 = next((record for record in records if record["name"] == printed["study"]), None)
    sentences = overview.answer(items, table1)
    notices = list(overview.notices(items, records, table1, settings["published_values"]))
    agrees, comparison = baseline
    notices += [] if agrees else [comparison]
    shared = {
        "items": items,
        "settings": settings,
        "provenance": provenance,
        "sentences": sentences,
        "notices": notices,
        "setting_names": overview.SETTINGS,
        "against": overview.AGAINST,
        "Outcome": Outcome,
    }
    note = _wrapped(render("note.txt", **shared, has_table=bool(table1 and table1["table"])))
    page = render(
        "report.html",
        **shared,
        results=results,
        config_text=config_text,
        note=note,
        agreement=comparison if agrees else "",
        tally=overview.tally(items),
        differences=overview.differences(items),
        table1=table1 and _study(table1),
        studies=[_study(record) for record in records if record is not table1],
        ranking=_rows(results / "audit/ranking_by_setting.csv"),
        real_data=read_json(results / "real_data/overview.json"),
        outcomes=pd.read_csv(results / "simulation/outcomes.csv"),
        exact=_distance_from_exact(pd.read_csv(results / "simulation/limits.csv")),
        **_own_designs(settings, results),
    )
    return Report(page, note, sentences, notices)


def _wrapped(text: str) -> str:
    def fill(line: str) -> str:
        indent = " " * (len(line) - len(line.lstrip(" -")))
        return textwrap.fill(
            line, 88, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )

    return "".join(f"{fill(line)}\n" for line in text.splitlines())


def _study(record: StudyRecord) -> dict[str, Any]:
    checks = {model: check_rows(fit["checks"]) for model, fit in record["fits"].items()}
    return {"record": record, "layout": study_table(record), "checks": checks}


def _rows(path: Path) -> list[dict[str, Any]]:
    return pd.read_csv(path, keep_default_na=False, na_values=[""]).to_dict("records")


def _distance_from_exact(limits: pd.DataFrame) -> list[tuple[str, float]]:
    """Each penalty's largest relative distance from the exact one, the nearest first."""
    if limits.empty:
        return []
    exact = exact_penalties(limits)
    r = exact.index.get_level_values("r").to_numpy()
    distances = {name: (penalty(r) / exact - 1).abs().max() for name, penalty in PENALTIES.items()}
    return sorted(distances.items(), key=lambda item: item[1])


def _own_designs(settings: Settings, results: Path) -> dict[str, Any]:
    if not (cells := suite_cells(settings, "designs")):
        return {"designs": {}}
    return {
        "designs": {cell.design: cell for cell in cells},
        "design_outcomes": pd.read_csv(results / "designs/outcomes.csv"),
    }
