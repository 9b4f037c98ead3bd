"""Run the packaged workflow in the current folder."""

import argparse
import json
import os
import re
import sys
import sysconfig
from pathlib import Path

_CORE_OPTIONS = ("-c", "--cores", "-j", "--jobs", "--profile", "-e", "--executor")
_CONFIG_FILES, _CONFIG = ("--configfile", "--configfiles"), ("--config", "-C")
_PARTIAL_RUN = ("--until", "-U", "--omit-from", "-O", "--allowed-rules")
_OWN_OUTPUT = "--snakemake-output"
_BUNDLED = (Path("config/quick.yaml"), Path("profiles/slurm"), Path("profiles/cluster-generic"))


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "arguments",
        nargs="*",
        metavar="SNAKEMAKE ARGS",
        help="such as: stress, --cores 2, --config offline=true, --profile slurm",
    )
    parser.add_argument(
        _OWN_OUTPUT,
        action="store_true",
        help="show all that Snakemake prints, in place of the progress display",
    )


def run(options: argparse.Namespace) -> int:
    from latentr2._config.bundle import ROOT
    from latentr2._pipeline.job import DISPLAY_VARIABLE

    words = _translated([word for word in options.arguments if word != _OWN_OUTPUT], ROOT)
    if not any(word.startswith(_CORE_OPTIONS) for word in words):
        words = ["--cores=all", *words]
    # Jobs start `python` and `snakemake` by name, also where the environment is not activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    environment = {**os.environ, "PATH": path}
    if _OWN_OUTPUT not in options.arguments and not any(w.startswith("--logger") for w in words):
        plugins = [str(ROOT / "workflow/plugins"), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(plugins)
        environment[DISPLAY_VARIABLE] = "1"
        partial = any(_is_target(word) or word in _PARTIAL_RUN for word in words)
        display = ["--logger=latentr2", *([] if partial else ["--logger-latentr2-recap"])]
        words = [*display, *words]
    command = [sys.executable, "-P", "-m", "snakemake", f"--snakefile={ROOT / 'Snakefile'}", *words]
    os.execve(sys.executable, command, environment)


def _translated(arguments: list[str], root: Path) -> list[str]:
    """The same arguments, with the values of three options made usable.

    --configfile and --config take every word up to the next option, so a target that follows
    their values is moved to the front.
    """
    from latentr2._config.yaml_files import for_snakemake

    words: list[str] = []
    targets, option = [], ""
    for argument in arguments:
        joined = argument.startswith(("--profile=", "--configfile="))
        for word in argument.split("=", 1) if joined else [argument]:
            if word.startswith("-"):
                option = word
            elif option in _CONFIG_FILES + _CONFIG and words[-1] != option and _is_target(word):
                targets.append(word)
                continue
            elif option == "--profile":
                word, option = _or_bundled(word, root), ""
            elif option in _CONFIG_FILES:
                word = for_snakemake(_or_bundled(word, root))
            elif option in _CONFIG:
                word = _nested(word)
            words.append(word)
    return [*targets, *words]


def _is_target(word: str) -> bool:
    """Whether a word names a rule or one of the workflow's outputs, and not a config."""
    from latentr2._config.bundle import ROOT

    path = Path(word)
    if re.match(r"[\w.]+=", word) or (path.suffix in (".yaml", ".yml") and path.exists()):
        return False
    if "results" in path.parts[:1] or path.is_relative_to(Path("results").absolute()):
        return True
    files = [ROOT / "workflow/Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    rules = (re.findall(r"^rule (\w+):", file.read_text("utf-8"), re.MULTILINE) for file in files)
    return not path.is_file() and any(word in names for names in rules)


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
