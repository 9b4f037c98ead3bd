"""Filling the templates of the workflow's pages, which extend the library's."""

import base64
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from latentr2._measures.registry import label, short_label
from latentr2._output.render import template_environment
from latentr2._reproduction.config.bundle import CAPTIONS, TEMPLATES

_PLURALS = {"holds": "hold", "does not": "do not", "differs": "differ", "remark": "remarks"}


def render(template: str, **values: Any) -> str:
    """Fill one of the workflow's templates."""
    return _environment().get_template(template).render(**values)


def _typeset(text: str) -> str:
    """Our own prose, with curly apostrophes and no line break inside a formula."""
    return re.sub(r" ([=≥>]) ", "\u00a0\\1\u00a0", text.replace("'", "’"))


def _agreeing(outcome: str, count: int) -> str:
    """An outcome's words, with the verb agreeing with the count."""
    return re.sub("|".join(_PLURALS), lambda m: _PLURALS[m[0]], outcome) if count > 1 else outcome


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()


def _caption(kind: str) -> str:
    """The same text serves `snakemake --report`."""
    return _typeset(" ".join((CAPTIONS / f"{kind}.rst").read_text(encoding="utf-8").split()))


@cache
def _environment() -> jinja2.Environment:
    environment = template_environment(TEMPLATES)
    environment.filters |= {
        "typeset": _typeset,
        "embedded": _embedded,
        "label": label,
        "agreeing": _agreeing,
        "short": short_label,
    }
    environment.globals["caption"] = _caption
    return environment
