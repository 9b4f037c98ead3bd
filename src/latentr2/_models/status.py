"""How a fit can end. The values are stored in simulation files, so they never change."""

from enum import StrEnum


class Status(StrEnum):
    """The outcome of a fit. Only the first has estimates."""

    CONVERGED = "converged"
    ONE_CATEGORY = "one_category"  # the response takes a single value
    COLLINEAR = "collinear"  # a column is constant, or a combination of earlier ones
    SEPARATION = "separation"  # the predictors order the categories, so no maximum exists
    ITERATION_LIMIT = "iteration_limit"
    STEP_FAILED = "step_failed"  # no fraction of the Newton step raised the likelihood
    SINGULAR = "singular"  # the gradient vanished where the information is not positive definite
    NOT_FINITE = "not_finite"  # the data or the likelihood at the start are not finite
