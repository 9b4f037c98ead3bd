"""What is simulated: the config's designs, each expanded to one `Cell` for every n and sigma."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

from latentr2._files import fingerprint
from latentr2._reproduction.config.sections import DesignSettings

_MAX_INTEGRABLE_UNIFORMS = 3


@dataclass(frozen=True)
class Covariate:
    """A predictor of the latent response."""

    distribution: str
    coefficient: float
    probability: float = 0.5  # of a 1, for "bernoulli"


@dataclass(frozen=True)
class Cell:
    """A design at one n and sigma: how its data are drawn, cut and fitted."""

    design: str
    covariates: tuple[Covariate, ...]
    correlation: tuple[tuple[float, ...], ...] | None  # of the covariates' Gaussian copula
    errors: str
    n: int
    sigma: float
    link: str
    cuts: str  # "equal_shares", "given_shares", "population_quantiles" or "equal_widths"
    shares: tuple[tuple[float, ...], ...]  # for "given_shares": one tuple for each r
    r: tuple[int, ...]
    noise: int
    noise_r: tuple[int, ...]  # the r that are also fitted with the noise predictors
    sigma_is: str = "sd"  # or "variance"
    noise_in_linear: bool = True  # whether the linear model gets the noise predictors too

    @property
    def error_sd(self) -> float:
        return math.sqrt(self.sigma) if self.sigma_is == "variance" else self.sigma

    @property
    def fixed_counts(self) -> bool:
        """Whether every data set has the same category counts, as with sample quantiles."""
        return self.cuts in ("equal_shares", "given_shares")

    @property
    def folder(self) -> str:
        return f"{self.design}/n{self.n}_sigma{self.sigma:.15g}"

    @property
    def models(self) -> dict[int, tuple[int, ...]]:
        """The values of r to fit, for each number of noise predictors."""
        return {0: self.r, self.noise: self.noise_r} if self.noise else {0: self.r}

    @property
    def integrable(self) -> bool:
        """Whether numerical integration gives the latent response's distribution.

        That needs normal errors, and independent covariates that are normal or uniform.
        """
        kinds = [covariate.distribution for covariate in self.covariates]
        return (
            (self.errors, self.correlation) == ("normal", None)
            and set(kinds) <= {"normal", "uniform"}
            and kinds.count("uniform") <= _MAX_INTEGRABLE_UNIFORMS
        )

    @property
    def has_limits(self) -> bool:
        """Whether numerical integration gives the measures' limits as n grows.

        The model must be the right one, and the cut points must converge. Those of equal widths do
        not, because the sample's range grows with n.
        """
        return self.integrable and self.link == "probit" and self.cuts != "equal_widths"

    @cached_property
    def stream(self) -> int:
        """The number that selects this cell's stream of random numbers.

        Cells that differ only in their cuts or models get the same data (common random numbers),
        which sharpens comparisons between them.
        """
        covariates = [(c.distribution, c.coefficient, c.probability) for c in self.covariates]
        latent = [covariates, self.correlation, self.errors, self.n, self.error_sd]
        return int(fingerprint(latent), 16)

    def to_dict(self) -> dict[str, Any]:
        """Return the cell as JSON data, which labels its stored fits and enters their file names.

        Fields at their default are left out, so that a new option leaves stored fits valid.
        """
        defaults = {field.name: field.default for field in fields(self)}
        given = {name: value for name, value in asdict(self).items() if value != defaults[name]}
        return json.loads(json.dumps(given))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Cell":
        """Rebuild a cell from what `to_dict` returned."""
        values = {name: _tuples(value) for name, value in stored.items()}
        values["covariates"] = tuple(Covariate(**each) for each in stored["covariates"])
        return cls(**values)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def cells_of(name: str, design: DesignSettings, grid: DesignSettings | None) -> list[Cell]:
    """Return the cells of a validated design, sorted by n and then by sigma."""
    spec = grid | design if grid else design
    covariates = tuple(
        Covariate(c["distribution"], float(c["coefficient"]), float(c.get("probability", 0.5)))
        for c in spec["covariates"]
    )
    cuts = spec.get("cuts", "equal_shares")
    shares = share_lists(cuts)
    r = tuple(sorted(map(len, shares) if shares else map(int, spec["r"])))
    noise_r = tuple(value for value in r if spec["noise"] and value in spec["noise_r"])
    return [
        Cell(
            design=name,
            covariates=covariates,
            correlation=correlation_matrix(spec.get("correlation", 0), len(covariates)),
            errors=spec.get("errors", "normal"),
            n=int(n),
            sigma=float(sigma),
            link=spec.get("link", "probit"),
            cuts=cuts if isinstance(cuts, str) else "given_shares",
            shares=tuple(tuple(share / sum(each) for share in each) for each in shares),
            r=r,
            noise=int(spec["noise"]) if noise_r else 0,
            noise_r=noise_r,
            sigma_is=spec.get("sigma_is", "sd"),
            noise_in_linear=spec.get("noise_in_linear", True) or not noise_r,
        )
        for n in sorted(spec["n"])
        for sigma in sorted(spec["sigma"])
    ]


def share_lists(cuts: Any) -> list[list[float]]:
    """Return the config's `cuts` as lists of shares, shortest first. A named rule has none."""
    if not isinstance(cuts, list):
        return []
    return sorted(cuts, key=len) if isinstance(cuts[0], list) else [cuts]


def correlation_matrix(value: Any, size: int) -> tuple[tuple[float, ...], ...] | None:
    """Return the covariates' correlation matrix, or None if they are independent.

    `value` is a matrix, or one number that stands for every pair.
    """
    if not isinstance(value, list):
        value = [[1 if i == j else value for j in range(size)] for i in range(size)]
    independent = all(v == (i == j) for i, row in enumerate(value) for j, v in enumerate(row))
    return None if independent else tuple(tuple(map(float, row)) for row in value)
