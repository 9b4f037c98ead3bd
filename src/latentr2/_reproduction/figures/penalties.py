"""Figure 1, and the same candidates beside the penalty that would be exact."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latentr2._measures.measures import PENALTIES
from latentr2._measures.penalties import penalty_value
from latentr2._reproduction.figures.style import WIDTH, Palette
from latentr2._reproduction.simulation.limits import exact_penalties

_R = np.arange(2, 11)
_SIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1.02, 0.5), "labelspacing": 0.8}


def penalty_figure(own: Mapping[str, str]) -> Figure:
    figure, axes, palette = _candidates(own)
    axes.set_ylim(bottom=0)
    palette.legend(axes, [*PENALTIES, *palette.own], formula=True, **_SIDE)
    return figure


def exact_penalty_figure(limits: pd.DataFrame, own: Mapping[str, str]) -> Figure:
    """λ*(r) = log(1 − R²) / log γ as n → ∞: a line for each design and σ."""
    figure, axes, palette = _candidates(own)
    for _, exact in exact_penalties(limits).groupby(["design", "sigma"]):
        r = exact.index.get_level_values("r")
        axes.plot(r, exact, color="black", linewidth=0.7, alpha=0.7, zorder=3)
    axes.set(xlim=(1.7, 10.3), ylim=(1.5, 6))
    names = [palette.name(name, formula=True) for name in (*PENALTIES, *palette.own)]
    labels = [*names, "λ*, the exact penalty"][: len(axes.lines)]
    axes.legend(axes.lines[: len(labels)], labels, **_SIDE)
    return figure


def _candidates(own: Mapping[str, str]) -> tuple[Figure, Axes, Palette]:
    figure, palette = Figure((WIDTH, 3.6)), Palette(own)
    axes = figure.add_axes((0.08, 0.13, 0.62, 0.84))
    curves = {name: penalty(_R) for name, penalty in PENALTIES.items()}
    curves |= {name: penalty_value(name, own[name], _R, _R) for name in palette.own}
    for name, values in curves.items():
        axes.plot(_R, values, markersize=4.2, **palette.line(name))
    axes.set(xlabel="Number of response categories, r", ylabel="Penalty λ(r)", xticks=_R)
    axes.grid(axis="y")
    return figure, axes, palette
