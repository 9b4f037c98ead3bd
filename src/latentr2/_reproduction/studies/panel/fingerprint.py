"""Choosing the columns by the printed linear model, rating ~ AN * SK.

Its four estimates and its R², each to three decimals, are a fingerprint of the data. They only
accept or reject a candidate, and never enter an estimate.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from latentr2._arrays import Floats
from latentr2._interval_arithmetic import RoundingInterval
from latentr2._reproduction.config.published import (
    PrintedTable,
    published_entries,
    rounding_interval,
)
from latentr2._reproduction.studies.panel import candidates
from latentr2._reproduction.studies.panel.candidates import (
    Candidate,
    Concentration,
    ConfiguredColumns,
)
from latentr2._reproduction.studies.panel.columns import role_of
from latentr2._reproduction.studies.panel.reshape import MIN_SAMPLES, SampleTable

_TERMS = ("alpha", "AN", "SK", "AN:SK", "ols")
# Work is counted in rows × pairs of columns, so that the search ends alike on every machine.
_MAX_WORK = 1_500_000_000  # a few seconds
_WORK_PER_STEP = 200_000  # however small the table
_PAIRS_PER_FILTER = 10  # what filtering one column costs, in pairs
# How much the two filters allow for what they neglect, such as missing values.
_MEAN_SLACK, _COVARIANCE_SLACK, _R2_SLACK = 0.25, 0.05, 0.1
_R2_ROUNDING = 1e-6  # of `_r2_of_pairs`


@dataclass(frozen=True)
class Fingerprint:
    """The printed linear model."""

    intervals: tuple[RoundingInterval, ...]  # the values that round to each of _TERMS

    @classmethod
    def of(cls, table: PrintedTable) -> "Fingerprint | None":
        """Return the table's fingerprint, or None if it lacks one of the five numbers."""
        entries = published_entries(table)
        texts = [entries.get(("linear", term, "estimate"), "") for term in _TERMS]
        return cls(tuple(map(rounding_interval, texts))) if all(texts) else None

    def matches(self, candidate: Candidate) -> bool:
        """Return whether the candidate gives all five printed numbers.

        Its columns may be standardized after incomplete rows are excluded, or before.
        """
        logs, y = np.array([candidate.an.log, candidate.sk.log]), candidate.rating.values
        complete = np.isfinite(logs).all(axis=0) & np.isfinite(y)
        if complete.sum() < MIN_SAMPLES or np.ptp(y[complete]) == 0:
            return False
        standardized_in_file = np.array([[candidate.an.standardized], [candidate.sk.standardized]])
        after = _z_scores(logs[:, complete])
        before = np.where(standardized_in_file, logs, _z_scores(logs))[:, complete]
        return any(self._is_fit_of(an, sk, y[complete]) for an, sk in (after, before))

    def _is_fit_of(self, an: Floats, sk: Floats, y: Floats) -> bool:
        """Return whether the linear model of these complete columns rounds to the printed one."""
        x = np.column_stack([np.ones(y.size), an, sk, an * sk])
        if not np.isfinite(x).all():  # a constant column cannot be standardized
            return False
        estimates = np.linalg.lstsq(x, y)[0]
        found = *estimates, 1 - np.var(y - x @ estimates) / np.var(y)
        return all(value in printed for value, printed in zip(found, self.intervals, strict=True))

    def search(
        self, tables: Iterable[SampleTable], configured: ConfiguredColumns
    ) -> Candidate | None:
        """Return the first candidate that matches, or None if there is none within _MAX_WORK."""
        work = 0
        for table in tables:
            for shortlist, pairs_tried in self._shortlists(table, configured):
                for candidate in shortlist:
                    if self.matches(candidate):
                        return candidate
                work += pairs_tried * len(table.frame) + (1 + len(shortlist)) * _WORK_PER_STEP
                if work > _MAX_WORK:
                    return None
        return None

    def _shortlists(
        self, table: SampleTable, configured: ConfiguredColumns
    ) -> Iterator[tuple[list[Candidate], int]]:
        """Yield, for each rating, the candidates with the printed R² and the number of pairs tried.

        The R² is tested first, as standardizing does not change it. Names that fit come first.
        """
        columns = list(candidates.concentrations(table))
        may_be_an, may_be_sk = (_allowed(columns, table, configured[key]) for key in ("AN", "SK"))
        if not (may_be_an and may_be_sk):
            return
        z = _z_scores(np.array([each.log for each in columns]))
        roles = [role_of(each.column.name) for each in columns]
        for rating in candidates.ratings(table, configured["rating"]):
            pairs, pairs_tried = self._pairs_with_printed_r2(z, rating.values)
            pairs = [(an, sk) for an, sk in pairs if an in may_be_an and sk in may_be_sk]
            pairs.sort(key=lambda pair: (roles[pair[0]] != "AN") + (roles[pair[1]] != "SK"))
            shortlist = [Candidate(table, columns[an], columns[sk], rating) for an, sk in pairs]
            yield shortlist, pairs_tried

    def _pairs_with_printed_r2(self, z: Floats, y: Floats) -> tuple[list[tuple[int, int]], int]:
        """Return the pairs of rows of `z` that give the printed R² as AN and SK, and the work done.

        Two cheap filters come first. The mean of y is α + β(AN:SK)·cor(AN, SK). And but for the
        interaction, its covariance with the stronger predictor is β(that) + β(other)·cor(AN, SK).
        """
        alpha, an, sk, interaction, r2 = ((each.low + each.high) / 2 for each in self.intervals)
        mean_fits = abs(np.nanmean(y) - alpha) < abs(interaction) + _MEAN_SLACK
        if not mean_fits:
            return [], 0
        strong, weak = sorted([an, sk], key=abs, reverse=True)
        products = z * (y - np.nanmean(y))
        covariance = np.nansum(products, axis=1) / np.isfinite(products).sum(axis=1).clip(1)
        is_near = np.abs(covariance - strong) < abs(weak) + 2 * abs(interaction) + _COVARIANCE_SLACK
        explains_no_more = covariance**2 < (r2 + _R2_SLACK) * np.nanvar(y)
        stronger = np.flatnonzero(is_near & explains_no_more)

        found, printed = _r2_of_pairs(z[stronger], z, y), self.intervals[-1]
        is_hit = (printed.low - _R2_ROUNDING < found) & (found < printed.high + _R2_ROUNDING)
        pairs = [
            (stronger[i], j) if strong == an else (j, stronger[i]) for i, j in np.argwhere(is_hit)
        ]
        return pairs, (stronger.size + _PAIRS_PER_FILTER) * len(z)


def _allowed(columns: list[Concentration], table: SampleTable, configured: list[str]) -> set[int]:
    """Return the positions of the columns that the config names, or of all if it names none."""
    wanted = [column.name for column in candidates.select(table, configured)]
    return {i for i, each in enumerate(columns) if not configured or each.column.name in wanted}


def _z_scores(variables: Floats) -> Floats:
    """Standardize each row of the array over its finite values."""
    count = np.isfinite(variables).sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        centred = variables - np.nansum(variables, axis=1, keepdims=True) / count
        return centred / np.sqrt(np.nansum(centred**2, axis=1, keepdims=True) / (count - 1))


def _r2_of_pairs(first: Floats, second: Floats, y: Floats) -> Floats:
    """Return the R² of y ~ a * b on complete cases, for each row a of `first` and b of `second`.

    Each entry of X'X is a sum of aⁱbʲ, so nine matrix products give all the normal equations.
    """
    first, second, y = (values[..., np.isfinite(y)] for values in (first, second, y))
    # The powers 0, 1 and 2, with zeros where a value is missing, so that it drops out of each sum.
    a, b = ([np.where(np.isfinite(z), z**power, 0) for power in range(3)] for z in (first, second))
    powers = [(0, 0), (1, 0), (0, 1), (1, 1)]  # of a and b, in the four columns of X
    sums = {(i, j): a[i] @ b[j].T for i in range(3) for j in range(3)}
    xx = np.array([[sums[i + k, j + m] for k, m in powers] for i, j in powers])
    xx = xx.transpose(2, 3, 0, 1) + 1e-9 * np.eye(4)  # a column paired with itself is singular
    xy = np.stack([(a[i] * y) @ b[j].T for i, j in powers], axis=-1)
    fitted_ss = (xy * np.linalg.solve(xx, xy[..., None])[..., 0]).sum(axis=-1)
    with np.errstate(all="ignore"):
        mean_ss = xy[..., 0] ** 2 / sums[0, 0]
        return (fitted_ss - mean_ss) / ((a[0] * y**2) @ b[0].T - mean_ss)
