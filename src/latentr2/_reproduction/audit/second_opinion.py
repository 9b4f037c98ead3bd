"""Refitting with statsmodels, which shares no code with our fitters."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.discrete.discrete_model import Probit
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.regression.linear_model import OLS

from latentr2._arrays import Floats, Ints
from latentr2._formula.model_data import evaluate
from latentr2._formula.response import encode_response
from latentr2._models.links import stated_link
from latentr2._reproduction.audit.independent import Refit
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.draw import categories, category_counts, draw
from latentr2._reproduction.simulation.store import read_fits
from latentr2._reproduction.simulation.tally import by_cell, measures_of
from latentr2._reproduction.studies.models import cut_points, discretize, has_cuts
from latentr2._reproduction.studies.records import StudyRecord

_SAMPLED_CELLS = 12  # one replication of each, with one r and the noise model
_MAX_SIZE = 200_000  # rows × parameters of a study; statsmodels' derivatives are numerical
_DISTRIBUTIONS = {
    "probit": stats.norm,
    "logit": stats.logistic,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
    "cauchit": stats.cauchy,
}


class _StatsmodelsFit(NamedTuple):
    loglik: float
    mcfadden: float
    slopes: Floats  # of the standardized predictors


def refit_simulation(
    cells: Sequence[Cell], files: Sequence[str], seed: int, replications: int
) -> Iterator[Refit]:
    """Replay a seeded sample of replications, and hold the stored fits against statsmodels'."""
    rng, files_by_cell = np.random.default_rng(seed), by_cell(files)
    for index in np.sort(rng.permutation(len(cells))[:_SAMPLED_CELLS]):
        cell, number = cells[index], int(rng.integers(1, replications + 1))
        models = {(noise, int(rng.choice(r))) for noise, r in cell.models.items()}
        # A file's name starts with its first replication, and the files are in order.
        started = [path for path in files_by_cell[index] if int(path.name.split("-")[0]) <= number]
        yield from _refit_replication(cell, seed, number, started[-1], models)


def _refit_replication(
    cell: Cell, seed: int, number: int, path: Path, models: set[tuple[int, int]]
) -> Iterator[Refit]:
    """Draw one replication again, and refit those of its `models` (noise, r) that converged."""
    label, fits = read_fits(path, range(number, number + 1))
    draws = draw(cell, seed, [number])
    latent, predictors = draws.latent[0], len(cell.covariates)
    for model, (noise, r) in enumerate(fits.models):
        if (noise, r) not in models or fits.status[0, model]:
            continue
        x = draws.x[0, : predictors + noise].T
        no_row_on_a_cut = np.gcd(cell.n - 1, r) == 1
        if cell.cuts == "equal_shares" and no_row_on_a_cut:  # so pandas can check our cuts too
            y = pd.qcut(latent, r, labels=False)
        else:
            y = categories(category_counts(cell, r, draws)[0], draws.order[0])
        counts, values = fits.counts[:, model], fits.values[:, model]
        ours = measures_of(label.cell, noise, counts, values) | {"loglik": values[:, 0]}
        refit = _refit(x, y, cell.link)
        linear_x = x if cell.noise_in_linear else x[:, :predictors]
        ols = OLS(latent, np.column_stack([np.ones(cell.n), linear_x])).fit().rsquared
        theirs = {"loglik": refit.loglik, "mcfadden": refit.mcfadden, "ols": ols}
        yield Refit(
            subject="simulation",
            case=f"{cell.folder}, replication {number}, r = {r}, {noise} noise predictors",
            differences={name: abs(float(ours[name][0] - theirs[name])) for name in theirs},
        )


def refit_study(record: StudyRecord, data: pd.DataFrame) -> Iterator[Refit]:
    """Fit a study's binary and ordinal model again, unless statsmodels cannot or would be slow."""
    study = record["study"]
    design = evaluate(study["formula"], data, levels_given="order" in study)
    if design.weights is not None or design.offset is not None:
        return  # OrderedModel takes no weights, and does not refit the null under an offset
    for model, ours in record["fits"].items():
        x = design.x[:, [design.column_names.index(term) for term in ours["coefficients"]]]
        parameters = x.shape[1] + len(ours["thresholds"])
        if not x.size or len(x) * parameters > _MAX_SIZE:
            continue
        if has_cuts(study):
            y = discretize(
                design.response.to_numpy(float),
                cut_points(study)[model],
                record["reading"]["closed"][model],
            )
        else:
            y = encode_response(design.response, study.get("order"), len(x))[0]
        theirs = _refit(x, y, stated_link(study["link"], len(ours["levels"])).name)
        slopes = np.array([term["estimate"] for term in ours["coefficients"].values()])
        yield {
            "subject": record["name"],
            "case": f"{model} model",
            "differences": {
                "loglik": abs(ours["loglik"] - theirs.loglik),
                "mcfadden": abs(ours["r2"]["mcfadden"] - theirs.mcfadden),
                "standardized slopes": float(np.abs(slopes * x.std(axis=0) - theirs.slopes).max()),
            },
        }


def _refit(x: Floats, y: Ints, link: str) -> _StatsmodelsFit:
    """Fit a cumulative model to the standardized predictors."""
    x, y = (x - x.mean(axis=0)) / x.std(axis=0), np.unique(y, return_inverse=True)[1]
    with warnings.catch_warnings(action="ignore"):  # a poor fit shows as a difference
        if y.max() == 1 and link == "probit":
            fit = Probit(y, np.column_stack([x, np.ones(y.size)])).fit(tol=1e-12, disp=False)
        else:
            model = OrderedModel(y, x, distr=_DISTRIBUTIONS[link])
            fit = model.fit(method="bfgs", gtol=1e-8, maxiter=1000, disp=False, skip_hessian=True)
        mcfadden = float(fit.prsquared)
    return _StatsmodelsFit(float(fit.llf), mcfadden, fit.params[: x.shape[1]])
