"""results/report.html."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from latentr2._analysis.checks.rows import check_rows
from latentr2._audit.table_cells import source_note
from latentr2._config.records import Settings
from latentr2._config.settings import suite_cells
from latentr2._measures.measures import PENALTIES
from latentr2._report import verdicts
from latentr2._report.fit_counts import outcome_counts
from latentr2._report.render import render
from latentr2._report.study_table import layout
from latentr2._simulation.limits import exact_penalties


def report_page(
    settings: Settings,
    records: Sequence[dict[str, Any]],
    provenance: Mapping[str, Any],
    config_text: str,
    results: Path,
) -> str:
    findings = verdicts.read_findings(results / "audit/audit.csv")
    studies = [_study(record) for record in records]
    return render(
        "report.html",
        results=results,
        settings=settings,
        config_text=config_text,
        provenance=provenance,
        findings=findings,
        source_note=source_note,
        **verdicts.overview(findings),
        table1=next((study for study in studies if study["record"]["name"] == "boar_taint"), None),
        studies=[study for study in studies if study["record"]["name"] != "boar_taint"],
        ranking=_rows(results / "audit/ranking.csv"),
        outcomes=outcome_counts(pd.read_csv(results / "simulation/outcomes.csv")),
        exact=_distance_from_exact(pd.read_csv(results / "simulation/limits.csv")),
        **_own_designs(settings, results),
    )


def _rows(path: Path) -> list[dict[str, Any]]:
    return pd.read_csv(path, keep_default_na=False, na_values=[""]).to_dict("records")


def _study(record: dict[str, Any]) -> dict[str, Any]:
    fits = record.get("fits", {})
    checks = {model: check_rows(fit["checks"]) for model, fit in fits.items()}
    return {"record": record, "layout": layout(record), "checks": checks}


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
        "design_outcomes": outcome_counts(pd.read_csv(results / "designs/outcomes.csv")),
    }
