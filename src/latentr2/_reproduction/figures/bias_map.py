"""The stress study's map: a panel for each measure, and a row for each scenario and r."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from latentr2._reproduction.figures import style

_EDGES = [-0.1, -0.05, -0.02, 0.02, 0.05, 0.1]  # between the colours, in units of R²
# ColorBrewer's RdBu, which is colour-blind safe. Grey marks a case without estimates.
_COLOURS = ListedColormap(
    ["#2166AC", "#67A9CF", "#C3DFEE", "#F7F7F7", "#FDD0B8", "#EF8A62", "#B2182B"]
).with_extremes(bad="#BBBBBB")
_NORM = BoundaryNorm(_EDGES, _COLOURS.N, extend="both")
_PANELS_PER_BAND = 7
_TITLE_WIDTH = 17  # characters
_ROW_HEIGHT, _BAND_GAP, _LEFT_MARGIN, _TOP_MARGIN = 0.092, 0.74, 2.15, 0.85  # inches


def bias_map(table: pd.DataFrame, measures: Mapping[str, str], titles: Mapping[str, str]) -> Figure:
    """Draw the `bias` in each case of a bias table.

    `measures` and `titles` name the panels and the scenarios, in the order in which they are shown.
    """
    table = table.assign(
        design=pd.Categorical(table.design, list(titles)), latent_r2=table.latent_r2.round(2)
    )
    bias = table.pivot_table("bias", ["design", "n", "r"], ["measure", "latent_r2"], observed=True)
    strengths = sorted(table.latent_r2.unique())
    designs = bias.index.get_level_values("design")
    first_rows = np.flatnonzero(np.append(True, designs[1:] != designs[:-1]))

    bands = -(-len(measures) // _PANELS_PER_BAND)
    panel_height = _ROW_HEIGHT * len(bias)
    width, height = 1.45 * style.WIDTH, bands * (panel_height + _BAND_GAP) + 0.5
    step = (width - _LEFT_MARGIN) / _PANELS_PER_BAND
    figure = Figure((width, height))
    for i, (measure, title) in enumerate(measures.items()):
        band, column = divmod(i, _PANELS_PER_BAND)
        left = _LEFT_MARGIN + column * step
        bottom = height - _TOP_MARGIN - panel_height - band * (panel_height + _BAND_GAP)
        axes = figure.add_axes(
            (left / width, bottom / height, 0.9 * step / width, panel_height / height)
        )
        panel = bias.reindex(columns=[(measure, strength) for strength in strengths])
        _draw_panel(axes, panel, title, first_rows)
        if column == 0:
            _label_rows(axes, panel, titles, first_rows)

    bar = figure.add_axes((0.45, 1 - 0.33 / height, 0.45, 0.12 / height))
    key = ScalarMappable(_NORM, _COLOURS)
    figure.colorbar(key, bar, orientation="horizontal", ticklocation="top")
    meaning = "The mean minus the linear R² (* minus the population’s latent R²)"
    figure.text(0.41, 1 - 0.27 / height, meaning, ha="right", va="center")
    return figure


def _draw_panel(axes: Axes, panel: pd.DataFrame, title: str, first_rows: np.ndarray) -> None:
    """Colour one measure's cases, with a line above the first row of each scenario."""
    rows, columns = panel.shape
    axes.pcolormesh(panel.to_numpy(), edgecolors="white", linewidth=0.2, cmap=_COLOURS, norm=_NORM)
    axes.hlines(first_rows[1:], 0, columns, colors="#333333", linewidth=0.5)
    axes.set_title(textwrap.fill(title, _TITLE_WIDTH), fontsize=7.5)
    axes.set(ylim=(rows, 0), yticks=[])
    labels = [f"{strength:g}".removeprefix("0") for _, strength in panel.columns]
    axes.set_xticks(np.arange(columns) + 0.5, labels, fontsize=6)
    axes.set_xlabel("Latent R²", fontsize=7, labelpad=2)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(True)


def _label_rows(
    axes: Axes, panel: pd.DataFrame, titles: Mapping[str, str], first_rows: np.ndarray
) -> None:
    """Write r beside each row, and its title beside each scenario."""
    rows, columns = panel.shape
    designs, r = (panel.index.get_level_values(level) for level in ("design", "r"))
    axes.set_yticks(np.arange(rows) + 0.5, map(str, r), fontsize=5.5)
    axes.text(-0.3, -0.3, "r", ha="right", fontsize=7)
    for start, stop in zip(first_rows, [*first_rows[1:], rows], strict=True):
        x, y = -0.16 * columns, (start + stop) / 2
        axes.text(x, y, titles[designs[start]], fontsize=7, ha="right", va="center")
