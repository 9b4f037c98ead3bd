"""One row of audit.csv."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, TypedDict

from latentr2._config.claims import Claim

#: Raised whenever the same results could get other verdicts, so that `compare` can tell.
RULES_OF_JUDGEMENT = 2

Basis = Literal["data", "simulation", "printed table", "formula", "our results"]


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    DIFFERS = "differs"
    NOT_CHECKED = "not checked"


class Outcome(StrEnum):
    """The verdict in the words that its evidence supports, from the worst to the best."""

    DIFFERS = "differs"  # a number, from the data
    INCONSISTENT = "inconsistent"  # with the printed table
    FAILS = "does not hold"
    NOT_CHECKED = "not checked"
    TOO_CLOSE = "too close to call"
    EXCEPTIONS = "holds with exceptions"
    CONSISTENT = "consistent"
    HOLDS = "holds"
    REPRODUCED = "reproduced"

    @property
    def agrees(self) -> bool:
        """Whether there is nothing more to say."""
        return self in (Outcome.CONSISTENT, Outcome.HOLDS, Outcome.REPRODUCED)


class Subject(TypedDict):
    """The fields of a finding that do not depend on the results."""

    id: str
    published: str
    what: str
    where: str
    criterion: str


@dataclass(frozen=True, kw_only=True)
class Finding:
    id: str  # section.name, and for a claim about the simulation section.name.setting
    published: str
    reproduced: str = ""
    verdict: Verdict
    note: str = ""
    what: str
    where: str
    criterion: str
    mcse: float | None = None
    basis: Basis
    cases: int | None = None
    cases_failing: int | None = None
    cases_too_close: int | None = None
    worst_case: str = ""
    worst_value: float | None = None
    exceptions: str = ""  # what the failing cases share, and their count
    outcome: Outcome
    setting: str = ""  # for a claim about the simulation
    # For the report alone:
    remark: str = ""  # the part of the note that no other field holds
    ahead: list[str] = field(default_factory=list)  # rivals that beat all of a claim's measures
    figure: int | None = None  # of the paper, that shows it best

    @property
    def section(self) -> str:
        return self.id.partition(".")[0]

    @property
    def in_words(self) -> str:
        return (
            f"holds except {self.exceptions}"
            if self.outcome is Outcome.EXCEPTIONS
            else self.outcome
        )


class Judgement(TypedDict):
    verdict: Verdict
    outcome: Outcome
    basis: Basis


def judged(holds: bool, basis: Basis, number: bool = False) -> Judgement:
    """`number` marks a value that was computed afresh, as opposed to a statement."""
    words = (Outcome.DIFFERS, Outcome.REPRODUCED) if number else (Outcome.FAILS, Outcome.HOLDS)
    if basis == "printed table":
        words = (Outcome.INCONSISTENT, Outcome.CONSISTENT)
    verdict = Verdict.REPRODUCED if holds else Verdict.DIFFERS
    return Judgement(verdict=verdict, outcome=words[bool(holds)], basis=basis)


def unchecked(basis: Basis, outcome: Outcome = Outcome.NOT_CHECKED) -> Judgement:
    return Judgement(verdict=Verdict.NOT_CHECKED, outcome=outcome, basis=basis)


def subject_of(claim: Claim, identifier: str, statistic: str, in_appendix: bool = False) -> Subject:
    numbers = " and ".join(map(str, sorted(claim.figures)))
    figures = f", Figure{'s' * (len(claim.figures) > 1)} {numbers}" * bool(numbers)
    return Subject(
        id=identifier,
        what=claim.says,
        published=claim.says,
        where=claim.where + (", online appendix" if in_appendix else figures),
        criterion=claim.criterion(statistic),
    )


def join_sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
