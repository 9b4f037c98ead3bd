"""What the audit found, stated as what is true and ranked by what it means for a user."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from latentr2._measures.measures import PENALTIES
from latentr2._measures.population import normal_limits
from latentr2._measures.registry import MEASURES, short_label
from latentr2._reproduction.audit.finding import ClosestPenalty, Finding, Outcome, Point
from latentr2._reproduction.audit.ranking import ranking_by_setting
from latentr2._reproduction.audit.sentences import SETTINGS, join_sentences
from latentr2._reproduction.config.claims import Claims
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.limits import exact_penalties, limits
from latentr2._wording import counted, series

_TIE_TOLERANCE = 0.1  # two errors within this share of each other are level
_RECOMMENDED = [name for name in PENALTIES if MEASURES[name].recommended]
_MAX_ENTRIES = 3  # of Table 1 that differ; more share one point


def ranked_points(
    findings: Sequence[Finding],
    claims: Claims,
    closest: Sequence[ClosestPenalty],
    details: pd.DataFrame,
    cell_limits: pd.DataFrame,
    example: Cell,
) -> list[Point]:
    """The results, most important first, and then the remarks on the text.

    `details` and `cell_limits` hold the paper's settings that this run covers in full, and
    `example` is the cell that illustrates γ.
    """
    failed = list(_failed_claims(findings, claims))
    results = [point for point in failed if point.kind == "result"]
    return [
        *(point for point in results if point.subject.startswith("claim.")),
        _skewed_categories(),
        *_closest_penalty(findings, closest, details, cell_limits),
        *(point for point in results if not point.subject.startswith("claim.")),
        *_rivals(details),
        *_table_entries(findings),
        *(point for point in failed if point.kind == "remark"),
        *_gamma(findings, example),
        *(point for point in failed if point.kind == "query"),
    ]


def _failed_claims(findings: Sequence[Finding], claims: Claims) -> Iterator[Point]:
    sections = {
        "claim": claims.simulation,
        "measure": claims.measure,
        "penalties": claims.penalties,
        "study": claims.study,
    }
    failed = [
        f for f in findings if f.outcome.contradicts or f.outcome in (Outcome.REMARK, Outcome.QUERY)
    ]
    for section, section_claims in sections.items():
        for claim in section_claims:
            if found := [f for f in failed if f.subject == f"{section}.{claim.id}"]:
                first, evidence = found[0], found[0].result
                if first.setting:
                    evidence = f"{evidence[:-1]} in setting {SETTINGS[first.setting]}."
                    evidence += " The other setting agrees." if found[1:] else ""
                title = claim.instead or f"Our results contradict the claim “{claim.says}”"
                yield Point(
                    subject=first.subject,
                    kind=claim.kind,
                    title=f"{title}.",
                    evidence=evidence,
                    explanation=[first.remark] if first.remark else [],
                )


def _skewed_categories() -> Point:
    """The paper tests equally filled categories alone. These are limits, so no seed moves them."""
    latent = 0.3
    moderate, extreme = np.array([70, 20, 5, 3, 2]), np.array([81, *[1] * 9])
    moderate_value, extreme_value, even_value = (
        normal_limits(latent, shares / shares.sum())["lambda2"]
        for shares in (moderate, extreme, np.ones(moderate.size))
    )
    return Point(
        subject="skewed",
        kind="ours",
        title="With strongly skewed categories, the modified measure overstates the fit.",
        evidence=f"By quadrature, where the latent R² is {latent:.2f}, λ₂ tends to "
        f"{moderate_value:.2f} with category shares of {'/'.join(map(str, moderate))}%, and to "
        f"{extreme_value:.2f} when the first of {extreme.size} categories holds "
        f"{extreme.max() / extreme.sum():.0%}.",
        explanation=[
            f"The paper simulates equally filled categories only, and with {moderate.size} "
            f"of those λ₂ tends to {even_value:.2f}. Skewed shares bring ℓ₀ nearer to 0, which "
            "raises McFadden's R², while the penalty still counts every category."
        ],
    )


def _closest_penalty(
    findings: Sequence[Finding],
    closest: Sequence[ClosestPenalty],
    details: pd.DataFrame,
    cell_limits: pd.DataFrame,
) -> Iterator[Point]:
    """A penalty that the paper does not recommend, if it is clearly the closest in some cell."""
    upsets = Counter(
        c.closest for c in closest if c.n and c.clear and c.closest not in _RECOMMENDED
    )
    if not upsets:
        return
    cells = pd.DataFrame([cell for cell in closest if cell.n])
    [(rival, _)], wins = upsets.most_common(1), cells.closest.value_counts()
    subject = "claim.best_penalties"
    name, own = short_label(rival), cells[cells.closest == rival]
    large_and_weak = own.n.min() > cells.n.min() and own.latent_r2.max() < cells.latent_r2.max()
    where = "in large samples with a weak signal" if large_and_weak else "in some cells"
    (first, most), *others = ((short_label(str(key)), count) for key, count in wins.items())
    counts = [f"{first} is the closest in {most} of the {len(cells)} cells"]
    counts += [f"{other} in {count}" for other, count in others]
    caveats = [f"Where {name} wins, its bias is at most {own.lead.max():.3f} below the next best."]
    if all(f.outcome.agrees for f in findings if f.subject == subject):
        caveats.append(
            "Averaged over all the cells, λ₂ and λ₄ are the best two, as the paper says."
        )
    if unclear := int((~cells.clear).sum()):
        caveats.append(
            f"In {counted(unclear, 'cell')} the lead is within Monte Carlo error, so another seed "
            "may move the counts."
        )
    why = [_why_closer(rival, details, cell_limits)] if large_and_weak else []
    yield Point(
        subject=subject,
        kind="result",
        title=f"{name}, which the paper does not recommend, is the closest penalty {where}.",
        evidence=f"By mean absolute bias over r > 2 in this run, {series(counts)}. Those of "
        f"{name} all have n ≥ {own.n.min():,.0f} and a latent R² of at most "
        f"{own.latent_r2.max():.2f}.",
        explanation=[join_sentences(*caveats), *why],
    )


def _why_closer(rival: str, details: pd.DataFrame, cell_limits: pd.DataFrame) -> str:
    """The exact penalty at the strongest and the weakest signal, and the bias at the weakest."""
    r, pair = min(cell_limits.r, key=lambda r: abs(r - 5)), ("lambda4", rival)
    names = [short_label(name) for name in pair]
    wide = cell_limits.pivot(index=["design", "sigma", "r"], columns="measure", values="limit")
    latent, exact = wide.ols.xs(r, level="r"), exact_penalties(cell_limits).xs(r, level="r")
    strong, weak = latent.idxmax(), latent.idxmin()
    weakest = wide.loc[weak].query("r > 2")
    in_limit = [(weakest[name] / weakest.ols - 1).mean() for name in pair]
    rows = details[(details.design == weak[0]) & (details.sigma == weak[1]) & (details.r > 2)]
    rows = rows[rows.n == rows.n.min()]
    in_small = (rows.bias / (rows["mean"] - rows.bias)).groupby(rows.measure).mean()[list(pair)]
    further = (weakest[rival] - weakest.ols).abs() > (weakest.lambda4 - weakest.ols).abs()

    def percentages(values: Sequence[float]) -> str:
        return series(f"{value:+.0%}".replace("-", "−") for value in values)

    return (
        "The limits as n → ∞ say why: a weaker signal needs a larger penalty. For "
        f"r = {r}, the penalty that would be exact rises from {exact[strong]:.2f} at a latent R² "
        f"of {latent[strong]:.2f} to {exact[weak]:.2f} at {latent[weak]:.2f}, while "
        f"{series(f'{short_label(name)} is {PENALTIES[name](r):.2f}' for name in pair)}. At that "
        f"weakest signal, {series(names)} are off by {percentages(in_limit)} on average, and "
        f"{names[1]} is the closer one from r = {max(further.index[further], default=2) + 1} on. "
        f"At n = {rows.n.min():,}, overfitting moves them to {percentages(in_small.tolist())}."
    )


def _rivals(details: pd.DataFrame) -> Iterator[Point]:
    """The two widely used measures that can match the better of λ₂ and λ₄."""
    if details.empty:
        return
    table = ranking_by_setting(details).pivot(index="design", columns="measure")
    table = table.reindex(details.design.unique())
    best = min(_RECOMMENDED, key=lambda name: table.rmse[name].mean())
    label = short_label(best)

    def standing(rival: str, column: str) -> list[str]:
        """In each setting."""
        ratio = table[column][best] / table[column][rival]
        conditions = [ratio > 1 + _TIE_TOLERANCE, 1 / ratio > 1 + _TIE_TOLERANCE]
        return np.select(conditions, ["ahead of", "behind"], "level with").tolist()

    def compared(rival: str, column: str) -> str:
        clauses, previous = [], ""
        for design, words in zip(table.index, standing(rival, column), strict=True):
            theirs, ours = table.loc[design, column][[rival, best]]
            lead = "" if words == previous else f"{words} {label} "
            clauses.append(f"{lead}in {SETTINGS[design]}, with {theirs:.4f} against {ours:.4f}")
            previous = words
        return ", and ".join(clauses)

    if set(standing("mckelvey_zavoina", "rmse")) == {"ahead of"}:
        better_at_two = "ahead of" in standing("mckelvey_zavoina", "rmse_binary")
        but = "" if better_at_two else ", but is no better for two categories"
        yield Point(
            subject="claim.outperforms",
            kind="result",
            title=f"McKelvey–Zavoina comes closer still over all r{but}.",
            evidence=f"By RMSE over all r, it is {compared('mckelvey_zavoina', 'rmse')}.",
            explanation=[
                "At r = 2, the only place where the paper compares the two, it is "
                f"{compared('mckelvey_zavoina', 'rmse_binary')}. We call two values level if they "
                f"lie within {_TIE_TOLERANCE:.0%} of each other.",
                f"By RMSE over all r, Nagelkerke is {compared('nagelkerke', 'rmse')}. By absolute "
                f"bias, it is {compared('nagelkerke', 'abs_bias')}.",
            ],
        )


def _table_entries(findings: Sequence[Finding]) -> Iterator[Point]:
    """An entry that differs from the data and from the other entries is one point, not two."""
    differing = {
        section: [f for f in findings if f.section == section and f.outcome.contradicts]
        for section in ("table1", "consistency")
    }
    if len(from_data := differing["table1"]) > _MAX_ENTRIES:
        yield Point(
            subject="table1",
            kind="result",
            title=f"{len(from_data)} entries of Table 1 differ from what the data give.",
            evidence=f"The first is “{from_data[0].what}”. {from_data[0].result}",
        )
        from_data = []
    named = {finding.what for finding in from_data}
    for finding in (*from_data, *(f for f in differing["consistency"] if f.what not in named)):
        model, _, entry = finding.what.partition(": ")
        source = "the data" if finding.basis == "data" else "the rest of the table"
        yield Point(
            subject=finding.id,
            kind="result",
            title=f"In Table 1, the {model.lower()}'s entry for {entry} does not follow from "
            f"{source}.",
            evidence=finding.result,
            explanation=[finding.remark] if finding.remark else [],
        )


def _gamma(findings: Sequence[Finding], cell: Cell) -> Iterator[Point]:
    """With equal shares ℓ₀ = −n log r, and ℓₚ − ℓ₀ is McFadden's R² times −ℓ₀."""
    subject, r = "measure.gamma_tends_to_one", (min(cell.r), max(cell.r))
    if not any(f.id == subject and f.outcome.agrees for f in findings):
        return
    mcfadden = limits([replace(cell, r=r)], {}).query("measure == 'mcfadden'").limit.to_numpy()
    null = cell.n * np.log(r)
    if len(mcfadden) == len(r) and (gap := mcfadden * null)[1] > gap[0]:
        yield Point(
            subject=subject,
            kind="remark",
            title="The ratio γ = ℓₚ / ℓ₀ does tend to 1 as r grows, but not because ℓ₀ nears ℓₚ.",
            evidence=f"Their gap grows with r. In setting {SETTINGS[cell.design]} at "
            f"n = {cell.n:,} and σ = {cell.sigma:g}, quadrature puts it at {gap[0]:.0f} for "
            f"r = {r[0]} and {gap[1]:.0f} for r = {r[1]}.",
            explanation=[
                "The ratio tends to 1 because the gap levels off, while −ℓ₀ = n log r grows "
                f"without bound, here from {null[0]:,.0f} to {null[1]:,.0f}. So the conclusion of "
                "Section 2 stands."
            ],
        )
