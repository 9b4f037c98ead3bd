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
    """The same summary from the tallies of consecutive ranges, with one in memory at a time."""
    return _summary(reduce(add, map(Tally.read, tallies)))


def _summary(tally: Tally) -> Summary:
    models = pd.DataFrame(tally.models)
    asked = tally.outcomes.sum(axis=(1, 2))[tally.model]
    n, totals = tally.valid.sum(axis=1), tally.sums.sum(axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):  # with too few valid fits, all is NaN
        mean, bias, mse = totals.T / n
        mcse, bias_mcse = np.sqrt(tally.squares.T / (n - 1)) / np.sqrt(n)
        quantiles = tally.quantiles / n[:, None]
        left_out = (totals[..., None] - tally.sums) / (n[:, None] - tally.valid)[:, None]
        left_out[:, 2] = np.sqrt(left_out[:, 2])
    # With fewer replications than batches, those in use are the first.
    jackknife = [
        each[:, :used].ravel() for each, used in zip(left_out, asked.clip(max=BATCHES), strict=True)
    ]
    details = models.iloc[tally.model].assign(
        measure=tally.measure,
        mean=mean,
        mcse=mcse,
        n_valid=n,
        n_failed=asked - n,
        bias=bias,
        bias_mcse=bias_mcse,
        rmse=np.sqrt(mse),
        quantiles=list(quantiles),
        jackknife=jackknife,
    )
    kernel_first = tally.outcomes[:, ::-1]
    model, fitter, status = kernel_first.nonzero()
    outcomes = models.iloc[model].assign(
        status=np.array(STATUSES)[status],
        fitter=np.array(FITTERS[::-1])[fitter],
        count=kernel_first[model, fitter, status],
    )
    return Summary(details.reset_index(drop=True), outcomes.reset_index(drop=True))
