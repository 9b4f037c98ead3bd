"""The paper's Figures 2 to 5, and our own figures of the same simulation.

The paper's have a panel for each σ (rows) and n (columns).
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from latentr2._measures.measures import PENALTIES
from latentr2._reproduction.figures.panel_grid import PanelGrid, Scale, linear_scale, log_scale
from latentr2._reproduction.figures.style import R_LABEL, Palette, placeholder

_BINARY = ("cox_snell", "nagelkerke", "mckelvey_zavoina", "tjur", "mcfadden", "lambda2", "ug3")
_EXISTING = ("mcfadden", "cox_snell", "nagelkerke")
_CONCAVE = ("lambda2", "lambda3", "lambda4", "lambda5")
_HALF_BOX = 0.32  # of the distance between two boxes


def design_figure(kind: str, details: pd.DataFrame, palette: Palette) -> Figure:
    """Draw one figure from one design's rows of the summary.

    `kind` is "errors", "errors_noise", "existing" or "modified" for Figures 2 to 5, or
    "relative_bias" or "overview" for one of ours.
    """
    rows = details[(details.noise > 0) == (kind == "errors_noise")]
    rows = rows[rows.r == 2] if kind.startswith("errors") else rows
    if rows.empty:
        return placeholder("This run's config has no fits for this figure.")
    if kind == "overview":
        return _overview(rows, palette)
    rows = rows.assign(row=rows.sigma.factorize(sort=True)[0], col=rows.n.factorize(sort=True)[0])
    if kind.startswith("errors"):
        return _boxes(rows, palette)
    means = rows.pivot(index=["row", "col", "r"], columns="measure", values="mean")
    if kind == "existing":
        return _curves(rows, means[[*_EXISTING, "ols"]], palette, "Mean R²")
    if kind == "modified":
        # On a linear scale λ₆ would press the four close candidates into one line.
        shown = means[[*PENALTIES, *palette.own, "ols"]]
        return _curves(rows, shown, palette, "Mean R² (log scale)", log=True)
    percent = 100 * (means[[*_CONCAVE, *palette.own, "ols"]].div(means.ols, axis=0) - 1)
    return _curves(rows, percent, palette, "Bias, % of the linear R²")


def _overview(rows: pd.DataFrame, palette: Palette) -> Figure:
    """Draw the paper's message in one panel: means over all the cells of one design, against r."""
    means = rows.groupby(["r", "measure"])["mean"].mean().unstack()
    figure = Figure((3.9, 2.75))
    axes = figure.add_axes((0.135, 0.155, 0.85, 0.83))
    for measure in ("mcfadden", "lambda2", "lambda4", "ols"):
        axes.plot(means.index, means[measure], **palette.line(measure))
    axes.set(xlabel=R_LABEL, ylabel="Mean R²", xticks=means.index)
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.grid(axis="y")
    last = means.iloc[-1]
    for text, measure, level, rise in (
        ("Linear R², the target", "ols", last.ols, 9),
        ("Modified, λ = 1 + log₂ r", "lambda4", last[["lambda2", "lambda4"]].min(), -12),
        ("Modified, λ = √(2r)", "lambda2", last[["lambda2", "lambda4"]].min(), -23),
        ("McFadden's R²", "mcfadden", last.mcfadden, -11),
    ):
        axes.annotate(
            text,
            (last.name, level),
            (0, rise),
            textcoords="offset points",
            color=palette.colour(measure),
            ha="right",
            va="center",
        )
    return figure


def _boxes(rows: pd.DataFrame, palette: Palette) -> Figure:
    """Draw Figure 2 or 3: a box plot of each measure's errors."""
    present = set(rows.measure)
    measures = [name for name in (*_BINARY, *palette.own) if name in present]
    rows = rows[rows.measure.isin(measures)]
    tags = ["ug2" if name == "lambda2" else palette.tag(name) for name in measures]
    longest = max(map(len, tags))
    x = Scale(-0.6, len(measures) - 0.4, range(len(measures)), tags)
    y = [linear_scale(np.stack(row["quantiles"].tolist())) for _, row in rows.groupby("row")]
    bottom = 0.25 + 0.045 * longest if longest > 3 else 0.35
    grid = _grid(rows, "Error: measure − linear R²", x, y, 0.3, bottom, slanted=longest > 3)
    for i, measure in enumerate(measures):
        own, colour = rows[rows.measure == measure], palette.colour(measure)
        panel = own[["row"]].to_numpy(), own[["col"]].to_numpy()
        quantiles = np.stack(own["quantiles"].tolist())  # whisker, box, median, box, whisker
        left, right = i - _HALF_BOX, i + _HALF_BOX
        thin = {"linewidth": 1, "solid_capstyle": "butt", "snap": True}
        grid.lines(grid.place(*panel, i, quantiles[:, [0, 4]]), color=colour, **thin)
        boxes = grid.place(*panel, [left, right, right, left], quantiles[:, [1, 1, 3, 3]])
        grid.areas(boxes, facecolors=colour, zorder=2)
        medians = grid.place(*panel, [left, right], quantiles[:, [2]])
        grid.lines(medians, color="white", zorder=3, **thin)
    zero = grid.place(*panel, [x.low, x.high], 0)
    grid.lines(zero, **palette.line("ols") | {"linewidth": 0.7, "zorder": 1, "snap": True})
    return grid.figure


def _curves(
    rows: pd.DataFrame, means: pd.DataFrame, palette: Palette, ylabel: str, log: bool = False
) -> Figure:
    """Draw a curve over r for each column of `means`, whose index is panel row, column and r."""
    measures = list(means)
    row, column, r = (means.index.get_level_values(level).to_numpy() for level in range(3))
    span = r.max() - r.min()
    ticks = np.unique(r) if span <= 10 else np.arange(r.min(), r.max() + 1, math.ceil(span / 7))
    margin = 0.05 * span or 0.5
    x = Scale(r.min() - margin, r.max() + margin, ticks.tolist(), list(map(str, ticks)))
    y = [
        log_scale(own, own.ols.median()) if log else linear_scale(own)
        for _, own in means.groupby("row")
    ]
    columns = 4 if palette.own else 7  # of the legend
    top = 0.42 + 0.18 * math.ceil(len(measures) / columns)
    grid = _grid(rows, ylabel, x, y, top, 0.5)
    panel_starts = np.flatnonzero(np.diff(row) | np.diff(column)) + 1
    for measure in measures:
        points = grid.place(row, column, r, means[measure].to_numpy())
        style = palette.line(measure)
        if measure == "ols" and not span:  # a line through one point would not show
            style |= {"marker": "_", "markersize": 20, "markeredgewidth": 1.1}
        grid.lines(np.split(points, panel_starts), **style)
    grid.figure.supxlabel(R_LABEL, fontsize=8.5)
    palette.legend(grid.figure, measures, loc="upper center", ncols=columns)
    return grid.figure


def _grid(
    rows: pd.DataFrame,
    ylabel: str,
    x: Scale,
    y: Sequence[Scale],
    top: float,
    bottom: float,
    slanted: bool = False,
) -> PanelGrid:
    """Return empty panels for the n and σ of these rows. `top` and `bottom` are margins."""
    sizes = [f"n = {n:,}" for n in sorted(rows.n.unique())]
    sigmas = [f"σ = {sigma:.3g}" for sigma in sorted(rows.sigma.unique())]
    grid = PanelGrid(sizes, sigmas, x, y, top, bottom, slanted)
    grid.figure.supylabel(ylabel, fontsize=8.5, x=0.008)
    return grid
