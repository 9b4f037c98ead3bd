"""Putting the whole audit together."""

from collections.abc import Sequence

import pandas as pd

from latentr2._reproduction.audit.finding import Audit
from latentr2._reproduction.audit.formulas import check_measure, check_penalties
from latentr2._reproduction.audit.independent import Refit, check_limits, check_refits
from latentr2._reproduction.audit.points import ranked_points
from latentr2._reproduction.audit.ranking import closest_penalties
from latentr2._reproduction.audit.simulation_claims import (
    coverage_problem,
    judge_simulation,
    rows_of,
)
from latentr2._reproduction.audit.table_entries import check_consistency, check_entries
from latentr2._reproduction.audit.table_statements import check_statements
from latentr2._reproduction.config.claims import Claims
from latentr2._reproduction.config.design import Cell, cells_of
from latentr2._reproduction.config.published import Published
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
) -> Audit:
    table, simulation = published["table1"], published["simulation"]
    record = next((each for each in records if each["name"] == table["study"]), None)
    findings = [
        *check_entries(table, record),
        *check_consistency(table),
        *check_statements(claims.study, table, record),
        *check_penalties(claims.penalties),
        *check_measure(claims.measure),
    ]
    findings += judge_simulation(claims.simulation, simulation, cells, details)
    findings += [check_limits(details, limits, name) for name in simulation["designs"]]
    subjects = {each["name"]: f"the study “{each['study']['title']}”" for each in records}
    findings += check_refits(refits, {"simulation": "a sample of the simulation", **subjects})

    settings = [cells_of(*design, simulation["grid"]) for design in simulation["designs"].items()]
    covered = [cell for each in settings if not coverage_problem(each, cells) for cell in each]
    details = rows_of(details, [cell for cell in covered if cell.has_limits]).query("noise == 0")
    limits = limits.merge(details[["design", "sigma", "r"]].drop_duplicates())
    example = max(settings[0], key=lambda cell: (cell.n, -cell.sigma))
    closest = list(closest_penalties(details, limits))
    points = ranked_points(findings, claims, closest, details, limits, example)
    return Audit(findings, points, closest)
