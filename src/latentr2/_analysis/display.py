"""A result as tables and sentences, for a terminal or a notebook."""

import textwrap
from collections.abc import Iterator
from html import escape
from itertools import pairwise
from typing import Any, NamedTuple

from latentr2._analysis.problem import MULTINOMIAL
from latentr2._measures.registry import MEASURES, short_label
from latentr2._wording import counted, p_value, printable

_WIDTH = 100
_DISTRIBUTIONS = {
    "probit": "Φ(z)",
    "logit": "1 / (1 + exp(−z))",
    "cloglog": "1 − exp(−exp(z))",
    "loglog": "exp(−exp(−z))",
    "cauchit": "1/2 + arctan(z) / π",
}


class Table(NamedTuple):
    """The first row is the header, and the first column the labels."""

    rows: list[list[str]]


Block = Table | list[str]  # a table, or lines of prose


def as_text(result: dict[str, Any]) -> str:
    return "\n\n".join(
        "\n".join(_aligned(block) if isinstance(block, Table) else map(_wrapped, block))
        for block in _blocks(result)
        if block
    )


def as_html(result: dict[str, Any]) -> str:
    parts = []
    for block in filter(None, _blocks(result)):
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


def _blocks(result: dict[str, Any]) -> Iterator[Block]:
    yield list(_model(result))
    yield _measures(result)
    yield list(_footnotes(result))
    if result["coefficients"]:
        yield _estimates("Coefficient β", result["coefficients"])
    if result["thresholds"]:
        cuts = [f"{low} | {high}" for low, high in pairwise(result["levels"])]
        yield _estimates("Threshold τ", dict(zip(cuts, result["thresholds"], strict=True)))
    if result["checks"]:
        yield from _checks(result["checks"])
    yield [f"Warning: {warning}" for warning in result["warnings"]]


def _model(result: dict[str, Any]) -> Iterator[str]:
    name, levels, link = result["response"], result["levels"], result["link"]
    counts = [f"{a} ({b:,.12g})" for a, b in zip(levels, result["counts"], strict=True)]
    subject, offset = result["formula"] or name, result["offset"]
    if link == MULTINOMIAL:
        yield f"Multinomial logit model: {subject}"
        yield f"Levels (counts), unordered: {', '.join(counts)}"
    elif len(levels) == 2:
        yield f"Binary {link} model: {subject}"
        yield (
            f"P({name} = {levels[1]}) = F(x′β{' + offset' * offset} − τ), "
            f"F(z) = {_DISTRIBUTIONS[link]}"
        )
        yield f"Levels (counts): {' < '.join(counts)}. The event is {levels[1]}."
    else:
        yield f"Cumulative {link} model: {subject}"
        yield f"P({name} ≤ j) = F(τⱼ − x′β{' − offset' * offset}), F(z) = {_DISTRIBUTIONS[link]}"
        yield f"Levels (counts): {' < '.join(counts)}"
    used, dropped = counted(result["n"], "observation"), counted(result["n_dropped"], "row")
    yield f"{used} used, {dropped} dropped"
    yield f"Log-likelihood {result['loglik']:.3f}, without predictors {result['loglik_null']:.3f}"


def _measures(result: dict[str, Any]) -> Table:
    rows = [["Measure", "R²"]]
    if intervals := result["intervals"]:
        rows[0].append(f"{result['bootstrap']['level']:.0%} interval")
    for name, value in result["r2"].items():
        rows.append([MEASURES[name].label + " *" * MEASURES[name].recommended, f"{value:z.4f}"])
        if intervals:
            rows[-1].append("{lower:z.4f} to {upper:z.4f}".format(**intervals[name]))
    return Table(rows)


def _footnotes(result: dict[str, Any]) -> Iterator[str]:
    if any(MEASURES[name].recommended for name in result["r2"]):
        yield "* Recommended by Ugba & Gertheiss (2023)."
    if result["intervals"]:
        yield (
            "Intervals are for the population value, allowing for upward bias "
            "({resamples} resamples, seed {seed}).".format(**result["bootstrap"])
        )
    omitted = result["omitted"]
    for reason in dict.fromkeys(omitted.values()):
        names = ", ".join(short_label(name) for name in omitted if omitted[name] == reason)
        yield f"Left out: {names}. {reason}"


def _estimates(title: str, estimates: dict[str, dict[str, float]]) -> Table:
    rows = [[title, "Estimate", "SE", "SE (observed)", "p"]]
    for name, row in estimates.items():
        p = p_value(row["p"])
        rows.append([name, *(_number(row[key]) for key in ("estimate", "se", "se_observed")), p])
    return Table(rows)


def _number(value: float) -> str:
    return f"{value:z.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"


def _checks(checks: dict[str, Any]) -> Iterator[Block]:
    from latentr2._analysis.checks import check_rows

    rows = check_rows(checks)
    yield Table(
        [["Check", "Statistic", "df", "p"], *([r.label, r.statistic, r.df, r.p] for r in rows)]
    )
    yield [f"{row.label.strip()}: {row.note}" for row in rows if row.note]


def _aligned(table: Table) -> Iterator[str]:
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


def _html_row(cells: list[str], tag: str) -> str:
    label, *values = (escape(printable(cell)) for cell in cells)
    rest = "".join(f'<{tag} style="text-align: right">{value}</{tag}>' for value in values)
    return f'<tr><{tag} style="text-align: left">{label}</{tag}>{rest}</tr>'
