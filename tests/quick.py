"""The pytest plugin behind `./test.sh --quick`, which leaves out the tests that take seconds."""

from pathlib import Path

WORKFLOW = Path(__file__).parent / "reproduction" / "workflow"
SLOW_MARKERS = {"slow", "deployment"}
SLOW_FIXTURES = {"rscript", "chromium", "pdflatex", "paper_details"}


def pytest_ignore_collect(collection_path):
    return collection_path == WORKFLOW or None


def pytest_collection_modifyitems(config, items):
    slow = {
        item
        for item in items
        if SLOW_MARKERS & {marker.name for marker in item.iter_markers()}
        or SLOW_FIXTURES & set(item.fixturenames)
    }
    config.hook.pytest_deselected(items=list(slow))
    items[:] = [item for item in items if item not in slow]
