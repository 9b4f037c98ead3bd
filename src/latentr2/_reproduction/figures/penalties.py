"""The figures that compare the penalties without the simulation: Figure 1, and one for each study.

They stand apart so that their job loads no code for fitting.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latentr2._measures.measures import PENALTIES
from latentr2._measures.penalties import penalty_value
from latentr2._reproduction.figures.style import R_LABEL, WIDTH, Palette, placeholder
from latentr2._reproduction.studies.records import StudyRecord

_R = np.arange(2, 11)
_OTHER_MEASURES = ("mcfadden", "cox_snell", "nagelkerke", "mckelvey_zavoina", "calibrated")


def penalty_figure(own: Mapping[str, str], exact: pd.Series | None = None) -> Figure:
    """Draw Figure 1: the six penalties and the config's `own`, against r.

    `exact` adds the penalty that would be exact as n → ∞. It is indexed by design, sigma and r.
    """
    figure, palette = Figure((WIDTH, 2.7)), Palette(own)
    axes = figure.add_axes((0.08, 0.17, 0.62, 0.8))
    curves = {name: penalty(_R) for name, penalty in PENALTIES.items()}
    curves |= {name: penalty_value(name, own[name], _R, _R) for name in palette.own}
    for name, values in curves.items():
        label = palette.name(name, formula=True)
        axes.plot(_R, values, markersize=4.2, label=label, **palette.line(name))
    axes.set(xlabel=R_LABEL, ylabel="Penalty λ(r)", xticks=_R, ylim=(0, None))
    axes.grid(axis="y")
    if exact is not None:
        _add_exact_penalties(axes, exact)
    axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), labelspacing=0.8)
    return figure


def _add_exact_penalties(axes: Axes, exact: pd.Series) -> None:
    for i, (_, curve) in enumerate(exact.groupby(["design", "sigma"])):
        r, label = curve.index.get_level_values("r"), None if i else "The exact penalty"
        axes.plot(r, curve, color="black", linewidth=0.7, alpha=0.7, zorder=3, label=label)
    axes.set(xlim=(1.7, 10.3), ylim=(1.5, 6))


def study_figure(record: StudyRecord, own: Iterable[str]) -> Figure:
    """Draw a study's measures against r, beside the linear R² of its continuous response."""
    if not (curve := record["curve"]):
        return placeholder("No continuous response was analysed for this study.")
    palette = Palette(own)
    legend_rows = 4 + len(palette.own) // 2 if palette.own else 3
    bottom = 0.65 + 0.17 * legend_rows  # inches
    figure = Figure((WIDTH, 2.6 + bottom))
    linear = next(row for row in record["table"] if row["term"] == "ols")
    margins = {"left": 0.08, "right": 0.99, "wspace": 0.06}
    margins |= {"top": 1 - 0.26 / (2.6 + bottom), "bottom": bottom / (2.6 + bottom)}
    panels = figure.subplots(1, 2, sharey=True, gridspec_kw=margins)
    others = [name for name in _OTHER_MEASURES if name not in palette.own]
    groups = {"Other measures": others, "Modified measure": (*PENALTIES, *palette.own)}
    r = [point["r"] for point in curve]
    for axes, (title, names) in zip(panels, groups.items(), strict=True):
        measures = [name for name in names if name in curve[0]]
        for name in measures:
            axes.plot(r, [point[name] for point in curve], **palette.line(name))
        axes.axhline(linear["estimate"], **palette.line("ols"))
        axes.set(title=title, xticks=r, xlabel=R_LABEL)
        axes.grid(axis="y")
        columns = 2 if names is others or palette.own else 3
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.19), "columnspacing": 1}
        palette.legend(axes, [*measures, "ols"], ncols=columns, fontsize=7.5, **below)
    panels[0].set(ylabel="R²", ylim=(0, None))
    return figure
