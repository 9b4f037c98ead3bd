"""Tables and prose, laid out for a terminal or as HTML, and the formats of their numbers."""

import textwrap
from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple

from latentr2._wording import printable

WIDTH = 100
_MIN_FIXED, _MAX_FIXED = 1e-3, 1e6


class TextTable(NamedTuple):
    """The first row is the header. The first column has labels, and the others numbers."""

    rows: list[list[str]]
    bold: int = 0  # the number of rows below the header that are set in bold


Block = TextTable | list[str]  # a table, or lines of prose


def number(value: float | None) -> str:
    """Four decimals, unless they would hide the size. None stands for a number that overflowed."""
    return _formatted(value, fixed=not value or _MIN_FIXED <= abs(value) < _MAX_FIXED)


def span(lower: float | None, upper: float | None) -> str:
    """An interval with both ends in one format, in which neither rounds to 0."""
    sizes = [abs(end) for end in (lower, upper) if end]
    fixed = not sizes or (_MIN_FIXED <= max(sizes) < _MAX_FIXED and round(min(sizes), 4) > 0)
    return f"{_formatted(lower, fixed)} to {_formatted(upper, fixed)}"


def _formatted(value: float | None, fixed: bool) -> str:
    return "∞" if value is None else format(value, "z.4f" if fixed else "z.3e")


def text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(
        "\n".join(_aligned(block) if isinstance(block, TextTable) else map(_wrapped, block))
        for block in blocks
        if block
    )


def html(blocks: Iterable[Block], minus: str = "-") -> str:
    """`minus` is the sign of the tables' negative numbers."""
    parts = [
        _html_table(block, minus)
        if isinstance(block, TextTable)
        else f"<p>{'<br>'.join(escape(printable(line)) for line in block)}</p>"
        for block in blocks
        if block
    ]
    # The classes keep a notebook from reading a $ in a column's name as mathematics.
    return f'<div class="blocks tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _aligned(table: TextTable) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in table.rows]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for label, *cells in rows:
        values = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield "  ".join([label.ljust(widths[0]), *values]).rstrip()


def _wrapped(line: str) -> str:
    return textwrap.fill(
        printable(line),
        WIDTH,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _html_table(table: TextTable, minus: str) -> str:
    """Styles are inline, since a notebook has no style sheet of ours."""

    def cells(row: list[str], tag: str) -> str:
        label, *values = (escape(printable(cell)) for cell in row)
        return f'<{tag} style="text-align: left">{label}</{tag}>' + "".join(
            f'<{tag} class="n" style="text-align: right">{value.replace("-", minus)}</{tag}>'
            for value in values
        )

    header, *rows = table.rows
    bold = ' class="advised" style="font-weight: 600"'
    body = "\n".join(
        f"<tr{bold if i < table.bold else ''}>{cells(row, 'td')}</tr>" for i, row in enumerate(rows)
    )
    return (
        f'<div class="scroll"><table class="narrow"><thead><tr>{cells(header, "th")}</tr></thead>'
        f"<tbody>\n{body}</tbody></table></div>"
    )
