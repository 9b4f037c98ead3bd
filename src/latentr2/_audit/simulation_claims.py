"""The paper's claims about its simulation, all held to one standard in each setting.

The verdict is that of the average over the setting's cells. The cases that fail are counted beside
it. Either needs a clear distance from the bound, measured in Monte Carlo SEs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from latentr2._audit.finding import (
    Finding,
    Outcome,
    Subject,
    join_sentences,
    judged,
    subject_of,
    unchecked,
)
from latentr2._audit.simulation_statistics import STATISTICS, Means, means_of
from latentr2._config.claims import Claim
from latentr2._config.design import Cell, cells_of
from latentr2._config.published import PaperSimulation
from latentr2._measures.registry import short_label
from latentr2._wording import counted

_CLEAR_SES = 2  # Monte Carlo SEs from the bound that a verdict needs
_IN_THE_PAPER = "single"  # the other setting's figures are in the online appendix


@dataclass(frozen=True)
class _Estimates:
    """A row for each case. The columns are those of `Means`."""

    values: pd.DataFrame
    margins: pd.DataFrame  # on the claim's side of the bound

    @property
    def failing(self) -> pd.Series:
        return self.margins[0] < -_CLEAR_SES * _jackknife_se(self.margins)

    @property
    def close(self) -> pd.Series:
        return self.margins[0].abs() <= _CLEAR_SES * _jackknife_se(self.margins)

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
    claims: Sequence[Claim], design: str, means: Means | None, obstacle: str = ""
) -> Iterator[Finding]:
    """Without `means` the claims are not checked, and `obstacle` says why."""
    for claim in claims:
        about = subject_of(
            claim, f"claim.{claim.id}.{design}", _wording(claim), design != _IN_THE_PAPER
        )
        if means is None:
            finding = Finding(**about, **unchecked("simulation"), note=obstacle)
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


def _wording(claim: Claim) -> str:
    words = (
        STATISTICS[claim.statistic][0] + " at r = 2" * claim.binary + " for r > 2" * claim.ordinal
    )
    if claim.versus:
        which = "most of" if claim.most else "each of" if claim.versus[1:] else "that of"
        words += f", as a multiple of {which} {', '.join(map(short_label, claim.versus))},"
    return words


def _judge(claim: Claim, about: Subject, means: Means) -> Finding:
    table = STATISTICS[claim.statistic][1](means).dropna(subset=[0])
    if claim.binary:
        table = table.xs(2, level="r")
    elif claim.ordinal:
        table = table.drop(2, level="r")
    # Rivals are compared over r as a whole, since some are equal or undefined at a single r.
    levels = [name for name in table.index.names if name != "r" or not claim.versus]
    average, cases = (_values(claim, table, by) for by in (["measure"], levels))
    decisive, worst = average.worst(claim), cases.worst(claim)

    holds, ahead = not average.failing.any(), _rivals_ahead(claim, table)
    remarks = [f"Better still: {' and '.join(ahead)}." * bool(ahead), claim.remark]
    judgement = judged(holds, "simulation")
    if holds and average.close.any():
        judgement = unchecked("simulation", Outcome.TOO_CLOSE)
        remarks.insert(
            0, f"It is within {_CLEAR_SES} Monte Carlo SEs of the bound: raise replications."
        )
    elif holds and cases.failing.any():
        judgement["outcome"] = Outcome.EXCEPTIONS
    keys = cases.values.index.to_frame()
    keys = keys.loc[:, keys.nunique() > 1]
    worst_case = ", ".join(_name(key, [value]) for key, value in keys.loc[worst].items())
    exceptions = _exceptions(keys, cases.failing)
    note = join_sentences(
        f"The average is worst for {short_label(decisive)}." * (len(claim.measures) > 1),
        f"It fails {exceptions}." * bool(exceptions),
        f"The worst case is {worst_case}, with {cases.values[0][worst]:.3g}." * bool(worst_case),
        f"Too close to call: {counted(cases.close.sum(), 'case')}." * bool(cases.close.any()),
        *remarks,
    )
    return Finding(
        **about,
        **judgement,
        reproduced=f"{average.values[0][decisive]:.5g}",
        mcse=float(_jackknife_se(average.values)[decisive]),
        note=note,
        cases=len(keys),
        cases_failing=int(cases.failing.sum()),
        cases_too_close=int(cases.close.sum()),
        worst_case=worst_case,
        worst_value=float(cases.values[0][worst]),
        exceptions=exceptions,
        remark=join_sentences(*remarks),
        ahead=ahead,
    )


def _values(claim: Claim, table: pd.DataFrame, by: list[str]) -> _Estimates:
    """The statistic of the claim's measures, averaged over every level but those in `by`."""
    if not claim.versus:
        values = table.loc[claim.measures].groupby(by).mean()
        return _Estimates(values, claim.margin(values))
    each = [_against(claim, table, rival, by) for rival in claim.versus]
    values, margins = (np.array([vars(v)[name] for v in each]) for name in ("values", "margins"))
    # The rival that decides: the strongest, or the strongest of the weaker majority.
    rank = (len(each) - 1) // 2 if claim.most else 0
    rival = np.argsort(claim.margin(values[:, :, 0]), axis=0)[rank]
    rows, index = np.arange(rival.size), each[0].values.index
    return _Estimates(*(pd.DataFrame(found[rival, rows], index) for found in (values, margins)))


def _against(claim: Claim, table: pd.DataFrame, rival: str, by: list[str]) -> _Estimates:
    """On the cells where the rival is defined. The margin is a difference, as the SE of a ratio
    means little where the rival is near 0."""
    ours = table.loc[claim.measures]
    theirs = table.loc[rival].reindex(ours.index.droplevel("measure")).set_axis(ours.index)
    ours, theirs = (rows[theirs[0].notna()].groupby(by).mean() for rows in (ours, theirs))
    return _Estimates(ours / theirs, claim.margin(ours, theirs))


def _rivals_ahead(claim: Claim, table: pd.DataFrame) -> list[str]:
    """For a claim about most rivals, those that beat each of its measures all the same."""
    rivals = claim.versus if claim.most else []
    return [short_label(r) for r in rivals if _against(claim, table, r, ["measure"]).failing.all()]


def _jackknife_se(table: pd.DataFrame) -> pd.Series:
    replicates = table.to_numpy()[:, 1:]
    return pd.Series(np.sqrt((replicates.shape[1] - 1) * replicates.var(axis=1)), table.index)


def _exceptions(keys: pd.DataFrame, failing: pd.Series) -> str:
    """Such as "at n = 100 (3 of 12 cells)"."""
    if not failing.any():
        return ""
    count = f"{failing.sum()} of {len(keys)} {'cells' if set(keys) == {'n', 'sigma'} else 'cases'}"
    shared = {
        key: _name(key, sorted(values.unique()))
        for key, values in keys[failing].items()
        if values.nunique() <= min(2, keys[key].nunique() / 2)
    }
    measure = f"for {shared.pop('measure')}" if "measure" in shared else ""
    where = join_sentences(measure, f"at {' and '.join(shared.values())}" * bool(shared))
    return f"{where} ({count})" if where else f"in {count}"


def _name(key: str, values: Sequence[Any]) -> str:
    if key == "measure":
        return " and ".join(map(short_label, values))
    return f"{key.replace('sigma', 'σ')} = {' or '.join(f'{value:,g}' for value in values)}"
