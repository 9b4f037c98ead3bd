"""One look for every figure, and one colour and marker for each measure."""

import string
import tempfile
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.lines import Line2D
from matplotlib.text import Text

from latentr2._files import PathLike, atomic
from latentr2._measures.registry import MEASURES, short_label

WIDTH = 7.2  # inches: a journal's full text width

_USUAL_LETTERS = set(string.printable + "λσ²³ᐟ₁₂₃₄₅₆√−–")
_OWN = [("#661100", "*"), ("#AA4499", "H"), ("#6699CC", "h"), ("#555555", "p")]

matplotlib.rcParams.update(
    {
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
        "pdf.fonttype": 42,
        "text.parse_math": False,  # a $ in a user's title is a dollar sign
    }
)


class Palette:
    """The looks of the built-in measures, and of the config's own penalties."""

    def __init__(self, own: Iterable[str] = ()) -> None:
        self.own = sorted(own)
        extra = {name: (name, *_OWN[i % len(_OWN)]) for i, name in enumerate(self.own)}
        self._looks = {m.name: (m.tag, m.colour, m.marker) for m in MEASURES.values()} | extra

    def tag(self, measure: str) -> str:
        return self._looks[measure][0]

    def colour(self, measure: str) -> str:
        return self._looks[measure][1]

    def line(self, measure: str) -> dict[str, Any]:
        _, colour, marker = self._looks[measure]
        if measure == "ols":
            return {"color": colour, "linestyle": (0, (4, 2)), "zorder": 3}
        return {"color": colour, "marker": marker}

    def name(self, measure: str, formula: bool = False) -> str:
        if formula and measure in MEASURES and measure.startswith("lambda"):
            return MEASURES[measure].label.partition(", ")[2].replace("^(3/2)", "³ᐟ²")
        name, tag = short_label(measure), self.tag(measure)
        return name if tag in (name, "") else f"{name} ({tag})"

    def legend(self, on: Figure | Axes, measures: Sequence[str], **options: Any) -> None:
        handles = [Line2D([], [], **self.line(measure)) for measure in measures]
        formula = options.pop("formula", False)
        on.legend(handles, [self.name(measure, formula) for measure in measures], **options)


def save(figure: Figure, files: Iterable[PathLike]) -> None:
    """Write PDF and PNG files without dates, so that equal figures are equal files."""
    options: dict[str, dict[str, Any]] = {
        "pdf": {"metadata": {"CreationDate": None}},
        "png": {"dpi": 220, "pil_kwargs": {"compress_level": 3}},
    }
    for file in files:
        if (kind := Path(file).suffix[1:]) == "pdf":
            _use_small_font(figure)
        with atomic(file) as partial:
            figure.savefig(partial, format=kind, **options[kind])


def _use_small_font(figure: Figure) -> None:
    """A PDF embeds the letters that it needs. Cutting them out of the whole font takes longer than
    drawing the figure, so text of the usual letters takes them from a part that is cut out once."""
    for text in figure.findobj(Text):
        font = text.get_fontproperties()
        look = (*font.get_family(), font.get_weight(), font.get_style())
        if look == ("sans-serif", "normal", "normal") and set(text.get_text()) <= _USUAL_LETTERS:
            font.set_file(_small_font().name)


@cache
def _small_font() -> IO[bytes]:
    """The file lasts as long as the process."""
    from fontTools import subset  # type: ignore[import-untyped]

    options = subset.Options(layout_features=[], legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    font = subset.load_font(str(findfont(FontProperties())), options)
    cutter = subset.Subsetter(options)
    cutter.populate(text="".join(_USUAL_LETTERS))
    cutter.subset(font)
    file = tempfile.NamedTemporaryFile(suffix=".ttf")  # noqa: SIM115
    font.save(file.name)
    return file
