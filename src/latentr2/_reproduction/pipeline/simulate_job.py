"""The job of the rule `simulate`, which runs in a thread of Snakemake's own process.

A process for each job would spend longer on importing NumPy, PyArrow and Numba than on its fits.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from latentr2._errors import InputError
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.pipeline.job import logged
from latentr2._reproduction.pipeline.plan import chunk_seconds
from latentr2._reproduction.simulation.identity import current_stamp
from latentr2._reproduction.simulation.kernel_cache import KERNEL_LINKS
from latentr2._reproduction.simulation.simulate import simulate
from latentr2._reproduction.simulation.store import Chunk

_MAX_THREAD_SECONDS = 10


def run_simulation(cell: Cell, seed: int, output: str, log: str) -> None:
    chunk = Chunk.at(Path(output))
    if not chunk.path.exists() and _needs_process(cell, chunk):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            process.submit(_run, cell, seed, chunk, Path(log)).result()
    else:
        _run(cell, seed, chunk, Path(log))


def _needs_process(cell: Cell, chunk: Chunk) -> bool:
    """The general fitter holds the GIL, and Ctrl-C cannot interrupt a long job in a thread."""
    seconds = chunk_seconds(cell, chunk.last - chunk.first + 1)
    return cell.link not in KERNEL_LINKS or seconds > _MAX_THREAD_SECONDS


def _run(cell: Cell, seed: int, chunk: Chunk, log: Path) -> None:
    with logged("simulate", log, chunk.path, shared_process=True) as stream:
        if chunk.path.exists():
            stream.write("These fits are already stored, and are kept as they are.\n")
        elif chunk.stamp == current_stamp(cell, seed):
            simulate(cell, seed, chunk.first, chunk.last, chunk.path, stream)
        else:
            raise InputError(
                f"This config does not make {chunk.path}. The config, the code or NumPy's draws "
                "changed during the run, or differ between machines. Use one environment "
                "throughout, and run again."
            )
