"""Filling templates. Every value is escaped for its format unless a template says otherwise."""

import base64
import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from latentr2._config.bundle import CAPTIONS, TEMPLATES
from latentr2._measures.registry import label, short_label

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "\n": " ",
    **{character: "\\" + character for character in "&%$#_{}"},
}


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def latex(text: object) -> str:
    return str(text).translate(str.maketrans(_LATEX))


def number(value: float | None, spec: str = ".3f") -> str:
    """With a true minus sign; empty for a missing value."""
    if value is None or value != value:
        return ""
    return re.sub(r"^-", "−", format(value, spec))


def _with_error(value: str, se: str) -> str:
    """A result and its Monte Carlo SE, both to the SE's first significant digit."""
    if not (se and float(se) > 0):
        return value.replace("-", "−")
    spec = f".{max(0, -math.floor(math.log10(float(se))))}f"
    return f"{number(float(value), spec)} ± {number(float(se), spec)}"


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()


def _linked_figures(place: str) -> Markup:
    """Turn each figure number in a place such as "Section 4.2, Figures 4 and 5" into a link."""
    before, word, numbers = str(escape(place)).partition("Figure")
    return Markup(before + word + re.sub(r"[1-5]", r'<a href="#figure\g<0>">\g<0></a>', numbers))


def _caption(kind: str) -> str:
    """The same text serves `snakemake --report`."""
    return " ".join((CAPTIONS / f"{kind}.rst").read_text(encoding="utf-8").split())


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "latex": latex,
        "number": number,
        "with_error": _with_error,
        "unbroken": lambda text: text.replace(" = ", "\u00a0=\u00a0"),
        "embedded": _embedded,
        "label": label,
        "linked_figures": _linked_figures,
        "short": short_label,
    }
    environment.globals["caption"] = _caption
    return environment
