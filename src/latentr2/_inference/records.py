"""The parts of a result. They are plain dicts, and go into JSON as they are."""

from typing import NotRequired, TypedDict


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
