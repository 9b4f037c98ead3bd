"""Two checks of our own results that rely on neither our simulation nor our fitting code."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from latentr2._measures.registry import MEASURES, short_label
from latentr2._reproduction.audit.finding import Finding, judged, significant, unchecked
from latentr2._reproduction.config.published import SETTINGS
from latentr2._wording import counted

_MIN_N = 500  # from this n on, a mean's distance from its limit is nearly proportional to 1/n
_ALLOWED_SES, _REMAINDER = 4, 0.002  # the remainder allows for the terms in 1/n²
_TOLERANCE = 1e-5  # statsmodels' derivatives are numerical
_WHERE = "Not in the paper"


class Refit(TypedDict):
    """One fit of ours, repeated with statsmodels."""

    subject: str  # "simulation" or a study's name
    case: str
    differences: dict[str, float]


def check_limits(summary: pd.DataFrame, limits: pd.DataFrame, design: str) -> Finding:
    """Extrapolate the means at the two largest n to n = ∞, and compare with the exact limits."""
    about: dict[str, Any] = {
        "id": f"independent.limits.{design}",
        "what": f"The means of setting {SETTINGS[design]} tend to their exact limits",
        "where": _WHERE,
        "published": "",
        "criterion": "Each mean, extrapolated in 1/n, lies within "
        f"{_ALLOWED_SES} Monte Carlo SEs plus {_REMAINDER} of its limit.",
    }
    rows = summary[(summary.design == design) & (summary.noise == 0) & (summary.n >= _MIN_N)]
    rows = rows[rows.measure.isin(list(MEASURES))].merge(limits)
    rows = rows.set_index(["sigma", "r", "measure"])
    if rows.n.nunique() < 2:
        note = f"It needs the paper's design at two sample sizes of {_MIN_N} or more."
        return Finding(**about, **unchecked("our results"), result=note)
    smaller, larger = (rows[rows.n == n] for n in sorted(rows.n.unique())[-2:])
    weight = larger.n / (larger.n - smaller.n)
    extrapolated = weight * larger["mean"] + (1 - weight) * smaller["mean"]
    gap = (extrapolated - larger.limit).abs()
    se = np.hypot(weight * larger.mcse, (1 - weight) * smaller.mcse)
    share = gap / (_ALLOWED_SES * se + _REMAINDER)  # of the gap that is allowed
    sigma, r, measure = worst = share.idxmax()
    return Finding(
        **about,
        reproduced=f"{gap[worst]:.2g}",
        mcse=float(se[worst]),
        **judged(bool((share <= 1).all()), "our results"),
        cases=share.size,
        cases_failing=int((share > 1).sum()),
        result=f"The worst of {share.size} means ({short_label(measure)}, σ = {sigma:g}, r = {r}) "
        f"lies {significant(gap[worst])} from its limit, with an SE of {significant(se[worst])}.",
    )


def check_refits(refits: Sequence[Refit], subjects: Mapping[str, str]) -> Iterator[Finding]:
    """Judge statsmodels' refits of each subject: "simulation", or a study's name.

    `subjects` has words for each.
    """
    for subject, words in subjects.items():
        about: dict[str, Any] = {
            "id": f"independent.statsmodels.{subject}",
            "what": f"statsmodels gives the same fits for {words}",
            "where": _WHERE,
            "published": "",
            "criterion": f"No value differs by more than {significant(_TOLERANCE)}.",
        }
        cases = [refit for refit in refits if refit["subject"] == subject]
        if not cases:
            note = "There is no fit that statsmodels can repeat."
            yield Finding(**about, **unchecked("our results"), result=note)
            continue
        largest, quantity, case = max(
            (value, name, each["case"])
            for each in cases
            for name, value in each["differences"].items()
        )
        yield Finding(
            **about,
            reproduced=f"{largest:.2g}",
            **judged(largest < _TOLERANCE, "our results"),
            cases=len(cases),
            cases_failing=sum(not max(c["differences"].values()) < _TOLERANCE for c in cases),
            result=f"The largest difference in {counted(len(cases), 'refit')} is "
            f"{significant(largest)}.",
            detail=f"It is in the quantity “{quantity}” ({case}).",
        )
