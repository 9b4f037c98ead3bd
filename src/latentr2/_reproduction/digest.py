"""Digests of the package's own code. Snakemake does not see edits to an imported package, so each
rule takes the digest of the code that it runs as a parameter."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from latentr2\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def code_digest(*modules: str) -> str:
    """Changes with these modules (named without `latentr2.`) and with all that they import."""
    digest = hashlib.sha256()
    for name in sorted(import_closure(*modules)):
        digest.update(_source(name).encode())
    return digest.hexdigest()[:16]


def import_closure(*modules: str) -> set[str]:
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting.extend(_imports(name))
    return found


@cache
def _imports(module: str) -> list[str]:
    imported = []
    for parent, names in _IMPORT.findall(_source(module)):
        imported.append(parent)
        if _path(parent).name == "__init__.py":
            children = (f"{parent}.{name}" for name in re.findall(r"\w+", names))
            imported += [child for child in children if _path(child).exists()]
    return imported


def _path(module: str) -> Path:
    stem = _PACKAGE.joinpath(*module.split("."))
    return stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")


@cache
def _source(module: str) -> str:
    return _path(module).read_text(encoding="utf-8")
