"""Text and tables as LaTeX. A user's text stays text, whatever signs it has."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from latentr2._output.blocks import Block, TextTable, typeset_rows

_MAX_FLOAT_ROWS = 45  # a longer table needs page breaks, and so the longtable package
#: Sizes of type, each under the number of characters that then fit in a line of an article.
_SIZES = {74: r"\small", 84: r"\footnotesize", 96: r"\scriptsize"}
_ROW_END = r" \\"
_MIN_LABEL_WIDTH = 16  # characters, where long labels are wrapped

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
        "\n".join(_table(block))
        if isinstance(block, TextTable)
        else "\n".join(f"% {latex(line)}" for line in block)
        for block in blocks
    ]
    return with_needs("\n\n".join(parts) + "\n")


def _table(table: TextTable) -> Iterator[str]:
    """Yield the lines of a floating table, or of a longtable if it would not fit on a page."""
    size, columns = _size_and_columns(table)
    header, *rows = _rows(table, wrap_labels=columns.startswith("p"))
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
        yield from [rf"\smallskip{setup}", rf"\begin{{tabular}}{{{columns}}}"]
        yield from [r"\toprule", header, r"\midrule"]
    yield from [*rows, r"\bottomrule", r"\end{longtable}" if is_long else r"\end{tabular}"]
    if table.notes:
        note = latex(" ".join(table.notes))
        yield rf"\par\smallskip{{\footnotesize\raggedright\emph{{Note:}} {note}\par}}"
    yield r"\endgroup" if is_long else r"\end{table}"


def _size_and_columns(table: TextTable) -> tuple[str, str]:
    """Return the largest type in which the table fits a line, and the columns' specification.

    If it does not fit even in the smallest, the labels are wrapped.
    """
    label_width, *widths = (max(map(len, column)) + 2 for column in zip(*table.rows, strict=True))
    for capacity, size in _SIZES.items():
        if label_width + sum(widths) <= capacity:
            return size, "l" + "r" * len(widths)
    capacity = max(_SIZES)
    share = max(capacity - sum(widths), _MIN_LABEL_WIDTH) / capacity
    return _SIZES[capacity], rf"p{{{0.95 * share:.2f}\linewidth}}" + "r" * len(widths)


def _rows(table: TextTable, wrap_labels: bool) -> Iterator[str]:
    """Yield each row of the table as a line of LaTeX."""
    for i, row in enumerate(typeset_rows(table)):
        cells = list(map(latex, row))
        if 0 < i <= table.bold:
            cells = [rf"\textbf{{{cell}}}" for cell in cells]
        if wrap_labels:
            cells[0] = rf"\rightskip=0pt plus 1fil\relax {cells[0]}"  # ragged on the right
        yield " & ".join(cells) + _ROW_END
