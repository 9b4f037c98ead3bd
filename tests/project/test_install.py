"""envs/activate.sh, with stand-ins for uv, pip and other Pythons, and so without a network."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from runs import ROOT

pytestmark = pytest.mark.slow

#: Notes how it was called, and fails with the text of NAME.fails if there is such a file.
INSTALLER = """
import json, os, pathlib, sys
home = pathlib.Path(os.environ["HOME"])
if "install" not in sys.argv:
    sys.exit(1)
with (home / "calls").open("a") as calls:
    print(json.dumps([NAME, sys.argv[1:], dict(os.environ)]), file=calls)
if (home / f"{NAME}.fails").exists():
    sys.exit((home / f"{NAME}.fails").read_text())
"""
#: Answers questions as the version in its name would, and notes that it made an environment.
PYTHON = """
import os, sys
words = [word for word in sys.argv[1:] if word != "-E"]
if words[0] == "-c":
    sys.version_info = VERSION
    exec(words[1])
else:
    open(os.environ["HOME"] + "/chosen", "w").write(os.path.basename(sys.argv[0]))
    os.execv(sys.executable, [sys.executable, *words])
"""


class Machine:
    """A clone, and a PATH that holds only what a test puts there."""

    def __init__(self, home):
        self.home, self.clone, self.bin = home, home / "a clone", home / "bin"
        shutil.copytree(ROOT / "envs", self.clone / "envs")
        shutil.copy(ROOT / "pyproject.toml", self.clone)
        self.bin.mkdir()
        for name in ("cat", "cksum", "dirname", "rm", "touch"):
            (self.bin / name).symlink_to(shutil.which(name))
        (home / "pip").mkdir()
        (home / "pip/__main__.py").write_text(f"NAME = 'pip'{INSTALLER}")
        (home / "pip/__init__.py").touch()
        self.python("python3", 12)

    def program(self, name, code):
        (self.home / f"{name}.py").write_text(code)
        start = f'exec "{sys.executable}" -S "{self.home / name}.py" "$@"'
        (self.bin / name).write_text(f"#!/bin/sh\n{start}\n")
        (self.bin / name).chmod(0o755)

    def python(self, name, minor):
        self.program(name, f"VERSION = (3, {minor}){PYTHON}")

    def uv(self):
        self.program("uv", f"NAME = 'uv'{INSTALLER}")

    def activate(self, **variables):
        (self.home / "calls").write_text("")
        env = {"HOME": self.home, "PATH": self.bin, "PYTHONPATH": self.home}
        env |= {"PIP_CONFIG_FILE": "/dev/null", **variables}
        call = [shutil.which("bash"), "-euc", "source envs/activate.sh requirements.txt"]
        done = subprocess.run(call, cwd=self.clone, env=env, capture_output=True, text=True)
        self.calls = [json.loads(line) for line in (self.home / "calls").read_text().splitlines()]
        self.installers = [call[0] for call in self.calls]
        self.said = done.stderr
        assert "Traceback" not in self.said
        return done.returncode

    @property
    def chosen(self):
        return (self.home / "chosen").read_text().removesuffix(".py")


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_pip_installs_without_compiling_and_only_once(machine):
    assert machine.activate() == 0
    assert machine.installers == ["pip", "pip"]
    assert {"--no-compile", "--no-deps", "envs/requirements.txt"} <= set(machine.calls[0][1])
    assert machine.activate() == 0
    assert (machine.installers, machine.said) == ([], "")


def test_uv_is_preferred_and_pip_takes_over_when_it_fails(machine):
    machine.uv()
    assert machine.activate() == 0
    assert machine.installers == ["uv", "uv"]
    shutil.rmtree(machine.clone / ".venv")
    (machine.home / "uv.fails").write_text("error: no luck")
    assert machine.activate() == 0
    assert machine.installers == ["uv", "pip", "pip"]
    assert "no luck" in (machine.clone / ".venv/install.log").read_text()


def test_uv_is_given_the_settings_of_pip(machine):
    machine.uv()
    (machine.home / "pip.conf").write_text(
        "[global]\nindex-url = http://127.0.0.1/global\ntimeout = 5\n"
        f"find-links =\n  {machine.bin}\n  {machine.home}/absent\n"
        "[install]\nindex-url = http://me:secret@127.0.0.1/install\nno-index = false\n"
    )
    assert machine.activate(PIP_CONFIG_FILE=machine.home / "pip.conf", PIP_TIMEOUT="9") == 0
    name, words, variables = machine.calls[0]
    assert name == "uv"
    assert variables["UV_DEFAULT_INDEX"] == "http://me:secret@127.0.0.1/install"
    assert Path(variables["UV_FIND_LINKS"]) == machine.bin
    assert variables["UV_HTTP_TIMEOUT"] == "9"
    assert "--no-index" not in words
    assert "secret" not in str(words) + machine.said


@pytest.mark.parametrize("where", ["variable", "file"])
def test_an_index_that_was_set_for_uv_comes_first_and_also_serves_pip(where, machine):
    machine.uv()
    own = {"UV_INDEX_URL": "http://127.0.0.1/uv"} if where == "variable" else {}
    if where == "file":
        (machine.home / ".config/uv").mkdir(parents=True)
        (machine.home / ".config/uv/uv.toml").write_text(
            '[[index]]\nurl = "http://127.0.0.1/uv"\ndefault = true'
        )
    assert machine.activate(PIP_INDEX_URL="http://127.0.0.1/pip", **own) == 0
    assert machine.installers == ["uv", "uv"]
    assert "UV_DEFAULT_INDEX" not in machine.calls[0][2]
    shutil.rmtree(machine.clone / ".venv")
    (machine.home / "uv.fails").write_text("error: no luck")
    assert machine.activate(**own) == 0
    assert machine.calls[-1][2]["PIP_INDEX_URL"] == "http://127.0.0.1/uv"


def test_a_setting_that_uv_would_not_follow_leaves_the_install_to_pip(machine):
    machine.uv()
    assert machine.activate(PIP_KEYRING_PROVIDER="import") == 0
    assert machine.installers == ["pip", "pip"]
    assert "keyring-provider" in machine.said


@pytest.mark.parametrize(
    ("pythons", "named", "chosen"),
    [
        ({"python3": 14, "python3.14": 14, "python3.13": 13}, "", "python3.13"),
        ({"python3": 9, "python3.11": 11}, "", "python3.11"),
        ({"python3": 14}, "", "python3"),
        ({"python3": 13, "python3.14": 14}, "python3.14", "python3.14"),
    ],
)
def test_a_python_for_which_every_pin_has_a_wheel_is_preferred(pythons, named, chosen, machine):
    for name, minor in pythons.items():
        machine.python(name, minor)
    assert machine.activate(PYTHON=named) == 0
    assert machine.chosen == chosen


def test_without_a_python_that_will_do(machine):
    machine.python("python3", 10)
    assert machine.activate() == 1
    assert "needs Python 3.11" in machine.said


@pytest.mark.parametrize(
    ("printed", "cure"),
    [
        ("error: command 'gcc' failed: No such file or directory", "install a C compiler"),
        ("NewConnectionError('...')\nERROR: No matching distribution", "could not be reached"),
        ("ERROR: No matching distribution found for numba==0.68.1", "offers no such version"),
        ("[SSL: CERTIFICATE_VERIFY_FAILED]\nERROR: No matching distribution", "PIP_CERT"),
        ("OSError: [Errno 28] No space left on device", "The disk is full"),
        ("Something new", "Mend what these lines name"),
    ],
)
def test_a_failed_install_says_why_and_what_to_do(printed, cure, machine):
    (machine.home / "pip.fails").write_text(printed)
    assert machine.activate() == 1
    assert printed.splitlines()[-1] in machine.said
    assert cure in " ".join(machine.said.split())


def test_after_a_failed_install_the_python_is_chosen_anew(machine):
    machine.python("python3", 14)
    (machine.home / "pip.fails").write_text("Failed building wheel for immutables")
    assert machine.activate() == 1
    (machine.home / "pip.fails").unlink()
    machine.python("python3.13", 13)
    assert machine.activate() == 0
    assert machine.chosen == "python3.13"


def test_an_environment_that_the_user_made_is_kept_through_a_failure(machine):
    venv = machine.clone / ".venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (venv / "mine").touch()
    (machine.home / "pip.fails").write_text("no luck")
    assert machine.activate() == 1
    (machine.home / "pip.fails").unlink()
    assert machine.activate() == 0
    assert (venv / "mine").exists()
