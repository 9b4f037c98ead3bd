"""Text and tables as LaTeX. A user's text stays text, whatever signs it has."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from latentr2._output.blocks import (
    Block,
    TextTable,
    column_widths,
    label_width,
    split_for_page,
    typeset_rows,
)

_MAX_FLOAT_ROWS = 45  # a longer table needs page breaks, and so the longtable package
#: Sizes of type, each under the number of digits that then fit in a line of an article.
_SIZES = {70: r"\small", 78: r"\footnotesize", 85: r"\scriptsize"}
_DIGIT_WIDTH = 0.48  # em
_ROW_END = r" \\"


_MATH = {
    "~": r"\sim", "−": "-", "≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx",
    "∞": r"\infty", "→": r"\rightarrow", "√": r"\surd", "′": "'", "ς": r"\varsigma", "ο": "o",
    "ⱼ": "{}_j",
    **{digit: f"{{}}_{i}" for i, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"{{}}^{i}" for i, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{
        letter: "\\" + (name.capitalize() if letter.isupper() else name)
        for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
        for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
    },
}  # fmt: skip
_ESCAPES = str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\textquotedbl{}",
        "`": r"\textasciigrave{}",
        **{character: f"{{{character}}}" for character in "[]*"},
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: f"${command}$" for character, command in _MATH.items()},
    }
)
#: The first of two characters that TeX would join into a dash or a quotation mark.
_LIGATURE = re.compile(r"([-,'])(?=\1)")
#: What pdfLaTeX cannot set in the T1 encoding.
_UNKNOWN = re.compile(r"[^\n -~\u00a0-\u017e–—‘’‚“”„…‰€]|[ĦħĸĿŀŉŦŧ]")


def latex(text: object) -> str:
    """Escape a text, so that LaTeX prints it as it stands."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return _LIGATURE.sub(r"\1{}", unicodedata.normalize("NFC", printable).translate(_ESCAPES))


def with_needs(source: str) -> str:
    """Put a comment above `source` that says which engine and packages it needs."""
    needs = "\\usepackage{booktabs}"
    if "\\begin{longtable}" in source:
        needs += ", \\usepackage{longtable}"
    printed = re.sub(r"(?m)^%.*", "", source)
    unknown = "".join(dict.fromkeys(_UNKNOWN.findall(printed)))
    if unknown:
        return (
            f"% Needs XeLaTeX or LuaLaTeX, {needs}, \\usepackage{{fontspec}} and a font that has: "
            f"{unknown[:40]}\n{source}"
        )
    return f"% Needs {needs} and \\usepackage[T1]{{fontenc}}.\n{source}"


def latex_document(blocks: Iterable[Block]) -> str:
    """Return a fragment for `\\input`. Tables have captions, and loose prose becomes comments."""
    parts = [
        "\n".join(line for part in split_for_page(block) for line in _table(part))
        if isinstance(block, TextTable)
        else "\n".join(f"% {latex(line)}" for line in block)
        for block in blocks
    ]
    return with_needs("\n\n".join(parts) + "\n")


def _table(table: TextTable) -> Iterator[str]:
    """Yield the lines of a floating table, or of a longtable if it would not fit on a page."""
    natural_width = sum(column_widths(table, wrap_headings=False))
    size = next((size for fits, size in _SIZES.items() if natural_width <= fits), r"\scriptsize")
    is_tight = natural_width > max(_SIZES)
    widths = column_widths(table)
    wrapped_labels = rf"p{{{label_width(widths, max(_SIZES)) * _DIGIT_WIDTH:.1f}em}}"
    columns = (wrapped_labels if is_tight else "l") + "r" * (len(widths) - 1)
    header, *rows = _rows(table, is_tight)
    caption = rf"\caption{{{latex(table.caption)}}}" if table.caption else ""
    setup = rf"{size}\setlength{{\tabcolsep}}{{4pt}}"
    is_long = len(rows) > _MAX_FLOAT_ROWS
    if is_long:
        yield rf"\begingroup{setup}"
        yield rf"\begin{{longtable}}{{{columns}}}{caption and caption + _ROW_END}"
        yield from [r"\toprule", header, r"\midrule\endfirsthead"]
        yield from [r"\toprule", header, r"\midrule\endhead"]
    else:
        yield rf"\begin{{table}}[htbp]\centering{caption}"
        # The box centres a table that is wider than the line.
        yield from [rf"\smallskip{setup}", rf"\makebox[\linewidth]{{\begin{{tabular}}{{{columns}}}"]
        yield from [r"\toprule", header, r"\midrule"]
    yield from [*rows, r"\bottomrule", r"\end{longtable}" if is_long else r"\end{tabular}}"]
    if table.notes:
        note = latex(" ".join(table.notes))
        yield rf"\par\smallskip{{\footnotesize\raggedright\emph{{Note:}} {note}\par}}"
    yield r"\endgroup" if is_long else r"\end{table}"


def _rows(table: TextTable, is_tight: bool) -> Iterator[str]:
    """Yield each row as a line of LaTeX. A tight table has its headings and labels wrapped."""
    for i, row in enumerate(typeset_rows(table)):
        cells = list(map(latex, row))
        if 0 < i <= table.bold:
            cells = [rf"\textbf{{{cell}}}" for cell in cells]
        if is_tight:
            cells[0] = rf"\rightskip=0pt plus 1fil\relax {cells[0]}"  # ragged on the right
        if is_tight and i == 0:
            stacked = (_ROW_END.join(map(latex, heading.split())) for heading in row[1:])
            cells[1:] = [rf"\shortstack[r]{{{words}}}" for words in stacked]
        yield " & ".join(cells) + _ROW_END
