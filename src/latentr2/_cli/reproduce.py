"""Run the packaged workflow in the current folder."""

import argparse
import json
import os
import re
import sys
import sysconfig
from pathlib import Path

from latentr2._reproduction.config.bundle import ROOT
from latentr2._reproduction.config.yaml_files import for_snakemake
from latentr2._reproduction.pipeline.job import DISPLAY_VARIABLE
from latentr2._reproduction.pipeline.startup import check_writable

_CORE_OPTIONS = ("-c", "--cores", "-j", "--jobs", "--profile", "-e", "--executor")
_LIST_OPTIONS = {
    "--config": "--config",
    "-C": "--config",
    "--configfile": "--configfile",
    "--configfiles": "--configfile",
}
_PARTIAL_RUN = ("--until", "-U", "--omit-from", "-O", "--allowed-rules")
_OWN_OUTPUT = "--snakemake-output"
_BUNDLED = (Path("config/quick.yaml"), Path("profiles/slurm"), Path("profiles/cluster-generic"))


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments. All but our one flag go to Snakemake."""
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
    """Replace this process with Snakemake, so that its signals and exit status are its own."""
    _check_snakemakes_cache(options.arguments)
    words = _snakemake_arguments([word for word in options.arguments if word != _OWN_OUTPUT])
    if not any(word.startswith(_CORE_OPTIONS) for word in words):
        words = ["--cores=all", *words]
    # Jobs start `python` and `snakemake` by name, also where the environment is not activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    environment = {**os.environ, "PATH": path}
    names_a_logger = any(word.startswith("--logger") for word in words)
    if _OWN_OUTPUT not in options.arguments and not names_a_logger:
        plugins = [str(ROOT / "workflow/plugins"), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment |= {"PYTHONPATH": os.pathsep.join(plugins), DISPLAY_VARIABLE: "1"}
        whole_run = not any(_is_target(word) or word in _PARTIAL_RUN for word in words)
        words = ["--logger=latentr2", *(["--logger-latentr2-recap"] if whole_run else []), *words]
    command = [sys.executable, "-P", "-m", "snakemake", f"--snakefile={ROOT / 'Snakefile'}", *words]
    os.execve(sys.executable, command, environment)


def _check_snakemakes_cache(arguments: list[str]) -> None:
    """Raise an InputError if Snakemake could not write to its cache in the user's home.

    It does so before it reads the Snakefile, which checks the working folder.
    """
    may_go_without = any(word.startswith(("--shared-fs-usage", "--profile")) for word in arguments)
    if not may_go_without:
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        check_writable(Path(cache, "snakemake"))


def _snakemake_arguments(arguments: list[str]) -> list[str]:
    """Rearrange the user's arguments so that Snakemake reads them as they are meant.

    --configfile and --config take every word up to the next option, so a target that follows
    their values is moved to the front. Snakemake keeps only the last of a repeated option, so
    the values of each of these two are joined at the end.
    """
    targets: list[str] = []
    others: list[str] = []
    values: dict[str, list[str]] = {}
    option, previous = "", ""
    for word in (word for argument in arguments for word in _split_option(argument)):
        if option == "--":
            targets.append(word)
        elif word.startswith("-"):
            option = _LIST_OPTIONS.get(word, word)
            if word in _LIST_OPTIONS:
                values.setdefault(option, [])
            elif word != "--":
                others.append(word)
        elif option not in values:
            others.append(_or_bundled(word) if previous == "--profile" else word)
        elif previous not in _LIST_OPTIONS and _is_target(word):
            targets.append(word)
        elif option == "--config":
            values[option].append(_dotted_key_as_yaml(word))
        else:
            values[option].append(for_snakemake(_or_bundled(word)))
        previous = word
    return [*targets, *others, *(word for name in values for word in [name, *values[name]])]


def _split_option(argument: str) -> list[str]:
    """Split OPTION=VALUE in two, for the options whose values we look at."""
    name, equals, value = argument.partition("=")
    return [name, value] if equals and name in (*_LIST_OPTIONS, "--profile") else [argument]


def _is_target(word: str) -> bool:
    """Return whether a word names a rule or one of the workflow's outputs, and not a config."""
    path = Path(word)
    sets_a_key = re.match(r"[\w.]+=", word)
    is_config_file = path.suffix in (".yaml", ".yml") and path.exists()
    if sets_a_key or is_config_file:
        return False
    is_result = path.parts[:1] == ("results",) or path.is_relative_to(Path("results").absolute())
    return is_result or (word in _rule_names() and not path.is_file())


def _rule_names() -> list[str]:
    files = [ROOT / "workflow/Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    text = "\n".join(file.read_text("utf-8") for file in files)
    return re.findall(r"^ *rule (\w+):", text, re.MULTILINE)


def _or_bundled(name: str) -> str:
    """Return the path of the packaged profile or config, if the folder has none by that name."""
    if not Path(name).exists():
        for path in _BUNDLED:
            if Path(name) in (path, Path(path.name)):
                return str(ROOT / path)
    return name


def _dotted_key_as_yaml(entry: str) -> str:
    """Rewrite a.b.c=VALUE, the form that our messages use, as a={b: {c: VALUE}} for --config."""
    match = re.fullmatch(r"(\w+)\.([^=]+)=(.*)", entry, re.DOTALL)
    if not match:
        return entry
    top, keys, value = match.groups()
    text = value if value.startswith(("[", "{")) else json.dumps(value, ensure_ascii=False)
    for key in reversed(keys.split(".")):
        text = f"{{{json.dumps(key, ensure_ascii=False)}: {text}}}"
    return f"{top}={text}"
