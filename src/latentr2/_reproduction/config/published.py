"""What the paper prints: Table 1 and its simulation's design. No estimate comes from it."""

from typing import NotRequired, TypedDict, cast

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
        if unknown := sorted(set(model["measures"]) - set(MEASURES)):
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
