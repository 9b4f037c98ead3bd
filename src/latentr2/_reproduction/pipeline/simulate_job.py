"""The job of the rule `simulate`, which draws and fits one chunk of replications.

It runs in a thread of Snakemake's own process where it can. A process for each job would spend
longer on importing NumPy, PyArrow and Numba than on its fits.
"""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from types import FrameType
from typing import TextIO

from latentr2._errors import InputError
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.pipeline.job import job, logged
from latentr2._reproduction.pipeline.plan import chunk_seconds
from latentr2._reproduction.simulation.identity import current_stamp
from latentr2._reproduction.simulation.simulate import KERNEL_LINKS, simulate
from latentr2._reproduction.simulation.store import Chunk

_MAX_THREAD_SECONDS = 10  # beyond which a process's start costs less than sharing the GIL
_POLL_SECONDS = 0.1
_interrupted = threading.Event()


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
