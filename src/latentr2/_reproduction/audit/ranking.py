"""All measures side by side: how near each comes to the linear R², and how steady it is in r."""

from collections.abc import Collection

import pandas as pd

from latentr2._measures.registry import MEASURES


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
