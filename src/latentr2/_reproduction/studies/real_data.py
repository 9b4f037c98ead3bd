"""Our own test of the measures, on real continuous responses that are cut in many ways."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TypedDict

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._formula.model_data import ModelData
from latentr2._reproduction.config.sections import RealDataSettings
from latentr2._reproduction.studies.models import continuous_design, fit_linear, measures_at_shares

EQUAL_SHARES = "equal_shares"
_KEYS = ["dataset", "n", "cuts", "r"]


class RealDataOverview(TypedDict):
    """What the report says of the real data."""

    sizes: dict[str, int]  # of each data set
    cuts: int  # how many ways each data set is cut
    statuses: dict[str, int]  # how many fits ended in each
    errors: dict[str, float]  # the mean of |measure − linear R²|


@dataclass(frozen=True)
class RealData:
    """The measures on every data set under every cut, and how each fit ended."""

    summary: pd.DataFrame  # _KEYS, then measure, value and ols
    outcomes: pd.DataFrame  # _KEYS, then status: how the fit ended, or "ties"

    def overview(self) -> RealDataOverview:
        """Return the few figures that the report quotes."""
        errors = (self.summary.value - self.summary.ols).abs().groupby(self.summary.measure)
        return RealDataOverview(
            sizes=self.outcomes.groupby("dataset").n.first().to_dict(),
            cuts=len(self.outcomes[["cuts", "r"]].drop_duplicates()),
            statuses=self.outcomes.status.value_counts().to_dict(),
            errors=errors.mean().to_dict(),
        )


def real_data(settings: RealDataSettings, penalties: Mapping[str, str]) -> RealData:
    """Fit a probit model to each data set under each cut."""
    cuts = [(EQUAL_SHARES, np.ones(r)) for r in sorted(settings["r"])]
    cuts += [
        ("shares_" + "_".join(f"{s:g}" for s in each), np.array(each))
        for each in settings["shares"]
    ]
    rows, outcomes = [], []
    for name, dataset in settings["datasets"].items():
        design = _design(name, dataset["formula"])
        linear = fit_linear(design).r2
        for label, shares in cuts:
            key = (name, len(design.x), label, shares.size)
            status, values = measures_at_shares(design, shares, "probit", penalties)
            outcomes.append((*key, status))
            rows += [(*key, measure, value, linear) for measure, value in values.items()]
    return RealData(
        pd.DataFrame(rows, columns=[*_KEYS, "measure", "value", "ols"]),
        pd.DataFrame(outcomes, columns=[*_KEYS, "status"]),
    )


def _design(name: str, formula: str) -> ModelData:
    """Load one of statsmodels' data sets, and evaluate the formula on it."""
    key = f"Config key real_data.datasets.{name}"
    try:
        data = import_module(f"statsmodels.datasets.{name}").load_pandas().data
    except (ImportError, AttributeError):
        raise InputError(f"{key}: statsmodels has no such data set. Correct the name.") from None
    try:
        return continuous_design(formula, data)
    except InputError as error:
        raise InputError(f"{key}.formula: {error}") from None
