"""What the paper prints (config/published.yaml) and what it claims (config/claims.yaml).

No estimate is ever computed from either.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict, cast

from latentr2._interval_arithmetic import RoundingInterval
from latentr2._measures.registry import MEASURES
from latentr2._reproduction.config.bundle import ROOT
from latentr2._reproduction.config.sections import DesignSettings
from latentr2._reproduction.config.settings import merged
from latentr2._reproduction.config.yaml_files import key_error, read_yaml, validated

EntryKey = tuple[str, str, str]  # model, term, and one of QUANTITIES
QUANTITIES = ("estimate", "se", "p")

#: The paper's name for each of its two designs.
SETTINGS = {"single": "(a)", "mixed": "(b)"}


class PrintedModel(TypedDict):
    r: NotRequired[int]
    coefficients: dict[str, list[str]]
    measures: dict[str, str]


class PrintedTable(TypedDict):
    where: str
    study: str
    models: dict[str, PrintedModel]


class PaperSimulation(TypedDict):
    grid: DesignSettings
    designs: dict[str, DesignSettings]


class Published(TypedDict):
    table1: PrintedTable
    simulation: PaperSimulation


def load_published(overlay: str | None = None) -> Published:
    """Read config/published.yaml and lay the file `overlay` on top, where null removes an entry."""
    values, file = read_yaml(ROOT / "config/published.yaml"), overlay or "config/published.yaml"
    if overlay:
        values = merged(values, read_yaml(overlay))
    published = cast(Published, validated(values, "published", file))
    for name, model in published["table1"]["models"].items():
        model["coefficients"] = {k: v for k, v in model["coefficients"].items() if v is not None}
        model["measures"] = {k: v for k, v in model["measures"].items() if v is not None}
        unknown = sorted(set(model["measures"]) - set(MEASURES))
        if unknown:
            key = f"table1.models.{name}.measures.{unknown[0]}"
            raise key_error(
                key, f"there is no such measure. They are: {', '.join(MEASURES)}.", file
            )
    return published


def published_entries(table: PrintedTable) -> dict[EntryKey, str]:
    """Return the text of every entry, by its model, term and quantity."""
    cells: dict[EntryKey, str] = {}
    for model, entries in table["models"].items():
        for term, values in entries["coefficients"].items():
            cells |= {(model, term, q): text for q, text in zip(QUANTITIES, values, strict=True)}
        cells |= {(model, name, "estimate"): text for name, text in entries["measures"].items()}
    return {key: text.replace("−", "-") for key, text in cells.items()}


def rounding_interval(text: str) -> RoundingInterval:
    """Return the values that round to `text`. Three stars mark a p-value below 0.001."""
    if text.endswith("***"):
        return RoundingInterval(0, 0.001)
    text = text.rstrip(" *")
    if text.startswith("<"):
        return RoundingInterval(0, float(text[1:]))
    half = 0.5 * 10 ** -len(text.partition(".")[2])
    return RoundingInterval(float(text) - half, float(text) + half)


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
