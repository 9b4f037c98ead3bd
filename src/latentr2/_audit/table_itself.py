"""Table 1 against itself. Some cells follow from others, so these checks need no data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import stdtr

from latentr2._audit.finding import Finding, verdict
from latentr2._audit.printed import Interval, carried, printed
from latentr2._audit.table_cells import Key, describe, published_cells
from latentr2._measures import measures

# The linear model's degrees of freedom are not printed. The study has over 1,000 samples.
_DEGREES_OF_FREEDOM = {"linear": Interval(100, 1e9)}
_NORMAL = Interval(1e9, 1e9)


def check_consistency(table: Mapping[str, Any]) -> Iterator[Finding]:
    cells = published_cells(table)

    def finding(key: Key, implied: Interval, basis: str, remark: str = "") -> Finding:
        holds = implied.overlaps(printed(cells[key]))
        return Finding(
            id=".".join(("consistency", *key)),
            what=describe(key),
            where=table["where"],
            published=cells[key],
            reproduced=f"≤ {implied.high:.1e}" if implied.high < 0.001 else f"{implied:.3f}",
            verdict=verdict(holds),
            note=f"From {basis}." + ("" if holds else remark),
            criterion="Some value that the other cells imply rounds to the printed one",
        )

    for model, entries in table["models"].items():
        for term, (estimate, se, _) in entries["coefficients"].items():
            df = _DEGREES_OF_FREEDOM.get(model, _NORMAL)
            p = carried(_p_value, printed(estimate), printed(se), df)
            if 0 in printed(estimate):
                p = Interval(p.low, 1)
            yield finding((model, term, "p"), p, f"B = {estimate} and SE = {se}")
        r2 = entries["measures"]
        if "mcfadden" not in r2:
            continue
        mcfadden, basis = printed(r2["mcfadden"]), f"McFadden {r2['mcfadden']}"
        yield finding(
            (model, "nagelkerke", "estimate"),
            carried(_nagelkerke, mcfadden, printed(r2["cox_snell"])),
            f"{basis} and Cox–Snell {r2['cox_snell']}",
        )
        gamma = Interval(1 - mcfadden.high, 1 - mcfadden.low)
        for name, formula in measures.PENALTIES.items():
            penalty = formula(entries["r"])
            yield finding(
                (model, name, "estimate"),
                carried(measures.modified_mcfadden, gamma, Interval(penalty, penalty)),
                f"{basis} and λ({entries['r']}) = {penalty:.3f}",
                _implied_penalty(gamma, r2[name], entries["r"]),
            )


def _p_value(estimate: float, se: float, df: float) -> float:
    return 2 * stdtr(df, -abs(estimate / se))


def _nagelkerke(mcfadden: float, cox_snell: float) -> float:
    """Together the two measures fix both log-likelihoods per observation."""
    loglik_null = np.log1p(-cox_snell) / (2 * mcfadden)
    return measures.nagelkerke((1 - mcfadden) * loglik_null, loglik_null, 1)


def _implied_penalty(gamma: Interval, text: str, r: int) -> str:
    penalty = carried(measures.exact_penalty, gamma, printed(text))
    remark = f" The printed {text} implies λ = {penalty:.2f}"
    for power, exponent in enumerate(
        ("", "²", "³"), 1
    ):  # the family of λ₃ and λ₆, with another exponent
        if (candidate := 2 + (r - 2) ** power) in penalty:
            return f"{remark}, which fits λ = {candidate} = 2 + (r − 2){exponent}."
    return remark + "."
