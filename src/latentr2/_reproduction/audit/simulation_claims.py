"""The paper's claims about its simulation, all held to one standard in each setting.

The verdict is that of the average over the setting's cells. The cases that fail are counted beside
it. Either needs a clear distance from the bound, measured in Monte Carlo SEs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from latentr2._measures.registry import short_label
from latentr2._reproduction.audit.finding import (
    Finding,
    Outcome,
    Subject,
    claim_judged,
    subject_of,
    unchecked,
)
from latentr2._reproduction.audit.sentences import join_sentences, significant
from latentr2._reproduction.audit.simulation_statistics import (
    CLEAR_SES,
    STATISTICS,
    JackknifeMeans,
    jackknife_se,
    means_of,
)
from latentr2._reproduction.config.claims import Claim
from latentr2._reproduction.config.design import Cell, cells_of
from latentr2._reproduction.config.published import PaperSimulation
from latentr2._wording import series

_IN_THE_PAPER = "single"  # the other setting's figures are in the online appendix


@dataclass(frozen=True)
class _Estimates:
    """A row for each case. The columns are those of `JackknifeMeans`."""

    values: pd.DataFrame
    margins: pd.DataFrame  # on the claim's side of the bound
    rivals: pd.Series | None = None  # the one that decides, for a claim with rivals

    @cached_property
    def failing(self) -> pd.Series:
        return self.margins[0] < -CLEAR_SES * jackknife_se(self.margins)

    @cached_property
    def close(self) -> pd.Series:
        return self.margins[0].abs() <= CLEAR_SES * jackknife_se(self.margins)

    def rival(self, key: Any) -> str:
        return "" if self.rivals is None else short_label(self.rivals[key])

    def worst(self, claim: Claim) -> Any:
        """The key of the worst case among those that decide."""
        deciding = next((rows for rows in (self.failing, self.close) if rows.any()), ~self.close)
        return claim.margin(self.values[0][deciding]).idxmin()


def judge_simulation(
    claims: Sequence[Claim], paper: PaperSimulation, cells: Sequence[Cell], details: pd.DataFrame
) -> list[Finding]:
    """Every claim in each of the paper's settings. `details` summarizes the run of `cells`."""
    findings: list[Finding] = []
    for name, design in paper["designs"].items():
        needed = cells_of(name, design, paper["grid"])
        problem = coverage_problem(needed, cells)
        means = None if problem else means_of(rows_of(details, needed))
        findings += check_claims(claims, name, means, problem)
    return findings


def rows_of(details: pd.DataFrame, cells: Sequence[Cell]) -> pd.DataFrame:
    keys = [
        (cell.design, cell.n, cell.sigma, noise, r)
        for cell in cells
        for noise, values in cell.models.items()
        for r in values
    ]
    index = pd.MultiIndex.from_frame(details[["design", "n", "sigma", "noise", "r"]])
    return details[index.isin(keys)]


def check_claims(
    claims: Sequence[Claim], design: str, means: JackknifeMeans | None, obstacle: str = ""
) -> Iterator[Finding]:
    """Without `means` the claims are not checked, and `obstacle` says why."""
    for claim in claims:
        about = subject_of(
            claim, f"claim.{claim.id}.{design}", _criterion(claim), design != _IN_THE_PAPER
        )
        if means is None:
            finding = Finding(**about, **unchecked("simulation"), result=obstacle)
        else:
            finding = _judge(claim, about, means)
        yield replace(finding, setting=design, figure=claim.figures[0])


def coverage_problem(needed: Sequence[Cell], run: Sequence[Cell]) -> str:
    """Why this run cannot speak for one of the paper's settings; empty if it can."""
    covered = sum(
        any(
            replace(cell, r=paper.r, noise_r=paper.noise_r) == paper
            and set(cell.r) >= set(paper.r)
            and set(cell.noise_r) >= set(paper.noise_r)
            for cell in run
        )
        for paper in needed
    )
    if covered == len(needed):
        return ""
    return (
        f"This run covers {covered} of the setting's {len(needed)} cells as the paper defines "
        "them. Run it with the default grid and designs."
    )


def _criterion(claim: Claim) -> str:
    measure = "each measure" if len(claim.measures) > 1 else _label(claim, claim.measures[0])
    rivals = series(map(short_label, claim.versus))
    if len(claim.versus) > 1:
        rivals = f"{'most' if claim.most else 'each'} of {rivals}"
    criterion = STATISTICS[claim.statistic][0].criterion(claim, measure, rivals)
    return f"on average {criterion}" + (", for r > 2" if claim.ordinal else "")


def _judge(claim: Claim, about: Subject, means: JackknifeMeans) -> Finding:
    quantity, statistic = STATISTICS[claim.statistic]
    table = statistic(means).dropna(subset=[0])
    if claim.binary:
        table = table.xs(2, level="r")
    elif claim.ordinal:
        table = table.drop(2, level="r")
    # Rivals are compared over r as a whole, since some are equal or undefined at a single r.
    levels = [name for name in table.index.names if name != "r" or not claim.versus]
    average, cases = (_values(claim, table, by) for by in (["measure"], levels))
    decisive, worst = average.worst(claim), cases.worst(claim)

    holds = not average.failing.any()
    judgement = claim_judged(claim, holds, "simulation")
    if holds and average.close.any():
        judgement = unchecked("simulation", Outcome.TOO_CLOSE)
    elif holds and cases.failing.any():
        judgement["outcome"] = Outcome.EXCEPTIONS

    keys = cases.values.index.to_frame()
    keys = keys.loc[:, keys.nunique() > 1]
    worst_case = ", ".join(_name(claim, str(key), [v]) for key, v in keys.loc[worst].items())
    unit = "cells" if set(keys) == {"n", "sigma"} else "cases"
    failing, close = int(cases.failing.sum()), int(cases.close.sum())
    failing_at, count = _shared(claim, keys, cases.failing), f"{failing} of {len(keys)} {unit}"
    exceptions = f"{failing_at} ({count})" if failing_at else f"in {count}"
    mcse = float(jackknife_se(average.values)[decisive])
    label = _label(claim, decisive)
    result = quantity.result(average.values[0][decisive], claim, label, average.rival(decisive))
    in_points = quantity.percent_of and not claim.versus
    error = f"{significant(100 * mcse)} percentage points" if in_points else significant(mcse)
    at_worst = quantity.amount(cases.values[0][worst], claim.bound, cases.rival(worst))
    detail = join_sentences(
        f"Of the measures, {label} is the least favourable." if claim.measures[1:] else "",
        f"The average has a Monte Carlo SE of {error}.",
        f"The claim clearly fails {exceptions}."
        if failing
        else f"No case of {len(keys)} clearly fails.",
        f"It is too close to call in {close} of the {unit}." if close else "",
        f"The least favourable case is {worst_case}, with {at_worst}." if worst_case else "",
    )
    return Finding(
        **about,
        **judgement,
        reproduced=f"{average.values[0][decisive]:.5g}",
        mcse=mcse,
        cases=len(keys),
        cases_failing=failing,
        cases_too_close=close,
        worst_case=worst_case,
        worst_value=float(cases.values[0][worst]),
        exceptions=exceptions if failing else "",
        failing_at=failing_at,
        result=f"On average, {result}.",
        detail=detail,
        remark=claim.remark,
    )


def _values(claim: Claim, table: pd.DataFrame, by: list[str]) -> _Estimates:
    """The statistic of the claim's measures, averaged over every level but those in `by`."""
    if not claim.versus:
        values = table.loc[claim.measures].groupby(by).mean()
        return _Estimates(values, claim.margin(values))
    each = [_against(claim, table, rival, by) for rival in claim.versus]
    values, margins = np.array([e.values for e in each]), np.array([e.margins for e in each])
    # The rival that decides: the strongest, or the strongest of the weaker majority.
    rank = (len(each) - 1) // 2 if claim.most else 0
    rival = np.argsort(claim.margin(values[:, :, 0]), axis=0)[rank]
    rows, index = np.arange(rival.size), each[0].values.index
    return _Estimates(
        pd.DataFrame(values[rival, rows], index),
        pd.DataFrame(margins[rival, rows], index),
        pd.Series(np.array(claim.versus)[rival], index),
    )


def _against(claim: Claim, table: pd.DataFrame, rival: str, by: list[str]) -> _Estimates:
    """On the cells where the rival is defined. The margin is a difference, as the SE of a ratio
    means little where the rival is near 0."""
    ours = table.loc[claim.measures]
    theirs = table.loc[rival].reindex(ours.index.droplevel("measure")).set_axis(ours.index)
    ours, theirs = (rows[theirs[0].notna()].groupby(by).mean() for rows in (ours, theirs))
    return _Estimates(ours / theirs, claim.margin(ours, theirs))


def _shared(claim: Claim, keys: pd.DataFrame, failing: pd.Series) -> str:
    """What the failing cases have in common, such as "for Tjur at n = 100"."""
    shared = {
        key: _name(claim, str(key), sorted(values.unique()))
        for key, values in keys[failing].items()
        if 0 < values.nunique() <= min(2, keys[key].nunique() / 2)
    }
    measure = f"for {shared.pop('measure')}" if "measure" in shared else ""
    return join_sentences(measure, f"at {series(shared.values())}" if shared else "")


def _name(claim: Claim, key: str, values: Sequence[Any]) -> str:
    if key == "measure":
        return series(_label(claim, value) for value in values)
    return f"{key.replace('sigma', 'σ')} = {' or '.join(f'{value:,g}' for value in values)}"


def _label(claim: Claim, measure: str) -> str:
    """For two categories the paper calls λ₂ "ug2"."""
    return "ug2" if claim.binary and measure == "lambda2" else short_label(measure)
