"""The paper's statements that need neither its data nor its simulation."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from latentr2._arrays import Floats
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.measures import PENALTIES, all_measures, modified_mcfadden
from latentr2._measures.population import normal_limits
from latentr2._measures.registry import MEASURES, short_label
from latentr2._models.cumulative import fit_cumulative
from latentr2._reproduction.audit.finding import Finding, claim_judged, subject_of
from latentr2._reproduction.audit.sentences import Quantity
from latentr2._reproduction.config.claims import Claim

_R = np.arange(2.0, 11)
#: Section 5: a very good fit, by McFadden's R² and by the modified measure.
_VERY_GOOD = {0.2: 0.7, 0.4: 0.9}

_OF_PENALTIES: dict[str, tuple[Quantity, str, Callable[[Floats], Floats]]] = {
    "distance_from_two": (
        Quantity("the distance of λ(2) from 2"),
        "distance",
        lambda curve: np.abs(curve[:1] - 2),
    ),
    "first_difference": (
        Quantity("the step in λ from one r to the next, up to 10,"),
        "step",
        np.diff,
    ),
    "second_difference": (
        Quantity("the second difference of λ over r, up to 10,"),
        "second difference",
        lambda curve: np.diff(curve, 2),
    ),
    "distance_from_lambda4": (
        Quantity("the gap between λ₂ and λ₄, for r up to 10,", percent_of="λ₄"),
        "gap",
        lambda curve: np.abs(curve / PENALTIES["lambda4"](_R) - 1),
    ),
}


class _Evidence(NamedTuple):
    quantity: Quantity
    noun: str  # the quantity in a word or two
    cases: dict[str, float]  # the quantity, by the name of each case
    result: str = ""  # a sentence that says more than the worst case does
    criterion: str = ""  # where the quantity and its bound would not make a plain sentence


def check_penalties(claims: Sequence[Claim]) -> Iterator[Finding]:
    for claim in claims:
        curves = {short_label(name): PENALTIES[name](_R) for name in claim.measures}
        if claim.statistic == "count":
            count = len(set(map(tuple, curves.values())))
            evidence = _Evidence(
                Quantity("the number of penalties"),
                "number",
                {"": count},
                f"Section 3 defines {count} different penalties.",
                f"Section 3 defines fewer than {claim.bound:g} penalties",
            )
        else:
            quantity, noun, statistic = _OF_PENALTIES[claim.statistic]
            cases = {name: min(statistic(c), key=claim.margin) for name, c in curves.items()}
            evidence = _Evidence(quantity, noun, cases)
        yield _finding(claim, "penalties", evidence)


def check_measure(claims: Sequence[Claim]) -> Iterator[Finding]:
    for claim in claims:
        yield _finding(claim, "measure", _OF_THE_MEASURE[claim.statistic]())


def _finding(claim: Claim, section: str, evidence: _Evidence) -> Finding:
    quantity, noun, cases, result, criterion = evidence
    worst = min(cases, key=lambda name: claim.margin(cases[name]))
    failing = sum(not claim.margin(value) > 0 for value in cases.values())
    which = f" ({worst})" if len(set(cases.values())) > 1 else ""
    extreme = "smallest" if claim.below is None else "largest"
    at_worst = f"The {extreme} {noun} is {quantity.amount(cases[worst], claim.bound)}{which}."
    return Finding(
        **subject_of(claim, f"{section}.{claim.id}", criterion or quantity.criterion(claim)),
        **claim_judged(claim, not failing, "formula"),
        reproduced=f"{cases[worst]:.3g}",
        cases=len(cases),
        cases_failing=failing,
        worst_case=worst,
        worst_value=float(cases[worst]),
        result=result or at_worst,
        detail=at_worst if result and which else "",
        remark=claim.remark,
    )


def _gamma_envelope() -> _Evidence:
    """If 1 − γ stays below a constant over log r, then γ tends to 1."""
    gaps = {
        (r2, r): normal_limits(r2, np.full(r, 1 / r))["mcfadden"]
        for r2 in (0.05, 0.3, 0.7)
        for r in (2, 10, 100)
    }
    cases = {
        f"latent R² = {r2}, r = {r}": gap * np.log(r) / (-np.log1p(-r2) / 2)
        for (r2, r), gap in gaps.items()
    }
    return _Evidence(
        Quantity("1 − γ", percent_of="a bound that tends to 0, −log(1 − latent R²) / (2 log r)"),
        "value of 1 − γ",
        cases,
        f"At a latent R² of 0.3, quadrature gives a γ of {1 - gaps[0.3, 2]:.2f} for r = 2, "
        f"{1 - gaps[0.3, 10]:.2f} for r = 10 and {1 - gaps[0.3, 100]:.2f} for r = 100.",
    )


def _outside_bounds() -> _Evidence:
    gamma, r = np.linspace(0, 1, 1001)[:, None], np.arange(2.0, 102)
    values = {short_label(name): modified_mcfadden(gamma, f(r)) for name, f in PENALTIES.items()}
    return _Evidence(
        Quantity("its distance from that range, for any γ from 0 to 1 and r up to 101,"),
        "distance",
        {name: np.abs(each - each.clip(0, 1)).max() for name, each in values.items()},
    )


def _change_with_units() -> _Evidence:
    rng = np.random.default_rng(1)
    x = rng.random((200, 2))
    y = np.digitize(x @ [1, 2] + rng.normal(size=200), [0.5, 1.2, 1.8, 2.5])
    before, after = (
        all_measures(measure_inputs(fit_cumulative(each, y), each, y))
        for each in (x, x * [1e6, -1e-3] + [0, 273])
    )
    return _Evidence(
        Quantity("its change when we rescale and shift the predictors of a drawn data set"),
        "change",
        {short_label(name): abs(after[name] - before[name]) for name in PENALTIES},
    )


def _very_good_range() -> _Evidence:
    """Only the paper's own step is judged: from McFadden's range to that of its own measure. The
    step to a linear R² is quoted from earlier work."""
    values = {
        (r, name, mcfadden): modified_mcfadden(1 - mcfadden, penalty(r))
        for r in (2, 5)
        for name, penalty in PENALTIES.items()
        if MEASURES[name].recommended
        for mcfadden in _VERY_GOOD
    }
    cases = {
        f"{short_label(name)}, r = {r}, McFadden = {m}": abs(value / _VERY_GOOD[m] - 1)
        for (r, name, m), value in values.items()
    }

    def span(r: int) -> str:
        found = [value for key, value in values.items() if key[0] == r]
        return f"{min(found):.2f} to {max(found):.2f}"

    return _Evidence(
        Quantity(
            "the gap between each end of that range and what λ₂ and λ₄ give, at r = 2 and r = 5,",
            percent_of="the stated value",
        ),
        "gap",
        cases,
        f"That range is meant to match a McFadden's R² of {min(_VERY_GOOD)} to {max(_VERY_GOOD)}, "
        f"which λ₂ and λ₄ turn into {span(2)} for two categories and {span(5)} for five.",
    )


_OF_THE_MEASURE: dict[str, Callable[[], _Evidence]] = {
    "gamma_envelope": _gamma_envelope,
    "outside_bounds": _outside_bounds,
    "change_with_units": _change_with_units,
    "very_good_range": _very_good_range,
}
