"""Filling templates. Every value is escaped for its format unless a template says otherwise."""

import re
from pathlib import Path
from typing import Any

import jinja2

from latentr2._output.latex import latex

_TEMPLATES = Path(__file__).parent / "templates"


def render(template: str, **values: Any) -> str:
    """Fill one of the library's templates."""
    return template_environment().get_template(template).render(**values)


def number(value: float | None, spec: str = ".3f") -> str:
    """Format a number with a true minus sign. A missing value gives an empty string."""
    if value is None or value != value:
        return ""
    return re.sub(r"^-", "−", format(value, spec))


def template_environment(*folders: Path) -> jinja2.Environment:
    """Return a Jinja environment that finds templates in `folders` and among the library's own."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, _TEMPLATES]),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"latex": latex, "number": number}
    return environment
