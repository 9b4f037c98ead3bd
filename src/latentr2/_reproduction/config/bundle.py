"""The workflow's own files, inside an installed wheel or at the root of a checkout."""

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
ROOT = _PACKAGE / "_bundle" if _INSTALLED else _PACKAGE.parents[1]
CAPTIONS = ROOT / "workflow/report"
TEMPLATES = _PACKAGE / "_reproduction/report/templates"
_LIBRARY_TEMPLATES = _PACKAGE / "_output/templates"


class Revision(TypedDict):
    """None stands for what is not known."""

    commit: str | None
    dirty: bool | None  # whether the working tree had uncommitted changes


@cache
def templates_digest() -> str:
    """Return a hash of every template and caption that the workflow's pages use."""
    files = [*TEMPLATES.glob("*.*"), *_LIBRARY_TEMPLATES.glob("*.*"), *CAPTIONS.glob("*.rst")]
    return fingerprint([sha256(file) for file in sorted(files)])


def revision() -> Revision:
    with suppress(OSError, LookupError, subprocess.CalledProcessError):
        if _INSTALLED:  # pip records the commit of a git+ URL
            origin = json.loads(
                metadata.distribution("latentr2").read_text("direct_url.json") or "{}"
            )
            return {"commit": origin["vcs_info"]["commit_id"], "dirty": False}
        if (ROOT / ".git").exists():
            return {
                "commit": _git("rev-parse", "HEAD"),
                "dirty": bool(_git("status", "--porcelain")),
            }
    return {"commit": None, "dirty": None}


def environment() -> dict[str, Any]:
    """Return the versions of this Python and of every package that latentr2 requires."""
    required = [line for line in metadata.requires("latentr2") or [] if "extra ==" not in line]
    names = [re.split(r"[^\w-]", line)[0] for line in required]
    return {
        "python": platform.python_version(),
        "packages": {name: metadata.version(name) for name in names},
    }


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(ROOT), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
