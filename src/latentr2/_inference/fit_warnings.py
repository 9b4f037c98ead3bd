"""What a user is told about a fit: why it failed, or what to keep in mind."""

from collections.abc import Iterator

import numpy as np

from latentr2._inference.inference import effective_clusters
from latentr2._inference.problem import Problem, SolvedProblem
from latentr2._inference.random_intercept import infinite_sd_message
from latentr2._measures.measures import MAX_STUDIED_CATEGORIES
from latentr2._measures.penalty_bias import shares_warning
from latentr2._models.status import Status
from latentr2._wording import counted, listing, quote

_MIN_CLUSTERS = 20  # the fewest for which the intervals' coverage is measured
_MIN_EFFECTIVE_CLUSTERS = 6  # see benchmarks/few_clusters.py


def failure(solution: SolvedProblem) -> str:
    problem, fit = solution.problem, solution.fit
    if fit.status is Status.SEPARATION and not fit.columns:
        return infinite_sd_message(problem)
    if fit.status is Status.SEPARATION:
        by_cut = set(fit.model.nonparallel_columns)
        nonparallel = problem.family.ordered and by_cut & set(fit.columns)
        culprits = listing(problem.column_names[j] for j in fit.columns)
        return (
            f"Separation: some categories of {problem.response!r} are "
            f"{'ruled out' if by_cut else 'predicted'} perfectly by "
            f"{culprits}, so the estimates are infinite. "
            f"Leave out that predictor{', keep its slopes parallel' if nonparallel else ''}, or "
            "merge its sparse levels or those of the response."
        )
    return (
        f"The model could not be fitted ({fit.status.replace('_', ' ')}). Look for extreme values "
        "in the predictors and the offset, or try fewer terms or another link."
    )


def dropped_columns(problem: Problem, kept: Problem) -> list[str]:
    dropped = {
        term: j for j, term in enumerate(problem.column_names) if term not in kept.column_names
    }
    constant = [term for term, j in dropped.items() if np.ptp(problem.x[:, j]) == 0]
    collinear = [term for term in dropped if term not in constant]
    others = "other" if problem.nonparallel else "earlier"
    kinds = {"constant in the rows used": constant, f"collinear with {others} terms": collinear}
    return [f"Left out as {why}: {listing(terms, 20)}." for why, terms in kinds.items() if terms]


def about_measures(problem: Problem, r2: dict[str, float], shares: bool) -> Iterator[str]:
    """`shares` says whether to find out if λ₂ is biased by how the categories are filled."""
    model, counts = problem.model, problem.counts
    if counts.size > MAX_STUDIED_CATEGORIES and "lambda2" in r2:
        yield (
            f"The response has {counts.size} categories, and the paper studied its penalties for "
            f"at most {MAX_STUDIED_CATEGORIES}."
        )
    if not model.family.ordered:
        yield (
            "The paper chose its penalties for ordered categories. With unordered ones, the "
            "modified McFadden measures and the calibrated measure estimate no latent R², and the "
            "calibrated measure depends on the order in which the levels are listed."
        )
    elif model.nonparallel_columns or model.family.no_latent:
        yield (
            f"{model.no_latent} So no measure here is the latent R²: the modified McFadden "
            "measures and the calibrated measure only rescale the gain in log-likelihood."
        )
    elif model.no_latent:
        yield f"{model.no_latent} So there is no latent R², and no measure here estimates one."
    elif shares and problem.offset is None and "lambda2" in r2:
        yield from filter(None, [shares_warning(r2["lambda2"], counts, model.link.name)])


def about_slopes(solution: SolvedProblem) -> Iterator[str]:
    problem, fit = solution.problem, solution.fit
    if problem.nonparallel and len(problem.levels) == 2:
        yield "Two categories have one threshold, so nonparallel slopes change nothing."
    if fit.model.nonparallel_columns and (crossed := int(fit.crossed(problem.x).sum())):
        yield (
            f"The thresholds cross in {counted(crossed, 'row')}, where the model gives a negative "
            "probability to a category that was not observed there. The expected information then "
            "does not exist, so se is the observed one, and predictions put the thresholds in "
            "order. The adjacent and continuation families cannot cross."
        )


def about_clusters(solution: SolvedProblem, checks: bool) -> Iterator[str]:
    if not (count := solution.problem.cluster_count):
        return
    limit = min(_MIN_EFFECTIVE_CLUSTERS, count / 2)
    if few := {term: n for term, n in effective_clusters(solution).items() if n < limit}:
        named = ", ".join(f"{quote(term)} (effectively {n:.1f})" for term, n in few.items())
        yield (
            f"Few of the {count} clusters carry {named}. The cluster standard error and p-value "
            "of such a term can be far too small, so a significant result is weak evidence."
        )
    if count <= (parameters := solution.fit.parameters):
        yield (
            f"{count} clusters are too few for {counted(parameters, 'parameter')}: cluster "
            "standard errors and intervals can be far too small. Use fewer terms."
        )
    elif count < _MIN_CLUSTERS:
        yield (
            f"With only {count} clusters, the cluster standard errors and intervals are rough "
            "and tend to be too small."
        )
    if checks:
        yield "The checks take the rows to be independent, so their p ignores the clusters."
