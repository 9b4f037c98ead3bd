"""Table 1 against itself. Some cells follow from others, so these checks need no data."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr

from latentr2._audit.finding import Finding, judged
from latentr2._audit.table_cells import describe, other_exponent
from latentr2._config.published import (
    CellKey,
    Interval,
    PrintedTable,
    carried,
    printed,
    published_cells,
)
from latentr2._measures import measures

# The linear model's degrees of freedom are not printed. The study has over 1,000 samples.
_DEGREES_OF_FREEDOM = {"linear": Interval(100, 1e9)}
_NORMAL = Interval(1e9, 1e9)


def check_consistency(table: PrintedTable) -> Iterator[Finding]:
    cells = published_cells(table)

    def finding(key: CellKey, implied: Interval, source: str, remark: str = "") -> Finding:
        holds = implied.overlaps(printed(cells[key]))
        note = f"From {source}." + ("" if holds else remark)
        return Finding(
            id=".".join(("consistency", *key)),
            what=describe(key),
            where=table["where"],
            published=cells[key],
            reproduced=f"≤ {implied.high:.1e}" if implied.high < 0.001 else f"{implied:.3f}",
            **judged(holds, "printed table"),
            note=note,
            remark=note,
            criterion="Some value that the other cells imply rounds to the printed one",
        )

    for model, entries in table["models"].items():
        for term in entries["coefficients"]:
            estimate, se = cells[model, term, "estimate"], cells[model, term, "se"]
            df = _DEGREES_OF_FREEDOM.get(model, _NORMAL)
            p = carried(_p_value, printed(estimate), printed(se), df)
            if 0 in printed(estimate):
                p = Interval(p.low, 1)
            yield finding((model, term, "p"), p, f"B = {estimate} and SE = {se}")
        r2 = {name: cells[model, name, "estimate"] for name in entries["measures"]}
        if "mcfadden" not in r2 or "r" not in entries:
            continue
        mcfadden, source, r = printed(r2["mcfadden"]), f"McFadden {r2['mcfadden']}", entries["r"]
        if {"cox_snell", "nagelkerke"} <= set(r2):
            yield finding(
                (model, "nagelkerke", "estimate"),
                carried(_nagelkerke, mcfadden, printed(r2["cox_snell"])),
                f"{source} and Cox–Snell {r2['cox_snell']}",
            )
        gamma = Interval(1 - mcfadden.high, 1 - mcfadden.low)
        for name in filter(r2.__contains__, measures.PENALTIES):
            penalty = measures.PENALTIES[name](r)
            implied = carried(measures.exact_penalty, gamma, printed(r2[name]))
            yield finding(
                (model, name, "estimate"),
                carried(measures.modified_mcfadden, gamma, Interval(penalty, penalty)),
                f"{source} and λ({r}) = {penalty:.3f}",
                f" The printed {r2[name]} implies λ = {implied:.2f}.{other_exponent(implied, r)}",
            )


def _p_value(estimate: float, se: float, df: float) -> float:
    return 2 * stdtr(df, -abs(estimate / se))


def _nagelkerke(mcfadden: float, cox_snell: float) -> float:
    """Together the two measures fix both log-likelihoods per observation."""
    loglik_null = np.log1p(-cox_snell) / (2 * mcfadden)
    return measures.nagelkerke((1 - mcfadden) * loglik_null, loglik_null, 1)
