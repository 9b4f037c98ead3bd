"""The figure of the measures' errors on the real data sets that ship with statsmodels."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from latentr2._measures.registry import short_label
from latentr2._reproduction.figures.style import WIDTH, Palette
from latentr2._reproduction.studies.real_data import EQUAL_SHARES

_SHOWN = ("mcfadden", "lambda2", "mckelvey_zavoina", "calibrated")


def real_data_figure(summary: pd.DataFrame, own: Collection[str] = ()) -> Figure:
    """Draw each measure's errors: a panel for each measure, and a row for each data set.

    `own` names the config's penalties, one of which may have replaced a measure of its name.
    """
    shown = [name for name in _SHOWN if name not in own]
    linear = summary.groupby("dataset").ols.first().sort_values()
    height = 0.8 + 0.23 * max(len(linear), 1)
    figure, palette = Figure((WIDTH, height)), Palette()
    margins = {"left": 0.17, "right": 0.99, "top": 1 - 0.28 / height, "bottom": 0.5 / height}
    panels = figure.subplots(1, len(shown), sharex=True, gridspec_kw={**margins, "wspace": 0.14})
    for axes, measure in zip(panels, shown, strict=True):
        rows = summary[summary.measure == measure]
        error, row = (rows.value - rows.ols).to_numpy(), linear.index.get_indexer(rows.dataset)
        equal, colour = (rows.cuts == EQUAL_SHARES).to_numpy(), palette.colour(measure)
        axes.hlines(
            np.arange(len(linear) - 1) + 0.5,
            0,
            1,
            "#E6E6E6",
            linewidth=0.5,
            transform=axes.get_yaxis_transform(),
        )
        axes.axvline(0, **palette.line("ols") | {"linewidth": 0.7, "zorder": 1})
        axes.plot(error[equal], row[equal] + 0.17, "o", color=colour, alpha=0.6)
        axes.plot(error[~equal], row[~equal] - 0.17, "x", color=colour, markeredgewidth=0.8)
        axes.set(title=short_label(measure), ylim=(-0.5, max(len(linear), 1) - 0.5), yticks=[])
        axes.spines.left.set_visible(False)
    labels = [f"{name} ({value:.2f})" for name, value in linear.items()]
    panels[0].set_yticks(range(len(linear)), labels)
    panels[0].tick_params(axis="y", length=0)
    figure.supxlabel("Error: measure − linear R²", fontsize=8.5, x=0.58)
    return figure
