"""The fit that a paper's printed values imply, and whether they agree with each other.

Every measure that rests on the likelihood alone is a function of two numbers: the *entropy*
−ℓ₀ / n of the category shares, and the *gain* (ℓₚ − ℓ₀) / n. Each printed value fixes one of
them, given the other.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._measures import measures
from latentr2._measures.registry import label
from latentr2._models.counts import null_loglik
from latentr2._published.printed_values import CategoryCounts, Rounded, propagate
from latentr2._wording import series

#: The values that `convert` takes, as a sentence calls them.
LABELS = {
    **{name: label(name) for name in ("mcfadden", "cox_snell", "nagelkerke")},
    "chi2": "χ²",
    "loglik": "the log-likelihood",
    "loglik_null": "the null log-likelihood",
}
_VAGUE_SHARE = 0.05  # a range of the rarer category's share that deserves a warning

Estimates = dict[tuple[str, ...], Rounded]  # of one quantity, by the printed values behind each


@dataclass
class ImpliedFit:
    """None stands for what the printed values leave open."""

    entropy: float | None = None
    gain: float | None = None
    mcfadden: float | None = None
    shares: Floats | None = None
    warnings: list[str] = field(default_factory=list)


def implied_fit(
    printed: Mapping[str, Rounded], counts: CategoryCounts | None, r: int
) -> ImpliedFit:
    """Where several values fix the same quantity, the one with the least rounding error counts."""
    fit = ImpliedFit()
    n = counts.values.sum() if counts and counts.are_counts else None
    ratios = dict(_mcfadden_estimates(printed, use_logliks=n is None))
    used = {"cox_snell", "nagelkerke", *(name for names in ratios for name in names)}
    if ratios:
        ratios = dict([_most_exact(ratios, 1, fit.warnings)])
    gains: Estimates = {}
    if "cox_snell" in printed:
        gains["cox_snell",] = propagate(_gain_of_cox_snell, printed["cox_snell"])

    if counts:
        entropy: Rounded | None = counts.entropy
        fit.shares = counts.values / counts.values.sum()
    elif (entropy := _entropy_of_pair(printed, ratios, r, fit.warnings)) and r == 2:
        fit.shares = _binary_shares(entropy, fit.warnings)
    if entropy and n:
        gains |= _gains_of_logliks(printed, n, entropy, fit.warnings)
    if entropy:
        gains |= {key: propagate(np.multiply, ratio, entropy) for key, ratio in ratios.items()}
        if "nagelkerke" in printed:
            gains["nagelkerke",] = propagate(_gain_of_nagelkerke, printed["nagelkerke"], entropy)
    _check_gains(gains, printed, entropy or Rounded.around(np.log(r)), counts is not None, r)

    if entropy and gains:
        fit.entropy = entropy.value
        _, gain = _most_exact(gains, 1 / entropy.value, fit.warnings)
        fit.gain = float(np.clip(gain.value, 0, entropy.value))
        fit.mcfadden = fit.gain / fit.entropy
    elif ratios:
        [ratio] = ratios.values()
        fit.mcfadden = min(ratio.value, 1)
    elif gains:
        fit.gain = gains["cox_snell",].value

    used |= {name for names in gains for name in names}
    if unused := [name for name in printed if name not in used]:
        cause = "needs the number of observations. Give the count in each category"
        if unused == ["loglik_null"]:
            cause = "needs the fitted model's log-likelihood or χ² beside it"
        if len(unused) == len(printed):
            raise InputError(f"Nothing follows from {_named(unused)} alone, which {cause}.")
        if not n:
            fit.warnings.append(f"No use was made of {_named(unused)}, which {cause}.")
    return fit


def _gain_of_cox_snell(cox_snell: float) -> float:
    return -np.log1p(-min(cox_snell, 1)) / 2


def _gain_of_nagelkerke(nagelkerke: float, entropy: float) -> float:
    return _gain_of_cox_snell(nagelkerke * measures.cox_snell(0, -entropy, 1))


def _mcfadden_estimates(
    printed: Mapping[str, Rounded], use_logliks: bool
) -> Iterator[tuple[tuple[str, ...], Rounded]]:
    formulas: dict[tuple[str, ...], Callable[..., float]] = {("mcfadden",): float}
    if use_logliks:
        formulas |= {
            ("loglik", "loglik_null"): measures.mcfadden,
            ("chi2", "loglik_null"): lambda chi2, null: -chi2 / 2 / null,
            ("chi2", "loglik"): lambda chi2, loglik: chi2 / (chi2 - 2 * loglik) if chi2 else 0,
        }
    for names, formula in formulas.items():
        if printed.keys() >= set(names):
            ratio = propagate(formula, *(printed[name] for name in names))
            if ratio.low > 1:
                raise InputError("χ² cannot exceed −2 times the null log-likelihood. Check both.")
            yield names, ratio


def _gains_of_logliks(
    printed: Mapping[str, Rounded], n: float, entropy: Rounded, warnings: list[str]
) -> Estimates:
    gains: Estimates = {}
    null = propagate(lambda each: -n * each, entropy)
    if "loglik_null" in printed and not printed["loglik_null"].overlaps(null):
        warnings.append(
            f"The counts and the null log-likelihood disagree: these counts give {null.value:.3f}, "
            f"not {printed['loglik_null'].value:g}. The model may have other rows, weights or an "
            "offset, or its software may add a constant for grouped data. The results rest on the "
            "counts, and on the difference between the log-likelihoods."
        )
        null = printed["loglik_null"]
    if "chi2" in printed:
        gains["chi2",] = propagate(lambda chi2: chi2 / (2 * n), printed["chi2"])
    if "loglik" in printed:
        names = tuple(name for name in ("loglik", "loglik_null") if name in printed)
        null = printed.get("loglik_null", null)
        gains[names] = propagate(lambda a, b: (a - b) / n, printed["loglik"], null)
    return gains


def _entropy_of_pair(
    printed: Mapping[str, Rounded], ratios: Estimates, r: int, warnings: list[str]
) -> Rounded | None:
    """Two measures of one fit determine the entropy of the shares, unless they are 0 or 1."""
    known = {name: printed[name] for name in ("cox_snell", "nagelkerke") if name in printed}
    if ratios:
        [known["mcfadden"]] = ratios.values()
    if len(known) < 2:
        return None
    if not all(0 < each.value < 1 for each in known.values()):
        warnings.append("With a value of 0 or 1, the values cannot be checked against each other.")
        return None
    formulas: dict[tuple[str, ...], Callable[..., float]] = {
        ("cox_snell", "nagelkerke"): lambda cs, nagelkerke: _gain_of_cox_snell(cs / nagelkerke),
        ("cox_snell", "mcfadden"): lambda cs, mcfadden: _gain_of_cox_snell(cs) / mcfadden,
        ("nagelkerke", "mcfadden"): lambda nagelkerke, mcfadden: _bisect(
            lambda h: measures.nagelkerke((mcfadden - 1) * h, -h, 1) - nagelkerke, 10
        ),
    }
    found = [propagate(formulas[a, b], known[a], known[b]) for a, b in combinations(known, 2)]
    if not (possible := [each for each in found if each.low <= np.log(r) and each.high > 1e-9]):
        values = series(f"{LABELS[name]} = {each.value:g}" for name, each in known.items())
        raise InputError(
            f"The values disagree: no model of {r} categories gives {values}. Check the number of "
            "categories, and that the values are not swapped."
        )
    best = min(possible, key=lambda each: each.width)
    return Rounded(*np.clip([best.low, best.high, best.value], 1e-9, np.log(r)).tolist())


def _binary_shares(entropy: Rounded, warnings: list[str]) -> Floats:
    rarer = propagate(lambda h: _bisect(lambda p: -null_loglik([p, 1 - p]) - h, 0.5), entropy)
    if rarer.width > _VAGUE_SHARE:
        warnings.append(
            f"Within the rounding of these values, the rarer category may hold {rarer.low:.0%} to "
            f"{rarer.high:.0%} of the observations. Give the counts if you have them."
        )
    return np.array([rarer.value, 1 - rarer.value])


def _bisect(rising: Callable[[float], float], high: float) -> float:
    """The root between 0 and `high`. Importing scipy.optimize would double the command's time."""
    low = 0.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return middle


def _check_gains(
    gains: Estimates, printed: Mapping[str, Rounded], entropy: Rounded, has_counts: bool, r: int
) -> None:
    """No fit is worse than the model without predictors, or better than a perfect one."""
    given = "these counts" if has_counts else f"{r} categories"
    for names, gain in gains.items():
        if names == ("cox_snell",) and gain.value > entropy.high:
            raise InputError(
                f"Cox–Snell cannot be {printed['cox_snell'].value:g}: even a perfect fit gives at "
                f"most {measures.cox_snell(0, -entropy.value, 1):.4f} with {given}. Check the "
                "value, and whether it is Nagelkerke's."
            )
        if gain.low > entropy.high or gain.high < 0:
            than = "worse than no predictors" if gain.high < 0 else "better than a perfect one"
            raise InputError(
                f"With {given}, {_named(names)} would mean a fit {than}. Check that the counts are "
                "those of the model's observations. Percentages need their sign, as in 70%,30%."
            )


def _most_exact(
    estimates: Estimates, to_mcfadden: float, warnings: list[str]
) -> tuple[tuple[str, ...], Rounded]:
    """It warns if any two lie further apart than their rounding."""
    best = min(estimates, key=lambda names: estimates[names].width)
    if not all(a.overlaps(b) for a, b in combinations(estimates.values(), 2)):
        implied = "; ".join(
            f"{to_mcfadden * estimate.value:.4f} from {_named(names)}"
            for names, estimate in estimates.items()
        )
        warnings.append(
            f"The values disagree by more than their rounding. McFadden's R² would be {implied}. "
            f"The results rest on {_named(best)}. Check that all belong to one model."
        )
    return best, estimates[best]


def _named(names: tuple[str, ...] | list[str]) -> str:
    return series(LABELS[name] for name in names)
