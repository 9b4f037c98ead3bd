"""The four families of models. `Family` in model.py says what each method must return.

| Family       | What zⱼ = τⱼ − x′βⱼ − offset determines |
|--------------|-----------------------------------------|
| cumulative   | P(Y ≤ j) = F(zⱼ)                        |
| continuation | P(Y = j, given Y ≥ j) = F(zⱼ)           |
| adjacent     | log(P(Y = j) / P(Y = j + 1)) = zⱼ       |
| multinomial  | log(P(Y = 0) / P(Y = j + 1)) = zⱼ       |

F is the link's distribution function and f its density. Rows are sorted by y, so the rows of a
category are a slice. To add a family, subclass `Family` and list it in `FAMILIES`.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import log_softmax

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._models.links import Link, log_interval, log_tail
from latentr2._models.model import Derivatives, Family


class Cumulative(Family):
    """A latent response, cut at thresholds. This is the paper's model.

    A category's probability is p = F(upper) − F(lower), where the bounds are the z of the cuts
    above and below it. The lowest category has no lower bound, and the highest no upper one.
    """

    name = "cumulative"
    title = "Cumulative"
    equation = "P({y} ≤ j) = F({z}), F(z) = {F}"
    no_latent = None
    checks = ("brant", *Family.checks)

    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        """Return log p. Thresholds that cross are put in order, so that no p is negative."""
        if self.crossed(z).any():
            z = np.sort(z, axis=0)
        inner = log_interval(link, z[:-1], z[1:])
        return np.vstack([link.log_cdf(z[0]), inner, link.log_sf(z[-1])])

    def window(self, y: Ints, cuts: int) -> tuple[Ints, int]:
        """Return the cuts below and above each category.

        The lowest category gets the first two cuts and the highest the last two, so that all
        windows have one size. Each uses only the outer one.
        """
        size = min(cuts, 2)
        return np.minimum(np.maximum(y - 1, 0), cuts - size), size

    def derivatives(self, link: Link, z: Floats, y: Ints, cuts: int) -> Derivatives:
        """Return log p and its derivatives in the bounds.

        The score is s = f(z) / p for an upper bound and −f(z) / p for a lower one. The curvature is
        s s′, less s f′(z) / f(z) on its diagonal. `z` may have further axes between those of the
        cuts and the observations, which quadrature uses for its nodes.
        """
        # Rows before `first` are in the lowest category, and those from `last` in the highest.
        first, last = np.searchsorted(y, [1, cuts])
        log_p, score = np.empty(z.shape[1:]), np.zeros(z.shape)
        log_p[..., :first] = link.log_cdf(z[0, ..., :first])
        log_p[..., last:] = link.log_sf(z[-1, ..., last:])
        if first < last:
            log_p[..., first:last] = log_interval(link, *z[..., first:last])
        score[0, ..., :last] = np.exp(link.log_pdf(z[0, ..., :last]) - log_p[..., :last])
        score[-1, ..., first:] = np.exp(link.log_pdf(z[-1, ..., first:]) - log_p[..., first:])
        score[0, ..., first:last] *= -1  # the lower bound of a middle category
        score[-1, ..., last:] *= -1  # and that of the highest
        curvature = score[:, None] * score
        for j, diagonal in enumerate(score * link.pdf_slope(z)):
            curvature[j, j] -= diagonal
        return Derivatives(log_p, score, curvature)

    def expected_curvature(self, link: Link, z: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield (∂p/∂z)(∂p/∂z)′ / p for each category's probability p."""
        # F(z) is its left tail where z ≤ 0, and 1 minus its right tail elsewhere. Differencing
        # the tails and the ones separately keeps the digits of a small p.
        is_right = z > 0
        signed_tail = np.copysign(np.exp(log_tail(link, -np.abs(z), is_right)), 0.5 - is_right)
        p = np.diff(signed_tail, axis=0, prepend=0, append=0)
        p += np.diff(is_right, axis=0, prepend=False, append=True)
        density, root = np.exp(link.log_pdf(z)), np.sqrt(np.maximum(p, 1e-300))
        for category in range(len(p)):
            bounds = slice(max(category - 1, 0), min(category + 1, len(z)))
            scaled = density[bounds] / root[category]
            scaled[1:] *= -1  # the two bounds move p in opposite directions
            yield bounds, scaled[:, None] * scaled

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        return link.quantile(np.cumsum(counts)[:-1] / counts.sum())

    def separation_constraints(self, cuts: int, category: int) -> Floats:
        """Require that the upper bound does not fall, and that the lower one does not rise."""
        upper, lower = np.eye(cuts)[category : category + 1], np.eye(cuts)[:category][-1:]
        return np.vstack([upper, -lower])

    def crossed(self, z: Floats) -> np.ndarray:
        return np.asarray((z[1:] < z[:-1]).any(axis=0))


class Continuation(Family):
    """Stages that are passed one by one. Whoever reaches stage j stops there with chance F(zⱼ).

    The likelihood is a product of binary ones, one for each stage that a row reaches.
    """

    name = "continuation"
    title = "Continuation-ratio"
    equation = "P({y} = j | {y} ≥ j) = F({z}), F(z) = {F}"
    no_latent = "A continuation-ratio model has a latent response for each stage, not a single one."

    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        log_reach = np.pad(np.cumsum(link.log_sf(z), axis=0), ((1, 0), (0, 0)))
        log_stop = np.pad(link.log_cdf(z), ((0, 1), (0, 0)))  # at the last stage, all stop
        return log_reach + log_stop

    def derivatives(self, link: Link, z: Floats, y: Ints, cuts: int) -> Derivatives:
        """Return the sum of the stages' binary log-likelihoods, and its derivatives.

        Each zⱼ enters one stage only, so the curvature is diagonal.
        """
        log_p, score, curvature = np.zeros(y.size), np.zeros(z.shape), np.zeros((cuts, *z.shape))
        starts = np.searchsorted(y, np.arange(cuts + 1))
        for stage in range(min(y[-1] + 1, cuts)):
            # Of the rows that reach this stage, the first `stopping` stop at it, and the rest pass.
            reached, stopping = slice(starts[stage], None), starts[stage + 1] - starts[stage]
            stage_z = z[stage, reached]
            stage_log_p = np.concatenate(
                [link.log_cdf(stage_z[:stopping]), link.log_sf(stage_z[stopping:])]
            )
            stage_score = np.exp(link.log_pdf(stage_z) - stage_log_p)
            stage_score[stopping:] *= -1
            log_p[reached] += stage_log_p
            score[stage, reached] = stage_score
            curvature[stage, stage, reached] = stage_score * (stage_score - link.pdf_slope(stage_z))
        return Derivatives(log_p, score, curvature)

    def expected_curvature(self, link: Link, z: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield each stage's binary information f² / (F (1 − F)), times the chance to reach it."""
        log_reach = np.zeros(z.shape[1])
        for stage, stage_z in enumerate(z):
            log_pdf, log_sf = link.log_pdf(stage_z), link.log_sf(stage_z)
            log_term = log_reach + (log_pdf - link.log_cdf(stage_z)) + (log_pdf - log_sf)
            yield slice(stage, stage + 1), np.exp(log_term)[None, None]
            log_reach += log_sf

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        reaching = np.cumsum(counts[::-1])[::-1]
        return link.quantile((counts / reaching)[:-1])

    def separation_constraints(self, cuts: int, category: int) -> Floats:
        """Require that z does not rise at a stage that is passed, nor fall at the last one."""
        return np.diag(np.where(np.arange(cuts) < category, -1.0, 1.0))[: category + 1]


class LogLinear(Family):
    """A logit family in which each category's log odds against the first are linear in z.

    With aⱼ the j-th row of `log_odds`, P(Y = j) is proportional to exp(aⱼ′z).
    """

    links = ("logit",)

    @abstractmethod
    def log_odds(self, cuts: int) -> Floats:
        """Return the matrix that turns z into log(P(Y = j) / P(Y = 0)), a row for each category."""

    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        return log_softmax(self.log_odds(len(z)) @ z, axis=0)

    def derivatives(self, link: Link, z: Floats, y: Ints, cuts: int) -> Derivatives:
        """Return log p and its derivatives.

        Let d be the observed category's row of `log_odds`, minus that of a category drawn from the
        model. The score is the mean of d, and the curvature is its covariance. Computed from d,
        both keep their digits where P(Y = y) is near 1.
        """
        log_p, odds = self.log_probabilities(link, z), self.log_odds(cuts)
        p, score, squares = np.exp(log_p), np.empty(z.shape), np.empty((cuts * cuts, y.size))
        starts = np.searchsorted(y, np.arange(cuts + 2))
        for category in range(y[0], y[-1] + 1):
            rows, d = slice(starts[category], starts[category + 1]), (odds[category] - odds).T
            score[:, rows] = d @ p[:, rows]
            squares[:, rows] = (d[:, None] * d).reshape(cuts * cuts, -1) @ p[:, rows]
        curvature = squares.reshape(cuts, cuts, -1) - score[:, None] * score
        return Derivatives(log_p[y, np.arange(y.size)], score, curvature)

    def expected_curvature(self, link: Link, z: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield the observed curvature, which under this link is the same for every response."""
        lowest = np.zeros(z.shape[1], dtype=int)
        yield slice(0, len(z)), self.derivatives(link, z, lowest, len(z)).curvature

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        return np.linalg.solve(self.log_odds(counts.size - 1)[1:], np.log(counts[1:] / counts[0]))

    def separation_constraints(self, cuts: int, category: int) -> Floats:
        """Require that the category's odds do not fall against any other's."""
        odds = self.log_odds(cuts)
        return np.delete(odds[category] - odds, category, axis=0)


class Adjacent(LogLinear):
    """The odds of each category against the next."""

    name = "adjacent"
    title = "Adjacent-category"
    equation = "log(P({y} = j) / P({y} = next level)) = {z}"
    no_latent = "An adjacent-category model has no latent response that is cut at thresholds."

    def log_odds(self, cuts: int) -> Floats:
        return -np.tri(cuts + 1, cuts, -1)  # minus the sum of the z below the category


class Multinomial(LogLinear):
    """The odds of each category against the first, for categories that have no order."""

    name = "multinomial"
    title = "Multinomial"
    equation = "log(P({y} = j) / P({y} = first level)) = −({z})"
    no_latent = "Unordered categories have no single latent response."
    ordered = False
    checks = ("hosmer_lemeshow",)

    def log_odds(self, cuts: int) -> Floats:
        return -np.eye(cuts + 1, cuts, -1)  # minus the category's own z

    def cut_names(self, levels: Sequence[object]) -> list[str]:
        return [f"{level} vs {levels[0]}" for level in levels[1:]]

    def link_label(self, link: str) -> str:
        return f"multinomial {link}"


CUMULATIVE = Cumulative()
FAMILIES = {
    family.name: family for family in (CUMULATIVE, Adjacent(), Continuation(), Multinomial())
}


def family_named(name: str) -> Family:
    """Return the family that a user asked for, or refuse the name."""
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"There is no family {name!r}. Choose one of: {', '.join(FAMILIES)}.")
    return FAMILIES[name]
