"""The stress study's map: a panel for each measure, a row for each scenario and r."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from latentr2._measures.registry import short_label
from latentr2._reproduction.figures import style
from latentr2._reproduction.simulation.stress import AGAINST_POPULATION

_EDGES = [-50, -25, -10, 10, 25, 50]  # per cent
# ColorBrewer's RdBu, which is colour-blind safe.
_COLOURS = ["#2166AC", "#67A9CF", "#C3DFEE", "#F7F7F7", "#FDD0B8", "#EF8A62", "#B2182B"]
_ROW_HEIGHT, _GAP, _LEFT = 0.092, 0.62, 2.15  # inches
_PANELS_PER_ROW = 6


def bias_map(table: pd.DataFrame, measures: Sequence[str], titles: Mapping[str, str]) -> Figure:
    """`titles` names the designs, in the order in which they are shown."""
    table = table.assign(
        design=pd.Categorical(table.design, list(titles)), latent_r2=table.latent_r2.round(2)
    )
    wide = 100 * table.pivot_table(
        "relative_bias", ["design", "n", "r"], ["measure", "latent_r2"], observed=True
    )
    strengths = sorted(table.latent_r2.unique())
    bands, panel = -(-len(measures) // _PANELS_PER_ROW), _ROW_HEIGHT * len(wide)
    width, height = 1.45 * style.WIDTH, bands * (panel + _GAP) + 0.5
    figure = Figure((width, height))
    colours = ListedColormap(_COLOURS).with_extremes(bad="#BBBBBB")
    norm = BoundaryNorm(_EDGES, len(_COLOURS), extend="both")
    designs = wide.index.get_level_values("design")
    starts = np.flatnonzero(np.append(True, designs[1:] != designs[:-1]))
    step = (width - _LEFT) / _PANELS_PER_ROW
    for i, measure in enumerate(measures):
        band, column = divmod(i, _PANELS_PER_ROW)
        bottom = height - 0.7 - panel - band * (panel + _GAP)
        box = ((_LEFT + column * step) / width, bottom / height, 0.9 * step / width, panel / height)
        axes = figure.add_axes(box)
        values = wide.reindex(columns=[(measure, strength) for strength in strengths]).to_numpy()
        image = axes.pcolormesh(values, edgecolors="white", linewidth=0.2, cmap=colours, norm=norm)
        axes.hlines(starts[1:], 0, len(strengths), colors="#333333", linewidth=0.5)
        title = short_label(measure) + ("*" if measure in AGAINST_POPULATION else "")
        axes.set(title=title, ylim=(len(wide), 0), yticks=[])
        labels = [f"{strength:g}".removeprefix("0") for strength in strengths]
        axes.set_xticks(np.arange(len(strengths)) + 0.5, labels, fontsize=6)
        axes.set_xlabel("Latent R²", fontsize=7, labelpad=2)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(True)
        if column == 0:
            r = wide.index.get_level_values("r")
            axes.set_yticks(np.arange(len(wide)) + 0.5, map(str, r), fontsize=5.5)
            axes.text(-0.3, -0.3, "r", ha="right", fontsize=7)
            for start, stop in zip(starts, [*starts[1:], len(wide)], strict=True):
                x, y = -0.16 * len(strengths), (start + stop) / 2
                axes.text(x, y, titles[designs[start]], fontsize=7, ha="right", va="center")
    bar = figure.add_axes((0.4, 1 - 0.33 / height, 0.45, 0.12 / height))
    figure.colorbar(image, bar, orientation="horizontal", ticklocation="top")
    figure.text(
        0.36,
        1 - 0.27 / height,
        "Bias, % of the linear R² (* of the population's)",
        ha="right",
        va="center",
    )
    return figure
