"""A fit's result as plain data, for the tables, plots and exports to read.

Its parts are typed dicts, which go into JSON as they are.
"""

from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict, TypeVar

import numpy as np
from scipy.special import chdtrc

from latentr2._models.families import CUMULATIVE, FAMILIES
from latentr2._models.model import Family
from latentr2._models.status import Status


class Estimate(TypedDict):
    """A threshold or a coefficient. `p` and the 95% interval are Wald's."""

    estimate: float
    se: float  # from the expected information
    se_observed: float
    se_cluster: NotRequired[float]  # where there is one, `p` and the interval rest on it
    p: float
    lower: float
    upper: float
    # For coefficients under the logit link. None stands for a number too large for a float.
    odds_ratio: NotRequired[float | None]
    odds_ratio_lower: NotRequired[float | None]
    odds_ratio_upper: NotRequired[float | None]


class ChiSquareTest(TypedDict):
    """A χ² test. The numbers are None where there is no test, and the note then says why."""

    statistic: float | None
    df: int | None
    p: float | None
    note: str | None
    unreliable: NotRequired[bool]  # True where the note says not to trust p


class LikelihoodRatioTest(ChiSquareTest):
    """The likelihood-ratio test of a model against a smaller one."""

    p_cluster: NotRequired[float | None]  # of Wald's test with the sandwich covariance


class TermTest(LikelihoodRatioTest):
    r2: dict[str, float]  # what the term adds to each measure


class Brant(ChiSquareTest):
    by_predictor: dict[str, ChiSquareTest]  # for each column of the model matrix
    by_term: dict[str, ChiSquareTest]


class PulkstenisRobinson(ChiSquareTest):
    deviance: ChiSquareTest


class PredictionErrors(TypedDict):
    brier: float
    log_loss: float
    misclassification: float


class Checks(PredictionErrors):
    brant: Brant
    parallel_slopes: ChiSquareTest
    hosmer_lemeshow: ChiSquareTest
    lipsitz: ChiSquareTest
    pulkstenis_robinson: PulkstenisRobinson


TEST_LABELS = {
    "brant": "Brant",
    "parallel_slopes": "Parallel slopes, likelihood ratio",
    "hosmer_lemeshow": "Hosmer–Lemeshow",
    "lipsitz": "Lipsitz",
    "pulkstenis_robinson": "Pulkstenis–Robinson, χ²",
}


class ConfidenceInterval(TypedDict):
    lower: float
    upper: float


class Gain(LikelihoodRatioTest):
    """What the other terms add to the model with the controls alone, on the same rows."""

    controls: list[str]  # the terms of the smaller model
    added: list[str]  # the terms that only the whole model has
    r2: dict[str, float]  # each measure of the whole model, minus that of the smaller one
    r2_controls: dict[str, float]  # each measure of the smaller model
    intervals: NotRequired[dict[str, ConfidenceInterval]]  # for `r2`, with the bootstrap


#: For each term, its share of each measure, in units of R².
Importance = dict[str, dict[str, float]]


class Bootstrap(TypedDict):
    resamples: int
    failed: int
    seed: int
    level: float


class Clusters(TypedDict):
    column: str
    count: int


class RandomIntercept(TypedDict):
    """The spread of a random intercept, and the test that there is none."""

    column: str  # the grouping column
    count: int  # the number of groups
    sd: float  # on the latent scale
    sd_lower: float  # the 95% profile-likelihood interval
    sd_upper: float | None  # None where the data set no upper limit
    icc: float | None  # the intraclass correlation; None where the link has no variance
    icc_lower: float | None
    icc_upper: float | None
    statistic: float  # of the likelihood-ratio test that the SD is zero
    p: float  # half the χ² tail, since zero is the boundary


@dataclass(frozen=True, repr=False, kw_only=True)
class FitStatistics:
    """The fields of `FitResult`, whose docstring describes them."""

    formula: str | None
    response: str
    family: str
    link: str
    nonparallel: list[str]
    offset: bool
    n: float
    n_dropped: int
    levels: list[Any]
    counts: list[float]
    loglik: float
    loglik_null: float
    parameters: int
    aic: float
    bic: float
    lr_test: LikelihoodRatioTest
    coefficients: dict[str, Estimate]
    thresholds: list[Estimate]
    r2: dict[str, float]
    omitted: dict[str, str]
    intervals: dict[str, ConfidenceInterval] = field(default_factory=dict)
    rough_interval: bool = False
    bootstrap: Bootstrap | None = None
    cluster: Clusters | None = None
    random: RandomIntercept | None = None
    terms: dict[str, TermTest] | None = None
    gain: Gain | None = None
    importance: Importance | None = None
    checks: Checks | None = None
    warnings: list[str] = field(default_factory=list)


Result = TypeVar("Result", bound=FitStatistics)


def family_of(result: FitStatistics) -> Family:
    """Return the model's family. With two categories, every family is the cumulative one."""
    return FAMILIES[result.family] if len(result.levels) > 2 else CUMULATIVE


def has_latent_r2(result: FitStatistics) -> bool:
    """Return whether the categories are cuts of one latent response with a finite variance."""
    return "mckelvey_zavoina" in result.r2


def chi_square(
    statistic: float, df: int, *notes: str | None, doubt: str | None = None
) -> ChiSquareTest:
    """Return the record of a test. A `doubt` is a note that says why p cannot be trusted."""
    statistic = max(float(statistic), 0.0)  # a likelihood ratio of 0 can round to less
    if not np.isfinite(statistic):
        return no_test("The model gives probability 0 to a response that was observed.")
    test: ChiSquareTest = {
        "statistic": statistic,
        "df": int(df),
        "p": float(chdtrc(df, statistic)),
        "note": " ".join(filter(None, [*notes, doubt])) or None,
    }
    if doubt:
        test["unreliable"] = True
    return test


def no_test(reason: str) -> ChiSquareTest:
    """Return the record of a test that cannot be made."""
    return {"statistic": None, "df": None, "p": None, "note": reason}


def failed_fit(model: str, status: Status) -> ChiSquareTest:
    """Return the record of a test whose auxiliary `model` could not be fitted."""
    if status is Status.SEPARATION:
        return no_test(f"{model} separates the categories, so it has no estimate.")
    return no_test(f"{model} did not converge.")
