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
from contextlib import suppress
from pathlib import Path
from sysconfig import get_config_var

ROOT = Path(__file__).resolve().parents[1]
LOG = Path(sys.prefix, "install.log")
SHOWN_LOG = ".venv/install.log"
LAST_LINES = 12

#: The settings of pip that say where packages may come from. uv reads none of them.
PIP_SOURCES = ("index-url", "extra-index-url", "find-links", "no-index", "proxy", "constraint")

NOT_FOUND = r"No matching distribution|Could not find a version"
WHEELS_MISSING = (
    "pip is set to use no index, and the folder in PIP_FIND_LINKS lacks a package. On a machine "
    "with a network, the same system and Python {python}, run `python3 -m pip wheel -r "
    "envs/{name} -w wheels`. Copy that folder into this clone, and set PIP_FIND_LINKS=wheels."
)
#: What an installer prints, and what to do about it. The first match counts.
CURES = {
    r"No space left|Disk quota exceeded": (
        "The disk is full. The environment needs up to 1 GB, and as much again in the folder for "
        "temporary files (TMPDIR) while it installs."
    ),
    r"CERTIFICATE_VERIFY_FAILED": (
        "The package index's certificate was not accepted. If your site has certificates of its "
        "own, name their file in PIP_CERT."
    ),
    r"ConnectionError|ConnectTimeout|ProxyError|timed out|Connection (refused|reset|broken)": (
        "The package index could not be reached. Check the network. Behind a proxy, set "
        "HTTPS_PROXY, and for a mirror, PIP_INDEX_URL. docs/install.md says how to install "
        "without a network."
    ),
    NOT_FOUND: (
        "The package index offers no such version for Python {python} on this machine. Check the "
        "index that `pip config list` names, or use Python 3.11, 3.12 or 3.13, as in "
        "`PYTHON=python3.13 ./reproduce.sh`."
    ),
    r"Failed (building wheel|to build)|Python\.h|command '\S*(gcc|cc|clang)' failed": (
        "A package has no ready-made build for Python {python} on this machine, and compiling it "
        "failed. Use Python 3.11, 3.12 or 3.13, as in `PYTHON=python3.13 ./reproduce.sh`, or "
        "install a C compiler and Python's headers (on Debian and Ubuntu, build-essential and "
        "python3-dev)."
    ),
    r"ResolutionImpossible|conflicting dependencies": (
        "A constraint in your pip settings rules out a pinned version. `pip config list` names "
        "the file that holds it."
    ),
    r"Permission denied|Read-only file system": (
        "A folder cannot be written to. Make the clone writable, or clone into another folder."
    ),
    r"No module named pip": (
        "This Python comes without pip. On Debian and Ubuntu, install the package python3-venv. "
        "uv will also do, unless pip has an index or a folder of wheels configured."
    ),
}


def main(name: str) -> int:
    """Install the requirements in envs/NAME and then this checkout. Return the exit status."""
    started = time.monotonic()
    LOG.write_text("")
    # The environment gets a pip of its own, from the wheel that comes with Python.
    pip_wheel = None if importlib.util.find_spec("pip") else bundled_pip()
    steps = [
        ["--no-deps", *([pip_wheel] if pip_wheel else []), "--requirement", f"envs/{name}"],
        ["--no-deps", "--no-build-isolation", "--editable", "."],
    ]
    print(f"Installing envs/{name} into .venv, which is needed only once.", file=sys.stderr)
    installer = "uv" if install_with_uv(steps) else "pip"
    if installer == "pip":
        pip = [f"{pip_wheel}/pip"] if pip_wheel else ["-m", "pip"]
        # Python compiles the few modules that it comes to import, so pip need not compile them all.
        options = ["--no-compile", "--disable-pip-version-check", "--no-warn-script-location"]
        failure = run([sys.executable, *pip, "install", *options], steps)
        if failure is not None:
            print(explain(failure, name), file=sys.stderr)
            return 1
    print(f"Installed with {installer} in {time.monotonic() - started:.0f} s.", file=sys.stderr)
    return 0


def install_with_uv(steps: list[list[str]]) -> bool:
    """Try the install with uv, if it is there and would use the right sources. Return success."""
    if not (uv := shutil.which("uv")):
        return False
    if sources := pip_sources():
        print(f"Using pip, as uv would ignore its setting {sources[0]}.", file=sys.stderr)
        return False
    if run([uv, "pip", "install", "--python", sys.executable], steps) is not None:
        print(f"uv failed (see {SHOWN_LOG}), so pip takes over.", file=sys.stderr)
        return False
    return True


def pip_sources() -> list[str]:
    """Return those of PIP_SOURCES that a variable or a config file sets, in any section.

    pip itself is not asked, because this Python may have none.
    """
    lines = [f"{name[4:]}={value}" for name, value in os.environ.items() if name[:4] == "PIP_"]
    for file in pip_config_files():
        with suppress(OSError):
            lines.append(file.read_text(errors="replace"))
    text = "\n".join(lines).lower().replace("_", "-")
    # A value may start on the next line, indented. "no-index = false" sets nothing.
    value = r"[ \t]*[=:][ \t]*(?:\s*\n[ \t]+)?(?!(?:0|false|no|off)\s*$)\S"
    return [key for key in PIP_SOURCES if re.search(rf"(?m)^\s*(?:--)?{key}{value}", text)]


def pip_config_files() -> list[Path]:
    """Return every place where pip looks for a config file."""
    if (named := os.environ.get("PIP_CONFIG_FILE", "")) == os.devnull:
        return []
    home, mac = Path.home(), "Library/Application Support"
    bases = [*(os.environ.get("XDG_CONFIG_DIRS") or "/etc/xdg").split(":"), f"/{mac}", home / mac]
    bases.append(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
    folders = [*(Path(base, "pip") for base in bases), "/etc", home / ".pip"]
    return [Path(named), *(Path(f, "pip.conf") for f in (*folders, sys.prefix, sys.base_prefix))]


def bundled_pip() -> str | None:
    """Return the wheel of pip that comes with this Python, if there is one."""
    module = importlib.util.find_spec("ensurepip")
    folders = module and Path(module.origin).with_name("_bundled"), get_config_var("WHEEL_PKG_DIR")
    wheels = (wheel for folder in folders if folder for wheel in Path(folder).glob("pip-*.whl"))
    return next(map(str, wheels), None)


def run(command: list[str], steps: list[list[str]]) -> str | None:
    """Run the command with each step's arguments. If one fails, return what it printed."""
    env = os.environ | {"PIP_USER": "0", "PYTHONDONTWRITEBYTECODE": ""}
    for step in steps:
        start = LOG.stat().st_size
        with LOG.open("ab") as log:
            try:
                status = subprocess.call(command + step, cwd=ROOT, env=env, stdout=log, stderr=log)
            except OSError as error:  # as for a program that was built for another machine
                log.write(f"{error}\n".encode())
                status = 1
        if status:
            return LOG.read_bytes()[start:].decode(errors="replace")
    return None


def explain(output: str, name: str) -> str:
    """Return the message for a failed install: the end of its output, and the likely cure."""
    cures = CURES | {NOT_FOUND: WHEELS_MISSING} if "no-index" in pip_sources() else CURES
    matching = (cure for pattern, cure in cures.items() if re.search(pattern, output))
    cure = next(matching, "Mend what these lines name.")
    python = ".".join(platform.python_version_tuple()[:2])
    lines = [line for line in output.splitlines() if not re.match(r"\s*$|Ignoring ", line)]
    return "\n".join(
        [
            f"The install failed. {SHOWN_LOG} holds all of its output, which ends:",
            *(f"    {line}" for line in lines[-LAST_LINES:]),
            textwrap.fill(cure.format(python=python, name=name), 79, break_on_hyphens=False),
            "Then run the same command again.",
        ]
    )


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1]))
    except KeyboardInterrupt:
        sys.exit(130)
