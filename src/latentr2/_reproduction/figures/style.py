"""One style for every figure, and one colour and marker for each measure."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from latentr2._files import PathLike, atomic
from latentr2._measures.measures import PENALTIES
from latentr2._measures.registry import MEASURES, short_label

WIDTH = 7.2  # inches: a journal's full text width
R_LABEL = "Number of response categories, r"

_CUSTOM_STYLES = [("#661100", "*"), ("#997700", "H"), ("#6699CC", "h"), ("#555555", "p")]

matplotlib.rcParams.update(
    {
        "pdf.fonttype": 42,  # TrueType, as many journals reject the default, Type 3
        "ps.fonttype": 42,  # Matplotlib reads this for PDF too, and otherwise embeds the font twice
        "font.size": 8,
        "axes.titlesize": 8.5,
        "axes.linewidth": 0.6,
        "axes.edgecolor": "#555555",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.titley": 1.0,  # fixed positions spare a measuring pass over every tick
        "grid.color": "#E6E6E6",
        "grid.linewidth": 0.5,
        "xtick.labelsize": 7.5,
        "ytick.labelsize": 7.5,
        "xtick.major.size": 2.5,
        "ytick.major.size": 2.5,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        "lines.linewidth": 1.1,
        "lines.markersize": 3.4,
        "lines.markeredgewidth": 0,
        "legend.frameon": False,
        "text.parse_math": False,  # a $ in a user's title is a dollar sign
    }
)


class Palette:
    """The line styles of the built-in measures, and of the config's own penalties."""

    def __init__(self, own: Iterable[str] = ()) -> None:
        self.own = sorted(own)
        extra = {
            name: (name, *_CUSTOM_STYLES[i % len(_CUSTOM_STYLES)])
            for i, name in enumerate(self.own)
        }
        self._styles = {m.name: (m.tag, m.colour, m.marker) for m in MEASURES.values()} | extra

    def tag(self, measure: str) -> str:
        return self._styles[measure][0]

    def colour(self, measure: str) -> str:
        return self._styles[measure][1]

    def line(self, measure: str) -> dict[str, Any]:
        """Return the keywords with which Matplotlib draws a measure's curve."""
        _, colour, marker = self._styles[measure]
        if measure == "ols":
            return {"color": colour, "linestyle": (0, (4, 2)), "zorder": 3}
        return {"color": colour, "marker": marker}

    def name(self, measure: str, formula: bool = False) -> str:
        """Return a measure's name for a legend, or with `formula` a penalty's definition."""
        if measure in self.own:
            return f"{measure} (your penalty)"
        if formula and measure in PENALTIES:
            return MEASURES[measure].label.partition(", ")[2].replace("^(3/2)", "³ᐟ²")
        name, tag = short_label(measure), self.tag(measure)
        return name if tag in (name, "") else f"{name} ({tag})"

    def legend(self, on: Figure | Axes, measures: Sequence[str], **options: Any) -> None:
        handles = [Line2D([], [], **self.line(measure)) for measure in measures]
        on.legend(handles, [self.name(measure) for measure in measures], **options)


def placeholder(reason: str) -> Figure:
    """Return a figure that only says why it has nothing to show."""
    figure = Figure((WIDTH, 0.8))
    figure.text(0.5, 0.5, reason, ha="center")
    return figure


def save(figure: Figure, files: Iterable[PathLike]) -> None:
    """Write PDF and PNG files without dates, so that equal figures are equal files."""
    # Encoding the PNG is the slowest step, so only a small figure gets a higher resolution.
    options: dict[str, dict[str, Any]] = {
        "pdf": {"metadata": {"CreationDate": None}},
        "png": {"dpi": max(160, 900 / figure.get_figwidth()), "pil_kwargs": {"compress_level": 3}},
    }
    for file in files:
        kind = Path(file).suffix[1:]
        with atomic(file) as partial:
            figure.savefig(partial, format=kind, **options[kind])
