"""The audit of the paper's grid, made in this process, and changes to the results that it sees."""

from functools import cache

from latentr2._reproduction.audit.run import audit
from latentr2._reproduction.config.published import load_claims, load_published
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.simulation.limits import limits


@cache
def paper_limits():
    return limits(suite_cells(resolve({}), "simulation"), {})


def audit_of(details, records=(), config=None, published=None, own_penalties=()):
    return audit(
        published=published or load_published(),
        claims=load_claims(),
        cells=suite_cells(resolve(config or {}), "simulation"),
        details=details,
        limits=paper_limits(),
        records=records,
        refits=[],
        own_penalties=own_penalties,
    )


def shifted(details, rows, shift):
    """The summary with the mean, bias and RMSE of these rows raised by `shift`."""
    delta = shift * details.eval(rows)
    return details.assign(
        **{column: details[column] + delta for column in ("mean", "bias", "rmse")},
        jackknife=[values + d for values, d in zip(details.jackknife, delta, strict=True)],
    )
