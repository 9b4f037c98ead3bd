"""A user's text as LaTeX."""

import re
import unicodedata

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
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return _LIGATURE.sub(r"\1{}", unicodedata.normalize("NFC", printable).translate(_ESCAPES))


def with_needs(source: str) -> str:
    """`source`, below a comment that says which engine and packages it needs."""
    needs = "\\usepackage{booktabs}"
    if "\\begin{longtable}" in source:
        needs += ", \\usepackage{longtable}"
    if unknown := "".join(dict.fromkeys(_UNKNOWN.findall(source))):
        return (
            f"% Needs XeLaTeX or LuaLaTeX, {needs}, \\usepackage{{fontspec}} and a font that has: "
            f"{unknown[:40]}\n{source}"
        )
    return f"% Needs {needs} and \\usepackage[T1]{{fontenc}}.\n{source}"
