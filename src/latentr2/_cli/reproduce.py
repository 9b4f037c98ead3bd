"""Run the packaged workflow in the current folder."""

import argparse
import json
import os
import re
import sys
import sysconfig
from pathlib import Path

_CORE_OPTIONS = ("-c", "--cores", "-j", "--jobs", "--profile", "-e", "--executor")
_BUNDLED = (Path("config/quick.yaml"), Path("profiles/slurm"), Path("profiles/cluster-generic"))


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "arguments",
        nargs="*",
        metavar="SNAKEMAKE ARGS",
        help="such as: stress, --cores 2, --config offline=true, --profile slurm",
    )


def run(options: argparse.Namespace) -> int:
    from latentr2._config.bundle import ROOT

    words = _translated(options.arguments, ROOT)
    if not any(word.startswith(_CORE_OPTIONS) for word in words):
        words = ["--cores=all", *words]
    # Jobs start `python` and `snakemake` by name, also where the environment is not activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    command = [sys.executable, "-m", "snakemake", f"--snakefile={ROOT / 'Snakefile'}", *words]
    os.execve(sys.executable, command, {**os.environ, "PATH": path})


def _translated(arguments: list[str], root: Path) -> list[str]:
    """The same arguments, with the values of three options made usable."""
    from latentr2._config.yaml_files import for_snakemake

    words, option = [], ""
    for argument in arguments:
        joined = argument.startswith(("--profile=", "--configfile="))
        for word in argument.split("=", 1) if joined else [argument]:
            if word.startswith("-"):
                option = word
            elif option == "--profile":
                word, option = _or_bundled(word, root), ""
            elif option in ("--configfile", "--configfiles"):
                word = for_snakemake(_or_bundled(word, root))
            elif option in ("--config", "-C"):
                word = _nested(word)
            words.append(word)
    return words


def _or_bundled(name: str, root: Path) -> str:
    """The bundled profiles and overlay serve wherever the folder has none by that name."""
    if not Path(name).exists():
        for path in _BUNDLED:
            if Path(name) in (path, Path(path.name)):
                return str(root / path)
    return name


def _nested(entry: str) -> str:
    """Messages name keys as a.b.c, a form that Snakemake's --config does not take."""
    if not (match := re.fullmatch(r"(\w+)\.([^=]+)=(.*)", entry, re.DOTALL)):
        return entry
    top, keys, value = match.groups()
    text = value if value.startswith(("[", "{")) else json.dumps(value, ensure_ascii=False)
    for key in reversed(keys.split(".")):
        text = f"{{{json.dumps(key, ensure_ascii=False)}: {text}}}"
    return f"{top}={text}"
