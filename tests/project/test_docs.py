"""The manual's examples run, and its reference is whole."""

import doctest
import inspect
import re

import pytest
from runs import ROOT

import latentr2
from latentr2._measures.registry import MEASURES

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = {page.name: re.findall(r"```python\n(.*?)```", page.read_text(), re.S) for page in PAGES}


@pytest.mark.slow
@pytest.mark.parametrize("page", [name for name, blocks in EXAMPLES.items() if blocks])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in EXAMPLES[page]:
        exec(compile(block, page, "exec"), names)
    assert "latentr2" in names


@pytest.mark.parametrize("name", ["convert", "score"])
def test_the_docstrings_examples_run(name):
    [examples] = doctest.DocTestFinder().find(getattr(latentr2, name))
    assert doctest.DocTestRunner().run(examples) == (0, 3)


@pytest.mark.parametrize("name", latentr2.__all__)
def test_the_reference_has_every_public_name_and_argument(name):
    page, public = (ROOT / "docs/python.md").read_text(), getattr(latentr2, name)
    assert f"`{name}`" in page
    if inspect.isfunction(public):
        section = page[page.index(f"`{name}(") :].partition("\n## ")[0]
        assert all(argument in section for argument in inspect.signature(public).parameters)


def test_every_measure_is_defined():
    page = (ROOT / "docs/measures.md").read_text()
    assert [name for name in MEASURES if f"`{name}`" not in page] == []
