"""The statistics by which claims about the simulation are judged.

Each is computed on the means of all replications (column 0), and again with each batch of
replications left out (the other columns), which gives its Monte Carlo SE by the jackknife.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentr2._reproduction.audit.sentences import Quantity

#: How many Monte Carlo SEs a result must lie from its bound to be clear.
CLEAR_SES = 2
_LEVELS = ["noise", "measure", "n", "sigma", "r"]


@dataclass(frozen=True)
class JackknifeMeans:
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


STATISTICS: dict[str, tuple[Quantity, Callable[[JackknifeMeans], pd.DataFrame]]] = {
    "bias": (Quantity("the bias of {}"), lambda m: m.bias),
    "distance": (Quantity("the absolute bias of {}"), lambda m: m.bias.abs()),
    "relative_distance": (
        Quantity("the absolute bias of {}", percent_of="the linear R²"),
        lambda m: m.bias.abs() / m.linear,
    ),
    "rmse": (Quantity("the RMSE of {}"), lambda m: m.rmse),
    "step_in_r": (
        Quantity("the change in {} with one more category"),
        lambda m: _along(m.mean, "r").diff(),
    ),
    "step_in_sigma": (
        Quantity("the change in {} from one σ to the next"),
        lambda m: _along(m.mean, "sigma").diff(),
    ),
    "change_from_binary": (
        Quantity("the change in {} from two categories to more"),
        lambda m: _against_binary(m.mean),
    ),
    "change_in_distance": (
        Quantity("the change in the absolute bias of {} from two categories to more"),
        lambda m: _against_binary(m.bias.abs()),
    ),
    "relative_spread": (
        Quantity("the range of {} over r", percent_of="the linear R²"),
        lambda m: _range(m.mean, "r") / _along(m.linear, "r").mean(),
    ),
    "shift_with_noise": (
        Quantity("the shift that noise predictors cause in the bias of {}"),
        lambda m: (m.bias_with_noise - m.bias).abs(),
    ),
    "shift_with_n": (
        Quantity("the range of the bias of {} over the sample sizes"),
        lambda m: _range(m.bias, "n"),
    ),
    "shift_in_shape": (
        Quantity(
            "the gap between the curves of {} at different σ, scaled to one height,",
            percent_of="that height",
        ),
        lambda m: _range(m.mean / _along(m.mean, "r").transform("mean"), "sigma"),
    ),
    "distance_from_lambda4": (
        Quantity("the gap between {} and λ₄", percent_of="the linear R²"),
        lambda m: _from_lambda4(m.mean).abs() / m.linear,
    ),
}


def jackknife_se(table: pd.DataFrame) -> pd.Series:
    """The Monte Carlo SE of each row's first column."""
    replicates = table.to_numpy()[:, 1:]
    return pd.Series(np.sqrt((replicates.shape[1] - 1) * replicates.var(axis=1)), table.index)


def means_of(details: pd.DataFrame) -> JackknifeMeans:
    """`details` holds one design's rows of `Summary.details`."""
    details = details.set_index(_LEVELS).sort_index()
    left_out = np.split(np.stack(details["jackknife"].tolist()), 3, axis=1)
    mean, bias, rmse = (
        pd.DataFrame(np.column_stack([details[name], replicates]), details.index)
        for name, replicates in zip(("mean", "bias", "rmse"), left_out, strict=True)
    )
    noisy = bias[bias.index.get_level_values("noise") > 0].droplevel("noise")
    return JackknifeMeans(mean.loc[0], bias.loc[0], rmse.loc[0], noisy)
