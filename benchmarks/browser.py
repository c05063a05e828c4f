"""Starts headless Chromium, for whatever tests, times or pictures the replay page."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, sync_playwright

LAPTOP = {"width": 1366, "height": 768}
_FLAGS = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip


def find_chromium() -> str | None:
    """Return the browser's path, if it is on PATH."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """Run the browser for as long as the context lasts."""
    if (executable := find_chromium()) is None:
        raise SystemExit("Chromium is not on PATH. Try: sudo apt install chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=_FLAGS) as browser,
    ):
        yield browser


def next_frame(page: Page) -> None:
    """Wait until the page has drawn what it was asked to."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def scrub_to(page: Page, time_s: float) -> None:
    """Move the scrubber, as a drag does."""
    page.locator("#scrubber").evaluate(
        "(bar, time) => { bar.value = time; bar.dispatchEvent(new Event('input')); }", time_s
    )
    next_frame(page)
