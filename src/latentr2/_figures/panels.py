"""Figures 2 to 5: a panel for each σ (rows) and n (columns) of one design."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from latentr2._figures.style import WIDTH, Palette
from latentr2._measures.measures import PENALTIES

_BINARY = ("cox_snell", "nagelkerke", "mckelvey_zavoina", "tjur", "mcfadden", "lambda2", "ug3")
_EXISTING = ("mcfadden", "cox_snell", "nagelkerke")
_SLANT: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}


def design_figure(kind: str, details: pd.DataFrame, palette: Palette) -> Figure:
    """`kind` is "errors", "errors_noise", "existing" or "modified"; `details` is one design's."""
    rows = details[(details.noise > 0) == (kind == "errors_noise")]
    if kind == "existing":
        return _curves(rows, [*_EXISTING, "ols"], palette, log=False)
    if kind == "modified":
        # On a linear scale λ₆ would press the four close candidates into one line.
        return _curves(rows, [*PENALTIES, *palette.own, "ols"], palette, log=True)
    return _boxes(rows[rows.r == 2], palette)


def _boxes(rows: pd.DataFrame, palette: Palette) -> Figure:
    present = set(rows.measure)
    measures = [name for name in (*_BINARY, *palette.own) if name in present]
    tags = ["ug2" if name == "lambda2" else palette.tag(name) for name in measures]
    slanted = max(map(len, tags), default=0) > 3
    bottom = 0.25 + 0.045 * max(map(len, tags)) if slanted else 0.35
    figure, panels = _grid(rows, "Error: measure − linear R²", top=0.3, bottom=bottom)
    x = np.arange(len(measures))
    for axes, cell in panels:
        quantiles = np.stack(cell.set_index("measure")["quantiles"][measures].tolist())
        low, q1, median, q3, high = quantiles.T
        left, right = x - 0.32, x + 0.32
        corners = np.array([[left, q1], [right, q1], [right, q3], [left, q3]]).transpose(2, 0, 1)
        colours = [palette.colour(name) for name in measures]
        axes.axhline(0, **palette.line("ols") | {"linewidth": 0.7, "zorder": 1})
        axes.vlines(x, low, high, colors=colours, linewidth=1)
        axes.add_collection(PolyCollection(list(corners), facecolors=colours, zorder=2))
        axes.hlines(median, left, right, colors="white", linewidth=1, zorder=3)
        axes.set_xlim(-0.6, len(measures) - 0.4)
        axes.set_xticks(x, tags, **_SLANT if slanted else {})
    return figure


def _curves(rows: pd.DataFrame, measures: Sequence[str], palette: Palette, log: bool) -> Figure:
    columns = 7 if not palette.own else 5
    top = 0.42 + 0.18 * -(-len(measures) // columns)
    figure, panels = _grid(rows, "Mean R²" + " (log scale)" * log, top=top, bottom=0.5)
    for axes, cell in panels:
        means = cell.pivot(index="r", columns="measure", values="mean")
        for measure in measures:
            axes.plot(means.index.to_numpy(), means[measure].to_numpy(), **palette.line(measure))
        if np.ptp(means.index) > 10:
            axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
        else:
            axes.set_xticks(means.index)
        if not log:
            axes.update_datalim([(means.index[0], 0)])
            axes.lines[0].sticky_edges.y.append(0)
    for axes in figure.axes[:: rows.n.nunique() or 1] if log else ():
        _log_scale(axes)
    figure.supxlabel("Number of response categories, r", fontsize=8.5)
    palette.legend(figure, measures, loc="upper center", ncols=columns)
    return figure


def _log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.minorticks_off()
    low, high = axes.get_ylim()
    for steps in ([1, 2, 5], [1, 1.5, 2, 3, 5, 7], np.arange(1, 10)):  # until there are enough
        ticks = np.outer(10.0 ** np.arange(-6, 1), steps).ravel()
        if (ticks := ticks[(ticks >= low) & (ticks <= high)]).size >= 4:
            break
    axes.set_yticks(ticks, [f"{tick:.2g}" for tick in ticks])


def _grid(
    rows: pd.DataFrame, ylabel: str, top: float, bottom: float
) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    """Panels in a row share their scale. Margins are in inches."""
    if rows.empty:
        figure = Figure((WIDTH, 0.8))
        figure.text(0.5, 0.5, "This run's config has no fits for this figure.", ha="center")
        return figure, iter(())
    sigmas, sizes = sorted(rows.sigma.unique()), sorted(rows.n.unique())
    height = top + bottom + (1.65 if len(sigmas) > 1 else 2.6) * len(sigmas)
    figure = Figure((WIDTH, height))
    margins = {"left": 0.095, "right": 0.96, "top": 1 - top / height, "bottom": bottom / height}
    grid = figure.subplots(
        len(sigmas),
        len(sizes),
        sharey="row",
        squeeze=False,
        gridspec_kw={**margins, "wspace": 0.07, "hspace": 0.13},
    )
    for axes, n in zip(grid[0], sizes, strict=True):
        axes.set_title(f"n = {n:,}")
    for axes, sigma in zip(grid[:, -1], sigmas, strict=True):
        beside = {"xycoords": "axes fraction", "xytext": (6, 0), "textcoords": "offset points"}
        axes.annotate(f"σ = {sigma:.3g}", (1, 0.5), rotation=270, va="center", size=8.5, **beside)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for axes in grid.flat:
        axes.grid(axis="y")
        axes.xaxis.set_label_coords(0.5, 0)
        axes.yaxis.set_label_coords(0, 0.5)
    for axes in grid[:-1].flat:
        axes.tick_params(labelbottom=False)
    figure.supylabel(ylabel, fontsize=8.5, x=0.008)
    cells = rows.groupby(["sigma", "n"])
    return figure, ((grid[sigmas.index(s), sizes.index(n)], cell) for (s, n), cell in cells)
