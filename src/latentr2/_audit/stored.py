"""The findings on disk: audit.csv for people, and the same rows as JSON for the report."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from latentr2._audit.finding import Finding, Outcome, Verdict
from latentr2._files import PathLike, read_json, write_csv, write_json

_COUNTS = ("cases", "cases_failing", "cases_too_close")


def write_findings(findings: Sequence[Finding], csv: PathLike, json: PathLike) -> None:
    rows = [asdict(finding) for finding in findings]
    table = pd.DataFrame(rows).astype(dict.fromkeys(_COUNTS, "Int64"))
    write_csv(csv, table.drop(columns=["remark", "ahead", "figure"]))
    write_json(json, [{k: None if v != v else v for k, v in row.items()} for row in rows])


def read_findings(json: PathLike) -> list[Finding]:
    return [
        Finding(**row | {"verdict": Verdict(row["verdict"]), "outcome": Outcome(row["outcome"])})
        for row in read_json(json)
    ]
