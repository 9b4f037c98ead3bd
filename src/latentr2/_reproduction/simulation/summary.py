"""From stored fits to the mean of each measure, with its Monte Carlo error."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from latentr2._files import PathLike, atomic, write_csv
from latentr2._reproduction.simulation.identity import check_one_simulation
from latentr2._reproduction.simulation.store import FITTERS, STATUSES, read_metadata
from latentr2._reproduction.simulation.tally import (
    BATCHES,
    KEYS,
    Tally,
    by_cell,
    tally_cell,
    tally_ranges,
)

COLUMNS = [*KEYS, "measure", "mean", "mcse", "n_valid", "n_failed", "bias", "bias_mcse", "rmse"]


@dataclass(frozen=True)
class Summary:
    """The two tables that sum up a simulation."""

    #: COLUMNS, then the error's `quantiles`, and `jackknife`: the mean, bias and RMSE (in turn)
    #: with each batch of replications left out.
    details: pd.DataFrame
    outcomes: pd.DataFrame  # how many fits ended in each status, by fitter

    def write(self, summary: PathLike, outcomes: PathLike, details: PathLike) -> None:
        write_csv(summary, self.details[COLUMNS])
        write_csv(outcomes, self.outcomes)
        with atomic(details) as partial:
            self.details.to_parquet(partial, use_dictionary=["design", "measure"])


def summarize_files(
    files: Iterable[PathLike],
    penalties: Mapping[str, str],
    replications: int | None,
    calibrated: bool = True,
) -> Summary:
    """Summarize stored fits in this process. `replications=None` takes all that a cell has."""
    cells, tallies = by_cell(files), []
    check_one_simulation(cells)
    for paths in cells:
        wanted = tally_ranges(replications or max(read_metadata(path).last for path in paths))
        tallies.append(
            reduce(add, (tally_cell(paths, penalties, part, calibrated) for part in wanted))
        )
    return _summary(Tally.stacked(tallies))


def merge(tallies: Iterable[PathLike]) -> Summary:
    """Summarize the stored tallies of consecutive ranges, with one in memory at a time."""
    return _summary(reduce(add, map(Tally.read, tallies)))


def _summary(tally: Tally) -> Summary:
    return Summary(_details(tally), _outcomes(tally))


def _details(tally: Tally) -> pd.DataFrame:
    """Turn the totals into means and their errors, with a row for each measure of each model."""
    replications = tally.outcomes.sum(axis=(1, 2))[tally.model]
    n, totals = tally.valid.sum(axis=1), tally.sums.sum(axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):  # with too few valid fits, all is NaN
        mean, bias, mse = totals.T / n
        mcse, bias_mcse = np.sqrt(tally.squares.T / (n - 1)) / np.sqrt(n)
        quantiles = tally.quantiles / n[:, None]
        # The mean, the bias and the RMSE (second axis) without each batch (third axis).
        left_out = (totals[..., None] - tally.sums) / (n[:, None] - tally.valid)[:, None]
        left_out[:, 2] = np.sqrt(left_out[:, 2])
    batches_in_use = replications.clip(max=BATCHES)
    jackknife = [row[:, :used].ravel() for row, used in zip(left_out, batches_in_use, strict=True)]
    keys = pd.DataFrame(tally.models).iloc[tally.model].reset_index(drop=True)
    return keys.assign(
        measure=tally.measure,
        mean=mean,
        mcse=mcse,
        n_valid=n,
        n_failed=replications - n,
        bias=bias,
        bias_mcse=bias_mcse,
        rmse=np.sqrt(mse),
        quantiles=list(quantiles),
        jackknife=jackknife,
    )


def _outcomes(tally: Tally) -> pd.DataFrame:
    """Count each model's fits by fitter and status. The kernel's come first."""
    kernel_first = tally.outcomes[:, ::-1]
    model, fitter, status = kernel_first.nonzero()
    keys = pd.DataFrame(tally.models).iloc[model].reset_index(drop=True)
    return keys.assign(
        status=np.array(STATUSES)[status],
        fitter=np.array(FITTERS[::-1])[fitter],
        count=kernel_first[model, fitter, status],
    )
