"""The general fitter: maximum likelihood for a model of any family."""

from dataclasses import replace

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import Basis, damping, find_basis
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import LINKS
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
    """Fit the model to `x` (no intercept column) and the codes `y`.

    `weights` are frequencies. The categories are the values of `y` that have positive weight.
    With `groups`, each group has a random intercept.
    """
    if groups is not None:
        pooled = fit_model(model, x, y, weights, offset)
        return _add_random_intercept(pooled, groups) if pooled.converged else pooled
    rows, nonparallel = SortedRows.of(y, weights, offset), model.is_nonparallel(x.shape[1])
    # Nonparallel columns go first, so that the new coordinates mix no other into them.
    order = np.argsort(~nonparallel, kind="stable")
    # The one copy, stored column by column, as the products with it are quickest that way.
    z = np.asarray(x[:, order] if nonparallel.any() else x, dtype=float)
    z = z.T.take(rows.index, axis=1).T
    if (k := int(rows.y.max(initial=0))) == 0:
        return ModelFit(Status.ONE_CATEGORY, model)
    if not all(np.isfinite(values).all() for values in (z, rows.weights, rows.offset)):
        return ModelFit(Status.NOT_FINITE, model)
    basis = find_basis(z)
    if basis.dependent:
        return ModelFit(Status.COLLINEAR, model, tuple(sorted(order[[*basis.dependent]].tolist())))
    if not model.nonparallel_columns and (alone := separate_alone(z, rows.y)).size:
        return ModelFit(Status.SEPARATION, model, tuple(alone.tolist()))

    basis.transform(z)
    shift, unit = float(np.median(rows.offset)), float(rows.weights.mean())
    likelihood = Likelihood(model, k, z, rows.y, rows.weights / unit, rows.offset - shift)
    newton = _optimize(likelihood)
    if x.shape[1] and _may_be_separated(newton, likelihood):
        separation = find_separation(model.family, x[rows.index], rows.y, nonparallel)
        if separation.columns:
            return ModelFit(Status.SEPARATION, model, separation.columns)
    if newton.status is Status.ITERATION_LIMIT:
        rest = maximize(likelihood.evaluate, newton.theta)
        newton = replace(rest, iterations=newton.iterations + rest.iterations)
    if newton.status is not Status.CONVERGED:
        return ModelFit(newton.status, model, iterations=newton.iterations)

    to_original = _to_original(model, basis, order, k)
    estimates = to_original @ newton.theta
    return ModelFit(
        newton.status,
        model,
        thresholds=estimates[:k] + shift,
        coefficients=estimates[k:],
        loglik=newton.loglik * unit,
        iterations=newton.iterations,
        _maximum=Maximum(rows, likelihood, newton, to_original, unit),
    )


def _add_random_intercept(pooled: ModelFit, groups: Ints) -> ModelFit:
    """Refit a converged cumulative model with parallel slopes, with a random intercept.

    An infinite SD has the status of separation, with no column to blame.
    """
    model, found = replace(pooled.model, random_intercept=True), pooled.maximum
    groups = np.unique(groups[found.rows.index], return_inverse=True)[1]
    cuts = pooled.thresholds.size
    group_and_response = groups * (cuts + 1) + found.rows.y
    if np.unique(group_and_response).size == groups.max() + 1:  # each group gave one response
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


def _to_original(model: Model, basis: Basis, order: Ints, cuts: int) -> Floats:
    """The linear map from the likelihood's parameters to the thresholds and the coefficients."""
    one_cut = np.eye(order.size + 1)
    one_cut[0, 1:], one_cut[1:, 1:] = basis.centre @ basis.rotation, basis.rotation
    width = len(model.nonparallel_columns) + 1
    size = cuts * width + order.size + 1 - width
    # For each cut, where its threshold and its slopes lie before the map and after it.
    own = np.arange(cuts * width).reshape(cuts, width)
    before = np.hstack([own, np.tile(np.arange(cuts * width, size), (cuts, 1))])
    after = np.column_stack([np.arange(cuts), cuts + model.positions(cuts, order.size)[:, order]])
    matrix = np.zeros((size, size))
    matrix[after[:, :, None], before[:, None]] = one_cut
    return matrix


def _may_be_separated(newton: NewtonResult, likelihood: Likelihood) -> bool:
    if newton.status is not Status.CONVERGED or newton.iterations >= _ORDINARY_ITERATIONS:
        return True
    smallest = np.linalg.eigvalsh(newton.information)[0]
    return bool(smallest < _MIN_EIGENVALUE * likelihood.weights.min())


def _optimize(likelihood: Likelihood) -> NewtonResult:
    model = likelihood.model
    if model.link.log_concave:
        if (pilot := _pilot_estimates(likelihood)) is not None:
            newton = maximize(likelihood.evaluate, pilot, _ORDINARY_ITERATIONS)
            if newton.status is Status.CONVERGED:
                return newton
        return maximize(likelihood.evaluate, _start(likelihood), _ORDINARY_ITERATIONS)
    # The Cauchy likelihood can have several maxima. Start also from a logit fit that downweights
    # outliers, as the highest maximum may do, and keep the best result.
    logit = replace(
        likelihood,
        model=replace(model, link=LINKS["logit"]),
        weights=likelihood.weights * damping(likelihood.x) ** 2,
    )
    starts = [_start(likelihood), _optimize(logit).theta]
    if model.nonparallel_columns:  # and from the parallel fit, so as never to fit worse than it
        theta = _optimize(replace(likelihood, model=replace(model, nonparallel_columns=()))).theta
        starts.append(_parameters(model, *np.split(theta, [likelihood.cuts])))
    results = [maximize(likelihood.evaluate, start) for start in starts]
    return max(results, key=lambda result: np.nan_to_num(result.loglik, nan=-np.inf))


def _pilot_estimates(likelihood: Likelihood) -> Floats | None:
    """On a long table, the estimates from a part of it, which spare about half of the steps."""
    if likelihood.y.size < _PILOT_MIN_ROWS:
        return None
    part = likelihood.take(np.arange(0, likelihood.y.size, _PILOT_STRIDE))
    if not np.bincount(part.y, minlength=likelihood.cuts + 1).all():
        return None
    newton = _optimize(replace(part, x=np.asfortranarray(part.x)))
    return newton.theta if newton.status is Status.CONVERGED else None


def _start(likelihood: Likelihood) -> Floats:
    """Slopes that cancel as much of the offset as they can, and the null model's thresholds."""
    model, counts = likelihood.model, np.bincount(likelihood.y, likelihood.weights).astype(float)
    thresholds = model.family.null_thresholds(model.link, counts)
    if not likelihood.offset.any():
        return _parameters(model, thresholds, np.zeros(likelihood.x.shape[1]))
    columns = np.column_stack([np.ones(likelihood.y.size), likelihood.x])
    explained = np.linalg.lstsq(columns, likelihood.offset)[0]
    spread = np.hypot(1, np.std(likelihood.offset - columns @ explained))
    return _parameters(model, thresholds * spread + explained[0], -explained[1:])


def _parameters(model: Model, thresholds: Floats, slopes: Floats) -> Floats:
    """The likelihood's θ for slopes that are the same at every cut."""
    nonparallel, parallel = np.split(slopes, [len(model.nonparallel_columns)])
    by_cut = np.column_stack([thresholds, np.tile(nonparallel, (thresholds.size, 1))])
    return np.append(by_cut, parallel)
