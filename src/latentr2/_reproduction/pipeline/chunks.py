"""The jobs of the rule `simulate`: which are needed, what they cost, and how each one runs.

A *chunk* is a run of consecutive replications of one cell. One job fits it and stores it in one
file. A job runs in a thread of Snakemake's own process where it can, since a process for each
would spend longer on importing NumPy, PyArrow and Numba than on its fits.
"""

import math
import re
import signal
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import CancelledError
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from types import FrameType
from typing import NamedTuple, TextIO

from latentr2._errors import InputError
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.config.settings import Suite
from latentr2._reproduction.pipeline.job import job, logged
from latentr2._reproduction.simulation.identity import current_stamp, reusable
from latentr2._reproduction.simulation.simulate import KERNEL_LINKS, simulate
from latentr2._reproduction.simulation.store import Chunk, models_of
from latentr2._reproduction.simulation.tally import TALLY_SIZE

#: The options with which Snakemake describes or deletes files, and runs no job.
_NO_JOB_OPTIONS = {
    "--dag", "--rulegraph", "--filegraph", "--d3dag", "--summary", "-S", "--detailed-summary", "-D",
    "--report", "--delete-all-output",
}  # fmt: skip

# Rough costs, from benchmarks/fitters.py. They only decide what a job asks of a cluster, and
# whether it gets a process of its own.
_KERNEL_SECONDS_PER_ROW = 3e-8
_GENERAL_SECONDS_PER_ROW = 1e-6
_GENERAL_SECONDS_PER_FIT = 1e-3
_SLOPES_THAT_DOUBLE_THE_COST = 10
_TALLY_SECONDS_PER_FIT = 3e-6
_TALLY_SECONDS_PER_CALIBRATION = 4e-4
_LIBRARY_MEGABYTES = 400  # with the compiler
_COPIES_OF_THE_DATA = 8
_START_MINUTES = 5
_SAFETY_FACTOR = 10
_MAX_THREAD_SECONDS = 10  # beyond which a process's start costs less than sharing the GIL

_POLL_SECONDS = 0.1
_interrupted = threading.Event()


class PlannedChunk(NamedTuple):
    """The parts of a file's name, FIRST-LAST.STAMP.parquet."""

    first: int
    last: int
    stamp: str


def plan_chunks(
    cell: Cell, seed: int, replications: int, chunk_size: int, stored: Sequence[Chunk]
) -> list[PlannedChunk]:
    """Return the files for a cell's replications: reusable stored ones, and new ones between."""
    stamps = {(chunk.first, chunk.last): chunk.stamp for chunk in reusable(stored, cell, seed)}
    return [
        PlannedChunk(*span, stamps.get(span, current_stamp(cell, seed)))
        for span in plan_spans(replications, chunk_size, stamps)
    ]


def plan_spans(
    replications: int, size: int, stored: Iterable[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Return spans (first, last) that cover 1 … replications, using stored ones where possible.

    New spans hold only what no stored one does, and end at multiples of `size` at the latest. A
    stored span may overlap the one before it or reach past `replications`. Its spare rows are
    then not read.
    """
    waiting = sorted(stored, reverse=True)
    spans, first = [], 1
    while first <= replications:
        # Of the stored spans that have begun by now, take the one that reaches furthest.
        span = (first, first - 1)
        while waiting and waiting[-1][0] <= first:
            span = max(span, waiting.pop(), key=lambda each: each[1])
        if span[1] < first:
            end_of_gap = waiting[-1][0] - 1 if waiting else replications
            span = (first, min(replications, math.ceil(first / size) * size, end_of_gap))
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


def stored_files_among(
    arguments: Sequence[str], stored: Mapping[tuple[str, str], Sequence[Chunk]]
) -> list[str]:
    """Return the words of a command line that name stored files, as they were written.

    Only the end of a path must agree, since a storage provider puts its own folders before it.
    """
    paths = [chunk.path.absolute() for chunks in stored.values() for chunk in chunks]
    words = [word for word in dict.fromkeys(arguments) if word.endswith(".parquet")]
    return [word for word in words if any(str(path).endswith(str(Path(word))) for path in paths)]


def runs_no_job(arguments: Sequence[str]) -> bool:
    """Return whether Snakemake's command line only describes or deletes the workflow's files.

    Stored fits then count as outputs of `simulate`, which is how they came about.
    """
    options = {word.partition("=")[0] for word in arguments}
    report_after_run = any(option.startswith("--report-a") for option in options)
    return bool(options & _NO_JOB_OPTIONS) and not report_after_run


def chunk_seconds(cell: Cell, replications: int) -> float:
    """Estimate the time to draw and fit this many replications of a cell."""
    slopes = len(cell.covariates) + cell.noise
    rows = cell.n * (1 + (slopes / _SLOPES_THAT_DOUBLE_THE_COST) ** 2)
    if cell.link in KERNEL_LINKS:
        per_fit = _KERNEL_SECONDS_PER_ROW * rows
    else:
        per_fit = _GENERAL_SECONDS_PER_FIT + _GENERAL_SECONDS_PER_ROW * rows
    return replications * len(models_of(cell)) * per_fit


def chunk_megabytes(cell: Cell) -> int:
    """Estimate a job's memory, which does not depend on the number of replications."""
    columns = len(cell.covariates) + cell.noise + 3  # with the response, its order and its errors
    return _LIBRARY_MEGABYTES + _COPIES_OF_THE_DATA * 8 * cell.n * columns // 2**20


def tally_seconds(suite: Suite, replications: int) -> float:
    """Estimate the time of one job that adds up a suite's measures.

    Where the category counts vary, the calibrated R² is solved for anew in each fit.
    """
    per_replication = sum(
        len(models_of(cell))
        * (_TALLY_SECONDS_PER_FIT if cell.fixed_counts else _TALLY_SECONDS_PER_CALIBRATION)
        for cell in suite.cells
    )
    return min(TALLY_SIZE, replications) * per_replication


def runtime_minutes(seconds: float) -> int:
    """Return the time to ask of a cluster for a job that is expected to work this long."""
    return _START_MINUTES + math.ceil(_SAFETY_FACTOR * seconds / 60)


def stop_on_ctrl_c() -> None:
    """Make Ctrl-C stop the running simulations, besides what it already does.

    Python interrupts only the main thread, and Snakemake then waits for the jobs in the others.
    """
    _interrupted.clear()
    previous = signal.getsignal(signal.SIGINT)
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        return

    def handler(number: int, frame: FrameType | None) -> None:
        _interrupted.set()
        previous(number, frame)

    signal.signal(signal.SIGINT, handler)


def run_simulation(cell: Cell, seed: int, output: str, log: str) -> None:
    """Make the file of fits `output`, in this thread or in a process of its own.

    A process serves for long jobs, and for the general fitter, which holds the GIL (the lock that
    lets one thread at a time run Python).
    """
    chunk = Chunk.at(Path(output))
    seconds = chunk_seconds(cell, chunk.last - chunk.first + 1)
    if cell.link in KERNEL_LINKS and seconds <= _MAX_THREAD_SECONDS:
        with logged("simulate", Path(log), output, shared_process=True) as stream:
            _simulate_chunk(cell, seed, chunk, _interrupted.is_set, stream)
    else:
        _run_in_process(cell, seed, chunk, log)


def _run_in_process(cell: Cell, seed: int, chunk: Chunk, log: str) -> None:
    """Run the job in a child process, which stops after Ctrl-C or if this process dies.

    The child watches a pipe, and stops when our end of it is closed.
    """
    context = get_context("spawn")
    childs_end, our_end = context.Pipe(duplex=False)
    child = context.Process(target=_child_job, args=(cell, seed, chunk, log, childs_end))
    with childs_end, our_end:
        child.start()
        while child.is_alive() and not _interrupted.is_set():
            child.join(_POLL_SECONDS)
    child.join()
    if _interrupted.is_set():
        raise KeyboardInterrupt
    if child.exitcode:
        raise ChildProcessError(f"The simulation ended with status {child.exitcode}. See {log}.")


def _child_job(cell: Cell, seed: int, chunk: Chunk, log: str, pipe: Connection) -> None:
    with job("simulate", [log], [str(chunk.path)]):
        _simulate_chunk(cell, seed, chunk, pipe.poll)


def _simulate_chunk(
    cell: Cell, seed: int, chunk: Chunk, should_stop: Callable[[], bool], log: TextIO | None = None
) -> None:
    """Store the chunk's fits, after checking that its name is the one that this process gives."""
    if chunk.stamp != current_stamp(cell, seed):
        raise InputError(
            f"This config does not make {chunk.path}. The config, the code or NumPy's draws "
            "changed during the run, or differ between machines. Use one environment "
            "throughout, and run again."
        )
    try:
        simulate(cell, seed, chunk.first, chunk.last, chunk.path, log, should_stop)
    except CancelledError:
        raise KeyboardInterrupt from None  # which Snakemake does not report as a failure
