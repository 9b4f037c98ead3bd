"""The outcome of each claim (rows) under each variant (columns), in both settings."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from latentr2._reproduction.audit.finding import Outcome
from latentr2._reproduction.audit.robustness import VariantVerdict
from latentr2._reproduction.figures import style

# A tile's colour, and a sign with its own, so that the picture also reads in grey.
_TILES = {
    Outcome.HOLDS: ("#CFE8DF", "✓", "#1B6B54"),
    Outcome.EXCEPTIONS: ("#FBE5A6", "~", "#6B4E00"),
    Outcome.TOO_CLOSE: ("#D5DAE0", "?", "#333333"),
    Outcome.FAILS: ("#B2182B", "✕", "white"),
    Outcome.NOT_CARRIED_OVER: ("#6E7F91", "→", "white"),
}
_OTHER_TILE = ("#F3F3F3", "–", "#777777")
_HEADINGS = (
    "Changes with the seed",
    "Changes only with a reading or an extension",
    "Never changes",
)
_SETTINGS = {"single": "Setting (a), single", "mixed": "Setting (b), mixed"}
# In inches, which are also the units of the axes.
_TEXT_WIDTH, _COLUMN, _ROW, _GAP, _HEADING, _TOP = 2.95, 0.19, 0.25, 0.09, 0.27, 2.05
_CHARACTERS = 53  # that fit in _TEXT_WIDTH

_Row = list[VariantVerdict]  # one claim under every variant, in each setting


def verdict_grid(verdicts: Sequence[VariantVerdict]) -> Figure:
    """Draw a tile for each verdict, framed where it differs from the run's own."""
    own = {v.id: v.outcome for v in verdicts if v.variant == verdicts[0].variant}
    groups = _grouped_rows(verdicts, own)
    first_row = next(iter(groups.values()))[0]
    centres = _column_centres(first_row)
    width = max(style.WIDTH, max(centres) + _COLUMN)
    height = _TOP + sum(_HEADING + len(rows) * _ROW for rows in groups.values()) + 0.05
    figure = Figure((width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    _label_columns(axes, first_row, centres)

    tiles, y = _legend(axes, {verdict.outcome for verdict in verdicts}), _TOP
    for heading, rows in groups.items():
        axes.text(0.05, y + 0.6 * _HEADING, heading, va="center", weight="bold")
        y += _HEADING
        for row in rows:
            axes.plot([0.05, _TEXT_WIDTH - 0.1], [y, y], color="#E6E6E6", linewidth=0.5)
            words, middle = _wrapped(row[0].what), y + _ROW / 2
            axes.text(0.05, middle, words, va="center", size=7, linespacing=1.05)
            for x, v in zip(centres, row, strict=True):
                tiles.append(_Tile(x, middle, v.outcome, framed=v.outcome != own[v.id]))
            y += _ROW
    _draw_tiles(axes, tiles)
    return figure


class _Tile(NamedTuple):
    x: float
    y: float
    outcome: Outcome | None  # None for an empty frame
    framed: bool = False


def _grouped_rows(
    verdicts: Sequence[VariantVerdict], own: Mapping[str, Outcome]
) -> dict[str, list[_Row]]:
    """Group the claims by what changes their outcome from that of the run's `own` seed."""
    rows: dict[str, _Row] = {}
    for verdict in verdicts:
        rows.setdefault(verdict.subject, []).append(verdict)
    groups: dict[str, list[_Row]] = {heading: [] for heading in _HEADINGS}
    by_seed, by_design, never = _HEADINGS
    for row in rows.values():
        changes = {v.kind for v in row if v.outcome != own[v.id]}
        groups[by_seed if "seed" in changes else by_design if changes else never].append(row)
    return {heading: group for heading, group in groups.items() if group}


def _wrapped(claim: str) -> str:
    """Put a claim on one line, or on two of about equal length."""
    width = _CHARACTERS if len(claim) <= _CHARACTERS else min(_CHARACTERS, len(claim) // 2 + 10)
    return textwrap.fill(claim, width)


def _column_centres(row: _Row) -> list[float]:
    """Place the columns: a panel for each setting, with a gap after the seeds."""
    settings = list(dict.fromkeys(verdict.setting for verdict in row))
    variants = list(dict.fromkeys(verdict.variant for verdict in row))
    panel = max(len(variants), 10) * _COLUMN + 3 * _GAP  # at least as wide as its title
    return [
        _TEXT_WIDTH
        + settings.index(verdict.setting) * panel
        + (variants.index(verdict.variant) + 0.5) * _COLUMN
        + (_GAP if verdict.kind != "seed" else 0)
        for verdict in row
    ]


def _label_columns(axes: Axes, row: _Row, centres: Sequence[float]) -> None:
    """Name the variant above each column, and the setting above each panel."""
    spans: dict[str, list[float]] = {}
    for x, verdict in zip(centres, row, strict=True):
        is_own = verdict.variant == row[0].variant
        note = " (this run)" if is_own else " (extension)" if verdict.kind == "extension" else ""
        label = textwrap.shorten(verdict.title + note, 42)
        weight = "bold" if is_own else "normal"
        axes.text(x, _TOP + 0.22, label, size=7, weight=weight, rotation=90, ha="center")
        spans.setdefault(verdict.setting, []).append(x)
    for setting, xs in spans.items():
        left, right = xs[0] - _COLUMN / 2, xs[-1] + _COLUMN / 2
        axes.text(left, 0.16, _SETTINGS.get(setting, setting), weight="bold")
        axes.plot([left, right], [0.22, 0.22], color="#555555", linewidth=0.6)


def _legend(axes: Axes, outcomes: set[Outcome]) -> list[_Tile]:
    """Write the legend's words, and return its tiles."""
    entries: dict[Outcome | None, str] = {outcome: outcome for outcome in _TILES}
    if others := sorted(outcomes - set(_TILES)):
        entries[others[0]] = ", or ".join(others)
    entries[None] = "differs from this run"
    tiles = []
    for i, (outcome, words) in enumerate(entries.items()):
        tiles.append(_Tile(0.15, 0.3 + i * _ROW, outcome, framed=outcome is None))
        axes.text(0.32, tiles[-1].y, words.capitalize(), va="center")
    return tiles


def _draw_tiles(axes: Axes, tiles: Sequence[_Tile]) -> None:
    """Draw the tiles as markers, since hundreds of patches and texts take seconds to draw."""
    area = (0.84 * 72 * _COLUMN) ** 2  # in points²
    for outcome in dict.fromkeys(tile.outcome for tile in tiles if tile.outcome):
        colour, sign, ink = _TILES.get(outcome, _OTHER_TILE)
        x, y = zip(*(tile[:2] for tile in tiles if tile.outcome == outcome), strict=True)
        axes.scatter(x, y, area, colour, marker="s", linewidth=0)
        glyph = TextPath((0, 0), sign)
        centred = glyph.transformed(
            Affine2D().translate(*-glyph.get_extents().get_points().mean(0))
        )
        axes.scatter(x, y, area / 4.5, ink, marker=centred, linewidth=0)
    x, y = zip(*(tile[:2] for tile in tiles if tile.framed), strict=True)
    axes.scatter(x, y, area, "none", marker="s", edgecolor="black", linewidth=1)
