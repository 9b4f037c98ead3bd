"""The pictures of one fit. Each artist is styled as it is made, so no global setting is touched."""

import io
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from latentr2._errors import InputError
from latentr2._files import atomic
from latentr2._inference.checks import rejection
from latentr2._inference.fit_with_data import FitWithData
from latentr2._inference.records import FitStatistics, family_of, has_latent_r2
from latentr2._output import display, fit_tables, plot_data
from latentr2._output.blocks import TableStyle
from latentr2._output.fit_wording import TermLabels
from latentr2._output.plot_data import Curves, PartialDependence
from latentr2._wording import printable, to_builtin

_TEXT: dict[str, Any] = {"fontsize": 9, "parse_math": False, "usetex": False}  # a $ stays a $
_INK, _GREY, _RULE = "#1c2128", "#8a939c", "#e3e6ea"
_QUALITATIVE_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS = "os^Dv<>p"
_MAX_LEGEND_LEVELS = 12  # of more, evenly spaced ones are named
_PANELS_PER_ROW = 3
_AXIS_CHARACTERS = 30  # that fit side by side below a panel
_MIN_TOP_HEIGHT = 3.0  # inches, of the overview's first row
_PAD = 0.08  # inches around each panel
_PNG_DPI = 300
#: Fonts are embedded as TrueType, since many journals reject Type 3.
_FILE_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "latentr2",
}
_NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class _Figure(Figure):
    """A figure that a notebook can show without pyplot, whose import would choose a backend."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def write_figure(result: FitStatistics, model: FitWithData, path: Path, all_measures: bool) -> None:
    """Write the overview in the format that the ending of `path` names."""
    with atomic(path) as partial:
        save(overview(result, model, None, all_measures), partial, path.suffix[1:].lower())


def save(figure: Figure, target: Path | io.BytesIO, kind: str) -> None:
    """Save a figure as `kind`, such as "svg", so that equal figures give equal bytes.

    The last bits of Matplotlib's layout vary from run to run, and an SVG's ids are hashes of them.
    So the panels' positions are rounded and then fixed.
    """
    ConstrainedLayoutEngine(h_pad=_PAD, w_pad=_PAD).execute(figure)
    figure.set_layout_engine("none")
    for axes in figure.axes:
        axes.set_position(tuple(np.round(axes.get_position().bounds, 5)))
    with rc_context(_FILE_SETTINGS):
        figure.savefig(target, format=kind, dpi=_PNG_DPI, metadata=_NO_DATE.get(kind))


def overview(
    result: FitStatistics, model: FitWithData, figure: Figure | None, all_measures: bool
) -> Figure:
    """Draw the measures, the agreement and any shares, and below them the predictors' panels."""
    if figure is not None and (not isinstance(figure, Figure) or figure.axes):
        raise InputError("plot() draws on an empty Matplotlib figure. Pass one, or nothing.")
    found = plot_data.partial_dependences(model)
    rows = [row for section in sections(found, result) for row in _in_rows(section)]
    figure = figure or _Figure()
    shares = fit_tables.ranked_shares(result)
    heights = [_list_height(len(result.r2) if all_measures else 5), _list_height(len(shares))]
    top_height = max(_MIN_TOP_HEIGHT, sum(heights) if shares else heights[0])
    figure.set_size_inches(9, 0.4 + top_height + 2.7 * len(rows))
    figure.set_layout_engine("constrained", h_pad=_PAD, w_pad=_PAD)
    grid = figure.add_gridspec(1 + len(rows), 1, height_ratios=[top_height, *[2.7] * len(rows)])
    top = grid[0].subgridspec(2, 2, height_ratios=heights)
    axes = figure.add_subplot(top[0, 0] if shares else top[:, 0])
    draw_measures(axes, result, all_measures)
    axes.set_title("Measures, with 95% intervals" if result.intervals else "Measures", **_TEXT)
    axes = figure.add_subplot(top[:, 1])
    draw_agreement(axes, result, model)
    axes.set_title("Observed against expected", **_TEXT)
    if shares:
        draw_importance(figure.add_subplot(top[1, 0]), result, model)
    if rows:
        slots = grid[1:].subgridspec(len(rows), max(map(len, rows)))
        ymax = common_ymax(found, result)
        for i, row in enumerate(rows):
            for j, panel in enumerate(row):
                draw_dependence(figure.add_subplot(slots[i, j]), panel, result, ymax)
    if left_out := plot_data.not_drawn(model, found):
        note = _shortened(f"Not drawn: {', '.join(left_out)}", 120)
        figure.suptitle(note, x=0.99, ha="right", **_TEXT)
    draw_legend(figure, result, columns=8)
    return figure


def _list_height(rows: int) -> float:
    """Return the inches that a panel with so many labelled rows needs."""
    return 0.6 + 0.2 * rows


def sections(
    found: list[PartialDependence], result: FitStatistics
) -> list[list[PartialDependence]]:
    """Return the panels, in groups that each start a new row.

    With two levels, an interaction is one panel with a curve for each value of its moderators.
    With more, the levels take the colours, and so each of those values gets a panel.
    """
    if len(result.levels) == 2:
        return [found] if found else []
    faceted = [[d._replace(curves=[c]) for c in d.curves] for d in found if len(d.columns) > 1]
    alone = [dependence for dependence in found if len(dependence.columns) == 1]
    return [*faceted, alone] if alone else faceted


def _in_rows(panels: list[PartialDependence]) -> list[list[PartialDependence]]:
    width = 2 if len(panels) == 4 else _PANELS_PER_ROW
    return [panels[start : start + width] for start in range(0, len(panels), width)]


def draw_measures(axes: Axes, result: FitStatistics, all_measures: bool) -> None:
    """Draw each measure as a point with its interval. The headline is black, and the rest grey."""
    latent = has_latent_r2(result)
    first = display.headline(result.r2, latent)
    names = list(display.shown_measures(result.r2, latent, all_measures))
    for row, name in enumerate(names):
        colour = _INK if name in first or not first else _GREY
        if interval := result.intervals.get(name):
            axes.plot(
                [interval["lower"], interval["upper"]], [row, row], color=colour, linewidth=1.5
            )
        axes.plot(result.r2[name], row, "o", color=colour, markersize=5, clip_on=False)
    labels = [display.measure_label(name, result.r2, short=True) for name in names]
    if "lambda2" in names and "lambda4" not in names:
        labels[names.index("lambda2")] = "λ₂ and λ₄"
    axes.set_yticks(range(len(names)), labels, **_TEXT)
    for label in axes.get_yticklabels()[: len(first)]:
        label.set_fontweight("bold")
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.set_xlim(min(0, axes.get_xlim()[0]), min(1, max(axes.get_xlim()[1], 0.1)))
    _style_axes(axes, "R²" if latent else "R² (none is a latent R²)", "", grid="x")
    if rejection(result.checks or {}):
        axes.set_xlabel(f"{axes.get_xlabel()}\nThe checks reject this model.", **_TEXT)


def draw_importance(axes: Axes, result: FitStatistics, model: FitWithData) -> None:
    """Draw each term's share of the main measure as a bar, the largest first."""
    shares = fit_tables.ranked_shares(result)
    positions = range(len(shares))
    bars = axes.barh(positions, list(shares.values()), 0.65, color=_QUALITATIVE_COLOURS[0])
    values = [TableStyle(digits=3).number(share).replace("-", "−") for share in shares.values()]
    axes.bar_label(bars, values, padding=3, **_TEXT)
    labels = TermLabels(result, model.problem.design, readable=True)
    axes.set_yticks(positions, [_shortened(labels.of(term), 30) for term in shares], **_TEXT)
    axes.set_ylim(len(shares) - 0.4, -0.6)
    axes.margins(x=0.18)
    name = "McKelvey–Zavoina" if has_latent_r2(result) else "McFadden"
    _style_axes(axes, f"Share of the {'gain in ' if result.gain else ''}R² ({name})", "", grid="x")


def draw_agreement(axes: Axes, result: FitStatistics, model: FitWithData) -> None:
    """Draw observed against expected shares. A right model's points lie near the diagonal."""
    top = 0.0
    for level, shares in enumerate(plot_data.expected_and_observed(model)):
        if level in _drawn_levels(result):
            axes.plot(*shares, linestyle="", clip_on=False, **_level_style(result, level))
            top = max(top, np.max(shares))
    top = min(1.0, 1.05 * top)
    axes.plot([0, top], [0, top], color=_GREY, linewidth=0.8, linestyle="--", zorder=1)
    axes.set(xlim=(0, top), ylim=(0, top))
    _style_axes(axes, "Expected share", _of_event("Observed share", result), grid="both")


def common_ymax(found: list[PartialDependence], result: FitStatistics) -> float:
    """Return the top of a scale that all panels share, so that a weak predictor looks weak."""
    heights = [
        np.nanmax(np.fmax(curves.probabilities, curves.upper)[:, _drawn_levels(result)])
        for dependence in found
        for curves in dependence.curves
    ]
    return min(1.0, 1.05 * max(heights, default=1.0))


def draw_dependence(
    axes: Axes, dependence: PartialDependence, result: FitStatistics, ymax: float
) -> None:
    """Draw the predicted probabilities along one predictor, with their 95% intervals."""
    x = _draw_x_axis(axes, dependence)
    overlaid = len(dependence.curves) > 1  # only where the response has two levels
    if overlaid:
        series = [(curves, 1, _series_style(i)) for i, curves in enumerate(dependence.curves)]
    else:
        [curves] = dependence.curves
        series = [(curves, level, _level_style(result, level)) for level in _drawn_levels(result)]
        axes.set_title(condition(curves), **_TEXT)
    # Side by side, so that the error bars of a factor's level do not hide each other.
    shifts = (np.arange(len(series)) - (len(series) - 1) / 2) * min(0.06, 0.5 / len(series))
    for (curves, level, style), shift in zip(series, shifts, strict=True):
        p, lower, upper = (a[:, level] for a in (curves.probabilities, curves.lower, curves.upper))
        if dependence.continuous:
            axes.plot(x, p, linewidth=1.6, markevery=0.25, **style)
            axes.fill_between(x, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
        else:
            axes.plot(x + shift, p, linewidth=0.8, linestyle=":", **style)
            axes.vlines(x + shift, lower, upper, color=style["color"], linewidth=1.1)
    if overlaid:
        labels = [
            ", ".join(map(_value_label, curves.held.values())) for curves in dependence.curves
        ]
        legend = axes.legend(
            axes.lines, [""] * len(labels), title=" ", fontsize=8, labelspacing=0.2, framealpha=0.7
        )
        _label_legend(legend, _shortened(", ".join(dependence.columns[1:]), 30), labels)
    label = _shortened(dependence.column, 40)
    if dependence.abridged:
        label += f"\n(the commonest levels of {_shortened(', '.join(dependence.abridged), 20)})"
    axes.set_ylim(0, ymax)
    _style_axes(axes, label, _of_event("Probability", result), grid="y")


def condition(curves: Curves) -> str:
    """Return the moderators' values as text, a line for each."""
    return "\n".join(
        f"{_shortened(name, 20)} = {_value_label(value)}" for name, value in curves.held.items()
    )


def _draw_x_axis(axes: Axes, dependence: PartialDependence) -> np.ndarray:
    """Set the ticks, and return the position of each value."""
    values = dependence.values
    if not dependence.continuous:
        x, names = np.arange(len(values)), list(map(_value_label, values))
        slanted = max(map(len, names)) * len(names) > _AXIS_CHARACTERS
        turn: dict[str, Any] = {"rotation": 35, "ha": "right"} if slanted else {}
        axes.set_xticks(x, names, **turn, **_TEXT)
        axes.set_xlim(-0.4, len(values) - 0.6)
        return x
    if values.dtype.kind != "M":
        return values.to_numpy(float)
    locator = AutoDateLocator(minticks=3, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    return values.to_numpy("datetime64[us]")


def _value_label(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    value = to_builtin(value)
    return f"{value:.5g}" if isinstance(value, float) else _shortened(value, 16)


def draw_legend(figure: Figure, result: FitStatistics, columns: int) -> None:
    """Draw the legend of the response's levels. With two, the axes name the event instead."""
    drawn = _drawn_levels(result)
    if len(drawn) == 1:
        return
    picks = np.unique(np.linspace(0, len(drawn) - 1, _MAX_LEGEND_LEVELS).round()).astype(int)
    labels = [_shortened(result.levels[drawn[i]], 24) for i in picks]
    legend = figure.legend(
        [Line2D([], [], **_level_style(result, drawn[i])) for i in picks],
        [""] * len(labels),
        loc="outside lower center",
        ncols=max(1, min(len(labels), columns * 12 // (max(map(len, labels)) + 8))),
        frameon=False,
        fontsize=9,
        title=" ",
    )
    _label_legend(legend, f"Level of {_shortened(result.response, 40)}", labels)


def _label_legend(legend: Legend, title: str, labels: list[str]) -> None:
    """Set a legend's texts. Given at its creation, one that starts with _ would be hidden."""
    texts = [legend.get_title(), *legend.get_texts()]
    for text, label in zip(texts, [title, *labels], strict=True):
        text.set(text=label, **{**_TEXT, "fontsize": texts[-1].get_fontsize()})


def _drawn_levels(result: FitStatistics) -> Sequence[int]:
    """Return the positions of the levels to draw. Of two levels, only the event is drawn."""
    return [1] if len(result.levels) == 2 else range(len(result.levels))


def _of_event(quantity: str, result: FitStatistics) -> str:
    if len(result.levels) > 2:
        return quantity
    return f"{quantity} of {_shortened(result.response, 14)} = {_shortened(result.levels[1], 12)}"


def _series_style(index: int) -> dict[str, Any]:
    colour = _QUALITATIVE_COLOURS[index % len(_QUALITATIVE_COLOURS)]
    return {"color": colour, "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4.5}


def _level_style(result: FitStatistics, level: int) -> dict[str, Any]:
    """Return a level's colour and marker. Ordered levels get colours from dark to light."""
    r = len(result.levels)
    if r == 2:
        return _series_style(0)
    if family_of(result).ordered or r > len(_QUALITATIVE_COLOURS):
        return _series_style(level) | {"color": colormaps["viridis"](0.88 * level / (r - 1))}
    return _series_style(level)


def _shortened(value: object, limit: int) -> str:
    text = printable(str(to_builtin(value)))
    return text if len(text) <= limit else f"{text[: limit - 1]}…"


def _style_axes(axes: Axes, xlabel: str, ylabel: str, grid: Any) -> None:
    """Label the axes, and give them the light frame and grid that all panels share."""
    axes.set_xlabel(xlabel, **_TEXT)
    axes.set_ylabel(ylabel, **_TEXT)
    axes.tick_params(labelsize=8.5, length=2.5, color=_GREY)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(_GREY)
    axes.grid(axis=grid, color=_RULE, linewidth=0.6)
    axes.set_axisbelow(True)
