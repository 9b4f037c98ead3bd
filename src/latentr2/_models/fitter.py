"""The general fitter: maximum likelihood for a model of any family.

A fit takes four steps:

1. Sort the rows by category, and look for what plainly rules out a maximum.
2. Move to well-conditioned coordinates (basis.py), in which the predictors' units do not matter.
3. Run Newton's method. If it behaves as it does on separated data, test for separation.
4. Map the estimates back to the columns that were given.

A model with a random intercept is first fitted without it, which gives its starting values. A fit
that fails is no error: it returns a `ModelFit` whose status says why.
"""

from dataclasses import replace

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import Basis, damping, find_basis
from latentr2._models.families import CUMULATIVE
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import LINKS, link_named
from latentr2._models.model import Model
from latentr2._models.model_fit import Maximum, ModelFit, SortedRows
from latentr2._models.newton import NewtonResult, maximize
from latentr2._models.random_intercept import SDProfile
from latentr2._models.separation import find_separation, separate_alone
from latentr2._models.status import Status

_ORDINARY_ITERATIONS = 15  # a fit that needs more is first checked for separation
_MIN_EIGENVALUE = 1e-8  # so is one whose information is flatter, in units of one row's weight
_PILOT_MIN_ROWS, _PILOT_STRIDE = 50_000, 16  # a long table starts from a fit to every 16th row


def fit_model(
    model: Model,
    x: Floats,
    y: Ints,
    weights: Floats | None = None,
    offset: Floats | None = None,
    groups: Ints | None = None,
) -> ModelFit:
    """Fit a model by maximum likelihood.

    Args:
        model: The family, the link and the nonparallel columns.
        x: The model matrix, without a column for the intercept.
        y: The categories' numbers. Only those with a positive weight count as categories.
        weights: How many observations each row stands for.
        offset: A part of the linear predictor whose slope is fixed at 1.
        groups: Each row's group, if the groups are to have a random intercept. The model must then
            be cumulative, with parallel slopes.
    """
    fit = _fit_independent_rows(model, x, SortedRows.of(y, weights, offset))
    return _add_random_intercept(fit, groups) if groups is not None and fit.converged else fit


def fit_cumulative(
    x: Floats,
    y: Ints,
    link: str = "probit",
    weights: Floats | None = None,
    offset: Floats | None = None,
) -> ModelFit:
    """Fit P(Y ≤ j) = F(τⱼ − x′β − offset), as `fit_model` does.

    `link` names the error distribution, whatever the number of categories (see `stated_link`).
    """
    return fit_model(Model(CUMULATIVE, link_named(link)), x, y, weights, offset)


def _fit_independent_rows(model: Model, x: Floats, rows: SortedRows) -> ModelFit:
    """Fit a model that has no random intercept, by the four steps above."""
    cuts, is_nonparallel = int(rows.y.max(initial=0)), model.is_nonparallel(x.shape[1])
    # Nonparallel columns go first, so that the new coordinates mix no other column into them.
    order = np.argsort(~is_nonparallel, kind="stable")
    design = np.asarray(x[:, order] if is_nonparallel.any() else x, dtype=float)
    design = design.T.take(rows.index, axis=1).T  # a copy, stored by column for quick products

    if cuts == 0:
        return ModelFit(Status.ONE_CATEGORY, model)
    if not all(np.isfinite(values).all() for values in (design, rows.weights, rows.offset)):
        return ModelFit(Status.NOT_FINITE, model)
    basis = find_basis(design)
    if basis.dependent:
        return ModelFit(Status.COLLINEAR, model, tuple(sorted(order[[*basis.dependent]].tolist())))
    if not model.nonparallel_columns:
        separating = separate_alone(design, rows.y)
        if separating.size:
            return ModelFit(Status.SEPARATION, model, tuple(separating.tolist()))

    basis.transform(design)
    offset_centre, weight_unit = float(np.median(rows.offset)), float(rows.weights.mean())
    likelihood = Likelihood(
        model, cuts, design, rows.y, rows.weights / weight_unit, rows.offset - offset_centre
    )

    newton = _search(likelihood)
    if x.shape[1] and _may_be_separated(newton, likelihood):
        separation = find_separation(model.family, x[rows.index], rows.y, is_nonparallel)
        if separation.columns:
            return ModelFit(Status.SEPARATION, model, separation.columns)
    if newton.status is Status.ITERATION_LIMIT:  # slow, but a maximum exists
        rest = maximize(likelihood.evaluate, newton.theta)
        newton = replace(rest, iterations=newton.iterations + rest.iterations)
    if newton.status is not Status.CONVERGED:
        return ModelFit(newton.status, model, iterations=newton.iterations)

    to_original = _to_original(model, basis, order, cuts)
    estimates = to_original @ newton.theta
    return ModelFit(
        newton.status,
        model,
        thresholds=estimates[:cuts] + offset_centre,
        coefficients=estimates[cuts:],
        loglik=newton.loglik * weight_unit,
        iterations=newton.iterations,
        _maximum=Maximum(rows, likelihood, newton, to_original, weight_unit),
    )


def _to_original(model: Model, basis: Basis, order: Ints, cuts: int) -> Floats:
    """Return the matrix that maps the likelihood's θ to the thresholds and the coefficients.

    The likelihood sees x̃ = (x − centre) R, where R is the basis's rotation and the columns of x
    are taken in `order`. So τ̃ − x̃′β̃ = τ − x′β if β = R β̃ and τ = τ̃ + centre′R β̃. That same map
    applies at every cut, and the rest of this function finds the places of each cut's parameters.
    """
    columns = order.size
    one_cut = np.eye(1 + columns)
    one_cut[0, 1:] = basis.centre @ basis.rotation
    one_cut[1:, 1:] = basis.rotation

    # θ lists each cut's threshold with its nonparallel slopes, and then the parallel slopes.
    nonparallel = len(model.nonparallel_columns)
    own_places = np.arange(cuts * (1 + nonparallel)).reshape(cuts, -1)
    shared_places = own_places.size + np.arange(columns - nonparallel)
    # The result lists all thresholds, and then the coefficients.
    slope_places = cuts + model.positions(cuts, columns)[:, order]

    matrix = np.zeros((own_places.size + shared_places.size,) * 2)
    for cut in range(cuts):
        in_theta = np.concatenate([own_places[cut], shared_places])
        in_result = np.concatenate([[cut], slope_places[cut]])
        matrix[in_result[:, None], in_theta] = one_cut
    return matrix


def _may_be_separated(newton: NewtonResult, likelihood: Likelihood) -> bool:
    """Say whether the search failed, was slow, or ended where the likelihood is almost flat."""
    if newton.status is not Status.CONVERGED or newton.iterations >= _ORDINARY_ITERATIONS:
        return True
    smallest = np.linalg.eigvalsh(newton.information)[0]
    return bool(smallest < _MIN_EIGENVALUE * likelihood.weights.min())


def _search(likelihood: Likelihood) -> NewtonResult:
    """Run Newton's method. If the log-likelihood is concave, any start leads to its maximum."""
    if not likelihood.model.link.log_concave:
        return _search_from_several_starts(likelihood)
    pilot = _pilot_estimates(likelihood)
    if pilot is not None:
        newton = maximize(likelihood.evaluate, pilot, _ORDINARY_ITERATIONS)
        if newton.status is Status.CONVERGED:
            return newton
    return maximize(likelihood.evaluate, _start(likelihood), _ORDINARY_ITERATIONS)


def _search_from_several_starts(likelihood: Likelihood) -> NewtonResult:
    """Return the best of several searches, since the Cauchy likelihood can have several maxima.

    Its highest maximum may all but ignore outliers, so one start is a logit fit that downweights
    them. With nonparallel slopes another is the parallel fit, so that the result is never worse.
    """
    model = likelihood.model
    robust_logit = replace(
        likelihood,
        model=replace(model, link=LINKS["logit"]),
        weights=likelihood.weights * damping(likelihood.x) ** 2,
    )
    starts = [_start(likelihood), _search(robust_logit).theta]
    if model.nonparallel_columns:
        parallel = _search(replace(likelihood, model=replace(model, nonparallel_columns=())))
        starts.append(_parallel_theta(model, *np.split(parallel.theta, [likelihood.cuts])))
    results = [maximize(likelihood.evaluate, start) for start in starts]
    return max(results, key=lambda result: np.nan_to_num(result.loglik, nan=-np.inf))


def _pilot_estimates(likelihood: Likelihood) -> Floats | None:
    """Return the estimates from a part of a long table, which spare about half of the steps.

    Return None if the table is short, or if that part lacks a category or has no fit.
    """
    if likelihood.y.size < _PILOT_MIN_ROWS:
        return None
    part = likelihood.take(np.arange(0, likelihood.y.size, _PILOT_STRIDE))
    if not np.bincount(part.y, minlength=likelihood.cuts + 1).all():
        return None
    newton = _search(replace(part, x=np.asfortranarray(part.x)))
    return newton.theta if newton.status is Status.CONVERGED else None


def _start(likelihood: Likelihood) -> Floats:
    """Return starting values: the thresholds of the model without predictors, and slopes of 0.

    With an offset, the slopes cancel as much of it as they can, and the thresholds are spread out
    to allow for the rest.
    """
    model, counts = likelihood.model, np.bincount(likelihood.y, likelihood.weights).astype(float)
    thresholds = model.family.null_thresholds(model.link, counts)
    if not likelihood.offset.any():
        return _parallel_theta(model, thresholds, np.zeros(likelihood.x.shape[1]))
    columns = np.column_stack([np.ones(likelihood.y.size), likelihood.x])
    regression = np.linalg.lstsq(columns, likelihood.offset)[0]
    spread = np.hypot(1, np.std(likelihood.offset - columns @ regression))
    return _parallel_theta(model, thresholds * spread + regression[0], -regression[1:])


def _parallel_theta(model: Model, thresholds: Floats, slopes: Floats) -> Floats:
    """Return the likelihood's θ for slopes that are the same at every cut."""
    nonparallel, parallel = np.split(slopes, [len(model.nonparallel_columns)])
    by_cut = np.column_stack([thresholds, np.tile(nonparallel, (thresholds.size, 1))])
    return np.append(by_cut, parallel)


def _add_random_intercept(pooled: ModelFit, groups: Ints) -> ModelFit:
    """Refit a converged cumulative model with parallel slopes, with a random intercept.

    An infinite SD has the status of separation, with no column to blame.
    """
    model, found = replace(pooled.model, random_intercept=True), pooled.maximum
    groups = np.unique(groups[found.rows.index], return_inverse=True)[1]
    cuts = pooled.thresholds.size
    group_and_response = groups * (cuts + 1) + found.rows.y
    all_are_unanimous = np.unique(group_and_response).size == groups.max() + 1
    if all_are_unanimous:
        return ModelFit(Status.SEPARATION, model)

    # The weights count observations within a group, so here their unit matters.
    conditional = replace(found.likelihood, weights=found.rows.weights)
    information = found.newton.information * found.weight_unit
    at_zero = replace(found.newton, loglik=pooled.loglik, information=information)
    profile = SDProfile(conditional, groups, at_zero)
    peak = profile.highest
    if peak.newton.status is not Status.CONVERGED:
        return ModelFit(peak.newton.status, model)

    to_original = np.pad(found.to_original, (0, 1))
    to_original[-1, -1] = 1  # σ is the same in both coordinates
    change = found.to_original @ (peak.point.theta - found.newton.theta)
    return replace(
        pooled,
        model=model,
        thresholds=pooled.thresholds + change[:cuts],
        coefficients=pooled.coefficients + change[cuts:],
        random_sd=peak.sd,
        loglik=peak.loglik,
        quadrature_error=peak.quadrature_error,
        iterations=peak.newton.iterations,
        _maximum=Maximum(found.rows, conditional, peak.newton, to_original, 1.0, profile),
    )
