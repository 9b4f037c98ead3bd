"""Putting the whole audit together."""

from collections.abc import Sequence

import pandas as pd

from latentr2._audit.finding import Finding
from latentr2._audit.formulas import check_measure, check_penalties
from latentr2._audit.independent import Refit, check_limits, check_refits
from latentr2._audit.simulation_claims import judge_simulation
from latentr2._audit.table_cells import check_cells, check_consistency
from latentr2._audit.table_statements import check_statements
from latentr2._config.claims import Claims
from latentr2._config.design import Cell
from latentr2._config.published import Published
from latentr2._studies.records import StudyRecord


def audit(
    *,
    published: Published,
    claims: Claims,
    cells: Sequence[Cell],
    details: pd.DataFrame,
    limits: pd.DataFrame,
    records: Sequence[StudyRecord],
    refits: Sequence[Refit],
) -> list[Finding]:
    """The rows of audit.csv."""
    table, simulation = published["table1"], published["simulation"]
    record = next((each for each in records if each["name"] == table["study"]), None)
    findings = [
        *check_cells(table, record),
        *check_consistency(table),
        *check_statements(claims.study, table, record),
        *check_penalties(claims.penalties),
        *check_measure(claims.measure),
    ]
    findings += judge_simulation(claims.simulation, simulation, cells, details)
    findings += [check_limits(details, limits, name) for name in simulation["designs"]]
    subjects = {each["name"]: f"the study “{each['study']['title']}”" for each in records}
    findings += check_refits(refits, {"simulation": "a sample of the simulation", **subjects})
    return findings
