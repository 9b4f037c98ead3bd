"""The checks of a design that span several keys, which the schema cannot make."""

import numpy as np

from latentr2._reproduction.config.design import Cell, cells_of, correlation_matrix, share_lists
from latentr2._reproduction.config.schema import key_error
from latentr2._reproduction.config.sections import DesignSettings

_MAX_SIGNAL = 1_000  # the Euclidean norm of the coefficients, in error SDs


def check_design(key: str, own: DesignSettings, grid: DesignSettings | None) -> None:
    """Raise an InputError that names `key`, if the design cannot be simulated."""
    design = grid | own if grid else own
    for needed in ("covariates", "n", "sigma", "r", "noise", "noise_r"):
        if needed not in design:
            raise key_error(f"{key}.{needed}", "it is missing. Add it here or under grid.")
    p = len(design["covariates"])
    for i, covariate in enumerate(design["covariates"]):
        if "probability" in covariate and covariate["distribution"] != "bernoulli":
            raise key_error(f"{key}.covariates[{i}].probability", "only bernoulli takes one.")
    _check_correlation(f"{key}.correlation", design.get("correlation", 0), p)
    cuts = design.get("cuts")
    if isinstance(cuts, list) and len({isinstance(item, list) for item in cuts}) > 1:
        raise key_error(f"{key}.cuts", "give one list of shares, or a list of such lists.")
    sizes = [len(shares) for shares in share_lists(cuts)]
    if len(set(sizes)) < len(sizes) or not all(2 <= size <= 20 for size in sizes):
        raise key_error(
            f"{key}.cuts",
            "each list needs 2 to 20 shares, and a length of its own. "
            "For two patterns of one length, declare two designs.",
        )
    parameters = p + design["noise"] + max(sizes or design["r"]) - 1
    if min(design["n"]) <= parameters:
        raise key_error(
            f"{key}.n",
            f"{min(design['n'])} rows cannot carry up to {parameters} parameters. "
            "Raise n, or lower r or noise.",
        )
    _check_error_sd(key, cells_of(key, own, grid)[0])


def _check_error_sd(key: str, cell: Cell) -> None:
    """`cell` has the design's smallest sigma."""
    signal = np.linalg.norm([covariate.coefficient for covariate in cell.covariates])
    if cell.has_limits and cell.error_sd * _MAX_SIGNAL < signal:
        least = (signal / _MAX_SIGNAL) ** (2 if cell.sigma_is == "variance" else 1)
        raise key_error(
            f"{key}.sigma",
            f"at {cell.sigma:g} the covariates all but fix the response, so the models have no "
            f"estimates. Give more than {least:.2g} (here or under grid), or smaller "
            "coefficients.",
        )


def _check_correlation(key: str, value: float | list[list[float]], p: int) -> None:
    if isinstance(value, list) and [len(row) for row in value] != [p] * p:
        raise key_error(key, f"give {p} rows of {p} numbers, one for each covariate.")
    matrix = np.array(correlation_matrix(value, p) or np.eye(p))
    symmetric = np.array_equal(matrix, matrix.T) and np.all(np.diag(matrix) == 1)
    if not symmetric or np.linalg.eigvalsh(matrix)[0] < 1e-8:
        raise key_error(
            key,
            "no covariates can have these correlations. Give a symmetric, positive definite "
            "matrix with 1 on its diagonal, or weaker correlations.",
        )
