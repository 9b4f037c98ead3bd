"""Tables and prose, laid out for a terminal or a notebook."""

import textwrap
from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple

from latentr2._wording import printable

WIDTH = 100


class Table(NamedTuple):
    """The first row is the header, and the first column the labels."""

    rows: list[list[str]]


Block = Table | list[str]  # a table, or lines of prose


def text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(
        "\n".join(_aligned(block) if isinstance(block, Table) else map(_wrapped, block))
        for block in blocks
        if block
    )


def html(blocks: Iterable[Block]) -> str:
    parts = []
    for block in filter(None, blocks):
        if isinstance(block, Table):
            head, *body = block.rows
            rows = "".join(_html_row(row, "td") for row in body)
            parts.append(
                f"<table><thead>{_html_row(head, 'th')}</thead><tbody>{rows}</tbody></table>"
            )
        else:
            parts.append(f"<p>{'<br>'.join(escape(printable(line)) for line in block)}</p>")
    # The classes keep a notebook from reading a $ in a column's name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _aligned(table: Table) -> Iterator[str]:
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


def _html_row(cells: list[str], tag: str) -> str:
    label, *values = (escape(printable(cell)) for cell in cells)
    rest = "".join(f'<{tag} style="text-align: right">{value}</{tag}>' for value in values)
    return f'<tr><{tag} style="text-align: left">{label}</{tag}>{rest}</tr>'
