"""What the terms of a model add: one by one, beyond some controls, and as shares of the whole.

All three compare models that have a subset of the terms, on the same rows, weights and offset.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._inference.estimates import cluster_p
from latentr2._inference.problem import Problem, SolvedProblem, solve, with_progress
from latentr2._inference.records import Gain, Importance, TermTest, chi_square, no_test
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.measures import MeasureInputs, all_measures
from latentr2._models.newton import maximize
from latentr2._models.status import Status
from latentr2._wording import listing

MAX_IMPORTANCE_TERMS = 15  # which need 32,768 fits
_MAX_STEPS = 8  # of Newton's method, before the general fitter takes over
_TOLERANCE = 3e-7  # on the last step's rise in log-likelihood per row; an R² errs by less

Subset = frozenset[str]  # of the terms


class Submodels:
    """Fits the models that have a subset of the terms of `problem`, whose own fit is `whole`."""

    def __init__(self, problem: Problem, whole: SolvedProblem) -> None:
        self.problem, self.whole = problem, whole
        self._estimates: dict[Subset, Floats] = {}  # in the whole model's coordinates

    def solve(self, terms: Collection[str]) -> SolvedProblem:
        """Fit the model with these terms, or raise an InputError that names it."""
        if list(terms) == self.problem.terms:
            return self.whole
        solution = solve(self.problem.with_terms(terms), self.whole.null)
        if not solution.fit.converged:
            model = f"only {listing(terms, 20)}" if terms else "no predictors"
            cause = solution.fit.status.replace("_", " ")
            raise InputError(f"The model with {model} has no fit ({cause}).")
        return solution

    def inputs(self, terms: Subset) -> MeasureInputs:
        """Return the measures' inputs for these terms. Ask for larger models first, as their
        estimates are good starting values."""
        ordered = [term for term in self.problem.terms if term in terms]
        return self._restrict_whole(terms) or self.solve(ordered).converged_inputs

    def _restrict_whole(self, terms: Subset) -> MeasureInputs | None:
        """Maximize the whole model's likelihood with the other terms' slopes held at zero.

        This is several times as quick as a fit from scratch, which would look for collinearity and
        separation again. It needs a likelihood with one peak. Return None where it does not serve.
        """
        problem, fit = self.problem, self.whole.fit
        has_one_peak = problem.groups is None and fit.link.name != "cauchit"
        if not has_one_peak or self.whole.problem.column_names != problem.column_names:
            return None
        maximum, cuts = fit.maximum, fit.thresholds.size
        left_out = self.whole.slope_positions(set(problem.terms) - terms)
        # The columns of `free` span the parameters at which the slopes left out are zero.
        constraints = maximum.to_original[cuts + left_out]
        free = np.linalg.qr(constraints.T, mode="complete")[0][:, left_out.size :]

        def objective(coordinates: Floats) -> tuple[float, Floats, Floats]:
            loglik, gradient, information = maximum.likelihood.evaluate(free @ coordinates)
            return loglik, gradient @ free, free.T @ information @ free

        # Start at the allowed point that is nearest to a guess from the larger models.
        metric = free.T @ maximum.newton.information
        start = np.linalg.solve(metric @ free, metric @ self._guess(terms))
        newton = maximize(objective, start, _MAX_STEPS, min_rise=_TOLERANCE * problem.y.size)
        if newton.status is not Status.CONVERGED:
            return None
        theta = self._estimates[terms] = free @ newton.theta
        change = maximum.to_original @ (theta - maximum.newton.theta)
        restricted = replace(
            fit,
            thresholds=fit.thresholds + change[:cuts],
            coefficients=fit.coefficients + change[cuts:],
            loglik=newton.highest * maximum.weight_unit,
        )
        inputs = measure_inputs(restricted, *problem.data, self.whole.null)
        return replace(inputs, parameters=fit.parameters - left_out.size)

    def _guess(self, terms: Subset) -> Floats:
        """Guess the estimates from those of larger models, as if dropping two terms had the sum
        of the effects of dropping each."""
        known = self._estimates
        larger = [terms | {term} for term in self.problem.terms if terms | {term} in known]
        if len(larger) > 1 and larger[-1] | larger[-2] in known:
            return known[larger[-1]] + known[larger[-2]] - known[larger[-1] | larger[-2]]
        return known[larger[0]] if larger else self.whole.fit.maximum.newton.theta

    def test(self, larger: SolvedProblem, smaller: SolvedProblem, measures: list[str]) -> TermTest:
        """Test a model against one with fewer terms, and give the difference in each measure."""
        after, before = larger.converged_inputs, smaller.converged_inputs
        df = after.parameters - before.parameters
        if df < 1:
            return {**no_test("The other terms already hold all that it could add."), "r2": {}}
        r2_after, r2_before = all_measures(after), all_measures(before)
        test: TermTest = {
            **chi_square(2 * (after.loglik - before.loglik), df),
            "r2": {name: float(r2_after[name] - r2_before[name]) for name in measures},
        }
        if self.problem.clusters is not None:
            common = smaller.problem.terms
            added = [term for term in larger.problem.terms if term not in common]
            if larger.slope_positions(added).size != df:
                # Of collinear columns the later ones are dropped, so put the tested ones last.
                larger = self.solve([*common, *added])
            is_testable = larger.slope_positions(added).size == df
            test["p_cluster"] = cluster_p(larger, added) if is_testable else None
        return test


def check_terms(problem: Problem, importance: bool) -> None:
    """Refuse controls that leave nothing to compare, and too many terms for their importance."""
    others = problem.beyond_controls
    if problem.controls and not others:
        raise InputError(
            "Every term of the model is a control, so nothing is left to add. Put the terms of "
            "interest in the formula, and leave them out of the controls."
        )
    for control in problem.controls:
        if lacking := [term for term in others if control in problem.containing(term)]:
            raise InputError(
                f"The control {control!r} is an interaction, so the controls also need "
                f"{listing(lacking)}. Without them the smaller model depends on the coding."
            )
    if importance and len(others) > MAX_IMPORTANCE_TERMS:
        raise InputError(
            f"The importance of {len(others)} terms needs a fit for each subset of them, and the "
            f"limit is {MAX_IMPORTANCE_TERMS} terms. Use fewer, or name some as controls, which "
            "do not count."
        )


def term_tests(models: Submodels, measures: list[str]) -> dict[str, TermTest]:
    """Test each term in the model without the interactions that contain it (a type II test).

    A test beside those interactions would depend on how the factors are coded.
    """
    tests: dict[str, TermTest] = {}
    for term in models.problem.terms:
        interactions = models.problem.containing(term)
        remaining = [other for other in models.problem.terms if other not in interactions]
        try:
            smaller = models.solve([other for other in remaining if other != term])
            tests[term] = models.test(models.solve(remaining), smaller, measures)
        except InputError as error:
            tests[term] = {**no_test(str(error)), "r2": {}}
        if interactions and tests[term]["p"] is not None:
            tests[term]["note"] = f"Tested in the model without {listing(interactions)}."
    return tests


def gain_over_controls(models: Submodels, smaller: SolvedProblem, measures: list[str]) -> Gain:
    """Compare the whole model with the `smaller` one, which has the controls alone."""
    problem, test = models.problem, models.test(models.whole, smaller, measures)
    r2_controls = all_measures(smaller.converged_inputs)
    if test["p"] is None:
        test["note"] = "The controls already hold all that the other terms could add."
        test["r2"] = dict.fromkeys(measures, 0.0)
    return {
        **test,
        "controls": list(problem.controls),
        "added": problem.beyond_controls,
        "r2_controls": {name: float(r2_controls[name]) for name in measures},
    }


def term_importance(models: Submodels, measures: list[str]) -> Importance:
    """Return each term's increment in each measure, averaged over the orders of entry.

    The controls enter first, and an interaction after the terms that it contains. Rather than list
    the orders, we count those that pass through each step from one model to the next.
    """
    problem = models.problem
    steps = list(_entry_steps(problem))
    orders_before = Counter({frozenset(problem.controls): 1})  # that lead up to a subset
    for subset, term in steps:
        orders_before[subset | {term}] += orders_before[subset]
    orders_after = Counter({frozenset(problem.terms): 1})  # that lead on from it
    for subset, term in reversed(steps):
        orders_after[subset] += orders_after[subset | {term}]

    subsets = list(orders_after)  # the largest first
    inputs = [models.inputs(subset) for subset in with_progress(subsets, "Importance")]
    stacked = replace(MeasureInputs.stack(inputs), counts=problem.counts)
    values = all_measures(stacked)
    table = np.reshape([values[name] for name in measures], (len(measures), len(subsets)))
    r2 = dict(zip(subsets, table.T, strict=True))

    shares = {term: np.zeros(len(measures)) for term in problem.beyond_controls}
    for subset, term in steps:
        larger = subset | {term}
        weight = orders_before[subset] * orders_after[larger] / orders_before[subsets[0]]
        shares[term] += weight * (r2[larger] - r2[subset])
    return {term: dict(zip(measures, shares[term].tolist(), strict=True)) for term in shares}


def _entry_steps(problem: Problem) -> Iterable[tuple[Subset, str]]:
    """Yield each subset that can occur with each term that may enter it, small subsets first."""
    terms = problem.terms
    needs = {term: {part for part in terms if term in problem.containing(part)} for term in terms}
    subsets = [frozenset(problem.controls)]
    while subsets:
        steps = [
            (subset, term)
            for subset in subsets
            for term in terms
            if term not in subset and needs[term] <= subset
        ]
        yield from steps
        subsets = list(dict.fromkeys(subset | {term} for subset, term in steps))
