import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def open_page(chromium):
    """Open a page in Chromium, and check what must hold for every page: its folds open in print,
    it loads nothing, it fits the screen, and its images and anchors work."""

    def open_page(path, width):
        page = browser.new_page(viewport={"width": width, "height": 768}, offline=True)
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(path.as_uri())
        folded = page.locator("details > :not(summary)")
        visible = "elements => elements.map(element => element.checkVisibility())"
        assert not any(folded.evaluate_all(visible))
        page.emulate_media(media="print")
        assert all(folded.evaluate_all(visible))
        page.emulate_media(media="screen")

        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert [url for url in requested if not url.startswith("data:")] == [path.as_uri()]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt)")
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map(e => e.id)")
        links = page.evaluate("[...document.links].map(a => a.getAttribute('href'))")
        assert len(ids) == len(set(ids))
        assert {link for link in links if link.startswith("#")} <= {f"#{name}" for name in ids}
        return page

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield open_page
