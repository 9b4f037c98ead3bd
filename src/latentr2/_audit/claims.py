"""The paper's claims about its simulation, judged for each setting.

Every statistic is computed on the means of all replications (column 0), and again with each batch
of replications left out (the other columns), which gives its Monte Carlo SE by the jackknife.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentr2._audit.finding import DIFFERS, NOT_CHECKED, REPRODUCED, Finding, about, margin
from latentr2._measures.registry import short_label

_LEVELS = ["noise", "measure", "n", "sigma", "r"]
_CLEAR = 2  # Monte Carlo SEs from the bound that a verdict needs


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


def check_claims(
    claims: Sequence[Mapping[str, Any]], design: str, means: Means | None, obstacle: str = ""
) -> Iterator[Finding]:
    """Without `means` the claims are not checked, and `obstacle` says why."""
    for claim in claims:
        known = about(claim, f"claim.{claim['id']}.{design}", _wording(claim))
        if means is None:
            yield Finding(**known, verdict=NOT_CHECKED, note=obstacle)
        else:
            yield Finding(**known, **_judge(claim, _statistic(claim, means)))


def _wording(claim: Mapping[str, Any]) -> str:
    words = STATISTICS[claim["statistic"]][0] + " at r = 2" * claim.get("binary", False)
    words += ", averaged over cells," if claim.get("average") else ", in every cell,"
    if rivals := claim.get("versus"):
        names = ", ".join(map(short_label, rivals))
        words += f" as a multiple of {'the least of' if rivals[1:] else 'that of'} {names},"
    return words


def _statistic(claim: Mapping[str, Any], means: Means) -> pd.DataFrame:
    """One row for each case that the claim covers."""
    table = STATISTICS[claim["statistic"]][1](means).dropna(subset=[0])
    if claim.get("binary"):
        table = table.xs(2, level="r")
    if claim.get("average"):
        table = table.groupby("measure").mean()
    if rivals := claim.get("versus"):
        table = table / table.loc[table.loc[rivals, 0].idxmin()]
    measures = claim["measures"]
    return table.loc[measures if measures[1:] or claim.get("average") else measures[0]]


def _judge(claim: Mapping[str, Any], table: pd.DataFrame) -> dict[str, Any]:
    values, replicates = table[0].to_numpy(), table.to_numpy()[:, 1:]
    se = np.sqrt((replicates.shape[1] - 1) * replicates.var(axis=1))
    margins = margin(claim, values)
    fails, holds = margins < -_CLEAR * se, margins > _CLEAR * se
    deciding = fails if fails.any() else ~holds if not holds.all() else holds
    worst = np.flatnonzero(deciding)[np.argmin(margins[deciding])]
    note = f"Worst case: {_case(table, worst)}." if values.size > 1 else ""
    if fails.any() and values.size > 1:
        cases = table.index[fails].to_frame()
        note = f"Fails in {fails.sum()} of {values.size} cases{_shared(cases)}. {note}"
    elif not fails.any() and not holds.all():
        note = f"Within {_CLEAR} Monte Carlo SEs of the bound: raise replications. {note}"
    return {
        "reproduced": f"{values[worst]:.5g}",
        "mcse": float(se[worst]),
        "verdict": DIFFERS if fails.any() else REPRODUCED if holds.all() else NOT_CHECKED,
        "note": note.strip(),
    }


def _case(table: pd.DataFrame, row: int) -> str:
    return ", ".join(_name(*item) for item in table.index.to_frame().iloc[row].items())


def _shared(cases: pd.DataFrame) -> str:
    """What all the failing cases have in common."""
    common = [_name(key, values.iloc[0]) for key, values in cases.items() if values.nunique() == 1]
    return f", all with {', '.join(common)}" if common and len(cases) > 1 else ""


def _name(key: str, value: Any) -> str:
    return short_label(value) if key == "measure" else f"{key.replace('sigma', 'σ')} = {value:g}"
