"""The repository's own promises: public names, metadata and docs."""

import inspect
import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from runs import ROOT

import latentr2

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "config/README.md"]


def test_released_names_and_arguments_stay():
    released = {
        "fit": "formula data link order weights offset bootstrap seed checks",
        "r2": "result bootstrap seed checks",
        "read_table": "path sheet encoding delimiter decimal header_row missing",
        "replay": "design n sigma replication config",
        "summarize": "folder penalties",
    }
    assert {*released, "InputError"} <= set(latentr2.__all__)
    for name, arguments in released.items():
        found = list(inspect.signature(getattr(latentr2, name)).parameters)
        assert found[: len(arguments.split())] == arguments.split()


def test_the_package_and_a_simulation_job_load_no_heavy_library():
    code = "import sys, latentr2._cli, latentr2._simulation.chunk; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy", "matplotlib", "statsmodels", "numba"} & set(loaded)


def test_imports_point_one_way():
    """A room imports only from itself and from the rows below it."""
    rows = [
        "__main__",
        "_cli",
        "_pipeline",
        "_report",
        "_figures",
        "_audit",
        "_studies _simulation",
        "_analysis",
        "_formula",
        "_config _tables",
        "_measures",
        "_models",
        "_digest _files",
        "_arrays _errors _wording",
    ]
    height = {room: -row for row, rooms in enumerate(rows) for room in rooms.split()}
    package = ROOT / "src/latentr2"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        room = path.relative_to(package).parts[0].removesuffix(".py")
        for other in re.findall(
            r"(?:from|import) latentr2(?:\.| import )(_[a-z]+)", path.read_text()
        ):
            assert other == room or height[other] < height[room], f"{path} imports {other}"


def test_versions_and_dependencies_agree_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert project["version"] == citation["version"] == latentr2.__version__
    needed = {re.split(r"[^\w-]", line)[0] for line in project["dependencies"]}
    pins = [
        set((ROOT / f"envs/requirements{s}.txt").read_text().splitlines()) for s in ("", "-dev")
    ]
    assert needed <= {pin.partition("==")[0] for pin in pins[0]}
    assert {pin.split()[0] for pin in pins[0]} <= {pin.split()[0] for pin in pins[1]}
    conda = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"][-1]["pip"]
    assert set(conda) == pins[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_in_the_docs_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
    assert page.parent.name != "docs" or f"docs/{page.name}" in PAGES[0].read_text()


def test_the_slurm_script_refuses_an_existing_set_up():
    done = subprocess.run(
        ["bash", ROOT / ".ci/slurm.sh"],
        env={"PATH": "/usr/bin:/bin", "SLURM_CONF": "site.conf"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "already has a SLURM set-up" in done.stderr
