"""What the two tests of parallel slopes share: when they apply, and when to doubt them."""

import numpy as np

from latentr2._analysis.checks.sample import Sample

_MAX_PARAMETERS = 1_000
_MAX_WORK = 100_000_000  # rows × parameters
_ROWS_PER_PARAMETER = 5


def obstacle(sample: Sample) -> str | None:
    """Why a slope for each threshold and predictor cannot be tested, if it cannot."""
    rows, columns = sample.x.shape
    if sample.cuts == 1:
        return "Needs three or more categories."
    if not columns:
        return "Needs a predictor."
    if sample.free.all():
        return "Every slope is free already."
    size = sample.cuts * (columns + 1)
    limit = min(_MAX_PARAMETERS, _MAX_WORK // rows)
    if size > limit:
        return f"Needs {size:,} parameters, and the limit for {rows:,} rows is {limit:,}."
    return None


def sparseness(sample: Sample) -> str | None:
    """A caution when some category has too few rows to support slopes of its own."""
    rarest = np.bincount(sample.y, sample.weights).min()
    needed = _ROWS_PER_PARAMETER * (sample.x.shape[1] + 1)
    if rarest >= needed:
        return None
    return f"Counts are too small to trust p: the rarest category has {rarest:g}, below {needed}."
