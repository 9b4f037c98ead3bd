"""The paper's claims in words, each with the number that decides it (config/claims.yaml)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from latentr2._measures.registry import MEASURES
from latentr2._reproduction.config.bundle import ROOT
from latentr2._reproduction.config.schema import key_error, validated
from latentr2._reproduction.config.yaml_files import read_yaml


@dataclass(frozen=True, kw_only=True)
class Claim:
    """workflow/schemas/claims.schema.yaml describes the keys."""

    id: str
    says: str
    where: str
    statistic: str
    below: float | None = None
    above: float | None = None
    figures: list[int] = field(default_factory=list)
    measures: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)  # of Table 1, as "model.term"
    versus: list[str] = field(default_factory=list)
    most: bool = False  # of `versus`, rather than all
    binary: bool = False
    ordinal: bool = False
    other_reading: str = ""  # a second statistic, which is reported but decides nothing
    kind: Literal["result", "remark", "query"] = "result"  # what it earns if its test fails
    instead: str = ""  # what is true if its test fails
    remark: str = ""

    @property
    def bound(self) -> float:
        return (self.above or 0.0) if self.below is None else self.below

    def margin(self, value: Any, scale: Any = 1) -> Any:
        """How far `value` lies on the claim's side of `scale` times its bound."""
        return (self.bound * scale - value) * (-1 if self.below is None else 1)


@dataclass(frozen=True)
class Claims:
    simulation: list[Claim]
    study: list[Claim]
    penalties: list[Claim]
    measure: list[Claim]

    @classmethod
    def of(cls, sections: Mapping[str, list[dict[str, Any]]]) -> "Claims":
        return cls(**{name: [Claim(**each) for each in found] for name, found in sections.items()})


def load_claims(path: Path = ROOT / "config/claims.yaml") -> Claims:
    found = Claims.of(validated(read_yaml(path), "claims", path.name))
    for name, claims in vars(found).items():
        for i, claim in enumerate(claims):
            if claim.id in (earlier.id for earlier in claims[:i]):
                raise key_error(f"{name}[{i}].id", f"{claim.id} is taken. Rename it.", path.name)
            for used in (*claim.measures, *claim.versus, *claim.cells):
                measure = MEASURES.get(used.rpartition(".")[2])
                if (not measure and claim.statistic != "p") or (measure and measure.ours):
                    problem = f"{used} is no measure of the paper. Correct the name."
                    raise key_error(f"{name}[{i}]", problem, path.name)
    return found
