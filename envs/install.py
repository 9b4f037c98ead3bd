"""Install pinned requirements and this checkout into the running Python's environment.

activate.sh runs `python install.py REQUIREMENTS`. Nothing is installed yet, so this uses only the
standard library.
"""

import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path
from sysconfig import get_config_var

from pip_settings import for_pip, for_uv, pip_settings

ROOT = Path(__file__).resolve().parents[1]
LOG = Path(sys.prefix, "install.log")
SHOWN_LOG = ".venv/install.log"
LAST_LINES = 12
MOST_USED = (
    "snakemake.cli, numba, matplotlib.figure, jinja2, jsonschema, requests",
    "pandas, pyarrow.parquet, formulaic, scipy.stats, statsmodels.miscmodels.ordinal_model",
)

#: What an installer prints, and what to do about it. The first match counts.
CAUSES = {
    r"No space left|Disk quota exceeded": (
        "The disk is full. The environment needs up to 1 GB, and as much again in the folder for "
        "temporary files (TMPDIR) while it installs."
    ),
    r"Failed (building wheel|to build)|Python\.h|command '\S*(gcc|cc|clang)' failed": (
        f"A package has no ready-made build for Python {platform.python_version()} on "
        f"{platform.machine()}, and compiling it failed. Use Python 3.11, 3.12 or 3.13, as in "
        "`PYTHON=python3.13 ./reproduce.sh`, or install a C compiler and Python's headers (on "
        "Debian and Ubuntu, build-essential and python3-dev)."
    ),
    r"CERTIFICATE_VERIFY_FAILED|invalid peer certificate": (
        "The package index's certificate was not accepted. If your site has certificates of its "
        "own, name their file in PIP_CERT."
    ),
    r"ConnectionError|ConnectTimeout|ProxyError|timed out|Connection (refused|reset|broken)": (
        "The package index could not be reached. Check the network. Behind a proxy, set "
        "HTTPS_PROXY; for a mirror, PIP_INDEX_URL; and without a network, PIP_NO_INDEX=1 with a "
        "folder of wheels in PIP_FIND_LINKS."
    ),
    r"No matching distribution|Could not find a version": (
        f"The package index offers no such version for Python {platform.python_version()} on this "
        "machine. Check the index that `pip config list` names, or use Python 3.11, 3.12 or 3.13, "
        "as in `PYTHON=python3.13 ./reproduce.sh`."
    ),
    r"ResolutionImpossible|conflicting dependencies": (
        "A constraint in your pip settings rules out a pinned version. `pip config list` names "
        "the file that holds it."
    ),
    r"Permission denied|Read-only file system": (
        "A folder cannot be written to. Make the clone writable, or clone into another folder."
    ),
    r"No module named ensurepip|ensurepip is (disabled|not available)": (
        "This Python comes without pip. Install uv or, on Debian and Ubuntu, the package "
        "python3-venv."
    ),
}


def main(name: str) -> int:
    started = time.monotonic()
    LOG.write_text("")
    # The environment gets a pip of its own, from the wheel that comes with Python.
    pip = [] if importlib.util.find_spec("pip") else bundled_pip()
    steps = [
        ["--no-deps", *pip, "--requirement", f"envs/{name}"],
        ["--no-deps", "--no-build-isolation", "--editable", "."],
    ]
    print(f"Installing envs/{name} into .venv, which is needed only once.", file=sys.stderr)
    if with_uv(steps):
        installer = "uv"
    elif (printed := with_pip(steps, pip)) is None:
        installer = "pip"
    else:
        print(explained(printed), file=sys.stderr)
        return 1
    if sys.dont_write_bytecode:
        compile_most_used()
    print(f"Installed with {installer} in {time.monotonic() - started:.0f} s.", file=sys.stderr)
    return 0


def with_uv(steps: list[list[str]]) -> bool:
    if not (uv := shutil.which("uv")):
        return False
    try:
        options, variables = for_uv(pip_settings())
    except ValueError as reason:
        print(f"Using pip and not uv, because {reason}.", file=sys.stderr)
        return False
    install = [uv, "pip", "install", "--python", sys.executable, *options]
    if failure([install + step for step in steps], variables) is None:
        return True
    print(f"uv failed (see {SHOWN_LOG}), so pip takes over.", file=sys.stderr)
    return False


def with_pip(steps: list[list[str]], wheel: list[str]) -> str | None:
    pip = [sys.executable, f"{wheel[0]}/pip"] if wheel else [sys.executable, "-m", "pip"]
    install = [*pip, "install", "--disable-pip-version-check", "--no-warn-script-location"]
    install.append("--no-compile")  # Python compiles the few modules that it comes to import
    commands = [install + step for step in steps]
    if not wheel and not importlib.util.find_spec("pip"):
        commands.insert(0, [sys.executable, "-m", "ensurepip"])
    return failure(commands, {"PIP_USER": "0", **for_pip()})


def compile_most_used() -> None:
    """Under PYTHONDONTWRITEBYTECODE, every command would compile these libraries anew."""
    processes = [
        subprocess.Popen([sys.executable, "-I", "-c", f"import {names}"], stderr=subprocess.DEVNULL)
        for names in MOST_USED
    ]
    for process in processes:
        process.wait()


def bundled_pip() -> list[str]:
    module = importlib.util.find_spec("ensurepip")
    folders = [
        module and Path(module.origin).with_name("_bundled"),
        get_config_var("WHEEL_PKG_DIR"),
    ]
    return [str(w) for folder in folders if folder for w in Path(folder).glob("pip-*.whl")][:1]


def failure(commands: list[list[str]], variables: dict[str, str]) -> str | None:
    """Run the commands in turn. If one fails, return what it printed."""
    env = os.environ | variables | {"PYTHONDONTWRITEBYTECODE": ""}
    for command in commands:
        start = LOG.stat().st_size
        with LOG.open("ab") as log:
            try:
                status = subprocess.call(command, cwd=ROOT, env=env, stdout=log, stderr=log)
            except OSError as error:  # as for a program that was built for another machine
                status = log.write(f"{error}\n".encode())
        if status:
            return LOG.read_bytes()[start:].decode(errors="replace")
    return None


def explained(printed: str) -> str:
    cures = (cure for pattern, cure in CAUSES.items() if re.search(pattern, printed))
    lines = [line for line in printed.splitlines() if not re.match(r"\s*$|Ignoring ", line)]
    return "\n".join(
        [
            f"The install failed. {SHOWN_LOG} holds all of its output, which ends:",
            *(f"    {line}" for line in lines[-LAST_LINES:]),
            textwrap.fill(next(cures, "Mend what these lines name."), 79, break_on_hyphens=False),
            "Then run the same command again.",
        ]
    )


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1]))
    except KeyboardInterrupt:
        sys.exit(130)
