"""Running totals of the measures over stored fits, in memory that does not grow with their number.

Replications are added up in blocks of BLOCK, the blocks in tallies of TALLY_SIZE, and the tallies
in order. Where these begin and end depends on the replications' numbers alone. So no digit of a
summary depends on how the fits were split into files or jobs.

Means and standard errors are exact. A quantile is the mean of the blocks' quantiles, weighted by
their valid fits. For normal errors, that moves the outer ones inwards by less than 0.01 SD.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._files import PathLike, atomic
from latentr2._measures import measures, registry
from latentr2._measures.penalties import penalized
from latentr2._models.counts import null_loglik
from latentr2._models.links import LINKS
from latentr2._models.status import Status
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.identity import check_one_simulation
from latentr2._reproduction.simulation.store import (
    FITTED,
    FITTERS,
    STATUSES,
    StoredFits,
    read_batches,
    read_metadata,
)

KEYS = ["design", "n", "sigma", "noise", "r"]
QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
BATCHES = 40  # for the jackknife that gives any function of the means its Monte Carlo SE
BLOCK = 2000  # replications in memory at a time; a multiple of BATCHES
TALLY_SIZE = 10_000  # replications that one job adds up; a multiple of BLOCK
_CONVERGED = STATUSES.index(Status.CONVERGED)


@dataclass(frozen=True)
class Tally:
    """Totals over some replications. A measure's error is its distance from the linear R²."""

    # One row a model:
    models: np.ndarray  # records of KEYS
    outcomes: Ints  # the fits by fitter (general, kernel) and status
    # One row for each measure of each model:
    model: Ints  # the row in `models`
    measure: np.ndarray
    valid: Ints  # the fits with estimates, by batch: the replication's number modulo BATCHES
    sums: Floats  # of the value, the error and the squared error, by batch
    squares: Floats  # of the value and the error about their means
    quantiles: Floats  # the error's QUANTILES in each block, times its valid fits, added up

    def __add__(self, later: "Tally") -> "Tally":
        """Return the totals over both, which must have the same rows."""
        a, b = (each.valid.sum(axis=1, keepdims=True) for each in (self, later))
        gap = b * self.sums[:, :2].sum(axis=2) - a * later.sums[:, :2].sum(axis=2)
        between = gap**2 / np.maximum(1.0 * a * b * (a + b), 1)  # Chan, Golub and LeVeque's update
        return Tally(
            self.models,
            self.outcomes + later.outcomes,
            self.model,
            self.measure,
            self.valid + later.valid,
            self.sums + later.sums,
            self.squares + later.squares + between,
            self.quantiles + later.quantiles,
        )

    @classmethod
    def stacked(cls, tallies: Sequence["Tally"]) -> "Tally":
        """Put the rows of tallies of different models one below the other."""
        arrays = {f.name: [getattr(each, f.name) for each in tallies] for f in fields(cls)}
        starts = np.cumsum([0, *map(len, arrays["models"])])
        arrays["model"] = list(map(add, arrays["model"], starts))
        return cls(**{name: np.concatenate(each) for name, each in arrays.items()})

    def write(self, path: PathLike) -> None:
        with atomic(path) as partial, partial.open("wb") as file:
            np.savez(file, **vars(self))

    @classmethod
    def read(cls, path: PathLike) -> "Tally":
        with np.load(path) as arrays:
            return cls(**arrays)


def tally_ranges(replications: int) -> list[range]:
    """Split the replications 1, 2, … into the parts that are tallied separately."""
    numbers = range(1, replications + 1)
    return [numbers[start : start + TALLY_SIZE] for start in range(0, replications, TALLY_SIZE)]


def tally_files(
    files: Iterable[PathLike],
    penalties: Mapping[str, str],
    replications: range,
    calibrated: bool = True,
) -> Tally:
    """Return the totals over these replications of each cell, which must all be in the files."""
    cells = by_cell(files)
    check_one_simulation(cells)
    return Tally.stacked(
        [tally_cell(paths, penalties, replications, calibrated) for paths in cells]
    )


def by_cell(files: Iterable[PathLike]) -> list[list[Path]]:
    """Group files of fits by their cell, which is their folder."""
    folders: dict[Path, list[Path]] = {}
    for path in map(Path, files):
        folders.setdefault(path.parent, []).append(path)
    return list(folders.values())


def tally_cell(
    paths: Sequence[Path], penalties: Mapping[str, str], replications: range, calibrated: bool
) -> Tally:
    """Return the totals over these replications of one cell."""
    cell = read_metadata(paths[0]).cell

    def tally_block(fits: StoredFits) -> Tally:
        models = range(len(fits.models))
        return Tally.stacked([_tally_model(cell, fits, m, penalties, calibrated) for m in models])

    return reduce(add, map(tally_block, _blocks(_read_in_order(paths, replications))))


def _read_in_order(paths: Sequence[Path], replications: range) -> Iterator[StoredFits]:
    """Yield each of these replications once and in order, or refuse if one is missing."""
    files = sorted(((read_metadata(path), path) for path in paths), key=lambda pair: pair[0].first)
    cure = "Run the workflow to make the missing ones. If it makes none, delete that file first."
    number = replications.start
    for metadata, path in files:
        if number < replications.stop and number <= metadata.last:
            if metadata.first > number:
                raise InputError(
                    f"{path} starts at replication {metadata.first}, where {number} should "
                    f"follow. {cure}"
                )
            yield from read_batches(path, range(number, replications.stop))
            number = metadata.last + 1
    if number < replications.stop:
        raise InputError(
            f"{path} ends at replication {metadata.last} of {replications[-1]}. {cure}"
        )


def _blocks(batches: Iterable[StoredFits]) -> Iterator[StoredFits]:
    """Regroup consecutive replications into blocks of BLOCK. The last block may be shorter."""
    pending: list[StoredFits] = []
    missing = BLOCK
    for batch in batches:
        while len(batch) >= missing:
            yield StoredFits.joined([*pending, batch[:missing]])
            pending, batch, missing = [], batch[missing:], BLOCK
        pending.append(batch)
        missing -= len(batch)
    if missing < BLOCK:
        yield StoredFits.joined(pending)


def measures_of(
    cell: Cell, noise: int, counts: Ints, values: Floats, calibrated: bool = True
) -> dict[str, Floats]:
    """Return the linear R² and every built-in measure, for rows of stored values of one model.

    The two `calibrated` measures are slow where the counts vary, and can be left out.
    """
    fitted = dict(zip(FITTED, values.T, strict=True))
    linear = measures.ols(fitted.pop("residual_ss"), fitted.pop("total_ss"))
    if cell.fixed_counts:
        counts = counts[0]
    r = np.count_nonzero(counts, axis=-1)  # as observed: a category can be empty
    fit = measures.MeasureInputs(
        n=cell.n,
        r=r,
        parameters=r - 1 + len(cell.covariates) + noise,
        loglik_null=null_loglik(counts),
        error_variance=LINKS[cell.link].variance,
        event_share=counts[..., 1] / cell.n,
        counts=counts if calibrated else (np.nan, np.nan),
        **fitted,
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # failed fits give NaN
        found = {"ols": linear, **measures.all_measures(fit)}
    if not calibrated:
        del found["calibrated"], found["calibrated_adjusted"]
    return found


def _tally_model(
    cell: Cell,
    fits: StoredFits,
    m: int,
    penalties: Mapping[str, str],
    calibrated: bool,
) -> Tally:
    """Return the totals of model `m` over one block of replications."""
    noise, r = fits.models[m]
    counts, converged = fits.counts[:, m, :r], fits.status[:, m] == _CONVERGED
    found = measures_of(cell, noise, counts, fits.values[:, m], calibrated)
    for name in registry.omitted(r, LINKS[cell.link].no_variance):
        found.pop(name, None)
    for name, own in penalized(penalties, found["mcfadden"][converged], counts[converged]).items():
        found[name] = np.zeros(len(fits))
        found[name][converged] = own
    values = np.array(list(found.values()))
    linear = _totals(values[:1], values[0], np.ones_like(converged))  # it never fails
    others = _totals(values[1:], values[0], converged)
    valid, sums, squares, quantiles = map(np.concatenate, zip(linear, others, strict=True))
    outcomes = np.zeros((1, len(FITTERS), len(STATUSES)), dtype=int)
    np.add.at(outcomes[0], (fits.by_kernel[:, m].astype(int), fits.status[:, m]), 1)
    key = (cell.design, cell.n, cell.sigma, noise, r)
    return Tally(
        models=np.rec.fromrecords([key], formats=None, names=KEYS),
        outcomes=outcomes,
        model=np.zeros(len(found), dtype=int),
        measure=np.array(list(found)),
        valid=valid,
        sums=sums,
        squares=squares,
        quantiles=quantiles,
    )


def _totals(values: Floats, linear: Floats, valid: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return a tally's `valid`, `sums`, `squares` and `quantiles` for one block.

    `values` has a row for each measure and a column for each replication.
    """
    error, size = values - linear, len(values)
    # Padded with zeros to a multiple of BATCHES, so that reshaping deals them out to the batches.
    terms = np.zeros((size, 3, math.ceil(valid.size / BATCHES) * BATCHES))
    terms[..., : valid.size] = np.where(valid, np.stack([values, error, error**2], axis=1), 0)
    sums = terms.reshape(size, 3, -1, BATCHES).sum(axis=2)
    valid_by_batch = np.bincount(np.flatnonzero(valid) % BATCHES, minlength=BATCHES)
    squares, quantiles = np.zeros((size, 2)), np.zeros((size, len(QUANTILES)))
    count = np.count_nonzero(valid)
    if count:
        values, error = values.compress(valid, axis=1), error.compress(valid, axis=1)
        squares = count * np.column_stack([values.var(axis=1), error.var(axis=1)])
        ranks = np.linspace(0, 1, count)
        quantiles = count * np.array([np.interp(QUANTILES, ranks, row) for row in np.sort(error)])
    return np.tile(valid_by_batch, (size, 1)), sums, squares, quantiles
