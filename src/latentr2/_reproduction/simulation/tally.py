"""Running totals of the measures over stored fits, which take the same memory for any number.

Replications are added up in blocks of BLOCK, these in tallies of TALLY_SIZE, and those in order.
The bounds depend on the replications' numbers alone, so no digit depends on the files or the jobs.

Means and standard errors are exact. A quantile is the mean of the blocks' quantiles, weighted by
their valid fits. For normal errors, that moves the outer ones inwards by less than 0.01 SD.
"""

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
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.identity import check_one_simulation
from latentr2._reproduction.simulation.store import (
    FITTED,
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
        """The totals over both, which must have the same rows."""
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
        """The rows of tallies of different models, one below the other."""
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
    numbers = range(1, replications + 1)
    return [numbers[start : start + TALLY_SIZE] for start in range(0, replications, TALLY_SIZE)]


def tally_files(
    files: Iterable[PathLike],
    penalties: Mapping[str, str],
    replications: range,
    calibrated: bool = True,
) -> Tally:
    """The totals over these replications of each cell (each folder), which must all be there."""
    cells = by_cell(files)
    check_one_simulation(cells)
    return Tally.stacked(
        [tally_cell(paths, penalties, replications, calibrated) for paths in cells]
    )


def by_cell(files: Iterable[PathLike]) -> list[list[Path]]:
    folders: dict[Path, list[Path]] = {}
    for path in map(Path, files):
        folders.setdefault(path.parent, []).append(path)
    return list(folders.values())


def tally_cell(
    paths: Sequence[Path], penalties: Mapping[str, str], replications: range, calibrated: bool
) -> Tally:
    cell = read_metadata(paths[0]).cell
    tallies = (
        Tally.stacked(
            [_tally_model(cell, fits, m, penalties, calibrated) for m in range(len(fits.models))]
        )
        for fits in _blocks(_read_in_order(paths, replications))
    )
    return reduce(add, tallies)


def _read_in_order(paths: Sequence[Path], replications: range) -> Iterator[StoredFits]:
    """Each of these replications exactly once and in order, or an error."""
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
    """The same replications, regrouped into blocks of BLOCK."""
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
    """The linear R² and every built-in measure, for rows of stored values of one model.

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
    noise, r = fits.models[m]
    counts, converged = fits.counts[:, m, :r], fits.status[:, m] == 0
    found = measures_of(cell, noise, counts, fits.values[:, m], calibrated)
    for name in registry.omitted(r, LINKS[cell.link].no_variance):
        found.pop(name, None)
    for name, own in penalized(penalties, found["mcfadden"][converged], counts[converged]).items():
        found[name] = np.zeros(len(fits))
        found[name][converged] = own
    values = np.array(list(found.values()))
    linear = _totals(values[:1], values[0], np.ones_like(converged))  # it never fails
    others = _totals(values[1:], values[0], converged)
    outcomes = np.zeros((1, 2, len(STATUSES)), dtype=int)
    np.add.at(outcomes[0], (fits.by_kernel[:, m].astype(int), fits.status[:, m]), 1)
    key = (cell.design, cell.n, cell.sigma, noise, r)
    model = np.rec.fromrecords([key], formats=None, names=KEYS)
    rows = np.zeros(len(found), dtype=int), np.array(list(found))
    return Tally(model, outcomes, *rows, *map(np.concatenate, zip(linear, others, strict=True)))


def _totals(values: Floats, linear: Floats, valid: np.ndarray) -> tuple[np.ndarray, ...]:
    """A Tally's last four fields, for one block's `values` by measure and replication."""
    error, size = values - linear, len(values)
    terms = np.zeros((size, 3, -(-valid.size // BATCHES) * BATCHES))
    terms[..., : valid.size] = np.where(valid, np.stack([values, error, error**2], axis=1), 0)
    squares, quantiles = np.zeros((size, 2)), np.zeros((size, len(QUANTILES)))
    if count := np.count_nonzero(valid):
        values, error = values.compress(valid, axis=1), error.compress(valid, axis=1)
        squares = count * np.column_stack([values.var(axis=1), error.var(axis=1)])
        ranks = np.linspace(0, 1, count)
        quantiles = count * np.array([np.interp(QUANTILES, ranks, row) for row in np.sort(error)])
    by_batch = np.bincount(np.flatnonzero(valid) % BATCHES, minlength=BATCHES)
    sums = terms.reshape(size, 3, -1, BATCHES).sum(axis=2)
    return np.tile(by_batch, (size, 1)), sums, squares, quantiles
