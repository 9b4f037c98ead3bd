"""The general fitter: maximum likelihood for a model of any family."""

from dataclasses import replace

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import Basis, damping, find_basis
from latentr2._models.family import Model
from latentr2._models.family_likelihood import FamilyLikelihood
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import LINKS
from latentr2._models.model_fit import Maximum, ModelFit
from latentr2._models.newton import Ascent, maximize
from latentr2._models.rows import Rows
from latentr2._models.status import Status

_ORDINARY_ITERATIONS = 15  # a fit that needs more is first checked for separation
_FLAT = 1e-8  # so is one with less curvature than this, in units of one row's weight
_LONG, _STRIDE = 50_000, 16  # a table this long starts from a fit to every 16th row
_ROW_FIELDS = ("x", "y", "weights", "offset")

_Likelihood = Likelihood | FamilyLikelihood


def fit_model(
    model: Model, x: Floats, y: Ints, weights: Floats | None = None, offset: Floats | None = None
) -> ModelFit:
    """Fit the model to `x` (no intercept column) and the codes `y`.

    `weights` are frequencies. The categories are the values of `y` that have positive weight.
    """
    rows, free = Rows.of(y, weights, offset), model.is_free(x.shape[1])
    # Free columns go first, so that the new coordinates mix none of the others into them.
    order = np.argsort(~free, kind="stable")
    # The one copy, stored column by column, as the products with it are quickest that way.
    z = np.asarray(x[:, order] if model.free else x, dtype=float).T.take(rows.index, axis=1).T
    if (k := rows.cuts) == 0:
        return ModelFit(Status.ONE_CATEGORY, model)
    if not all(np.isfinite(values).all() for values in (z, rows.weights, rows.offset)):
        return ModelFit(Status.NOT_FINITE, model)
    basis = find_basis(z)
    if basis.dependent:
        return ModelFit(Status.COLLINEAR, model, tuple(sorted(order[[*basis.dependent]].tolist())))

    basis.transform(z)
    shift, unit = float(np.median(rows.offset)), float(rows.weights.mean())
    likelihood = model.family.likelihood(
        z, rows.y, rows.weights / unit, rows.offset - shift, model.link, len(model.free)
    )
    ascent = _climb(model, likelihood)
    if _doubtful(ascent, likelihood):
        if x.shape[1] and (columns := model.family.separating_columns(x[rows.index], rows.y, free)):
            return ModelFit(Status.SEPARATION, model, columns)
        if ascent.status is Status.ITERATION_LIMIT:
            rest = maximize(likelihood.evaluate, ascent.theta)
            ascent = replace(rest, iterations=ascent.iterations + rest.iterations)
    if ascent.status is not Status.CONVERGED:
        return ModelFit(ascent.status, model, iterations=ascent.iterations)

    to_original = _to_original(model, basis, order, k)
    estimates = to_original @ ascent.theta
    return ModelFit(
        ascent.status,
        model,
        thresholds=estimates[:k] + shift,
        coefficients=estimates[k:],
        loglik=ascent.loglik * unit,
        iterations=ascent.iterations,
        _maximum=Maximum(rows, likelihood, ascent, to_original),
    )


def _to_original(model: Model, basis: Basis, order: Ints, cuts: int) -> Floats:
    """The linear map from the likelihood's parameters to the thresholds and the coefficients."""
    one_cut = np.eye(order.size + 1)
    one_cut[0, 1:], one_cut[1:, 1:] = basis.centre @ basis.rotation, basis.rotation
    width = len(model.free) + 1
    size = cuts * width + order.size + 1 - width
    # For each cut, where its threshold and its slopes lie before the map and after it.
    own = np.arange(cuts * width).reshape(cuts, width)
    before = np.hstack([own, np.tile(np.arange(cuts * width, size), (cuts, 1))])
    after = np.column_stack([np.arange(cuts), cuts + model.positions(cuts, order.size)[:, order]])
    matrix = np.zeros((size, size))
    matrix[after[:, :, None], before[:, None]] = one_cut
    return matrix


def _doubtful(ascent: Ascent, likelihood: _Likelihood) -> bool:
    if ascent.status is not Status.CONVERGED or ascent.iterations >= _ORDINARY_ITERATIONS:
        return True
    return bool(np.linalg.eigvalsh(ascent.information)[0] < _FLAT * likelihood.weights.min())


def _climb(model: Model, likelihood: _Likelihood) -> Ascent:
    if likelihood.link.name != "cauchit":  # the others have a concave log-likelihood
        if (pilot := _pilot(model, likelihood)) is not None:
            ascent = maximize(likelihood.evaluate, pilot, _ORDINARY_ITERATIONS)
            if ascent.status is Status.CONVERGED:
                return ascent
        return maximize(likelihood.evaluate, _start(model, likelihood), _ORDINARY_ITERATIONS)
    # The Cauchy likelihood can have several peaks. Start also from a logit fit that all but
    # ignores outliers, as the highest peak may do, and keep the better end.
    logit = replace(
        likelihood, link=LINKS["logit"], weights=likelihood.weights * damping(likelihood.x) ** 2
    )
    starts = [_start(model, likelihood), _climb(model, logit).theta]
    if model.free:  # and from the parallel fit, so that free slopes never fit worse
        rows = {name: getattr(likelihood, name) for name in _ROW_FIELDS}
        parallel = model.family.likelihood(**rows, link=likelihood.link, free=0)
        theta = _climb(replace(model, free=()), parallel).theta
        starts.append(_parameters(model, *np.split(theta, [likelihood.cuts])))
    ascents = [maximize(likelihood.evaluate, start) for start in starts]
    return max(ascents, key=lambda ascent: np.nan_to_num(ascent.loglik, nan=-np.inf))


def _pilot(model: Model, likelihood: _Likelihood) -> Floats | None:
    """On a long table, the estimates from a part of it, which spare about half of the steps."""
    if likelihood.y.size < _LONG:
        return None
    rows = {name: getattr(likelihood, name)[::_STRIDE].copy("F") for name in _ROW_FIELDS}
    if not np.bincount(rows["y"], minlength=likelihood.cuts + 1).all():
        return None
    ascent = _climb(model, replace(likelihood, **rows))
    return ascent.theta if ascent.status is Status.CONVERGED else None


def _start(model: Model, likelihood: _Likelihood) -> Floats:
    """Slopes that cancel as much of the offset as they can, and the null model's thresholds."""
    counts = np.bincount(likelihood.y, likelihood.weights).astype(float)
    thresholds = model.family.null_thresholds(likelihood.link, counts)
    if not likelihood.offset.any():
        return _parameters(model, thresholds, np.zeros(likelihood.x.shape[1]))
    columns = np.column_stack([np.ones(likelihood.y.size), likelihood.x])
    explained = np.linalg.lstsq(columns, likelihood.offset)[0]
    spread = np.hypot(1, np.std(likelihood.offset - columns @ explained))
    return _parameters(model, thresholds * spread + explained[0], -explained[1:])


def _parameters(model: Model, thresholds: Floats, slopes: Floats) -> Floats:
    """The likelihood's θ for slopes that are the same at every cut."""
    free, others = slopes[: len(model.free)], slopes[len(model.free) :]
    return np.append(np.column_stack([thresholds, np.tile(free, (thresholds.size, 1))]), others)
