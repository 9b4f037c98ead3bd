"""The paper's claims in words, each with its quotation and our criterion (config/claims.yaml)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from latentr2._measures.registry import MEASURES
from latentr2._reproduction.config.bundle import ROOT
from latentr2._reproduction.config.yaml_files import key_error, read_yaml, validated

#: A claim that states no result earns a remark or a query if its test fails.
ClaimKind = Literal["result", "remark", "query"]


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One statement of the paper. workflow/schemas/claims.schema.yaml describes the keys."""

    id: str
    section: str
    quote: str
    says: str
    criterion: str
    finds: str = ""
    post_hoc: bool = False
    statistic: str = ""  # empty if no number can decide the claim
    below: float | None = None
    above: float | None = None
    figures: list[int] = field(default_factory=list)
    measures: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)  # of Table 1, as "model.term"
    versus: list[str] = field(default_factory=list)
    most: bool = False  # of `versus`, rather than all
    binary: bool = False
    ordinal: bool = False
    kind: ClaimKind = "result"
    remark: str = ""

    @property
    def bound(self) -> float:
        return (self.above or 0.0) if self.below is None else self.below

    def margin(self, value: Any, scale: Any = 1) -> Any:
        """Return how far `value` lies on the claim's side of `scale` times its bound."""
        return (self.bound * scale - value) * (-1 if self.below is None else 1)


@dataclass(frozen=True)
class Claims:
    """The claims, by the evidence that judges them."""

    simulation: list[Claim]
    study: list[Claim]
    penalties: list[Claim]
    measure: list[Claim]

    @classmethod
    def of(cls, sections: Mapping[str, list[dict[str, Any]]]) -> "Claims":
        return cls(**{name: [Claim(**each) for each in found] for name, found in sections.items()})


def load_claims(path: Path = ROOT / "config/claims.yaml") -> Claims:
    """Read and check the claims. A claim may name only measures that are not our own."""
    found = Claims.of(validated(read_yaml(path), "claims", path.name))
    for name, claims in vars(found).items():
        for i, claim in enumerate(claims):
            if claim.id in (earlier.id for earlier in claims[:i]):
                raise key_error(f"{name}[{i}].id", f"{claim.id} is taken. Rename it.", path.name)
            for used in (*claim.measures, *claim.versus, *claim.cells):
                measure = MEASURES.get(used.rpartition(".")[2])
                is_coefficient = claim.statistic in ("p", "change_in_pattern")
                if not is_coefficient and (measure is None or measure.ours):
                    problem = f"{used} is no measure of the paper. Correct the name."
                    raise key_error(f"{name}[{i}]", problem, path.name)
    return found
