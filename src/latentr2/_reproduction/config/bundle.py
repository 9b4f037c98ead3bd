"""The package's own files: where the workflow lies, and which version of the code is running.

Snakemake does not see edits to an imported package. So each rule takes a digest (a short hash) of
the code that it runs as a parameter, and runs again when that changes.
"""

import hashlib
import json
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypedDict

from latentr2._files import fingerprint, sha256

_PACKAGE = Path(__file__).resolve().parents[2]
_INSTALLED = (_PACKAGE / "_bundle").is_dir()
#: The folder with the Snakefile, config/ and workflow/: inside a wheel, or the root of a clone.
ROOT = _PACKAGE / "_bundle" if _INSTALLED else _PACKAGE.parents[1]
CAPTIONS = ROOT / "workflow/report"
TEMPLATES = _PACKAGE / "_reproduction/report/templates"
_LIBRARY_TEMPLATES = _PACKAGE / "_output/templates"
# The one form in which the package imports from itself: the module, and then the names.
_IMPORT = re.compile(r"^\s*from latentr2\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class Revision(TypedDict):
    """The git commit of the running code. None stands for what is not known."""

    commit: str | None
    dirty: bool | None  # whether the working tree had uncommitted changes


def revision() -> Revision:
    """Return the commit of this clone, or the one that pip recorded for a git+ URL."""
    with suppress(OSError, LookupError, subprocess.CalledProcessError):
        if _INSTALLED:
            origin = metadata.distribution("latentr2").read_text("direct_url.json") or "{}"
            return {"commit": json.loads(origin)["vcs_info"]["commit_id"], "dirty": False}
        if (ROOT / ".git").exists():
            changes = _git("status", "--porcelain")
            return {"commit": _git("rev-parse", "HEAD"), "dirty": bool(changes)}
    return {"commit": None, "dirty": None}


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(ROOT), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def environment() -> dict[str, Any]:
    """Return the versions of this Python and of every package that latentr2 requires."""
    required = [line for line in metadata.requires("latentr2") or [] if "extra ==" not in line]
    names = [re.split(r"[^\w-]", line)[0] for line in required]
    return {
        "python": platform.python_version(),
        "packages": {name: metadata.version(name) for name in names},
    }


@cache
def templates_digest() -> str:
    """Return a hash of every template and caption that the workflow's pages use."""
    files = [*TEMPLATES.glob("*.*"), *_LIBRARY_TEMPLATES.glob("*.*"), *CAPTIONS.glob("*.rst")]
    return fingerprint([sha256(file) for file in sorted(files)])


def code_digest(*modules: str) -> str:
    """Return a hash of these modules, named without `latentr2.`, and of all that they import."""
    digest = hashlib.sha256()
    for name in sorted(import_closure(*modules)):
        digest.update(_source(name).encode())
    return digest.hexdigest()[:16]


def import_closure(*modules: str) -> set[str]:
    """Return these modules and all others of the package that they import, directly or not."""
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting.extend(_imports(name))
    return found


@cache
def _imports(module: str) -> list[str]:
    """Return the package's modules that a module imports itself."""
    imported = []
    for parent, names in _IMPORT.findall(_source(module)):
        imported.append(parent)
        if _path(parent).name == "__init__.py":  # the names may be modules of that subpackage
            children = (f"{parent}.{name}" for name in re.findall(r"\w+", names))
            imported += [child for child in children if _path(child).exists()]
    return imported


def _path(module: str) -> Path:
    stem = _PACKAGE.joinpath(*module.split("."))
    return stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")


@cache
def _source(module: str) -> str:
    return _path(module).read_text(encoding="utf-8")
