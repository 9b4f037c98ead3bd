"""The fit that a paper's printed values imply, whether they agree, and the measures that follow.

Every measure that rests on the likelihood alone is a function of two numbers: the *entropy*
−ℓ₀ / n of the category shares, and the *gain* (ℓₚ − ℓ₀) / n. The counts fix the entropy, and each
printed value then fixes the gain. Without counts, two different values fix both.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._measures import measures, registry
from latentr2._measures.noncentrality import bisect, critical_value, noncentrality_interval
from latentr2._measures.population import shares_warning
from latentr2._models.counts import null_loglik
from latentr2._published.printed_values import Rounded, propagate
from latentr2._published.study import LABELS, PublishedStudy
from latentr2._wording import series

_MIN_ENTROPY, _MAX_ENTROPY = 1e-9, 10  # The entropy of r categories is at most log r.
_VAGUE_SHARE = 0.05  # a range of the rarer category's share that deserves a warning
_VAGUE_MCFADDEN = 0.02  # the same for McFadden's R²

#: The names of the printed values behind an estimate.
Sources = tuple[str, ...]
#: Several estimates of one quantity.
Estimates = dict[Sources, Rounded]


@dataclass
class ImpliedFit:
    """What the printed values say about the fit. None stands for what they leave open."""

    entropy: float | None = None
    gain: float | None = None
    mcfadden: float | None = None  # the gain over the entropy, which can be known without either
    shares: Floats | None = None
    warnings: list[str] = field(default_factory=list)


def implied_fit(study: PublishedStudy) -> ImpliedFit:
    """Work out the entropy and the gain, as far as the printed values fix them.

    Where several values fix the same quantity, the one with the least rounding error counts.
    """
    fit = ImpliedFit()
    ratios, gains = _mcfadden_estimates(study), _direct_gains(study)
    used = {"nagelkerke", *(name for sources in ratios for name in sources)}
    if ratios:
        best = _best_estimate(ratios, 1, fit.warnings)
        ratios = {best: ratios[best]}

    if study.counts:
        entropy: Rounded | None = study.counts.entropy
        fit.shares = study.counts.shares
        _check_null_loglik(study, study.counts.entropy, fit.warnings)
    else:
        entropy = _entropy_without_counts(study, ratios, gains, fit.warnings)
        if entropy and study.r == 2:
            fit.shares = _binary_shares(entropy, fit.warnings)
    if entropy:
        gains |= _gains_given_entropy(study, ratios, entropy)
    _check_gains(study, gains, entropy or Rounded.around(np.log(study.r)))
    _check_all_used(study, used.union(*gains), fit.warnings)

    if entropy and gains:
        best = _best_estimate(gains, 1 / entropy.value, fit.warnings)
        if best == ("loglik",) and gains[best].width > _VAGUE_MCFADDEN * entropy.value:
            fit.warnings.append(
                "The log-likelihood alone says little beside rounded percentages: McFadden's R² "
                f"may lie from {gains[best].low / entropy.value:.2f} to "
                f"{gains[best].high / entropy.value:.2f}. Give the counts, χ² or an R²."
            )
        fit.entropy = entropy.value
        fit.gain = float(np.clip(gains[best].value, 0, entropy.value))
        fit.mcfadden = fit.gain / fit.entropy
    elif ratios:
        [ratio] = ratios.values()
        fit.mcfadden = min(ratio.value, 1)
    elif gains:
        fit.gain = gains[_most_exact(gains)].value
    return fit


def _gain_of_cox_snell(cox_snell: float) -> float:
    return -np.log1p(-min(cox_snell, 1)) / 2


def _gain_of_nagelkerke(nagelkerke: float, entropy: float) -> float:
    return _gain_of_cox_snell(nagelkerke * measures.cox_snell(0, -entropy, 1))


def _estimates(
    formulas: Mapping[Sources, Callable[..., float]], values: Mapping[str, Rounded]
) -> Estimates:
    """Apply each formula whose arguments are among the values."""
    return {
        sources: propagate(formula, *(values[name] for name in sources))
        for sources, formula in formulas.items()
        if values.keys() >= set(sources)
    }


def _mcfadden_estimates(study: PublishedStudy) -> Estimates:
    """Estimate McFadden's R². With n, log-likelihoods say more, so they are left to the gain."""
    formulas: dict[Sources, Callable[..., float]] = {("mcfadden",): float}
    if study.n is None:
        formulas |= {
            ("loglik", "loglik_null"): measures.mcfadden,
            ("chi2", "loglik_null"): lambda chi2, null: -chi2 / 2 / null,
            ("chi2", "loglik"): lambda chi2, loglik: chi2 / (chi2 - 2 * loglik) if chi2 else 0,
        }
    ratios = _estimates(formulas, study.values)
    if any(ratio.low > 1 for ratio in ratios.values()):
        raise InputError("χ² cannot exceed −2 times the null log-likelihood. Check both.")
    return ratios


def _direct_gains(study: PublishedStudy) -> Estimates:
    """Estimate the gain from the values that need no entropy for it."""
    formulas: dict[Sources, Callable[..., float]] = {("cox_snell",): _gain_of_cox_snell}
    if n := study.n:
        formulas |= {
            ("chi2",): lambda chi2: chi2 / (2 * n),
            ("loglik", "loglik_null"): lambda loglik, null: (loglik - null) / n,
        }
    return _estimates(formulas, study.values)


def _gains_given_entropy(study: PublishedStudy, ratios: Estimates, entropy: Rounded) -> Estimates:
    """Estimate the gain from the values that need the entropy for it."""
    values, n = study.values, study.n
    gains = {sources: propagate(np.multiply, ratio, entropy) for sources, ratio in ratios.items()}
    if "nagelkerke" in values:
        gains["nagelkerke",] = propagate(_gain_of_nagelkerke, values["nagelkerke"], entropy)
    if n and "loglik" in values and "loglik_null" not in values:
        gains["loglik",] = propagate(lambda loglik, h: h + loglik / n, values["loglik"], entropy)
    return gains


def _entropy_of_nagelkerke_and_mcfadden(nagelkerke: float, mcfadden: float) -> float:
    return bisect(
        lambda h: measures.nagelkerke((mcfadden - 1) * h, -h, 1) < nagelkerke, 0, _MAX_ENTROPY
    )


#: The entropy from two quantities. The "loss" is −ℓₚ / n, which is the entropy less the gain.
_ENTROPY_FORMULAS: dict[Sources, Callable[..., float]] = {
    ("gain", "mcfadden"): lambda gain, mcfadden: gain / mcfadden,
    ("gain", "nagelkerke"): lambda gain, nagelkerke: _gain_of_cox_snell(
        measures.cox_snell(gain, 0, 1) / nagelkerke
    ),
    ("nagelkerke", "mcfadden"): _entropy_of_nagelkerke_and_mcfadden,
}
_ENTROPY_FORMULAS_OF_LOGLIKS: dict[Sources, Callable[..., float]] = {
    ("null_loss",): float,
    ("loss", "gain"): lambda loss, gain: loss + gain,
    ("loss", "mcfadden"): lambda loss, mcfadden: loss / (1 - mcfadden),
    ("loss", "nagelkerke"): lambda loss, nagelkerke: (
        np.log((np.exp(2 * loss) - nagelkerke) / (1 - nagelkerke)) / 2
    ),
}


def _entropy_without_counts(
    study: PublishedStudy, ratios: Estimates, gains: Estimates, warnings: list[str]
) -> Rounded | None:
    """Return the entropy that two values of one fit determine, or None if no two do."""
    values, n = study.values, study.n
    known = {name: values[name] for name in ("nagelkerke",) if name in values}
    for name, estimates in (("mcfadden", ratios), ("gain", gains)):
        if estimates:
            known[name] = estimates[_most_exact(estimates)]
    # Every entropy gives an R² of 0 for no gain, and of 1 for a perfect fit.
    usable = {
        name: each
        for name, each in known.items()
        if 0 < each.value < (np.inf if name == "gain" else 1)
    }
    for name, printed in (("loss", "loglik"), ("null_loss", "loglik_null")):
        if n and printed in values:
            usable[name] = propagate(lambda loglik: -loglik / n, values[printed])

    from_measures = list(_estimates(_ENTROPY_FORMULAS, usable).values())
    from_logliks = list(_estimates(_ENTROPY_FORMULAS_OF_LOGLIKS, usable).values())
    if not from_measures + from_logliks:
        if len(known) > 1:
            warnings.append(
                "With a value of 0 or 1, the values cannot be checked against each other."
            )
        return None
    # Log-likelihoods that contradict the measures may hold a constant for grouped data.
    found = from_measures + [a for a in from_logliks if all(map(a.overlaps, from_measures))]
    largest = np.log(study.r)
    possible = [each for each in found if each.low <= largest and each.high > _MIN_ENTROPY]
    if not possible:
        given = [f"{LABELS[name]} = {value:g}" for name, value in study.given.items()]
        raise InputError(
            f"The values disagree: no model of {study.r} categories gives "
            f"{series([*given, f'n = {n}'] if n else given)}. Check the number of categories, and "
            "that the values are not swapped."
        )
    best = min(possible, key=lambda each: each.width)
    return Rounded(*np.clip([best.low, best.high, best.value], _MIN_ENTROPY, largest).tolist())


def _binary_shares(entropy: Rounded, warnings: list[str]) -> Floats:
    """Return the two shares that have this entropy, the smaller first."""
    rarer = propagate(lambda h: bisect(lambda p: -null_loglik([p, 1 - p]) < h, 0, 0.5), entropy)
    if rarer.width > _VAGUE_SHARE:
        warnings.append(
            f"Within the rounding of these values, the rarer category may hold {rarer.low:.0%} to "
            f"{rarer.high:.0%} of the observations. Give the counts if you have them."
        )
    return np.array([rarer.value, 1 - rarer.value])


def _check_null_loglik(study: PublishedStudy, entropy: Rounded, warnings: list[str]) -> None:
    """Warn if the printed null log-likelihood is not the one that the counts give."""
    n, printed = study.n, study.values.get("loglik_null")
    if not (n and printed):
        return
    expected = propagate(lambda h: -n * h, entropy)
    if not printed.overlaps(expected):
        warnings.append(
            "The counts and the null log-likelihood disagree: these counts give "
            f"{expected.value:.3f}, not {printed.value:g}. The model may have other rows, weights "
            "or an offset, or its software may add a constant for grouped data. The results rest "
            "on the counts, and on the difference between the log-likelihoods."
        )


def _check_gains(study: PublishedStudy, gains: Estimates, entropy: Rounded) -> None:
    """Refuse a fit that is worse than the model without predictors, or better than perfect."""
    given = "these counts" if study.counts else f"{study.r} categories"
    for sources, gain in gains.items():
        if sources == ("cox_snell",) and gain.value > entropy.high:
            raise InputError(
                f"Cox–Snell cannot be {study.given['cox_snell']:g}: even a perfect fit gives at "
                f"most {measures.cox_snell(0, -entropy.value, 1):.4f} with {given}. Check the "
                "value, and whether it is Nagelkerke's."
            )
        if gain.low > entropy.high or gain.high < 0:
            than = "worse than no predictors" if gain.high < 0 else "better than a perfect one"
            raise InputError(
                f"With {given}, {_named(sources)} would mean a fit {than}. Check that the counts "
                "and n are those of the model's observations. Percentages need their sign, as in "
                "70%,30%."
            )


def _check_all_used(study: PublishedStudy, used: set[str], warnings: list[str]) -> None:
    """Warn about a value from which nothing followed, and refuse a study that has no other."""
    unused = [name for name in study.values if name not in used]
    if not unused:
        return
    if unused == ["loglik_null"]:
        cause = "needs the fitted model's log-likelihood or χ² beside it"
    elif study.n:
        cause = "needs the count in each category, χ² or an R² beside it"
    else:
        cause = "needs the number of observations. Give n, or the count in each category"
    if len(unused) == len(study.values):
        raise InputError(f"Nothing follows from {_named(unused)} alone, which {cause}.")
    if not study.n:
        warnings.append(f"No use was made of {_named(unused)}, which {cause}.")


def _most_exact(estimates: Estimates) -> Sources:
    return min(estimates, key=lambda sources: estimates[sources].width)


def _best_estimate(estimates: Estimates, to_mcfadden: float, warnings: list[str]) -> Sources:
    """Return the sources of the most precise estimate, and warn if the estimates conflict.

    In a conflict, a lone log-likelihood gives way. Some software, such as SPSS's ordinal
    regression, prints that of the grouped data, which differs by a constant.
    """
    if all(a.overlaps(b) for a, b in combinations(estimates.values(), 2)):
        return _most_exact(estimates)
    best = _most_exact({key: each for key, each in estimates.items() if key != ("loglik",)})
    implied = "; ".join(
        f"{to_mcfadden * estimate.value:.4f} from {_named(sources)}"
        for sources, estimate in estimates.items()
    )
    warnings.append(
        f"The values disagree by more than their rounding. McFadden's R² would be {implied}. "
        f"The results rest on {_named(best)}. Check that all belong to one model."
    )
    return best


def _named(names: Iterable[str]) -> str:
    return series(LABELS[name] for name in names)


def implied_measures(study: PublishedStudy, fit: ImpliedFit) -> dict[str, float]:
    """Return each measure that follows from the printed values."""
    values = measures.all_measures(_measure_inputs(study, fit))
    if fit.entropy is None:
        known = _measures_without_entropy(fit)
        values = {name: value if name in known else np.nan for name, value in values.items()}
    for name in values.keys() & study.given.keys():
        # A printed value stands as it is, unless a more exact one says more.
        if np.isnan(values[name]) or len(study.values) == 1:
            values[name] = study.given[name]
    not_applicable = registry.omitted(study.r)
    return {
        name: float(value) + 0.0  # which turns −0.0 into 0.0
        for name, value in values.items()
        if name not in not_applicable and not np.isnan(value)
    }


def omitted_measures(study: PublishedStudy, r2: Mapping[str, float]) -> dict[str, str]:
    """Return the reason for each measure that `fit` would give, and that is not in `r2`."""
    reasons = registry.omitted(study.r)
    for name, measure in registry.MEASURES.items():
        if name in r2 or name in reasons or name == "ols" or measure.needs_random_intercept:
            continue
        if measure.allows_dependence:  # Such a measure rests on the rows' fitted values.
            reasons[name] = "The likelihood alone is not enough."
        elif name in registry.ADJUSTED:
            reasons[name] = (
                "The adjustment needs the degrees of freedom and the count in each category."
            )
        else:
            reasons[name] = "The count in each category is needed."
    return reasons


def implied_intervals(
    study: PublishedStudy, fit: ImpliedFit, names: Iterable[str]
) -> dict[str, tuple[float, float]]:
    """Return the 95% interval of each named measure, if n, the slopes and the gain are known.

    The ends of an interval for the noncentrality of χ² take the place of χ² in each formula. An
    adjusted measure estimates the same as the plain one, and so has the same interval.
    """
    if not (study.n and study.slopes) or fit.gain is None:
        return {}
    inputs = _measure_inputs(study, fit)
    chi2 = 2 * (inputs.loglik - inputs.loglik_null)
    ends = np.array(noncentrality_interval(chi2, study.slopes, critical_value()))
    loglik = np.minimum(inputs.loglik_null + ends / 2, 0)
    values = measures.all_measures(replace(inputs, loglik=loglik, parameters=0))
    if fit.entropy is None:
        names = [name for name in names if name in _measures_without_entropy(fit)]
    return {name: (float(values[name][0]) + 0.0, float(values[name][1])) for name in names}


def measure_warnings(
    study: PublishedStudy, fit: ImpliedFit, r2: Mapping[str, float]
) -> Iterator[str]:
    """Warn about what the printed values leave open, and about measures that may mislead."""
    if fit.shares is None:
        also = ", and to learn whether λ₂ is biased" if "lambda2" in r2 else ""
        yield (
            "The other likelihood-based measures depend on how the categories are filled. Give "
            f"the counts to get them{also}."
        )
    elif warning := shares_warning(r2["lambda2"], fit.shares):
        yield warning
    if study.slopes and not study.n:
        yield (
            "The adjusted measures and the intervals need the number of observations. Give n, or "
            "the count in each category."
        )
    if 1 in (r2.get("mcfadden"), r2.get("nagelkerke")):
        yield "A value of 1 means perfect prediction, where the estimates are infinite."
    if study.r > measures.MAX_STUDIED_CATEGORIES:
        most = measures.MAX_STUDIED_CATEGORIES
        yield f"The paper studied its penalties for at most {most} categories."


def _measure_inputs(study: PublishedStudy, fit: ImpliedFit) -> measures.MeasureInputs:
    """Return a fit that has the implied gain and entropy.

    Where n or the entropy is unknown, a stand-in takes its place. The measures that are kept do
    not depend on it.
    """
    n, r = study.n or 1, study.r
    entropy = fit.entropy or float(np.log(r))
    gain = (fit.gain or 0) if fit.mcfadden is None else fit.mcfadden * entropy
    return measures.MeasureInputs(
        n=n,
        r=r,
        parameters=study.slopes + r - 1 if study.n and study.slopes else np.nan,
        loglik=n * min(gain - entropy, 0),
        loglik_null=n * -entropy,
        counts=np.full(r, np.nan) if fit.shares is None else fit.shares,
    )


def _measures_without_entropy(fit: ImpliedFit) -> list[str]:
    """Name the measures that follow from McFadden's R² alone, or from the gain alone."""
    if fit.mcfadden is not None:
        return ["mcfadden", *measures.PENALTIES, "ug3"]
    return [] if fit.gain is None else ["cox_snell", "aldrich_nelson"]
