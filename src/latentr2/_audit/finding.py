"""One row of audit.csv, and how a number and a criterion become a verdict."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

REPRODUCED, DIFFERS, NOT_CHECKED = "reproduced", "differs", "not checked"
VERDICTS = (REPRODUCED, DIFFERS, NOT_CHECKED)
Basis = Literal["data", "simulation", "printed table", "formula", "our results"]


@dataclass(frozen=True, kw_only=True)
class Finding:
    id: str  # the part before the first dot is its section
    published: str
    reproduced: str = ""
    verdict: str
    note: str = ""
    what: str
    where: str
    criterion: str
    mcse: float | None = None
    basis: Basis | None = None
    cases: int | None = None
    cases_failing: int | None = None


def verdict(holds: bool) -> str:
    return REPRODUCED if holds else DIFFERS


def margin(claim: Mapping[str, Any], value: Any) -> Any:
    """How far `value` lies on the claim's side of its bound. Negative if the claim fails."""
    return claim["below"] - value if "below" in claim else value - claim["above"]


def bound(claim: Mapping[str, Any]) -> str:
    return f"< {claim['below']:g}" if "below" in claim else f"> {claim['above']:g}"


def about(claim: Mapping[str, Any], identifier: str, statistic: str) -> dict[str, Any]:
    """The fields of a claim's finding that do not depend on the results."""
    return {
        "id": identifier,
        "what": claim["says"],
        "published": claim["says"],
        "where": claim["where"],
        "criterion": f"{statistic} {bound(claim)}",
    }
