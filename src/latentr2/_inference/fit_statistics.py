"""The numbers of a fitted model, as plain data for the tables, plots and exports to read."""

from dataclasses import dataclass, field
from typing import Any

from latentr2._inference.records import (
    Bootstrap,
    Checks,
    Clusters,
    ConfidenceInterval,
    Estimate,
    Gain,
    Importance,
    LikelihoodRatioTest,
    RandomIntercept,
    TermTest,
)
from latentr2._models.cumulative import CUMULATIVE
from latentr2._models.families import FAMILIES
from latentr2._models.model import Family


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


def family_of(result: FitStatistics) -> Family:
    """With two categories, every family is the same model."""
    return FAMILIES[result.family] if len(result.levels) > 2 else CUMULATIVE


def has_latent_r2(result: FitStatistics) -> bool:
    """Whether the categories are cuts of a single latent response with a finite variance."""
    return "mckelvey_zavoina" in result.r2
