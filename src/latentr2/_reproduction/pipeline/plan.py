"""How a suite's replications are split into jobs, and what each job asks of a cluster."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.config.settings import Suite
from latentr2._reproduction.simulation.identity import current_stamp, reusable
from latentr2._reproduction.simulation.simulate import KERNEL_LINKS
from latentr2._reproduction.simulation.store import Chunk, models_of
from latentr2._reproduction.simulation.tally import TALLY_SIZE

_NO_JOB_OPTIONS = {
    "--dag", "--rulegraph", "--filegraph", "--d3dag", "--summary", "-S", "--detailed-summary", "-D",
    "--report", "--delete-all-output",
}  # fmt: skip


class PlannedChunk(NamedTuple):
    """The parts of a file's name, FIRST-LAST.STAMP.parquet."""

    first: int
    last: int
    stamp: str


def cover(
    cell: Cell, seed: int, replications: int, chunk_size: int, stored: Sequence[Chunk]
) -> list[PlannedChunk]:
    """The files for a cell's replications: stored ones that serve, and new ones in the gaps."""
    stamps = {(chunk.first, chunk.last): chunk.stamp for chunk in reusable(stored, cell, seed)}
    return [
        PlannedChunk(*span, stamps.get(span, current_stamp(cell, seed)))
        for span in tile(replications, chunk_size, stamps)
    ]


def tile(replications: int, size: int, stored: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Spans (first, last) that cover 1 … replications, with as many stored ones as serve.

    New spans hold only what no stored one does. A stored span may overlap the one before it
    or reach past `replications`; its spare rows are then not read.
    """
    waiting = sorted(stored, reverse=True)
    spans, first = [], 1
    while first <= replications:
        span = (first, first - 1)
        while waiting and waiting[-1][0] <= first:
            span = max(span, waiting.pop(), key=lambda each: each[1])
        if span[1] < first:
            end = waiting[-1][0] - 1 if waiting else replications
            span = (first, min(replications, math.ceil(first / size) * size, end))
        spans.append(span)
        first = span[1] + 1
    return spans


def cell_pattern_excluding(stored: Mapping[tuple[str, str], Sequence[Chunk]]) -> str:
    """Return a regular expression for the wildcard `cell` that rules out the stored files.

    `stored` holds the files by suite and cell. A path reads results/SUITE/fits/CELL/FILE, so the
    expression looks behind for the suite and ahead for the file.
    """
    folders = []
    for (suite, cell), chunks in stored.items():
        before, names = f"results/{suite}/fits/", [chunk.path.name for chunk in chunks]
        if names and not set("{}") & set("".join([before, cell, *names])):  # braces are wildcards
            files = "|".join(map(re.escape, names))
            folders.append(f"(?<={re.escape(before)}){re.escape(cell)}/(?:{files})")
    return f"(?!{'|'.join(folders)}).+" if folders else ".+"


def runs_no_job(arguments: Sequence[str]) -> bool:
    """Return whether Snakemake's command line only describes or deletes the workflow's files.

    Stored fits then count as outputs of `simulate`, which is how they came about.
    """
    options = {word.partition("=")[0] for word in arguments}
    report_after_run = any(option.startswith("--report-a") for option in options)
    return bool(options & _NO_JOB_OPTIONS) and not report_after_run


def chunk_seconds(cell: Cell, replications: int) -> float:
    """Roughly what it takes to draw and fit these replications, from benchmarks/fitters.py."""
    rows = cell.n * (1 + (len(cell.covariates) + cell.noise) ** 2 / 100)
    per_fit = 3e-8 * rows if cell.link in KERNEL_LINKS else 1e-3 + 1e-6 * rows
    return replications * len(models_of(cell)) * per_fit


def chunk_megabytes(cell: Cell) -> int:
    """The libraries, the compiler, and eight copies of one data set."""
    numbers = cell.n * (len(cell.covariates) + cell.noise + 3)
    return 400 + 64 * numbers // 2**20


def tally_seconds(suite: Suite, replications: int) -> float:
    """Roughly what it takes to make one tally. If counts vary, each fit has a root to find."""
    per_replication = sum(
        len(models_of(c)) * (3e-6 if c.fixed_counts else 4e-4) for c in suite.cells
    )
    return min(TALLY_SIZE, replications) * per_replication


def runtime_minutes(seconds: float) -> int:
    """Time to start and compile, and ten times the expected work."""
    return 5 + math.ceil(10 * seconds / 60)
