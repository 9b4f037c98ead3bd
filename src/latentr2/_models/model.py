"""What a model is: a family, a link, and the columns whose slopes differ between thresholds.

A response with r categories has r − 1 *cuts*, one between each category and the next. Every model
has a linear predictor for each cut,

    zⱼ = τⱼ − x′βⱼ − offset,

where τⱼ is the cut's *threshold*. A *parallel* column of x has the same slope at every cut, and a
*nonparallel* one has its own at each. The *family* says how the zⱼ give the probabilities of the
categories.

An array of z has a row for each cut and a column for each observation.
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
    score: Floats  # the first derivatives, with a row for each cut of the window
    curvature: Floats  # the negative second derivatives, for each pair of those cuts


class Family(ABC):
    """The rule that turns the linear predictors into the probabilities of the categories.

    A family gives the probabilities and their derivatives in z. It knows nothing of the predictors,
    the weights or the search for the maximum, which are the same for every family.
    """

    name: str  # as in --family
    title: str  # as in "Cumulative logit model"
    equation: str  # with {y} for the response, {z} for zⱼ and {F} for the link's formula
    no_latent: str | None  # why the categories are not cuts of one latent response, if they are not
    links: tuple[str, ...] = tuple(LINKS)  # the default first
    ordered = True  # if not, every column has a slope for each cut
    checks: tuple[str, ...] = (  # the tests of --checks that apply
        "parallel_slopes",
        "hosmer_lemeshow",
        "lipsitz",
        "pulkstenis_robinson",
    )

    @abstractmethod
    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        """Return log P(Y = j), with a row for each category."""

    def window(self, y: Ints, cuts: int) -> tuple[Ints, int]:
        """Return the first cut of each observation's window, and the size of the windows.

        The *window* is the run of consecutive cuts on which P(Y = y) depends. By default it holds
        all of them. A narrower one saves time when there are many categories.
        """
        return np.zeros_like(y), cuts

    @abstractmethod
    def derivatives(self, link: Link, z: Floats, y: Ints, cuts: int) -> Derivatives:
        """Return log P(Y = y) and its derivatives. `y` is sorted, and `z` holds only the window."""

    @abstractmethod
    def expected_curvature(self, link: Link, z: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield terms that sum to Fisher's information for z, each with the cuts it involves."""

    @abstractmethod
    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        """Return the z at which the probabilities are proportional to `counts`."""

    @abstractmethod
    def separation_constraints(self, cuts: int, category: int) -> Floats:
        """Return the matrix A that describes the directions in which a category loses nothing.

        However far z moves in a direction d, P(Y = category) never falls, exactly if A d ≥ 0.
        """

    def crossed(self, z: Floats) -> np.ndarray:
        """Mark the observations whose z imply a negative probability."""
        return np.zeros(z.shape[1], dtype=bool)

    def cut_names(self, levels: Sequence[object]) -> list[str]:
        """Return a label for each cut, such as "low | mid"."""
        return [f"{low} | {high}" for low, high in pairwise(levels)]

    def checked_link(self, link: str | None) -> str:
        """Return the link that was asked for, or this family's default. Refuse one it lacks."""
        name = self.links[0] if link is None else link_named(str(link)).name
        if name not in self.links:
            raise InputError(
                f"The {self.name} family has no {name} link, only {', '.join(self.links)}. Leave "
                "out the link, or choose another family."
            )
        return name

    def link_label(self, link: str) -> str:
        """Return the link's name as a result states it."""
        return link


@dataclass(frozen=True)
class Model:
    """A model, apart from its data."""

    family: Family
    link: Link
    nonparallel_columns: tuple[int, ...] = ()  # of x; each has a slope for each cut
    random_intercept: bool = False

    @property
    def no_latent(self) -> str | None:
        """Why the model has no single latent response with a finite variance, if it has none."""
        if self.nonparallel_columns and not self.family.no_latent:
            return "Slopes that differ between thresholds describe no single latent response."
        return self.family.no_latent or self.link.no_variance

    def is_nonparallel(self, columns: int) -> np.ndarray:
        """Mark the nonparallel ones among so many columns."""
        marks = np.zeros(columns, dtype=bool)
        marks[list(self.nonparallel_columns)] = True
        return marks

    def positions(self, cuts: int, columns: int) -> Ints:
        """Return where the slope for each cut (row) and each column lies among the coefficients."""
        return slope_positions(cuts, self.is_nonparallel(columns))


def slope_positions(cuts: int, is_nonparallel: np.ndarray) -> Ints:
    """Number the slopes column by column, and those of a nonparallel column cut by cut.

    With two cuts, and three columns of which the second is nonparallel, the result is
    [[0, 1, 3], [0, 2, 3]].
    """
    sizes = np.where(is_nonparallel, cuts, 1)
    return np.cumsum(sizes) - sizes + np.outer(np.arange(cuts), is_nonparallel)
