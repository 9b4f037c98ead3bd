"""The claims about the simulation, judged again under other seeds and designs: verdicts.csv."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from typing import Any, Literal

import pandas as pd

from latentr2._files import PathLike, write_csv
from latentr2._reproduction.audit.finding import Finding, Outcome
from latentr2._reproduction.audit.simulation_claims import judge_simulation
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.config.published import Claim, PaperSimulation

VariantKind = Literal["seed", "reading", "extension"]

#: The values of each design key that Section 4 of the paper permits.
_PERMITTED: dict[str, tuple[object, ...]] = {
    "sigma_is": ("sd",),  # "σ denoting the standard deviation"
    "errors": ("normal",),
    "link": ("probit",),
    "cuts": ("equal_shares", "population_quantiles"),  # "equidistant cut-points (equal quantiles)"
    "noise_in_linear": (True, False),  # the noise predictors are "added to the models to fit"
}


@dataclass(frozen=True)
class VariantVerdict:
    """One row of verdicts.csv. The first variant in the file is the run's own seed."""

    kind: VariantKind
    variant: str
    id: str
    outcome: Outcome
    value: float  # of the claim's statistic; NaN if it was not checked
    title: str  # the variant in words, which fit after "with"
    setting: str
    what: str  # our paraphrase of the claim
    section: str
    quote: str
    criterion: str
    result: str  # the value in a sentence
    post_hoc: bool  # whether we set the criterion after seeing results

    @property
    def subject(self) -> str:
        """The id without the setting."""
        return self.id.removesuffix(f".{self.setting}")


def variant_kind(changes: Mapping[str, Any] | None) -> VariantKind:
    """Classify a variant by the design keys that it sets, which are None for another seed.

    It is a reading only if the paper's text permits all its changes.
    """
    if changes is None:
        return "seed"
    permitted = all(value in _PERMITTED[key] for key, value in changes.items() if key != "title")
    return "reading" if permitted else "extension"


def judge_variants(
    variants: Sequence[tuple[str, str, Mapping[str, Any] | None]],
    summaries: Sequence[PathLike],
    claims: Sequence[Claim],
    paper: PaperSimulation,
    cells: Sequence[Cell],
    processes: int = 1,
) -> list[VariantVerdict]:
    """Judge each variant (name, title, changes) by its summary, as the audit judges the run.

    `cells` are those of the run's own simulation. The variants have the same grid, so they cover
    the paper's settings if it does.
    """
    # A spawned process would run the job's script again.
    with ProcessPoolExecutor(processes, get_context("fork")) as pool:
        judged = pool.map(partial(_judge_file, claims, paper, cells), summaries)
    return [
        variant_verdict(variant_kind(changes), name, title, finding)
        for (name, title, changes), findings in zip(variants, judged, strict=True)
        for finding in findings
    ]


def _judge_file(
    claims: Sequence[Claim], paper: PaperSimulation, cells: Sequence[Cell], details: PathLike
) -> list[Finding]:
    return judge_simulation(claims, paper, cells, pd.read_parquet(details))


def variant_verdict(kind: VariantKind, name: str, title: str, finding: Finding) -> VariantVerdict:
    """Return a finding as a row of verdicts.csv. An extension cannot make a claim fail."""
    outside_the_paper = kind == "extension" and finding.outcome is Outcome.FAILS
    return VariantVerdict(
        kind=kind,
        variant=name,
        id=finding.id,
        outcome=Outcome.NOT_CARRIED_OVER if outside_the_paper else finding.outcome,
        value=float(finding.reproduced or "nan"),
        title=title,
        setting=finding.setting,
        what=finding.what,
        section=finding.section,
        quote=finding.quote,
        criterion=finding.criterion,
        result=finding.result,
        post_hoc=finding.post_hoc,
    )


def write_verdicts(path: PathLike, verdicts: Sequence[VariantVerdict]) -> None:
    write_csv(path, pd.DataFrame(verdicts))


def read_verdicts(path: PathLike) -> list[VariantVerdict]:
    """Read what `write_verdicts` wrote."""
    verdicts = []
    for row in pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records"):
        typed = {
            "outcome": Outcome(row["outcome"]),
            "value": float(row["value"] or "nan"),
            "post_hoc": row["post_hoc"] == "True",
        }
        verdicts.append(VariantVerdict(**row | typed))
    return verdicts
