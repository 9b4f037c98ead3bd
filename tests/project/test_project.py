"""The repository's own promises: the layers of the package, and its metadata."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter
from graphlib import TopologicalSorter

import yaml
from runs import ROOT

import latentr2

PACKAGE = ROOT / "src/latentr2"


def test_the_package_and_a_simulation_job_load_no_heavy_library():
    code = (
        "import sys, latentr2._cli, latentr2._reproduction.simulation.simulate; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy", "matplotlib", "statsmodels", "numba"} & set(loaded)


def test_imports_point_one_way():
    """A subpackage imports only from itself and from the rows below it. So the library, from
    `_api` down, never imports the reproduction."""
    rows = [
        "__main__",
        "_cli",
        "pipeline",
        "report",
        "figures",
        "audit",
        "studies simulation",
        "compatibility config digest",
        "_api",
        "_output",
        "_inference _published",
        "_formula",
        "_tables",
        "_measures",
        "_models",
        "_files",
        "_arrays _errors _interval_arithmetic _spelling _wording",
    ]
    height = {layer: -row for row, names in enumerate(rows) for layer in names.split()}
    for name, _ in module_trees():
        path = PACKAGE.parent.joinpath(*name.split("."))
        source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text()
        layer = name.replace("._reproduction.", ".").split(".")[1]
        for other in re.findall(r"from latentr2\.(?:_reproduction\.)?(\w+)", source):
            assert other == layer or height[other] < height[layer], f"{name} imports {other}"


def module_trees():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        yield name.removesuffix(".__init__"), ast.parse(path.read_text())


def test_no_modules_import_each_other_in_a_circle():
    trees, imports = dict(module_trees()), {}
    for name, tree in trees.items():
        imports[name] = {
            child if (child := f"{node.module}.{alias.name}") in trees else node.module
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
    assert set(TopologicalSorter(imports).static_order()) >= set(trees)  # or a CycleError


def test_no_two_classes_share_a_name():
    classes = (n for _, tree in module_trees() for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, uses in Counter(n.name for n in classes).items() if uses > 1] == []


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


def test_the_slurm_script_refuses_an_existing_set_up():
    done = subprocess.run(
        ["bash", ROOT / ".ci/slurm.sh"],
        env={"PATH": "/usr/bin:/bin", "SLURM_CONF": "site.conf"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "already has a SLURM set-up" in done.stderr
