"""What a user is told about a fit: why it failed, or what to keep in mind."""

from collections.abc import Iterator

import numpy as np

from latentr2._inference.estimates import effective_clusters
from latentr2._inference.latent_interval import MIN_CLUSTERS
from latentr2._inference.problem import Problem, SolvedProblem
from latentr2._inference.random_intercept import infinite_sd_message
from latentr2._inference.records import ConfidenceInterval
from latentr2._measures.measures import MAX_STUDIED_CATEGORIES
from latentr2._measures.population import expected_calibrated, shares_warning
from latentr2._models.status import Status
from latentr2._wording import counted, listing, quote

DISAGREEMENT = "The measures disagree"  # how that warning opens

# The measures disagree if their gap exceeds both of these: see benchmarks/intervals_latent.py.
_MIN_GAP = 0.03
_CHANCE_GAP = 0.25  # of the width of McKelvey–Zavoina's interval, so about one standard error
_MIN_EFFECTIVE_CLUSTERS = 6  # see benchmarks/few_clusters.py


def failure(solution: SolvedProblem) -> str:
    """Return the message for a fit that did not converge, with its cause and a cure."""
    problem, fit = solution.problem, solution.fit
    if fit.status is Status.SEPARATION and not fit.columns:
        return infinite_sd_message(problem)
    if fit.status is Status.SEPARATION:
        culprits = listing(problem.column_names[j] for j in fit.columns)
        nonparallel = set(fit.model.nonparallel_columns)
        verb = "ruled out" if nonparallel else "predicted"
        could_be_parallel = problem.family.ordered and not nonparallel.isdisjoint(fit.columns)
        or_else = ", keep its slopes parallel" if could_be_parallel else ""
        return (
            f"Separation: some categories of {problem.response!r} are {verb} perfectly by "
            f"{culprits}, so the estimates are infinite. Leave out that predictor{or_else}, or "
            "merge its sparse levels or those of the response."
        )
    return (
        f"The model could not be fitted ({fit.status.replace('_', ' ')}). Look for extreme values "
        "in the predictors and the offset, or try fewer terms or another link."
    )


def about_columns(problem: Problem, fitted: Problem) -> Iterator[str]:
    """Warn about controls that joined the model, and about columns that the fit left out."""
    if joined := [term for term in problem.added_controls if term in fitted.terms]:
        yield (
            f"The formula as given lacks {listing(joined)}, which the model now has, because it "
            "must contain the model with the controls alone."
        )
    # A control that follows from the formula's terms, as a region follows from a town, is expected
    # to be collinear.
    implied = problem.columns(set(problem.added_controls) - set(joined))
    left_out = [
        (name, np.ptp(problem.x[:, j]) == 0)
        for j, name in enumerate(problem.column_names)
        if name not in fitted.column_names
    ]
    if constant := [name for name, is_constant in left_out if is_constant]:
        yield f"Left out as constant in the rows used: {listing(constant, 20)}."
    expected = {*constant, *(problem.column_names[j] for j in implied)}
    if collinear := [name for name, _ in left_out if name not in expected]:
        others = "other" if problem.nonparallel else "earlier"
        yield f"Left out as collinear with {others} terms: {listing(collinear, 20)}."


def about_measures(problem: Problem, r2: dict[str, float]) -> Iterator[str]:
    """Warn if the model is not of the kind for which the measures estimate a latent R²."""
    model, categories = problem.model, len(problem.levels)
    if categories > MAX_STUDIED_CATEGORIES and "lambda2" in r2:
        yield (
            f"The response has {categories} categories, and the paper studied its penalties for "
            f"at most {MAX_STUDIED_CATEGORIES}."
        )
    if model.no_latent:
        yield f"{model.no_latent} So there is no latent R², and no measure here estimates one."


def measures_disagree(problem: Problem, r2: dict[str, float], interval: ConfidenceInterval) -> bool:
    """Return whether the calibrated R² is too far from McKelvey–Zavoina's, given its `interval`.

    With a normal linear predictor, McKelvey–Zavoina, the link and the shares imply a value for the
    calibrated R². A gap from that value shows that the predictor is not normal, or the model wrong.
    """
    latent, counts = r2["mckelvey_zavoina"], problem.counts
    implied = expected_calibrated(latent, counts / counts.sum(), problem.model.link)
    # A gap that the link and the predictors cancel between them is no disagreement.
    gap = min(abs(r2["calibrated"] - implied), abs(r2["calibrated"] - latent))
    return gap > max(_CHANCE_GAP * (interval["upper"] - interval["lower"]), _MIN_GAP)


def about_bias(
    problem: Problem, r2: dict[str, float], interval: ConfidenceInterval
) -> Iterator[str]:
    """Warn if the calibrated R² or λ₂ misses McKelvey–Zavoina's R², whose `interval` is given."""
    if problem.offset is not None:  # which only McKelvey–Zavoina counts as explained
        return
    latent = r2["mckelvey_zavoina"]
    if measures_disagree(problem, r2, interval):
        yield (
            f"{DISAGREEMENT} by more than chance and the link explain: the calibrated R² is "
            f"{r2['calibrated']:.3f}, and McKelvey–Zavoina is {latent:.3f}. The calibrated R² and "
            "λ₂ assume a roughly normal linear predictor, which skewed, two-peaked or rare "
            "predictors do not give. McKelvey–Zavoina is right if the model is, which --checks "
            "tests."
        )
    elif warning := shares_warning(r2["lambda2"], problem.counts, problem.model.link.name, latent):
        yield warning


def about_slopes(solution: SolvedProblem) -> Iterator[str]:
    """Warn about nonparallel slopes that change nothing, or make the thresholds cross."""
    problem, fit = solution.problem, solution.fit
    if problem.nonparallel and len(problem.levels) == 2:
        yield "Two categories have one threshold, so nonparallel slopes change nothing."
    crossed = int(fit.crossed(problem.x).sum()) if fit.model.nonparallel_columns else 0
    if crossed:
        yield (
            f"The thresholds cross in {counted(crossed, 'row')}, where the model gives a negative "
            "probability to a category that was not observed there. The expected information then "
            "does not exist, so se is the observed one, and predictions put the thresholds in "
            "order. The adjacent and continuation families cannot cross."
        )


def about_clusters(solution: SolvedProblem, checks: bool) -> Iterator[str]:
    """Warn if the clusters are too few, in all or behind one term."""
    count, parameters = solution.problem.cluster_count, solution.fit.parameters
    if not count:
        return
    limit = min(_MIN_EFFECTIVE_CLUSTERS, count / 2)
    few = {term: n for term, n in effective_clusters(solution).items() if n < limit}
    if few:
        named = ", ".join(f"{quote(term)} (effectively {n:.1f})" for term, n in few.items())
        yield (
            f"Few of the {count} clusters carry {named}. The cluster standard error and p-value "
            "of such a term can be far too small, so a significant result is weak evidence."
        )
    if count <= parameters:
        yield (
            f"{count} clusters are too few for {counted(parameters, 'parameter')}: cluster "
            "standard errors and intervals can be far too small. Use fewer terms."
        )
    elif count < MIN_CLUSTERS:
        yield (
            f"With only {count} clusters, the cluster standard errors and intervals are rough "
            "and tend to be too small."
        )
    if checks:
        yield "The checks take the rows to be independent, so their p ignores the clusters."
