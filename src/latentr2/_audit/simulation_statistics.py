"""The statistics by which claims about the simulation are judged.

Each is computed on the means of all replications (column 0), and again with each batch of
replications left out (the other columns), which gives its Monte Carlo SE by the jackknife.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_LEVELS = ["noise", "measure", "n", "sigma", "r"]


@dataclass(frozen=True)
class Means:
    """Tables indexed by measure, n, sigma and r, for the models without noise predictors."""

    mean: pd.DataFrame
    bias: pd.DataFrame
    rmse: pd.DataFrame
    bias_with_noise: pd.DataFrame

    @property
    def linear(self) -> pd.DataFrame:
        return self.mean - self.bias


def _along(table: pd.DataFrame, level: str) -> Any:
    return table.groupby([name for name in table.index.names if name != level])


def _range(table: pd.DataFrame, level: str) -> pd.DataFrame:
    return _along(table, level).max() - _along(table, level).min()


def _against_binary(table: pd.DataFrame) -> pd.DataFrame:
    return (table - _along(table, "r").transform("first")).drop(2, level="r")


def _from_lambda4(table: pd.DataFrame) -> pd.DataFrame:
    return table - table.loc["lambda4"].reindex(table.index.droplevel("measure")).to_numpy()


STATISTICS: dict[str, tuple[str, Callable[[Means], pd.DataFrame]]] = {
    "bias": ("Bias", lambda m: m.bias),
    "distance": ("|Bias|", lambda m: m.bias.abs()),
    "relative_distance": ("|Bias| / linear R²", lambda m: m.bias.abs() / m.linear),
    "rmse": ("RMSE", lambda m: m.rmse),
    "step_in_r": ("Change from r − 1 to r", lambda m: _along(m.mean, "r").diff()),
    "step_in_sigma": ("Change from σ − 1 to σ", lambda m: _along(m.mean, "sigma").diff()),
    "change_from_binary": ("Change from r = 2", lambda m: _against_binary(m.mean)),
    "change_in_distance": (
        "Change in |bias| from r = 2",
        lambda m: _against_binary(m.bias.abs()),
    ),
    "relative_spread": (
        "Range over r / linear R²",
        lambda m: _range(m.mean, "r") / _along(m.linear, "r").mean(),
    ),
    "shift_with_noise": ("|Change in bias|", lambda m: (m.bias_with_noise - m.bias).abs()),
    "shift_with_n": ("Range of bias over n", lambda m: _range(m.bias, "n")),
    "shift_in_shape": (
        "Range over σ of the mean, as a share of its average over r",
        lambda m: _range(m.mean / _along(m.mean, "r").transform("mean"), "sigma"),
    ),
    "distance_from_lambda4": (
        "|Difference from λ₄| / linear R²",
        lambda m: _from_lambda4(m.mean).abs() / m.linear,
    ),
}


def means_of(details: pd.DataFrame) -> Means:
    """`details` holds one design's rows of `Summary.details`."""
    details = details.set_index(_LEVELS).sort_index()
    left_out = np.split(np.stack(details["jackknife"].tolist()), 3, axis=1)
    mean, bias, rmse = (
        pd.DataFrame(np.column_stack([details[name], replicates]), details.index)
        for name, replicates in zip(("mean", "bias", "rmse"), left_out, strict=True)
    )
    noisy = bias[bias.index.get_level_values("noise") > 0].droplevel("noise")
    return Means(mean.loc[0], bias.loc[0], rmse.loc[0], noisy)
