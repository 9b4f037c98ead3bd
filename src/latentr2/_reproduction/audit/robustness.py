"""The claims about the simulation, judged again under other seeds and readings: verdicts.csv."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from typing import Literal

import pandas as pd

from latentr2._files import PathLike, write_csv
from latentr2._reproduction.audit.finding import Finding, Outcome
from latentr2._reproduction.audit.simulation_claims import judge_simulation
from latentr2._reproduction.config.claims import Claim
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.config.published import PaperSimulation


@dataclass(frozen=True)
class VariantVerdict:
    """One row of verdicts.csv. The first variant in the file is the run's own seed."""

    kind: Literal["seed", "reading"]
    variant: str
    id: str
    outcome: Outcome
    value: float  # of the claim's statistic; NaN if it was not checked
    title: str  # the variant in words, which fit after "with"
    setting: str
    what: str  # the claim in words


def judge_variants(
    variants: Sequence[tuple[Literal["seed", "reading"], str, str]],
    summaries: Sequence[PathLike],
    claims: Sequence[Claim],
    paper: PaperSimulation,
    cells: Sequence[Cell],
    processes: int = 1,
) -> list[VariantVerdict]:
    """Judge each variant (kind, name, title) by its details.parquet, as the audit judges the run.

    `cells` are those of the run's own simulation. The variants have the same grid, so they cover
    the paper's settings if it does.
    """
    # A spawned process would run the job's script again.
    with ProcessPoolExecutor(processes, get_context("fork")) as pool:
        judged = pool.map(partial(_judge_file, claims, paper, cells), summaries)
    return [
        VariantVerdict(
            kind, name, f.id, f.outcome, float(f.reproduced or "nan"), title, f.setting, f.what
        )
        for (kind, name, title), findings in zip(variants, judged, strict=True)
        for f in findings
    ]


def _judge_file(
    claims: Sequence[Claim], paper: PaperSimulation, cells: Sequence[Cell], details: PathLike
) -> list[Finding]:
    return judge_simulation(claims, paper, cells, pd.read_parquet(details))


def write_verdicts(path: PathLike, verdicts: Sequence[VariantVerdict]) -> None:
    write_csv(path, pd.DataFrame(verdicts))


def read_verdicts(path: PathLike) -> list[VariantVerdict]:
    rows = pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records")
    return [
        VariantVerdict(
            **row | {"outcome": Outcome(row["outcome"]), "value": float(row["value"] or "nan")}
        )
        for row in rows
    ]
