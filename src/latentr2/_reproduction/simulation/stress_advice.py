"""The stress study's test of our own advice: the advised measures, and their intervals' coverage.

An interval needs more of a fit than the simulation stores, and some of these designs fit another
model than the true one, or sample on the outcome. So they are drawn here, and fitted by the code
behind `fit` and `convert`.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from latentr2._arrays import Floats, Ints
from latentr2._files import fingerprint
from latentr2._inference.fit_warnings import measures_disagree
from latentr2._inference.latent_interval import latent_interval, why_rough
from latentr2._inference.problem import Problem, solve
from latentr2._measures.measures import all_measures
from latentr2._published.implied_fit import implied_fit, implied_intervals
from latentr2._published.study import read_study

ADVISED_MEASURES = (
    "mckelvey_zavoina",
    "mckelvey_zavoina_adjusted",
    "calibrated",
    "calibrated_adjusted",
    "lambda2",
)
_INTERVAL_ENDS = ("fit_lower", "fit_upper", "convert_lower", "convert_upper")
_COLUMNS = [*ADVISED_MEASURES, *_INTERVAL_ENDS, "disagree", "rough"]
#: One job fits every design, so a run with more replications than this does not wait for it.
MAX_REPLICATIONS = 1000
_EXPOSED = 0.05  # the share of ones in a "rare" predictor
_POPULATION = 1_000_000  # rows, whose quantiles are the cut points


@dataclass(frozen=True)
class AdviceDesign:
    """A population, the sample drawn from it, and the model fitted to that.

    The first predictor carries all the signal. The others are standard normal.
    """

    title: str
    n: int
    slopes: int
    latent_r2: float
    percentages: tuple[float, ...]  # of the population in each category
    predictor: Literal["normal", "rare", "lognormal", "unlogged"] = "normal"
    errors: Literal["normal", "logistic", "t3"] = "normal"
    link: str = "probit"
    case_control: bool = False  # whether half of the sample is drawn from each category


ADVICE_DESIGNS = {
    "binary": AdviceDesign("Normal predictors, 50% events", 500, 3, 0.3, (50, 50)),
    "ordinal": AdviceDesign("Five skewed categories", 500, 3, 0.3, (70, 20, 5, 3, 2)),
    "strong_fit": AdviceDesign("Five equal categories, strong fit", 500, 5, 0.7, (20,) * 5),
    "rare_exposure": AdviceDesign("5% exposed, 5% events", 2000, 1, 0.1, (95, 5), "rare"),
    "lognormal": AdviceDesign(
        "Lognormal predictor, negative slope, 10% events", 2000, 1, 0.3, (90, 10), "lognormal"
    ),
    "rare_events": AdviceDesign(
        "Correct logit model, 1% events", 5000, 1, 0.3, (99, 1), errors="logistic", link="logit"
    ),
    "small_sample": AdviceDesign("Small sample, 50% events", 50, 2, 0.3, (50, 50)),
    "weak_signal": AdviceDesign("Weak predictors, 50% events", 100, 5, 0.02, (50, 50)),
    "many_predictors": AdviceDesign("Many predictors, 10% events", 200, 20, 0.3, (90, 10)),
    "unlogged": AdviceDesign(
        "Predictor wrongly left unlogged, 90% events", 2000, 1, 0.3, (10, 90), "unlogged"
    ),
    "wrong_link": AdviceDesign(
        "Normal errors, logit model, 50% events", 2000, 1, 0.3, (50, 50), link="logit"
    ),
    "heavy_tails": AdviceDesign(
        "Heavy-tailed errors (t₃), 50% events", 1000, 1, 0.3, (50, 50), errors="t3"
    ),
    "case_control": AdviceDesign(
        "1:1 case-control sample, 2% cases in the cohort", 2000, 1, 0.2, (98, 2), case_control=True
    ),
}


def advice_table(seed: int, replications: int) -> pd.DataFrame:
    """Simulate every design, and return a row for each.

    A row has the mean of each of the ADVISED_MEASURES with its Monte Carlo SE, and for the
    intervals of `fit` and `convert` their mean ends and their coverage. `disagree` and `rough` say
    how often `fit` warns that the measures disagree, or that its interval is rough. Data sets
    without estimates are counted, and not redrawn.
    """
    replications = min(replications, MAX_REPLICATIONS)
    return pd.DataFrame([_summarize(name, seed, replications) for name in ADVICE_DESIGNS])


def _summarize(name: str, seed: int, replications: int) -> dict[str, object]:
    """Return one design's row of `advice_table`."""
    design = ADVICE_DESIGNS[name]
    rng = np.random.default_rng([seed, int(fingerprint(name), 16)])
    cuts = cut_points(design)
    found = [analyse(*draw_sample(design, cuts, rng), design.link) for _ in range(replications)]
    fits = pd.DataFrame(filter(None, found), columns=_COLUMNS, dtype=float)
    for command in ("fit", "convert"):
        lower, upper = fits[f"{command}_lower"], fits[f"{command}_upper"]
        fits[f"{command}_coverage"] = (lower <= design.latent_r2) & (design.latent_r2 <= upper)
    return {
        "design": name,
        "n": design.n,
        "slopes": design.slopes,
        "latent_r2": design.latent_r2,
        "n_valid": len(fits),
        "n_failed": replications - len(fits),
        **fits.mean(),
        **fits[list(ADVISED_MEASURES)].sem().add_suffix("_mcse"),
    }


def analyse(x: Floats, y: Ints, link: str) -> dict[str, float] | None:
    """Return what `fit` reports for one sample, and the interval that `convert` gives for its χ²
    and counts. Return None if the model has no estimates."""
    levels, y = np.unique(y, return_inverse=True)
    if levels.size < 2:
        return None
    n, slopes = x.shape
    problem = Problem(
        formula=None,
        response="y",
        levels=levels.tolist(),
        link=link,
        y=y,
        x=x,
        column_names=[f"x{j}" for j in range(slopes)],
        categorical=np.zeros(slopes, dtype=bool),
        weights=np.ones(n),
    )
    solution = solve(problem)
    if solution.inputs is None:
        return None
    values = all_measures(solution.inputs)
    chi2 = 2 * (solution.inputs.loglik - solution.inputs.loglik_null)
    study = read_study({"chi2": chi2, "df": slopes, "counts": np.bincount(y)})
    converted = implied_intervals(study, implied_fit(study), ["calibrated"])["calibrated"]
    lower, upper = latent_interval(solution)
    return {
        **{name: float(values[name]) for name in ADVISED_MEASURES},
        **dict(zip(_INTERVAL_ENDS, (lower, upper, *converted), strict=True)),
        "disagree": measures_disagree(problem, values, {"lower": lower, "upper": upper}),
        "rough": why_rough(solution) is not None,
    }


def cut_points(design: AdviceDesign) -> Floats:
    """Return the values of the latent response that cut the population into its categories."""
    _, latent = _draw_rows(design, _POPULATION, np.random.default_rng(0))
    return np.quantile(latent, np.cumsum(design.percentages)[:-1] / 100)


def draw_sample(
    design: AdviceDesign, cuts: Floats, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Return the predictors and the categories of one sample."""
    if design.case_control:
        half = design.n // 2
        cohort = int(1.5 * half * 100 / min(design.percentages))  # It has enough cases.
        first, latent = _draw_rows(design, cohort, rng)
        is_case = latent > cuts[0]
        rows = np.concatenate([np.flatnonzero(group)[:half] for group in (~is_case, is_case)])
        first, latent = first[rows], latent[rows]
    else:
        first, latent = _draw_rows(design, design.n, rng)
    others = rng.standard_normal((first.size, design.slopes - 1))
    return np.column_stack([first, others]), np.searchsorted(cuts, latent)


def _draw_rows(design: AdviceDesign, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the first predictor as the model gets it, and a latent response of variance 1."""
    z = rng.standard_normal(size)
    match design.predictor:  # Each signal has variance 1.
        case "normal":
            predictor = signal = z
        case "rare":
            predictor = (z < ndtri(_EXPOSED)).astype(float)
            signal = predictor / np.sqrt(_EXPOSED * (1 - _EXPOSED))
        case "lognormal":
            predictor = np.exp(z)
            signal = -predictor / np.sqrt(np.e * (np.e - 1))
        case "unlogged":
            predictor, signal = np.exp(z), z
    match design.errors:  # So has each error.
        case "normal":
            errors = rng.standard_normal(size)
        case "logistic":
            errors = rng.logistic(scale=np.sqrt(3) / np.pi, size=size)
        case "t3":
            errors = rng.standard_t(3, size) / np.sqrt(3)
    return predictor, np.sqrt(design.latent_r2) * signal + np.sqrt(1 - design.latent_r2) * errors
