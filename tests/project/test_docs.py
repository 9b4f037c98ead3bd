"""The manual's examples run, its links lead somewhere, and its reference is whole."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from runs import ROOT

import latentr2
from latentr2._measures.registry import MEASURES

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), ROOT / "config/README.md"]
WAYS_IN = ("convert", "your-data")
FOR_TESTS_ONLY = re.compile(r"(import|from) (mpmath|pytest)")


def examples(page):
    """The page's Python blocks, and its shell blocks that need nothing but the command.
    test_recipes.py runs the blocks that need scikit-learn or R."""
    return [
        (language, code)
        for language, code in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.S)
        if (language == "python" and "sklearn" not in code)
        or (re.search(r"^latentr2 (convert|fit example:)", code, re.M) and page.stem in WAYS_IN)
    ]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name_of)
def test_the_examples_run_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for language, code in examples(page):
        assert not FOR_TESTS_ONLY.search(code)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            subprocess.run(["bash", "-ec", code], check=True)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_source_files_that_a_page_names_exist(page):
    for name in re.findall(r"`((?:_\w+|src|tests|workflow|benchmarks)/[\w/.]+)`", page.read_text()):
        assert (ROOT / name).exists() or (ROOT / "src/latentr2" / name).exists(), name


@pytest.mark.parametrize("name", latentr2.__all__)
def test_the_reference_has_every_public_name_and_argument(name):
    assert f"`{name}`" in (ROOT / "docs/python.md").read_text()
    if inspect.isfunction(public := getattr(latentr2, name)):
        for argument in inspect.signature(public).parameters:
            assert f"{argument}: " in public.__doc__


def test_every_measure_is_defined():
    page = (ROOT / "docs/measures.md").read_text()
    assert [name for name in MEASURES if f"`{name}`" not in page] == []
