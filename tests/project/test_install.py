"""envs/activate.sh, with stand-ins for uv, pip and other Pythons, and so without a network."""

import json
import os
import re
import runpy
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
#: Answers questions as the version in its name would. It notes that it made an environment, and
#: lets that environment import the stand-in for pip.
PYTHON = """
import os, pathlib, subprocess, sys
words = [word for word in sys.argv[1:] if word != "-E"]
if words[0] == "-c":
    sys.version_info = VERSION
    exec(words[1])
else:
    open(os.environ["HOME"] + "/chosen", "w").write(os.path.basename(sys.argv[0]))
    subprocess.run([sys.executable, *words], check=True)
    [packages] = pathlib.Path(words[-1]).glob("lib/*/site-packages")
    (packages / "home.pth").write_text(os.environ["HOME"])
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
        env = {"HOME": self.home, "PATH": self.bin}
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


def test_the_packages_of_a_clusters_module_system_stay_out(machine):
    (machine.home / "module").mkdir()
    (machine.home / "module/platform.py").write_text("raise ImportError('from the module system')")
    assert machine.activate(PYTHONPATH=machine.home / "module", PYTHONHOME="/nowhere") == 0
    assert not {"PYTHONPATH", "PYTHONHOME"} & set(machine.calls[0][2])


def test_uv_is_preferred_and_pip_takes_over_when_it_fails(machine):
    machine.uv()
    assert machine.activate() == 0
    assert machine.installers == ["uv", "uv"]
    shutil.rmtree(machine.clone / ".venv")
    (machine.home / "uv.fails").write_text("error: no luck")
    assert machine.activate() == 0
    assert machine.installers == ["uv", "pip", "pip"]
    assert "no luck" in (machine.clone / ".venv/install.log").read_text()


@pytest.mark.parametrize(
    ("variables", "source"),
    [
        ({"PIP_NO_INDEX": "1"}, "no-index"),
        ({"PIP_FIND_LINKS": "wheels", "UV_INDEX_URL": "http://127.0.0.1/uv"}, "find-links"),
        ({"PIP_CONFIG_FILE": "pip.conf"}, "index-url"),
        ({"PIP_INDEX_URL": "", "PIP_TIMEOUT": "9", "UV_INDEX_URL": "http://127.0.0.1/uv"}, None),
    ],
)
def test_uv_serves_only_where_pip_has_no_source_and_no_setting_is_translated(
    variables, source, machine
):
    machine.uv()
    (machine.clone / "pip.conf").write_text("[install]\nindex_url: http://me:secret@127.0.0.1/")
    assert machine.activate(**variables) == 0
    assert machine.installers == ["pip" if source else "uv"] * 2
    assert (f"its setting {source}." in machine.said) == bool(source)
    assert "secret" not in machine.said
    passed = {k: v for k, v in machine.calls[0][2].items() if k.startswith(("PIP_", "UV_"))}
    assert passed == {"PIP_CONFIG_FILE": "/dev/null", "PIP_USER": "0"} | variables


@pytest.fixture
def install(tmp_path, monkeypatch):
    """The names in envs/install.py, for a user without variables for pip."""
    for name in [name for name in os.environ if name.startswith(("PIP_", "XDG_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    return runpy.run_path(str(ROOT / "envs/install.py"))


def test_every_file_that_pip_reads_is_searched_for_a_source(install):
    listed = subprocess.check_output([sys.executable, "-m", "pip", "config", "debug"], text=True)
    files = set(map(Path, re.findall(r"(?m)^  (/.*), exists:", listed)))
    assert len(files) >= 4
    assert files <= set(install["pip_config_files"]())


@pytest.mark.parametrize(
    ("config", "sources"),
    [
        ("find-links =\n\n  /wheels\n  /more", ["find-links"]),
        ("Extra_Index_URL : file:///simple\nno-index = yes", ["extra-index-url", "no-index"]),
        ("index-url =\n# proxy = old\ntimeout = 5\nno-index = false", []),
    ],
)
def test_the_forms_of_a_setting(config, sources, install, tmp_path, monkeypatch):
    (tmp_path / "pip.conf").write_text(f"[global]\n{config}\n")
    names = install["pip_sources"].__globals__
    monkeypatch.setitem(names, "pip_config_files", lambda: [tmp_path / "pip.conf"])
    assert install["pip_sources"]() == sources


def test_a_folder_that_lacks_a_wheel_is_not_blamed_on_python(machine):
    (machine.home / "pip.fails").write_text(
        "ERROR: No matching distribution found for setuptools>=40.8.0\n"
        "ERROR: Failed to build 'connection-pool' when installing build dependencies"
    )
    assert machine.activate(PIP_NO_INDEX="1", PIP_FIND_LINKS="wheels") == 1
    assert "pip wheel -r envs/requirements.txt" in " ".join(machine.said.split())
    assert "PYTHON=" not in machine.said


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
    make = [machine.bin / "python3", "-m", "venv", "--without-pip", venv]
    subprocess.run(make, env={"HOME": machine.home}, check=True)
    (venv / "mine").touch()
    (machine.home / "pip.fails").write_text("no luck")
    assert machine.activate() == 1
    (machine.home / "pip.fails").unlink()
    assert machine.activate() == 0
    assert (venv / "mine").exists()
