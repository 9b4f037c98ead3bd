"""The page of `latentr2 fit --report`: one file, which loads nothing else."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from latentr2 import __version__
from latentr2._files import write_text
from latentr2._inference.fit_statistics import FitStatistics, has_latent_r2
from latentr2._inference.fit_with_data import FitWithData
from latentr2._output import display, fit_tables, plot_data, plots
from latentr2._output.blocks import TextTable, html
from latentr2._output.fit_sentence import references, sentence
from latentr2._output.render import render
from latentr2._wording import printable

# The browser draws the text, in any script; and equal fits give equal files.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "latentr2"}


class Picture(NamedTuple):
    source: str
    description: str


def write_page(result: FitStatistics, model: FitWithData, path: Path, source: str) -> None:
    """`source` names the data file."""
    text = sentence(result)
    found = plot_data.partial_dependences(model)
    ymax = plots.common_ymax(found, result)
    measures = list(fit_tables.measures(result, full=True, warn=False))
    page = render(
        "fit.html",
        result=result,
        title=fit_tables.title(result),
        facts=list(fit_tables.model_lines(result)),
        warnings=fit_tables.other_warnings(result),
        source=source,
        version=__version__,
        printable=printable,
        html=partial(html, minus="−"),
        rejection=display.rejection(result.checks or {}),
        advised=display.advised(result.r2, has_latent_r2(result)),
        measures=[block for block in measures if isinstance(block, TextTable)],
        measure_notes=[block for block in measures if not isinstance(block, TextTable)],
        measures_picture=_picture(
            plots.draw_measures,
            result,
            (4.8, 1.0 + 0.24 * len(result.r2)),
            "The measures in the table.",
            legend=False,
        ),
        sentence=text,
        references=references(text or ""),
        sections=[
            [_dependence_picture(panel, result, ymax) for panel in section]
            for section in plots.sections(found, result)
        ],
        interactions=any(len(dependence.columns) > 1 for dependence in found),
        sample_size=found[0].sample_size if found else None,
        with_intervals=any(np.isfinite(each.curves[0].upper).any() for each in found),
        not_drawn=plot_data.not_drawn(model, found),
        agreement=_picture(
            partial(plots.draw_agreement, model=model),
            result,
            (4.6, 4.6),
            "Observed against expected shares.",
        ),
        estimates=list(fit_tables.estimate_blocks(result)),
        terms=list(fit_tables.term_blocks(result)),
        checks=list(display.check_blocks(result.checks or {})),
    )
    write_text(path, page)


def _dependence_picture(
    panel: plot_data.PartialDependence, result: FitStatistics, ymax: float
) -> Picture:
    conditions = "; ".join(plots.condition(curves).replace("\n", ", ") for curves in panel.curves)
    return _picture(
        partial(plots.draw_dependence, dependence=panel, ymax=ymax),
        result,
        (3.7, 3.4),
        f"The predicted probabilities of {result.response} along {panel.column}"
        + (f", for {conditions}." if conditions else "."),
    )


def _picture(
    draw: Callable[..., None],
    result: FitStatistics,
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
