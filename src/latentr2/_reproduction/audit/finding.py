"""The audit's records: a finding for each number and statement that it judges, and the
numbers behind what we add."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal, TypedDict

import pandas as pd

from latentr2._files import PathLike, read_json, write_csv, write_json
from latentr2._reproduction.config.published import SETTINGS, Claim, ClaimKind
from latentr2._wording import series

#: Raised whenever the same results could get other verdicts, so that `compare` can tell.
RULES_OF_JUDGEMENT = 4

#: The claims that make up the paper's main result. Each lies many Monte Carlo SEs from its bound.
MAIN_RESULT = ("claim.mcfadden_falls", "claim.close_for_every_r", "claim.outperforms")

Basis = Literal["data", "simulation", "printed table", "formula", "our results"]

_COUNTS = ("cases", "cases_failing", "cases_too_close")
_COLUMNS = [
    *("id", "published", "reproduced", "verdict", "note", "what", "where", "criterion", "mcse"),
    *("basis", *_COUNTS, "worst_case", "worst_value", "exceptions", "outcome", "setting"),
    *("section", "quote", "post_hoc"),
]
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    DIFFERS = "differs"
    NOT_CHECKED = "not checked"


class Outcome(StrEnum):
    """The verdict in the words that its evidence supports, from the worst to the best."""

    DIFFERS = "differs"  # a number, from the data
    INCONSISTENT = "inconsistent"  # with the printed table
    FAILS = "does not hold"
    NOT_CARRIED_OVER = "does not carry over"  # to a design that the paper's text rules out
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
    """One row of audit.csv. docs/audit.md describes the columns."""

    id: str  # group.name, and for a claim about the simulation group.name.setting
    published: str
    reproduced: str = ""
    verdict: Verdict
    what: str
    where: str  # the section, with the figures that the statement describes
    section: str = ""
    quote: str = ""
    criterion: str
    post_hoc: bool = False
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
    # These three make up the column `note`.
    result: str = ""  # in a sentence, or why there is none
    detail: str = ""  # counts, errors and sources
    remark: str = ""
    # These serve the report alone.
    kind: ClaimKind = "result"
    figure: int | None = None  # of the paper, that shows it best
    amount: str = ""  # a simulation's result in a few words, such as "RMSE 0.014 against 0.018"
    failing_at: str = ""  # what the failing cases share, such as "at n = 100"

    @property
    def group(self) -> str:
        """The first part of the id, such as "claim" or "table1"."""
        return self.id.partition(".")[0]

    @property
    def subject(self) -> str:
        """The id without the setting, which a claim's two findings share."""
        return self.id.removesuffix(f".{self.setting}")

    @property
    def note(self) -> str:
        return join_sentences(self.result, self.detail, self.remark)


class SharesExample(TypedDict):
    """The measures' values as n → ∞, for a normal latent response cut to these shares."""

    shares: list[float]
    limits: dict[str, float]  # by measure, with the latent R² as "ols"


class NoiseEffect(TypedDict):
    """Where noise predictors raise the bias of ug2 most."""

    design: str
    n: int
    sigma: float
    predictors: int
    without_noise: dict[str, float]  # each measure's mean
    with_noise: dict[str, float]
    next_n: int  # the next larger sample size
    shift_from_next_n: float  # the largest shift in the bias, at that size or above


class RivalPenalty(TypedDict):
    """The penalty, other than λ₂ and λ₄, that most often has the least bias over r > 2."""

    name: str
    wins: int  # out of so many `cells`
    cells: int
    smallest_n: int  # of the cells that it wins
    largest_r2: float
    lead: float  # at most, over the better of λ₂ and λ₄
    spread: float  # the range of its mean over r, on average
    recommended_spread: float  # the larger of those of λ₂ and λ₄


class Additions(TypedDict):
    """What we add to the paper. The last two need a setting of the paper in full."""

    shares: dict[str, SharesExample]
    noise: NoiseEffect | None
    rival_penalty: RivalPenalty | None


@dataclass(frozen=True)
class Audit:
    """All that the audit's job passes on to the report."""

    findings: list[Finding]
    additions: Additions

    def write(self, csv: PathLike, json: PathLike) -> None:
        """Write audit.csv for people, and everything as JSON for the report."""
        rows = [[getattr(finding, column) for column in _COLUMNS] for finding in self.findings]
        write_csv(csv, pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COUNTS, "Int64")))
        findings = [
            {key: None if pd.isna(value) else value for key, value in vars(finding).items()}
            for finding in self.findings
        ]
        write_json(json, {"findings": findings, "additions": self.additions})

    @classmethod
    def read(cls, json: PathLike) -> "Audit":
        """Read the findings and the additions from findings.json."""
        stored = read_json(json)
        findings = [
            Finding(
                **row | {"verdict": Verdict(row["verdict"]), "outcome": Outcome(row["outcome"])}
            )
            for row in stored["findings"]
        ]
        return cls(findings, stored["additions"])


class Judgement(TypedDict):
    """The fields of a finding that give its verdict."""

    verdict: Verdict
    outcome: Outcome
    basis: Basis


def judged(holds: bool, basis: Basis, is_number: bool = False) -> Judgement:
    """Return the verdict on a statement, or on a number that was computed afresh."""
    if basis == "printed table":
        outcome = Outcome.CONSISTENT if holds else Outcome.INCONSISTENT
    elif is_number:
        outcome = Outcome.REPRODUCED if holds else Outcome.DIFFERS
    else:
        outcome = Outcome.HOLDS if holds else Outcome.FAILS
    verdict = Verdict.REPRODUCED if holds else Verdict.DIFFERS
    return Judgement(verdict=verdict, outcome=outcome, basis=basis)


def claim_judged(claim: Claim, holds: bool, basis: Basis) -> Judgement:
    """Return the verdict on a claim. One that states no result earns at worst a remark or query."""
    if holds or claim.kind == "result":
        return judged(holds, basis)
    return unchecked(basis, Outcome(claim.kind))


def unchecked(basis: Basis, outcome: Outcome = Outcome.NOT_CHECKED) -> Judgement:
    return Judgement(verdict=Verdict.NOT_CHECKED, outcome=outcome, basis=basis)


def claim_finding(claim: Claim, group: str, judgement: Judgement, **results: Any) -> Finding:
    """Return a finding with the claim's own words and criterion, and the fields in `results`."""
    setting, where = results.get("setting"), claim.section
    if setting == "mixed":  # the text and the figures describe the other setting
        where += f", applied to setting {SETTINGS[setting]}"
    elif claim.figures:
        noun = "Figures" if len(claim.figures) > 1 else "Figure"
        where += f", {noun} {series(map(str, sorted(claim.figures)))}"
    return Finding(
        id=".".join(filter(None, (group, claim.id, setting))),
        what=claim.says,
        published=claim.says,
        where=where,
        section=claim.section,
        quote=claim.quote,
        criterion=fill(claim.criterion, bound=claim.bound),
        post_hoc=claim.post_hoc,
        kind=claim.kind,
        figure=claim.figures[0] if claim.figures else None,
        remark=claim.remark,
        **judgement,
        **results,
    )


def fill(sentence: str, **numbers: Any) -> str:
    """Put numbers into a sentence of config/claims.yaml, with true minus signs."""
    return re.sub(r"(?<= )-(?=\d)", "−", sentence.format(**numbers))


def how_many(count: int, total: int) -> str:
    """Return "both", "all 6" or "4 of the 6"."""
    if count < total:
        return f"{count} of the {total}"
    return "both" if total == 2 else f"all {total}"


def significant(value: float, bound: float | None = None, digits: int = 2) -> str:
    """Format a value to `digits` significant digits, or as many more as tell it from `bound`."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value):g}"
    exponent = math.floor(math.log10(abs(value)) + 1e-9)
    if exponent < -4:
        power = "10" + str(exponent).translate(_SUPERSCRIPTS)
        factor = f"{value / 10**exponent:.{digits}g}".replace("-", "−")
        return power if factor == "1" else f"{factor} × {power}"
    decimals = max(0, digits - 1 - exponent)
    while value != bound and round(value, decimals) == bound and decimals < 8:
        decimals += 1
    return f"{value:,.{decimals}f}".replace("-", "−")


def join_sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
