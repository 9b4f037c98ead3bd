"""Writing a result to a file: its tables, its figure or its page."""

from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd

from latentr2._api.convert import Conversion
from latentr2._api.convert_studies import studies_blocks
from latentr2._api.result import FitResult
from latentr2._api.score import Score
from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._output.blocks import Block, Printable, TableStyle, TextTable

TABLE_SUFFIXES = (".docx", ".tex", ".md", ".html", ".htm", ".csv", ".xlsx")
FIGURE_SUFFIXES = (".pdf", ".png", ".svg")
PAGE_SUFFIXES = (".html", ".htm")


def export(
    result: FitResult | Score | Conversion | pd.DataFrame,
    path: PathLike,
    *,
    all_measures: bool = False,
    digits: int | None = None,
) -> None:
    """Write a result's tables, or a fit's figure, as `--export` does.

    Args:
        result: What `fit`, `r2`, `score`, `convert` or `convert_studies` returned, or any other
            DataFrame.
        path: The file, whose ending names the format. `.docx`, `.tex`, `.md` and `.html` get
            rounded tables for a paper, with captions and notes. `.csv` and `.xlsx` get the
            unrounded table of `to_frame()`. `.pdf`, `.png` and `.svg` get the figure of `plot()`.
        all_measures: Whether the rounded tables and the figure show every measure.
        digits: The number of decimals in the rounded tables. The default is 3.

    Raises:
        InputError: If the ending is none of those, or the file cannot be written.

    Examples:
        >>> import latentr2, pathlib, tempfile
        >>> result = latentr2.fit("rating ~ temp", latentr2.read_table("example:wine"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     latentr2.export(result, path := pathlib.Path(folder, "fit.md"), digits=2)
        ...     print(*(line for line in path.read_text("utf-8").splitlines() if "warm" in line))
        | temp: warm | 1.37 | 0.28 | 0.82 to 1.92 | <0.001 |
    """
    if not isinstance(result, Printable | pd.DataFrame):
        raise InputError(
            f"export(result, path) takes a result of latentr2 or a DataFrame, not a "
            f"{type(result).__name__}. Pass a model of statsmodels to latentr2.r2 first."
        )
    style = TableStyle(all_measures, digits, for_paper=True)
    figures = FIGURE_SUFFIXES if isinstance(result, FitResult) else ()
    path = _checked_path(path, [*TABLE_SUFFIXES, *figures])
    if isinstance(result, FitResult) and path.suffix.lower() in figures:
        from latentr2._output.plots import write_figure  # imports Matplotlib

        write_figure(result, result._model, path, all_measures)
        return
    from latentr2._output.export import write_tables  # imports python-docx and openpyxl

    if isinstance(result, Printable):
        write_tables(path, result.to_frame(), result._blocks(style))
    elif {"counts_read", "error"} <= set(result.columns):  # it comes from convert_studies
        write_tables(path, result, studies_blocks(result, style))
    else:
        frame = _with_labels_as_columns(result)
        write_tables(path, frame, _frame_blocks(frame, style))


def report(
    result: FitResult,
    path: PathLike,
    *,
    all_measures: bool = False,
    digits: int | None = None,
    source: str | None = None,
) -> None:
    """Write a fit's page, as `--report` does: one HTML file with tables, plots and a sentence.

    Args:
        result: What `fit` or `r2` returned.
        path: The file, which ends in `.html`.
        all_measures: Whether to show every measure.
        digits: The number of decimals. The default is 4 in the tables, and 2 in the sentence.
        source: The name of the data, for the foot of the page.

    Raises:
        InputError: If `result` is no fit, or the file cannot be written.
    """
    if not isinstance(result, FitResult):
        raise InputError(
            f"report(result, path) takes what latentr2.fit or latentr2.r2 returned, not a "
            f"{type(result).__name__}. For the tables of another result, use latentr2.export."
        )
    from latentr2._output.fit_page import write_page  # imports Matplotlib

    path, style = _checked_path(path, PAGE_SUFFIXES), TableStyle(all_measures, digits)
    write_page(result, result._model, path, style, source)


def _frame_blocks(frame: pd.DataFrame, style: TableStyle) -> Iterator[Block]:
    """Yield a DataFrame as a table, with its numbers rounded."""

    def cell(value: object) -> str:
        if pd.isna(value) is True:
            return ""
        return style.number(value, scale=0) if isinstance(value, float) else str(value)

    rows = [list(map(cell, row)) for row in frame.convert_dtypes().itertuples(index=False)]
    yield TextTable([list(map(str, frame.columns)), *rows])


def _with_labels_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with one header row, and with its index as columns unless it is numbers."""
    if frame.columns.empty:
        raise InputError("The DataFrame has no columns, so there is nothing to export.")
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, names)) for names in frame.columns], axis=1)
    only_numbers_rows = frame.index.dtype.kind in "iu" and frame.index.name in (None, "row")
    return frame if only_numbers_rows else frame.reset_index(allow_duplicates=True)


def _checked_path(path: PathLike, suffixes: Collection[str]) -> Path:
    path = Path(path).expanduser()
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(
            f"This result cannot be written to {str(path)!r}. Give the name of a file that ends in "
            f"one of: {', '.join(suffixes)}."
        )
    return path
