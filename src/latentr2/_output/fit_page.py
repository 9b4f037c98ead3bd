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
from latentr2._inference.fit_with_data import FitWithData
from latentr2._inference.records import FitStatistics, has_latent_r2
from latentr2._output import display, fit_tables, plot_data, plots
from latentr2._output.blocks import Block, TableStyle, TextTable, html, typeset_rows
from latentr2._output.fit_wording import TermLabels, model_lines, references, sentence, title
from latentr2._output.render import render
from latentr2._wording import printable


class Picture(NamedTuple):
    """An image as a data address, and its text for readers who cannot see it."""

    source: str
    description: str


def write_page(
    result: FitStatistics, model: FitWithData, path: Path, style: TableStyle, source: str | None
) -> None:
    """Write the page. `source` names the data."""
    labels = TermLabels(result, model.problem.design, readable=True)
    text = sentence(result, model.problem.design, style.digits)
    found = plot_data.partial_dependences(model)
    ymax = plots.common_ymax(found, result)
    shown = display.shown_measures(result.r2, has_latent_r2(result), style.all_measures)
    shares = fit_tables.ranked_shares(result)
    page = render(
        "fit.html",
        result=result,
        title=title(result),
        facts=list(model_lines(result, style)),
        warnings=fit_tables.other_warnings(result),
        source=source,
        version=__version__,
        printable=printable,
        html=_html,
        measure_warnings=fit_tables.measure_warnings(result),
        measures=list(fit_tables.measure_blocks(result, style, warn=False)),
        measures_picture=shown
        and _picture(
            partial(plots.draw_measures, all_measures=style.all_measures),
            result,
            (4.8, 1.0 + 0.24 * len(shown)),
            "The measures in the table.",
            legend=False,
        ),
        gain=list(fit_tables.gain_blocks(result, style, labels)),
        importance=list(fit_tables.importance_blocks(result, style, labels)),
        importance_picture=shares
        and _picture(
            partial(plots.draw_importance, model=model),
            result,
            (4.8, 0.8 + 0.27 * len(shares)),
            "Each term's share, as in the table.",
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
        estimates=list(fit_tables.estimate_blocks(result, style, labels)),
        terms=list(fit_tables.term_blocks(result, style, labels)),
        checks=list(fit_tables.check_blocks(result, style)),
    )
    write_text(path, page)


def _html(blocks: list[Block]) -> str:
    """Lay out the blocks with true minus signs. The page's headings stand for the captions."""
    return html(b._replace(rows=typeset_rows(b)) if isinstance(b, TextTable) else b for b in blocks)


def _dependence_picture(
    panel: plot_data.PartialDependence, result: FitStatistics, ymax: float
) -> Picture:
    """Return the picture of the probabilities along one predictor."""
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
    """Draw one panel of `size` inches as SVG. The browser sets its text, so any script will do."""
    svg = io.BytesIO()
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout="constrained")
        draw(figure.add_subplot(), result=result)
        if legend:
            plots.draw_legend(figure, result, columns=4)
        plots.save(figure, svg, "svg")
    return Picture(
        f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}", description
    )
