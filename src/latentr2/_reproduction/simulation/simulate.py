"""Drawing and fitting consecutive replications of one cell. Several threads may do so at once."""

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
from latentr2._reproduction.simulation.store import (
    FITTED,
    STATUSES,
    ChunkMetadata,
    StoredFits,
    models_of,
    write_fits,
)

#: The links that the kernel can fit. The others go to the general fitter.
KERNEL_LINKS = ("probit", "logit")

_ROW_GROUP = 1000  # replications held in memory before they go to the file
_BLOCK_VALUES = 200_000  # numbers drawn at a time: few enough to stay in the CPU's cache

# NumPy gives up the interpreter lock for each column that it draws. Two threads that draw at once
# spend their time handing it back and forth, so one draws while the others run the kernel.
_DRAWING = threading.Lock()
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

    def row_groups() -> Iterator[StoredFits]:
        """Yield the fits of each row group, and log them once they are written."""
        for start in range(first, last + 1, _ROW_GROUP):
            numbers = range(start, min(start + _ROW_GROUP, last + 1))
            fits = fit_replications(cell, seed, numbers, should_stop=should_stop)
            yield fits
            print(
                f"Replications {start} to {numbers[-1]}: {fits.status.size} fits, "
                f"{np.count_nonzero(~fits.by_kernel)} by the general fitter, "
                f"{np.count_nonzero(fits.status)} failed",
                file=log,
            )

    write_fits(path, ChunkMetadata(cell, seed, first, last, current_version(cell)), row_groups())


def fit_replications(
    cell: Cell,
    seed: int,
    replications: range,
    kernel: bool = True,
    should_stop: Callable[[], bool] | None = None,
) -> StoredFits:
    """Draw these replications, and fit each of the cell's models to each of them.

    The kernel goes first, and the general fitter takes the fits that it is unsure of. With
    `kernel=False` the general fitter takes them all. `simulate` describes `should_stop`.
    """
    models = models_of(cell)
    slopes = np.array([len(cell.covariates) + noise for noise, _ in models])
    shape = (len(replications), len(models))
    fits = StoredFits(
        models=models,
        counts=np.zeros((*shape, max(cell.r)), dtype=np.int64),
        values=np.full((*shape, len(FITTED)), np.nan),
        status=np.zeros(shape, dtype=np.int8),
        by_kernel=np.zeros(shape, dtype=bool),
    )
    size = block_size(cell)
    for start in range(0, len(replications), size):
        rows = slice(start, start + size)
        block = fits[rows]  # a view, which is filled in place
        with _DRAWING:
            _stop_if_asked(should_stop)
            draws = draw(cell, seed, replications[rows])
        if start and cell.fixed_counts:
            block.counts[:] = fits.counts[0]
        else:
            for m, (_, r) in enumerate(models):
                block.counts[:, m, :r] = category_counts(cell, r, draws)
        if kernel and cell.link in KERNEL_LINKS:
            _fit_by_kernel(draws, slopes, cell.link, block)
        for i, m in np.argwhere(~block.by_kernel):
            x, y = draws.x[i, : slopes[m]].T, categories(block.counts[i, m], draws.order[i])
            with _GENERAL_FITTER:
                _stop_if_asked(should_stop)
                status, values = _fit_by_general_fitter(x, y, draws.latent[i], cell.link)
            block.status[i, m], block.values[i, m] = STATUSES.index(status), values
    if not cell.noise_in_linear:  # every model is held against the linear fit without noise
        residual_ss = fits.values[..., FITTED.index("residual_ss")]
        residual_ss[:] = residual_ss[:, :1]
    return fits


def block_size(cell: Cell) -> int:
    """Return how many replications are drawn and fitted at a time."""
    return max(1, _BLOCK_VALUES // (cell.n * (len(cell.covariates) + cell.noise + 1)))


def _stop_if_asked(should_stop: Callable[[], bool] | None) -> None:
    if should_stop and should_stop():
        raise CancelledError


def _fit_by_kernel(draws: Draws, slopes: Ints, link: str, fits: StoredFits) -> None:
    """Fill in the fits that the kernel is sure of, and mark them."""
    from latentr2._reproduction.simulation.kernel import run_kernel  # imports Numba

    run_kernel(draws.x, slopes, draws.latent, draws.order, fits.counts, fits.values, link)
    fits.by_kernel[:] = ~np.isnan(fits.values[..., FITTED.index("loglik")])


def _fit_by_general_fitter(
    x: Floats, y: Ints, latent: Floats, link: str
) -> tuple[Status, list[float]]:
    """Return one fit's status and its FITTED values. A failed fit has only the linear model's."""
    from latentr2._measures.inputs import measure_inputs
    from latentr2._models.fitter import fit_cumulative

    centred, x = latent - latent.mean(), x - x.mean(axis=0)
    residuals = centred - x @ np.linalg.lstsq(x, centred)[0]
    found = {"residual_ss": residuals @ residuals, "total_ss": centred @ centred}
    fit = fit_cumulative(x, y, link)
    if fit.converged:
        found |= vars(measure_inputs(fit, x, y))
    return fit.status, [found.get(name, np.nan) for name in FITTED]
