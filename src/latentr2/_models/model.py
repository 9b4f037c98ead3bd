"""The interface of a model family, and a model as a family with a link and nonparallel columns.

With r categories, every model has r − 1 linear predictors zⱼ = τⱼ − x′βⱼ − offset, one for each
*cut*. A family says how they give the probabilities of the categories. Arrays of z have a row for
each cut and a column for each observation.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._models.links import LINKS, Link, link_named


class Derivatives(NamedTuple):
    """log P(Y = y) and its derivatives in z, with the observations along the last axis."""

    log_p: Floats
    score: Floats  # a row for each cut of the window
    curvature: Floats  # the negative second derivatives, for each pair of those cuts


class Family(ABC):
    name: str  # as in --family
    title: str  # in "Cumulative logit model"
    equation: str  # with {y} for the response, {z} for zⱼ and {F} for the link's formula
    no_latent: str | None  # why the categories are not cuts of one latent response, if they are not
    links: tuple[str, ...] = tuple(LINKS)  # the default first
    ordered = True  # if not, every column has a slope for each cut
    checks: tuple[str, ...] = (
        "parallel_slopes",
        "hosmer_lemeshow",
        "lipsitz",
        "pulkstenis_robinson",
    )

    @abstractmethod
    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        """log P(Y = j), with a row for each category."""

    def window(self, y: Ints, cuts: int) -> tuple[Ints, int]:
        """The consecutive cuts on which P(Y = y) depends: the first for each observation, and
        their number."""
        return np.zeros_like(y), cuts

    @abstractmethod
    def derivatives(self, link: Link, z: Floats, y: Ints, cuts: int) -> Derivatives:
        """`y` is sorted, and `z` holds each observation's window of the cuts."""

    @abstractmethod
    def expected_curvature(self, link: Link, z: Floats) -> Iterator[tuple[slice, Floats]]:
        """Fisher's information for z as a sum of terms, each with the cuts that it involves."""

    @abstractmethod
    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        """The z at which the probabilities are proportional to `counts`."""

    @abstractmethod
    def separation_constraints(self, cuts: int, category: int) -> Floats:
        """A matrix A such that P(Y = category) never falls as z moves in the direction d, exactly
        if A d ≥ 0."""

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


@dataclass(frozen=True)
class Model:
    family: Family
    link: Link
    nonparallel_columns: tuple[int, ...] = ()  # of x; each has a slope for each cut
    random_intercept: bool = False

    @property
    def no_latent(self) -> str | None:
        """Why the model has no one latent response with a finite variance, if it has none."""
        if self.nonparallel_columns and not self.family.no_latent:
            return "Slopes that differ between thresholds describe no single latent response."
        return self.family.no_latent or self.link.no_variance

    def is_nonparallel(self, columns: int) -> np.ndarray:
        marks = np.zeros(columns, dtype=bool)
        marks[list(self.nonparallel_columns)] = True
        return marks

    def positions(self, cuts: int, columns: int) -> Ints:
        """Where the slope for each cut (rows) and column lies among the coefficients.

        They are listed column by column, and those of a nonparallel one cut by cut.
        """
        nonparallel = self.is_nonparallel(columns)
        sizes = np.where(nonparallel, cuts, 1)
        return np.cumsum(sizes) - sizes + np.outer(np.arange(cuts), nonparallel)
