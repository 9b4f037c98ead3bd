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
from latentr2._reproduction.config.published import SETTINGS
from latentr2._wording import counted, series


def render(template: str, **values: Any) -> str:
    """Fill one of the workflow's templates."""
    return _environment().get_template(template).render(**values)


def _typeset(text: str) -> str:
    """Give a text curly apostrophes, and no line break inside a formula."""
    return re.sub(r" ([=≥<>−+]) ", "\u00a0\\1\u00a0", text.replace("'", "’"))


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()


def _caption(kind: str) -> str:
    """Return a figure's caption, which also serves `snakemake --report`."""
    return _typeset(" ".join((CAPTIONS / f"{kind}.rst").read_text(encoding="utf-8").split()))


@cache
def _environment() -> jinja2.Environment:
    """Return the library's environment, with the workflow's templates and filters."""
    environment = template_environment(TEMPLATES)
    environment.filters |= {
        "typeset": _typeset,
        "embedded": _embedded,
        "label": label,
        "short": short_label,
        "counted": counted,
        "series": series,
    }
    environment.globals |= {"caption": _caption, "setting_names": SETTINGS}
    return environment
