"""results/report.html, the letter to the authors, and the console's closing lines.

This module selects and counts the audit's findings. The sentences are in the templates.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from latentr2._files import read_json
from latentr2._measures.measures import PENALTIES
from latentr2._measures.registry import MEASURES
from latentr2._reproduction.audit.additions import ranking_by_setting
from latentr2._reproduction.audit.finding import MAIN_RESULT, Audit, Finding, Outcome
from latentr2._reproduction.config.published import PrintedTable, published_entries
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.config.settings import suite_cells
from latentr2._reproduction.report.render import render
from latentr2._reproduction.report.study_table import printed_table, study_table
from latentr2._reproduction.studies.records import StudyRecord

_LETTER_WIDTH = 78
_PAPER_REPLICATIONS = 1000
#: The paper's measures for any r. The config's penalties and our own measures are ranked with them.
_RANKED = (*PENALTIES, "mcfadden", "cox_snell", "nagelkerke", "mckelvey_zavoina")


@dataclass(frozen=True)
class Report:
    page: str
    letter: str
    summary: list[str]  # at most four lines, for the console


@dataclass(frozen=True)
class Answer:
    """Whether the paper replicates."""

    main_result: Literal["replicates", "fails", "unclear", "not checked"]
    claims: Counter[Outcome]  # the simulation's, each with the worse outcome of its two settings
    table1: Literal["rebuilt", "other data", "no data"]
    entries: Counter[Outcome]  # of Table 1, against the data
    derived_entries: Counter[Outcome]  # those that follow from others, against these


def make_report(
    settings: Settings,
    files: Mapping[str, Path],
    records: Sequence[StudyRecord],
    printed: PrintedTable,
    provenance: Mapping[str, Any],
    baseline: tuple[bool, str],
) -> Report:
    """Fill the templates. `files` holds the job's inputs by their names under results/.

    `baseline` says whether this run agrees with the one that ships with latentr2, and how.
    """
    audit = Audit.read(files["audit/findings.json"])
    table1 = next((record for record in records if record["name"] == printed["study"]), None)
    values: dict[str, Any] = {
        "settings": settings,
        "provenance": provenance,
        "findings": audit.findings,
        "statements": by_statement(audit.findings),
        "additions": audit.additions,
        "answer": answer(audit.findings, table1),
        "printed": published_entries(printed),
        "disputed": _disputed_entries(audit.findings),
        "table1": table1,
        "studies": [record for record in records if record is not table1],
        "overall": _read_table(files["audit/ranking.csv"]).set_index("measure"),
        "real_data": read_json(files["real_data/overview.json"]),
        "few_replications": settings["replications"] < _PAPER_REPLICATIONS,
        "baseline": dict(zip(("agrees", "sentence"), baseline, strict=True)),
    }

    own = settings["penalties"]
    rankings = _rankings(_read_table(files["audit/ranking_by_setting.csv"]), own)
    designs = {cell.design: cell for cell in suite_cells(settings, "designs")}
    if designs:
        summary = _read_table(files["designs/summary.csv"])
        rankings |= _rankings(ranking_by_setting(summary, own), own)
    page = render(
        "report.html",
        **values,
        notices=render("notices.txt", **values).splitlines(),
        files=files,
        printed_layout=printed_table(printed),
        layouts={record["name"]: study_table(record, own) for record in records},
        rankings=rankings,
        outcomes=_read_table(files["simulation/outcomes.csv"]),
        designs=designs,
        design_outcomes=_read_table(files["designs/outcomes.csv"]) if designs else None,
    )
    letter = _wrap_paragraphs(render("letter.txt", **values))
    return Report(page, letter, render("console.txt", **values).splitlines())


def by_statement(findings: Sequence[Finding]) -> list[list[Finding]]:
    """Group the findings by what they judge. A claim about the simulation has one a setting."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.subject, []).append(finding)
    return list(groups.values())


def answer(findings: Sequence[Finding], table1: StudyRecord | None) -> Answer:
    """Sum up the findings. `table1` is the study behind Table 1, unless the config removes it."""
    claims = [f for f in findings if f.group == "claim" and f.kind == "result"]
    main = {claim.outcome for claim in claims if claim.subject in MAIN_RESULT}
    main_result: Literal["replicates", "fails", "unclear", "not checked"]
    if Outcome.NOT_CHECKED in main:
        main_result = "not checked"
    elif Outcome.FAILS in main:
        main_result = "fails"
    else:
        main_result = "replicates" if all(outcome.agrees for outcome in main) else "unclear"
    match = table1 and table1["match"]
    return Answer(
        main_result=main_result,
        claims=Counter(
            min((finding.outcome for finding in statement), key=list(Outcome).index)
            for statement in by_statement(claims)
        ),
        table1="no data" if not match else "rebuilt" if match["plausible"] else "other data",
        entries=Counter(f.outcome for f in findings if f.group == "table1"),
        derived_entries=Counter(f.outcome for f in findings if f.group == "consistency"),
    )


def _disputed_entries(findings: Sequence[Finding]) -> dict[str, Finding]:
    """Return the entries of Table 1 that we dispute, by "model.term.quantity".

    An entry that differs from the data and from the other entries counts once.
    """
    disputed: dict[str, Finding] = {}
    for finding in findings:
        if finding.group in ("table1", "consistency") and finding.outcome.contradicts:
            disputed.setdefault(finding.id.partition(".")[2], finding)
    return disputed


def _rankings(by_setting: pd.DataFrame, own_penalties: Collection[str]) -> dict[str, pd.DataFrame]:
    """Return each design's rows of the measures that the report shows, ranked among themselves.

    A design with two categories only is ranked by its results for those.
    """
    ours = [name for name in MEASURES if MEASURES[name].ours and name not in own_penalties]
    tables = {}
    for design, rows in by_setting.groupby("design", sort=False):
        rows = rows[rows.measure.isin([*_RANKED, *own_penalties, *ours])].set_index("measure")
        if rows.rmse.isna().all():
            rows = rows.assign(bias=rows.bias_binary, rmse=rows.rmse_binary)
        rank = rows.rmse.drop(ours, errors="ignore").round(9).rank(method="min")
        tables[str(design)] = rows.assign(place=rank, ours=rows.index.isin(ours))
    return tables


def _read_table(path: Path) -> pd.DataFrame:
    """Read a CSV file in which a design or a penalty may have a name such as NA."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""])


def _wrap_paragraphs(text: str) -> str:
    """Fill each paragraph to the letter's width, with no break beside = or − in a formula."""
    paragraphs = (" ".join(paragraph.split()) for paragraph in text.split("\n\n"))
    unbroken = (re.sub(r" ([=−+]) ", "\u00a0\\1\u00a0", each) for each in paragraphs if each)
    wrapper = textwrap.TextWrapper(_LETTER_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n\n".join(map(wrapper.fill, unbroken)).replace("\u00a0", " ") + "\n"
