"""The measures and intervals that follow from a paper's printed values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from latentr2._measures import measures, registry
from latentr2._measures.noncentrality import critical_value, noncentrality_interval
from latentr2._measures.population import shares_warning
from latentr2._published.implied_fit import ImpliedFit
from latentr2._published.study import PublishedStudy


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
