"""A real browser. Any console error, failed request or outside request fails a test."""

import os

import pytest
from driving import choose, status

from benchmarks.browser import chromium, find_chromium, served


@pytest.fixture(scope="module")
def site():
    """Playwright keeps an event loop running while it is open, which must not meet other tests."""
    if find_chromium() is None:
        (pytest.fail if os.environ.get("ABM_REQUIRE_BROWSER") else pytest.skip)("no Chromium on the PATH")
    with served() as address, chromium() as browser:
        yield address, browser


@pytest.fixture
def new_tab(site):
    address, browser = site
    context, faults = browser.new_context(viewport={"width": 1280, "height": 800}), []
    context.set_default_timeout(240_000)

    def open_tab(scenario="daphnia-pulse"):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        # A page that is left does not wait for the answer to its goodbye.
        page.on("requestfailed", lambda request: "/api/close/" in request.url or faults.append(request.url))
        page.on("response", lambda response: response.status >= 400 and faults.append(response.url))
        page.on(
            "request", lambda request: request.url.startswith((address, "blob:", "data:")) or faults.append(request.url)
        )
        page.goto(address)
        status(page, "Day 80 of 80")
        if scenario:
            choose(page, "Scenario", scenario)
            status(page, "Day 0 of")
        return page

    yield open_tab
    found = list(faults)
    assert not any("Traceback" in page.inner_text("body") for page in context.pages)
    context.close()
    assert found == []


@pytest.fixture
def page(new_tab):
    return new_tab()
