"""A browser for the tests of the replay page. They skip where there is none."""

import pytest

from truck_fleet_planner.report.page import write_page


@pytest.fixture(scope="module")
def browser():
    from benchmarks.browser import chromium, find_chromium

    if not find_chromium():
        pytest.skip("Chromium is not on PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def show(browser, tmp_path, request):
    """Open a plan's page, and fail if it ever logs, throws or asks for another file."""
    from benchmarks.browser import LAPTOP, next_frame
    from replay_page import RUN, SCENARIO

    screen = getattr(request, "param", None)
    device = {"viewport": screen or LAPTOP, "has_touch": bool(screen), "is_mobile": bool(screen)}
    page, complaints = browser.new_page(offline=True, **device), []
    address = (tmp_path / "replay.html").as_uri()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda r: r.url.startswith((address, "data:")) or complaints.append(r.url))

    def open_page(scenario=SCENARIO, plan=RUN, link="", **options):
        write_page(scenario, plan, tmp_path / "replay.html", **options)
        page.goto(address + link)
        next_frame(page)
        return page

    yield open_page
    page.close()
    assert not complaints
