"""Tables and prose: how their numbers are rounded, and their layout for a terminal or as HTML.

Every result describes itself as a sequence of blocks of plain text. Each format then escapes that
text in its own way, so that a user's column names and levels never become markup.
"""

import math
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

from latentr2._errors import InputError
from latentr2._wording import p_value, printable, quote

if TYPE_CHECKING:
    import pandas as pd

_SCREEN_DECIMALS, _PAPER_DECIMALS, _MAX_DECIMALS = 4, 3, 10
_MIN_FIXED, _MAX_FIXED = 1e-8, 1e6  # sizes outside these are written like 2.3e-09
_ROUNDING_ERROR = 1e-9  # a number this small beside its scale is zero
_MAX_LOG = 700  # exp(x) and exp(−x) are floats up to here

_WIDTH = 100  # characters in a line of the terminal
#: On paper, in the width of a digit: the widest table, and the least that a long label keeps.
_MAX_TABLE_WIDTH, _MIN_LABEL_WIDTH = 100, 18
_COLUMN_GAP = 2
_NARROW_CHARACTERS, _NARROW_WIDTH = " .,:;()|ijl", 0.6
_NUMBER = r"((1 [+−] |exp\()?-?[\d.]+(e[-+]\d+)?\)?|∞)"  # odds ratios have the longer forms
_NUMBER_OR_INTERVAL = re.compile(f"{_NUMBER}( to {_NUMBER})?")


@dataclass(frozen=True)
class TableStyle:
    """How much of a result is shown, and how its numbers are rounded.

    A number that is not zero is never printed as zero, nor an odds ratio as 1. Where the chosen
    decimals would do that, the number gets two significant digits.
    """

    all_measures: bool = False
    digits: int | None = None  # the decimals that the user asked for
    for_paper: bool = False  # readable labels, fewer columns and short notes

    def __post_init__(self) -> None:
        is_whole = isinstance(self.digits, Integral) and not isinstance(self.digits, bool)
        if self.digits is not None and not (is_whole and 1 <= self.digits <= _MAX_DECIMALS):
            raise InputError(
                f"digits cannot be {quote(self.digits)}. Give the number of decimals, as a whole "
                f"number from 1 to {_MAX_DECIMALS}."
            )

    def number(self, value: float | None, scale: float = 1) -> str:
        """Format a number. None stands for infinity, as in a result's JSON.

        The `scale` of an estimate is its standard error. A small one asks for more decimals, and
        a value that is negligible beside it is rounding error. A scale of 0 stands for unknown.
        """
        if value is None:
            return "∞"
        if abs(value) < _ROUNDING_ERROR * scale < math.inf:
            value = 0
        if value and not _MIN_FIXED <= abs(value) < _MAX_FIXED:
            return f"{value:.{max(self._decimals - 1, 1)}e}"
        return f"{value:z.{self._decimals_to_show(value, scale)}f}"

    def span(self, lower: float | None, upper: float | None, scale: float = 1) -> str:
        """Format an interval."""
        return f"{self.number(lower, scale)} to {self.number(upper, scale)}"

    def odds_ratio(self, slope: float, se: float) -> str:
        """Format exp(slope), with the decimals that it takes to tell it from 1."""
        if abs(slope) > _MAX_LOG:
            return f"exp({self.number(slope)})"
        ratio, excess = math.exp(slope), math.expm1(slope)
        if abs(slope) < _ROUNDING_ERROR * se:
            return self.number(1)
        if abs(excess) < _MIN_FIXED:
            return f"1 {'+' if excess > 0 else '−'} {self.number(abs(excess), se)}"
        if abs(slope) < 1:
            return f"{ratio:.{self._decimals_to_show(excess, se)}f}"
        return self.number(ratio, scale=ratio)

    def statistic(self, value: float) -> str:
        """Format a test statistic, which needs fewer decimals than an estimate."""
        return TableStyle(digits=2 if self.for_paper else 3).number(value)

    def p(self, p: float | None) -> str:
        """Format a p value, with three decimals for a paper. None gives an empty cell."""
        if p is None:
            return ""
        if not self.for_paper:
            return p_value(p)
        return "<0.001" if p < 0.001 else f"{p:.3f}"

    def p_equals(self, p: float) -> str:
        """Format a p value for a sentence: "p = 0.012" or "p < 0.001"."""
        return f"p = {self.p(p)}".replace("= <", "< ")

    def with_another_decimal(self) -> "TableStyle":
        return replace(self, digits=min(self._decimals + 1, _MAX_DECIMALS))

    @property
    def _decimals(self) -> int:
        return self.digits or (_PAPER_DECIMALS if self.for_paper else _SCREEN_DECIMALS)

    def _decimals_to_show(self, value: float, scale: float) -> int:
        """Return the usual decimals, or more where the scale or the value would be lost."""
        decimals = self._decimals
        # Unless the user chose the decimals, a standard error has two significant digits.
        smallest_scale = 10.0**-decimals * (1 if self.digits else 10)
        if 0 < scale < smallest_scale:
            decimals = min(_decimals_for_two_digits(scale), _MAX_DECIMALS)
        if value and round(value, decimals) == 0:
            decimals = _decimals_for_two_digits(value)
        return decimals


def _decimals_for_two_digits(value: float) -> int:
    return 1 - math.floor(math.log10(abs(value)))


class TextTable(NamedTuple):
    """A table of text. The first row is the header, and the first column has the labels."""

    rows: list[list[str]]
    bold: int = 0  # the number of rows below the header that are set in bold
    caption: str = ""  # shown in exported files only
    notes: Sequence[str] = ()  # sentences that stand below the table in every format


Block = TextTable | list[str]  # a table, or lines of prose


class SummaryText(str):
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
        summary = SummaryText(text(blocks))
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


def column_widths(table: TextTable, wrap_headings: bool = True) -> list[float]:
    """Estimate each column's width on paper, with its gap, in the width of a digit."""

    def width(cell: str) -> float:
        return sum(_NARROW_WIDTH if c in _NARROW_CHARACTERS else 1 for c in cell) + _COLUMN_GAP

    return [
        max(map(width, ["", *(heading.split() if wrap_headings else [heading]), *cells]))
        for heading, *cells in zip(*table.rows, strict=True)
    ]


def label_width(widths: list[float], line_width: float) -> float:
    """Return the width of the labels: what they need, or else what the other columns leave."""
    return min(widths[0], max(line_width - sum(widths[1:]), _MIN_LABEL_WIDTH))


def split_for_page(table: TextTable) -> list[TextTable]:
    """Split a table that is too wide for a page into parts, each of which repeats the labels."""
    widths = column_widths(table)
    room = _MAX_TABLE_WIDTH - min(widths[0], _MIN_LABEL_WIDTH)
    groups: list[list[int]] = [[]]
    for column in range(1, len(widths)):
        if groups[-1] and sum(widths[j] for j in [*groups[-1], column]) > room:
            groups.append([])
        groups[-1].append(column)
    return [
        TextTable(
            [[row[j] for j in [0, *group]] for row in table.rows],
            table.bold,
            table.caption + (" (continued)" if table.caption and group is not groups[0] else ""),
            table.notes if group is groups[-1] else (),
        )
        for group in groups
    ]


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
