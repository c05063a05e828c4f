"""Pages of the server in a real browser."""

from contextlib import ExitStack

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
from benchmarks.browser import LAPTOP, chromium  # noqa: E402

expect.set_options(timeout=30_000)
TABLET = {"viewport": {"width": 820, "height": 1180}, "has_touch": True, "is_mobile": True}
PHONE = TABLET | {"viewport": {"width": 360, "height": 680}}


class Console:
    """A page, and the few moves that an operator makes on it."""

    def __init__(self, page):
        self.page = page
        self.dialog, self.details = page.locator("dialog"), page.locator("#details")
        self.alarms, self.board = page.locator("#alarms"), page.locator("#board")
        self.banner = page.locator("#console .banner")

    def sign_in(self, url, token):
        self.page.goto(url)
        self.page.get_by_label("Token").fill(token)
        self.page.keyboard.press("Enter")
        return self

    def button(self, name, within=None):
        return (within or self.page).get_by_role("button", name=name, exact=True)

    def find(self, query):
        self.page.get_by_role("combobox", name="Search").fill(query)
        self.page.keyboard.press("Enter")

    def submit(self, fields=None):
        for label, text in (fields or {}).items():
            self.dialog.get_by_label(label, exact=True).last.fill(text)
        self.dialog.locator("button.primary").click()

    def command(self, name, fields=None, within=None):
        self.button(name, within or self.details).click()
        self.submit(fields)
        expect(self.dialog).to_have_count(0)

    def row(self, name):
        return self.board.locator("tbody tr", has=self.button(name))


@pytest.fixture(scope="module", name="browser")
def browser_fixture():
    with chromium() as running:
        yield running


@pytest.fixture(name="new_console")
def new_console_fixture(browser):
    """Fail if a page throws, breaks its policy or asks another host. Its zone is not the yard's."""
    complaints = []

    def note(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            complaints.append(message.text)

    def make(**device):
        page = browser.new_page(**device or {"viewport": LAPTOP}, timezone_id="Asia/Tokyo")
        pages.callback(page.close)
        page.on("console", note)
        page.on("pageerror", complaints.append)
        page.on("request", lambda x: "//127.0.0.1:" in x.url or complaints.append(x.url))
        return Console(page)

    with ExitStack() as pages:
        yield make
    assert complaints == [], complaints
