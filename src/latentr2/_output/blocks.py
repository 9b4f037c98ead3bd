"""Tables and prose, and their layout for a terminal or as HTML.

Every result describes itself as a sequence of blocks of plain text. Each format then escapes that
text in its own way, so that a user's column names and levels never become markup.
"""

import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from latentr2._output.numbers import TableStyle
from latentr2._wording import printable

if TYPE_CHECKING:
    import pandas as pd

_WIDTH = 100  # characters in a line of the terminal
_NUMBER = r"(-?[\d.]+(e[-+]\d+)?|∞)"
_NUMBER_OR_INTERVAL = re.compile(f"{_NUMBER}( to {_NUMBER})?")

span = TableStyle().span  # MOVED


class TextTable(NamedTuple):
    """A table of text. The first row is the header, and the first column has the labels."""

    rows: list[list[str]]
    bold: int = 0  # the number of rows below the header that are set in bold
    caption: str = ""  # shown in exported files only
    notes: Sequence[str] = ()  # sentences that stand below the table in every format


Block = TextTable | list[str]  # a table, or lines of prose


class Summary(str):
    """A result's tables as text, which a notebook shows as HTML."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


class Printable(ABC):
    """A result that prints as tables, in a terminal or a notebook, and that can be exported."""

    @abstractmethod
    def _blocks(self, style: TableStyle) -> Iterator[Block]:
        """Yield the result's tables and warnings."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """Return the table that a CSV or Excel export holds."""

    def summary(self, *, all_measures: bool = False, digits: int | None = None) -> str:
        """Return the printed tables as text. A notebook shows that text as HTML.

        Args:
            all_measures: Whether to show every measure, and the reason for each that is left out.
            digits: The number of decimals. The default is 4.
        """
        blocks = list(self._blocks(TableStyle(all_measures, digits)))
        summary = Summary(text(blocks))
        summary.html = html(blocks)
        return summary

    def __repr__(self) -> str:
        return text(self._blocks(TableStyle()))

    def _repr_html_(self) -> str:
        return html(self._blocks(TableStyle()))


def text(blocks: Iterable[Block]) -> str:
    """Lay out the blocks for a terminal."""
    paragraphs: list[Iterable[str]] = []
    for block in blocks:
        if isinstance(block, TextTable):
            paragraphs.append(_aligned(block))
        paragraphs.append(map(_wrapped, block.notes if isinstance(block, TextTable) else block))
    return "\n\n".join(filter(None, map("\n".join, paragraphs)))


def html(blocks: Iterable[Block], *, for_paper: bool = False) -> str:
    """Lay out the blocks as HTML. For a paper, tables have captions and true minus signs."""
    parts = []
    for block in blocks:
        if isinstance(block, TextTable):
            parts.append(_html_table(block, for_paper))
        if lines := block.notes if isinstance(block, TextTable) else block:
            separator = " " if for_paper and isinstance(block, TextTable) else "<br>"
            parts.append(f"<p>{separator.join(escape(printable(line)) for line in lines)}</p>")
    # The classes keep a notebook from reading a $ in a column's name as mathematics.
    return f'<div class="blocks tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def typeset_rows(table: TextTable) -> list[list[str]]:
    """Return the rows with true minus signs in their numbers. Text keeps its hyphens."""
    return [[label, *map(_with_minus, cells)] for label, *cells in table.rows]


def _with_minus(cell: str) -> str:
    return cell.replace("-", "−") if _NUMBER_OR_INTERVAL.fullmatch(cell) else cell


def _aligned(table: TextTable) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in table.rows]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for label, *cells in rows:
        values = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield "  ".join([label.ljust(widths[0]), *values]).rstrip()


def _wrapped(line: str) -> str:
    return textwrap.fill(
        printable(line),
        _WIDTH,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _html_table(table: TextTable, for_paper: bool) -> str:
    """Return the table as HTML. Styles are inline, since a notebook has no style sheet of ours."""

    def cells(row: list[str], tag: str) -> str:
        label, *values = (escape(printable(cell)) for cell in row)
        return f'<{tag} style="text-align: left">{label}</{tag}>' + "".join(
            f'<{tag} class="n" style="text-align: right">{value}</{tag}>' for value in values
        )

    header, *rows = typeset_rows(table) if for_paper else table.rows
    bold = ' class="advised" style="font-weight: 600"'
    body = "\n".join(
        f"<tr{bold if i < table.bold else ''}>{cells(row, 'td')}</tr>" for i, row in enumerate(rows)
    )
    caption = escape(printable(table.caption)) if for_paper else ""
    return (
        f'<div class="scroll"><table class="narrow">{caption and f"<caption>{caption}</caption>"}'
        f"<thead><tr>{cells(header, 'th')}</tr></thead><tbody>\n{body}</tbody></table></div>"
    )
