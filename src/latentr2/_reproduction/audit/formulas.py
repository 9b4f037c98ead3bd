"""The paper's statements that need neither its data nor its simulation."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from latentr2._arrays import Floats
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.measures import PENALTIES, all_measures, modified_mcfadden
from latentr2._measures.population import normal_limits
from latentr2._measures.registry import short_label
from latentr2._models.fitter import fit_cumulative
from latentr2._reproduction.audit.finding import (
    Finding,
    claim_finding,
    claim_judged,
    fill,
    how_many,
)
from latentr2._reproduction.config.published import Claim

_R = np.arange(2, 11)
#: Section 5: the ends of the range for a very good fit, as a linear R² and as McFadden's.
_VERY_GOOD = {0.7: 0.2, 0.9: 0.4}


class _Evidence(NamedTuple):
    cases: dict[str, float]  # the claim's statistic, by the name of each case
    numbers: dict[str, Any]  # what else its sentence `finds` may show


def check_formulas(claims: Sequence[Claim], group: str) -> Iterator[Finding]:
    """Judge each claim by its worst case. `group` opens the findings' ids."""
    for claim in claims:
        cases, numbers = _STATISTICS[claim.statistic](claim)
        worst = min(cases, key=lambda name: claim.margin(cases[name]))
        failing = sum(not claim.margin(value) > 0 for value in cases.values())
        holding = how_many(len(cases) - failing, len(cases))
        yield claim_finding(
            claim,
            group,
            claim_judged(claim, not failing, "formula"),
            reproduced=f"{cases[worst]:.3g}",
            cases=len(cases),
            cases_failing=failing,
            worst_case=worst,
            worst_value=float(cases[worst]),
            result=fill(claim.finds, value=cases[worst], how_many=holding, **numbers),
        )


def _of_each_penalty(statistic: Callable[[Floats], Floats]) -> Callable[[Claim], _Evidence]:
    """Return a function that finds the statistic's worst value for each of a claim's penalties."""

    def evidence(claim: Claim) -> _Evidence:
        values = {short_label(name): statistic(PENALTIES[name](_R)) for name in claim.measures}
        return _Evidence({name: min(each, key=claim.margin) for name, each in values.items()}, {})

    return evidence


def _distance_from_lambda4(_: Claim) -> _Evidence:
    lambda2, lambda4 = PENALTIES["lambda2"](_R), PENALTIES["lambda4"](_R)
    gaps = np.abs(lambda2 / lambda4 - 1)
    worst = gaps.argmax()
    return _Evidence({"λ₂": gaps[worst]}, {"lambda2": lambda2[worst], "lambda4": lambda4[worst]})


def _count(claim: Claim) -> _Evidence:
    return _Evidence({"": len({tuple(PENALTIES[name](_R)) for name in claim.measures})}, {})


def _limit(measure: str, latent_r2: float, r: int) -> float:
    """Return a measure's value as n → ∞, for r equally filled categories."""
    return normal_limits(latent_r2, np.full(r, 1 / r))[measure]


def _gamma_envelope(_: Claim) -> _Evidence:
    """Hold 1 − γ against −log(1 − latent R²) / (2 log r). If it stays below, γ tends to 1."""
    categories = (2, 10, 100)
    mcfadden = {(r2, r): _limit("mcfadden", r2, r) for r2 in (0.05, 0.3, 0.7) for r in categories}
    cases = {
        f"latent R² = {r2}, r = {r}": value / (-np.log1p(-r2) / (2 * np.log(r)))
        for (r2, r), value in mcfadden.items()
    }
    return _Evidence(cases, {"gamma": {r: 1 - mcfadden[0.3, r] for r in categories}})


def _change_in_gap(_: Claim) -> _Evidence:
    """Follow ℓₚ − ℓ₀ per observation, which with equal shares is McFadden's R² times log r."""
    gap = {r: _limit("mcfadden", 0.3, r) * np.log(r) for r in (2, 10)}
    return _Evidence({"": gap[10] - gap[2]}, {"gap": gap})


def _outside_bounds(_: Claim) -> _Evidence:
    gamma, r = np.linspace(0, 1, 1001)[:, None], np.arange(2.0, 102)
    values = {short_label(name): modified_mcfadden(gamma, f(r)) for name, f in PENALTIES.items()}
    return _Evidence({name: np.abs(v - v.clip(0, 1)).max() for name, v in values.items()}, {})


def _change_with_units(_: Claim) -> _Evidence:
    """Fit one drawn data set before and after its predictors are rescaled and shifted."""
    rng = np.random.default_rng(1)
    x = rng.random((200, 2))
    y = np.digitize(x @ [1, 2] + rng.normal(size=200), [0.5, 1.2, 1.8, 2.5])
    before, after = (
        all_measures(measure_inputs(fit_cumulative(each, y), each, y))
        for each in (x, x * [1e6, -1e-3] + [0, 273])
    )
    return _Evidence({short_label(name): abs(after[name] - before[name]) for name in PENALTIES}, {})


def _very_good_range(_: Claim) -> _Evidence:
    """Hold λ₂ and λ₄ against the latent R² at both ends of the range for a very good fit."""
    cases: dict[str, float] = {}
    spans = []
    for latent in _VERY_GOOD:
        values = {
            f"{short_label(name)}, r = {r}, latent R² = {latent}": _limit(name, latent, r)
            for r in _R.tolist()
            for name in ("lambda2", "lambda4")
        }
        cases |= {name: abs(value / latent - 1) for name, value in values.items()}
        spans.append((min(values.values()), max(values.values())))
    return _Evidence(cases, {"low": spans[0], "high": spans[1]})


def _mcfadden_range(_: Claim) -> _Evidence:
    """Hold McFadden's R² at both ends of that range against the values that the paper cites."""
    values = {r: [_limit("mcfadden", latent, r) for latent in _VERY_GOOD] for r in (2, 5)}
    cases = {
        f"r = {r}, latent R² = {latent}": abs(value / cited - 1)
        for r, ends in values.items()
        for value, (latent, cited) in zip(ends, _VERY_GOOD.items(), strict=True)
    }
    return _Evidence(cases, {"two": values[2], "five": values[5]})


_STATISTICS: dict[str, Callable[[Claim], _Evidence]] = {
    "distance_from_two": _of_each_penalty(lambda curve: np.abs(curve[:1] - 2)),
    "first_difference": _of_each_penalty(np.diff),
    "second_difference": _of_each_penalty(lambda curve: np.diff(curve, 2)),
    "distance_from_lambda4": _distance_from_lambda4,
    "count": _count,
    "gamma_envelope": _gamma_envelope,
    "change_in_gap": _change_in_gap,
    "outside_bounds": _outside_bounds,
    "change_with_units": _change_with_units,
    "very_good_range": _very_good_range,
    "mcfadden_range": _mcfadden_range,
}
