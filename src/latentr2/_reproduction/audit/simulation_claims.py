"""The paper's claims about its simulation, all held to one standard in each setting.

A claim's verdict is that of its statistic's average over the setting, and the single cases that
fail are counted beside it. Either needs a clear distance from the bound, in Monte Carlo SEs.

Every table here has the result of all replications in column 0. Each further column has the
result with one batch of replications left out, which gives the SE by the jackknife.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from latentr2._measures.registry import short_label
from latentr2._reproduction.audit.finding import (
    Finding,
    Outcome,
    claim_finding,
    claim_judged,
    join_sentences,
    significant,
    unchecked,
)
from latentr2._reproduction.config.design import Cell, cells_of
from latentr2._reproduction.config.published import Claim, PaperSimulation
from latentr2._wording import series

#: How many Monte Carlo SEs a result must lie from its bound to be clear.
CLEAR_SES = 2


def judge_simulation(
    claims: Sequence[Claim], paper: PaperSimulation, cells: Sequence[Cell], details: pd.DataFrame
) -> list[Finding]:
    """Judge every claim in each of the paper's settings. `details` summarizes the run's `cells`."""
    findings = []
    for setting, design in paper["designs"].items():
        needed = cells_of(setting, design, paper["grid"])
        covered = count_covered(needed, cells)
        if covered == len(needed):
            means = means_of(rows_of(details, needed))
            findings += [judge_claim(claim, setting, means) for claim in claims]
            continue
        reason = (
            f"This run covers {covered} of the setting's {len(needed)} pairs of n and σ as the "
            "paper defines them. Run it with the default grid and designs."
        )
        findings += [
            claim_finding(claim, "claim", unchecked("simulation"), setting=setting, result=reason)
            for claim in claims
        ]
    return findings


def count_covered(needed: Sequence[Cell], run: Sequence[Cell]) -> int:
    """Count the needed cells that the run simulates, with their values of r or with more."""

    def covers(cell: Cell, paper: Cell) -> bool:
        has_every_r = set(cell.r) >= set(paper.r) and set(cell.noise_r) >= set(paper.noise_r)
        return has_every_r and replace(cell, r=paper.r, noise_r=paper.noise_r) == paper

    return sum(any(covers(cell, paper) for cell in run) for paper in needed)


def rows_of(details: pd.DataFrame, cells: Sequence[Cell]) -> pd.DataFrame:
    """Return the rows of a summary that belong to the models of these cells."""
    keys = [
        (cell.design, cell.n, cell.sigma, noise, r)
        for cell in cells
        for noise, values in cell.models.items()
        for r in values
    ]
    index = pd.MultiIndex.from_frame(details[["design", "n", "sigma", "noise", "r"]])
    return details[index.isin(keys)]


# The statistics


@dataclass(frozen=True)
class Means:
    """One setting's results, as tables indexed by measure, n, sigma and r."""

    mean: pd.DataFrame
    bias: pd.DataFrame
    rmse: pd.DataFrame
    bias_with_noise: pd.DataFrame  # the others are for the models without noise predictors

    @property
    def linear(self) -> pd.DataFrame:
        return self.mean - self.bias


def means_of(details: pd.DataFrame) -> Means:
    """Arrange one design's rows of `Summary.details` for the statistics."""
    details = details.set_index(["noise", "measure", "n", "sigma", "r"]).sort_index()
    left_out = np.split(np.stack(details["jackknife"].tolist()), 3, axis=1)
    mean, bias, rmse = (
        pd.DataFrame(np.column_stack([details[name], replicates]), details.index)
        for name, replicates in zip(("mean", "bias", "rmse"), left_out, strict=True)
    )
    noisy = bias[bias.index.get_level_values("noise") > 0].droplevel("noise")
    return Means(mean.loc[0], bias.loc[0], rmse.loc[0], noisy)


def _along(table: pd.DataFrame, level: str) -> Any:
    """Group the rows that differ only in this level of the index."""
    return table.groupby([name for name in table.index.names if name != level])


def _range(table: pd.DataFrame, level: str) -> pd.DataFrame:
    groups = _along(table, level)
    return groups.max() - groups.min()


def _minus_binary(table: pd.DataFrame) -> pd.DataFrame:
    return (table - _along(table, "r").transform("first")).drop(2, level="r")


def _minus_lambda4(table: pd.DataFrame) -> pd.DataFrame:
    return table - table.loc["lambda4"].reindex(table.index.droplevel("measure")).to_numpy()


def _height(means: Means) -> pd.DataFrame:
    """Return the mean over r of each curve of Figures 4 and 5, at each of its points."""
    return _along(means.mean, "r").transform("mean")


class _Statistic(NamedTuple):
    words: str  # a noun phrase, in which {} stands for a measure
    brief: str  # for a table's cell, where {} stands for the value
    compute: Callable[[Means], pd.DataFrame]
    #: For a statistic that is a share of something: words for that, and its values.
    share_of: tuple[str, Callable[[Means], pd.DataFrame]] | None = None


_LINEAR = "the linear R²"
_STATISTICS = {
    "bias": _Statistic("the bias of {}", "bias {}", lambda m: m.bias),
    "distance": _Statistic("the absolute bias of {}", "absolute bias {}", lambda m: m.bias.abs()),
    "relative_distance": _Statistic(
        "the absolute bias of {}",
        "absolute bias {}",
        lambda m: m.bias.abs() / m.linear,
        (_LINEAR, lambda m: m.linear),
    ),
    "rmse": _Statistic("the RMSE of {}", "RMSE {}", lambda m: m.rmse),
    "step_in_r": _Statistic(
        "the change in {} with one more category",
        "changes by {} per category",
        lambda m: _along(m.mean, "r").diff(),
    ),
    "step_in_sigma": _Statistic(
        "the change in {} from one σ to the next",
        "changes by {} per step",
        lambda m: _along(m.mean, "sigma").diff(),
    ),
    "change_from_binary": _Statistic(
        "the change in {} from two categories to more",
        "changes by {}",
        lambda m: _minus_binary(m.mean),
    ),
    "change_in_distance": _Statistic(
        "the change in the absolute bias of {} from two categories to more",
        "absolute bias changes by {}",
        lambda m: _minus_binary(m.bias.abs()),
    ),
    "relative_spread": _Statistic(
        "the range of {} over r",
        "varies by {}",
        lambda m: _range(m.mean, "r") / _along(m.linear, "r").mean(),
        (_LINEAR, lambda m: _along(m.linear, "r").mean()),
    ),
    "shift_with_noise": _Statistic(
        "the shift that noise predictors cause in the bias of {}",
        "bias moves by {}",
        lambda m: (m.bias_with_noise - m.bias).abs(),
    ),
    "shift_with_n": _Statistic(
        "the range of the bias of {} over the sample sizes",
        "bias moves by {}",
        lambda m: _range(m.bias, "n"),
    ),
    "shift_in_shape": _Statistic(
        "the gap between the curves of {} at different σ, scaled to their mean height,",
        "curves differ by {}",
        lambda m: _range(m.mean / _height(m), "sigma"),
        ("that height", lambda m: _along(_height(m), "sigma").mean()),
    ),
    "distance_from_lambda4": _Statistic(
        "the gap between {} and λ₄",
        "they differ by {}",
        lambda m: _minus_lambda4(m.mean).abs() / m.linear,
        (_LINEAR, lambda m: m.linear),
    ),
}


def _jackknife_se(table: pd.DataFrame) -> pd.Series:
    """Return the Monte Carlo SE of each row's first column."""
    replicates = table.to_numpy()[:, 1:]
    return pd.Series(np.sqrt((replicates.shape[1] - 1) * replicates.var(axis=1)), table.index)


# The verdicts


@dataclass(frozen=True)
class _Estimates:
    """A claim's statistic, with a row for each measure or for each single case."""

    values: pd.DataFrame  # for a claim with rivals, the ratio to the rival's value
    margins: pd.DataFrame  # how far each value lies on the claim's side of the bound
    #: The statistic in units of R² (`size`), and for a claim with rivals the `rival` that decides
    #: and its `rival_size`.
    sizes: pd.DataFrame

    @cached_property
    def _clear_margin(self) -> pd.Series:
        return CLEAR_SES * _jackknife_se(self.margins)

    @cached_property
    def failing(self) -> pd.Series:
        return self.margins[0] < -self._clear_margin

    @cached_property
    def too_close(self) -> pd.Series:
        return self.margins[0].abs() <= self._clear_margin

    def worst(self, claim: Claim) -> Any:
        """Return the key of the worst row: a failing one, else a close one, else any."""
        rows = next((rows for rows in (self.failing, self.too_close) if rows.any()), slice(None))
        return claim.margin(self.values[0][rows]).idxmin()

    def amount(self, key: Any, claim: Claim, in_full: bool = True) -> str:
        """Put a row's value into words. A ratio or a share comes with its size in units of R²."""
        value, row = self.values[0][key], self.sizes.loc[key]
        if claim.versus:
            size, rival_size = row["size"], row["rival_size"]
            digits = 3 if significant(size) == significant(rival_size) else 2
            ours, theirs = (significant(each, digits=digits) for each in (size, rival_size))
            named = f" for {short_label(row['rival'])}" if in_full or claim.versus[1:] else ""
            return f"{ours} against {theirs}{named}"
        if share_of := _STATISTICS[claim.statistic].share_of:
            share = significant(100 * value, 100 * claim.bound)
            of = f" of {share_of[0]}" if in_full else ""
            return f"{significant(row['size'])}, or {share}%{of}"
        return significant(value, claim.bound)


def judge_claim(claim: Claim, setting: str, means: Means) -> Finding:
    """Judge one claim by its average over a setting, and count the cases that fail."""
    statistic = _STATISTICS[claim.statistic]
    table = _claim_table(claim, means)
    # Rivals are compared over r as a whole, since some are equal or undefined at a single r.
    levels = [str(name) for name in table.index.names if name != "r" or not claim.versus]
    average, cases = _estimates(claim, table, ["measure"]), _estimates(claim, table, levels)
    measure, worst = average.worst(claim), cases.worst(claim)

    holds = not average.failing.any()
    judgement = claim_judged(claim, holds, "simulation")
    if holds and average.too_close.any():
        judgement = unchecked("simulation", Outcome.TOO_CLOSE)
    elif holds and cases.failing.any():
        judgement["outcome"] = Outcome.EXCEPTIONS

    keys = cases.values.index.to_frame()
    keys = keys.loc[:, keys.nunique() > 1]
    worst_case = ", ".join(_name(claim, str(key), [v]) for key, v in keys.loc[worst].items())
    failing, too_close = int(cases.failing.sum()), int(cases.too_close.sum())
    failing_at = _shared_by(claim, keys, cases.failing)
    count = f"{failing} of {len(keys)} cases"
    exceptions = f"{failing_at} ({count})" if failing_at else f"in {count}"
    label = _label(claim, measure)
    result = f"{statistic.words.format(label)} is {average.amount(measure, claim)}"
    brief = statistic.brief.format(average.amount(measure, claim, in_full=False))
    detail = join_sentences(
        f"Of the measures, {label} is the least favourable." if claim.measures[1:] else "",
        f"The criterion is clearly missed {exceptions}." if failing else "",
        f"It is too close to call in {too_close} of {len(keys)} cases." if too_close else "",
        f"The worst case is {worst_case}, with {cases.amount(worst, claim)}." if worst_case else "",
    )
    return claim_finding(
        claim,
        "claim",
        judgement,
        setting=setting,
        reproduced=f"{average.values[0][measure]:.5g}",
        mcse=float(_jackknife_se(average.values)[measure]),
        cases=len(keys),
        cases_failing=failing,
        cases_too_close=too_close,
        worst_case=worst_case,
        worst_value=float(cases.values[0][worst]),
        exceptions=exceptions if failing else "",
        failing_at=failing_at,
        amount=f"{label}: {brief}" if claim.measures[1:] else brief,
        result=f"On average, {result}.",
        detail=detail,
    )


def _claim_table(claim: Claim, means: Means) -> pd.DataFrame:
    """Return the claim's statistic at the r that it concerns, with a last column `size`."""
    statistic = _STATISTICS[claim.statistic]
    table = statistic.compute(means)
    base = statistic.share_of[1](means)[0] if statistic.share_of else 1
    table = table.assign(size=table[0] * base).dropna(subset=[0])
    if claim.binary:
        return pd.DataFrame(table.xs(2, level="r"))
    return table.drop(2, level="r") if claim.ordinal else table


def _estimates(claim: Claim, table: pd.DataFrame, by: list[str]) -> _Estimates:
    """Average the statistic of the claim's measures over every level but those in `by`."""
    ours = table.loc[claim.measures]
    if not claim.versus:
        values = ours.groupby(by).mean()
        sizes = values.pop("size").to_frame()
        return _Estimates(values, claim.margin(values), sizes)

    own_means, rival_means = [], []
    for name in claim.versus:
        theirs = table.loc[name].reindex(ours.index.droplevel("measure")).set_axis(ours.index)
        defined = theirs[0].notna()  # Tjur's measure, for one, exists only at r = 2
        own_means.append(ours[defined].groupby(by).mean())
        rival_means.append(theirs[defined].groupby(by).mean())
    index = own_means[0].index
    own, rivals = np.array(own_means), np.array(rival_means)  # by rival, row and column

    # The rival that decides is the strongest, or with `most` the strongest of the weaker majority.
    strongest_first = np.argsort(claim.margin(own[:, :, 0] / rivals[:, :, 0]), axis=0)
    deciding = strongest_first[(len(claim.versus) - 1) // 2 if claim.most else 0]
    own, rival = (each[deciding, np.arange(len(index))] for each in (own, rivals))
    names = np.array(claim.versus)[deciding]
    return _Estimates(
        values=pd.DataFrame(own[:, :-1] / rival[:, :-1], index),
        # The margin is a difference, as the SE of a ratio means little where the rival is near 0.
        margins=pd.DataFrame(claim.margin(own[:, :-1], rival[:, :-1]), index),
        sizes=pd.DataFrame({"size": own[:, -1], "rival": names, "rival_size": rival[:, -1]}, index),
    )


def _shared_by(claim: Claim, keys: pd.DataFrame, failing: pd.Series) -> str:
    """Say what the failing cases have in common, such as "for Tjur at n = 100"."""
    shared = {}
    for key, values in keys[failing].items():
        few = min(2, keys[key].nunique() / 2)
        if 0 < values.nunique() <= few:
            shared[key] = _name(claim, str(key), sorted(values.unique()))
    measure = f"for {shared.pop('measure')}" if "measure" in shared else ""
    return join_sentences(measure, f"at {series(shared.values())}" if shared else "")


def _name(claim: Claim, key: str, values: Sequence[Any]) -> str:
    """Name some values of one level of the index, such as "σ = 3 or 4"."""
    if key == "measure":
        return series(_label(claim, value) for value in values)
    return f"{key.replace('sigma', 'σ')} = {' or '.join(f'{value:,g}' for value in values)}"


def _label(claim: Claim, measure: str) -> str:
    """Return a measure's name. For two categories the paper calls λ₂ "ug2"."""
    return "ug2" if claim.binary and measure == "lambda2" else short_label(measure)
