"""The report's answer in a few sentences, its notices, and the findings counted by basis."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from latentr2._reproduction.audit.finding import Finding, Outcome
from latentr2._reproduction.studies.records import StudyRecord
from latentr2._wording import series

#: The claims that make up the paper's main result. Each lies many Monte Carlo SEs from its bound.
MAIN_RESULT = ("claim.mcfadden_falls", "claim.close_for_every_r", "claim.outperforms")


@dataclass(frozen=True)
class Item:
    """One number or statement of the paper. A claim about the simulation has a finding for each
    setting, and counts once, with the worse of its outcomes."""

    findings: list[Finding]

    @property
    def first(self) -> Finding:
        return self.findings[0]

    @property
    def outcome(self) -> Outcome:
        return min((finding.outcome for finding in self.findings), key=list(Outcome).index)


class TallyRow(NamedTuple):
    basis: str
    what: str
    anchor: str
    counts: dict[Outcome, int]


def items(findings: Sequence[Finding]) -> list[Item]:
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.subject, []).append(finding)
    return [Item(group) for group in groups.values()]


def tally(found: Sequence[Item]) -> Iterator[TallyRow]:
    for basis, sections, what, anchor in (
        ("simulation", "claim", "Claims about the simulation", "claims"),
        ("formula", "penalties measure", "Statements about the measure", "formulas"),
        ("data", "table1", "Entries of Table 1", "table1"),
        ("data", "study", "Sentences about Table 1", "study"),
        ("printed table", "consistency", "Entries that follow from others", "consistency"),
        ("printed table", "study", "Sentences about Table 1", "study"),
        ("our results", "independent", "Checks of our own code", "independent"),
    ):
        here = [i for i in found if i.first.basis == basis and i.first.section in sections.split()]
        if counts := Counter(item.outcome for item in here):
            yield TallyRow(
                basis, what, anchor, {o: counts[o] for o in reversed(Outcome) if counts[o]}
            )


def answer(
    found: Sequence[Item],
    table1: StudyRecord | None,
    other_seeds: Sequence[tuple[str, Outcome]] = (),
) -> list[str]:
    """Does the paper reproduce? `other_seeds` holds the id and outcome of each finding under other
    seeds, if they were tried. The answer says only what they all agree on, and counts no
    exceptions, because those move with the seed."""
    claims = [f for item in found for f in item.findings if f.section == "claim"]
    if any(claim.outcome is Outcome.NOT_CHECKED for claim in claims):
        simulation = ["The simulation was not checked, as this run lacks part of the paper's grid."]
    else:
        outcomes = {claim.id: {claim.outcome} for claim in claims}
        for identifier, outcome in other_seeds:
            outcomes[identifier].add(outcome)
        simulation = [_of_main_result(claims, outcomes), _of_claims(claims, outcomes)]
    return [*simulation, _of_table1(found, table1)]


def _of_main_result(claims: Sequence[Finding], outcomes: dict[str, set[Outcome]]) -> str:
    main = [outcomes[claim.id] for claim in claims if claim.subject in MAIN_RESULT]
    if all(outcome.agrees for each in main for outcome in each):
        return (
            "The paper's main result reproduces: as a response is cut into more, equally filled "
            "categories, McFadden's R² falls, while the modified measure with λ₂ or λ₄ stays close "
            "to the linear R² and outperforms most of the widely used measures."
        )
    if {Outcome.FAILS} in main:
        return "The paper's main result does not reproduce in full."
    return "This run has too few replications to say whether the paper's main result reproduces."


def _of_claims(claims: Sequence[Finding], outcomes: dict[str, set[Outcome]]) -> str:
    results = [claim for claim in claims if claim.outcome is not Outcome.REMARK]
    total = f"the paper's {len({claim.subject for claim in results})} simulation results"
    if failing := {claim.subject for claim in results if outcomes[claim.id] == {Outcome.FAILS}}:
        return f"We contradict {len(failing)} of {total}."
    if any(Outcome.FAILS in outcomes[claim.id] for claim in results):
        return f"None of {total} is contradicted under every seed, but some are under one or more."
    if any(claim.outcome is not Outcome.HOLDS for claim in results):
        return f"We contradict none of {total}, though not all hold in every case."
    return f"All of {total} hold."


def _of_table1(found: Sequence[Item], record: StudyRecord | None) -> str:
    if not (record and record["source"] and (match := record["match"])):
        return "Table 1 was not checked against the data."
    if not match["plausible"]:
        return (
            "Table 1 was not checked, because these are probably not the paper's data or columns: "
            f"at best {match['estimates_matched']} of its {match['estimates']} estimates match."
        )
    entries = Counter(item.outcome for item in found if item.first.section == "table1")
    url = record["source"].get("url")
    origin = f"the data at {url}" if url else "a local file"
    parts = [
        f"{entries[Outcome.REPRODUCED]} of the {entries.total()} entries of Table 1 are reproduced"
    ]
    if differing := entries[Outcome.DIFFERS]:
        parts.append(f"{differing} {'differs' if differing == 1 else 'differ'}")
    if entries[Outcome.NOT_CHECKED]:
        parts.append(f"{entries[Outcome.NOT_CHECKED]} could not be checked")
    return f"From {origin}, {series(parts)}."


def _reading_in_words(record: StudyRecord) -> str:
    reading = record["reading"]
    kinds, closed = reading["information"], reading["closed"]
    errors = f"the {kinds['binary']} information"
    if kinds["binary"] != kinds["ordinal"]:
        errors += f" in the binary model and the {kinds['ordinal']} in the ordinal one"
    like = {"expected": "glm and vglm", "observed": "clm"}[kinds["ordinal"]]
    like = like if kinds["binary"] == kinds["ordinal"] else "glm and clm"
    cut = record["study"].get("binary_cut", 2)
    return (
        f"“tainted” means a mean rating {'≥' if closed['binary'] == 'left' else '>'} {cut:g}, "
        f"the ordinal categories are closed on the {closed['ordinal']}, the predictors are "
        f"standardized {reading['standardized']} rows are excluded, and standard errors come from "
        f"{errors}, as in R's {like}"
    )


def notices(
    found: Sequence[Item],
    records: Sequence[StudyRecord],
    table1: StudyRecord | None,
    published_file: str | None,
) -> Iterator[str]:
    """What a reader must know before trusting the answer."""
    entries = [item.first for item in found if item.first.section == "table1"]
    if not table1 or table1["problem"]:
        yield f"Table 1 was not checked. {entries[0].result if entries else ''}"
    else:
        if table1["source"] and table1["source"]["origin"] != "zenodo":
            yield (
                f"Table 1 was computed from a local file, {' and '.join(table1['files'])}, which "
                "was not verified against Zenodo. Its verdicts speak of the paper only if that "
                "file holds the paper's data."
            )
        if table1["match"] and table1["match"]["plausible"]:
            yield f"Table 1 is judged under one reading: {_reading_in_words(table1)}."
            if table1["by_fingerprint"]:
                linear = sum(entry.id.startswith("table1.linear.") for entry in entries)
                yield (
                    f"The printed linear model chose the columns, so its {linear} entries are "
                    f"not independent evidence. The other {len(entries) - linear} are."
                )
    if published_file:
        yield f"The printed values are those of {published_file}, laid over the manuscript's."
    for record in records:
        if record is not table1 and record["problem"]:
            yield f"The study {record['name']} was not analysed. {record['problem']}"
    for item in found:
        if item.first.basis == "our results" and item.outcome.contradicts:
            yield f"An independent check of our own results failed: {item.first.what}."
