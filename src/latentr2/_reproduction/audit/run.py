"""The whole audit: every finding, and the numbers behind our additions."""

from collections.abc import Collection, Sequence

import pandas as pd

from latentr2._reproduction.audit.additions import additions
from latentr2._reproduction.audit.finding import Audit
from latentr2._reproduction.audit.formulas import check_formulas
from latentr2._reproduction.audit.independent import Refit, check_limits, check_refits
from latentr2._reproduction.audit.simulation_claims import count_covered, judge_simulation, rows_of
from latentr2._reproduction.audit.table1 import check_consistency, check_entries, check_statements
from latentr2._reproduction.config.design import Cell, cells_of
from latentr2._reproduction.config.published import Claims, Published
from latentr2._reproduction.studies.records import StudyRecord


def audit(
    *,
    published: Published,
    claims: Claims,
    cells: Sequence[Cell],
    details: pd.DataFrame,
    limits: pd.DataFrame,
    records: Sequence[StudyRecord],
    refits: Sequence[Refit],
    own_penalties: Collection[str] = (),
) -> Audit:
    """Hold the paper against a run's results, and those against the independent checks."""
    table, simulation = published["table1"], published["simulation"]
    record = next((each for each in records if each["name"] == table["study"]), None)
    refitted = {each["name"]: f"the study “{each['study']['title']}”" for each in records}
    limits = limits[~limits.measure.isin(own_penalties)]  # one may have a measure's name
    findings = [
        *check_entries(table, record),
        *check_consistency(table),
        *check_statements(claims.study, table, record),
        *check_formulas(claims.penalties, "penalties"),
        *check_formulas(claims.measure, "measure"),
        *judge_simulation(claims.simulation, simulation, cells, details),
        *(check_limits(details, limits, design) for design in simulation["designs"]),
        *check_refits(refits, {"simulation": "a sample of the simulation", **refitted}),
    ]
    covered: list[Cell] = []
    for name, design in simulation["designs"].items():
        needed = cells_of(name, design, simulation["grid"])
        if count_covered(needed, cells) == len(needed):
            covered += needed
    return Audit(findings, additions(rows_of(details, covered)))
