"""The pictures of one fit. Each artist is styled as it is made, so no global setting is touched."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from latentr2._analysis import plot_data
from latentr2._analysis.display import family_of, leading
from latentr2._analysis.fit_statistics import FitStatistics
from latentr2._analysis.fitted_model import FittedModel
from latentr2._errors import InputError
from latentr2._measures.registry import short_label
from latentr2._wording import plain, printable

_TEXT: dict[str, Any] = {"fontsize": 9, "parse_math": False, "usetex": False}  # a $ stays a $
_INK, _GREY, _RULE = "#1c2128", "#8a939c", "#e3e6ea"
_QUALITATIVE_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS = "os^Dv<>p"
_MAX_LEGEND_LEVELS = 12  # of more, evenly spaced ones are named
_PANELS_PER_ROW = 3


class _Figure(Figure):
    """A notebook can show it without pyplot, whose import would choose a backend."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def overview(result: FitStatistics, model: FittedModel, figure: Figure | None) -> Figure:
    if figure is not None and (not isinstance(figure, Figure) or figure.axes):
        raise InputError("plot() draws on an empty Matplotlib figure. Pass one, or nothing.")
    found = list(plot_data.partial_dependences(model))
    columns = min(len(found), _PANELS_PER_ROW) or 1
    rows = -(-len(found) // columns)
    figure = figure or _Figure()
    figure.set_size_inches(9, 4.2 + 2.7 * rows)
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.08)
    grid = figure.add_gridspec(1 + rows, 1, height_ratios=[3.8, *[2.7] * rows])
    top = grid[0].subgridspec(1, 2)
    draw_measures(axes := figure.add_subplot(top[0]), result)
    axes.set_title("Measures, with 95% intervals" if result.intervals else "Measures", **_TEXT)
    draw_agreement(axes := figure.add_subplot(top[1]), result, model)
    axes.set_title("Observed against expected", **_TEXT)
    if found:
        cells = grid[1:].subgridspec(rows, columns)
        for i, dependence in enumerate(found):
            draw_dependence(
                figure.add_subplot(cells[i]), dependence, result, common_ymax(found, result)
            )
    if (left_out := len(plot_data.varying_columns(model)) - len(found)) > 0:
        figure.suptitle(f"{left_out} of the predictors are not drawn.", x=0.99, ha="right", **_TEXT)
    draw_legend(figure, result, columns=8)
    return figure


def draw_measures(axes: Axes, result: FitStatistics) -> None:
    first = leading(result.r2, family_of(result).ordered)
    names = [*first, *(name for name in result.r2 if name not in first)]
    for row, name in enumerate(names):
        colour = _INK if name in first else _GREY
        if interval := result.intervals.get(name):
            axes.plot(
                [interval["lower"], interval["upper"]], [row, row], color=colour, linewidth=1.5
            )
        axes.plot(result.r2[name], row, "o", color=colour, markersize=5, clip_on=False)
    axes.set_yticks(range(len(names)), [short_label(name) for name in names], **_TEXT)
    for label in axes.get_yticklabels()[: len(first)]:
        label.set_fontweight("bold")
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.set_xlim(min(0, axes.get_xlim()[0]), min(1, max(axes.get_xlim()[1], 0.1)))
    _style_axes(axes, "R²", "", grid="x")


def draw_agreement(axes: Axes, result: FitStatistics, model: FittedModel) -> None:
    top = 0.0
    for level, shares in enumerate(plot_data.expected_and_observed(model)):
        if level in _drawn_levels(result):
            axes.plot(*shares, linestyle="", clip_on=False, **_level_style(result, level))
            top = max(top, np.max(shares))
    top = min(1.0, 1.05 * top)
    axes.plot([0, top], [0, top], color=_GREY, linewidth=0.8, linestyle="--", zorder=1)
    axes.set(xlim=(0, top), ylim=(0, top))
    _style_axes(axes, "Expected share", "Observed share", grid="both")


def common_ymax(found: list[plot_data.PartialDependence], result: FitStatistics) -> float:
    """One scale for all the panels, so that a weak predictor looks weak."""
    highest = max(dependence.probabilities[:, _drawn_levels(result)].max() for dependence in found)
    return min(1.0, 1.08 * highest)


def draw_dependence(
    axes: Axes, dependence: plot_data.PartialDependence, result: FitStatistics, top: float
) -> None:
    values, label = dependence.values, _shortened(dependence.column, 40)
    dates = values.dtype.kind == "M"
    if dependence.continuous:
        x = values.to_numpy("datetime64[us]" if dates else float)
    else:
        x = np.arange(len(values))
    for level in _drawn_levels(result):
        look = _level_style(result, level)
        if dependence.continuous:
            look |= {"linewidth": 1.6, "markevery": 0.25}
        else:
            look |= {"linewidth": 0.8, "linestyle": ":"}
        axes.plot(x, dependence.probabilities[:, level], **look)
    if not dependence.continuous:
        names = [_shortened(value, 16) for value in (values.dt.date if dates else values)]
        slanted = max(map(len, names)) * len(names) > 30
        turn: dict[str, Any] = {"rotation": 35, "ha": "right"} if slanted else {}
        axes.set_xticks(x, names, **turn, **_TEXT)
        axes.set_xlim(-0.4, len(values) - 0.6)
        label += "" if dependence.complete else f" (the {len(values)} commonest levels)"
    elif dates:
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=6))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_ylim(0, top)
    _style_axes(axes, label, "Predicted probability", grid="y")


def draw_legend(figure: Figure, result: FitStatistics, columns: int) -> None:
    drawn = _drawn_levels(result)
    picks = np.unique(np.linspace(0, len(drawn) - 1, _MAX_LEGEND_LEVELS).round()).astype(int)
    labels = [_shortened(result.levels[drawn[i]], 24) for i in picks]
    legend = figure.legend(
        [Line2D([], [], **_level_style(result, drawn[i])) for i in picks],
        [""] * len(labels),  # Matplotlib would hide a label that begins with _
        loc="outside lower center",
        ncols=max(1, min(len(labels), columns * 12 // (max(map(len, labels)) + 8))),
        frameon=False,
        fontsize=9,
        title=" ",
    )
    texts = [legend.get_title(), *legend.get_texts()]
    for text, label in zip(
        texts, [f"Level of {_shortened(result.response, 40)}", *labels], strict=True
    ):
        text.set(text=label, **_TEXT)


def _drawn_levels(result: FitStatistics) -> Sequence[int]:
    """The levels to draw. Of two, only the event."""
    return [1] if len(result.levels) == 2 else range(len(result.levels))


def _level_style(result: FitStatistics, level: int) -> dict[str, Any]:
    r = len(result.levels)
    if r == 2:
        colour: Any = _QUALITATIVE_COLOURS[0]
    elif family_of(result).ordered or r > len(_QUALITATIVE_COLOURS):
        colour = colormaps["viridis"](0.88 * level / (r - 1))
    else:
        colour = _QUALITATIVE_COLOURS[level]
    return {"color": colour, "marker": _MARKERS[level % len(_MARKERS)], "markersize": 4.5}


def _shortened(value: object, limit: int) -> str:
    text = printable(str(plain(value)))
    return text if len(text) <= limit else f"{text[: limit - 1]}…"


def _style_axes(axes: Axes, xlabel: str, ylabel: str, grid: Any) -> None:
    axes.set_xlabel(xlabel, **_TEXT)
    axes.set_ylabel(ylabel, **_TEXT)
    axes.tick_params(labelsize=8.5, length=2.5, color=_GREY)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(_GREY)
    axes.grid(axis=grid, color=_RULE, linewidth=0.6)
    axes.set_axisbelow(True)
