"""Where a study's files are kept, and how source.json describes them."""

import re
from collections.abc import Mapping
from pathlib import Path

from latentr2._files import fingerprint, sha256
from latentr2._reproduction.studies.records import Source, SourceFile

BUNDLED = Path(__file__).parents[2] / "_tables" / "examples"


def safe_name(name: str) -> str:
    """A file name for any system, and a different one for each name, even where case is ignored."""
    stem, dot, suffix = re.sub(r"[^A-Za-z0-9.-]+", "_", name)[-100:].strip("._-").partition(".")
    return f"{stem}-{fingerprint(name)[:8]}{dot}{suffix}"


def describe(paths: Mapping[str, Path]) -> list[SourceFile]:
    return [
        SourceFile(name=name, path=str(path), sha256=sha256(path), size=path.stat().st_size)
        for name, path in paths.items()
    ]


def locate(source: Source, downloads: Path) -> dict[str, Path]:
    """Each file's path by its name. Downloaded and unpacked files are looked up in `downloads`,
    since a module prefix or a storage provider may have moved them since they were described."""
    paths = {}
    for file in source["files"]:
        name, path = file["name"], Path(file["path"])
        if source["origin"] == "bundled":
            path = BUNDLED / name
        paths[name] = downloads / path.name if path.name == safe_name(name) else path
    return paths
