"""The paper's statements that need neither its data nor its simulation."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from latentr2._arrays import Floats
from latentr2._audit.finding import Finding, join_sentences, judged, subject_of
from latentr2._config.claims import Claim
from latentr2._measures.calibration import calibrated
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.measures import PENALTIES, all_measures, modified_mcfadden
from latentr2._measures.population import normal_limits
from latentr2._measures.registry import short_label
from latentr2._models.cumulative import fit_cumulative

Cases = dict[str, float]  # the statistic, by the name of each case
_R = np.arange(2.0, 11)

_OF_PENALTIES: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "distance_from_two": ("|λ(2) − 2|", lambda curve: np.abs(curve[:1] - 2)),
    "first_difference": ("First difference, r = 2 … 10,", np.diff),
    "second_difference": ("Second difference, r = 2 … 10,", lambda curve: np.diff(curve, 2)),
    "distance_from_lambda4": (
        "|λ / λ₄ − 1|, r = 2 … 10,",
        lambda curve: np.abs(curve / PENALTIES["lambda4"](_R) - 1),
    ),
}


def check_penalties(claims: Sequence[Claim]) -> Iterator[Finding]:
    for claim in claims:
        curves = {short_label(name): PENALTIES[name](_R) for name in claim.measures}
        if claim.statistic == "count":
            words, cases = "Different penalties", {"": float(len(set(map(tuple, curves.values()))))}
        else:
            words, statistic = _OF_PENALTIES[claim.statistic]
            cases = {name: min(statistic(c), key=claim.margin) for name, c in curves.items()}
        yield _finding(claim, "penalties", words, cases, "")


def check_measure(claims: Sequence[Claim]) -> Iterator[Finding]:
    for claim in claims:
        yield _finding(claim, "measure", *_OF_THE_MEASURE[claim.statistic]())


def _finding(claim: Claim, section: str, words: str, cases: Cases, note: str) -> Finding:
    worst = min(cases, key=lambda name: claim.margin(cases[name]))
    failing = sum(not claim.margin(value) > 0 for value in cases.values())
    return Finding(
        **subject_of(claim, f"{section}.{claim.id}", words),
        **judged(not failing, "formula"),
        reproduced=f"{cases[worst]:.3g}",
        note=join_sentences(note, claim.remark),
        cases=len(cases),
        cases_failing=failing,
        worst_case=worst,
        worst_value=float(cases[worst]),
        remark=join_sentences(note, claim.remark),
    )


def _gamma_envelope() -> tuple[str, Cases, str]:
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
    note = (
        f"By quadrature, it does so slowly: at a latent R² of 0.3, γ is {1 - gaps[0.3, 2]:.2f} for "
        f"r = 2, {1 - gaps[0.3, 10]:.2f} for r = 10 and {1 - gaps[0.3, 100]:.2f} for r = 100."
    )
    return "(1 − γ) log r, as a multiple of the constant −½ log(1 − latent R²),", cases, note


def _outside_bounds() -> tuple[str, Cases, str]:
    gamma, r = np.linspace(0, 1, 1001)[:, None], np.arange(2.0, 102)
    values = {short_label(name): modified_mcfadden(gamma, f(r)) for name, f in PENALTIES.items()}
    cases = {name: np.abs(each - each.clip(0, 1)).max() for name, each in values.items()}
    return "Distance outside [0, 1], for γ in [0, 1] and r = 2 … 101,", cases, ""


def _change_with_units() -> tuple[str, Cases, str]:
    rng = np.random.default_rng(1)
    x = rng.random((200, 2))
    y = np.digitize(x @ [1, 2] + rng.normal(size=200), [0.5, 1.2, 1.8, 2.5])
    before, after = (
        all_measures(measure_inputs(fit_cumulative(each, y), each, y))
        for each in (x, x * [1e6, -1e-3] + [0, 273])
    )
    cases = {short_label(name): abs(after[name] - before[name]) for name in PENALTIES}
    return "Change when the predictors of one drawn data set are rescaled and shifted", cases, ""


def _very_good_range() -> tuple[str, Cases, str]:
    mcfadden, linear = np.array([0.2, 0.4]), np.array([0.7, 0.9])
    latent = {r: calibrated(mcfadden * np.log(r), np.ones(r)) for r in (2, 5, 10)}
    modified = modified_mcfadden(1 - mcfadden, PENALTIES["lambda2"](2))
    cases = {
        f"McFadden = {m}": d for m, d in zip(mcfadden, abs(latent[2] / linear - 1), strict=True)
    }
    note = (
        "For two equally filled categories, the paper's own λ(2) = 2 turns 0.2 to 0.4 into "
        "{:.2f} to {:.2f}, and quadrature gives a latent R² of {:.2f} to {:.2f}. More categories "
        "come closer: {:.2f} to {:.2f} for five, and {:.2f} to {:.2f} for ten."
    ).format(*modified, *latent[2], *latent[5], *latent[10])
    return "|Latent R² at r = 2 / stated R² − 1|", cases, note


_OF_THE_MEASURE: dict[str, Callable[[], tuple[str, Cases, str]]] = {
    "gamma_envelope": _gamma_envelope,
    "outside_bounds": _outside_bounds,
    "change_with_units": _change_with_units,
    "very_good_range": _very_good_range,
}
