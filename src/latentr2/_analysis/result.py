"""What `fit` and `r2` return."""

from dataclasses import asdict, dataclass, field
from typing import Any

from latentr2._analysis.display import as_html, as_text


@dataclass(frozen=True, repr=False)
class FitResult:
    """A fitted model and its R² measures. The attributes are the keys of `latentr2 fit --json`."""

    formula: str | None
    response: str
    link: str
    offset: bool  # whether the model has one
    n: float  # the sum of the weights
    n_dropped: int  # rows with a missing value
    levels: list[Any]  # lowest first; of two, the second is the event
    counts: list[float]
    loglik: float
    loglik_null: float
    coefficients: dict[str, dict[str, float]]
    thresholds: list[dict[str, float]]  # the rising τ of P(Y ≤ j) = F(τⱼ − x′β)
    r2: dict[str, float]
    omitted: dict[str, str]  # the reason for each measure that does not apply
    intervals: dict[str, dict[str, float]] = field(default_factory=dict)
    bootstrap: dict[str, float] | None = None
    checks: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """A copy in plain Python values: exactly what `latentr2 fit --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        return as_text(self.to_dict())

    def _repr_html_(self) -> str:
        return as_html(self.to_dict())
