"""Filling templates. Every value is escaped for its format unless a template says otherwise."""

import base64
import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from latentr2._config.bundle import CAPTIONS, TEMPLATES
from latentr2._measures.registry import label, short_label
from latentr2._report.latex import latex

_PLURALS = {"holds": "hold", "does not": "do not", "differs": "differ"}


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def number(value: float | None, spec: str = ".3f") -> str:
    """With a true minus sign; empty for a missing value."""
    if value is None or value != value:
        return ""
    return re.sub(r"^-", "−", format(value, spec))


def _rounded(value: str, se: float | None) -> str:
    """A result to the first significant digit of its Monte Carlo SE, if it has one."""
    if not se:
        return value.replace("-", "−")
    return number(float(value), f".{max(0, -math.floor(math.log10(se)))}f")


def _with_error(value: str, se: float | None) -> str:
    return _rounded(value, se) + (f" ± {_rounded(str(se), se)}" if se else "")


def _agreeing(outcome: str, count: int) -> str:
    """An outcome's words, with the verb agreeing with the count."""
    return re.sub("|".join(_PLURALS), lambda m: _PLURALS[m[0]], outcome) if count > 1 else outcome


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()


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
        "rounded": _rounded,
        "agreeing": _agreeing,
        "short": short_label,
    }
    environment.globals["caption"] = _caption
    return environment
