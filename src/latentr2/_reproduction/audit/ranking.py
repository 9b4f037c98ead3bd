"""All measures side by side: how near each comes to the linear R², and how steady it is in r."""

from collections.abc import Iterator

import pandas as pd

from latentr2._measures.measures import PENALTIES
from latentr2._measures.registry import MEASURES
from latentr2._reproduction.audit.finding import ClosestPenalty
from latentr2._reproduction.audit.simulation_statistics import CLEAR_SES, jackknife_se, means_of


def ranking(summary: pd.DataFrame) -> pd.DataFrame:
    """Averages over the cells without noise predictors, best RMSE first.

    Measures for any r are ranked over all r. Every measure is also ranked at r = 2 alone, the only
    ground on which Tjur's, Efron's and ug3 can be compared with the rest. Our own measures
    are shown, but take no rank.
    """
    rows = summary[(summary.noise == 0) & (summary.measure != "ols")]
    rows = rows.assign(abs_bias=rows.bias.abs())
    ordinal = rows[rows.measure.isin(rows.measure[rows.r > 2].unique())]
    by_cell = ordinal.groupby(["measure", "design", "n", "sigma"])["mean"]
    table = rows[rows.r == 2].groupby("measure")[["bias", "rmse"]].mean().add_suffix("_binary")
    overall = ordinal.groupby("measure")[["bias", "abs_bias", "rmse"]].mean()
    overall["spread"] = (by_cell.max() - by_cell.min()).groupby("measure").mean()
    table = overall.join(table, how="outer")
    theirs = table.drop([name for name in table.index if name in MEASURES and MEASURES[name].ours])
    for column in ("abs_bias", "rmse", "spread", "rmse_binary"):
        table[f"{column}_rank"] = theirs[column].round(12).rank(method="min").astype("Int64")
    return table.sort_values(["rmse", "rmse_binary"], kind="stable").reset_index()


def ranking_by_setting(summary: pd.DataFrame) -> pd.DataFrame:
    """The same for each design apart, as the pooled table can hide who wins in one of them."""
    tables = {design: ranking(rows) for design, rows in summary.groupby("design", sort=False)}
    return pd.concat(tables, names=["design"]).reset_index("design")


def closest_penalties(details: pd.DataFrame, limits: pd.DataFrame) -> Iterator[ClosestPenalty]:
    """For each cell, and for each design and σ as n → ∞."""
    latent = limits[limits.measure == "ols"].groupby(["design", "sigma"]).limit.first()
    details, limits = (t[t.measure.isin(list(PENALTIES)) & (t.r > 2)] for t in (details, limits))
    for design, own in details.groupby("design", sort=False):
        distances = means_of(own).bias.abs().groupby(["n", "sigma", "measure"]).mean()
        for (n, sigma), cell in distances.groupby(["n", "sigma"]):
            cell = cell.droplevel(["n", "sigma"]).sort_values(0)
            lead, se = cell[0].diff().iloc[1], jackknife_se(cell.diff().iloc[1:2]).item()
            (first, second), clear = cell.index[:2], bool(lead > CLEAR_SES * se)
            target = latent[design, sigma]
            yield ClosestPenalty(design, int(n), sigma, target, first, second, lead, clear)
    for (design, sigma), own in limits.groupby(["design", "sigma"], sort=False):
        target = latent[design, sigma]
        distance = (own.limit - target).abs().groupby(own.measure).mean().sort_values()
        first, second = distance.index[:2]
        lead = distance[second] - distance[first]
        yield ClosestPenalty(design, None, sigma, target, first, second, lead, clear=True)
