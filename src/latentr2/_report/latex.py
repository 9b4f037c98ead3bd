"""A user's text as LaTeX."""

import re
import unicodedata

_MATH = {
    "~": r"\sim", "−": "-", "≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx",
    "∞": r"\infty", "→": r"\rightarrow", "√": r"\surd", "′": "'", "ς": r"\varsigma", "ο": "o",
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
        **{character: f"{{{character}}}" for character in "[]*"},
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: f"${command}$" for character, command in _MATH.items()},
    }
)
#: What pdfLaTeX cannot set in the T1 encoding.
_UNKNOWN = re.compile(r"[^\n -~\u00a0-\u017e–—‘’‚“”„…‰€]|[ĦħĸĿŀŉŦŧ]")


def latex(text: object) -> str:
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return unicodedata.normalize("NFC", printable).translate(_ESCAPES)


def with_needs(source: str) -> str:
    """`source`, below a comment that says which engine and packages it needs."""
    if unknown := "".join(dict.fromkeys(_UNKNOWN.findall(source))):
        return (
            "% Needs XeLaTeX or LuaLaTeX, \\usepackage{booktabs}, \\usepackage{fontspec} and a "
            f"font that has: {unknown[:40]}\n{source}"
        )
    return f"% Needs \\usepackage{{booktabs}} and \\usepackage[T1]{{fontenc}}.\n{source}"
