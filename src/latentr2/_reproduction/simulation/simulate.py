"""Drawing and fitting a run of replications of one cell."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import TextIO

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.status import Status
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.draw import Draws, categories, category_counts, draw
from latentr2._reproduction.simulation.identity import current_version
from latentr2._reproduction.simulation.kernel_cache import KERNEL_LINKS, run_kernel
from latentr2._reproduction.simulation.store import (
    FITTED,
    STATUSES,
    ChunkMetadata,
    StoredFits,
    models_of,
    write_fits,
)

_ROW_GROUP = 1000  # replications held in memory before they go to the file
_BLOCK_VALUES = 100_000  # numbers drawn at a time: few enough to stay in the CPU's cache
# SciPy's linear programs change the process's warning filters, which is not safe in two threads.
_GENERAL_FITTER = threading.Lock()


def simulate(
    cell: Cell,
    seed: int,
    first: int,
    last: int,
    path: Path,
    log: TextIO | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> None:
    """Store replications `first` … `last` at `path`. Memory does not depend on their number.

    Ctrl-C does not reach a thread, so `should_stop` is asked before each small piece of work. Once
    it returns True, this raises CancelledError and leaves no file.
    """

    def blocks() -> Iterator[StoredFits]:
        for start in range(first, last + 1, _ROW_GROUP):
            numbers = range(start, min(start + _ROW_GROUP, last + 1))
            yield (fits := fit_replications(cell, seed, numbers, should_stop=should_stop))
            print(
                f"Replications {start} to {numbers[-1]}: {fits.status.size} fits, "
                f"{np.count_nonzero(~fits.by_kernel)} by the general fitter, "
                f"{np.count_nonzero(fits.status)} failed",
                file=log,
            )

    write_fits(path, ChunkMetadata(cell, seed, first, last, current_version(cell)), blocks())


def fit_replications(
    cell: Cell,
    seed: int,
    replications: range,
    kernel: bool = True,
    should_stop: Callable[[], bool] | None = None,
) -> StoredFits:
    """Every model on every replication. `kernel=False` uses the general fitter alone."""
    models = models_of(cell)
    shape = (len(replications), len(models))
    fits = StoredFits(
        models=models,
        counts=np.zeros((*shape, max(cell.r)), dtype=np.int64),
        values=np.full((*shape, len(FITTED)), np.nan),
        status=np.zeros(shape, dtype=np.int8),
        by_kernel=np.zeros(shape, dtype=bool),
    )
    size = max(1, _BLOCK_VALUES // (cell.n * (len(cell.covariates) + cell.noise + 1)))
    for start in range(0, len(replications), size):
        _stop_if_asked(should_stop)
        block = slice(start, start + size)
        draws = draw(cell, seed, replications[block])
        counts, values = fits.counts[block], fits.values[block]
        if start and cell.fixed_counts:
            counts[:] = fits.counts[0]
        else:
            for m, (_, r) in enumerate(models):
                counts[:, m, :r] = category_counts(cell, r, draws)
        if kernel and cell.link in KERNEL_LINKS:
            _fit_by_kernel(cell, draws, counts, values)
        fits.by_kernel[block] = ~np.isnan(values[:, :, 0])
        for i, m in np.argwhere(~fits.by_kernel[block]):
            x = draws.x[i, : len(cell.covariates) + models[m][0]].T
            y = categories(counts[i, m], draws.order[i])
            with _GENERAL_FITTER:
                _stop_if_asked(should_stop)
                status, values[i, m] = _fit_by_general_fitter(x, y, draws.latent[i], cell.link)
            fits.status[start + i, m] = STATUSES.index(status)
    if not cell.noise_in_linear:  # every model is held against the linear fit without noise
        residual_ss = fits.values[..., FITTED.index("residual_ss")]
        residual_ss[:] = residual_ss[:, :1]
    return fits


def _stop_if_asked(should_stop: Callable[[], bool] | None) -> None:
    if should_stop and should_stop():
        raise CancelledError


def _fit_by_kernel(cell: Cell, draws: Draws, counts: Ints, values: Floats) -> None:
    first = 0
    for noise, r in cell.models.items():
        group = slice(first, first := first + len(r))
        out = values[:, group].copy()
        p = len(cell.covariates) + noise
        run_kernel(draws.x, p, draws.latent, draws.order, counts[:, group].copy(), out, cell.link)
        values[:, group] = out


def _fit_by_general_fitter(
    x: Floats, y: Ints, latent: Floats, link: str
) -> tuple[Status, list[float]]:
    from latentr2._measures.inputs import measure_inputs
    from latentr2._models.cumulative import fit_cumulative

    centred, x = latent - latent.mean(), x - x.mean(axis=0)
    residuals = centred - x @ np.linalg.lstsq(x, centred)[0]
    found = {"residual_ss": residuals @ residuals, "total_ss": centred @ centred}
    fit = fit_cumulative(x, y, link)
    if fit.converged:
        found |= vars(measure_inputs(fit, x, y))
    return fit.status, [found.get(name, np.nan) for name in FITTED]
