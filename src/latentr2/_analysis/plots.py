"""The pictures of one fit. Each artist is styled as it is made, so no global setting is touched."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from latentr2._analysis import profiles
from latentr2._analysis.display import family_of, leading
from latentr2._errors import InputError
from latentr2._measures.registry import short_label
from latentr2._wording import plain, printable

if TYPE_CHECKING:
    from latentr2._analysis.result import FitResult

_TEXT: dict[str, Any] = {"fontsize": 9, "parse_math": False, "usetex": False}  # a $ stays a $
_INK, _GREY, _RULE = "#1c2128", "#8a939c", "#e3e6ea"
_UNORDERED = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS = "os^Dv<>p"
_IN_LEGEND = 12  # levels; of more, evenly spaced ones are named
_ACROSS = 3  # profiles in a row


class _Figure(Figure):
    """A notebook can show it without pyplot, whose import would choose a backend."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def overview(result: "FitResult", figure: Figure | None) -> Figure:
    if figure is not None and (not isinstance(figure, Figure) or figure.axes):
        raise InputError("plot() draws on an empty Matplotlib figure. Pass one, or nothing.")
    found = list(profiles.profiles(result._model))
    across = min(len(found), _ACROSS) or 1
    rows = -(-len(found) // across)
    figure = figure or _Figure()
    figure.set_size_inches(9, 4.2 + 2.7 * rows)
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.08)
    grid = figure.add_gridspec(1 + rows, 1, height_ratios=[3.8, *[2.7] * rows])
    top = grid[0].subgridspec(1, 2)
    draw_measures(axes := figure.add_subplot(top[0]), result)
    axes.set_title("Measures" + ", with 95% intervals" * bool(result.intervals), **_TEXT)
    draw_agreement(axes := figure.add_subplot(top[1]), result)
    axes.set_title("Observed against expected", **_TEXT)
    if found:
        cells = grid[1:].subgridspec(rows, across)
        for i, profile in enumerate(found):
            draw_profile(figure.add_subplot(cells[i]), profile, result, ceiling(found, result))
    if (left_out := len(profiles.profile_columns(result._model)) - len(found)) > 0:
        figure.suptitle(f"{left_out} of the predictors are not drawn.", x=0.99, ha="right", **_TEXT)
    draw_legend(figure, result, across=8)
    return figure


def draw_measures(axes: Axes, result: "FitResult") -> None:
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
    _finish(axes, "R²", "", grid="x")


def draw_agreement(axes: Axes, result: "FitResult") -> None:
    top = 0.0
    for level, shares in enumerate(profiles.agreement(result._model)):
        if level in _drawn(result):
            axes.plot(*shares, linestyle="", clip_on=False, **_look(result, level))
            top = max(top, np.max(shares))
    top = min(1.0, 1.05 * top)
    axes.plot([0, top], [0, top], color=_GREY, linewidth=0.8, linestyle="--", zorder=1)
    axes.set(xlim=(0, top), ylim=(0, top))
    _finish(axes, "Expected share", "Observed share", grid="both")


def ceiling(found: list[profiles.Profile], result: "FitResult") -> float:
    """One scale for all the profiles, so that a weak predictor looks weak."""
    highest = max(profile.probabilities[:, _drawn(result)].max() for profile in found)
    return min(1.0, 1.08 * highest)


def draw_profile(axes: Axes, profile: profiles.Profile, result: "FitResult", top: float) -> None:
    values, label = profile.values, _short(profile.column, 40)
    dates = values.dtype.kind == "M"
    if profile.continuous:
        x = values.to_numpy("datetime64[us]" if dates else float)
    else:
        x = np.arange(len(values))
    for level in _drawn(result):
        look = _look(result, level)
        if profile.continuous:
            look |= {"linewidth": 1.6, "markevery": 0.25}
        else:
            look |= {"linewidth": 0.8, "linestyle": ":"}
        axes.plot(x, profile.probabilities[:, level], **look)
    if not profile.continuous:
        names = [_short(value, 16) for value in (values.dt.date if dates else values)]
        slanted = max(map(len, names)) * len(names) > 30
        turn: dict[str, Any] = {"rotation": 35, "ha": "right"} if slanted else {}
        axes.set_xticks(x, names, **turn, **_TEXT)
        axes.set_xlim(-0.4, len(values) - 0.6)
        label += "" if profile.complete else f" (the {len(values)} commonest levels)"
    elif dates:
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=6))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_ylim(0, top)
    _finish(axes, label, "Predicted probability", grid="y")


def draw_legend(figure: Figure, result: "FitResult", across: int) -> None:
    drawn = _drawn(result)
    picks = np.unique(np.linspace(0, len(drawn) - 1, _IN_LEGEND).round()).astype(int)
    labels = [_short(result.levels[drawn[i]], 24) for i in picks]
    legend = figure.legend(
        [Line2D([], [], **_look(result, drawn[i])) for i in picks],
        [""] * len(labels),  # Matplotlib would hide a label that begins with _
        loc="outside lower center",
        ncols=max(1, min(len(labels), across * 12 // (max(map(len, labels)) + 8))),
        frameon=False,
        fontsize=9,
        title=" ",
    )
    texts = [legend.get_title(), *legend.get_texts()]
    for text, label in zip(
        texts, [f"Level of {_short(result.response, 40)}", *labels], strict=True
    ):
        text.set(text=label, **_TEXT)


def _drawn(result: "FitResult") -> Sequence[int]:
    """Of two levels, the event says all."""
    return range(len(result.levels) == 2, len(result.levels))


def _look(result: "FitResult", level: int) -> dict[str, Any]:
    r = len(result.levels)
    if r == 2:
        colour: Any = _UNORDERED[0]
    elif family_of(result).ordered or r > len(_UNORDERED):
        colour = colormaps["viridis"](0.88 * level / (r - 1))
    else:
        colour = _UNORDERED[level]
    return {"color": colour, "marker": _MARKERS[level % len(_MARKERS)], "markersize": 4.5}


def _short(value: object, most: int) -> str:
    text = printable(str(plain(value)))
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _finish(axes: Axes, xlabel: str, ylabel: str, grid: Any) -> None:
    axes.set_xlabel(xlabel, **_TEXT)
    axes.set_ylabel(ylabel, **_TEXT)
    axes.tick_params(labelsize=8.5, length=2.5, color=_GREY)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(_GREY)
    axes.grid(axis=grid, color=_RULE, linewidth=0.6)
    axes.set_axisbelow(True)
