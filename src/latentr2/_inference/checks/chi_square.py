"""What a test gives: a χ² statistic with its p-value, or the reason why there is none."""

import numpy as np
from scipy import special

from latentr2._inference.records import ChiSquareTest
from latentr2._models.status import Status


def chi_square(
    statistic: float, df: int, *notes: str | None, doubt: str | None = None
) -> ChiSquareTest:
    """Return the record of a test. A `doubt` is a note that says why p cannot be trusted."""
    statistic = max(float(statistic), 0.0)  # a likelihood ratio of 0 can round to less
    if not np.isfinite(statistic):
        return no_test("The model gives probability 0 to a response that was observed.")
    test: ChiSquareTest = {
        "statistic": statistic,
        "df": int(df),
        "p": float(special.chdtrc(df, statistic)),
        "note": " ".join(filter(None, [*notes, doubt])) or None,
    }
    if doubt:
        test["unreliable"] = True
    return test


def no_test(reason: str) -> ChiSquareTest:
    return {"statistic": None, "df": None, "p": None, "note": reason}


def failed_fit(model: str, status: Status) -> ChiSquareTest:
    """The outcome of a test whose auxiliary `model` could not be fitted."""
    if status is Status.SEPARATION:
        return no_test(f"{model} separates the categories, so it has no estimate.")
    return no_test(f"{model} did not converge.")
