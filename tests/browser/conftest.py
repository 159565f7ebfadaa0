import shutil

import pytest

from tests.browser.driving import TOKEN, WIDE


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=100_000)
    program = shutil.which("chromium") or shutil.which("google-chrome")
    assert program, "install Chromium first, as with: apt-get install chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(chromium):
    """A tab in which nothing may fail, leave this machine or put the token in an address."""
    with chromium.new_context(viewport=WIDE) as context:
        page, addresses, errors = context.new_page(), [], []
        page.set_default_timeout(100_000)
        page.on("request", lambda request: addresses.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda line: "Policy" in line.text and errors.append(line.text))
        yield page
    assert not errors
    assert all(
        a.startswith(("http://127.0.0.1:", "data:", "file:", "blob:")) and TOKEN not in a
        for a in addresses
    )
