"""What we add to the paper: a ranking of the measures, and the numbers behind our findings.

No verdict rests on these.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from latentr2._measures.measures import PENALTIES
from latentr2._measures.population import normal_limits
from latentr2._measures.registry import MEASURES
from latentr2._reproduction.audit.finding import Additions, NoiseEffect, RivalPenalty, SharesExample

_RECOMMENDED = [name for name in PENALTIES if MEASURES[name].recommended]
_EXAMPLE_R2 = 0.3  # the latent R² at which uneven categories are compared
_EXAMPLE_N = 1000  # the sample whose range is cut into equal widths


def spread_over_r(rows: pd.DataFrame) -> pd.Series:
    """Return the range of each measure's mean over r, averaged over the cells."""
    curves = rows.groupby(["measure", "design", "n", "sigma"])["mean"]
    return (curves.max() - curves.min()).groupby("measure").mean()


def ranking(summary: pd.DataFrame, own_penalties: Collection[str] = ()) -> pd.DataFrame:
    """Average each measure's errors over the cells without noise predictors, best RMSE first.

    Measures for any r are ranked over all r. Every measure is also ranked at r = 2 alone, the only
    ground on which Tjur's, Efron's and ug3 can be compared with the rest. latentr2's own measures
    are shown but take no rank, and the config's `own_penalties` take one.
    """
    rows = summary[(summary.noise == 0) & (summary.measure != "ols")]
    rows = rows.assign(abs_bias=rows.bias.abs())
    ordinal = rows[rows.measure.isin(rows.measure[rows.r > 2].unique())]
    overall = ordinal.groupby("measure")[["bias", "abs_bias", "rmse"]].mean()
    binary = rows[rows.r == 2].groupby("measure")[["bias", "rmse"]].mean().add_suffix("_binary")
    table = overall.assign(spread=spread_over_r(ordinal)).join(binary, how="outer")
    ours = [name for name in MEASURES if MEASURES[name].ours and name not in own_penalties]
    ranked = table.drop(ours, errors="ignore")
    for column in ("abs_bias", "rmse", "spread", "rmse_binary"):
        table[f"{column}_rank"] = ranked[column].round(12).rank(method="min").astype("Int64")
    return table.sort_values(["rmse", "rmse_binary"], kind="stable").reset_index()


def ranking_by_setting(summary: pd.DataFrame, own_penalties: Collection[str] = ()) -> pd.DataFrame:
    """Rank the measures in each design apart, as the pooled table can hide who wins in one."""
    designs = summary.groupby("design", sort=False)
    tables = {design: ranking(rows, own_penalties) for design, rows in designs}
    return pd.concat(tables, names=["design"]).reset_index("design")


def additions(details: pd.DataFrame) -> Additions:
    """Compute our additions. `details` holds the paper's settings that the run covers in full."""
    if details.empty:
        return Additions(shares=_shares_examples(), noise=None, rival_penalty=None)
    return Additions(
        shares=_shares_examples(),
        noise=_noise_effect(details),
        rival_penalty=_rival_penalty(details),
    )


def _shares_examples() -> dict[str, SharesExample]:
    """Return the limits for the paper's equal shares, for equal widths and for skewed shares."""
    largest = ndtri((_EXAMPLE_N - 3 / 8) / (_EXAMPLE_N + 1 / 4))  # expected, by Blom's formula
    cuts = np.linspace(-largest, largest, 6)[1:-1]
    examples = {
        "equal_shares": np.full(5, 0.2),
        "equal_widths": np.diff(ndtr(cuts), prepend=0, append=1),
        "skewed": np.array([70, 20, 5, 3, 2]) / 100,
        "very_skewed": np.array([81, *[1] * 9]) / 90,
    }
    return {
        name: SharesExample(shares=shares.tolist(), limits=normal_limits(_EXAMPLE_R2, shares))
        for name, shares in examples.items()
    }


def _noise_effect(details: pd.DataFrame) -> NoiseEffect | None:
    """Find the cell of the smallest n in which noise predictors add most to the bias of ug2."""
    predictors, sizes = int(details.noise.max()), sorted(details.n.unique())
    if not predictors or len(sizes) < 2:
        return None
    binary = details[details.r == 2].pivot(
        index=["n", "design", "sigma"], columns=["noise", "measure"], values="mean"
    )
    without_noise, with_noise = binary[0], binary[predictors]
    shift = (with_noise.lambda2 - with_noise.ols) - (without_noise.lambda2 - without_noise.ols)
    n, design, sigma = worst = shift.loc[sizes[:1]].idxmax()
    return NoiseEffect(
        design=design,
        n=int(n),
        sigma=float(sigma),
        predictors=predictors,
        without_noise=without_noise.loc[worst].dropna().to_dict(),
        with_noise=with_noise.loc[worst].dropna().to_dict(),
        next_n=int(sizes[1]),
        shift_from_next_n=float(shift.loc[sizes[1:]].abs().max()),
    )


def _rival_penalty(details: pd.DataFrame) -> RivalPenalty | None:
    """Find the penalty that most often beats λ₂ and λ₄. At r = 2 all six are the same."""
    rows, cell = details[details.noise == 0], ["design", "n", "sigma"]
    ordinal = rows[rows.r > 2].assign(distance=rows.bias.abs())
    distance = ordinal.pivot_table("distance", cell, "measure")[list(PENALTIES)]
    closest = distance.idxmin(axis=1)
    upsets = closest[~closest.isin(_RECOMMENDED)]
    if upsets.empty:
        return None
    name = upsets.mode()[0]
    won = distance[closest == name]
    linear = rows[rows.measure == "ols"].groupby(cell)["mean"].mean()
    spread = spread_over_r(rows)
    return RivalPenalty(
        name=name,
        wins=len(won),
        cells=len(distance),
        smallest_n=int(won.index.get_level_values("n").min()),
        largest_r2=float(linear[won.index].max()),
        lead=float((won[_RECOMMENDED].min(axis=1) - won[name]).max()),
        spread=float(spread[name]),
        recommended_spread=float(spread[_RECOMMENDED].max()),
    )
