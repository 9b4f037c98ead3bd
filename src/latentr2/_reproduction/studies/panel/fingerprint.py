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
from latentr2._reproduction.studies.panel import candidates, names
from latentr2._reproduction.studies.panel.candidates import Candidate, ConfiguredColumns
from latentr2._reproduction.studies.panel.reshape import MIN_SAMPLES, SampleTable

_TERMS = ("alpha", "AN", "SK", "AN:SK", "ols")
# Work is counted in rows × pairs of columns, so that the search ends alike on every machine.
_MAX_WORK = 1_500_000_000  # a few seconds
_WORK_PER_STEP = 200_000  # however small the table


@dataclass(frozen=True)
class Fingerprint:
    intervals: tuple[RoundingInterval, ...]  # the values that round to each of _TERMS

    @classmethod
    def of(cls, table: PrintedTable) -> "Fingerprint | None":
        entries = published_entries(table)
        texts = [entries.get(("linear", term, "estimate"), "") for term in _TERMS]
        return cls(tuple(map(rounding_interval, texts))) if all(texts) else None

    def matches(self, candidate: Candidate) -> bool:
        """With the columns standardized after incomplete rows are excluded, or before."""
        logs, y = np.array([candidate.an.log, candidate.sk.log]), candidate.rating.values
        kept = np.isfinite(logs).all(axis=0) & np.isfinite(y)
        if kept.sum() < MIN_SAMPLES or not np.ptp(y := y[kept]):
            return False
        in_file = np.array([[candidate.an.standardized], [candidate.sk.standardized]])
        for z in (_z_scores(logs[:, kept]), np.where(in_file, logs, _z_scores(logs))[:, kept]):
            if np.isfinite(x := np.column_stack([np.ones(y.size), *z, z[0] * z[1]])).all():
                estimates = np.linalg.lstsq(x, y)[0]
                found = *estimates, 1 - np.var(y - x @ estimates) / np.var(y)
                if all(value in each for value, each in zip(found, self.intervals, strict=True)):
                    return True
        return False

    def search(
        self, tables: Iterable[SampleTable], configured: ConfiguredColumns
    ) -> Candidate | None:
        """The first candidate that matches, in the order of the tables and of their ratings."""
        work = 0
        for table in tables:
            for shortlist, pairs_tried in self._shortlists(table, configured):
                if found := next(filter(self.matches, shortlist), None):
                    return found
                work += pairs_tried * len(table.frame) + (1 + len(shortlist)) * _WORK_PER_STEP
                if work > _MAX_WORK:
                    return None
        return None

    def _shortlists(
        self, table: SampleTable, configured: ConfiguredColumns
    ) -> Iterator[tuple[list[Candidate], int]]:
        """For each rating, the candidates with the printed R², which standardizing does not change,
        and the number of pairs tried. Those whose names fit come first."""
        columns = list(candidates.concentrations(table))
        allowed = {key: set(range(len(columns))) for key in ("AN", "SK")}
        for key in (key for key in allowed if configured[key]):
            wanted = [column.name for column in candidates.select(table, configured[key])]
            allowed[key] = {i for i, each in enumerate(columns) if each.column.name in wanted}
        if not all(allowed.values()):
            return
        z = _z_scores(np.array([each.log for each in columns]))
        roles = [names.role(each.column.name) for each in columns]
        alpha, an, sk, interaction, r2 = ((each.low + each.high) / 2 for each in self.intervals)
        strong, weak = sorted([an, sk], key=abs, reverse=True)
        low, high = self.intervals[-1].low - 1e-6, self.intervals[-1].high + 1e-6
        for rating in candidates.ratings(table, configured["rating"]):
            # Two cheap filters. The mean of y is α + β(AN:SK)·cor(AN, SK). Its covariance with the
            # stronger predictor is that one's β + β(weaker)·cor(AN, SK), but for the interaction.
            y = rating.values
            if not abs(np.nanmean(y) - alpha) < abs(interaction) + 0.25:
                yield [], 0
                continue
            products = z * (y - np.nanmean(y))
            covariance = np.nansum(products, axis=1) / np.isfinite(products).sum(axis=1).clip(1)
            near = np.abs(covariance - strong) < abs(weak) + 2 * abs(interaction) + 0.05
            stronger = np.flatnonzero(near & (covariance**2 < (r2 + 0.1) * np.nanvar(y)))

            found = _r2_of_pairs(z[stronger], z, y)
            hits = np.argwhere((low < found) & (found < high))
            pairs = [(stronger[i], j) if strong == an else (j, stronger[i]) for i, j in hits]
            pairs = [(i, j) for i, j in pairs if i in allowed["AN"] and j in allowed["SK"]]
            pairs.sort(key=lambda pair: (roles[pair[0]] != "AN") + (roles[pair[1]] != "SK"))
            shortlist = [Candidate(table, columns[i], columns[j], rating) for i, j in pairs]
            yield shortlist, (stronger.size + 10) * len(z)  # the filters cost about ten pairs each


def _z_scores(variables: Floats) -> Floats:
    """Standardize each row of the array over its finite values."""
    count = np.isfinite(variables).sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        centred = variables - np.nansum(variables, axis=1, keepdims=True) / count
        return centred / np.sqrt(np.nansum(centred**2, axis=1, keepdims=True) / (count - 1))


def _r2_of_pairs(first: Floats, second: Floats, y: Floats) -> Floats:
    """The R² of y ~ a * b on its complete cases, for each row a of `first` and b of `second`.

    Each entry of X'X is a sum of aⁱbʲ, so nine matrix products give all the normal equations.
    """
    first, second, y = (values[..., np.isfinite(y)] for values in (first, second, y))
    a, b = ([np.where(np.isfinite(z), z**power, 0) for power in range(3)] for z in (first, second))
    powers = [(0, 0), (1, 0), (0, 1), (1, 1)]  # of a and b, in the four columns of X
    sums = {(i, j): a[i] @ b[j].T for i in range(3) for j in range(3)}
    xx = np.array([[sums[i + k, j + m] for k, m in powers] for i, j in powers])
    xx = xx.transpose(2, 3, 0, 1) + 1e-9 * np.eye(4)  # a column paired with itself is singular
    xy = np.stack([(a[i] * y) @ b[j].T for i, j in powers], axis=-1)
    fitted = (xy * np.linalg.solve(xx, xy[..., None])[..., 0]).sum(axis=-1)
    with np.errstate(all="ignore"):
        of_mean = xy[..., 0] ** 2 / sums[0, 0]
        return (fitted - of_mean) / ((a[0] * y**2) @ b[0].T - of_mean)
