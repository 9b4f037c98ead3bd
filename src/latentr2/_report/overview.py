"""The report's first screen: the answer in a few sentences, and the findings counted by basis."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from latentr2._audit.finding import Finding, Outcome
from latentr2._studies.records import StudyRecord
from latentr2._wording import counted

SETTINGS = {"single": "(a)", "mixed": "(b)"}
AGAINST = (Outcome.DIFFERS, Outcome.INCONSISTENT, Outcome.FAILS)
_ABSTRACT = "claim.outperforms"
_LISTED = 6  # cells of Table 1 that differ, beyond which they get one line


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

    @property
    def is_plain(self) -> bool:
        """Whether it agrees with the paper, and nothing more needs saying."""
        return self.outcome.agrees and not any(finding.remark for finding in self.findings)


def items(findings: Sequence[Finding]) -> list[Item]:
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.id.removesuffix(f".{finding.setting}"), []).append(finding)
    return [Item(group) for group in groups.values()]


def tally(found: Sequence[Item]) -> list[tuple[str, str, str, Counter[Outcome]]]:
    """The basis, what rests on it, the anchor of its section, and the count of each outcome."""
    rows = [
        ("simulation", "claim", "Claims about the simulation", "claims"),
        ("data", "table1", "Cells of Table 1", "table1"),
        ("data", "study", "Sentences about Table 1", "study"),
        ("printed table", "consistency", "Cells that follow from other cells", "consistency"),
        ("printed table", "study", "Sentences about Table 1", "study"),
        ("formula", "penalties measure", "Statements about the measure", "formulas"),
        ("our results", "independent", "Checks of our own code", "independent"),
    ]
    table = []
    for basis, sections, what, anchor in rows:
        here = [i for i in found if i.first.basis == basis and i.first.section in sections.split()]
        if here:
            counts = Counter(item.outcome for item in here)
            ordered = Counter({o: counts[o] for o in reversed(Outcome) if counts[o]})
            table.append((basis, what, anchor, ordered))
    return table


def differences(found: Sequence[Item]) -> list[tuple[str, str]]:
    """The anchor and one line for all that goes against the paper."""
    against = [i.first for i in found if i.outcome in AGAINST and i.first.basis != "our results"]
    lines = []
    if len(cells := [f for f in against if f.section == "table1"]) > _LISTED:
        lines.append(("table1", f"{len(cells)} cells of Table 1 differ from what the data give."))
        cells = []
    for finding in against:
        if finding.section not in ("table1", "consistency"):
            lines.append((finding.id, f"{finding.what}: this does not hold."))
        elif finding in cells or (
            finding.section == "consistency" and all(finding.what != cell.what for cell in cells)
        ):
            source = "the data give" if finding.basis == "data" else "the other cells give"
            cell = f"Table 1, {_lowered(finding.what)}, is printed as {finding.published}"
            lines.append((finding.id, f"{cell}, where {source} {finding.reproduced or 'nothing'}."))
    return lines


def answer(found: Sequence[Item], table1: StudyRecord | None) -> list[str]:
    """Does the paper reproduce?"""
    return [*_of_simulation(found), _of_table1(found, table1), _without_data(found)]


def _of_simulation(found: Sequence[Item]) -> Iterator[str]:
    claims = [item for item in found if item.first.section == "claim"]
    count = Counter(item.outcome for item in claims)
    if count[Outcome.NOT_CHECKED]:
        yield "The simulation was not checked, as this run lacks part of the paper's grid."
        return
    hold = count[Outcome.HOLDS] + count[Outcome.EXCEPTIONS]
    if hold > len(claims) / 2:
        lead = "The simulation " + ("reproduces" if hold == len(claims) else "largely reproduces")
    elif count[Outcome.FAILS] >= len(claims) / 2:
        lead = "The simulation does not reproduce"
    else:
        lead = "This run leaves open whether the simulation reproduces"
    rest = [
        f"{count[outcome]} {words[count[outcome] > 1]}"
        for outcome, words in (
            (Outcome.TOO_CLOSE, ("is too close to call", "are too close to call")),
            (Outcome.FAILS, ("does not hold", "do not hold")),
        )
        if count[outcome]
    ]
    yield (
        f"{lead}: {hold} of the paper's {len(claims)} claims about it hold on average "
        "in both settings"
        + f" ({count[Outcome.EXCEPTIONS]} of them with exceptions)"
        * bool(count[Outcome.EXCEPTIONS])
        + f", while {' and '.join(rest)}" * bool(rest)
        + "."
    )
    for item in claims:
        if item.first.id.startswith(f"{_ABSTRACT}."):
            words = {
                Outcome.EXCEPTIONS: "holds on average",
                Outcome.TOO_CLOSE: "is too close to call",
            }
            ahead = [
                f"{' and '.join(finding.ahead)} in setting {SETTINGS[finding.setting]}"
                for finding in item.findings
                if finding.ahead
            ]
            yield (
                "The abstract's claim that the new measure outperforms most widely used ones "
                + words.get(item.outcome, item.outcome)
                + f"; it is itself outperformed by {', and by '.join(ahead)}" * bool(ahead)
                + "."
            )


def _of_table1(found: Sequence[Item], record: StudyRecord | None) -> str:
    cells = Counter(item.outcome for item in found if item.first.section == "table1")
    if not (record and record["source"] and (match := record["match"])):
        return "Table 1 was not checked against the data."
    if not match["plausible"]:
        return (
            "Table 1 was not checked, because these are probably not the paper's data or columns: "
            f"at best {match['estimates_matched']} of its {match['estimates']} estimates match."
        )
    url = record["source"].get("url")
    origin = f"the data at {url}" if url else "a local file"
    rest = [
        f"{cells[Outcome.DIFFERS]} differ{'s' * (cells[Outcome.DIFFERS] == 1)}"
        * bool(cells[Outcome.DIFFERS]),
        f"{cells[Outcome.NOT_CHECKED]} could not be checked" * bool(cells[Outcome.NOT_CHECKED]),
    ]
    return (
        f"From {origin}, {cells[Outcome.REPRODUCED]} of the {cells.total()} cells of Table 1 are "
        + " and ".join(filter(None, ["reproduced", *rest]))
        + "."
    )


def _without_data(found: Sequence[Item]) -> str:
    cells = [i.first for i in found if i.first.section == "consistency" and i.outcome in AGAINST]
    formulas = [item for item in found if item.first.basis == "formula"]
    failing = sum(item.outcome in AGAINST for item in formulas)
    where = _lowered(cells[0].what) if len(cells) == 1 else ""
    return (
        "The printed table is consistent with itself"
        + (f" except in {counted(len(cells), 'cell')}" + f" ({where})" * bool(where)) * bool(cells)
        + f", and {len(formulas) - failing} of {len(formulas)} statements about the formulas hold."
    )


def reading_in_words(record: StudyRecord) -> str:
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
    cells = [item.first for item in found if item.first.section == "table1"]
    if not table1 or table1["problem"]:
        yield f"Table 1 was not checked. {cells[0].note if cells else ''}"
    else:
        if table1["source"] and table1["source"]["origin"] != "zenodo":
            yield (
                f"Table 1 was computed from a local file, {' and '.join(table1['files'])}, which "
                "was not verified against Zenodo. Its verdicts speak of the paper only if that "
                "file holds the paper's data."
            )
        if table1["match"] and table1["match"]["plausible"]:
            yield f"Table 1 is judged under one reading: {reading_in_words(table1)}."
            if table1["by_fingerprint"]:
                linear = sum(cell.id.startswith("table1.linear.") for cell in cells)
                yield (
                    f"The printed linear model chose the columns, so its {linear} cells are not "
                    f"independent evidence. The other {len(cells) - linear} are."
                )
    if published_file:
        yield f"The printed values are those of {published_file}, laid over the manuscript's."
    for record in records:
        if record is not table1 and record["problem"]:
            yield f"The study {record['name']} was not analysed. {record['problem']}"
    for item in found:
        if item.first.basis == "our results" and item.outcome in AGAINST:
            yield f"An independent check of our own results failed: {item.first.what}."


def _lowered(text: str) -> str:
    return text[0].lower() + text[1:]
