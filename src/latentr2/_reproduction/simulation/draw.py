"""Drawing data sets, and cutting their latent response into categories."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._reproduction.config.design import Cell, Covariate


@dataclass(frozen=True)
class Draws:
    """Several replications of one cell. The first axis is the replication, the last the row."""

    x: Floats  # the covariates, then the noise predictors
    latent: Floats
    order: Ints  # the rows by rising latent response


def draw(cell: Cell, seed: int, replications: Sequence[int]) -> Draws:
    """Draw the predictors and the latent response of these replications.

    Each replication has a random stream of its own, set by the seed, the cell and its number alone.
    The stream gives the covariates, then the errors, and the noise predictors last, so that these
    leave the rest as it is. Stored fits rest on that order.
    """
    q = len(cell.covariates)
    x = np.empty((len(replications), q + cell.noise, cell.n))
    latent = np.empty((len(replications), cell.n))
    independent = cell.correlation is None
    # All other covariates start as standard normal values.
    is_uniform = [independent and c.distribution == "uniform" for c in cell.covariates]
    runs = _runs(is_uniform)
    for i, replication in enumerate(replications):
        stream = np.random.SeedSequence(seed, spawn_key=(cell.stream, replication))
        rng = np.random.Generator(np.random.PCG64(stream))
        for uniform, columns in runs:  # one call for neighbours of a kind is quicker
            (rng.random if uniform else rng.standard_normal)(out=x[i, columns])
        latent[i] = _errors(rng, cell.errors, cell.n)
        rng.random(out=x[i, q:])
    if cell.correlation is not None:
        x[:, :q] = np.linalg.cholesky(cell.correlation) @ x[:, :q]
    latent *= cell.error_sd
    for j, covariate in enumerate(cell.covariates):
        if not is_uniform[j] and covariate.distribution != "normal":
            x[:, j] = _from_normal(covariate, x[:, j])
        latent += covariate.coefficient * x[:, j]
    return Draws(x, latent, np.argsort(latent))


def _runs(flags: Sequence[bool]) -> list[tuple[bool, slice]]:
    """Return each run of equal flags, with its positions."""
    runs = (list(run) for _, run in groupby(range(len(flags)), key=flags.__getitem__))
    return [(flags[run[0]], slice(run[0], run[-1] + 1)) for run in runs]


def _from_normal(covariate: Covariate, z: Floats) -> Floats:
    """Transform standard normal values to the covariate's distribution, by their quantiles."""
    from scipy.special import log_ndtr, ndtr

    match covariate.distribution:
        case "uniform":
            return ndtr(z)
        case "bernoulli":
            return (ndtr(-z) < covariate.probability).astype(float)
        case "exponential":
            return -log_ndtr(-z)
        case "lognormal":
            return np.exp(z)
    raise ValueError(covariate.distribution)


def _errors(rng: np.random.Generator, name: str, n: int) -> Floats:
    """Draw n errors from the named distribution, scaled to mean 0 and SD 1."""
    match name:
        case "normal":
            return rng.standard_normal(n)
        case "logistic":
            return rng.logistic(scale=np.sqrt(3) / np.pi, size=n)
        case "laplace":
            return rng.laplace(scale=np.sqrt(0.5), size=n)
        case "gumbel":
            return (rng.gumbel(size=n) - np.euler_gamma) * np.sqrt(6) / np.pi
    df = int(name.removeprefix("t"))
    return rng.standard_t(df, size=n) * np.sqrt((df - 2) / df)


def category_counts(cell: Cell, r: int, draws: Draws) -> Ints:
    """Return how many rows fall in each of r categories, for each replication.

    Cut points for shares are sample quantiles (R's default type), and intervals are closed on the
    right, as with `cut(latent, quantile(latent, ...))`.
    """
    if cell.fixed_counts:
        counts = np.diff([0, *_rows_below_quantiles(cell, r), cell.n])
        return np.broadcast_to(counts, (len(draws.latent), r))
    if cell.cuts == "equal_widths":
        low = draws.latent.min(axis=1, keepdims=True)
        cuts = low + (draws.latent.max(axis=1, keepdims=True) - low) * np.arange(1, r) / r
    else:
        cuts = population_quantiles(cell)[r]
    below = (draws.latent[:, None, :] <= cuts[..., None]).sum(axis=2)
    return np.diff(below, prepend=0, append=cell.n)


def _rows_below_quantiles(cell: Cell, r: int) -> Ints:
    """Return how many rows lie at or below each sample quantile, which no data can change."""
    if cell.cuts == "equal_shares":
        return (cell.n - 1) * np.arange(1, r) // r + 1
    cumulative = np.cumsum(cell.shares[cell.r.index(r)])[:-1]
    # The 1e-9 keeps a position that is a whole number from being rounded to just below it.
    return np.floor((cell.n - 1) * cumulative + 1e-9).astype(int) + 1


@cache
def population_quantiles(cell: Cell) -> dict[int, Floats]:
    """Return, for each r, the points that cut the population into r equally likely categories.

    Where quadrature cannot give them, they are the quantiles of a fixed sample of a million, whose
    cumulative shares have a standard error of at most 0.0005.
    """
    from latentr2._reproduction.simulation.limits import exact_quantiles  # imports SciPy

    exact = {r: cuts for r in cell.r if (cuts := exact_quantiles(cell, r)) is not None}
    if exact:
        return exact
    piece = replace(cell, n=10_000, noise=0)
    sample = np.concatenate([draw(piece, 0, [i]).latent[0] for i in range(100)])
    return {r: np.quantile(sample, np.arange(1, r) / r) for r in cell.r}


def categories(counts: Ints, order: Ints) -> Ints:
    """Return one replication's response, 0 … r − 1, in the order in which its rows were drawn."""
    y = np.empty_like(order)
    y[order] = np.repeat(np.arange(len(counts)), counts)
    return y
