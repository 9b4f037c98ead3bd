"""From stored fits to the mean of each measure, with its Monte Carlo error."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._files import PathLike, atomic, write_csv
from latentr2._measures import measures, registry
from latentr2._measures.penalties import penalized
from latentr2._models.counts import null_loglik
from latentr2._models.links import LINKS
from latentr2._simulation.store import FITTED, STATUSES, Label, StoredFits, read_fits

KEYS = ["design", "n", "sigma", "noise", "r"]
COLUMNS = [*KEYS, "measure", "mean", "mcse", "n_valid", "n_failed", "bias", "bias_mcse", "rmse"]
QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_BATCHES = 40  # for the jackknife that gives any function of the means its Monte Carlo SE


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
            self.details.to_parquet(partial)


def summarize_files(
    files: Iterable[PathLike], penalties: Mapping[str, str], replications: int | None
) -> Summary:
    """Summarize stored fits, with one cell (one folder) in memory at a time.

    Replications are put in order before anything is added up, so that no digit depends on how
    they were split into files. `replications=None` takes all that there are.
    """
    details: list[dict[str, Any]] = []
    outcomes = []
    for paths in by_cell(files):
        label, fits = read_cell(paths, replications)
        for m, (noise, r) in enumerate(fits.models):
            key = {name: label.cell[name] for name in KEYS[:3]} | {"noise": noise, "r": r}
            details += ({**key, **row} for row in _summarize_model(label, fits, m, penalties))
            for fitter, used in (
                ("kernel", fits.by_kernel[:, m]),
                ("general", ~fits.by_kernel[:, m]),
            ):
                outcomes += [
                    {**key, "status": str(status), "fitter": fitter, "count": count}
                    for status, count in zip(
                        STATUSES, np.bincount(fits.status[used, m]), strict=False
                    )
                    if count
                ]
    return Summary(pd.DataFrame(details), pd.DataFrame(outcomes))


def by_cell(files: Iterable[PathLike]) -> list[list[Path]]:
    folders: dict[Path, list[Path]] = {}
    for path in map(Path, files):
        folders.setdefault(path.parent, []).append(path)
    return list(folders.values())


def read_cell(paths: Sequence[PathLike], replications: int | None) -> tuple[Label, StoredFits]:
    """Replications 1 … `replications` of one cell, each exactly once, or an error."""
    chunks = sorted(((*read_fits(path), path) for path in paths), key=lambda c: c[0].first)
    head, done = chunks[0][0], 0
    cure = "and run the workflow again."
    for label, _, path in chunks:
        if (label.cell, label.seed, label.code) != (head.cell, head.seed, head.code):
            raise InputError(
                f"{path} comes from another design, seed or fitting code than {chunks[0][2]}. "
                f"Delete the one that does not belong {cure}"
            )
        if label.first != done + 1:
            raise InputError(
                f"{path} starts at replication {label.first}, where {done + 1} should follow. "
                f"Delete it {cure}"
            )
        done = label.last
    if replications and done < replications:
        raise InputError(
            f"{chunks[-1][2]} ends at replication {done} of {replications}. Delete it {cure}"
        )
    arrays = {
        name: np.concatenate([getattr(fits, name) for _, fits, _ in chunks])[:replications]
        for name in ("counts", "values", "status", "by_kernel")
    }
    return head, StoredFits(models=chunks[0][1].models, **arrays)


def measures_of(
    cell: Mapping[str, Any], noise: int, counts: Ints, values: Floats
) -> dict[str, Floats]:
    """The linear R² and every built-in measure, for rows of stored values of one model."""
    fitted = dict(zip(FITTED, values.T, strict=True))
    linear = measures.ols(fitted.pop("residual_ss"), fitted.pop("total_ss"))
    r = np.count_nonzero(counts, axis=1)  # as observed: equal widths can leave a category empty
    fit = measures.MeasureInputs(
        n=cell["n"],
        r=r,
        parameters=r - 1 + len(cell["covariates"]) + noise,
        loglik_null=null_loglik(counts),
        error_variance=LINKS[cell["link"]].variance,
        event_share=counts[:, 1] / cell["n"],
        counts=counts if cell["cuts"] == "equal_widths" else counts[0],
        **fitted,
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # failed fits give NaN
        return {"ols": linear, **measures.all_measures(fit)}


def _summarize_model(
    label: Label, fits: StoredFits, m: int, penalties: Mapping[str, str]
) -> Iterator[dict[str, Any]]:
    noise, r = fits.models[m]
    counts, converged = fits.counts[:, m, :r], fits.status[:, m] == 0
    found = measures_of(label.cell, noise, counts, fits.values[:, m])
    linear = found.pop("ols")
    numbers = np.arange(linear.size)
    yield {"measure": "ols", **_statistics(linear, linear, numbers, linear.size)}

    found = {name: values[converged] for name, values in found.items()}
    found |= penalized(penalties, found["mcfadden"], counts[converged])
    omitted = registry.omitted(r, LINKS[label.cell["link"]].no_variance)
    for name, values in found.items():
        if name not in omitted:
            row = _statistics(values, linear[converged], numbers[converged], linear.size)
            yield {"measure": name, **row}


def _statistics(values: Floats, linear: Floats, numbers: Ints, asked: int) -> dict[str, Any]:
    """`linear` is the linear R² of the same data sets, and `numbers` says which those are."""
    n, error = values.size, values - linear
    batches = min(_BATCHES, asked)
    batch = numbers % batches
    sums = np.array([np.bincount(batch, v, batches) for v in (values, error, error**2)])
    with np.errstate(divide="ignore", invalid="ignore"):  # with too few valid fits, all is NaN
        mean, bias, mse = sums.sum(axis=1) / np.float64(n)
        left_out = (sums.sum(axis=1)[:, None] - sums) / (n - np.bincount(batch, minlength=batches))
        left_out[2] = np.sqrt(left_out[2])
    return {
        "mean": mean,
        "mcse": values.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan,
        "n_valid": n,
        "n_failed": asked - n,
        "bias": bias,
        "bias_mcse": error.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan,
        "rmse": np.sqrt(mse),
        "quantiles": _quantiles(error),
        "jackknife": left_out.ravel(),
    }


def _quantiles(error: Floats) -> Floats:
    if not error.size:
        return np.full(len(QUANTILES), np.nan)
    return np.interp(QUANTILES, np.linspace(0, 1, error.size), np.sort(error))
