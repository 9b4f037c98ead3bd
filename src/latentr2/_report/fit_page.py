"""The page of `latentr2 fit --report`: one file, which loads nothing else."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from latentr2 import __version__
from latentr2._analysis import display, plot_data, plots
from latentr2._analysis.result import FitResult
from latentr2._files import write_text
from latentr2._report.render import render
from latentr2._wording import printable

# The browser draws the text, in any script; and equal fits give equal files.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "latentr2"}


class Picture(NamedTuple):
    source: str
    description: str


def write_page(result: FitResult, path: Path, source: str) -> None:
    """`source` names the data file."""
    title, *facts = display.model_lines(result)
    first = display.leading(result.r2, display.family_of(result).ordered)
    names = [*first, *(name for name in result.r2 if name not in first)]
    found = list(plot_data.partial_dependences(result._model))
    along = {
        dependence.column: _picture(
            partial(
                plots.draw_dependence, dependence=dependence, top=plots.common_ymax(found, result)
            ),
            result,
            (3.7, 3.4),
            f"The predicted probabilities of {result.response} along {dependence.column}.",
        )
        for dependence in found
    }
    page = render(
        "fit.html",
        result=result,
        title=title,
        facts=facts,
        source=source,
        version=__version__,
        shown=printable,
        leading=len(first),
        measures=display.measure_table(names, result.r2, result.intervals),
        measure_notes=[
            *display.credits(names),
            *display.interval_notes(result),
            *display.left_out(result.omitted),
        ],
        measures_picture=_picture(
            plots.draw_measures, result, (4.8, 4.6), "The measures in the table.", legend=False
        ),
        along=along,
        not_drawn=[name for name in plot_data.varying_columns(result._model) if name not in along],
        agreement=_picture(
            partial(plots.draw_agreement, model=result._model),
            result,
            (4.6, 4.6),
            "Observed against expected shares.",
        ),
        estimates=list(display.estimate_blocks(result)),
        terms=list(display.term_blocks(result)),
        checks=list(display.check_blocks(result.checks or {})),
    )
    write_text(path, page)


def _picture(
    draw: Callable[..., None],
    result: FitResult,
    size: tuple[float, float],
    description: str,
    legend: bool = True,
) -> Picture:
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout="constrained")
        draw(figure.add_subplot(), result=result)
        if legend:
            plots.draw_legend(figure, result, columns=4)
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return Picture(
        f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}", description
    )
