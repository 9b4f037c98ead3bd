"""The audit's records: a finding for each row of audit.csv, and the points that lead the report."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Literal, TypedDict

import pandas as pd

from latentr2._files import PathLike, read_json, write_csv, write_json
from latentr2._reproduction.audit.sentences import join_sentences
from latentr2._reproduction.config.claims import Claim
from latentr2._wording import series

#: Raised whenever the same results could get other verdicts, so that `compare` can tell.
RULES_OF_JUDGEMENT = 3

EvidenceKind = Literal["data", "simulation", "printed table", "formula", "our results"]
_COUNTS = ("cases", "cases_failing", "cases_too_close")
_COLUMNS = [
    *("id", "published", "reproduced", "verdict", "note", "what", "where", "criterion", "mcse"),
    *("basis", *_COUNTS, "worst_case", "worst_value", "exceptions", "outcome", "setting"),
]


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
    QUERY = "query"  # only the authors can settle it
    REMARK = "remark"  # on the text, where no result is at stake
    TOO_CLOSE = "too close to call"
    EXCEPTIONS = "holds with exceptions"
    CONSISTENT = "consistent"
    HOLDS = "holds"
    REPRODUCED = "reproduced"

    @property
    def agrees(self) -> bool:
        """Whether it bears the paper out, at least on average."""
        return self in (Outcome.EXCEPTIONS, Outcome.CONSISTENT, Outcome.HOLDS, Outcome.REPRODUCED)

    @property
    def contradicts(self) -> bool:
        return self in (Outcome.DIFFERS, Outcome.INCONSISTENT, Outcome.FAILS)


@dataclass(frozen=True, kw_only=True)
class Finding:
    id: str  # section.name, and for a claim about the simulation section.name.setting
    published: str
    reproduced: str = ""
    verdict: Verdict
    what: str
    where: str
    criterion: str
    mcse: float | None = None
    basis: EvidenceKind
    cases: int | None = None
    cases_failing: int | None = None
    cases_too_close: int | None = None
    worst_case: str = ""
    worst_value: float | None = None
    exceptions: str = ""  # what the failing cases share, and their count
    outcome: Outcome
    setting: str = ""  # for a claim about the simulation
    # Not columns of audit.csv. The first three make up its `note`.
    result: str = ""  # in a sentence; or why there is none
    detail: str = ""  # counts, errors and sources
    remark: str = ""
    failing_at: str = ""  # what the failing cases share, such as "at n = 100"
    figure: int | None = None  # of the paper, that shows it best

    @property
    def section(self) -> str:
        return self.id.partition(".")[0]

    @property
    def subject(self) -> str:
        """The id without the setting, which a claim's two findings share."""
        return self.id.removesuffix(f".{self.setting}")

    @property
    def note(self) -> str:
        return join_sentences(self.result, self.detail, self.remark)

    @property
    def in_words(self) -> str:
        if self.outcome is Outcome.EXCEPTIONS and self.failing_at:
            return f"holds except {self.failing_at}"
        return self.outcome


@dataclass(frozen=True, kw_only=True)
class Point:
    """Something that a reader of the paper should know, stated as what is true."""

    subject: str  # that of the findings behind it, if there are any
    kind: Literal["ours", "result", "remark", "query"]  # "ours" goes beyond the paper
    title: str  # one sentence, with no number that moves with the seed
    evidence: str
    explanation: list[str] = field(default_factory=list)  # paragraphs


@dataclass(frozen=True)
class ClosestPenalty:
    """The penalty with the least mean absolute bias over r > 2. At r = 2 all six are the same."""

    design: str
    n: int | None  # None for the limit as n → ∞
    sigma: float
    latent_r2: float
    closest: str
    runner_up: str
    lead: float  # over the runner-up
    clear: bool  # whether the lead exceeds its Monte Carlo error


@dataclass(frozen=True)
class Audit:
    findings: list[Finding]
    points: list[Point]
    closest: list[ClosestPenalty]

    def write(self, csv: PathLike, json: PathLike) -> None:
        """audit.csv is for people, and the JSON file for the report. A row's note ends with the
        point that rests on it."""
        titles = {point.subject: point.title for point in self.points}
        rows = [asdict(finding) for finding in self.findings]
        notes = [join_sentences(f.note, titles.get(f.subject, "")) for f in self.findings]
        table = pd.DataFrame(rows).astype(dict.fromkeys(_COUNTS, "Int64")).assign(note=notes)
        write_csv(csv, table[_COLUMNS])
        rows = [{key: None if pd.isna(value) else value for key, value in r.items()} for r in rows]
        write_json(json, asdict(self) | {"findings": rows})

    @classmethod
    def read(cls, json: PathLike) -> "Audit":
        stored = read_json(json)
        findings = [
            Finding(
                **row | {"verdict": Verdict(row["verdict"]), "outcome": Outcome(row["outcome"])}
            )
            for row in stored["findings"]
        ]
        points = [Point(**point) for point in stored["points"]]
        return cls(findings, points, [ClosestPenalty(**cell) for cell in stored["closest"]])


class Subject(TypedDict):
    """The fields of a finding that do not depend on the results."""

    id: str
    published: str
    what: str
    where: str
    criterion: str


class Judgement(TypedDict):
    verdict: Verdict
    outcome: Outcome
    basis: EvidenceKind


def judged(holds: bool, basis: EvidenceKind, number: bool = False) -> Judgement:
    """`number` marks a value that was computed afresh, as opposed to a statement."""
    words = (Outcome.DIFFERS, Outcome.REPRODUCED) if number else (Outcome.FAILS, Outcome.HOLDS)
    if basis == "printed table":
        words = (Outcome.INCONSISTENT, Outcome.CONSISTENT)
    verdict = Verdict.REPRODUCED if holds else Verdict.DIFFERS
    return Judgement(verdict=verdict, outcome=words[bool(holds)], basis=basis)


def claim_judged(claim: Claim, holds: bool, basis: EvidenceKind) -> Judgement:
    """A sentence that states no result cannot differ: it earns a remark or a query."""
    if holds or claim.kind == "result":
        return judged(holds, basis)
    return unchecked(basis, Outcome(claim.kind))


def unchecked(basis: EvidenceKind, outcome: Outcome = Outcome.NOT_CHECKED) -> Judgement:
    return Judgement(verdict=Verdict.NOT_CHECKED, outcome=outcome, basis=basis)


def subject_of(claim: Claim, identifier: str, criterion: str, in_appendix: bool = False) -> Subject:
    """`criterion` completes the sentence "It holds if …"."""
    where = claim.where
    if in_appendix:
        where += ", online appendix"
    elif claim.figures:
        noun = "Figures" if len(claim.figures) > 1 else "Figure"
        where += f", {noun} {series(map(str, sorted(claim.figures)))}"
    return Subject(
        id=identifier,
        what=claim.says,
        published=claim.says,
        where=where,
        criterion=f"It holds if {criterion}.",
    )
