"""A study's measures against r, beside the linear R² of its continuous response."""

from collections.abc import Iterable

from matplotlib.figure import Figure

from latentr2._figures.style import WIDTH, Palette, placeholder
from latentr2._measures.measures import PENALTIES
from latentr2._studies.records import StudyRecord

_EXISTING = ("mcfadden", "cox_snell", "nagelkerke", "mckelvey_zavoina", "calibrated")


def study_figure(record: StudyRecord, own: Iterable[str]) -> Figure:
    if not (curve := record["curve"]):
        return placeholder("No continuous response was analysed for this study.")
    palette = Palette(own)
    bottom = 0.65 + 0.17 * (4 + len(palette.own) // 2 if palette.own else 3)  # inches: the legend
    figure = Figure((WIDTH, 2.6 + bottom))
    linear = next(row for row in record["table"] if row["term"] == "ols")
    margins = {"left": 0.08, "right": 0.99, "wspace": 0.06}
    margins |= {"top": 1 - 0.26 / (2.6 + bottom), "bottom": bottom / (2.6 + bottom)}
    panels = figure.subplots(1, 2, sharey=True, gridspec_kw=margins)
    groups = {"Other measures": _EXISTING, "Modified measure": (*PENALTIES, *palette.own)}
    r = [point["r"] for point in curve]
    for axes, (title, names) in zip(panels, groups.items(), strict=True):
        measures = [name for name in names if name in curve[0]]
        for name in measures:
            axes.plot(r, [point[name] for point in curve], **palette.line(name))
        axes.axhline(linear["estimate"], **palette.line("ols"))
        axes.set(title=title, xticks=r, xlabel="Number of response categories, r")
        axes.grid(axis="y")
        columns = 2 if names is _EXISTING or palette.own else 3
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.19), "columnspacing": 1}
        palette.legend(axes, [*measures, "ols"], ncols=columns, fontsize=7.5, **below)
    panels[0].set(ylabel="R²", ylim=(0, None))
    return figure
