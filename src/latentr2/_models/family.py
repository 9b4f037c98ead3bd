"""What a family of models must supply, and a model as a choice of family, link and free slopes.

With r categories, every model has r − 1 linear predictors zⱼ = τⱼ − x′βⱼ − offset, one for each
*cut*. A family says how they give the probabilities of the categories. Arrays of z have a row for
each cut and a column for each observation.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._models.directions import find_separation
from latentr2._models.family_likelihood import Derivatives, FamilyLikelihood
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import LINKS, Link, link_named


class Family(ABC):
    name: str  # as in --family
    title: str  # in "Cumulative logit model"
    equation: str  # with {y} for the response, {z} for zⱼ and {F} for the link's formula
    no_latent: str | None  # why the categories are not cuts of one latent response, if they are not
    links: tuple[str, ...] = tuple(LINKS)  # the default first
    ordered = True  # if not, every column has a slope for each cut
    canonical = False  # whether the observed information is also the expected one
    checks: tuple[str, ...] = (
        "parallel_slopes",
        "hosmer_lemeshow",
        "lipsitz",
        "pulkstenis_robinson",
    )

    @abstractmethod
    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        """log P(Y = j), with a row for each category."""

    @abstractmethod
    def derivatives(self, link: Link, z: Floats, category: int) -> Derivatives:
        """log P(Y = category), with its first two derivatives in z."""

    @abstractmethod
    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        """The z at which the probabilities are proportional to `counts`."""

    @abstractmethod
    def favours(self, cuts: int, category: int) -> Floats:
        """A matrix A such that z can move along d for ever, and P(Y = category) not fall, exactly
        if A d ≥ 0. It defines separation."""

    def crossed(self, z: Floats) -> np.ndarray:
        """The observations whose z imply a negative probability."""
        return np.zeros(z.shape[1], dtype=bool)

    def cut_names(self, levels: Sequence[object]) -> list[str]:
        return [f"{low} | {high}" for low, high in pairwise(levels)]

    def checked_link(self, link: str | None) -> str:
        """The link that was asked for, or else this family's default."""
        name = self.links[0] if link is None else link_named(str(link)).name
        if name not in self.links:
            raise InputError(
                f"The {self.name} family has no {name} link, only {', '.join(self.links)}. Leave "
                "out the link, or choose another family."
            )
        return name

    def link_label(self, link: str) -> str:
        """The `link` of a result."""
        return link

    def likelihood(
        self, x: Floats, y: Ints, weights: Floats, offset: Floats, link: Link, free: int
    ) -> Likelihood | FamilyLikelihood:
        return FamilyLikelihood(x, y, weights, offset, link, self, free)

    def separating_columns(self, x: Floats, y: Ints, free: np.ndarray) -> tuple[int, ...]:
        return find_separation(self, x, y, free).columns


@dataclass(frozen=True)
class Model:
    family: Family
    link: Link
    free: tuple[int, ...] = ()  # the columns of x that have a slope for each cut

    @property
    def no_latent(self) -> str | None:
        """Why the model has no one latent response with a finite variance, if it has none."""
        if self.free and not self.family.no_latent:
            return "Slopes that differ between thresholds describe no single latent response."
        return self.family.no_latent or self.link.no_variance

    def is_free(self, columns: int) -> np.ndarray:
        marks = np.zeros(columns, dtype=bool)
        marks[list(self.free)] = True
        return marks

    def positions(self, cuts: int, columns: int) -> Ints:
        """Where the slope for each cut (rows) and column lies among the coefficients.

        They are listed column by column, and those of a free column cut by cut.
        """
        free = self.is_free(columns)
        sizes = np.where(free, cuts, 1)
        return np.cumsum(sizes) - sizes + np.outer(np.arange(cuts), free)
