"""The printed linear model as a fingerprint: four estimates and an R², each to three decimals.

It only ever says yes or no to a choice of columns.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from latentr2._arrays import Floats
from latentr2._config.published import Interval, PrintedTable, printed, published_cells
from latentr2._studies.panel import names
from latentr2._studies.panel.layouts import Layout
from latentr2._studies.panel.variables import Choice, Given, concentrations, picked, ratings

_TERMS = ("alpha", "AN", "SK", "AN:SK", "ols")
_FEWEST = 20  # complete rows
_BUDGET = 1_500_000_000  # rows × pairs of columns: a few seconds, and the same on every machine
_OVERHEAD = 200_000  # what one step costs however small the table, in the same units


@dataclass(frozen=True)
class Fingerprint:
    cells: tuple[Interval, ...]  # in the order of _TERMS

    @classmethod
    def of(cls, table: PrintedTable) -> "Fingerprint | None":
        cells = published_cells(table)
        texts = [cells.get(("linear", term, "estimate"), "") for term in _TERMS]
        return cls(tuple(map(printed, texts))) if all(texts) else None

    def matches(self, choice: Choice) -> bool:
        """With the columns standardized after rows are excluded, or before."""
        logs, y = np.array([choice.an.log, choice.sk.log]), choice.rating.values
        if (kept := np.isfinite(logs).all(axis=0) & np.isfinite(y)).sum() < _FEWEST:
            return False
        as_given = np.array([[choice.an.standardized], [choice.sk.standardized]])
        after, before = _standard(logs[:, kept]), np.where(as_given, logs, _standard(logs))[:, kept]
        return any(
            all(value in cell for value, cell in zip(_linear(z, y[kept]), self.cells, strict=True))
            for z in (after, before)
        )

    def search(self, layouts: Iterable[Layout], given: Given) -> Choice | None:
        """The first choice that matches, in the order of the layouts, the ratings and the names."""
        spent = 0
        for cost, choices in (step for layout in layouts for step in self._steps(layout, given)):
            if found := next(filter(self.matches, choices), None):
                return found
            if (spent := spent + cost + _OVERHEAD) > _BUDGET:
                break
        return None

    def _steps(self, layout: Layout, given: Given) -> Iterator[tuple[int, list[Choice]]]:
        """For each rating, the choices that have the printed R², which no standardizing changes."""
        forms = concentrations(layout)
        allowed = {
            key: np.array([not given[key] or f.column.name in wanted for f in forms], dtype=bool)
            for key in ("AN", "SK")
            for wanted in [[column.name for column in picked(layout, given[key])]]
        }
        if not (allowed["AN"].any() and allowed["SK"].any()):
            return
        z = _standard(np.array([form.log for form in forms]))
        roles = [names.role(form.column.name) for form in forms]
        alpha, an, sk, interaction, r2 = ((cell.low + cell.high) / 2 for cell in self.cells)
        strong, weak = sorted([an, sk], key=abs, reverse=True)
        for rating in ratings(layout, given):
            y = rating.values
            # The mean of y is α + β(AN:SK)·cor(AN, SK), and its covariance with the stronger
            # predictor is that one's β + β(weaker)·cor(AN, SK), give or take the interaction.
            if not abs(np.nanmean(y) - alpha) < abs(interaction) + 0.25:
                yield 0, []
                continue
            products = z * (y - np.nanmean(y))
            covariance = np.nansum(products, axis=1) / np.isfinite(products).sum(axis=1).clip(1)
            near = np.abs(covariance - strong) < abs(weak) + 2 * abs(interaction) + 0.05
            anchors = np.flatnonzero(near & (covariance**2 < (r2 + 0.1) * np.nanvar(y)))
            found = _r2_of_pairs(z[anchors], z, y)
            hits = (found > self.cells[-1].low - 1e-6) & (found < self.cells[-1].high + 1e-6)
            pairs = [(int(anchors[i]), int(j)) for i, j in np.argwhere(hits)]
            pairs = [pair if strong == an else pair[::-1] for pair in pairs]
            pairs.sort(key=lambda pair: (roles[pair[0]] != "AN") + (roles[pair[1]] != "SK"))
            choices = [
                Choice(layout, forms[i], forms[j], rating)
                for i, j in pairs
                if allowed["AN"][i] and allowed["SK"][j]
            ]
            yield (anchors.size + 10) * z.size + _OVERHEAD * len(choices), choices


def _standard(rows: Floats) -> Floats:
    count = np.isfinite(rows).sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        centred = rows - np.nansum(rows, axis=1, keepdims=True) / count
        return centred / np.sqrt(np.nansum(centred**2, axis=1, keepdims=True) / (count - 1))


def _linear(z: Floats, y: Floats) -> list[float]:
    x = np.column_stack([np.ones(y.size), *z, z[0] * z[1]])
    if not (np.isfinite(x).all() and np.ptp(y)):
        return [np.nan] * len(_TERMS)
    estimates = np.linalg.lstsq(x, y)[0]
    return [*estimates, 1 - np.var(y - x @ estimates) / np.var(y)]


def _r2_of_pairs(first: Floats, second: Floats, y: Floats) -> Floats:
    """The R² of y ~ a * b on its complete rows, for each row a of `first` and b of `second`."""
    first, second, y = (values[..., np.isfinite(y)] for values in (first, second, y))
    a, b = (
        [np.isfinite(z) * 1.0, np.nan_to_num(z), np.nan_to_num(z) ** 2] for z in (first, second)
    )
    powers = [(0, 0), (1, 0), (0, 1), (1, 1)]  # of a and b, in the model's four columns
    sums = {(i, j): a[i] @ b[j].T for i in range(3) for j in range(3)}
    gram = np.array([[sums[i + k, j + m] for k, m in powers] for i, j in powers])
    gram = gram.transpose(2, 3, 0, 1) + 1e-9 * np.eye(4)  # a column paired with itself is singular
    products = np.stack([(a[i] * y) @ b[j].T for i, j in powers], axis=-1)
    fitted = (products * np.linalg.solve(gram, products[..., None])[..., 0]).sum(axis=-1)
    with np.errstate(all="ignore"):
        of_mean = products[..., 0] ** 2 / sums[0, 0]
        return (fitted - of_mean) / ((a[0] * y**2) @ b[0].T - of_mean)
